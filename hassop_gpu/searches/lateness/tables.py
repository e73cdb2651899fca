"""A schedule as the search for lateness needs it: times and weights as words, and costs in their product's unit."""

import math

import numpy as np

from ...arrays import Array, row_blocks
from ...backends.blocks import Block
from ...kernels.lateness.layout import BAN_BITS, LENGTH_BITS, Job, LatenessField
from ...kernels.layout import Field
from ...model.instance import Instance
from ...model.schedule import arrivals_of
from ...prepare.graph import HELPER, Graph
from ...prepare.legs import LONGEST, Legs, total_load, whole_loads
from .outliers import with_gaps_narrowed, with_time_shrunk

MOST_TIME = 1 << 28  # no order ends later
NEVER = 2 * MOST_TIME
MOST_WEIGHT = 1 << 30  # of all hinges
MOST_COST = 1 << 54  # of any order
LARGEST_ARC = 1 << 28
MOST_LOAD = 1 << 42
TICKS = 60_000, 600, 60, 1  # in a unit of time: one of these holds the usual fractions exactly
SLIVER = 1e-6  # of a tick, which is rounding noise
HOPELESS = 4  # times the whole first order. A leg that takes longer is banned, so that it leaves the others their bits.


class Tables:
    """If it `is_least_late`, arcs are free, and each unit of time behind a deadline that must be met costs 1."""

    def __init__(self, instance: Instance, graph: Graph, has_points: bool, is_least_late: bool) -> None:
        assert instance.schedule is not None
        self._instance, self._schedule, self._graph = instance, instance.schedule, graph
        self._is_free = is_least_late
        jobs = graph.enter[1:-1]
        self._first_travel = float(np.nan_to_num(instance.schedule.travel.between(jobs[:-1], jobs[1:]), posinf=0).sum())
        arrivals = arrivals_of(instance.schedule, is_least_late)
        self._arrivals = arrivals = with_time_shrunk(arrivals, HOPELESS * self._first_travel)
        self.legs = Legs(instance, graph, arrivals, has_points)
        self._row_blocks = list(row_blocks(max(self.legs.shape)))
        self._survey_legs()
        self._ticks = self._ticks_in_a_unit()
        self._list_hinges()
        self._records = self._job_records()

    @property
    def hinges(self) -> int:
        return len(self._hinge_nodes)

    @property
    def is_plain(self) -> bool:
        """See `Variant.PLAIN`."""
        inner = self._records[1:-1]
        has_faults = self._has_bans or self._schedule.has_loads or (inner[:, Job.LATEST] < NEVER).any()
        has_waits = (inner[:, Job.EARLIEST] > self._records[0, Job.DURATION]).any()
        return not (has_faults or has_waits or self._records[-1, Job.MORE_HINGES] or self.legs.lengths)

    def fill(self, block: Block, families: Array | None) -> None:
        """With `families`, the ants move whole runs."""
        graph, legs, header, records = self._graph, self.legs, block.words, self._records
        weight_factor, cost_factor = self._factors(block)
        weights = np.maximum(np.rint(self._hinge_weights * weight_factor), 1)
        is_first = np.diff(self._hinge_nodes, prepend=-1) > 0
        records[self._hinge_nodes[is_first], Job.WEIGHT] = weights[is_first]
        block[LatenessField.HINGES][: 2 * np.count_nonzero(~is_first)] = np.c_[self._deadlines, weights][~is_first].flat
        if families is not None:
            records[:-1, Job.FAMILY] = np.concatenate([[-1], families[graph.jobs[1:-1]], [-2]])
        block[LatenessField.JOBS][:] = records.ravel()
        table = block[LatenessField.LEGS].reshape(*legs.shape, 2)
        for rows in self._row_blocks:
            times, costs = legs.times(rows), legs.costs(rows)
            is_banned = (times > self._hopeless) | (costs == math.inf)
            table[rows, :, 0] = self._up(np.where(is_banned, 0, times))
            table[rows, :, 1] = np.rint(np.where(is_banned, 0, costs - self._cheapest) * cost_factor)
            table[rows, :, 1] <<= BAN_BITS
            table[rows, :, 1] += is_banned.astype(np.int32) + legs.changes_group(rows)
        if lengths := legs.lengths:
            block[LatenessField.PORTS][:] = lengths.ports.ravel()
            header[Field.KIND] = lengths.kind
            header[LatenessField.TIME_PER_LENGTH] = math.ceil(lengths.time * self._ticks * 2**LENGTH_BITS)
            header[LatenessField.COST_PER_LENGTH] = round(lengths.cost * cost_factor * 2**LENGTH_BITS)
        loads = whole_loads(graph, self._schedule, 2.0 ** _bits(MOST_LOAD / total_load(self._schedule)))
        block.longs(LatenessField.LIMITS)[:] = loads.ravel()
        groups = self._instance.groups
        header[LatenessField.NEEDED_BANS] = 0 if groups is None else len(np.unique(groups)) - 1

    def _survey_legs(self) -> None:
        legs, arrivals = self.legs, self._arrivals
        busy = float(arrivals.durations.sum()) + max(float(arrivals.opening.max()) - legs.origin, 0)
        self._hopeless = HOPELESS * (busy + self._first_travel) if self._graph.n > 100 and busy else np.finfo(float).max
        longest, self._has_bans = np.zeros(legs.shape[0]), self._instance.groups is not None
        self._cheapest = dearest = 0.0
        for rows in self._row_blocks:
            times, costs = legs.times(rows), legs.costs(rows)
            is_allowed = (times <= self._hopeless) & (costs < math.inf)
            self._has_bans |= not is_allowed.all()
            longest[rows] = times.max(axis=1, where=is_allowed, initial=0)
            self._cheapest = costs.min(where=is_allowed, initial=self._cheapest)
            dearest = costs.max(where=is_allowed, initial=dearest)
        longest += legs.lengths.time * LONGEST if legs.lengths else 0
        self._dearest = dearest - self._cheapest + (legs.lengths.cost * LONGEST if legs.lengths else 0)
        waiting = max(float(arrivals.earliest.max()) - float(arrivals.opening.max()), 0)
        self._horizon = busy + waiting + float(longest[legs.rows].sum()) or 1.0

    def _ticks_in_a_unit(self) -> float:
        """Whole times stay as they are, which leaves the weights more bits."""
        arrivals, room = self._arrivals, (MOST_TIME - 2 * self._graph.n) / self._horizon
        times = np.concatenate([arrivals.opening, arrivals.earliest, arrivals.durations, arrivals.hinge_deadlines])
        is_whole = self._schedule.travel.whole and not (self.legs.lengths or (times[np.isfinite(times)] % 1).any())
        if is_whole and room >= 1 and not (arrivals.priced_closing[arrivals.priced_closing < math.inf] % 1).any():
            return 1.0
        ticks = next((ticks for ticks in TICKS if ticks <= room), 1)
        return ticks * 2.0 ** _bits(room / ticks)

    def _up(self, lengths: Array) -> Array:
        return np.ceil(np.maximum(lengths * self._ticks - SLIVER, 0))

    def _down(self, moments: Array) -> Array:
        return np.floor(
            np.clip(moments - self.legs.origin, -1 / self._ticks, NEVER / self._ticks) * self._ticks + SLIVER
        )

    def _list_hinges(self) -> None:
        """The first node's are left out, as no order changes what they charge. Nor can some be passed at all."""
        arrivals, graph = self._arrivals, self._graph
        nodes = np.argsort(graph.jobs)[np.count_nonzero(graph.jobs == HELPER) :][arrivals.hinge_jobs]
        deadlines, weights = arrivals.hinge_deadlines, arrivals.hinge_weights
        if self._instance.round_trip:
            nodes = np.append(nodes, graph.n - 1)
            deadlines = np.append(deadlines, arrivals.priced_closing[graph.jobs[0]])
            weights = np.append(weights, arrivals.closing_weights[graph.jobs[0]])
        kept = np.flatnonzero((nodes > 0) & (weights > 0) & (deadlines < self.legs.origin + self._horizon))
        kept = kept[np.argsort(nodes[kept], kind="stable")]
        self._hinge_nodes = nodes[kept]
        self._deadlines = self._down(deadlines[kept])
        arcs_as_weight = 0.0 if self._is_free else self._dearest * graph.n / self._horizon
        self._hinge_weights = with_gaps_narrowed(weights[kept], arcs_as_weight)

    def _job_records(self) -> Array:
        """Without weights and families. One more record ends the last one's hinges."""
        arrivals, graph, legs = self._arrivals, self._graph, self.legs
        nodes = np.flatnonzero(graph.jobs != HELPER)
        jobs, records = graph.jobs[nodes], np.zeros((graph.n + 1, Job.END), np.int32)
        records[:-1, Job.ROW], records[:-1, Job.COLUMN] = 2 * legs.offsets, 2 * legs.columns
        records[:, Job.LATEST] = NEVER
        records[nodes, Job.DURATION] = self._up(arrivals.durations[jobs])
        records[nodes, Job.EARLIEST] = self._up(np.maximum(arrivals.earliest[jobs] - legs.origin, 0))
        records[nodes, Job.LATEST] = self._down(arrivals.latest[jobs])
        if (first := graph.jobs[0]) != HELPER:
            records[0, Job.DURATION] += max(self._up(arrivals.opening[first] - legs.origin), records[0, Job.EARLIEST])
        if self._instance.round_trip:
            records[-2, Job.LATEST] = self._down(arrivals.closing[first])
        records[records[:, Job.LATEST] > MOST_TIME, Job.LATEST] = NEVER
        is_first = np.diff(self._hinge_nodes, prepend=-1) > 0
        records[self._hinge_nodes[is_first], Job.DEADLINE] = self._deadlines[is_first]
        records[:, Job.MORE_HINGES] = np.searchsorted(self._hinge_nodes[~is_first], np.arange(graph.n + 1))
        return records

    def _factors(self, block: Block) -> tuple[float, float]:
        """Those that make words of weights and of arcs' costs. It sets the shift that joins their units."""
        weights, dearest = float(self._hinge_weights.sum()), 0.0 if self._is_free else self._dearest
        worst_cost = max(weights * self._horizon + dearest * self._graph.n, 1e-200)
        weight_factor = 2.0 ** _bits(min(MOST_COST / self._ticks / worst_cost, MOST_WEIGHT / 2 / (weights or 1e-200)))
        cost_factor = weight_factor * self._ticks
        largest = LONGEST if self.legs.lengths else LARGEST_ARC
        shift = max(-_bits(largest / max(dearest * cost_factor, 1)), 0)
        block.words[LatenessField.COST_UNIT] = shift
        return weight_factor, 0.0 if self._is_free else cost_factor / 2**shift


def _bits(limit: float) -> int:
    """Of the largest power of two up to it."""
    return math.frexp(min(limit, 1e200))[1] - 1
