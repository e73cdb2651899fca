"""A stack's set-up: the routines of `prepare`, called for one problem after another without leaving compiled code."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels.guided.orders import found_colonies
from ...kernels.layout import Field
from ...kernels.routines import inlined
from ...kernels.views import view_of
from ...model.matrix import LARGEST_COST
from ..backends.blocks import Block
from ..construct.nearest import by_matrix
from ..prepare.arcs import LINEAR, Terrain, set_scales
from ..prepare.assignment import FAR, assign_rows, begin_assignment, centre_duals, find_slack, subtract_duals
from ..prepare.bits import empty_sets
from ..prepare.candidates import grade_forbidden, list_candidates
from ..prepare.closure import block_arcs, reduce_rules
from ..prepare.coarse import Reduced, choose_factor, coarsen, is_symmetric_within, least_large, mirror, plain_potentials
from ..prepare.graph import HELPER, list_links, number_nodes
from ..prepare.scaling import end_toll, gather, limits_for, quantise_floats, unit_exponent
from ..runtime.compiler import compiled
from ..searches.beam.passes import begin_pass, favours_beam, memory_for, node_keys, room_in
from ..searches.beam.steps import Count, Memory, advance
from ..searches.beam.steps import Outcome as PassOutcome
from ..searches.guided.search import terrain_of
from .design import Design, Trip


class Outcome(IntEnum):
    SOUND = 0
    BAD_INPUT = 1
    NO_ORDER = 2  # without forbidden arcs
    WRONG_ORDER = 3  # which only a failing device gives


class RuleSpace(NamedTuple):
    """As in `Rules`, and for the first order."""

    starts: Array
    later: Array
    waiting: Array
    ready: Array
    order: Array


class GraphSpace(NamedTuple):
    """As in `Graph`. The links are the block's."""

    numbers: Array  # from 0 to n: each job's only way, and each slot's node
    nodes: Array
    leave: Array
    enter: Array
    pairs: Array
    sets: Array  # implied, direct and blocked
    places: Array
    link_start: Array
    links: Array


class DualSpace(NamedTuple):
    raw: Array
    scaled: Array
    reals: Array  # floors, rows, columns, and two spare rows
    wholes: Array  # u, v, owners, and which are fixed
    work: Array


class BeamSpace(NamedTuple):
    width: int
    memory: Memory
    keys: Array
    prices: Array  # all 0
    order: Array


class Workspace(NamedTuple):
    """One thread's memory. Each problem is set up in its `block`, which is then copied out."""

    rules: RuleSpace
    graph: GraphSpace
    duals: DualSpace
    beam: BeamSpace
    block: Array
    terrain: Terrain
    first_places: Array


def workspace_for(design: Design) -> Workspace:
    jobs, n, block = design.jobs, design.layout.n, Block(design.layout, 0)
    most_rules, numbers = jobs * jobs, np.arange(n + 1)
    rules = RuleSpace(np.empty(jobs + 1, np.int64), np.empty(most_rules, np.int32), *np.empty((3, jobs), np.int64))
    graph = GraphSpace(
        numbers, np.empty(jobs, np.int32), np.empty(n, np.int64), np.empty(n, np.int64),
        np.empty((2, most_rules + jobs), np.int32),
        np.stack([empty_sets(n, n)] * 3), np.empty((n, 2), np.int64), block[Field.LINK_START], block[Field.LINKS],
    )  # fmt: skip
    duals = DualSpace(
        np.empty((n, n)),
        np.empty((n, n), np.int64),
        np.empty((5, n)),
        np.empty((4, n), np.int64),
        np.empty((3, n), np.int64),
    )
    width = design.beam_width
    beam = BeamSpace(width, memory_for(n, width), node_keys(n), np.zeros((n, 2), np.int64), np.empty(n, np.uint16))
    terrain = terrain_of(block)
    terrain.mirrors[:] = numbers[:n]
    words = block.words[: design.layout.shared_words]
    return Workspace(rules, graph, duals, beam, words, terrain, np.empty(2 * n, np.int32))


@compiled
def set_up(
    matrices: Array,
    masks: Array,
    trip: Trip,
    headers: Array,
    space: Workspace,
    blocks: Array,
    jobs: Array,
    outcomes: Array,
) -> None:
    """Fill each sound problem's block, and the job of each of its nodes."""
    for k in range(len(matrices)):
        is_sound, has_forbidden = _survey(matrices[k])
        if outcomes[k] == Outcome.SOUND and is_sound and _first_order(matrices[k], masks[k], trip, space):
            _build_graph(trip, space.rules, space.graph, jobs[k])
            _fill_block(matrices[k], has_forbidden, headers, space)
            block = blocks[k]
            for word in range(len(block)):
                block[word] = space.block[word]
        else:
            outcomes[k] = Outcome.BAD_INPUT
            view_of(blocks[k])[Field.N] = 0  # the search passes over a block with no nodes


@inlined
def _survey(matrix: Array) -> tuple[bool, bool]:
    """Whether all costs can be used, and whether any is inf. The diagonal becomes 0."""
    usable = forbidden = 0
    for i in range(len(matrix)):
        matrix[i, i] = 0
        for j in range(len(matrix)):
            usable += abs(matrix[i, j]) <= LARGEST_COST
            forbidden += matrix[i, j] == np.inf
    return usable + forbidden == matrix.size, forbidden > 0


@inlined
def _first_order(matrix: Array, mask: Array, trip: Trip, space: Workspace) -> bool:
    """Returns whether the rules allow one."""
    (starts, later, waiting, ready, order), n, count = space.rules, len(matrix), 0
    for job in range(n):
        waiting[job] = 0
    for a in range(n):
        starts[a] = count
        for b in range(n):
            later[count] = b
            count += mask[a, b]
            waiting[b] += mask[a, b]
    starts[n], start = count, trip.start
    if trip.needs_start:  # the first of `possible_starts`
        start = 0
        while start < n - 1 and (waiting[start] or (start > 0 and starts[start] == starts[start + 1])):
            start += 1
    if start != HELPER and waiting[start]:
        return False
    if trip.end != HELPER:
        if starts[trip.end] < starts[trip.end + 1] or mask[trip.end, trip.end]:
            return False
        waiting[trip.end], order[n - 1] = n + 1, trip.end
    steps = order[: n - (trip.end != HELPER)]
    return by_matrix(matrix, space.graph.numbers[: n + 1], starts, later, start, waiting, ready, steps)


@inlined
def _build_graph(trip: Trip, rules: RuleSpace, graph: GraphSpace, jobs: Array) -> None:
    implied, direct, blocked = graph.sets[0], graph.sets[1], graph.sets[2]
    for node in range(len(jobs)):
        for word in range(implied.shape[1]):
            implied[node, word] = direct[node, word] = blocked[node, word] = 0
    count = number_nodes(
        rules.order, trip.ends, rules.starts, rules.later, graph.nodes, jobs, graph.leave, graph.enter, graph.pairs
    )
    list_links(graph.pairs, reduce_rules(graph.pairs, count, implied, direct), graph.link_start, graph.links)
    block_arcs(implied, direct, graph.link_start, 0, len(jobs), blocked, graph.places)


@inlined
def _fill_block(matrix: Array, has_forbidden: bool, headers: Array, space: Workspace) -> None:
    graph, terrain, spare = space.graph, space.terrain, space.duals.reals[3:]
    n, blocked = len(graph.leave), graph.sets[2]
    is_symmetric = is_symmetric_within(matrix, graph.leave, graph.numbers, blocked, 1, n - 1)
    for field in range(headers.shape[1]):
        space.block[field] = headers[int(is_symmetric), field]
    has_beam = space.beam.width > 0 and favours_beam(room_in(graph.places), n)
    toll = _assign(matrix, has_forbidden, graph, space.duals) if has_beam or not is_symmetric else 0.0
    floors, rows, columns = space.duals.reals[0], space.duals.reals[1], space.duals.reals[2]
    if is_symmetric:
        least, toll = plain_potentials(matrix, spare[0])
        for node in range(n):
            floors[node], rows[node], columns[node] = least, 0, 0
    costs = Reduced(matrix, graph.leave, graph.enter, floors, rows, columns, toll, is_symmetric)
    factor, has_large = choose_factor(costs, spare[0], spare[1])
    large = least_large(costs, factor, 0, n, spare[0]) if has_large else LINEAR / factor
    coarsen(costs, factor, large, 0, n, spare[0], terrain.costs)
    if is_symmetric:
        mirror(terrain.costs, 1, n - 1, True)
    list_candidates(terrain.costs, blocked, 0, n, terrain.lists)
    scale = set_scales(terrain.lists, is_symmetric, spare[0], terrain.scales)
    if has_forbidden:
        grade_forbidden(terrain.costs, terrain.lists, scale, is_symmetric, space.duals.work[0], space.duals.work[1])
    has_found = has_beam and _beam_finds_order(graph, space.duals, space.beam)
    for place in range(n):
        space.first_places[2 * place] = space.first_places[2 * place + 1] = (
            space.beam.order[place] if has_found else place
        )
    found_colonies(view_of(space.block), view_of(space.first_places))


@inlined
def _beam_finds_order(graph: GraphSpace, duals: DualSpace, beam: BeamSpace) -> bool:
    """One that is better than that of the nodes' numbers."""
    costs, counts = duals.scaled, beam.memory.counts
    subtract_duals(costs, duals.wholes[0], duals.wholes[1], 0, len(costs))
    begin_pass(counts, beam.width)
    counts[Count.CUTOFF] = 0
    for node in range(1, len(costs)):
        counts[Count.CUTOFF] += costs[node - 1, node]
    advance(beam.memory, costs, graph.link_start, graph.links, beam.keys, beam.prices, FAR, beam.order)
    return counts[Count.OUTCOME] == PassOutcome.FOUND


@inlined
def _assign(matrix: Array, has_forbidden: bool, graph: GraphSpace, duals: DualSpace) -> float:
    """Find the floors and the assignment's duals. Returns the toll of a free end."""
    floors, rows, columns, gaps, spreads = (
        duals.reals[0],
        duals.reals[1],
        duals.reals[2],
        duals.reals[3],
        duals.reals[4],
    )
    u, v, owner, fixed = duals.wholes[0], duals.wholes[1], duals.wholes[2], duals.wholes[3]
    n, blocked = len(floors), graph.sets[2]
    toll = end_toll(matrix, graph.leave, graph.enter)
    gather(matrix, graph.leave, graph.enter, toll, blocked, 0, n, duals.raw, floors, gaps, spreads)
    forbidden, cap = limits_for(n, has_forbidden)
    unit = 2.0 ** unit_exponent(duals.raw, floors, gaps, spreads, cap, False)
    quantise_floats(blocked, 0, n, floors, 1 / unit, cap, forbidden, duals.raw, duals.scaled)
    begin_assignment(duals.scaled, u, v, owner, fixed)
    if assign_rows(duals.scaled, u, v, owner, 0, n, FAR, FAR, fixed, duals.work)[0] == n:
        for is_outward in (True, False):
            find_slack(duals.scaled, u, v, owner, is_outward, 0, n, duals.work)
        centre_duals(u, v, owner, duals.work)
    for node in range(n):
        rows[node], columns[node] = u[node] * unit, v[node] * unit
    return toll
