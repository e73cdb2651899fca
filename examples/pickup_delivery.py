"""Plan a van's round trip, in which each parcel is picked up before it is delivered. The stops are made up."""

from pathlib import Path

from hassop_gpu import read, solve

DATA = Path(__file__).parent / "data"

problem = read(DATA / "stops.csv", before=DATA / "parcels.csv", start="depot", round_trip=True)
result = solve(problem, time_limit=1)
obvious = problem.check(problem.names)

print(" -> ".join([*result.order, "depot"]))
print(f"One parcel at a time: {obvious:.1f} km")
print(f"This order: {result.cost:.1f} km, a saving of {1 - result.cost / obvious:.0%}")
