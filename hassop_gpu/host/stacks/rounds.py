"""The loop of one piece. It is paced and cooled as a single run is, but all of its problems keep step."""

from dataclasses import replace

from ...kernels.layout import Field
from ...options import Options
from ..runtime import interrupts
from ..runtime.clock import Clock
from ..runtime.limits import NEVER, Limits
from ..runtime.pacing import Pace
from ..searches.annealing import Annealing
from ..searches.guided import parameters
from .design import Design
from .engines import Engine, LoneRound

COUNTED_ROUND = 64  # iterations, at most, for up to so many ants; fewer for more
PACING_ANTS = 32


def search(engine: Engine, design: Design, options: Options) -> None:
    """`options` have the time limit of the whole piece, and the counted limits of each problem."""
    ants, work = design.layout.ants, int(design.layout.header[Field.TURN_WORK])
    steps = NEVER if options.max_solutions is None else -(-options.max_solutions // ants)
    patience = options.no_improvement or NEVER
    # Ants stop by their own quotas. The cooling cannot wait to see when, as pieces must not differ.
    expected = None if steps == NEVER else steps * parameters.STEP // work + 1
    limits = Limits(replace(options, max_solutions=None, no_improvement=None), Clock(), options.repeatable, expected)
    pace, counted = Pace(limits, 0), max(min(COUNTED_ROUND, COUNTED_ROUND * PACING_ANTS // ants), 1)
    annealing = Annealing(parameters.LONE_HEAT, design.layout.n, work, limits.open_ended)
    under_way = range(0)
    while not (interrupts.requested() or limits.met(NEVER, counted=True)):
        plan = pace.plan(len(under_way), counted, 1, 1)
        if plan:
            heat, cooling = annealing.schedule(plan.iterations, plan.progress)
            engine.submit(LoneRound(plan.iterations.start, heat, cooling, plan.iterations.stop, steps, patience))
        if under_way:
            pace.note(len(under_way), engine.collect())
            limits.counts.iterations = under_way.stop
            if min(steps, patience) < NEVER and not engine.is_active():
                break
        under_way = plan.iterations if plan else range(0)
