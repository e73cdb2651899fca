"""Views of a pass's memory, as `layout` describes it."""

from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word
from ..._jit.views import View, far_words, halves, longs, words
from ..layout import Field, part
from .layout import NODE_MASK, Part, Row, Shape, State, Tick, Total


class Beam(NamedTuple):
    block: View
    workspace: View
    command: View


class Layer(NamedTuple):
    states: View
    rows: View
    low: int  # these three are as in its Shape
    window: int
    row_words: int


@routine
def setting(beam: Beam, name: int) -> int:
    return word(longs(beam.workspace, 0)[name])


@routine
def array(beam: Beam, name: int) -> View:
    return far_words(beam.workspace, longs(beam.workspace, 0)[name])


@routine
def long_array(beam: Beam, name: int) -> View:
    return longs(array(beam, name), 0)


@routine
def totals_of(beam: Beam) -> View:
    return long_array(beam, Part.CONTROL)


@routine
def shape_at(beam: Beam, depth: int) -> View:
    return longs(array(beam, Part.CONTROL), 2 * (word(Total.END) + (depth & 1) * Shape.END))


@routine
def tick_at(beam: Beam, number: int) -> View:
    first = word(Total.END) + word(Shape.END) * 2
    return longs(array(beam, Part.CONTROL), 2 * (first + word(number & 1) * Tick.END))


@routine
def states_at(beam: Beam, depth: int) -> View:
    return array(beam, (depth & 1) + Part.STATES)


@routine
def layer_at(beam: Beam, depth: int) -> Layer:
    shape = shape_at(beam, depth)
    return shaped(beam, depth, word(shape[Shape.LOW]), word(shape[Shape.WINDOW]), word(shape[Shape.ROW_WORDS]))


@routine
def shaped(beam: Beam, depth: int, low: int, window: int, row_words: int) -> Layer:
    return Layer(states_at(beam, depth), array(beam, (depth & 1) + Part.ROWS), low, window, row_words)


@routine
def list_offset(window: int) -> int:
    """The words of a row before its ready nodes: a multiple of four."""
    return (2 * (window + 2 + Row.SET) + 3) & -4


@routine
def row_words_for(window: int, ready: int) -> int:
    return list_offset(window) + (((ready + 7) >> 3) << 2)


@routine
def state_in(states: View, number: int) -> View:
    return words(states, number * State.END)


@routine
def cost_of(state: View) -> int:
    return longs(state, State.COST)[0]


@routine
def recent_of(state: View) -> int:
    return longs(state, State.RECENT)[0]


@routine
def last_of(state: View) -> int:
    return word(recent_of(state)) & NODE_MASK


@routine
def row_in(layer: Layer, number: int) -> View:
    return words(layer.rows, number * layer.row_words)


@routine
def ready_in(layer: Layer, row: View) -> View:
    return halves(row, list_offset(layer.window))


@routine
def set_long(layer: Layer, row: View, number: int) -> int:
    """The bits of 64 nodes, from 64 times `number` on, whether or not they are in the window."""
    return longs(row, 0)[least(most(number - layer.low + 1, 0), layer.window + 1) + Row.SET]


@routine
def is_done(layer: Layer, row: View, node: int) -> int:
    """1 or 0."""
    return word(set_long(layer, row, node >> 6) >> (node & 63)) & 1


@routine
def bit_in(number: int, node: int) -> int:
    """A node's bit in the long of this number, or 0 if it lies in another."""
    return long(node >> 6 == number) << (node & 63)


@routine
def successors_of(beam: Beam, node: int) -> tuple[int, int]:
    """Their range in the LINKS."""
    starts = part(beam.block, Field.LINK_START)
    return starts[node], starts[node + 1]


@routine
def predecessors_of(beam: Beam, node: int) -> tuple[int, int]:
    return successors_of(beam, beam.block[Field.N] + node)
