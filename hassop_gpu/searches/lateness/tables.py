"""Converting a problem's times, prices and costs to the integers of the lateness search.

Times become words that count *ticks*, and the prices of lateness become words too. The costs of arcs take the unit of
their product. Lengths of time are rounded up and deadlines down, so that an order that is on time in ticks is truly so.

`kernels.lateness.layout` explains the hinges and the bans, and `prepare.legs` explains the table of legs.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array, row_blocks
from ...backends.blocks import Block
from ...kernels.lateness.layout import (
    BAN_BITS,
    END_FAMILY,
    LENGTH_BITS,
    NEVER,
    START_FAMILY,
    TAIL_HINGES,
    JobRecord,
    LatenessField,
)
from ...kernels.layout import Field
from ...model.instance import Instance
from ...model.schedule import arrivals_of
from ...prepare.graph import DUMMY, Graph
from ...prepare.legs import MAX_DISTANCE, LegTable, integer_loads, total_load
from .outliers import compress_time, compress_weights

MAX_TIME = NEVER // 2  # No order ends later, in ticks.
MAX_TOTAL_WEIGHT = 1 << 30
MAX_ORDER_COST = 1 << 54
MAX_ARC_COST = 1 << 28
MAX_LOAD = 1 << 42
TICKS_PER_UNIT = 60_000, 600, 60, 1  # With these, the common fractions of a unit of time are whole ticks.
ROUNDING_NOISE = 1e-6  # This fraction of a tick is ignored in rounding.
# A leg is banned if it takes this many times as long as the whole first order, so that it does not coarsen the ticks.
HOPELESS_FACTOR = 4
HOPELESS_FROM = 101  # That is done only from this many nodes on.


class LegSurvey(NamedTuple):
    """The extremes of the legs that are not banned, in the user's units."""

    hopeless_time: float  # A leg that takes longer is banned.
    has_bans: bool
    lowest_cost: float  # It is never above 0.
    cost_range: float
    horizon: float  # No order takes longer.


class Hinges(NamedTuple):
    """The hinges of all penalties, sorted by node."""

    nodes: Array
    deadlines: Array  # These are in ticks.
    weights: Array  # These are in the user's units.

    @property
    def is_first(self) -> Array:
        """Whether each is its node's first, which goes into the node's record."""
        return np.diff(self.nodes, prepend=-1) > 0


class IntegerScales(NamedTuple):
    """The factors that make words of the weights and of the arcs' costs, and the shift that joins their units."""

    weight_factor: float
    cost_factor: float
    cost_shift: int


class LatenessTables:
    """A problem's times, hinges and legs. They tell which variant and what sizes a block needs, and then fill it.

    With `is_least_late`, arcs are free, and each unit of time past a hard deadline costs 1.
    """

    def __init__(self, instance: Instance, graph: Graph, has_points: bool, is_least_late: bool) -> None:
        assert instance.schedule is not None
        self._instance = instance
        self._schedule = instance.schedule
        self._graph = graph
        self._has_free_arcs = is_least_late
        jobs = graph.enter[1:-1]
        first_legs = self._schedule.travel.between(jobs[:-1], jobs[1:])
        first_travel = float(np.nan_to_num(first_legs, posinf=0).sum())
        self._arrivals = compress_time(arrivals_of(self._schedule, is_least_late), HOPELESS_FACTOR * first_travel)
        self._legs = LegTable(instance, graph, self._arrivals, has_points)
        self._row_blocks = list(row_blocks(max(self._legs.shape)))
        self._survey = self._survey_legs(first_travel)
        self._ticks = self._ticks_per_unit()
        self._hinges = self._list_hinges()
        self._records = self._job_records()

    @property
    def leg_cells(self) -> int:
        return self._legs.shape[0] * self._legs.shape[1]

    @property
    def hinges(self) -> int:
        return len(self._hinges.nodes)

    @property
    def is_plain(self) -> bool:
        """Whether the PLAIN variant of the kernels suffices."""
        after_start = self._records[1:-1]
        has_hard_deadlines = (after_start[:, JobRecord.LATEST] < NEVER).any()
        has_constraints = self._survey.has_bans or self._schedule.has_loads or has_hard_deadlines
        has_waits = (after_start[:, JobRecord.EARLIEST] > self._records[0, JobRecord.DURATION]).any()
        has_more_hinges = self._records[-1, JobRecord.MORE_HINGES] > 0
        return not (has_constraints or has_waits or has_more_hinges or self._legs.distances)

    def fill(self, block: Block, families: Array | None) -> None:
        """Write the tables into a block. `families` has each job's, if the ants are to move whole runs."""
        scales = self._scales()
        block.words[LatenessField.COST_SHIFT] = scales.cost_shift
        self._fill_jobs(block, families, scales.weight_factor)
        self._fill_legs(block, scales.cost_factor)
        load_factor = 2.0 ** _floor_log2(MAX_LOAD / total_load(self._schedule))
        load_limits = integer_loads(self._graph, self._schedule, load_factor)
        block.longs(LatenessField.LOAD_LIMITS)[: load_limits.size] = load_limits.ravel()
        if self._instance.groups is not None:
            block.words[LatenessField.NEEDED_BANS] = len(np.unique(self._instance.groups)) - 1

    def _fill_jobs(self, block: Block, families: Array | None, weight_factor: float) -> None:
        """Complete the nodes' records with their weights and families, and write them and the further hinges."""
        records = self._records
        is_first = self._hinges.is_first
        weights = np.maximum(np.rint(self._hinges.weights * weight_factor), 1)
        records[self._hinges.nodes[is_first], JobRecord.WEIGHT] = weights[is_first]
        further_hinges = np.column_stack([self._hinges.deadlines, weights])[~is_first]
        block[LatenessField.HINGES][: further_hinges.size] = further_hinges.ravel()
        if families is not None:
            inner_families = families[self._graph.jobs[1:-1]]
            records[:-1, JobRecord.FAMILY] = np.concatenate([[START_FAMILY], inner_families, [END_FAMILY]])
        all_records = block[LatenessField.JOBS].reshape(-1, JobRecord.END)
        all_records[: len(records)] = records
        stand_ins = all_records[self._graph.n :]  # Every second one ends a section, and has room for a tail's hinges.
        stand_ins[:, JobRecord.MORE_HINGES] = len(further_hinges) + np.arange(len(stand_ins)) // 2 * TAIL_HINGES

    def _fill_legs(self, block: Block, cost_factor: float) -> None:
        """Write the table of legs and, with points, their coordinates."""
        legs = self._legs
        table = block[LatenessField.LEGS].reshape(*legs.shape, 2)
        for rows in self._row_blocks:
            times = legs.times(rows)
            costs = legs.costs(rows)
            is_banned = (times > self._survey.hopeless_time) | (costs == math.inf)
            table[rows, :, 0] = self._duration_ticks(np.where(is_banned, 0, times))
            table[rows, :, 1] = np.rint(np.where(is_banned, 0, costs - self._survey.lowest_cost) * cost_factor)
            table[rows, :, 1] <<= BAN_BITS
            table[rows, :, 1] += is_banned.astype(np.int32) + legs.changes_group(rows)
        if legs.distances:
            block[LatenessField.PORTS][: legs.distances.ports.size] = legs.distances.ports.ravel()
            block.words[Field.COST_KIND] = legs.distances.kind
            block.words[LatenessField.TIME_PER_LENGTH] = math.ceil(legs.distances.time * self._ticks * 2**LENGTH_BITS)
            block.words[LatenessField.COST_PER_LENGTH] = round(legs.distances.cost * cost_factor * 2**LENGTH_BITS)

    def _survey_legs(self, first_travel: float) -> LegSurvey:
        """Go through all legs to find their extremes. `first_travel` is the travel time of the first order."""
        legs = self._legs
        arrivals = self._arrivals
        last_opening = float(arrivals.opening.max())
        busy = float(arrivals.durations.sum()) + max(last_opening - legs.origin, 0)
        hopeless_time = float(np.finfo(float).max)
        if self._graph.n >= HOPELESS_FROM and busy:
            hopeless_time = HOPELESS_FACTOR * (busy + first_travel)
        has_bans = self._instance.groups is not None
        longest_times = np.zeros(legs.shape[0])
        lowest_cost = 0.0
        highest_cost = 0.0
        for rows in self._row_blocks:
            times = legs.times(rows)
            costs = legs.costs(rows)
            is_allowed = (times <= hopeless_time) & (costs < math.inf)
            has_bans |= not is_allowed.all()
            longest_times[rows] = times.max(axis=1, where=is_allowed, initial=0)
            lowest_cost = costs.min(where=is_allowed, initial=lowest_cost)
            highest_cost = costs.max(where=is_allowed, initial=highest_cost)
        cost_range = highest_cost - lowest_cost
        if legs.distances:
            longest_times += legs.distances.time * MAX_DISTANCE
            cost_range += legs.distances.cost * MAX_DISTANCE
        waiting = max(float(arrivals.earliest.max()) - last_opening, 0)
        horizon = busy + waiting + float(longest_times[legs.rows].sum())
        return LegSurvey(hopeless_time, has_bans, lowest_cost, cost_range, horizon or 1.0)

    def _ticks_per_unit(self) -> float:
        """Return the ticks in a unit of time. Whole times stay as they are, which leaves more bits for the weights."""
        rounding_allowance = 2 * self._graph.n  # Each leg and each duration may be rounded up by a tick.
        most_ticks = (MAX_TIME - rounding_allowance) / self._survey.horizon
        if most_ticks >= 1 and self._has_whole_times():
            return 1.0
        ticks = next((ticks for ticks in TICKS_PER_UNIT if ticks <= most_ticks), 1)
        return ticks * 2.0 ** _floor_log2(most_ticks / ticks)

    def _has_whole_times(self) -> bool:
        if self._legs.distances or not self._schedule.travel.whole:
            return False
        arrivals = self._arrivals
        times = np.concatenate(
            [arrivals.opening, arrivals.earliest, arrivals.durations, arrivals.hinge_deadlines, arrivals.priced_closing]
        )
        return not (times[np.isfinite(times)] % 1).any()

    def _duration_ticks(self, durations: Array) -> Array:
        return np.ceil(np.maximum(durations * self._ticks - ROUNDING_NOISE, 0))

    def _deadline_ticks(self, deadlines: Array) -> Array:
        """Return deadlines in ticks from the origin, between -1 and NEVER."""
        from_origin = np.clip(deadlines - self._legs.origin, -1 / self._ticks, NEVER / self._ticks)
        return np.floor(from_origin * self._ticks + ROUNDING_NOISE)

    def _list_hinges(self) -> Hinges:
        """Return the hinges that an order can affect: not the first node's, nor those beyond the horizon."""
        arrivals = self._arrivals
        graph = self._graph
        node_of_job = np.argsort(graph.jobs)[np.count_nonzero(graph.jobs == DUMMY) :]
        nodes = node_of_job[arrivals.hinge_jobs]
        deadlines = arrivals.hinge_deadlines
        weights = arrivals.hinge_weights
        if self._instance.round_trip:
            nodes = np.append(nodes, graph.n - 1)
            deadlines = np.append(deadlines, arrivals.priced_closing[graph.jobs[0]])
            weights = np.append(weights, arrivals.closing_weights[graph.jobs[0]])
        kept = np.flatnonzero((nodes > 0) & (weights > 0) & (deadlines < self._legs.origin + self._survey.horizon))
        kept = kept[np.argsort(nodes[kept], kind="stable")]
        arcs_as_weight = self._arc_cost_range * graph.n / self._survey.horizon
        kept_weights = compress_weights(weights[kept], arcs_as_weight)
        return Hinges(nodes[kept], self._deadline_ticks(deadlines[kept]), kept_weights)

    def _job_records(self) -> Array:
        """Return a `JobRecord` for each node and one more, without the weights and the families."""
        arrivals = self._arrivals
        graph = self._graph
        origin = self._legs.origin
        nodes = np.flatnonzero(graph.jobs != DUMMY)
        jobs = graph.jobs[nodes]
        records = np.zeros((graph.n + 1, JobRecord.END), np.int32)
        records[:-1, JobRecord.ROW] = 2 * self._legs.offsets  # A leg takes two words.
        records[:-1, JobRecord.COLUMN] = 2 * self._legs.columns
        records[nodes, JobRecord.DURATION] = self._duration_ticks(arrivals.durations[jobs])
        records[nodes, JobRecord.EARLIEST] = self._duration_ticks(np.maximum(arrivals.earliest[jobs] - origin, 0))
        first_job = graph.jobs[0]
        if first_job != DUMMY:
            opening = self._duration_ticks(arrivals.opening[first_job] - origin)
            records[0, JobRecord.DURATION] += max(opening, records[0, JobRecord.EARLIEST])

        records[:, JobRecord.GROUP] = -1
        if self._instance.groups is not None:
            records[nodes, JobRecord.GROUP] = self._instance.groups[jobs]

        records[:, JobRecord.DEADLINES] = 1
        latest = records[:, JobRecord.LATEST]
        latest[:] = NEVER
        latest[nodes] = self._deadline_ticks(arrivals.latest[jobs])
        if self._instance.round_trip:
            latest[graph.n - 1] = self._deadline_ticks(arrivals.closing[first_job])
        latest[latest > MAX_TIME] = NEVER

        hinges = self._hinges
        is_first = hinges.is_first
        records[hinges.nodes[is_first], JobRecord.DEADLINE] = hinges.deadlines[is_first]
        records[:, JobRecord.MORE_HINGES] = np.searchsorted(hinges.nodes[~is_first], np.arange(graph.n + 1))
        return records

    @property
    def _arc_cost_range(self) -> float:
        return 0.0 if self._has_free_arcs else self._survey.cost_range

    def _scales(self) -> IntegerScales:
        """Return the finest scales at which the sum of the weights, each arc and the cost of any order still fit."""
        total_weight = float(self._hinges.weights.sum())
        worst_cost = max(total_weight * self._survey.horizon + self._arc_cost_range * self._graph.n, 1e-200)
        limit_by_cost = MAX_ORDER_COST / self._ticks / worst_cost
        limit_by_weight = MAX_TOTAL_WEIGHT / 2 / (total_weight or 1e-200)
        weight_factor = 2.0 ** _floor_log2(min(limit_by_cost, limit_by_weight))
        if self._has_free_arcs:
            return IntegerScales(weight_factor, 0.0, 0)
        penalty_factor = weight_factor * self._ticks
        max_arc_cost = MAX_DISTANCE if self._legs.distances else MAX_ARC_COST
        shift = max(-_floor_log2(max_arc_cost / max(self._arc_cost_range * penalty_factor, 1)), 0)
        return IntegerScales(weight_factor, penalty_factor / 2**shift, shift)


def _floor_log2(value: float) -> int:
    """Return the exponent of the largest power of two up to a value, which may be infinite."""
    return math.frexp(min(value, 1e200))[1] - 1
