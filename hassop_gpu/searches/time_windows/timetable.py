"""Writing a problem's times and loads into a block, as integers of one scale, and reading them back."""

import math

import numpy as np

from ..._jit.compiler import compiled
from ..._jit.integers import long, signed, word
from ..._jit.views import view_of
from ...arrays import Array
from ...backends.blocks import Block
from ...construct.deadlines import tightened_windows
from ...kernels.arcs import CostKind
from ...kernels.layout import Field
from ...kernels.time_windows.colony import start_with_slack
from ...kernels.time_windows.layout import (
    NO_DEADLINE,
    PACE_BITS,
    NodeLimit,
    NodeTravel,
    WindowsField,
    ant_in,
    cost,
    time_between,
)
from ...model.instance import Instance
from ...prepare.arcs import MAX_LINEAR_COST
from ...prepare.graph import DUMMY, Graph
from ...prepare.legs import MAX_DISTANCE, LegTable, integer_loads, total_load
from ...prepare.workers import Workers

SPAN_BITS = 44  # All windows, or all loads, span this many bits. The lateness of thousands of jobs then fits in a long.
MIN_TIME_BITS = 16
MAX_TIME_BITS = 40
SAMPLED_ROWS = 64
MAX_EXPONENT = 900  # The loads' factor stays below 2 to this power, so that it is a finite float.


class TimetableWriter:
    """Fills in a block's times and limits. Its times count from the problem's first moment."""

    def __init__(self, block: Block, graph: Graph, instance: Instance) -> None:
        assert instance.schedule is not None
        self._block = block
        self._graph = graph
        self._instance = instance
        self._schedule = instance.schedule
        self._first_moment, self._last_moment = self._schedule.time_range
        tolerance = float(self._schedule.tolerance(np.array(self._last_moment)))
        span = max(self._last_moment - self._first_moment, tolerance, 1e-100)
        self._time_factor = 2.0 ** (SPAN_BITS - math.frexp(span)[1])
        # These are the jobs by which each node is left and entered. Job 0 stands in for a free end.
        self._leave = np.maximum(graph.leave, 0)
        self._enter = np.maximum(graph.enter, 0)
        self._limits = node_limits(block)

    def fill_matrix(self, workers: Workers) -> Array:
        """Fill in the time from the start of each node to the arrival at each other, and return that matrix."""
        schedule = self._schedule
        times = self._block.longs(WindowsField.TIMES).reshape(self._graph.n, -1)

        def fill_rows(start: int, stop: int) -> None:
            tails = self._leave[start:stop]
            travel = schedule.travel.block(tails, self._enter)
            times[start:stop] = self._scaled(travel + schedule.durations[tails, None])

        workers.for_rows(fill_rows, self._graph.n, ())
        if self._graph.jobs[0] == DUMMY:
            times[0] = self._scaled_moments(schedule.opening[self._enter])
        return times

    def fill_travel(self, legs: LegTable) -> None:
        """Fill in the table, the records and the coordinates from which the ants compute times without a matrix."""
        block = self._block
        is_job = self._graph.leave != DUMMY
        table = legs.times(slice(None))
        if not is_job[0]:  # The last row is the free start's.
            table[-1] += legs.origin - self._first_moment
        block.longs(WindowsField.TIMES)[:] = self._scaled(table).ravel()
        records = block.longs(WindowsField.TRAVEL).reshape(self._graph.n, -1)
        records[:, NodeTravel.ROW] = legs.offsets
        records[:, NodeTravel.COLUMN] = legs.columns
        records[:, NodeTravel.DURATION] = self._scaled(np.where(is_job, self._schedule.durations[self._leave], 0))
        if legs.distances:
            block[WindowsField.PORTS][:] = legs.distances.ports.ravel()
            max_pace = 2.0 ** (61 - PACE_BITS) / MAX_DISTANCE  # Its product with any length fits in a long.
            pace = min(legs.distances.time * self._time_factor, max_pace)
            records[:, NodeTravel.PACE] = math.ceil(pace * 2**PACE_BITS)

    def fill_limits(self) -> float:
        """Fill in the windows and the loads, and return what a unit of time typically costs.

        The block must already have its costs and times.
        """
        self._fill_windows()
        header = self._block.words
        inner = np.arange(1, self._graph.n - 1)
        sample = inner[:: max(self._graph.n // SAMPLED_ROWS, 1)]
        costs, times = costs_and_times(header, sample[:, None], inner)
        typical_time = typical_value(times, 1 << SPAN_BITS)
        typical_cost = typical_value(costs, MAX_LINEAR_COST)
        time_bits = min(max(round(math.log2(typical_time / typical_cost)), MIN_TIME_BITS), MAX_TIME_BITS)
        load_factor = self._load_factor(typical_cost * 2.0**time_bits)
        self._limits[:, NodeLimit.LOAD :] = integer_loads(self._graph, self._schedule, load_factor)
        header[WindowsField.TIME_BITS] = time_bits
        header[WindowsField.HAS_LOADS] = self._schedule.has_loads
        header[WindowsField.HAS_DEADLINES] = (self._limits[1:, NodeLimit.LATEST] < NO_DEADLINE).any()
        return typical_cost / typical_time

    def tightened_windows(self) -> tuple[Array, Array]:
        """Return each node's earliest and latest start, as far as the precedence rules let it use its window."""
        job_earliest, job_latest = tightened_windows(self._instance)
        earliest = self._scaled_moments(job_earliest[self._enter])
        latest = self._scaled_deadlines(job_latest[self._enter])
        ends = [0, -1]
        earliest[ends] = self._limits[ends, NodeLimit.EARLIEST]
        latest[ends] = self._limits[ends, NodeLimit.LATEST]
        earliest[-1] = earliest.max()
        return earliest, latest

    def _fill_windows(self) -> None:
        """Fill in each node's window. The first node starts at a fixed time, and a dummy at the end never waits."""
        schedule = self._schedule
        earliest = self._scaled_moments(schedule.earliest[self._enter])
        latest = self._scaled_deadlines(schedule.latest[self._enter])
        earliest[0] = 0
        if self._graph.jobs[0] != DUMMY:
            earliest[:1] = self._scaled_moments(schedule.opening[self._leave[:1]])
        latest[0] = earliest[0]
        if self._graph.jobs[-1] == DUMMY:
            earliest[-1] = 0
            latest[-1] = NO_DEADLINE
            if self._instance.round_trip:
                latest[-1:] = self._scaled_deadlines(schedule.closing[self._enter[-1:]])
        self._limits[:, NodeLimit.EARLIEST] = earliest
        self._limits[:, NodeLimit.LATEST] = np.maximum(latest, earliest)

    def _scaled(self, durations: Array) -> Array:
        """Return lengths of time as integers. Any that is much longer than the span of all windows is capped."""
        longest = 2.0 ** (SPAN_BITS + 1) / self._time_factor
        return np.rint(np.clip(durations, 0, longest) * self._time_factor).astype(np.int64)

    def _scaled_moments(self, moments: Array) -> Array:
        return self._scaled(moments - self._first_moment)

    def _scaled_deadlines(self, moments: Array) -> Array:
        """Return deadlines as integers, with half of the tolerance added so that rounding makes no job late."""
        scaled = self._scaled(moments - self._first_moment + self._schedule.tolerance(moments) / 2)
        return np.where(moments > self._last_moment, NO_DEADLINE, scaled)

    def _load_factor(self, typical_time: float) -> float:
        """Return the power of two that scales the loads, so that the largest counts about as much as a typical arc.

        The sum of all loads must still take nearly all of the SPAN_BITS, and no more.
        """
        total = total_load(self._schedule)
        wanted = typical_time / (np.abs(self._schedule.loads).max() or 1)
        factor = min(max(wanted, 2.0 ** (SPAN_BITS - 4) / total), 2.0**SPAN_BITS / total)
        return 2.0 ** min(math.frexp(factor)[1] - 1, MAX_EXPONENT)


def typical_value(values: Array, limit: int) -> float:
    """Return the mean of the positive values below a limit, or a small fraction of the limit if there are none."""
    ordinary = values[(values > 0) & (values < limit)]
    return float(ordinary.mean()) if len(ordinary) else limit / 1024


def node_limits(block: Block) -> Array:
    """Return a view of the block's limits, with a `NodeLimit` in each row."""
    return block.longs(WindowsField.LIMITS).reshape(-1, NodeLimit.END)


def timetable_of(block: Block, nodes: Array) -> Array:
    """Return the words of the `TimetableArray` arrays for an order."""
    limits = node_limits(block)[nodes]
    _, times = costs_and_times(block.words, nodes[:-1], nodes[1:])
    starts = np.empty(len(nodes), np.int64)
    _fill_starts(limits[:, NodeLimit.EARLIEST], limits[:, NodeLimit.LATEST], times, starts)
    loads = np.cumsum(limits[:, NodeLimit.LOAD])
    return np.concatenate([starts.view(np.int32), loads.view(np.int32), np.argsort(nodes).astype(np.int32)])


@compiled
def _fill_starts(earliest: Array, latest: Array, times: Array, starts: Array) -> None:
    """Fill in the timetable's start at each position, given the windows and the arcs' times along an order."""
    last = len(times)
    starts[last] = latest[last]
    for position in range(last - 1, -1, -1):  # The array first receives the latest starts.
        starts[position] = min(max(starts[position + 1] - times[position], earliest[position]), latest[position])
    start = earliest[0]
    for position in range(1, last):
        start = min(max(start + times[position - 1], earliest[position]), latest[position])
        starts[position] = signed(start_with_slack(long(start), long(starts[position]), word(position), word(last)))


def costs_and_times(block_words: Array, tails: Array, heads: Array) -> tuple[Array, Array]:
    """Return the costs and the times of some arcs, exactly as the ants find them. `tails` and `heads` broadcast."""
    tails, heads = (np.array(nodes, np.int64) for nodes in np.broadcast_arrays(tails, heads))
    costs, times = np.empty((2, tails.size), np.int64)
    _look_up_arcs(block_words, tails.ravel(), heads.ravel(), costs, times)
    return costs.reshape(tails.shape), times.reshape(tails.shape)


@compiled
def _look_up_arcs(block_words: Array, tails: Array, heads: Array, costs: Array, times: Array) -> None:
    ant = ant_in(view_of(block_words), word(0), block_words[Field.COST_KIND] != CostKind.MATRIX)
    for k in range(len(tails)):
        costs[k] = signed(cost(ant, word(tails[k]), word(heads[k])))
        times[k] = signed(time_between(ant, word(tails[k]), word(heads[k])))
