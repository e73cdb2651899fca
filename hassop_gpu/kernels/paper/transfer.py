"""Converting the ants' orders and the pheromone between a block and the user's arrays, on the same device.

The user's arrays are indexed by the user's jobs, and have 64-bit items. The round's workspace has the tables that
translate, and its command has the address of the user's array.
"""

from enum import IntEnum

from ..._jit.floats import from_bits, to_bits
from ..._jit.integers import least, long, routine, signed, word, word_range
from ..._jit.views import View, atomic_exchange, longs, view_at, words
from ..._jit.warp import chunks, lane, prefix_sum, shuffle, shuffle_long, width
from ..layout import Command, Field, Share, array_in, is_first, items_of
from ..sizes import Struct, ends, takes
from .layout import (
    INITIAL_PHEROMONE,
    MAX_PHEROMONE,
    NOWHERE,
    PaperCommand,
    PaperField,
    any_problem_in,
    built_order,
    node_at,
    state_of,
)

LONG_BYTES = 8
HIGHEST_LEVEL = MAX_PHEROMONE / INITIAL_PHEROMONE  # The user's levels of pheromone are multiples of τ0, up to this.


class Transfer(IntEnum):
    """What a round converts after its iterations."""

    NOTHING = 0
    ORDERS = 1  # The array gets a row of jobs for each improved order, one for each as built, and then their costs.
    PHEROMONE_OUT = 2
    PHEROMONE_IN = 3  # The item after the last is set if a level is out of range. Such a level is left as it was.


class OrderTables(Struct):
    """The start of the workspace for ORDERS, in words. All but the first two are offsets of arrays."""

    FIXED_COST = takes(2)  # Every order pays this double beside its arcs.
    JOB_COUNT = takes(1)
    FIRST_JOBS = takes(1)  # Node v stands for the JOBS from [v] up to [v + 1]: none for a dummy, several for a chain.
    JOBS = takes(1)
    COSTS = takes(1)  # It has the user's cost between any two nodes, as a double. If it is 0, the host prices orders.
    END = ends(align=2)


class PheromoneTables(Struct):
    """The workspace for the pheromone, in words."""

    COUNT = takes(1)
    CELLS = takes(1)  # From here on, each of the user's items has its cell, or NOWHERE.


@routine
def transfer(block: View, command: View, share: Share) -> None:
    """Do the `Transfer` that the command asks for, if any."""
    task = command[PaperCommand.TRANSFER]
    if task == Transfer.ORDERS:
        for number in word_range(share.number, block[Field.ANTS], share.warps):
            _write_ant(block, view_at(command[Command.WORKSPACE]), command[PaperCommand.USER_ARRAY], number)
    elif task != Transfer.NOTHING:
        levels = longs(view_at(command[PaperCommand.USER_ARRAY]), 0)
        _convert_pheromone(block, view_at(command[Command.WORKSPACE]), levels, task == Transfer.PHEROMONE_IN, share)


@routine
def _write_ant(block: View, tables: View, address: int, number: int) -> None:
    ants = block[Field.ANTS]
    row_bytes = long(tables[OrderTables.JOB_COUNT]) * LONG_BYTES
    state = state_of(block, number)
    _write_jobs(block, tables, state, False, longs(view_at(address + number * row_bytes), 0))
    _write_jobs(block, tables, state, True, longs(view_at(address + (ants + number) * row_bytes), 0))
    if tables[OrderTables.COSTS] != 0:
        cost = _users_cost(block, tables, state)
        if lane() == 0:
            longs(view_at(address + 2 * ants * row_bytes), 0)[number] = to_bits(cost)


@routine
def _write_jobs(block: View, tables: View, state: View, as_built: bool, row: View) -> None:
    """Write the user's jobs along an ant's order."""
    problem = any_problem_in(block)
    first_jobs = words(tables, tables[OrderTables.FIRST_JOBS])
    jobs = words(tables, tables[OrderTables.JOBS])
    written = word(0)
    for chunk in chunks(0, problem.n):
        position = chunk + lane()
        first = word(0)
        count = word(0)
        if position < problem.n:
            node = built_order(block, state)[position] if as_built else node_at(problem, state, position)
            first = first_jobs[node]
            count = first_jobs[node + 1] - first
        stop = written + prefix_sum(count)
        for k in word_range(0, count, 1):
            row[stop - count + k] = jobs[first + k]
        written = shuffle(stop, width() - 1)


@routine
def _users_cost(block: View, tables: View, state: View) -> float:
    """Return the cost of an ant's order. The arcs are added one after another, so that all back ends round alike."""
    problem = any_problem_in(block)
    costs = longs(tables, tables[OrderTables.COSTS])
    cost = from_bits(longs(tables, OrderTables.FIXED_COST)[0])
    for chunk in chunks(0, problem.n - 1):
        position = least(chunk + lane(), problem.n - 2)
        arc = costs[node_at(problem, state, position) * problem.n + node_at(problem, state, position + 1)]
        for source in word_range(0, least(width(), problem.n - 1 - chunk), 1):
            cost += from_bits(shuffle_long(arc, source))
    return cost


@routine
def _convert_pheromone(block: View, tables: View, levels: View, is_incoming: bool, share: Share) -> None:
    """Copy the pheromone to the user's levels, or the other way. An item without a cell reads as τ0."""
    pheromone = array_in(block, PaperField.PHEROMONE)
    count = tables[PheromoneTables.COUNT]
    if is_first(share) & (not is_incoming):
        levels[count] = 0
    for item in items_of(share, count):
        cell = tables[PheromoneTables.CELLS + item]
        if is_incoming:
            level = from_bits(levels[item])
            if not (level >= 0.0 and level <= HIGHEST_LEVEL):
                atomic_exchange(levels, count, 1)
            elif cell != NOWHERE:
                pheromone[cell] = word(int(level * INITIAL_PHEROMONE + 0.5))
        else:
            units = word(INITIAL_PHEROMONE) if cell == NOWHERE else pheromone[cell]
            levels[item] = to_bits(signed(units) / INITIAL_PHEROMONE)
