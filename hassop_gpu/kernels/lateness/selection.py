"""Between rounds, some ants take better rivals' orders. A summary ends a round."""

from ..._jit.integers import least, long, routine, word, word_range
from ..._jit.views import View, longs
from ..._jit.warp import lane, lanes, long_minimum, long_total, minimum
from ..layout import NO_COST, Command, Field, Share, Summary, successors_in
from ..random import ant_key, draw_below, happens
from .layout import NO_GRADE, LatenessCommand, LatenessField, Origin, Tally
from .memory import Array, ant_in, array, tally_of


@routine
def begin_round(block: View, command: View, share: Share) -> None:
    for number in word_range(share.number, block[Field.ANTS], share.warps):
        select(block, command, number)


@routine
def select(block: View, command: View, number: int) -> None:
    """Only an ant's working order changes, and others read only its kept one."""
    ant, tally, ants = ant_in(block, number, False), tally_of(block, number), block[Field.ANTS]
    key = ant_key(block[Field.SEED], command[Command.FIRST_ITERATION], -1 - number)
    rival, grade = ants, long(NO_GRADE)
    for k in lanes(0, block[LatenessField.RIVALS] * word(happens(key, -1, command[LatenessCommand.REPLACED]))):
        other = draw_below(key, k, ants)
        own = tally_of(block, other)[Tally.KEPT_GRADE]
        rival, grade = (other, own) if own < grade + (other < rival) else (rival, grade)
    best = long_minimum(grade)
    rival = minimum(rival if grade == best else ants)
    if best < tally[Tally.KEPT_GRADE]:
        for place in lanes(0, ant.n):
            array(ant, Array.JOBS)[place] = array(ant_in(block, rival, False), Array.KEPT)[place]
        if lane() == 0:
            tally[Tally.ORIGIN], tally[Tally.NEW_USUAL_LOSS] = Origin.RIVAL, tally_of(block, rival)[Tally.USUAL_LOSS]


@routine
def summarise(block: View, command: View, summary: View) -> None:
    """One warp's work. Its best cost is a grade."""
    best, lowest, iteration, steps = word(0), long(NO_GRADE), long(NO_GRADE), long(0)
    for number in lanes(0, block[Field.ANTS]):
        tally = tally_of(block, number)
        best, lowest = (number, tally[Tally.BEST_GRADE]) if tally[Tally.BEST_GRADE] < lowest else (best, lowest)
        iteration, steps = least(iteration, tally[Tally.ITERATION]), steps + tally[Tally.STEPS]
    grade, iteration, steps = long_minimum(lowest), long_minimum(iteration), long_total(steps)
    best, figures = minimum(best if lowest == grade else block[Field.ANTS]), longs(summary, 0)
    if lane() == 0:
        figures[Summary.ITERATION], figures[Summary.SOLUTIONS] = iteration, steps
        figures[Summary.BEST_COST] = grade if grade < NO_GRADE else long(NO_COST)
        figures[Summary.BEST_ITERATION] = least(tally_of(block, best)[Tally.BEST_ITERATION], iteration)
    jobs, last = array(ant_in(block, best, False), Array.BEST), block[Field.N] - 1
    for place in lanes(0, last + 1 if (command[Command.WANTS_ORDER] != 0) & (grade < NO_GRADE) else word(0)):
        successors_in(summary)[2 * jobs[place]] = jobs[least(place + 1, last)]
        successors_in(summary)[2 * jobs[place] + 1] = jobs[place]
