"""The *trail*, from which a state's order is read back.

A state knows its last four nodes. At every fourth depth, a *checkpoint*, it gets a record of those and of its entry
before. When few records are free, those that no state descends from are collected, by marking and sweeping.
"""

from enum import IntEnum

from ..._jit.integers import count_bits, routine, word, word_range
from ..._jit.views import View, add_to, longs, lower_to, put_quad, words
from ..._jit.warp import ballot, chunks, lane, lanes, shuffle, total, votes_below
from ..layout import Share, stretch_of
from .layout import NODE_BITS, NODE_MASK, NONE, RECORD_WORDS, Part, Shape, State, Tick
from .memory import Beam, array, recent_of, setting, shape_at, state_in, states_at

NODES_EACH = 4
OLD_AGE = 128  # records. All states have nearly the same ones so far back, so those are kept and not walked again.
FOR_GOOD = -(1 << 30)


class Record(IntEnum):
    RECENT = 0
    BEFORE = 2
    MARK = 3  # the depth at which it was last found alive, negated; or FOR_GOOD


@routine
def record_in(trail: View, entry: int) -> View:
    return words(trail, entry * RECORD_WORDS)


@routine
def is_checkpoint(depth: int) -> bool:
    return depth & (NODES_EACH - 1) == 0


@routine
def collects(beam: Beam, tick: View) -> bool:
    depth = word(tick[Tick.DEPTH])
    is_short = tick[Tick.FREE_RECORDS] < 2 * shape_at(beam, depth)[Shape.STATES]
    return is_checkpoint(depth + 1) & (is_short | (tick[Tick.RETRIES] > 0))


@routine
def mark(beam: Beam, depth: int, share: Share) -> None:
    """Whoever marks a record first goes on to the one before."""
    trail, states = array(beam, Part.TRAIL), states_at(beam, depth)
    start, stop = stretch_of(share, word(shape_at(beam, depth)[Shape.STATES]))
    for number in lanes(start, stop):
        entry, age = state_in(states, number)[State.ENTRY], word(0)
        while entry != NONE:
            record, stamp = record_in(trail, entry), -depth if age < OLD_AGE else word(FOR_GOOD)
            entry = record[Record.BEFORE] if lower_to(record, Record.MARK, stamp) > stamp else word(NONE)
            age += 1


@routine
def sweep(beam: Beam, tick: View, share: Share) -> None:
    """List the free records anew."""
    trail, free, stamp = array(beam, Part.TRAIL), array(beam, Part.FREE_RECORDS), -word(tick[Tick.DEPTH])
    start, stop = stretch_of(share, word(tick[Tick.USED_RECORDS]))
    count = at = word(0)
    for entry in lanes(start, stop):
        count += record_in(trail, entry)[Record.MARK] > stamp
    count = total(count)
    if (lane() == 0) & (count > 0):
        at = word(add_to(tick, Tick.SWEPT_RECORDS, count))
    at = shuffle(at, 0)
    for chunk in chunks(start, stop):
        is_free = chunk + lane() < stop and record_in(trail, chunk + lane())[Record.MARK] > stamp
        votes = ballot(is_free)
        if is_free:
            free[at + votes_below(votes)] = chunk + lane()
        at += count_bits(votes)


@routine
def write_records(beam: Beam, states: View, count: int, free_records: int, used_records: int, share: Share) -> None:
    """Give each new state one: from the end of the free ones, and then those that have never been used."""
    trail, free = array(beam, Part.TRAIL), array(beam, Part.FREE_RECORDS)
    start, stop = stretch_of(share, count)
    for number in lanes(start, stop):
        state = state_in(states, number)
        entry = free[free_records - 1 - number] if number < free_records else used_records + number - free_records
        recent = recent_of(state)
        put_quad(record_in(trail, entry), (word(recent), word(recent >> 32), state[State.ENTRY], word(0)))
        state[State.ENTRY] = entry


@routine
def trace(beam: Beam, depth: int, nodes: View) -> None:
    """Write the nodes of the layer's first state. It is one lane's work."""
    trail, prefix, first_depth = array(beam, Part.TRAIL), array(beam, Part.PREFIX), setting(beam, Part.FIRST_DEPTH)
    state = states_at(beam, depth)
    recent, entry = recent_of(state), state[State.ENTRY]
    for back in word_range(0, depth, 1):
        place = depth - 1 - back
        if is_checkpoint(place + 1) & (place >= first_depth):
            record = record_in(trail, entry)
            recent, entry = longs(record, Record.RECENT)[0], record[Record.BEFORE]
        nodes[place] = word(recent) & NODE_MASK if place >= first_depth else prefix[place]
        recent >>= NODE_BITS
