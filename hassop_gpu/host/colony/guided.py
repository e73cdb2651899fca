"""The default search's colonies: their block, and the host's part of a round."""

from collections.abc import Generator
from functools import lru_cache

import numpy as np

from ...arrays import Array
from ...kernels.guided.costs import PORT_WORDS
from ...kernels.guided.memory import NEIGHBOURS, Work
from ...kernels.guided.orders import cost_of, found_colonies
from ...kernels.integers import signed
from ...kernels.layout import NO_COST, Field, Program
from ...kernels.views import view_of
from ...model.instance import Instance
from ...model.rules import Rules
from ..backends.blocks import Block, Dimensions, Layout, guided_layout
from ..backends.rounds import Newcomer, Report, Round
from ..compiler import compiled
from ..prepare.graph import Graph
from ..prepare.matrices import Potentials, fill_from_matrix, is_symmetric, quick_potentials
from ..prepare.places import FamilyPlaces, Places
from ..prepare.ports import fill_from_points
from ..prepare.terrain import Terrain
from ..prepare.ties import Ties
from . import parameters
from .annealing import Annealing
from .pacing import MOST_ITERATIONS, Plan
from .search import News, Search
from .trials import Start, Trials

WORK_PER_ROUND = 1 << 18  # in a repeatable run
CROWD_ROUND = 32  # its iterations, at least, with a crowd of ants
JOBS_PER_ITERATION = 400  # in the time that the host needs to take in so many, a GPU makes an iteration


@lru_cache(maxsize=64)
def layout_of(size: Dimensions, has_points: bool, is_geometric: bool) -> Layout:
    settings = parameters.settings(size.n, size.ants, parameters.ground_of(size.n, size.links // 2, is_geometric))
    return guided_layout(size, has_points, parameters.journal_entries(size.n, size.ants), settings)


def terrain_of(block: Block) -> Terrain:
    mirrors, has_points = block[Field.MIRRORS], block.layout.program & Program.POINTS
    costs = block[Field.COSTS].reshape(-1, PORT_WORDS if has_points else len(mirrors))
    lists = block[Field.NEIGHBOURS].view(np.int64).reshape(-1, 2, NEIGHBOURS)
    return Terrain(block.words, costs, lists, block[Field.SCALES], mirrors)


def build_block(
    instance: Instance,
    graph: Graph,
    places: Places | None,
    potentials: Potentials | None,
    ants: int,
    seed: int,
    threads: int,
) -> Generator[None, None, Block]:
    """From `places` that have their neighbours, or else from the matrix, with the given or quick potentials."""
    changeovers = places.changes.table.size if isinstance(places, FamilyPlaces) else 0
    size = Dimensions(graph.n, len(graph.leave), len(graph.links), ants, changeovers)
    is_geometric = places is not None or is_symmetric(instance, graph)
    block = Block(layout_of(size, places is not None, is_geometric), seed)
    block[Field.LINK_START][:], block[Field.LINKS][:] = graph.link_start, graph.links
    block[Field.WAYS][:] = graph.first_slots
    terrain = terrain_of(block)
    if places:
        yield from fill_from_points(terrain, graph, places, instance.extra_tolls, threads)
    else:
        if is_geometric or potentials is None:
            potentials = yield from quick_potentials(instance, graph, is_geometric or graph.has_ways, threads)
        yield from fill_from_matrix(terrain, graph, instance, potentials, is_geometric, threads)
    return block


def anchor_hubs(block: Block, given: Rules) -> None:
    """The jobs to which the `given` rules between sets are pinned stay where they are, and all others may move."""
    most = max(given.waiting.max(), np.diff(given.starts).max()) + len(given.sets)
    block.words[Field.MOST_LINKS] = max(most, parameters.FEW_LINKS)


class GuidedSearch(Search):
    can_queue = True

    def __init__(self, block: Block, graph: Graph, route: Array, is_open_ended: bool, ties: Ties | None) -> None:
        """All colonies begin with `route`."""
        super().__init__(block, graph)
        layout, turn = block.layout, int(block.words[Field.TURN_WORK])
        self.turn_work, self.most_solutions = turn, layout.ants * (turn // Work.STEP + 1)
        self.counted_round = WORK_PER_ROUND // (layout.ants * turn)
        if layout.ants >= parameters.CROWD:
            self.counted_round = max(self.counted_round, CROWD_ROUND, layout.n // JOBS_PER_ITERATION)
        self.counted_round = min(self.counted_round, MOST_ITERATIONS)
        is_geometric = bool(block.words[Field.FLIPS] or layout.program & Program.POINTS)
        hot = parameters.first_heat(
            layout.n, layout.ants, parameters.ground_of(graph.n, len(graph.links) // 2, is_geometric)
        )
        self._annealing = Annealing(hot, layout.n, layout.ants * turn // layout.colonies, is_open_ended)
        self._newcomer: Newcomer | None = None
        self._reported = self._fetched = _found_colonies(block.words, self._places(route))
        self._best, self._ties, self._trials = route, ties, None
        if ties and not is_open_ended:
            self._trials = Trials(hot, layout.n, layout.ants * turn // layout.colonies, layout.ants >= parameters.CROWD)
            self._random = np.random.default_rng(block.words[Field.SEED] % np.int64(2**32))

    @property
    def needs_orders(self) -> bool:
        return self._trials is not None

    def read(self, report: Report, takes_order: bool = True) -> News:
        news = super().read(report, takes_order)
        self._best = self._best if news.route is None else news.route
        return news

    def next_round(self, plan: Plan, wants_order: bool) -> Round:
        coming, newcomer = super().next_round(plan, wants_order), self._newcomer
        start = self._trials.start_for(coming.iterations.start, plan.progress[0]) if self._trials else Start.OWN
        if start is not Start.OWN:
            newcomer = self._fresh_orders(start)
        if start is Start.BEST:
            self._trials = None
            self._annealing.begin_at(coming.iterations.start, plan.progress[0])
        if self._trials:
            heat, cooling = self._trials.schedule(coming.iterations)
        else:
            heat, cooling = self._annealing.schedule(coming.iterations, plan.progress)
        self._newcomer = None
        return Round(self.block, coming.iterations, wants_order, heat=heat, cooling=cooling, newcomer=newcomer)

    def adopt(self, route: Array) -> None:
        places = self._places(route)
        self._best, self._newcomer = route, Newcomer(places, _cost_of(self.block.words, places))

    def _fresh_orders(self, start: Start) -> Newcomer:
        assert self._ties is not None
        best, layout = self._places(self._best), self.block.layout
        if start is Start.BEST:
            return Newcomer(best, NO_COST, for_all=1)
        count = min(layout.colonies, max(parameters.SMALL_NODES // layout.n, 2))
        orders = [self._ties.rebuilt(self.block.words, best, self._random, start is Start.NEW) for _ in range(count)]
        return Newcomer(np.concatenate(orders), NO_COST, for_all=count)

    def _places(self, route: Array) -> Array:
        places = np.empty((self.graph.n, 2), np.int32)
        places[:, 1] = slots = self.graph.slots(route)
        places[:, 0] = self.graph.owners[slots] if self.graph.has_ways else slots
        return places.ravel()


@compiled
def _found_colonies(block: Array, places: Array) -> int:
    return signed(found_colonies(view_of(block), view_of(places)))


@compiled
def _cost_of(block: Array, places: Array) -> int:
    return signed(cost_of(view_of(block), view_of(places)))
