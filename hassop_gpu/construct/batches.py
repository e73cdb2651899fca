"""First routes for families with due dates: jobs that are due at about the same time make a run for each family."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..model.instance import Instance

GROWTH = 1.5  # of the number of periods, from one route to the next
MOST_FAMILIES = 1000


def ranks_by_periods(instance: Instance, families: Array, deadlines: Array, urgency: Array) -> Iterator[Array]:
    """The jobs' ranks, for ever more periods. Each goes round the families, from the one that the last ended with.

    Within a run, jobs go by their deadlines, and then by falling `urgency`.
    """
    n, count = instance.n, int(families.max()) + 1
    if count > MOST_FAMILIES:
        return
    turns = _turns(instance, np.unique(families, return_index=True)[1])[families]
    share_before = np.searchsorted(np.sort(deadlines), deadlines) / n  # equal deadlines stay in one period
    periods, last = 2.0, families[:0]
    while periods < 2 * n / count:
        period = np.unique(np.rint(share_before * periods), return_inverse=True)[1]
        if not np.array_equal(period, last):
            yield np.argsort(np.lexsort((-urgency, deadlines, (turns + period) % count, period)))
        periods, last = periods * GROWTH, period


def _turns(instance: Instance, members: Array) -> Array:
    """Each family's place in a quick round of all: the best of those that always go on to the nearest."""
    assert instance.schedule is not None
    times, count = np.minimum(instance.schedule.travel.block(members, members), 1e200), len(members)
    rounds = np.arange(min(count, 32))[:, None]
    for _ in range(count - 1):
        onward = times[rounds[:, -1]]
        np.put_along_axis(onward, rounds, np.inf, 1)
        rounds = np.column_stack([rounds, onward.argmin(axis=1)])
    return np.argsort(rounds[times[rounds, np.roll(rounds, -1, 1)].sum(axis=1).argmin()])
