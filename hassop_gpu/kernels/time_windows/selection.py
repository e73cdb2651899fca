"""The start of a round: ants meet in pairs and some adopt the better order, unless the host restarts them all."""

from ..._jit.integers import least, routine, word, word_range
from ..._jit.views import View, words
from ..._jit.warp import lane, lanes, sync
from ..independent_ants import counters_of
from ..layout import Command, Field, Share, items_of
from ..random import ant_key, below, happens
from ..sections import has_sections
from .ant import difference_as_lateness
from .layout import WindowsCounter, WindowsField, ant_in


@routine
def begin_round(block: View, command: View, host_orders: View, share: Share) -> None:
    """Choose the order from which each ant continues. `host_orders` has a (node, mode) pair for each position."""
    count = word(command[Command.FRESH_ORDERS])
    if has_sections(block):
        for number in items_of(share, block[Field.ANTS]):  # The last round may have been halted within an epoch.
            counters_of(block, number)[WindowsCounter.FINISHED_REPLICAS] = 0
    elif count > 0:
        _restart_all(block, host_orders, count, share)
    elif command[Command.FIRST_ITERATION] > 0:
        _play_tournaments(block, command, share)


@routine
def _restart_all(block: View, orders: View, count: int, share: Share) -> None:
    """Deal `count` orders out to the ants. An order has a node and a mode for each position."""
    n = block[Field.N]
    for number in word_range(share.number, block[Field.ANTS], share.warps):
        remainder = number - number // count * count
        order = words(orders, 2 * n * remainder)
        for position in lanes(0, n):
            ant_in(block, number, False).jobs[position] = order[2 * position]
        if lane() == 0:
            counters_of(block, number)[WindowsCounter.HAS_SCHEDULE] = 0


@routine
def _play_tournaments(block: View, command: View, share: Share) -> None:
    """Pair each ant of the first half with one of the second, by a random rotation. Each pair has one warp."""
    half = block[Field.ANTS] >> 1
    key = ant_key(block[Field.SEED], command[Command.FIRST_ITERATION], -1)
    rotation = below(key, half)
    for first in word_range(share.number, half, share.warps):
        if happens(key, first, block[WindowsField.ADOPTION_CHANCE]):
            winner = first
            loser = first + rotation
            if loser < half:
                loser += half
            if _is_worse(block, counters_of(block, winner), counters_of(block, loser)):
                winner, loser = loser, winner
            _adopt(block, loser, winner)


@routine
def _is_worse(block: View, counters: View, other: View) -> bool:
    """Return whether one ant's order is worse than another's, at the lower of their cost weights."""
    saving = other[WindowsCounter.COST] - counters[WindowsCounter.COST]
    cost_weight = least(counters[WindowsCounter.COST_WEIGHT], other[WindowsCounter.COST_WEIGHT])
    extra_lateness = counters[WindowsCounter.LATENESS] - other[WindowsCounter.LATENESS]
    return extra_lateness > difference_as_lateness(block, cost_weight, saving)


@routine
def _adopt(block: View, number: int, source: int) -> None:
    """Give an ant the order and the cost weight of the ant `source`."""
    jobs = ant_in(block, number, False).jobs
    source_jobs = ant_in(block, source, False).jobs
    sync()
    for position in lanes(0, block[Field.N]):
        jobs[position] = source_jobs[position]
    if lane() == 0:
        counters = counters_of(block, number)
        counters[WindowsCounter.HAS_SCHEDULE] = 0
        counters[WindowsCounter.COST_WEIGHT] = counters_of(block, source)[WindowsCounter.COST_WEIGHT]
