"""Families in the ants' arcs: their changeovers, the groups that stay together, and candidates in other families."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, row_blocks
from ..kernels.arcs import NEIGHBOURS, NEW_GROUP, NO_FAMILY, UNUSABLE
from ..kernels.layout import Field
from ..model.costs import FamilyCosts
from ..model.instance import Instance
from .arcs import COST_SHIFT, END_RANK, MAX_LINEAR_COST, NODE_MASK, QUADRANTS, ArcTables, padding_key
from .candidates import list_candidates
from .graph import DUMMY, Graph

OUTLIER_RATIO = 16  # A changeover above this multiple of the median is an outlier.
UNITS_WITHOUT_TRAVEL = 1 << 20  # If there is no travel, the largest changeover but for outliers gets this cost.
MIN_OTHER_FAMILY = 3  # A job has at least this many candidates in other families, if any are near.
MIN_SAME_FAMILY = 4
JOBS_PER_BLOCK = 1 << 16


class NeighbourLists(NamedTuple):
    """Each job's nearest jobs and their distances, by job and rank."""

    jobs: Array
    distances: Array


class ChangeoverTable(NamedTuple):
    """The changeovers between families, shifted so that none is negative.

    Attributes:
        table: The cost from each family to each. If all changes cost the same, it is only a pair: the cost of staying
            in a family, and the cost of a change.
        leave: The family of each mode as it is left.
        enter: The family of each mode as it is entered.
        groups: The group of each mode, if each group must be done in one run.
    """

    table: Array
    leave: Array
    enter: Array
    groups: Array | None

    @classmethod
    def of(cls, instance: Instance) -> "ChangeoverTable | None":
        """Return the table of an instance, or None if it has neither changeovers nor groups."""
        costs = instance.costs
        groups = None if instance.groups is None else instance.groups[instance.job_of_mode]
        if isinstance(costs, FamilyCosts):
            table = costs.changeovers if costs.changeovers.ndim else np.append(0, costs.changeovers)
            table = table.astype(float)
            return cls(table - table.min(initial=0, where=table < 0), costs.leave, costs.enter, groups)
        return None if groups is None else cls.free(groups)

    @classmethod
    def free(cls, groups: Array) -> "ChangeoverTable":
        """Return a table whose families are the given groups, and whose changeovers cost nothing."""
        return cls(np.zeros(2), groups, groups, groups)

    @property
    def largest(self) -> float:
        """The largest changeover that must keep its proportion to the others, or 0 if all are free."""
        positive = self.table[(self.table > 0) & (self.table < np.inf)]
        if not len(positive):
            return 0.0
        return float(min(positive.max(), OUTLIER_RATIO * np.median(positive)))

    def between(self, tails: Array, heads: Array) -> Array:
        """Return the changeovers from the families `tails` to the families `heads`."""
        if self.table.ndim == 2:
            return self.table[tails, heads]
        return self.table[(tails != heads).astype(int)]

    def is_symmetric(self) -> bool:
        """Return whether the changeovers of any segment cost the same backwards."""
        return np.array_equal(self.table, self.table.T) and np.array_equal(self.leave, self.enter)

    def fill(self, arcs: ArcTables, graph: Graph, factor: float | None) -> None:
        """Write the changeovers, and each slot's families and group, into the block of a problem with points.

        `factor` is what the distances were multiplied by, or None if there is no travel.
        """
        header = arcs.header
        wanted_factor = factor or UNITS_WITHOUT_TRAVEL / (self.largest or 1)
        costs = self.table.ravel() * min(wanted_factor, MAX_LINEAR_COST / (self.largest or 1e-300))
        # Outliers only keep their order: each doubling beyond the linear range adds a 32nd of that range.
        doublings = np.log2(np.clip(costs / MAX_LINEAR_COST, 1, 2.0**48))
        header[header[Field.CHANGEOVERS] :][: len(costs)] = (
            np.minimum(costs, MAX_LINEAR_COST) + doublings * MAX_LINEAR_COST / 32
        )
        header[Field.CHANGEOVER_ROWS] = len(self.table) if self.table.ndim == 2 else 0

        # A slot has a family and a group for its exit, and then for its entry.
        modes = graph.modes
        labels = header[header[Field.FAMILIES] :][: 4 * len(modes)].reshape(-1, 2, 2)
        labels[:, 0, 0] = self.leave[modes]
        labels[:, 1, 0] = self.enter[modes]
        labels[modes == DUMMY, :, 0] = NO_FAMILY
        labels[:, :, 1] = 0 if self.groups is None else _groups_of_slots(self.groups, graph)[:, None]
        arcs.mirrors[self.leave[modes] != self.enter[modes]] = -1

    def merge_neighbours(self, families: Array, same_family: NeighbourLists, any_family: NeighbourLists) -> Array:
        """Return each job's neighbours, chosen from its nearest in its own family and its nearest in any.

        The two least useful go to END_RANK and the rank before it, where the ends of the order may replace them.
        """
        layout = [*range(END_RANK - 1), NEIGHBOURS - 2, NEIGHBOURS - 1, *range(END_RANK - 1, NEIGHBOURS - 2)]
        merged = np.empty_like(same_family.jobs)
        for start in range(0, len(merged), JOBS_PER_BLOCK):
            rows = slice(start, start + JOBS_PER_BLOCK)
            jobs = np.hstack([same_family.jobs[rows], any_family.jobs[rows]])
            distances = np.hstack([same_family.distances[rows], any_family.distances[rows]])
            ranking = self._rank_neighbours(families[rows, None], families[jobs], distances)
            merged[rows] = np.take_along_axis(jobs, ranking[:, layout], 1)
        return merged

    def _rank_neighbours(self, family: Array, other_families: Array, distances: Array) -> Array:
        """Sort each row's columns by usefulness. Their first half is from the job's family, and the rest from any."""
        changeovers = np.minimum(self.between(family, other_families), self.between(other_families, family))
        costs = distances + np.minimum(changeovers, 1e300)
        is_other_family = other_families != family
        is_second_half = np.arange(2 * NEIGHBOURS) >= NEIGHBOURS
        is_usable = is_other_family == is_second_half  # This keeps a job from being listed twice.

        other_costs = np.where(is_other_family & is_usable, costs, np.inf)
        is_reserved = other_costs < np.partition(other_costs, MIN_OTHER_FAMILY, axis=1)[:, MIN_OTHER_FAMILY, None]
        is_reserved[:, :MIN_SAME_FAMILY] = True
        is_reserved[:, NEIGHBOURS - QUADRANTS : NEIGHBOURS] = True
        leaves_group = ~is_reserved & is_other_family & (self.groups is not None)
        return np.lexsort((costs, leaves_group, ~is_reserved, ~is_usable))


def _groups_of_slots(groups: Array, graph: Graph) -> Array:
    """Return each slot's group. A dummy node is in none, so that no run can wrap round the end of a round trip."""
    return np.where(graph.jobs[graph.node_of_slot] == DUMMY, -1, groups[graph.modes])


def keep_groups_together(arcs: ArcTables, graph: Graph, groups: Array) -> None:
    """Add a penalty to each arc between two groups in a filled matrix, and list the candidates again.

    Each list gets the cheapest arcs within its group, and keeps the cheapest few of its arcs to other groups.
    """
    slot_groups = _groups_of_slots(groups, graph)
    for rows in row_blocks(len(slot_groups)):
        arcs.costs[rows] += np.where(slot_groups[rows, None] != slot_groups, np.int32(NEW_GROUP), np.int32(0))
    old = arcs.candidates
    new = np.empty_like(old)
    list_candidates(0, graph.n, graph.between_nodes(arcs.costs), graph.blocked, new)

    padding = padding_key(graph.n)
    node_groups = slot_groups[graph.first_slots[:-1]]
    leaves_group = (node_groups[old & NODE_MASK] != node_groups[:, None, None]) & (old >> COST_SHIFT != UNUSABLE)
    to_others = np.sort(np.where(leaves_group, old + (NEW_GROUP << COST_SHIFT), padding))
    has_replacement = to_others[..., :MIN_OTHER_FAMILY] >> COST_SHIFT != UNUSABLE
    new[..., -MIN_OTHER_FAMILY:][has_replacement] = padding
    arcs.candidates[:] = np.sort(np.concatenate([new, to_others], axis=2))[..., :NEIGHBOURS]
