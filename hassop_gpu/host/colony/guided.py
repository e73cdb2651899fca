"""The default search's colonies: their set-up, and the host's part of each round, which is the best-ant update."""

import math
from collections.abc import Generator

import numpy as np

from ...arrays import Array
from ...kernels import cpu_entry
from ...kernels.guided.memory import NEIGHBOURS, UNCLAIMED, Record, Tally, Work
from ...kernels.layout import Field, Mail
from ...model.instance import Instance
from ..backends.nests import GuidedNest
from ..compiler import compiled
from ..prepare.coarse import Potentials, fill_from_matrix, is_symmetric, quick_potentials
from ..prepare.graph import Graph
from ..prepare.places import Places
from ..prepare.ports import fill_from_points
from ..prepare.terrain import Terrain
from . import parameters
from .annealing import Annealing

WORK_PER_ROUND = 1 << 18  # in a repeatable run
_write_order, _read_order = compiled(cpu_entry.write_order), compiled(cpu_entry.read_order)
_space_labels = compiled(cpu_entry.space_labels)


def build_nest(
    instance: Instance, graph: Graph, places: Places | None, potentials: Potentials | None, ants: int, seed: int
) -> Generator[None, None, GuidedNest]:
    """From `places` that have their neighbours, or else from the matrix, with the given or quick potentials."""
    n = graph.n
    colonies = parameters.colonies(n, ants)
    nest = GuidedNest(graph, ants, seed, colonies, parameters.journal_entries(n, ants), places is not None)
    neighbours = nest[Field.NEIGHBOURS].reshape(n, 2, NEIGHBOURS, 2)
    terrain = Terrain(nest.block, nest[Field.COSTS], neighbours, nest[Field.SCALES], nest[Field.MIRRORS])
    if places:
        fill_from_points(terrain, graph, places, instance.extra_tolls)
    else:
        symmetric = is_symmetric(instance, graph)
        if symmetric or potentials is None:
            potentials = yield from quick_potentials(instance, graph, symmetric or graph.has_ways)
        yield from fill_from_matrix(terrain, graph, instance, potentials, symmetric)
    fields, values = parameters.settings(n, ants, nest.is_geometric)
    nest.block[fields] = values
    return nest


class GuidedSearch:
    def __init__(self, nest: GuidedNest, graph: Graph, route: Array, open_ended: bool) -> None:
        self.nest, self._graph = nest, graph
        work = nest.ants * int(nest.block[Field.TURN_WORK])
        self.most_solutions = work // Work.STEP + nest.ants
        self.counted_round = max(WORK_PER_ROUND // work, 32 * (nest.ants >= parameters.CROWD))
        self._write(0, route)
        nest.orders[1:], nest.tallies[1:] = nest.orders[0], nest.tallies[0]
        nest.tallies[:, Tally.BEST_COST] = UNCLAIMED
        self._best = int(nest.tallies[0, Tally.COST])
        self._annealing = Annealing(nest, open_ended)

    @property
    def solutions(self) -> int:
        return sum(self.nest.tallies[:, Tally.STEPS].tolist())

    def begin_round(self, iterations: int, progress: tuple[float, float]) -> None:
        nest, now = self.nest, self.nest.iteration
        if nest.colonies > 1:
            self._select()
        _space_labels(nest.block, nest.mailbox)
        hot, cool = self._annealing.temperatures(iterations, progress, self.solutions)
        nest.mail[: Mail.COOLING + 1] = now + iterations, now, hot, (hot - cool) // max(iterations, 1)

    def news(self) -> tuple[Array, int] | None:
        """The cheapest order that any colony has had."""
        nest = self.nest
        costs = nest.tallies[:, Tally.COST : Tally.BEST_COST + 1]
        colony, is_copy = divmod(int(costs.argmin()), 2)
        if costs[colony, is_copy] >= self._best:
            return None
        self._best = int(costs[colony, is_copy])
        nodes, slots = np.empty((2, nest.n), np.int32)
        if is_copy:
            _read_order(nest.bests[colony], 2, 1, nodes, slots)
        else:
            _read_order(nest.orders[colony], int(Record.END), int(Record.WAY), nodes, slots)
        return self._graph.route(slots), int(nest.tallies[colony, Tally.BEST_ITERATION if is_copy else Tally.ITERATION])

    def adopt(self, route: Array) -> None:
        """In place of the costliest colony's order."""
        self._write(int(self.nest.tallies[:, Tally.COST].argmax()), route)

    def request_harvest(self) -> bool:
        return False

    def _select(self) -> None:
        """Rank the colonies. In a crowd, the costliest few go on from the cheapest ones' orders."""
        nest, costs = self.nest, self.nest.tallies[:, Tally.COST]
        ranked = np.argsort(costs, kind="stable")
        selects = nest.ants >= parameters.CROWD and nest.colonies > 2
        for k in range(math.ceil(nest.colonies * parameters.REPLACED) * selects):
            nest.orders[ranked[-1 - k]], costs[ranked[-1 - k]] = nest.orders[ranked[k]], costs[ranked[k]]
        nest.tallies[np.argsort(costs, kind="stable"), Tally.RANK] = np.arange(nest.colonies)

    def _write(self, colony: int, route: Array) -> None:
        slots = self._graph.slots(route)
        nodes = self._graph.owners[slots]
        _write_order(self.nest.block, self.nest.mailbox, colony, nodes.astype(np.int32), slots.astype(np.int32))
