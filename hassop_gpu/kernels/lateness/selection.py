"""The start of a round: by tournament selection, some ants adopt the kept order of a better ant."""

from ..._jit.integers import least, long, routine, word, word_range
from ..._jit.views import View
from ..._jit.warp import lane, lanes
from ..independent_ants import NO_ANT, NO_SCORE, best_of_lanes, counters_of
from ..layout import Command, Field, Share
from ..random import ant_key, draw_below, happens
from ..sections import has_sections
from .layout import LatenessArray, LatenessCommand, LatenessCounter, OrderOrigin, ant_in, array


@routine
def begin_round(block: View, command: View, share: Share) -> None:
    """Let each ant enter a tournament by chance.

    Warps need not wait for each other, since they write only current orders, and read only kept ones.
    """
    if has_sections(block) | (command[Command.FIRST_ITERATION] >= command[Command.LAST_ITERATION]):
        return  # In a batch, the launch also reaches blocks whose round has no iterations.
    for number in word_range(share.number, block[Field.ANTS], share.warps):
        key = ant_key(block[Field.SEED], command[Command.FIRST_ITERATION], -1 - number)
        if happens(key, -1, command[LatenessCommand.TOURNAMENT_CHANCE]):
            winner = _tournament_winner(block, command, number, key)
            score = counters_of(block, winner)[LatenessCounter.KEPT_SCORE]
            if score < counters_of(block, number)[LatenessCounter.KEPT_SCORE]:
                _adopt(block, number, winner)


@routine
def _tournament_winner(block: View, command: View, number: int, key: int) -> int:
    """Return the one with the best kept order among some random ants of an ant's island. The lowest wins a tie."""
    island_size = word(command[LatenessCommand.ISLAND_SIZE])
    first = number // island_size * island_size
    winner = word(NO_ANT)
    best_score = long(NO_SCORE)
    for k in lanes(0, word(command[LatenessCommand.TOURNAMENT_SIZE])):
        entrant = first + draw_below(key, k, least(island_size, block[Field.ANTS] - first))
        score = counters_of(block, entrant)[LatenessCounter.KEPT_SCORE]
        if (score < best_score) | ((score == best_score) & (entrant < winner)):
            winner = entrant
            best_score = score
    return best_of_lanes(winner, best_score)


@routine
def _adopt(block: View, number: int, source: int) -> None:
    """Make the kept order of the ant `source` another ant's current one. That ant's next turn does the rest."""
    jobs = array(ant_in(block, number, False), LatenessArray.JOBS)
    adopted = array(ant_in(block, source, False), LatenessArray.KEPT)
    for position in lanes(0, block[Field.N]):
        jobs[position] = adopted[position]
    if lane() == 0:
        counters = counters_of(block, number)
        counters[LatenessCounter.ORIGIN] = OrderOrigin.OTHER_ANT
        counters[LatenessCounter.ADOPTED_MEDIAN] = counters_of(block, source)[LatenessCounter.MEDIAN_WORSENING]
