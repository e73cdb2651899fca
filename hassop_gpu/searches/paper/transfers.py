"""The rounds that convert a colony's orders and pheromone for the user, with the tables that they need."""

from functools import cached_property

import numpy as np

from ...arrays import Array, row_blocks
from ...backends.blocks import Workspace, place_arrays
from ...backends.rounds import Round
from ...kernels.paper.layout import PaperCommand
from ...kernels.paper.transfer import OrderTables, Transfer
from ...model.arc_weights import JobsOfNodes
from ...model.instance import Instance
from ...prepare.graph import DUMMY
from ..search import Search
from .weights import ArcCells

MOST_PRICED_NODES = 4096  # With more, a table of the user's costs would take over 134 MB, so the host prices orders.


class Transfers:
    """Plans the transfers of one search. Each table is made when it is first needed."""

    def __init__(self, search: Search, instance: Instance, jobs: JobsOfNodes) -> None:
        self._search = search
        self._instance = instance
        self._jobs = jobs
        # A sum of arcs cannot tell whether an order keeps its groups together.
        self.prices_orders = search.graph.n <= MOST_PRICED_NODES and instance.groups is None

    def round_for(self, task: Transfer, address: int) -> Round:
        """Return a round without iterations that does a transfer with the array at this address."""
        settings: dict[int, int] = {PaperCommand.TRANSFER: task, PaperCommand.USER_ARRAY: address}
        tables = self._order_tables if task == Transfer.ORDERS else self._pheromone_tables
        return Round(self._search.block, range(0), False, settings, workspace=tables)

    @property
    def pheromone_shape(self) -> tuple[int, ...]:
        return self._cells_and_candidates[0].shape

    @property
    def candidates(self) -> Array | None:
        """The job that each item of the pheromone leads to, or None if there is an item for every job."""
        return self._cells_and_candidates[1]

    @cached_property
    def _cells_and_candidates(self) -> tuple[Array, Array | None]:
        cells, candidates = ArcCells(self._search.block, self._search.graph, self._jobs).by_job()
        return cells.astype(np.int32), candidates

    @cached_property
    def _pheromone_tables(self) -> Workspace:
        cells = self._cells_and_candidates[0]
        words = np.insert(cells.ravel(), 0, cells.size)
        return Workspace(words, len(words))

    @cached_property
    def _order_tables(self) -> Workspace:
        graph = self._search.graph
        jobs = self._jobs
        sizes: dict[int, int] = {OrderTables.FIRST_JOBS: graph.n + 1, OrderTables.JOBS: len(jobs.jobs)}
        if self.prices_orders:
            sizes[OrderTables.COSTS] = 2 * graph.n**2
        places, size = place_arrays(sizes, OrderTables.END)
        words = np.zeros(size, np.int32)
        words[list(places)] = [place.start for place in places.values()]
        words[OrderTables.JOB_COUNT] = len(jobs.jobs)
        words[places[OrderTables.FIRST_JOBS]][1:] = np.cumsum(jobs.counts_of(graph.jobs))
        words[places[OrderTables.JOBS]] = jobs.along(graph.jobs)
        if self.prices_orders:
            self._fill_costs(words[places[OrderTables.COSTS]].view(float).reshape(graph.n, graph.n))
            if self._instance.fixed_costs is not None:
                words[OrderTables.FIXED_COST :][:2].view(float)[0] = self._instance.fixed_costs.sum(dtype=float)
        return Workspace(words, size)

    def _fill_costs(self, costs: Array) -> None:
        graph = self._search.graph
        for rows in row_blocks(graph.n):
            costs[rows] = self._instance.costs.block(graph.leave[rows], graph.enter)
        costs[graph.leave == DUMMY] = 0
        costs[:, graph.enter == DUMMY] = 0
