"""How an ant builds its next order: it follows the one that it keeps, and *deviates* from it a few times.

From some job it goes on to a later one, chosen in proportion to the pheromone. It stays with that one's stretch, and
then returns to the jobs that it has passed over. With runs, it may instead take a run, or a part of one, elsewhere.
"""

from ..._jit.integers import least, lowest_bit, most, routine, word, word_range
from ..._jit.views import View, words
from ..._jit.warp import ballot, chunks, lane, running_total, shuffle, total, width
from ..layout import part
from ..random import draw, draw_below, happens
from ..time_windows.shifts import Shift, no_shift, relocation
from .layout import LatenessField
from .memory import Ant, Array, array, job_at
from .orders import room_for_stretch
from .schedule import family_at

MERGE_CHANCE, SPLIT_CHANCE = 85, 128  # in 256ths; the second of those that are no merge


@routine
def pheromone_cell(block: View, tail: int, head: int) -> View:
    columns = block[LatenessField.PHEROMONE_COLUMNS]
    return words(part(block, LatenessField.PHEROMONE), tail * columns + (head & (columns - 1)))


@routine
def pheromone(ant: Ant, tail: int, head: int) -> int:
    """On the arc between two places."""
    return pheromone_cell(ant.block, job_at(ant, tail), job_at(ant, head))[0]


@routine
def deviation(ant: Ant, key: int) -> Shift:
    """No shift, if the rules leave no room for the one that was drawn."""
    place = 1 + draw_below(key, 0, ant.n - 2)
    if happens(key, 1, ant.block[LatenessField.RUN_CHANCE]):
        return of_a_run(ant, place, key)
    reach = ant.block[LatenessField.DEVIATION_REACH]
    if place >= ant.n - 2:
        return no_shift()
    middle = chosen(ant, place, place, least(place + reach, ant.n - 2), draw(key, 2))
    high = least(room_for_stretch(ant, place, middle)[1], middle + reach)
    return (
        relocation(place, middle, chosen(ant, place, middle, high, draw(key, 3)), False)
        if high > middle
        else no_shift()
    )


@routine
def attraction(ant: Ant, early: int, middle: int, cut: int) -> int:
    """The pheromone on the arcs that a cut gives: as the middle of a 3-exchange, or else as its end."""
    if middle == early:
        return pheromone(ant, early - 1, cut)
    return pheromone(ant, cut - 1, early) + pheromone(ant, middle - 1, cut)


@routine
def chosen(ant: Ant, early: int, middle: int, last: int, key: int) -> int:
    """A cut behind the middle, up to the last, in proportion to its attraction."""
    all_weights = word(0)
    for first in chunks(middle + 1, last + 1):
        all_weights += total(attraction(ant, early, middle, first + lane()) if first + lane() <= last else word(0))
    left = draw_below(key, 0, all_weights)
    for first in chunks(middle + 1, last + 1):
        so_far = running_total(attraction(ant, early, middle, first + lane()) if first + lane() <= last else word(0))
        votes = ballot(so_far > left)
        if votes != 0:
            return first + lowest_bit(votes)
        left -= shuffle(so_far, width() - 1)
    return last


@routine
def of_a_run(ant: Ant, place: int, key: int) -> Shift:
    """A run joins the next of its family, or passes some runs; or only its part beyond the place does that."""
    starts, stops = array(ant, Array.RUN_STARTS), array(ant, Array.RUN_STOPS)
    start, stop, is_forward = starts[place], stops[place], happens(key, 4, 128)
    merges = happens(key, 5, MERGE_CHANCE)
    if not merges and happens(key, 6, SPLIT_CHANCE):
        start, stop = (place, stop) if is_forward else (start, place + 1)
    runs = ant.n if merges else 1 + draw_below(key, 7, ant.block[LatenessField.RUN_REACH])
    low, high = room_for_stretch(ant, start, stop)
    target = stop if is_forward else start
    for _ in word_range(0, runs, 1):
        beyond = target if is_forward else target - 1
        if (beyond < low) | (beyond >= high) or (merges and family_at(ant, beyond) == family_at(ant, place)):
            break
        target = least(stops[beyond], high) if is_forward else most(starts[beyond], low)
    return relocation(start, stop, target, False)
