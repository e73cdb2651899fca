"""Brackets on a sheet. A part comes loose once its outline is cut, so its holes come first. Lengths are in mm."""

from itertools import product

from hassop_gpu import Problem, solve

# Where the beam goes on and off for each contour, from the part's corner. The slot ends away from where it starts.
BRACKET = {
    "left hole": ((15, 15), (18, 15)),
    "right hole": ((105, 15), (108, 15)),
    "top hole": ((15, 65), (18, 65)),
    "slot": ((45, 55), (100, 55)),
    "outline": ((0, 0), (0, 4)),
}

names, entries, exits, rules = ["home"], [(0, 0)], [(0, 0)], []
for row, column in product(range(3), range(4)):
    part, x, y = f"{'ABC'[row]}{column + 1}", 10 + 130 * column, 10 + 90 * row
    for contour, (on, off) in BRACKET.items():
        names.append(f"{part} {contour}")
        entries.append((x + on[0], y + on[1]))
        exits.append((x + off[0], y + off[1]))
    rules.append((names[-len(BRACKET) : -1], names[-1]))

problem = Problem.from_points(entries, exits, names=names, before=rules, start="home")
result = solve(problem, time_limit=1)
obvious = problem.check(names)

print(" -> ".join(result.order))
print(f"Part by part, as drawn: {obvious:.0f} mm of travel with the beam off")
print(f"This order: {result.cost:.0f} mm, a saving of {1 - result.cost / obvious:.0%}")
