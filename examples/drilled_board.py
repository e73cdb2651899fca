"""Drill a circuit board with holes of four sizes, and mill its outline. Costs are in seconds.

Changing a drill takes 12 s, and changing to or from the mill takes 25 s. The board comes loose when it is milled, so
milling comes last. Pass a file name to save a picture.
"""

import sys
from itertools import permutations, product

import numpy as np

from hassop_gpu import Problem, plot_route, solve

SPEED = 100  # The head moves this many mm a second.
DRILLS = ["0.3 mm", "0.8 mm", "1.0 mm", "3.2 mm"]

random = np.random.default_rng(1)
holes: list[tuple[float, float, str | None]] = [(0, 0, None)]  # The head's home position needs no tool.
for left, bottom in product((15, 65, 115), (15, 45, 75)):  # Each block has a chip, its vias and a connector.
    holes += [(left + 2.54 * pin, bottom + 7.62 * side, "0.8 mm") for pin in range(8) for side in range(2)]
    holes += [(left + x, bottom + y, "0.3 mm") for x, y in random.uniform((-5, -8), (35, 16), (14, 2))]
    holes += [(left + 28, bottom + 2.54 * pin, "1.0 mm") for pin in range(4)]
holes += [(x, y, "3.2 mm") for x, y in product((5, 155), (5, 95))]
holes += [(x, y, "mill") for x, y in product((2, 80, 158), (2, 98))]

problem = Problem.from_points(
    np.array([(x, y) for x, y, _ in holes]) / SPEED,
    families=[tool for _, _, tool in holes],
    changeovers={(a, b): 25 if "mill" in (a, b) else 12 for a, b in permutations([*DRILLS, "mill"], 2)},
    before=[(DRILLS, "mill")],
    start=0,
    round_trip=True,
)
result = solve(problem, time_limit=1)

obvious = problem.check(problem.names)
print(result.summary())
print(f"Part by part, as drawn: {obvious:.0f} s")
print(f"This order: {result.cost:.0f} s, a saving of {1 - result.cost / obvious:.0%}")

if __name__ == "__main__" and len(sys.argv) > 1:
    plot_route(problem, result).figure.savefig(sys.argv[1], dpi=110)
