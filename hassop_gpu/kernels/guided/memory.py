"""The default search's arrays."""

from enum import IntEnum
from typing import NamedTuple

from ..integers import routine
from ..layout import Field, Instance, half_words, instance_in, part
from ..orders import Order, order_in
from ..views import View, halves, words

NEIGHBOURS = 16  # candidate arcs out of each node, and as many into it
CUTS = 32  # arcs that one step may change: one bit of a word for each
IMPOSSIBLE = 1 << 25  # the largest cost, so that CUTS of them fit in a word
CROWD = 16  # from so many ants on, most changes are dropped: no step builds on another, and larger gains merge first
NO_CHANGE = (1 << 31) - 1


class Note(IntEnum):
    """What an ant writes down about each step. The notes of all ants form one array, in the ants' order."""

    CHANGED = 0  # the number of arcs; 0 if the step was undone
    LOSS = 1  # what it adds to the order's cost; NO_CHANGE if it was undone
    TRIED = 2  # the candidate arc by which it left the order, or NOWHERE
    LEVEL = 3  # and that arc's pheromone after the local update
    ARCS = 4  # for each changed arc, its tail, its old head and its new head, in 16 bits
    END = 64


class Terrain(NamedTuple):
    """What all ants share, and none changes."""

    instance: Instance
    transposed: View  # the costs of arcs into one node lie together here
    neighbours: View  # (node, cost) pairs, cheapest first: NEIGHBOURS out of each node, then as many into each
    pheromone: View  # n by NEIGHBOURS: a level for each candidate arc out of a node


class Ant(NamedTuple):
    order: Order
    spare: View
    tails: View  # the nodes whose outgoing arcs this step has cut
    heads: View  # and where those arcs led before it
    kept: Order  # the order before this step


@routine
def terrain_in(colony: View) -> Terrain:
    return Terrain(
        instance_in(colony),
        part(colony, Field.TRANSPOSED),
        part(colony, Field.NEIGHBOURS),
        part(colony, Field.PHEROMONE),
    )


@routine
def note_of(colony: View, number: int) -> View:
    return words(part(colony, Field.STATES), number * Note.END)


@routine
def scratch_words(n: int) -> int:
    return CUTS + 2 * half_words(n) + half_words(n >> 1)


@routine
def backup_words(n: int) -> int:
    return 2 * half_words(n)


@routine
def ant_in(scratch: View, backup: View, n: int) -> Ant:
    order, spare = order_in(words(scratch, CUTS), n), halves(scratch, CUTS + 2 * half_words(n))
    return Ant(order, spare, halves(scratch, 0), halves(scratch, CUTS // 2), order_in(backup, n))
