"""What PCGTSP, PCGLNS and GTSP files add to TSPLIB's: groups of nodes, of which a round trip visits one each."""

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.draft import Draft
from ..model.inputs import checked_points

KINDS = ("PCGTSP", "PCGLNS", "GTSP", "AGTSP")
GROUPS = ("NODE_GROUP_SECTION", "GTSP_SET_SECTION")
SECTIONS = (*GROUPS, "NODE_WEIGHT_SECTION", "GTSP_SET_ORDERING", "START_GROUP_SECTION")


def _lists(values: Array, section: str) -> list[list[int]]:
    """Each is a group's number, then other numbers, and ends with -1."""
    if values.dtype.kind != "i" or (len(values) and values[-1] != -1):
        raise InputError(f"{section} must have lines of whole numbers that end with -1")
    return [listed for part in np.split(values, np.flatnonzero(values == -1) + 1) if (listed := part[:-1].tolist())]


def add_groups(draft: Draft, kind: str, header: dict[str, str], sections: dict[str, Array]) -> None:
    """Jobs are named by their groups' numbers, and ways by their nodes'."""
    section = next((name for name in GROUPS if name in sections), None)
    if section is None:
        raise InputError(f"there is no {' or '.join(GROUPS)}")
    nodes, lists = list(draft.names or ()), _lists(sections[section], section)
    draft.ways = {number: members for number, *members in lists}
    stated = header.get("GROUPS") or header.get("GTSP_SETS") or str(len(lists))
    if len(draft.ways) < len(lists) or stated != str(len(lists)):
        raise InputError(f"there should be {stated} groups, but {section} has {len(draft.ways)} in {len(lists)} lines")
    group_of = {node: number for number, members in draft.ways.items() for node in members}
    if lone := [node for node in nodes if node not in group_of]:
        raise InputError(f"node {lone[0]} is in no group")
    draft.round_trip, draft.described = True, f"a {kind} file"
    if "START_GROUP_SECTION" in sections:
        if len(starts := [number for number in sections["START_GROUP_SECTION"].tolist() if number != -1]) != 1:
            raise InputError("START_GROUP_SECTION must hold one number")
        draft.start = starts[0]
    ordering = _lists(sections.get("GTSP_SET_ORDERING", np.zeros(0, int)), "GTSP_SET_ORDERING")
    draft.before = [(number, later) for number, *later in ordering if later]

    weights = sections.get("NODE_WEIGHT_SECTION", np.zeros(len(nodes), int))
    if len(weights) != len(nodes):
        raise InputError(f"NODE_WEIGHT_SECTION has {len(weights)} numbers for {len(nodes)} nodes")
    if draft.costs is None and weights.any():
        draft.costs = checked_points(draft.points, None, draft.metric).matrix.copy()
    if draft.costs is not None:
        groups = np.array([group_of[node] for node in nodes])
        apart = groups[:, None] != groups
        marks = (draft.costs == -1) & apart & kind.startswith("PC")
        later, earlier = (groups[rows].tolist() for rows in np.nonzero(marks))
        draft.before += sorted(set(zip(earlier, later, strict=True)))
        if draft.start in earlier and marks[:, groups == draft.start].any():
            raise InputError(f"an arc back to the start group {draft.start} is marked -1, so the way back has no cost")
        # An arc against a rule is never used. A round trip enters each of its nodes once, and pays its weight then.
        draft.costs = np.where(marks | ~apart, 0, draft.costs + weights)
