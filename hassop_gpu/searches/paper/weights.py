"""The visibility η and the pheromone τ of a block, from its costs or from the user's arrays."""

import numpy as np

from ...arrays import Array, row_blocks
from ...backends.blocks import Block
from ...kernels.arcs import UNUSABLE, Side
from ...kernels.layout import Field
from ...kernels.paper.layout import INITIAL_PHEROMONE, NOWHERE, PaperField
from ...model.arc_weights import NO_JOB, ArcWeights, JobsOfNodes
from ...prepare.arcs import COST_SHIFT, NODE_MASK, arc_tables_of
from ...prepare.graph import Graph

MAX_VISIBILITY = (1 << 30) - 1


def visibility_from_costs(costs: Array, exponent: float) -> Array:
    """Return (1/c) ** exponent relative to the largest of each row, since an ant only compares arcs of one row."""
    return _visibility(costs.min(axis=1, keepdims=True) / costs, exponent)


def _visibility(relative: Array, exponent: float) -> Array:
    if exponent != 1:
        relative = relative**exponent
    return np.maximum(relative * MAX_VISIBILITY, 1)


def fill_list_visibility(block: Block, exponent: float) -> None:
    """Fill in η for the candidate arcs. Many have a reduced cost of 0, so a good arc's cost is added to each."""
    arcs = arc_tables_of(block)
    visibility = block[PaperField.VISIBILITY].reshape(block.layout.n, -1)
    visibility[:] = visibility_from_costs(
        (arcs.candidates[:, Side.AHEAD] >> COST_SHIFT) + arcs.scales[:, None], exponent
    )


class ArcCells:
    """Translates between the cells of a block's pheromone matrix and the arcs between the user's jobs.

    A dummy node's arcs and the arcs within a chain of jobs exist on one side only.

    Attributes:
        tails: For each row, the job that its arcs leave, or NO_JOB.
        heads: For each cell, the job that its arc enters, or NO_JOB.
    """

    def __init__(self, block: Block, graph: Graph, jobs: JobsOfNodes) -> None:
        self._block = block
        self._graph = graph
        self._job_count = len(jobs.jobs)
        self.has_lists = bool(block.words[PaperField.HAS_LISTS])
        self.tails = jobs.last_of(graph.leave)
        self._entered = jobs.first_of(graph.enter)
        if self.has_lists:
            keys = block.longs(Field.NEIGHBOURS).reshape(graph.n, 2, -1)[:, Side.AHEAD]
            self._head_nodes = np.where(keys >> COST_SHIFT < UNUSABLE, keys & NODE_MASK, 0)
            self.heads = np.where(self._head_nodes > 0, self._entered[self._head_nodes], NO_JOB)
        else:
            self._head_nodes = np.broadcast_to(np.arange(graph.n), (graph.n, graph.n))
            self.heads = np.broadcast_to(self._entered, (graph.n, graph.n))

    def apply(self, weights: ArcWeights, exponent: float) -> None:
        """Write the user's heuristic and pheromone into the block. Other arcs keep τ0."""
        visibility = self._block[PaperField.VISIBILITY].reshape(self.heads.shape)
        pheromone = self._block[PaperField.PHEROMONE].reshape(self.heads.shape)
        for rows in row_blocks(self._graph.n):
            tails = self.tails[rows, None]
            heads = self.heads[rows]
            is_users = (tails != NO_JOB) & (heads != NO_JOB)
            if weights.pheromone is not None:
                levels = np.where(is_users, weights.pheromone[tails, heads], 1)
                pheromone[rows] = levels * INITIAL_PHEROMONE + 0.5
            if weights.heuristic is not None:
                given = np.where(is_users & self._may_be_chosen(rows), weights.heuristic[tails, heads], 0).astype(float)
                largest = given.max(axis=1, keepdims=True)
                relative = np.divide(given, largest, out=np.ones_like(given), where=largest > 0)
                visibility[rows] = np.where(tails == NO_JOB, visibility[rows], _visibility(relative, exponent))

    def _may_be_chosen(self, rows: slice) -> Array:
        """Mark the arcs among which an ant may have to choose. A large weight on any other must not dwarf theirs."""
        nodes = self._head_nodes[rows]
        tails = np.arange(self._graph.n)[rows, None]
        is_allowed: Array = (nodes != tails) & (nodes > 0) & (nodes < self._graph.n - 1)
        if self._graph.is_closed:
            blocked = np.unpackbits(self._graph.blocked[rows].view(np.uint8), axis=1, bitorder="little")
            is_allowed &= np.take_along_axis(blocked, nodes, axis=1) == 0
        return is_allowed

    def by_job(self) -> tuple[Array, Array | None]:
        """Return the cell of each item of the user's pheromone, or NOWHERE; and with lists, the job that it leads to.

        With lists, a job's row has its candidates first, and fewer columns than there are jobs.
        """
        columns = self.heads.shape[1]
        rows = _inverse(self.tails, self._job_count)[:, None]
        if not self.has_lists:
            column_of_job = _inverse(self._entered, self._job_count)
            return np.where(
                (rows == NOWHERE) | (column_of_job == NOWHERE), NOWHERE, rows * columns + column_of_job
            ), None
        listed = np.where(rows == NOWHERE, NO_JOB, self.heads[rows[:, 0]])
        listed[listed == np.arange(self._job_count)[:, None]] = NO_JOB  # A round trip's start stands at both ends.
        ranks = np.argsort(listed == NO_JOB, axis=1, kind="stable")[:, : self._job_count - 1]
        candidates = np.take_along_axis(listed, ranks, axis=1)
        return np.where(candidates == NO_JOB, NOWHERE, rows * columns + ranks), candidates


def _inverse(jobs: Array, job_count: int) -> Array:
    """Return the last node at which each job occurs, or NOWHERE. Only a job that closes a round trip occurs twice."""
    nodes = np.full(job_count, NOWHERE)
    np.maximum.at(nodes, jobs[jobs != NO_JOB], np.flatnonzero(jobs != NO_JOB))
    return nodes
