"""Labels for jobs that go into an arc. They lie between those of the arc's ends, which are spread if need be."""

from ..._jit.integers import least, routine, word, word_range
from .journal import has_room, put_field, record
from .layout import GuidedField, Record
from .memory import Ant, State

ROOMY = 64  # the gap between labels that making room aims for


@routine
def label_of(ant: Ant, job: int) -> int:
    return record(ant, job)[Record.LABEL]


@routine
def make_room(ant: Ant, tail: int, head: int, count: int) -> None:
    """Spread the labels around an arc until `count` more fit into it. Without room in the journal, the step fails."""
    low = tail
    high = head
    around = word(0)
    gap = least(ROOMY, ant.block[GuidedField.SPACING] >> 2)
    while label_of(ant, high) - label_of(ant, low) < (around + count + 1) * gap:
        if low != 0:
            low, around = record(ant, low)[Record.PREVIOUS], around + 1
        if high != ant.n - 1:
            high, around = record(ant, high)[Record.NEXT], around + 1
    ant.state[State.WORK] += around
    if not has_room(ant, around + count + 8):
        ant.state[State.FAILED] = 1
        return
    label = label_of(ant, low)
    gap = (label_of(ant, high) - label) // (around + count + 1)
    for _ in word_range(0, around, 1):
        label += gap * (count + 1) if low == tail else gap
        low = record(ant, low)[Record.NEXT]
        put_field(ant, low, Record.LABEL, label)


@routine
def gap_for(ant: Ant, tail: int, head: int, count: int) -> tuple[int, int]:
    """The label of an arc's tail, and the distance between the labels of `count` jobs that go into the arc."""
    low, high = label_of(ant, tail), label_of(ant, head)
    if high - low <= count:
        make_room(ant, tail, head, count)
        low, high = label_of(ant, tail), label_of(ant, head)
    return low, (high - low) // (count + 1)
