"""Cut brackets from a sheet. A part comes loose once its outline is cut, so its holes come first. Lengths are in mm.

The solver also chooses where each contour is pierced, and from which end each slot is cut. Pass a file name to save a
picture.
"""

import sys
from itertools import product

from hassop_gpu import Problem, plot_route, solve

Point = tuple[float, float]


def hole(x: float, y: float) -> list[Point]:
    return [(x + 6, y), (x, y + 6), (x - 6, y), (x, y - 6)]


# Positions are relative to a part's corner. A closed contour may be pierced at any of its points, and ends there too.
CONTOURS: dict[str, list[Point]] = {
    "left hole": hole(15, 15),
    "right hole": hole(105, 15),
    "top hole": hole(15, 65),
    "outline": [(0, 0), (60, 0), (120, 0), (120, 40), (120, 80), (60, 80), (0, 80), (0, 40)],
}
SLOT_ENDS = [(45, 55), (100, 55)]
INNER_CUTS = ["left hole", "right hole", "top hole", "slot"]

# A cut has a point where the laser goes on, and one where it goes off. A contour is one job, with a way for each cut.
cuts: dict[str, list[Point]] = {"home": [(0, 0), (0, 0)]}
ways: dict[str, list[str]] = {}
rules = []
for row, column in product(range(3), range(4)):
    part = f"{'ABC'[row]}{column + 1}"
    left = 10 + 130 * column
    bottom = 10 + 90 * row
    cuts[f"{part} slot"] = [(left + x, bottom + y) for x, y in SLOT_ENDS]
    for contour, points in CONTOURS.items():
        job = f"{part} {contour}"
        ways[job] = []
        for x, y in points:
            name = f"{job} at {x},{y}"
            piercing = (left + x, bottom + y)
            cuts[name] = [piercing, piercing]
            ways[job].append(name)
    rules.append(([f"{part} {inner}" for inner in INNER_CUTS], f"{part} outline"))

entries, exits = zip(*cuts.values(), strict=True)
is_slot = [name.endswith("slot") for name in cuts]
problem = Problem.from_points(entries, exits, names=cuts, ways=ways, reversible=is_slot, before=rules, start="home")
result = solve(problem, time_limit=1)

assert problem.ways and result.ways  # They are None only for problems without ways.
steps = [f"{job} {way}" if "slot" in job else way for job, way in zip(result.order, result.ways, strict=True)]
print(" -> ".join(steps))

as_drawn = ["home", *(job for inner, outline in rules for job in (*inner, outline))]
obvious = problem.check(as_drawn, [problem.ways[job][0] for job in as_drawn])
print(f"Part by part, as drawn: {obvious:.0f} mm of travel with the beam off")
print(f"This order: {result.cost:.0f} mm, a saving of {1 - result.cost / obvious:.0%}")

if __name__ == "__main__" and len(sys.argv) > 1:
    ax = plot_route(problem, result)
    for job, names in ways.items():
        xs, ys = zip(*(cuts[name][0] for name in names), strict=True)
        if "outline" in job:
            ax.fill(xs, ys, facecolor="0.92", edgecolor="0.6", zorder=-2)
        else:
            ax.fill(xs, ys, facecolor="white", edgecolor="0.6", zorder=-1)
    ax.figure.savefig(sys.argv[1], dpi=110)
