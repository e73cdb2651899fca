"""The passes over prefixes: their direction, and how far each raises the ceiling."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..arrays import Array
from .cutting import CuttingPlanes
from .parameters import DEFAULTS
from .passes import Pass
from .pieces import PIECE_WORK, Method, Piece, WorkLeft
from .prefixes import PrefixPass, tables_for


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
