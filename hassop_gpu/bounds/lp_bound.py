"""Raising a prover's bound by the linear programme, and then by passes over prefixes on its duals."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..notices import warn_of_installation
from ..prepare.band import BLOCKED
from .cuts import Precedence
from .lp_relaxation import CuttingPlanes
from .parameters import DEFAULTS
from .prefix_search import PrefixPass, bytes_per_state, tables_for
from .prover import Prover
from .results import PIECE_WORK, Method, Pass, Piece, WorkLeft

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


class Measured(NamedTuple):
    rise: int  # of a pass's ceiling, above the duals' bound
    states: int


class Ceilings:
    def __init__(self, planes: CuttingPlanes, cutoff: Callable[[], int], work_left: WorkLeft, most_states: int) -> None:
        self._planes = planes
        self._cutoff = cutoff
        self._work_left = work_left
        self._most_states = most_states
        self._base = planes.duals.bound
        self._state_work = DEFAULTS.state_work + DEFAULTS.state_cut_work * len(planes.duals.cuts)
        self._measured: dict[bool, list[Measured]] = {False: [], True: []}  # by whether it is backward

    def passes(self, part: float) -> Method:
        """Without a proof in reach, they take this `part` of the run. The first direction to fill a trial goes."""
        planes, spare_work = self._planes, part * self._work_left()
        tables = {mode: tables_for(planes.costs, planes.precedence, planes.duals, mode) for mode in self._measured}
        rise, is_proving = max(int(DEFAULTS.first_rise * self._gap), 1), False
        while rise:
            for is_backward, measured in list(self._measured.items()):
                is_trial = len(self._measured) > 1
                room = min(DEFAULTS.trial_states, self._most_states) if is_trial else self._most_states
                current = PrefixPass(tables[is_backward], self._base, self._base + rise, room)
                yield from self._play(current, is_proving)
                spare_work -= current.states * self._state_work
                if current.is_full:
                    del self._measured[is_backward]
                    continue
                measured.append(Measured(rise, current.states))
                order: Array | None = current.order()
                order = len(order) - 1 - order[::-1] if order is not None and is_backward else order
                yield Piece(0, Pass(order, current.ceiling, 0), is_proving)
                if order is not None or rise >= self._gap:
                    return
            if not self._measured:
                return
            measured = min(self._measured.values(), key=lambda each: each[-1].states)
            rise, is_proving = self._next_rise(measured, spare_work / self._state_work)

    @property
    def _gap(self) -> int:
        return min(self._cutoff(), self._planes.cutoff) - self._base

    def _play(self, current: PrefixPass, is_proving: bool) -> Method:
        has_ended = False
        while not has_ended:
            before = current.extended
            has_ended = current.advance(PIECE_WORK // self._state_work)
            yield Piece((current.extended - before) * self._state_work, None, is_proving)

    def _next_rise(self, measured: list[Measured], spare_states: float) -> tuple[int, bool]:
        """0 if no other pass is worth making. Also whether a proof seems to be within reach.

        The states grow about as a power of the rise. Whole costs make steps of that, so it is taken over a wide span.
        """
        last = measured[-1]
        before = next((each for each in reversed(measured) if 3 * each.states < last.states), measured[0])
        power = (
            math.log(last.states / before.states) / math.log(last.rise / before.rise) if before.rise < last.rise else 0
        )
        power = min(max(power, DEFAULTS.least_power), DEFAULTS.most_power)
        proof_states = last.states * (self._gap / last.rise) ** power
        in_reach = min(self._most_states, DEFAULTS.proving_share * self._work_left() / self._state_work)
        is_proving = proof_states < in_reach
        if is_proving and proof_states < DEFAULTS.leap * last.states and len(self._measured) == 1:
            return self._gap, True
        growth = DEFAULTS.growth if is_proving else min(DEFAULTS.growth, min(spare_states, in_reach) / last.states)
        if growth < DEFAULTS.least_growth:
            return 0, False
        return min(int(last.rise * growth ** (1 / power)) + 1, self._gap), is_proving
