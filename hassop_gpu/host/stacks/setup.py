"""Takes a stack's problems through the set-up of a single run, one after another, without leaving compiled code."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..._jit.compiler import compiled
from ..._jit.integers import long
from ..._jit.routines import inlined
from ..._jit.views import longs, view_of
from ...arrays import Array
from ...backends.blocks import Block
from ...backends.rounds import Round
from ...construct.greedy import nearest_by_matrix
from ...kernels.annealing.orders import start_colonies
from ...kernels.beam.layout import QUEUED_CHILDREN, BeamCommand
from ...kernels.beam.memory import BeamMemory
from ...kernels.beam.passes import whole_pass
from ...kernels.layout import Field
from ...model.stack import Stack
from ...plan.stacks import StackPlan
from ...prepare.arcs import ArcTables, arc_tables_of
from ...prepare.assignment import (
    UNREACHABLE,
    Assignment,
    assign_rows,
    begin_assignment,
    end_assignment,
    golden_ratio_order,
    new_assignment,
)
from ...prepare.band import BandMatrix, cell_at, row_of
from ...prepare.bits import index
from ...prepare.graph import DUMMY, DummyEnds, GraphArrays, fill_graph, new_graph_arrays
from ...prepare.matrix_arcs import ReducedCosts, fill_candidates, fill_costs, is_symmetric_within, symmetric_potentials
from ...prepare.scaling import ScalingMemory, new_scaling_memory, quantise_floats, scale_in_place
from ...prepare.workers import all_rows
from ...searches.beam.memory import PassCapacity, longest_row, new_block, new_workspace
from ...searches.beam.passes import ROOT
from ...searches.beam.prices import no_prices
from ...searches.beam.problem import favours_beam, mean_slack


class Survey(IntEnum):
    """What a problem's costs and rules are like."""

    SOUND = 0
    HAS_FORBIDDEN = 1
    BAD = 2


class Trip(NamedTuple):
    """The ends that all problems share. `start` and `end` are jobs, or DUMMY if they are free."""

    start: int
    end: int
    is_round: bool
    needs_start: bool  # In a round trip with free ends, each problem begins with its first job that can be first.
    ends: DummyEnds

    @classmethod
    def of(cls, stack: Stack) -> "Trip":
        needs_start = stack.round_trip and stack.start is None and stack.end is None
        has_start = needs_start or stack.start is not None
        has_end = stack.end is not None
        start = DUMMY if stack.start is None else stack.start
        end = DUMMY if stack.end is None else stack.end
        ends = DummyEnds.of(stack.round_trip, has_start, has_end, has_start, has_end and stack.n > 1)
        return cls(start, end, stack.round_trip, needs_start, ends)


class BeamSpace(NamedTuple):
    """The memory for one pass of the beam. `link_start` and `links` are parts of its `block`."""

    block: Array
    link_start: Array
    links: Array
    workspace: Array
    command: Array
    scratch: Array
    order: Array


class SetupSpace(NamedTuple):
    """One thread's memory. Each problem is set up in its `block`, which is then copied out.

    Attributes:
        headers: The block's header for asymmetric costs, and that for symmetric ones.
        later: The jobs that each job must precede, as in `Rules`.
        by_job: Four rows: where each job's rules start, how many jobs it waits for, the ready jobs, the first order.
        numbers: The integers from 0 up.
        rows: The rows in the order in which the assignment solver takes them.
        by_node: Four rows of floats: two spare ones, and the potentials of the rows and of the columns.
    """

    block: Array
    headers: Array
    later: Array
    by_job: Array
    numbers: Array
    rows: Array
    graph: GraphArrays
    scaling: ScalingMemory
    assignment: Assignment
    by_node: Array
    arcs: ArcTables
    stops: Array
    beam: BeamSpace


def workspace_for(plan: StackPlan, jobs: int, seed: int) -> SetupSpace:
    n = plan.search.nodes
    beam, costs = _beam_space(n, plan.beam_width)
    block = Block(plan.search.problem, seed)
    headers = plan.search.headers.copy()
    headers[:, Field.SEED] = block.words[Field.SEED]
    graph = new_graph_arrays(n, jobs * jobs, True)._replace(
        link_start=block[Field.LINK_START], links=block[Field.LINKS]
    )
    block[Field.MIRRORS][:] = range(n)
    return SetupSpace(
        block=block.words[: block.layout.shared_words],
        headers=headers,
        later=np.empty(jobs * jobs, np.int32),
        by_job=np.empty((4, jobs + 1), np.int64),
        numbers=np.arange(n + 1),
        rows=golden_ratio_order(n - 1),
        graph=graph,
        scaling=new_scaling_memory(graph.leave, graph.enter, graph.blocked, costs, np.float64),
        assignment=new_assignment(n),
        by_node=np.empty((4, n)),
        arcs=arc_tables_of(block),
        stops=np.empty(2 * n, np.int32),
        beam=beam,
    )


def _beam_space(n: int, width: int) -> tuple[BeamSpace, BandMatrix]:
    """Return the memory for a pass of the beam, and the band of costs in its block."""
    block = new_block(n, n * n, n, n * n, 1)
    workspace = new_workspace(PassCapacity(n, width, longest_row(n)), no_prices(n, 0), ROOT).on_host
    command = Round(block, range(0), False, {BeamCommand.WIDTH: width}).command()
    scratch = np.empty(QUEUED_CHILDREN, np.int64)
    order = np.empty(n, np.int32)
    space = BeamSpace(block.words, block[Field.LINK_START], block[Field.LINKS], workspace, command, scratch, order)
    return space, BandMatrix(block.longs(Field.COSTS), n, n, n)


@compiled
def set_up(
    matrices: Array, masks: Array, surveys: Array, trip: Trip, space: SetupSpace, blocks: Array, jobs: Array
) -> None:
    """Fill each sound problem's block, and the job of each of its nodes. One whose rules cannot hold becomes BAD."""
    size = matrices.shape[1]
    for k in range(len(matrices)):
        if surveys[k] == Survey.BAD or not _first_order(matrices[k], masks[k], trip, space):
            surveys[k] = Survey.BAD
            continue
        fill_graph(space.by_job[3, :size], trip.ends, space.by_job[0], space.later, space.graph)
        _fill_block(matrices[k], surveys[k] == Survey.HAS_FORBIDDEN, space)
        for node in range(jobs.shape[1]):
            jobs[k, node] = space.graph.jobs[node]
        for word in range(blocks.shape[1]):
            blocks[k, word] = space.block[word]


@inlined
def _list_rules(mask: Array, space: SetupSpace) -> None:
    """Turn a mask of rules into lists of later jobs, and count the jobs that each job waits for."""
    n = len(mask)
    starts = space.by_job[0]
    waiting = space.by_job[1]
    starts[0] = 0
    for job in range(n):
        waiting[job] = 0
    for earlier in range(n):
        count = starts[earlier]
        stop = count
        for later in range(n):  # This loop is vectorised, and it spares most rows the next one.
            waiting[later] += mask[earlier, later]
            stop += mask[earlier, later]
        if stop > count:
            for later in range(n):  # It has no branch, since that would be mispredicted often.
                space.later[index(count)] = later
                count += mask[earlier, later]
        starts[earlier + 1] = stop


@inlined
def _first_order(matrix: Array, mask: Array, trip: Trip, space: SetupSpace) -> bool:
    """Build an order by going to the nearest ready job each time. Return whether the rules allow an order."""
    _list_rules(mask, space)
    n = len(matrix)
    starts = space.by_job[0]
    waiting = space.by_job[1, :n]
    ready = space.by_job[2]
    order = space.by_job[3]
    start = trip.start
    if trip.needs_start:  # Take the first of `possible_starts`.
        start = 0
        while start < n - 1 and (waiting[start] or (start > 0 and starts[start] == starts[start + 1])):
            start += 1
    if start != DUMMY and waiting[start]:
        return False
    free_places = n
    if trip.end != DUMMY:
        if starts[trip.end] < starts[trip.end + 1]:
            return False
        waiting[trip.end] = n + 1
        order[n - 1] = trip.end
        free_places = n - 1
    return nearest_by_matrix(
        matrix, space.numbers[: n + 1], starts, space.later, start, waiting, ready, order[:free_places]
    )


@inlined
def _fill_block(matrix: Array, has_forbidden: bool, space: SetupSpace) -> None:
    """Fill the block with a problem's reduced costs, candidates and first order."""
    graph = space.graph
    scaling = space.scaling
    assignment = space.assignment
    spare = space.by_node[:2]
    rows = space.by_node[2]
    columns = space.by_node[3]
    n = len(graph.leave)
    is_symmetric = is_symmetric_within(matrix, graph.leave, space.numbers, graph.blocked, 1, n - 1)
    for field in range(space.headers.shape[1]):
        space.block[field] = space.headers[int(is_symmetric), field]
    has_beam = space.beam.command[BeamCommand.WIDTH.value] > 0 and favours_beam(mean_slack(graph.position_ranges), n)
    fixed_cost = 0.0
    unit = 0.0
    if has_beam or not is_symmetric:
        for i in range(n):
            row, _, _ = row_of(scaling.raw, i)
            given = matrix[max(graph.leave[i], 0)]
            for j in range(n):
                row[j] = given[index(max(graph.enter[j], 0))]
        fixed_cost, exponent, _ = scale_in_place(has_forbidden, False, scaling, quantise_floats, all_rows)
        unit = 2.0**exponent
        begin_assignment(scaling.costs, assignment, all_rows)
        is_whole = assign_rows(scaling.costs, assignment, space.rows, UNREACHABLE, UNREACHABLE)[0] == n - 1
        end_assignment(scaling.costs, assignment, is_whole)
    if is_symmetric:
        least, fixed_cost = symmetric_potentials(matrix, spare[0])
        unit = 0.0
        for node in range(n):
            scaling.row_minima[node] = least
    for node in range(n):
        rows[node] = assignment.u[node] * unit
        columns[node] = assignment.v[node] * unit
    costs = ReducedCosts(matrix, graph.leave, graph.enter, scaling.row_minima, rows, columns, fixed_cost, is_symmetric)
    fill_costs(space.arcs, costs, (1, n - 1), True, spare, all_rows)
    fill_candidates(space.arcs, space.arcs.costs, graph.blocked, has_forbidden, spare, all_rows)
    has_found = has_beam and _beam_finds_order(graph, scaling.costs, space.beam)
    for place in range(n):
        node = space.beam.order[place] if has_found else place
        space.stops[2 * place] = node
        space.stops[2 * place + 1] = node  # Each node has one mode, which has the node's number.
    start_colonies(view_of(space.block), view_of(space.stops))


@inlined
def _beam_finds_order(graph: GraphArrays, costs: BandMatrix, space: BeamSpace) -> bool:
    """Make one pass, and return whether it finds a better order than the first, along which the nodes are numbered."""
    cutoff = 0
    for node in range(1, costs.n):
        cutoff += cell_at(costs, node - 1, node)
    for k in range(len(graph.link_start)):
        space.link_start[k] = graph.link_start[k]
    for k in range(graph.link_start[-1]):
        space.links[k] = graph.links[k]
    beam = BeamMemory(view_of(space.block), view_of(space.workspace), longs(view_of(space.command), 0))
    return whole_pass(beam, long(cutoff), view_of(space.scratch), view_of(space.order))
