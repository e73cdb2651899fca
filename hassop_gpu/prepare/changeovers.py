"""Families in the ants' arcs: their changeovers, the groups that stay together, and candidates in other families."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, row_blocks
from ..kernels.annealing.costs import NEW_GROUP, NO_FAMILY
from ..kernels.annealing.memory import NEIGHBOURS
from ..kernels.layout import Field
from ..model.costs import FamilyCosts
from ..model.instance import Instance
from .arcs import LINEAR, UNUSABLE, ArcTables
from .candidates import list_candidates
from .graph import HELPER, Graph

OUTLIER = 16  # times the median changeover
TYPICAL = 1 << 14  # the units of a small changeover, where there is no travel
ACROSS = 3  # of a job's candidates at least lie in other families, if any are near
OWN = 4  # and so many are its own family's nearest
QUADRANTS = 4


class Changes(NamedTuple):
    """The changeovers between families, as in `FamilyCosts`, less the cheapest changeover.

    A table of two has the costs of staying and of any change.
    """

    table: Array
    leave: Array
    enter: Array
    groups: Array | None  # each way's

    @classmethod
    def of(cls, instance: Instance) -> "Changes | None":
        costs = instance.costs
        groups = None if instance.groups is None else instance.groups[instance.owners]
        if not isinstance(costs, FamilyCosts):
            return None if groups is None else cls(np.zeros(2), groups, groups, groups)
        table = (costs.changeovers if costs.changeovers.ndim else np.append(0, costs.changeovers)).astype(float)
        return cls(table - table.min(initial=0, where=table < 0), costs.leave, costs.enter, groups)

    @property
    def largest(self) -> float:
        """The largest changeover that keeps its proportion to the others; 0 if all are free."""
        positive = self.table[(self.table > 0) & (self.table < np.inf)]
        return float(min(positive.max(), OUTLIER * np.median(positive))) if len(positive) else 0.0

    def between(self, a: Array, b: Array) -> Array:
        """The changeovers from the families `a` to the families `b`."""
        return self.table[a, b] if self.table.ndim == 2 else self.table[(a != b).astype(int)]

    def fill(self, arcs: ArcTables, graph: Graph, factor: float | None) -> None:
        """Write the changeovers for points whose distances were multiplied by `factor`: None if there is no travel."""
        header, modes = arcs.header, np.maximum(graph.leave, graph.enter)
        factor = min(factor or 64 * TYPICAL / (self.largest or 1), LINEAR / (self.largest or 1e-300))
        units = self.table.ravel() * factor
        above = np.log2(np.clip(units / LINEAR, 1, 2.0**48))  # larger ones only keep their order
        header[header[Field.CHANGEOVERS] :][: len(units)] = np.minimum(units, LINEAR) + above * LINEAR / 32
        header[Field.CHANGEOVER_ROWS] = len(self.table) if self.table.ndim == 2 else 0
        ports = header[header[Field.FAMILIES] :][: 4 * len(modes)].reshape(-1, 2, 2)
        ports[:, 0, 0], ports[:, 1, 0] = self.leave[modes], self.enter[modes]
        ports[modes == HELPER, :, 0] = NO_FAMILY
        ports[:, :, 1] = 0 if self.groups is None else _groups_of_slots(self.groups, graph)[:, None]
        arcs.mirrors[self.leave[modes] != self.enter[modes]] = -1

    def can_reverse(self) -> bool:
        """Whether a stretch of several families costs the same backwards."""
        return np.array_equal(self.table, self.table.T) and np.array_equal(self.leave, self.enter)

    def mixed(self, families: Array, own: tuple[Array, Array], any_: tuple[Array, Array], spare: int) -> Array:
        """Each job's neighbours, from the (jobs, distances) of its own family's and of the nearest of any.

        The least useful two are at the ranks `spare` and before.
        """
        found = np.empty_like(own[0])
        for rows in (slice(at, at + (1 << 16)) for at in range(0, len(found), 1 << 16)):
            jobs, family = np.hstack([own[0][rows], any_[0][rows]]), families[rows, None]
            changes = np.minimum(self.between(family, families[jobs]), self.between(families[jobs], family))
            keys = np.hstack([own[1][rows], any_[1][rows]]) + np.minimum(changes, 1e300)
            is_across = families[jobs] != family
            is_usable = is_across == (np.arange(2 * NEIGHBOURS) >= NEIGHBOURS)
            across = np.where(is_across & is_usable, keys, np.inf)
            is_sure = across < np.partition(across, ACROSS, axis=1)[:, ACROSS, None]
            is_sure[:, :OWN] = is_sure[:, NEIGHBOURS - QUADRANTS : NEIGHBOURS] = True
            is_late = ~is_sure & (is_across if self.groups is not None else False)
            ranks = np.lexsort((keys, is_late, ~is_sure, ~is_usable))
            ranks = ranks[:, [*range(spare - 1), NEIGHBOURS - 2, NEIGHBOURS - 1, *range(spare - 1, NEIGHBOURS - 2)]]
            found[rows] = np.take_along_axis(jobs, ranks, 1)
        return found


def _groups_of_slots(groups: Array, graph: Graph) -> Array:
    """The helper that closes a round trip is a group of its own, so that no run can go round the end of the order."""
    return np.where(graph.jobs[graph.owners] == HELPER, -1, groups[np.maximum(graph.leave, graph.enter)])


def keep_groups_together(arcs: ArcTables, graph: Graph, groups: Array) -> None:
    """Give each list of candidates in a filled matrix the cheapest of its own group, and some of the others."""
    slots = _groups_of_slots(groups, graph)
    costs = arcs.costs
    lists = arcs.lists
    for rows in row_blocks(len(slots)):
        costs[rows] += NEW_GROUP * (slots[rows, None] != slots).astype(np.int32)
    firsts, own = graph.first_slots[:-1], np.empty_like(lists)
    list_candidates(0, graph.n, graph.between_nodes(costs), graph.blocked, own)
    is_across = (slots[firsts][lists & 0xFFFFFFFF] != slots[firsts][:, None, None]) & (lists >> 32 != UNUSABLE)
    across = np.sort(np.where(is_across, lists + (NEW_GROUP << 32), UNUSABLE << 32 | graph.n // 2))
    own[..., -ACROSS:] = np.where(
        across[..., :ACROSS] >> 32 == UNUSABLE, own[..., -ACROSS:], UNUSABLE << 32 | graph.n // 2
    )
    lists[:] = np.sort(np.concatenate([own, across], axis=2))[..., :NEIGHBOURS]
