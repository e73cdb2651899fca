"""A schedule as the timed search needs it: whole times and loads of one scale."""

import math

import numpy as np

from ...arrays import Array
from ...backends.blocks import Block
from ...construct.deadlines import tightened
from ...kernels.time_windows.layout import PACE_BITS, TimedField
from ...kernels.time_windows.memory import OPEN, Leg, Limit
from ...model.instance import Instance
from ...prepare.arcs import LINEAR
from ...prepare.graph import HELPER, Graph
from ...prepare.legs import LONGEST, Legs, total_load, whole_loads
from ...prepare.workers import Workers
from .arcs import arcs_between

SPAN_BITS = 44  # of the windows, or of the loads: the lateness of thousands of jobs then fits in a long
FEWEST_TIME_BITS, MOST_TIME_BITS = 16, 40
SAMPLED_ROWS = 64


class Timetable:
    def __init__(self, block: Block, graph: Graph, instance: Instance) -> None:
        assert instance.schedule is not None
        self._block, self._graph, self._instance, self._schedule = block, graph, instance, instance.schedule
        self._first, self._last = instance.schedule.time_range
        span = max(self._last - self._first, float(instance.schedule.tolerance(np.array(self._last))), 1e-100)
        self._factor = 2.0 ** (SPAN_BITS - math.frexp(span)[1])
        self._leave, self._enter = np.maximum(graph.leave, 0), np.maximum(graph.enter, 0)
        self._limits = block.longs(TimedField.LIMITS).reshape(graph.n, -1)

    def fill_matrix(self, workers: Workers) -> None:
        schedule, times = self._schedule, self._block.longs(TimedField.TIMES).reshape(self._graph.n, -1)

        def fill_rows(start: int, stop: int) -> None:
            tails = self._leave[start:stop]
            times[start:stop] = self._whole(schedule.travel.block(tails, self._enter) + schedule.durations[tails, None])

        workers.for_rows(fill_rows, self._graph.n, ())
        if self._graph.jobs[0] == HELPER:
            times[0] = self._whole(schedule.opening[self._enter] - self._first)

    def fill_legs(self, legs: Legs) -> None:
        """In place of the matrix."""
        block, is_job = self._block, self._graph.leave != HELPER
        table = legs.times(slice(None))
        table[-1] += 0 if is_job[0] else legs.origin - self._first
        block.longs(TimedField.TIMES)[:] = self._whole(table).ravel()
        records = block.longs(TimedField.LEGS).reshape(self._graph.n, -1)
        records[:, Leg.ROW], records[:, Leg.COLUMN] = legs.offsets, legs.columns
        records[:, Leg.DURATION] = self._whole(self._schedule.durations[self._leave] * is_job)
        if lengths := legs.lengths:
            block[TimedField.PORTS][:] = lengths.ports.ravel()
            pace = min(lengths.time * self._factor, 2.0 ** (61 - PACE_BITS) / LONGEST)
            records[:, Leg.PACE] = math.ceil(pace * 2**PACE_BITS)

    def fill_limits(self) -> float:
        """Once the block has its costs and times. Returns what a unit of time usually costs."""
        schedule, graph, limits, enter = self._schedule, self._graph, self._limits, self._enter
        limits[:, Limit.EARLIEST] = self._whole(schedule.earliest[enter] - self._first)
        limits[:, Limit.LATEST] = self._deadline(schedule.latest[enter])
        opening = self._whole(schedule.opening[self._leave[:1]] - self._first)
        limits[0, [Limit.EARLIEST, Limit.LATEST]] = 0 if graph.jobs[0] == HELPER else opening
        if graph.jobs[-1] == HELPER:
            closing = schedule.closing[enter[-1:]] if self._instance.round_trip else np.array([math.inf])
            limits[-1, Limit.EARLIEST], limits[-1, Limit.LATEST] = 0, self._deadline(closing)[0]
        limits[:, Limit.LATEST] = np.maximum(limits[:, Limit.LATEST], limits[:, Limit.EARLIEST])

        header, inner = self._block.words, np.arange(1, graph.n - 1)
        costs, times = arcs_between(header, inner[:: max(graph.n // SAMPLED_ROWS, 1), None], inner)
        usual_time, usual_cost = usual(times, 1 << SPAN_BITS), usual(costs, LINEAR)
        bits = min(max(round(math.log2(usual_time / usual_cost)), FEWEST_TIME_BITS), MOST_TIME_BITS)
        limits[:, Limit.LOAD :] = whole_loads(graph, schedule, self._load_factor(usual_cost * 2.0**bits))
        header[TimedField.TIME_BITS] = bits
        header[TimedField.HAS_LOADS] = schedule.has_loads
        return usual_cost / usual_time

    def narrowed_windows(self) -> tuple[Array, Array]:
        """Each node's earliest and latest start, as far as the rules let it use them."""
        earliest, latest = tightened(self._instance)
        earliest, latest = self._whole(earliest[self._enter] - self._first), self._deadline(latest[self._enter])
        for end in (0, -1):
            earliest[end], latest[end] = self._limits[end, [Limit.EARLIEST, Limit.LATEST]]
        earliest[-1] = earliest.max()
        return earliest, latest

    def _whole(self, spans: Array) -> Array:
        return np.rint(np.clip(spans, 0, 2.0 ** (SPAN_BITS + 1) / self._factor) * self._factor).astype(np.int64)

    def _deadline(self, moments: Array) -> Array:
        spans = moments - self._first + self._schedule.tolerance(moments) / 2
        return np.where(moments > self._last, OPEN, self._whole(spans))

    def _load_factor(self, usual_time: float) -> float:
        """A usual load counts as much as a usual arc's time."""
        total = total_load(self._schedule)
        factor = max(usual_time / (np.abs(self._schedule.loads).max() or 1), 2.0 ** (SPAN_BITS - 4) / total)
        return 2.0 ** min(math.frexp(min(factor, 2.0**SPAN_BITS / total))[1] - 1, 900)


def usual(values: Array, limit: int) -> float:
    some = values[(values > 0) & (values < limit)]
    return float(some.mean()) if len(some) else limit / 1024
