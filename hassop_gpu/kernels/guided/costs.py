"""The cost of an arc, from a matrix or from coordinates.

Each way has two *ports*: `2 * way` by which it is left, and `2 * way + 1` by which it is entered. For points, a port is
four words: three coordinates, and a toll that every arc at the port pays.
"""

from ..integers import long, most, root, routine
from ..layout import Field
from ..views import View, words
from .memory import Kind

FREE = -(1 << 30)  # added to a port's toll: it stands for a free start or end, which is equally far from all


@routine
def arc_cost(block: View, kind: int, costs: View, side: int, port: int, other: int) -> int:
    """From `port` to `other` if `side` is 0, and back if it is 1."""
    if kind == Kind.MATRIX:
        row, column = (port, other) if side == 0 else (other, port)
        return costs[(row >> 1) * block[Field.ROWS] + (column >> 1)]
    a, b = words(costs, 4 * port), words(costs, 4 * other)
    x, y, z, toll = a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] + b[3]
    if kind == Kind.STRAIGHT:
        length = root(long(x) * x + long(y) * y + long(z) * z)
    else:
        x, y, z = most(x, -x), most(y, -y), most(z, -z)
        length = x + y + z if kind == Kind.ALONG_AXES else most(most(x, y), z)
    length = (length + block[Field.ROUND_UP]) & block[Field.ROUND_MASK]
    return (length if toll >= 0 else block[Field.FREE_COST]) + (toll & ~FREE)
