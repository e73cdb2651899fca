"""Tune the ants' heuristic with a Colony, test it on a fresh problem, and plot the pheromone.

The paper's ants prefer cheap arcs. Under rules it also pays to do a job early if many others wait for it, so the
heuristic here is `(1 + followers) ** weight / cost`. The local search is off, so that only the heuristic is measured.
"""

import numpy as np

from hassop_gpu import Colony, Problem, plot_pheromone

JOBS = 60


def make_problem(seed: int) -> tuple[Problem, np.ndarray]:
    """Return a random problem, and for each job the number of jobs that directly wait for it."""
    random = np.random.default_rng(seed)
    rules = np.argwhere(np.triu(random.random((JOBS, JOBS)) < 0.1, 1))
    return Problem(random.integers(1, 1000, (JOBS, JOBS)), rules), np.bincount(rules[:, 0], minlength=JOBS)


def make_colony(seed: int, weight: float) -> Colony:
    problem, followers = make_problem(seed)
    heuristic = (1 + followers) ** weight / np.maximum(problem.costs, 1)
    return Colony(problem, preset="paper", ants=32, heuristic=heuristic, local_search=False, backend="cpu")


def mean_cost(weight: float, seeds: range) -> float:
    """Return the mean cost of the orders that the ants build in their first step on some problems."""
    return float(np.mean([make_colony(seed, weight).step().costs.mean() for seed in seeds]))


best_weight = min((0, 0.25, 0.5, 0.75, 1, 1.5, 2), key=lambda weight: mean_cost(weight, seeds=range(20)))
plain, tuned = (mean_cost(weight, seeds=range(100, 120)) for weight in (0, best_weight))
print(f"The best weight is {best_weight}. On fresh problems, orders cost {tuned:.0f} with it and {plain:.0f} without.")

with make_colony(100, best_weight) as colony:
    for _ in range(100):
        colony.step()
    print(f"After 100 steps, the best order costs {colony.best.cost}.")
    if __name__ == "__main__":
        plot_pheromone(colony).figure.savefig("pheromone.png", dpi=110)
