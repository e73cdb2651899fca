"""Minimise a paint line's changeovers, from a spreadsheet. Each part gets its coats in turn. The data is made up."""

from pathlib import Path

from hassop_gpu import read, solve

DATA = Path(__file__).parent / "data"

problem = read(DATA / "paint_costs.csv", before=DATA / "paint_rules.csv")
result = solve(problem, time_limit=1)
obvious = problem.check(problem.names)

print(" -> ".join(result.order))
print(f"One part after another: {obvious} minutes of changeovers")
print(f"This order: {result.cost} minutes, a saving of {1 - result.cost / obvious:.0%}")
