"""A schedule as the timed search needs it: whole times and loads of one scale, and candidates that fit in time."""

import math

import numpy as np

from ....arrays import Array
from ....kernels.timed.layout import TimedField
from ....kernels.timed.memory import OPEN, Limit
from ....model.instance import Instance
from ....model.schedule import Schedule
from ...construct.deadlines import tightened
from ...prepare.arcs import FORBIDDEN, LINEAR, ArcTables
from ...prepare.candidates import list_candidates
from ...prepare.graph import HELPER, Graph
from ...runtime.threads import Workers

SPAN_BITS = 44  # of the windows, or of the loads: the lateness of thousands of jobs then fits in a long
FEWEST_TIME_BITS, MOST_TIME_BITS = 16, 40
WAITING = 0.2  # what unavoidable waiting counts as in a candidate's rank, beside lateness
SAMPLED_ROWS = 64
GOOD_CANDIDATES = 4


def fill_timetable(
    arcs: ArcTables, times: Array, limits: Array, graph: Graph, instance: Instance, workers: Workers
) -> None:
    """The arcs has its costs. `times` is the block's square, and `limits` has a row for each node."""
    schedule, header = instance.schedule, arcs.header
    assert schedule is not None
    first, last = schedule.time_range
    factor = 2.0 ** (SPAN_BITS - math.frexp(max(last - first, float(schedule.tolerance(np.array(last))), 1e-100))[1])
    leave, enter = np.maximum(graph.leave, 0), np.maximum(graph.enter, 0)

    def whole(spans: Array) -> Array:
        return np.rint(np.clip(spans, 0, 2.0 ** (SPAN_BITS + 1) / factor) * factor).astype(np.int64)

    def deadline(moments: Array) -> Array:
        return np.where(moments > last, OPEN, whole(moments - first + schedule.tolerance(moments) / 2))

    def fill_times(start: int, stop: int) -> None:
        tails = leave[start:stop]
        times[start:stop] = whole(schedule.travel.block(tails, enter) + schedule.durations[tails, None])

    workers.for_rows(fill_times, graph.n, ())
    limits[:, Limit.EARLIEST], limits[:, Limit.LATEST] = (
        whole(schedule.earliest[enter] - first),
        deadline(schedule.latest[enter]),
    )
    limits[0, [Limit.EARLIEST, Limit.LATEST]] = (
        0 if graph.jobs[0] == HELPER else whole(schedule.opening[leave[:1]] - first)
    )
    if graph.jobs[0] == HELPER:
        times[0] = whole(schedule.opening[enter] - first)
    if graph.jobs[-1] == HELPER:
        closing = schedule.closing[enter[-1:]] if instance.round_trip else np.array([math.inf])
        limits[-1, Limit.EARLIEST], limits[-1, Limit.LATEST] = 0, deadline(closing)[0]
    limits[:, Limit.LATEST] = np.maximum(limits[:, Limit.LATEST], limits[:, Limit.EARLIEST])
    sample = slice(1, -1, max(graph.n // SAMPLED_ROWS, 1))
    usual_time = _usual(times[sample, 1:-1], 1 << SPAN_BITS)
    usual_cost = _usual(arcs.costs[sample, 1:-1], LINEAR)
    bits = header[TimedField.TIME_BITS] = min(
        max(round(math.log2(usual_time / usual_cost)), FEWEST_TIME_BITS), MOST_TIME_BITS
    )
    _fill_loads(limits, graph, schedule, usual_cost * 2.0**bits)
    header[TimedField.HAS_LOADS] = schedule.has_loads
    earliest, latest = tightened(instance)
    earliest, latest = whole(earliest[enter] - first), deadline(latest[enter])
    is_end = np.isin(np.arange(graph.n), (0, graph.n - 1))
    earliest[is_end], latest[is_end] = limits[is_end, Limit.EARLIEST], limits[is_end, Limit.LATEST]
    earliest[-1] = earliest.max()
    _list_fitting(arcs, graph, times, earliest, latest, usual_cost / usual_time, workers)


def _usual(values: Array, limit: int) -> float:
    some = values[(values > 0) & (values < limit)]
    return float(some.mean()) if len(some) else limit / 1024


def _fill_loads(limits: Array, graph: Graph, schedule: Schedule, usual_time: float) -> None:
    """A usual load counts as much as a usual arc's time."""
    sizes, is_job = np.abs(schedule.loads), graph.jobs != HELPER
    total = float(sizes.sum()) + schedule.initial_load
    factor = max(usual_time / (sizes.max() or 1), 2.0 ** (SPAN_BITS - 4) / (total or 1))
    factor = 2.0 ** min(math.frexp(min(factor, 2.0**SPAN_BITS / (total or 1)))[1] - 1, 900)
    slack, jobs = schedule.load_tolerance / 2, graph.jobs[is_job]
    limits[:, Limit.LOAD :] = 0, -OPEN, OPEN
    limits[is_job, Limit.LOAD] = np.rint(schedule.loads[jobs] * factor)
    limits[is_job, Limit.LEAST_LOAD] = np.rint((schedule.least_loads[jobs] - slack) * factor)
    limits[is_job, Limit.MOST_LOAD] = np.rint((np.minimum(schedule.most_loads[jobs], 2 * total) + slack) * factor)
    limits[0, Limit.LOAD] += round(schedule.initial_load * factor)
    limits[-1, Limit.LOAD :] = 0, -OPEN, OPEN  # the last load is the same in every order


def _list_fitting(
    arcs: ArcTables, graph: Graph, times: Array, earliest: Array, latest: Array, price: float, workers: Workers
) -> None:
    """Arcs are ranked by their cost, and by the lateness and waiting that they cannot avoid, at a `price`."""
    keys = np.empty_like(arcs.costs)

    def fill_keys(start: int, stop: int) -> None:
        rows = slice(start, stop)
        late = np.maximum(earliest[rows, None] + times[rows] - latest, 0)
        waiting = np.maximum(earliest - times[rows] - latest[rows, None], 0)
        costs = arcs.costs[rows]
        keys[rows] = np.minimum(costs + np.minimum(price * (late + WAITING * waiting), LINEAR), FORBIDDEN - 1)

    workers.for_rows(fill_keys, graph.n, ())
    workers.for_rows(list_candidates, graph.n, (keys, graph.blocked, arcs.lists))
    heads = arcs.lists[1:-1, 0, :GOOD_CANDIDATES] & 0xFFFFFFFF
    costs = np.take_along_axis(arcs.costs[1:-1], heads, 1)
    usable = costs[costs < LINEAR]
    spread = usable.mean() if len(usable) else 0
    arcs.header[TimedField.HEAT_UNIT] = max(spread, _usual(arcs.costs.diagonal(1), LINEAR) / 16, 1)
