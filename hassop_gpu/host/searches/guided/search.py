"""The default search's colonies: their block, and the host's part of a round."""

from collections.abc import Generator
from functools import lru_cache

import numpy as np

from ....arrays import Array
from ....kernels.guided.costs import PORT_WORDS
from ....kernels.guided.memory import NEIGHBOURS, Work
from ....kernels.guided.orders import cost_of, found_colonies
from ....kernels.integers import signed
from ....kernels.layout import Field, Program
from ....kernels.views import view_of
from ....model.instance import Instance
from ....model.rules import Rules
from ...backends.blocks import Block, Dimensions, Layout, guided_layout
from ...backends.rounds import Newcomer, Round
from ...construct.insertion import to_be_built
from ...construct.ties import Remains, Ties
from ...prepare.arcs import Terrain
from ...prepare.graph import Graph
from ...prepare.matrices import Potentials, fill_from_matrix, is_symmetric, quick_potentials
from ...prepare.points import FamilyPlaces, Places
from ...prepare.ports import fill_from_points
from ...runtime.compiler import compiled
from ...runtime.pacing import MOST_ITERATIONS, Plan
from ..annealed import AnnealedSearch
from ..annealing import COLD, Annealing
from ..trials import Recipe, Trials
from . import parameters

WORK_PER_ROUND = 1 << 18  # in a repeatable run
CROWD_ROUND = 32  # its iterations, at least, with a crowd of ants
TRIAL_WORK, CROWD_TRIAL_WORK = 1200, 12_000  # of each colony, for each node
TRIALS = Recipe(new_until=0.15, trials_until=0.7, least_share=0.1, most_share=0.4)
TRIAL_HEAT = 0.25  # of the first heat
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


class GuidedSearch(AnnealedSearch):
    def __init__(self, block: Block, graph: Graph, route: Array, is_open_ended: bool, ties: Ties | None) -> None:
        """All colonies begin with `route`, unless they are a crowd's and there are `ties`: then only the first does."""
        layout, turn = block.layout, int(block.words[Field.TURN_WORK])
        is_crowd, work = layout.ants >= parameters.CROWD, layout.ants * turn // layout.colonies
        is_geometric = bool(block.words[Field.FLIPS] or layout.program & Program.POINTS)
        ground = parameters.ground_of(graph.n, len(graph.links) // 2, is_geometric)
        hot, trials = parameters.first_heat(layout.n, layout.ants, ground), None
        if ties and not is_open_ended:
            iterations = (CROWD_TRIAL_WORK if is_crowd else TRIAL_WORK) * layout.n / work
            trials = Trials(ties, TRIALS, iterations, TRIAL_HEAT * hot, COLD)
        super().__init__(block, graph, route, Annealing(hot, layout.n, work, is_open_ended), trials)
        self.turn_work, self.most_solutions = turn, layout.ants * (turn // Work.STEP + 1)
        self.counted_round = WORK_PER_ROUND // (layout.ants * turn)
        if is_crowd:
            self.counted_round = max(self.counted_round, CROWD_ROUND, layout.n // JOBS_PER_ITERATION)
        self.counted_round = min(self.counted_round, MOST_ITERATIONS)
        self._reported = self._fetched = _found_colonies(block.words, self._places(route))
        self._is_crowd, self._ties = is_crowd, ties

    def next_round(self, plan: Plan, wants_order: bool) -> Round:
        if self._planned == 0 and self._ties and self._is_crowd and self._variety > 1:
            self._newcomer = self._built(self._remains(self._ties, np.append(0, np.ones(self._variety - 1))))
        return super().next_round(plan, wants_order)

    def adopt(self, route: Array) -> None:
        places = self._places(route)
        self._best, self._newcomer = route, Newcomer(places, _cost_of(self.block.words, places))

    @property
    def _variety(self) -> int:
        return self.block.layout.colonies if self._is_crowd else super()._variety

    def _built(self, orders: list[Remains]) -> Newcomer:
        return to_be_built(orders, self.block.layout.team)


@compiled
def _found_colonies(block: Array, places: Array) -> int:
    return signed(found_colonies(view_of(block), view_of(places)))


@compiled
def _cost_of(block: Array, places: Array) -> int:
    return signed(cost_of(view_of(block), view_of(places)))
