"""Building orders by cheapest insertion. A *tie* is a group of jobs that rules connect, and goes in as a whole.

A team of ants builds each order, in *batches*. First each ant finds the cheapest gaps for one tie, and then the team
splices all of them in. On a GPU, each of these two phases is a launch.
"""

from typing import NamedTuple

from ..integers import least, long, most, routine, word, word_range
from ..layout import Field, Share, items_of
from ..views import View, words
from ..warp import lane, long_from, width
from .costs import Costs, arc_cost
from .orders import any_costs

GAP_BITS = 13
OUT_OF_TIME = 1 << 30  # what a gap outside a job's window costs
NO_CHOICE = 1 << 59


class Plot(NamedTuple):
    """The shape of the memory in which orders are built: the places of each, and then the rest of each one's `Site`."""

    orders: int
    team: int
    batches: int


class Site(NamedTuple):
    places: View  # a (node, way) for each: the order so far, and behind it the ties that wait, in turn
    copy: View  # of those, for the splicing
    gaps: View  # for each waiting job, the place after which it goes
    starts: View  # the place of each ant's tie in each batch. It may be empty.


class Windows(NamedTuple):
    """For the timed search, whose orders a single CPU thread builds."""

    exist: bool
    times: View  # each node's earliest, present and latest start, in longs


@routine
def spare_words(n: int, plot: Plot) -> int:
    """Of a site, beside its places. They are even, to keep pairs aligned."""
    return (3 * n + plot.team * plot.batches + 2) & -2


@routine
def site_in(memory: View, n: int, plot: Plot, number: int) -> Site:
    spare = words(memory, 2 * n * plot.orders + number * spare_words(n, plot))
    return Site(words(memory, 2 * n * number), spare, words(spare, 2 * n), words(spare, 3 * n))


@routine
def build(block: View, memory: View, plot: Plot, phase: int, windows: Windows, share: Share) -> None:
    """Each batch has two phases."""
    for task in word_range(share.number, plot.orders * plot.team, share.warps):
        ant = Share(task // plot.orders, plot.team)
        site = site_in(memory, block[Field.N], plot, task - ant.number * plot.orders)
        batch = words(site.starts, (phase >> 1) * plot.team)
        if phase & 1 == 0:
            for k in items_of(ant, 2 * batch[plot.team]):
                site.copy[k] = site.places[k]
            find_gaps(any_costs(block), site, windows, batch[0], batch[ant.number], batch[ant.number + 1] - 1)
        else:
            splice(site, batch[0], batch[plot.team], ant)


@routine
def find_gaps(costs: Costs, site: Site, windows: Windows, length: int, first: int, last: int) -> None:
    """For a tie's jobs. They keep their sequence, so its rules hold: the outermost two go first, and others between."""
    low, high = word(0), length - 2
    while first <= last:
        choice = cheapest_choice(costs, site, windows, first, last, low, high)
        low, high = word(choice >> GAP_BITS) & ((1 << GAP_BITS) - 1), word(choice) & ((1 << GAP_BITS) - 1)
        if lane() == 0:
            note_gap(site, windows, first, low)
            note_gap(site, windows, last, high)
        first, last = first + 1, last - 1


@routine
def note_gap(site: Site, windows: Windows, job: int, gap: int) -> None:
    site.gaps[job] = gap
    if windows.exist:
        own, before = 3 * site.places[2 * job], 3 * site.places[2 * gap]
        windows.times[own + 1] = most(windows.times[before + 1], windows.times[own])


@routine
def choice_of(added: int, first_gap: int, last_gap: int) -> int:
    """A long by which choices sort. Those for the first and the last job add up to that for both."""
    return (long(added) << (2 * GAP_BITS)) + (first_gap << GAP_BITS) + last_gap


@routine
def cheapest_choice(costs: Costs, site: Site, windows: Windows, first: int, last: int, low: int, high: int) -> int:
    """For two waiting jobs, or for one that is both, among a range of gaps. Each lane looks at a stretch of those."""
    a, b, size = site.places[2 * first + 1], site.places[2 * last + 1], (high - low) // width() + 1
    between = arc_cost(costs, a, b) if first < last else word(0)
    for_first = for_last = for_both = long(NO_CHOICE)
    for gap in word_range(low + lane() * size, least(low + (lane() + 1) * size, high + 1), 1):
        tail, head = site.places[2 * gap + 1], site.places[2 * gap + 3]
        cut = arc_cost(costs, tail, head)
        into_first = arc_cost(costs, tail, a) - cut + lateness(site, windows, first, gap)
        out_of_last = arc_cost(costs, b, head) + lateness(site, windows, last, gap)
        for_both = least(for_both, choice_of(into_first + between + out_of_last, gap, gap))
        if first < last:
            own = choice_of(arc_cost(costs, tail, b) - cut + out_of_last, word(0), gap)
            for_last, for_both = least(for_last, own), least(for_both, for_first + own)
            for_first = least(for_first, choice_of(into_first + arc_cost(costs, a, head), gap, word(0)))
    earlier = best = long(NO_CHOICE)
    for source in word_range(0, width(), 1):
        best = least(best, least(long_from(for_both, source), earlier + long_from(for_last, source)))
        earlier = least(earlier, long_from(for_first, source))
    return best


@routine
def lateness(site: Site, windows: Windows, job: int, gap: int) -> int:
    """What it costs, as a long."""
    if not windows.exist:
        return long(0)
    times, own, tail, head = windows.times, 3 * site.places[2 * job], site.places[2 * gap], site.places[2 * gap + 2]
    return long(OUT_OF_TIME if (times[3 * tail + 1] > times[own + 2]) | (times[3 * head + 1] < times[own]) else 0)


@routine
def splice(site: Site, length: int, stop: int, ant: Share) -> None:
    """Each job moves on by the number of new ones that come before it. Those in one gap keep their sequence."""
    for job in items_of(ant, stop):
        gap = job - 1 if job < length else site.gaps[job]
        place = gap + 1
        for new in word_range(length, stop, 1):
            place += word(site.gaps[new] < gap + word((new < job) | (job < length)))
        site.places[2 * place], site.places[2 * place + 1] = site.copy[2 * job], site.copy[2 * job + 1]
