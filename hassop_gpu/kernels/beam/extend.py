"""Extending a layer: each child below the edge becomes a state of the next. A lane takes one group."""

from ..._jit.integers import count_bits, least, long, lowest_bit, most, routine, word, word_range
from ..._jit.views import View, add_to, long_part, longs, lower_to, put_quad, words
from ..._jit.warp import ballot, chunks, lane, lanes, long_minimum, maximum, shuffle, sync, total, votes_below, width
from ..layout import Share, stretch_of
from .children import Group, Ranking, cheapest, group_in, own_rank, ranking_of
from .layout import ALL_RANKS, NODE_BITS, NODE_MASK, NONE, WAITING, Part, Shape, State, Tick, Total
from .memory import (
    Beam,
    Layer,
    cost_of,
    last_of,
    layer_at,
    recent_of,
    setting,
    shape_at,
    state_in,
    states_at,
    successors_of,
    totals_of,
)

AT_ONCE = 62  # choices, as bits of a long


@routine
def extend(beam: Beam, tick: View, edge: int, share: Share, scratch: View) -> None:
    """Children wait in the scratch, so that many get their places by one atomic, and all lanes help to write them."""
    depth = word(tick[Tick.DEPTH])
    ranking, layer = ranking_of(beam), layer_at(beam, depth)
    start, stop = stretch_of(share, word(shape_at(beam, depth)[Shape.STATES]))
    queue, waiting, looked_at = longs(scratch, 0), word(0), long(0)
    dropped = known = tick[Tick.DROPPED] if edge < ALL_RANKS else long(0)
    for chunk in chunks(start, stop):
        group = group_in(ranking, layer, least(chunk + lane(), stop - 1))
        choices = group.choices if chunk + lane() < stop else word(0)
        longest = most(maximum(choices), 1)
        looked_at += total(choices)
        for first in word_range(0, longest, AT_ONCE):
            kept, dropped = kept_children(ranking, group, first, least(choices - first, AT_ONCE), edge, dropped)
            is_last = (chunk + width() >= stop) & (first + AT_ONCE >= longest)
            votes = ballot(kept != 0)
            while (votes != 0) | is_last:
                if kept:
                    queue[waiting + votes_below(votes)] = long(group.leader) << NODE_BITS | first + lowest_bit(kept)
                waiting += count_bits(votes)
                kept &= kept - 1
                votes = ballot(kept != 0)
                if (waiting > WAITING - width()) | (is_last & (votes == 0)):
                    write_children(beam, tick, ranking, layer, queue, waiting)
                    waiting, is_last = word(0), is_last & (votes != 0)
    dropped = long_minimum(dropped)
    if (lane() == 0) & (start < stop):
        add_to(totals_of(beam), Total.WORK, looked_at)
        if dropped < known:
            lower_to(totals_of(beam), Total.DROPPED, dropped)


@routine
def kept_children(ranking: Ranking, group: Group, first: int, count: int, edge: int, dropped: int) -> tuple[int, int]:
    """A bit for each of `count` choices that is kept, and `dropped` as the others lower it.

    A child is kept if it would be from any member, so this does not look for the cheapest.
    """
    kept, least_cost = long(0), long(ALL_RANKS)
    member = group.leader if count > 0 else word(NONE)
    while member != NONE:
        state = state_in(group.states, member)
        cost, costs = cost_of(state), long_part(ranking.costs, last_of(state) * ranking.stride)
        own, rank_limit = long(0), edge - group.base
        for k in word_range(1, count + 1, 1):
            node = group.ready[first + count - k]
            reached = cost + costs[node]
            # Both differences are negative if their bitwise and is.
            own = 2 * own - ((own_rank(ranking, node, reached) - rank_limit & reached - ranking.cutoff) >> 63)
        kept |= own
        least_cost, member = least(least_cost, cost), state[State.NEXT]
    for k in word_range(0, count if least_cost < dropped else word(0), 1):
        if not kept >> k & 1:
            dropped = least(dropped, cheapest(ranking, group, group.ready[first + k])[0])
    return kept, dropped


@routine
def write_children(beam: Beam, tick: View, ranking: Ranking, layer: Layer, queue: View, count: int) -> None:
    """Those that do not fit are only counted. All bear on the shape of the next layer's rows."""
    first = word(0)
    if lane() == 0:
        first = word(least(add_to(tick, Tick.CHILDREN, count), 1 << 30))
    first = shuffle(first, 0)
    sync()
    children, room = states_at(beam, word(tick[Tick.DEPTH]) + 1), setting(beam, Part.MOST_STATES)
    highest = longest = word(0)
    for k in lanes(0, count):
        group, choice = group_in(ranking, layer, word(queue[k] >> NODE_BITS)), word(queue[k]) & NODE_MASK
        node = group.ready[choice]
        cost, member = cheapest(ranking, group, node)
        released_from, released_until = successors_of(beam, node)
        highest, longest = most(highest, node), most(longest, group.choices + released_until - released_from)
        if first + k < room:
            parent, child = state_in(layer.states, member), state_in(children, first + k)
            recent = (recent_of(parent) & 0xFFFFFFFFFFFF) << NODE_BITS | node
            put_quad(child, (word(cost), word(cost >> 32), word(recent), word(recent >> 32)))
            put_quad(words(child, State.ENTRY), (parent[State.ENTRY], group.leader, word(NONE), choice))
    highest, longest = maximum(highest), maximum(longest)
    if lane() == 0:
        lower_to(tick, Tick.HIGHEST_NODE, -highest)
        lower_to(tick, Tick.LONGEST_LIST, -longest)
    sync()
