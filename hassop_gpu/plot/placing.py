"""Names beside points, placed anew at each drawing so that none covers another, or a point."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from ..arrays import Array

GAP, DOT = 3, 2  # in points: between a name and its place, and a marker's radius
SIDES = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
ACROSS, UP = {1: "left", 0: "center", -1: "right"}, {1: "bottom", 0: "center", -1: "top"}
GAPS = (1, 3)  # a name that has no room beside its point may stand so many gaps away


class Placer(Artist):
    """It draws nothing itself. A name that finds no room is hidden, and earlier ones go first."""

    zorder = 0

    def __init__(self, names: list[Annotation], points: Array) -> None:
        super().__init__()
        self._names = names
        self._points = points
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        assert self.axes is not None
        dot, frame = renderer.points_to_pixels(DOT), self.axes.bbox
        spots = self.axes.transData.transform(self._points)
        taken = [Bbox.from_extents(x - dot, y - dot, x + dot, y + dot) for x, y in spots]
        for name in self._names:
            name.set_visible(True)
            for gaps, (across, up) in ((gaps, side) for gaps in GAPS for side in SIDES):
                name.set(position=(gaps * GAP * across, gaps * GAP * up), ha=ACROSS[across], va=UP[up])
                box = name.get_window_extent(renderer)
                if frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1) and not box.count_overlaps(taken):
                    taken.append(box)
                    break
            else:
                name.set_visible(False)
