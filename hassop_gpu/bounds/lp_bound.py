"""Improving a prover's bound: first by the LP relaxation, and then by iterative deepening on its duals.

Each pass of the deepening searches all prefixes below a cutoff, which becomes a lower bound if no order gets through.
The cutoff's margin over the LP's bound grows from pass to pass, until it reaches the best order or the time runs out.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..notices import warn_about_installation
from ..prepare.band import BLOCKED
from .cuts import PrecedenceClosure
from .lp_relaxation import CuttingPlanes
from .parameters import DEFAULTS
from .prefix_search import PrefixPass, bytes_per_state, prefix_tables
from .prover import Prover
from .results import STEP_WORK, BoundStep, BoundSteps, PassResult, WorkLeft

CUTOFF_BITS = 40  # Costs are shifted up until the cutoff has this many bits, so that rounding the duals loses little.
MIN_NODES = 4


def lp_bounds(prover: Prover, work_left: WorkLeft, pass_bytes: int, is_wanted: bool) -> BoundSteps:
    """Yield the steps of both methods. The caller must give each `PassResult` that they find to the prover.

    The passes may take `pass_bytes` of memory, and do not run if that is 0. If the bound `is_wanted`, because the user
    waits for a gap, no method is given up for being slow.
    """
    if prover.proved or prover.graph.n < MIN_NODES:
        return
    shifted = _ShiftedCosts(prover, max(CUTOFF_BITS - prover.cutoff.bit_length(), 0))
    try:
        planes = shifted.cutting_planes()
    except ImportError as error:
        warn_about_installation(f"the lower bound will be weak, since highspy cannot be loaded: {error}")
        return
    trial_work = np.inf if is_wanted else DEFAULTS.trial_part * work_left()
    yield BoundStep(DEFAULTS.round_work * planes.costs.size)
    while not planes.is_finished:
        planes.lower_cutoff(shifted.cutoff())
        for work in planes.run_round():
            trial_work -= work
            yield BoundStep(work)
        bound = shifted.unshift(planes.duals.bound)
        yield BoundStep(0, PassResult(None, bound))
        if trial_work < 0 and prover.gap_at(bound) > DEFAULTS.hopeless_gap:
            return
    if pass_bytes and planes.duals.bound < min(shifted.cutoff(), planes.cutoff):
        yield from _deepen(shifted, planes, work_left, pass_bytes, is_wanted)


class _ShiftedCosts(NamedTuple):
    """A prover's costs, shifted left by some bits."""

    prover: Prover
    bits: int

    def cutoff(self) -> int:
        return ((self.prover.cutoff - 1) << self.bits) + 1

    def unshift(self, bound: int) -> int:
        """Convert a lower bound back. It may be rounded up, since all orders have whole costs."""
        return -(-bound >> self.bits)

    def cutting_planes(self) -> CuttingPlanes:
        graph = self.prover.graph
        nodes = np.arange(graph.n)
        cutoff = self.cutoff()
        costs = self.prover.reduced_costs.at(nodes[:, None], nodes)
        costs = np.where(costs < self.unshift(cutoff), costs << self.bits, BLOCKED)
        return CuttingPlanes(costs, PrecedenceClosure.of(graph.rules), cutoff)


def _deepen(
    shifted: _ShiftedCosts, planes: CuttingPlanes, work_left: WorkLeft, pass_bytes: int, is_wanted: bool
) -> BoundSteps:
    """Yield the steps of the passes, with their bounds in the prover's unit."""
    is_close = shifted.prover.gap_at(shifted.unshift(planes.duals.bound)) <= DEFAULTS.close_gap
    if is_wanted:
        part = DEFAULTS.proof_part
    elif is_close:
        part = DEFAULTS.close_part
    else:
        part = DEFAULTS.passes_part
    max_states = pass_bytes // bytes_per_state(len(planes.costs))
    for work, result, is_proving in IterativeDeepening(planes, shifted.cutoff, work_left, max_states).passes(part):
        if isinstance(result, PassResult):
            result = PassResult(result.order, shifted.unshift(result.bound))
        yield BoundStep(work, result, is_proving or is_close)


class PassSize(NamedTuple):
    """How many states a pass needed, for a cutoff that lay `margin` above the LP's bound."""

    margin: int
    states: int


class IterativeDeepening:
    """A series of passes over prefixes with rising cutoffs.

    Small passes run both forward and backward. The first direction to exceed the size of a trial is dropped.
    """

    def __init__(
        self, planes: CuttingPlanes, best_cutoff: Callable[[], int], work_left: WorkLeft, max_states: int
    ) -> None:
        """Take the finished LP. `best_cutoff` returns the cutoff of the best order, which may fall meanwhile."""
        self._planes = planes
        self._best_cutoff = best_cutoff
        self._work_left = work_left
        self._max_states = max_states
        self._lp_bound = planes.duals.bound
        self._state_work = DEFAULTS.state_work + DEFAULTS.state_work_per_cut * len(planes.duals.cuts)
        self._sizes: dict[bool, list[PassSize]] = {False: [], True: []}  # The key says if the passes go backward.

    def passes(self, part: float) -> BoundSteps:
        """Yield the steps of the passes. Unless a proof is within reach, they take this `part` of the run's rest."""
        planes = self._planes
        spare_work = part * self._work_left()
        tables = {
            is_backward: prefix_tables(planes.costs, planes.precedence, planes.duals, is_backward)
            for is_backward in self._sizes
        }
        margin = max(int(DEFAULTS.first_margin * self._gap), 1)
        is_proving = False
        while margin:
            for is_backward, sizes in list(self._sizes.items()):
                current = PrefixPass(tables[is_backward], self._lp_bound, self._lp_bound + margin, self._state_limit)
                yield from self._run(current, is_proving)
                spare_work -= current.states * self._state_work
                if current.is_full:
                    del self._sizes[is_backward]
                    continue
                sizes.append(PassSize(margin, current.states))
                order = current.order()
                if order is not None and is_backward:
                    order = len(order) - 1 - order[::-1]
                yield BoundStep(0, PassResult(order, current.cutoff), is_proving)
                if order is not None or margin >= self._gap:
                    return
            if not self._sizes:
                return
            smaller = min(self._sizes.values(), key=lambda sizes: sizes[-1].states)
            margin, is_proving = self._next_margin(smaller, spare_work / self._state_work)

    @property
    def _gap(self) -> int:
        """The margin at which a pass is a proof."""
        return min(self._best_cutoff(), self._planes.cutoff) - self._lp_bound

    @property
    def _state_limit(self) -> int:
        is_trial = len(self._sizes) > 1
        return min(DEFAULTS.trial_states, self._max_states) if is_trial else self._max_states

    def _run(self, current: PrefixPass, is_proving: bool) -> BoundSteps:
        has_ended = False
        while not has_ended:
            before = current.expanded
            has_ended = current.advance(STEP_WORK // self._state_work)
            yield BoundStep((current.expanded - before) * self._state_work, None, is_proving)

    def _next_margin(self, sizes: list[PassSize], spare_states: float) -> tuple[int, bool]:
        """Return the next pass's margin, or 0 if no pass is worth making, and whether a proof seems within reach."""
        last = sizes[-1]
        exponent = _growth_exponent(sizes)
        proof_states = last.states * (self._gap / last.margin) ** exponent
        affordable_states = min(self._max_states, DEFAULTS.proof_part * self._work_left() / self._state_work)
        is_proving = proof_states < affordable_states
        if is_proving and proof_states < DEFAULTS.max_proof_growth * last.states and len(self._sizes) == 1:
            return self._gap, True
        growth = DEFAULTS.growth
        if not is_proving:
            growth = min(growth, min(spare_states, affordable_states) / last.states)
        if growth < DEFAULTS.min_growth:
            return 0, False
        return min(int(last.margin * growth ** (1 / exponent)) + 1, self._gap), is_proving


def _growth_exponent(sizes: list[PassSize]) -> float:
    """Estimate the power of the margin with which the states grow.

    Whole costs make them grow in jumps, so the last pass is compared with one of under a third of its size.
    """
    last = sizes[-1]
    earlier = next((size for size in reversed(sizes) if 3 * size.states < last.states), sizes[0])
    if earlier.margin >= last.margin:
        return DEFAULTS.min_exponent
    exponent = math.log(last.states / earlier.states) / math.log(last.margin / earlier.margin)
    return min(max(exponent, DEFAULTS.min_exponent), DEFAULTS.max_exponent)
