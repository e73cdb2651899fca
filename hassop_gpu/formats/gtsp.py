"""The sections that PCGTSP, PCGLNS and GTSP files add to the TSPLIB format.

These files put nodes into groups, and ask for a round trip that visits one node of each group. A group becomes a job,
named by the group's number. Its nodes become the job's modes (`ways` to the user), named by the nodes' numbers.
"""

from collections.abc import Hashable

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.arguments import ProblemArguments
from ..model.inputs import checked_points

KINDS = ("PCGTSP", "PCGLNS", "GTSP", "AGTSP")
GROUP_SECTIONS = ("NODE_GROUP_SECTION", "GTSP_SET_SECTION")
SECTIONS = (*GROUP_SECTIONS, "NODE_WEIGHT_SECTION", "GTSP_SET_ORDERING", "START_GROUP_SECTION")


def add_groups(arguments: ProblemArguments, kind: str, header: dict[str, str], sections: dict[str, Array]) -> None:
    """Add the groups, the start, the rules between groups and the nodes' weights to arguments that hold the costs."""
    nodes = list(arguments.names or ())
    arguments.ways = _read_groups(header, sections)
    group_of: dict[Hashable, int] = {node: group for group, members in arguments.ways.items() for node in members}
    for node in nodes:
        if node not in group_of:
            raise InputError(f"node {node} is in no group")
    arguments.round_trip = True
    arguments.description = f"a {kind} file"
    if "START_GROUP_SECTION" in sections:
        arguments.start = _read_start(sections["START_GROUP_SECTION"])
    if "GTSP_SET_ORDERING" in sections:
        ordering = _terminated_lists(sections["GTSP_SET_ORDERING"], "GTSP_SET_ORDERING")
        arguments.before = [(group, later) for group, *later in ordering if later]

    weights = sections.get("NODE_WEIGHT_SECTION", np.zeros(len(nodes), int))
    if len(weights) != len(nodes):
        raise InputError(f"NODE_WEIGHT_SECTION has {len(weights)} numbers for {len(nodes)} nodes")
    if arguments.costs is None and weights.any():
        arguments.costs = checked_points(arguments.points, None, arguments.metric).matrix.copy()
    if arguments.costs is not None:
        groups = np.array([group_of[node] for node in nodes])
        is_unused = groups[:, None] == groups
        if kind.startswith("PC"):
            is_unused |= _add_marked_rules(arguments, groups)
        # A round trip enters each of its nodes once, so a node's weight can be added to the arcs that lead into it.
        arguments.costs = np.where(is_unused, 0, arguments.costs + weights)


def _terminated_lists(values: Array, section: str) -> list[list[int]]:
    """Split a section into its lists. Each is a group's number followed by other numbers, and ends with -1."""
    if values.dtype.kind != "i" or (len(values) and values[-1] != -1):
        raise InputError(f"{section} must have lines of whole numbers that end with -1")
    parts = np.split(values, np.flatnonzero(values == -1) + 1)
    return [part[:-1].tolist() for part in parts if len(part) > 1]


def _read_groups(header: dict[str, str], sections: dict[str, Array]) -> dict[int, list[int]]:
    """Return the nodes of each group, by the group's number."""
    section = next((name for name in GROUP_SECTIONS if name in sections), None)
    if section is None:
        raise InputError(f"there is no {' or '.join(GROUP_SECTIONS)}")
    lists = _terminated_lists(sections[section], section)
    groups = {group: members for group, *members in lists}
    stated = header.get("GROUPS") or header.get("GTSP_SETS") or str(len(lists))
    if len(groups) < len(lists) or stated != str(len(lists)):
        raise InputError(f"there should be {stated} groups, but {section} has {len(groups)} in {len(lists)} lines")
    return groups


def _read_start(values: Array) -> int:
    starts = [number for number in values.tolist() if number != -1]
    if len(starts) != 1:
        raise InputError("START_GROUP_SECTION must hold one number")
    return starts[0]


def _add_marked_rules(arguments: ProblemArguments, groups: Array) -> Array:
    """Add a rule for each cost of -1 between two groups, and return the mask of those arcs.

    As in a SOP file, -1 in row i and column j means that j's group comes before i's. `groups` has each node's group.
    """
    is_marked = (arguments.costs == -1) & (groups[:, None] != groups)
    rows, columns = np.nonzero(is_marked)
    earlier = groups[columns].tolist()
    later = groups[rows].tolist()
    arguments.before += sorted(set(zip(earlier, later, strict=True)))
    if arguments.start in earlier:
        raise InputError(f"an arc back to the start group {arguments.start} is marked -1, so the way back has no cost")
    return is_marked
