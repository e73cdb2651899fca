"""Placing names beside their points, so that none covers another name or a point.

This module imports Matplotlib, so it is itself imported only on first use.
"""

from itertools import product
from typing import Any

from matplotlib.artist import Artist
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from ..arrays import Array

# These lengths are in typographic points.
OFFSETS = (3, 9)  # A name is tried at each of these distances from its point in turn.
MARKER_RADIUS = 2

DIRECTIONS = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
HORIZONTAL_ALIGNMENTS = {1: "left", 0: "center", -1: "right"}
VERTICAL_ALIGNMENTS = {1: "bottom", 0: "center", -1: "top"}


class NamePlacer(Artist):
    """An artist that draws nothing, but places the names anew whenever the axes are drawn.

    Earlier names are placed first, and a name that finds no free place is hidden.
    """

    zorder = 0

    def __init__(self, names: list[Annotation], points: Array) -> None:
        super().__init__()
        self._names = names
        self._points = points
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        assert self.axes is not None
        radius = renderer.points_to_pixels(MARKER_RADIUS)
        frame = self.axes.bbox
        pixels = self.axes.transData.transform(self._points)
        taken = [Bbox.from_extents(x - radius, y - radius, x + radius, y + radius) for x, y in pixels]
        for name in self._names:
            name.set_visible(True)
            for offset, (dx, dy) in product(OFFSETS, DIRECTIONS):
                name.set(position=(offset * dx, offset * dy), ha=HORIZONTAL_ALIGNMENTS[dx], va=VERTICAL_ALIGNMENTS[dy])
                box = name.get_window_extent(renderer)
                if frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1) and not box.count_overlaps(taken):
                    taken.append(box)
                    break
            else:
                name.set_visible(False)
