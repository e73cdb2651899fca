"""The paper's rule for choosing the next job, its two rules for the pheromone, and the size of its colony."""

from collections import Counter

import numpy as np
import pytest
from helpers import random_problem

from hassop_gpu import Colony, Problem, solve
from hassop_gpu.backends.devices import Device
from hassop_gpu.model.problem import presolve_of
from hassop_gpu.options import Options
from hassop_gpu.plan.facts import Machine, facts_of
from hassop_gpu.plan.plan import make_plan

# The first order is 0 1 2 3, at 1 + 8 + 11 = 20. The only other is 0 2 1 3, at 2 + 1 + 2 = 5.
TWO_ORDERS = Problem([[0, 1, 2, 9], [9, 0, 8, 2], [9, 1, 0, 11], [9, 9, 9, 0]], start=0, end=3)


def test_the_global_update_moves_the_best_arcs_towards_one_over_the_cost():
    colony = Colony(TWO_ORDERS, ants=1, s=0, rho=0.25, phi=0)
    colony.step()
    # τ0 = 1 / (4 · 20), so 1/5 is 16 τ0, and 0.75 · 1 + 0.25 · 16 = 4.75.
    expected = np.ones((4, 4))
    expected[[0, 2, 1], [2, 1, 3]] = 4.75
    assert (colony.pheromone == expected).all()


def test_the_local_update_is_applied_once_for_each_ant_to_the_arcs_as_built():
    expected = np.full((4, 4), 9.0)
    colony = Colony(TWO_ORDERS, ants=3, s=0, rho=0, phi=0.5, pheromone=expected)
    colony.step()
    expected[[0, 1, 2], [1, 2, 3]] = 2  # The three ants take it to 5, 3 and 2.
    assert (colony.pheromone == expected).all()


@pytest.mark.parametrize("s, exponent", [(6, 1), (6, 2), (3, 1), (100, 0)])
def test_first_choices_follow_the_pseudo_random_proportional_rule(s, exponent):
    ants = 8000
    costs = np.full((6, 6), 5)
    costs[0, 1:5] = 1, 2, 4, 8
    colony = Colony(Problem(costs, start=0, end=5), ants=ants, s=s, exponent=exponent)
    colony.pheromone[0, 3] *= 3
    seen = Counter(colony.step().built[:, 1].tolist())
    weights = np.array([1, 1, 3, 1]) / np.array([1, 2, 4, 8]) ** exponent
    q0 = max(0, 1 - s / 6)
    chances = (1 - q0) * weights / weights.sum() + q0 * (weights == weights.max())
    spread = np.sqrt(ants * chances * (1 - chances))
    assert (np.abs([seen[job] for job in (1, 2, 3, 4)] - ants * chances) < 4 * spread).all()


def test_results_of_the_paper_preset_stay_as_released():
    result = solve(random_problem(60, 0.03, seed=5), preset="paper", iterations=6, seed=1, backend="cpu")
    assert (result.cost, result.solutions) == (214, 60)


@pytest.mark.parametrize(
    "given, ants",
    [({"time_limit": 1}, 2048), ({"iterations": 5}, 10), ({"time_limit": 1, "phi": 0.1}, 10), ({"ants": 512}, 512)],
)
def test_the_colony_fills_a_gpu_only_by_default_and_then_evaporates_as_much_as_ten_ants(given, ants):
    options = Options.of(preset="paper", **given)
    gpu = Device(0, "any", (8, 9), 128, 1 << 30, 1 << 30)
    search = make_plan(facts_of(presolve_of(TWO_ORDERS)), options, Machine(1, gpu)).search
    assert search.ants == ants
    assert (1 - search.parameters.phi) ** ants == pytest.approx(0.9 ** (10 if ants == 2048 else ants))
