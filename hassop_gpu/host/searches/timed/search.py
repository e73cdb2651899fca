"""The timed search: its parameters, its block, and the host's part of a round."""

from collections.abc import Generator

import numpy as np

from ....arrays import Array
from ....kernels.layout import NO_COST, Field
from ....kernels.timed.ant import LENIENCE_BITS
from ....kernels.timed.memory import LATE, NO_GRADE, Limit, Tally
from ....model.instance import Instance
from ...backends.blocks import Block, Dimensions, Layout, timed_layout
from ...backends.rounds import Newcomer, Round
from ...construct.insertion import build_on_cpu, to_be_built
from ...construct.ties import Remains, Ties
from ...prepare.graph import Graph
from ...prepare.matrices import Potentials, fill_from_matrix, is_symmetric, quick_potentials
from ...runtime.pacing import Plan
from ..annealed import AnnealedSearch
from ..annealing import WORK_PER_NODE, Annealing, short_schedule
from ..guided.search import terrain_of
from ..trials import Recipe, Trials
from .patches import FEWEST_JOBS, Patch, Patching
from .timetables import fill_timetable

DRAWS = 512  # in an ant's turn
COUNTED_ROUND = 32  # iterations
HOT, COLD = 0.35, 0.015
HOT_WITH_RULES = 1.0  # jobs that are tied together have further to move
DRAWS_PER_NODE = 3000  # in the first cycle of annealing
TRIALS = Recipe(new_until=0.15, trials_until=0.9, least_share=0.05, most_share=0.35)
TRIAL_DRAWS, TRIAL_HOT = 300, 0.14  # the first is for each node
STUCK_DRAWS = 600  # for each node
SETTINGS = {
    Field.TURN_WORK: DRAWS, Field.REPLACED: 64, Field.ADAPTATION: 32, Field.LEAST_LENIENCE: 40,
    Field.PAIRS: 90, Field.RELOCATIONS: 130, Field.EXCHANGES: 160, Field.SWAPS: 180, Field.REVERSALS: 215,
}  # fmt: skip


def layout_of(size: Dimensions) -> Layout:
    own = SETTINGS | {Field.PATIENCE: -(-STUCK_DRAWS * size.n // DRAWS)}
    return timed_layout(size, own if size.links else own | {Field.PAIRS: 0})


def build_block(
    instance: Instance, graph: Graph, potentials: Potentials | None, ants: int, seed: int, threads: int
) -> Generator[None, None, Block]:
    """All ants begin with the order of the nodes' numbers."""
    n, is_geometric = graph.n, is_symmetric(instance, graph)
    block = Block(layout_of(Dimensions(n, n, len(graph.links), ants)), seed)
    block[Field.LINK_START][:], block[Field.LINKS][:], block[Field.ORDERS][:] = graph.link_start, graph.links, range(n)
    tallies = block[Field.TALLIES].view(np.int64).reshape(ants, -1)
    tallies[:, Tally.BEST_GRADE], tallies[:, Tally.LENIENCE] = NO_GRADE, 1 << (LENIENCE_BITS - 2)
    if is_geometric or potentials is None:
        potentials = yield from quick_potentials(instance, graph, is_geometric, threads)
    yield from fill_from_matrix(terrain_of(block), graph, instance, potentials, is_geometric, threads)
    times, limits = (block[field].view(np.int64).reshape(n, -1) for field in (Field.TIMES, Field.LIMITS))
    yield from fill_timetable(terrain_of(block), times, limits, graph, instance)
    return block


class TimedSearch(AnnealedSearch):
    counted_round, turn_work = COUNTED_ROUND, DRAWS

    def __init__(self, block: Block, graph: Graph, route: Array, is_open_ended: bool, ties: Ties | None) -> None:
        hot = HOT_WITH_RULES if 4 * len(graph.links) > graph.n else HOT
        annealing = Annealing(hot, graph.n, DRAWS * WORK_PER_NODE // DRAWS_PER_NODE, False, COLD)
        trials = (
            Trials(ties, TRIALS, TRIAL_DRAWS * graph.n / DRAWS, TRIAL_HOT, COLD) if ties and not is_open_ended else None
        )
        super().__init__(block, graph, route, annealing, trials)
        self.most_solutions = block.layout.ants * DRAWS
        self._patching = Patching(block, self._random)

    @property
    def needs_orders(self) -> bool:
        return super().needs_orders or self._may_patch

    @property
    def longest_round(self) -> int:
        patch = self._patching.patch
        return (len(patch.iterations) + 1) // 2 if patch else super().longest_round

    @property
    def _may_patch(self) -> bool:
        return self.graph.n >= FEWEST_JOBS and self._fetched >= LATE

    def next_round(self, plan: Plan, wants_order: bool) -> Round:
        iteration, last = self.unfinished.stop, self._patching.patch
        is_due = self._may_patch if last is None else iteration >= last.iterations.stop
        if is_due:
            self._patching.advance(iteration, self.graph.slots(self._best))
        if (patch := self._patching.patch) is None:
            if last:
                self._annealing.begin_at(iteration, plan.progress[0])
            coming = super().next_round(plan, wants_order)._replace(focus=range(self.graph.n))
        else:
            coming = self._round_of(patch, plan, wants_order)
        return coming._replace(is_from_best=patch is not last)

    def _round_of(self, patch: Patch, plan: Plan, wants_order: bool) -> Round:
        iterations = self._take_iterations(plan)
        heat, cooling = short_schedule(patch.hot, patch.cold, patch.iterations.start, len(patch.iterations), iterations)
        return Round(
            self.block, iterations, wants_order,
            heat=heat, cooling=cooling, focus=patch.places, least_lenience=patch.least_lenience,
        )  # fmt: skip

    def _built(self, orders: list[Remains]) -> Newcomer:
        """By the host, within the jobs' windows."""
        plots, times = [to_be_built([order], team=1) for order in orders], self._times(self._best)
        for plot in plots:
            build_on_cpu(self.block.words, plot, 1, times.copy())
        return Newcomer(np.concatenate([plot.places[: 2 * self.graph.n] for plot in plots]), NO_COST, len(plots))

    def _times(self, route: Array) -> Array:
        """Each node's earliest, present and latest start."""
        n, nodes = self.graph.n, self.graph.slots(route)
        times, limits = (self.block[field].view(np.int64).reshape(n, -1) for field in (Field.TIMES, Field.LIMITS))
        found = limits[:, [Limit.EARLIEST, Limit.EARLIEST, Limit.LATEST]]
        busy = np.append(0, np.cumsum(times[nodes[:-1], nodes[1:]]))
        found[nodes, 1] = busy + np.maximum.accumulate(found[nodes, 0] - busy)
        return np.ascontiguousarray(found)
