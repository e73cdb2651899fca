"""Labels for jobs that are inserted into an arc, as in an order-maintenance list.

The new labels lie evenly between those of the arc's ends. If they do not fit, the labels around the arc are spread.
"""

from ..._jit.integers import least, routine, word, word_range
from .journal import has_space, label_of, record, set_field
from .layout import AnnealingField, Record
from .memory import AnnealingAnt, AntState, add_work

WANTED_GAP = 64  # Spreading aims for this difference between neighbouring labels.
SPARE_ENTRIES = 8  # The journal entries that a move may need besides those of the jobs that it relabels.


@routine
def labels_around(ant: AnnealingAnt, tail: int, head: int, count: int) -> tuple[int, int]:
    """Return the labels of an arc's tail and head, between which there is then space for `count` more."""
    low = label_of(ant, tail)
    high = label_of(ant, head)
    if high - low <= count:
        _spread_labels(ant, tail, head, count)
        low = label_of(ant, tail)
        high = label_of(ant, head)
    return low, high


@routine
def _spread_labels(ant: AnnealingAnt, tail: int, head: int, count: int) -> None:
    """Spread the labels around an arc so that `count` more fit into it. If the journal is too full, the step fails."""
    low = tail
    high = head
    between = word(0)  # The jobs strictly between `low` and `high`, which get new labels.
    gap = least(WANTED_GAP, ant.block[AnnealingField.LABEL_SPACING] >> 2)
    while label_of(ant, high) - label_of(ant, low) < (between + count + 1) * gap:
        if low != 0:
            low = record(ant, low)[Record.PREVIOUS]
            between += 1
        if high != ant.n - 1:
            high = record(ant, high)[Record.NEXT]
            between += 1
    add_work(ant, between)
    if not has_space(ant, between + count + SPARE_ENTRIES):
        ant.state[AntState.FAILED] = 1
        return
    label = label_of(ant, low)
    gap = (label_of(ant, high) - label) // (between + count + 1)
    job = low
    for _ in word_range(0, between, 1):
        label += gap * (count + 1) if job == tail else gap
        job = record(ant, job)[Record.NEXT]
        set_field(ant, job, Record.LABEL, label)
