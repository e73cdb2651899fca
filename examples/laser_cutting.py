"""Brackets on a sheet. A part comes loose once its outline is cut, so its holes come first. Lengths are in mm.

The solver also chooses where each contour is pierced, and from which end each slot is cut. Give a file's name to save a
picture.
"""

import sys
from itertools import product

from hassop_gpu import Problem, plot_route, solve

Point = tuple[float, float]


def hole(x: float, y: float) -> list[Point]:
    return [(x + 6, y), (x, y + 6), (x - 6, y), (x, y - 6)]


# From the part's corner. A closed contour ends where it was pierced, which may be at any of its points.
CONTOURS: dict[str, list[Point]] = {
    "left hole": hole(15, 15),
    "right hole": hole(105, 15),
    "top hole": hole(15, 65),
    "outline": [(0, 0), (60, 0), (120, 0), (120, 40), (120, 80), (60, 80), (0, 80), (0, 40)],
}
SLOT = (45, 55), (100, 55)

rows: dict[str, tuple[Point, Point]] = {"home": ((0, 0), (0, 0))}  # where the beam goes on, and off
ways: dict[str, list[str]] = {}
rules = []
for row, column in product(range(3), range(4)):
    part, x, y = f"{'ABC'[row]}{column + 1}", 10 + 130 * column, 10 + 90 * row
    rows[f"{part} slot"] = (x + SLOT[0][0], y + SLOT[0][1]), (x + SLOT[1][0], y + SLOT[1][1])
    for contour, points in CONTOURS.items():
        pierced = {f"{part} {contour} at {a},{b}": ((x + a, y + b),) * 2 for a, b in points}
        rows |= pierced
        ways[f"{part} {contour}"] = list(pierced)
    rules.append(([f"{part} {inner}" for inner in ("left hole", "right hole", "top hole", "slot")], f"{part} outline"))

entries, exits = zip(*rows.values(), strict=True)
slots = [name.endswith("slot") for name in rows]
problem = Problem.from_points(entries, exits, names=rows, ways=ways, reversible=slots, before=rules, start="home")
result = solve(problem, time_limit=1)

as_drawn = ["home", *(job for inner, outline in rules for job in (*inner, outline))]
obvious = problem.check(as_drawn, [(problem.ways or {})[job][0] for job in as_drawn])
print(
    " -> ".join(
        f"{job} {way}" if "slot" in job else way for job, way in zip(result.order, result.ways or (), strict=True)
    )
)
print(f"Part by part, as drawn: {obvious:.0f} mm of travel with the beam off")
print(f"This order: {result.cost:.0f} mm, a saving of {1 - result.cost / obvious:.0%}")

if __name__ == "__main__" and sys.argv[1:]:
    ax = plot_route(problem, result)
    for job, names in ways.items():
        ax.fill(
            *zip(*(rows[name][0] for name in names), strict=True),
            color="0.92" if "outline" in job else "white",
            ec="0.6",
            zorder=-len(names),
        )
    ax.figure.savefig(sys.argv[1], dpi=110)
