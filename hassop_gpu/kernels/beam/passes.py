"""A pass: its root, its ticks, and its summary.

A *tick* tries to make the next layer, in three phases that each end when all warps are done:

    SAMPLE   count the ranks of some groups' children, and mark the trail
    EXTEND   write the children below the edge, and sweep the trail
    MERGE    join those with equal sets

If the histogram was too rough, or the children do not fit, the next tick tries the same layer again. No phase changes
the current layer, or anything that another warp reads in that phase.
"""

from ..._jit.integers import bit_length, least, long, most, routine, word, word_range
from ..._jit.views import View, longs, words
from ..._jit.warp import lanes
from ..layout import Field, Share, Summary, alone, is_first, part, stretch_of
from .back_pointers import collects, is_checkpoint, mark, sweep, trace, write_records
from .children import shifts_for
from .extend import extend
from .layout import (
    ALL_RANKS,
    CONTROL_LONGS,
    MIDDLE_RANK,
    NONE,
    BeamCommand,
    Outcome,
    Part,
    Phase,
    Row,
    Shape,
    State,
    Tick,
    Total,
)
from .memory import (
    Beam,
    array,
    bit_in,
    cost_of,
    is_done,
    layer_at,
    predecessors_of,
    ready_in,
    row_words_for,
    setting,
    shape_at,
    shaped,
    states_at,
    tick_at,
    totals_of,
)
from .merge import merge
from .threshold import PATIENCE, clear_bins, count_sample, find_edge

STATE_WORK, TICK_WORK = 40, 300  # beside 1 for each child that is looked at
LEAST_TABLE_WORDS = 4


@routine
def begin_pass(beam: Beam) -> None:
    """Make the prefix the only state. It is one lane's work. The workspace is new, or a pass has ended in it."""
    n, depth, prefix = beam.block[Field.N], setting(beam, Part.FIRST_DEPTH), array(beam, Part.PREFIX)
    costs, links = longs(beam.block, beam.block[Field.COSTS]), part(beam.block, Field.LINKS)
    highest, cost = word(0), long(0)
    for place in word_range(1, depth, 1):
        highest = most(highest, prefix[place])
        cost += costs[prefix[place - 1] * beam.block[Field.ROWS] + prefix[place]]
    window = (highest >> 6) + 1
    layer = shaped(beam, depth, 0, window, row_words_for(window, n))
    header, ready, count = longs(layer.rows, 0), ready_in(layer, layer.rows), word(0)
    for k in word_range(0, window + 2 + Row.SET, 1):
        header[k] = -word(k == Row.SET)
    for place in word_range(0, depth, 1):
        header[(prefix[place] >> 6) + 1 + Row.SET] |= bit_in(prefix[place] >> 6, prefix[place])
    for node in word_range(1, n, 1):
        first, stop = predecessors_of(beam, node)
        is_ready = (1 - is_done(layer, layer.rows, node)) & ((node < n - 1) | (count == 0))
        for link in word_range(first, stop, 1):
            is_ready &= is_done(layer, layer.rows, links[link])
        ready[count] = node
        count += is_ready

    root = layer.states
    longs(root, State.COST)[0], longs(root, State.RECENT)[0] = cost, prefix[depth - 1]
    root[State.ENTRY], root[State.NEXT], root[State.CHOICES] = NONE, NONE, count
    array(beam, Part.SAMPLE)[0] = 0
    control = totals_of(beam)
    for k in word_range(0, CONTROL_LONGS, 1):
        control[k] = 0
    shape, tick = shape_at(beam, depth), tick_at(beam, 0)
    control[Total.DROPPED] = tick[Tick.DROPPED] = ALL_RANKS
    shape[Shape.STATES] = shape[Shape.SAMPLED] = 1
    shape[Shape.WINDOW], shape[Shape.ROW_WORDS] = window, layer.row_words
    tick[Tick.DEPTH], tick[Tick.ROOM] = depth, setting(beam, Part.MOST_STATES)
    tick[Tick.CENTRE] = tick[Tick.LAST_EDGE] = MIDDLE_RANK
    tick[Tick.LEAST_RANK], tick[Tick.TABLE_WORDS] = ALL_RANKS, LEAST_TABLE_WORDS


@routine
def sample_phase(beam: Beam, tick: View, share: Share) -> None:
    count_sample(beam, tick, share)
    if collects(beam, tick):
        mark(beam, word(tick[Tick.DEPTH]), share)


@routine
def extend_phase(beam: Beam, tick: View, share: Share, scratch: View) -> None:
    depth, table = word(tick[Tick.DEPTH]), array(beam, Part.TABLE)
    start, stop = stretch_of(share, word(tick[Tick.TABLE_WORDS]))
    for slot in lanes(start, stop):
        table[slot] = 0
    if collects(beam, tick):
        sweep(beam, tick, share)
    start, stop = stretch_of(share, word(shape_at(beam, depth)[Shape.STATES]))
    if start < stop:
        edge = find_edge(beam, tick)
        if is_first(share):
            tick[Tick.EDGE], tick[Tick.IS_ROUGH] = edge.rank, edge.is_rough
            shape_at(beam, depth + 1)[Shape.SAMPLED] = 0
            shape_at(beam, depth + 1)[Shape.IS_FIRST_FULL] = 1
        if not edge.is_rough:
            extend(beam, tick, edge.rank, share, scratch)


@routine
def merge_phase(beam: Beam, tick: View, share: Share) -> None:
    depth, count = word(tick[Tick.DEPTH]), word(least(tick[Tick.CHILDREN], 1 << 30))
    parents, shape = layer_at(beam, depth), shape_at(beam, depth + 1)
    low = parents.low + word(shape_at(beam, depth)[Shape.IS_FIRST_FULL])
    window = most(parents.low + parents.window, (-word(tick[Tick.HIGHEST_NODE]) >> 6) + 1) - low
    layer = shaped(beam, depth + 1, low, window, row_words_for(window, -word(tick[Tick.LONGEST_LIST])))
    free = word(tick[Tick.SWEPT_RECORDS] if collects(beam, tick) else tick[Tick.FREE_RECORDS])
    used = word(tick[Tick.USED_RECORDS])
    room = least(setting(beam, Part.MOST_STATES), setting(beam, Part.ROW_WORDS) // layer.row_words)
    if is_checkpoint(depth + 1):
        room = least(room, free + setting(beam, Part.MOST_RECORDS) - used)
    goes_on = (0 < count) & (count <= room)
    table_words = word(2) << bit_length(long(count + (count >> 2)))

    clear_bins(beam, tick, share)
    if goes_on:
        if is_checkpoint(depth + 1):
            write_records(beam, layer.states, count, free, used, share)
            free, used = most(free - count, 0), used + most(count - free, 0)
        merge(beam, parents, layer, shape, count, table_words, share)
    if is_first(share):
        following = next_tick(beam, tick)
        following[Tick.FREE_RECORDS], following[Tick.USED_RECORDS] = free, used
        following[Tick.ROOM], following[Tick.TABLE_WORDS] = room, table_words if goes_on else word(0)
        if goes_on:
            shape[Shape.STATES], shape[Shape.ROW_WORDS] = count, layer.row_words
            shape[Shape.LOW], shape[Shape.WINDOW] = low, window
            descend(beam, tick, following, count, layer.row_words)
        else:
            retry_or_end(tick, following, count)


@routine
def next_tick(beam: Beam, tick: View) -> View:
    """The same as this one, with its phases still to come."""
    following = tick_at(beam, tick[Tick.NUMBER] + 1)
    for k in word_range(0, Tick.END, 1):
        following[k] = tick[k] if k < Tick.LEAST_RANK else long(0)
    following[Tick.NUMBER] = tick[Tick.NUMBER] + 1
    following[Tick.DROPPED] = totals_of(beam)[Total.DROPPED]
    following[Tick.LEAST_RANK] = ALL_RANKS
    return following


@routine
def descend(beam: Beam, tick: View, following: View, count: int, row_words: int) -> None:
    """The edge is expected to move as it did last time."""
    totals, edge = totals_of(beam), tick[Tick.EDGE]
    if edge == ALL_RANKS:
        edge = tick[Tick.CENTRE] if tick[Tick.LEAST_RANK] == ALL_RANKS else tick[Tick.LEAST_RANK]
    following[Tick.CENTRE] = least(most(2 * edge - tick[Tick.LAST_EDGE], 0), ALL_RANKS)
    following[Tick.LAST_EDGE] = edge
    following[Tick.RETRIES] = following[Tick.OVERFLOWS] = 0
    following[Tick.DEPTH] += 1
    if following[Tick.DEPTH] == beam.block[Field.N]:
        following[Tick.OUTCOME] = Outcome.FOUND
    totals[Total.WORK] += long(count) * STATE_WORK + TICK_WORK
    totals[Total.STATES] += count
    totals[Total.LONGEST_ROW] = most(totals[Total.LONGEST_ROW], row_words)


@routine
def retry_or_end(tick: View, following: View, count: int) -> None:
    following[Tick.RETRIES] += 1
    following[Tick.OVERFLOWS] += count > 0
    if tick[Tick.EDGE] != ALL_RANKS:
        following[Tick.CENTRE] = tick[Tick.EDGE]
    if (count == 0) & (tick[Tick.IS_ROUGH] == 0):
        following[Tick.OUTCOME] = Outcome.EMPTY
    elif tick[Tick.RETRIES] > 2 * PATIENCE:
        following[Tick.OUTCOME] = Outcome.FULL


@routine
def play_phase(beam: Beam, number: int, phase: int, share: Share, scratch: View) -> None:
    """Once the pass has an outcome, this does nothing."""
    tick = tick_at(beam, number)
    if (tick[Tick.NUMBER] == number) & (tick[Tick.OUTCOME] == Outcome.RUNNING):
        if phase == Phase.SAMPLE:
            sample_phase(beam, tick, share)
        elif phase == Phase.EXTEND:
            extend_phase(beam, tick, share, scratch)
        else:
            merge_phase(beam, tick, share)


@routine
def latest_tick(beam: Beam) -> View:
    return tick_at(beam, word(tick_at(beam, 1)[Tick.NUMBER] > tick_at(beam, 0)[Tick.NUMBER]))


@routine
def summarise(beam: Beam, summary: View) -> None:
    """It is one lane's work."""
    tick, totals = latest_tick(beam), totals_of(beam)
    depth, counts, own = word(tick[Tick.DEPTH]), longs(summary, 0), longs(summary, 2 * Summary.END)
    counts[Summary.ITERATION], counts[Summary.BEST_COST] = tick[Tick.NUMBER], cost_of(states_at(beam, depth))
    for k in word_range(0, Total.END, 1):
        own[k] = totals[k]
    own[Total.OUTCOME], own[Total.DEPTH] = tick[Tick.OUTCOME], depth
    if (tick[Tick.OUTCOME] == Outcome.FOUND) | (beam.command[BeamCommand.WANTS_PREFIX] != 0):
        trace(beam, depth, words(summary, 2 * Summary.END + 2 * Total.END))


@routine
def whole_pass(beam: Beam, cutoff: int, scratch: View, nodes: View) -> bool:
    """A pass without prices by one CPU thread, which may reuse its workspace. Returns whether it found an order."""
    settings, n = longs(beam.workspace, 0), beam.block[Field.N]
    settings[Part.SCALE_UP], settings[Part.SCALE_DOWN] = shifts_for(cutoff // n, cutoff)
    beam.command[BeamCommand.CUTOFF] = cutoff
    begin_pass(beam)
    number = word(0)
    while tick_at(beam, number)[Tick.OUTCOME] == Outcome.RUNNING:
        for phase in word_range(0, Phase.END, 1):
            play_phase(beam, number, phase, alone(), scratch)
        number += 1
    is_found = tick_at(beam, number)[Tick.OUTCOME] == Outcome.FOUND
    if is_found:
        trace(beam, n, nodes)
    return is_found
