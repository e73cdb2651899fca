"""Raising a prover's bound by the linear programme, and then by passes over prefixes on its duals."""

import numpy as np

from ..notices import warn_of_installation
from ..prepare.band import BLOCKED
from .cutoffs import Ceilings
from .cuts import Precedence
from .cutting import CuttingPlanes
from .parameters import DEFAULTS
from .passes import Pass
from .pieces import Method, Piece, WorkLeft
from .prefixes import bytes_per_state
from .prover import Prover

CUTOFF_BITS = 40  # costs are shifted up to this, so that duals lose little by being rounded


def linear_bounds(prover: Prover, work_left: WorkLeft, pass_bytes: int, is_wanted: bool) -> Method:
    """There are no passes without `pass_bytes`. If the bound `is_wanted`, no method is given up for being slow."""
    graph, nodes = prover.graph, np.arange(prover.graph.n)
    if prover.proved or graph.n < 4:
        return
    shift = max(CUTOFF_BITS - prover.cutoff.bit_length(), 0)

    def cutoff() -> int:
        return (prover.cutoff - 1 << shift) + 1

    def unshifted(bound: int) -> int:
        return -(-bound >> shift)

    first_cutoff = cutoff()
    costs = prover.reduced_costs.at(nodes[:, None], nodes)
    costs = np.where(costs < unshifted(first_cutoff), costs << shift, BLOCKED)
    try:
        planes = CuttingPlanes(costs, Precedence.of(graph.rules), first_cutoff)
    except ImportError as error:
        warn_of_installation(f"the lower bound will be weak, since highspy cannot be loaded: {error}")
        return
    trial_work = np.inf if is_wanted else DEFAULTS.trial_part * work_left()
    yield Piece(DEFAULTS.round_work * costs.size)
    while not planes.is_over:
        planes.lower_cutoff(cutoff())
        for work in planes.one_round():
            trial_work -= work
            yield Piece(work)
        yield Piece(0, Pass(None, unshifted(planes.duals.bound), 0))
        if trial_work < 0 and prover.gap_at(unshifted(planes.duals.bound)) > DEFAULTS.hopeless_gap:
            return
    if pass_bytes and planes.duals.bound < min(cutoff(), planes.cutoff):
        ceilings = Ceilings(planes, cutoff, work_left, pass_bytes // bytes_per_state(graph.n))
        is_close = prover.gap_at(unshifted(planes.duals.bound)) <= DEFAULTS.close_gap
        part = DEFAULTS.proving_share if is_wanted else DEFAULTS.close_part if is_close else DEFAULTS.passes_part
        for piece in ceilings.passes(part):
            if isinstance(ended := piece.finding, Pass):
                piece = piece._replace(finding=Pass(ended.order, unshifted(ended.bound), 0))
            yield piece._replace(is_proving=piece.is_proving or is_close)
