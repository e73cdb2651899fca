"""Label training data for a learned solver: find a good order for each of 2,000 made-up pickup and delivery trips.

Pass a file name to save the data set with its labels.
"""

import sys

import numpy as np

from hassop_gpu import solve_stack

PROBLEMS = 2000
PARCELS = 10

# Job 0 is the depot, and jobs 1 to 10 are the pickups of the deliveries 11 to 20.
points = np.random.default_rng(1).random((PROBLEMS, 1 + 2 * PARCELS, 2))
pickups = np.arange(1, PARCELS + 1)
pairs = np.column_stack([pickups, pickups + PARCELS])

found = solve_stack(points=points, before=pairs, start=0, round_trip=True, total_time=3)
print(found.summary())

# A model learns to predict the job that follows each job.
successors = np.empty_like(found.orders)
np.put_along_axis(successors, found.orders, np.roll(found.orders, -1, axis=1), axis=1)

obvious = np.linalg.norm(points - np.roll(points, 1, axis=1), axis=2).sum(axis=1).mean()
print(f"All pickups in turn, then all deliveries: {obvious:.3f}")
print(f"These orders: {found.costs.mean():.3f}, a saving of {1 - found.costs.mean() / obvious:.0%}")

if __name__ == "__main__" and len(sys.argv) > 1:
    np.savez(sys.argv[1], points=points, before=pairs, orders=found.orders, successors=successors, lengths=found.costs)
