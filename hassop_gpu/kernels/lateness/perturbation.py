"""How an ant builds its next order: it follows the one that it keeps, and *deviates* from it a few times.

From some job it goes on to a later one, chosen at random. It stays with that one's stretch, and
then returns to the jobs that it has passed over. With runs, it may instead take a run, or a part of one, elsewhere.
"""

from ..._jit.integers import least, most, routine, word_range
from ..random import draw_below, happens
from ..segment_swaps import Shift, no_shift, relocation
from .layout import LatenessField
from .memory import Ant, Array, array
from .orders import room_for_stretch
from .schedule import family_at

MERGE_CHANCE, SPLIT_CHANCE = 85, 128  # in 256ths; the second of those that are no merge


@routine
def deviation(ant: Ant, key: int) -> Shift:
    """No shift, if the rules leave no room for the one that was drawn."""
    place = 1 + draw_below(key, 0, ant.n - 2)
    if happens(key, 1, ant.block[LatenessField.RUN_CHANCE]):
        return of_a_run(ant, place, key)
    reach = ant.block[LatenessField.DEVIATION_REACH]
    if place >= ant.n - 2:
        return no_shift()
    middle = place + 1 + draw_below(key, 2, least(reach, ant.n - 2 - place))
    high = least(room_for_stretch(ant, place, middle)[1], middle + reach)
    if high <= middle:
        return no_shift()
    return relocation(place, middle, middle + 1 + draw_below(key, 3, high - middle), False)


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
