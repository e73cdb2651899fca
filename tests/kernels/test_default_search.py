"""The default search's kernels against slow, obvious code."""

import itertools

import numpy as np
import pytest
from helpers import iterate, node_rules, obeys, plain_cost, random_problem, stage_of

from hassop_gpu import solve
from hassop_gpu.generate import generate
from hassop_gpu.kernels.guided.feasibility import is_feasible
from hassop_gpu.kernels.guided.memory import IMPOSSIBLE, NEIGHBOURS, Note, terrain_in
from hassop_gpu.kernels.guided.pheromone import FULL, choose_arc, evaporated
from hassop_gpu.kernels.guided.search import improve
from hassop_gpu.kernels.guided.splice import splice
from hassop_gpu.kernels.layout import Field, Mail
from hassop_gpu.kernels.orders import NOWHERE, Move, Order, gain_of
from hassop_gpu.kernels.random import draw, exponential
from hassop_gpu.kernels.views import halves, view_of


def order_of(nodes):
    return Order(memoryview(np.array(nodes, np.uint16)), memoryview(np.argsort(nodes).astype(np.uint16)))


def setting(n, density, seed=0):
    problem = random_problem(n, density, seed)
    stage = stage_of(problem, 1)
    return terrain_in(view_of(stage.colony.block)), node_rules(problem, stage), stage.colony


@pytest.mark.parametrize("density", [0, 0.05, 0.3])
def test_feasibility_agrees_with_checking_every_rule(density):
    terrain, rules, colony = setting(14, density)
    nodes = list(range(colony.n))
    for h, i, j in itertools.combinations(range(colony.n - 1), 3):
        after = nodes[: h + 1] + nodes[i + 1 : j + 1] + nodes[h + 1 : i + 1] + nodes[j + 1 :]
        assert is_feasible(terrain.instance, order_of(nodes), Move(h, i, j)) == obeys(after, rules)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("seed", range(12))
def test_with_whole_neighbour_lists_pruning_misses_no_improvement(way, seed):
    terrain, _, colony = setting(12, 0.1, seed)
    iterate(colony, "default", seed % 2)
    instance, order = terrain.instance, order_of(colony.best)

    def improves(move):
        return is_feasible(instance, order, move) and gain_of(instance, order.nodes, move) > 0

    starts = range(colony.n - 1) if way > 0 else range(1, colony.n)
    found = [move for a in starts if (move := improve(terrain, order, way, a, NOWHERE)[0]).h >= 0]
    assert all(map(improves, found))
    assert bool(found) == any(improves(Move(*places)) for places in itertools.combinations(range(colony.n - 1), 3))


def test_splice_takes_exactly_the_changes_that_give_a_feasible_order():
    terrain, rules, colony = setting(14, 0.03)
    random, n, taken = np.random.default_rng(0), colony.n, 0
    for _ in range(400):
        tails = random.choice(n - 1, random.integers(2, 7), replace=False).tolist()
        successor = {node: node + 1 for node in range(n - 1)} | {
            a: b + 1 for a, b in zip(tails, np.roll(tails, 1).tolist(), strict=True)
        }
        expected = [0]
        while expected[-1] != n - 1:
            expected.append(successor[expected[-1]])
        note = view_of(np.zeros(Note.END, np.int32))
        note[Note.CHANGED] = len(tails)
        for k, value in enumerate(value for tail in tails for value in (tail, tail + 1, successor[tail])):
            halves(note, Note.ARCS)[k] = value
        draft = order_of(range(n))
        start, stop = splice(terrain.instance, order_of(range(n)), draft, note, board=None)
        valid = len(expected) == n and obeys(expected, rules)
        assert (start < stop) == valid
        assert draft == order_of(expected if valid else range(n))
        taken += valid
    assert 20 < taken < 380


@pytest.mark.parametrize("ants", [1, 5, 200, 1000])
@pytest.mark.parametrize("density", [0.005, 0.1])
def test_the_merged_order_stays_feasible_and_its_cost_is_tracked(ants, density):
    problem = random_problem(90, density)
    stage = stage_of(problem, ants)
    colony, n = stage.colony, stage.colony.n
    costs, first = colony[Field.COSTS].reshape(n, n).tolist(), int(colony.mail[Mail.BEST_COST])
    colony.mail[Mail.TEMPERATURE] = first // n
    for _ in range(15):
        iterate(colony, "default", 1)
        current = colony[Field.CURRENT].view(np.uint16)[:n].tolist()
        assert sorted(current) == list(range(n)) and obeys(current, node_rules(problem, stage))
        assert plain_cost(costs, current) == colony.mail[Mail.CURRENT_COST] >= colony.mail[Mail.BEST_COST]
        assert plain_cost(costs, colony.best.tolist()) == colony.mail[Mail.BEST_COST]
    assert colony.mail[Mail.BEST_COST] < first


def test_arcs_are_drawn_in_proportion_to_pheromone():
    terrain, _, colony = setting(30, 0)
    pairs, levels = (
        colony[Field.NEIGHBOURS].reshape(-1, NEIGHBOURS, 2)[5],
        colony[Field.PHEROMONE].reshape(-1, NEIGHBOURS)[5],
    )
    levels[:] = np.linspace(FULL // 8, FULL, NEIGHBOURS)
    weights = levels * (pairs[:, 0] != 6) * (pairs[:, 1] < IMPOSSIBLE)
    order = order_of(range(colony.n))
    seen = np.bincount(
        [choose_arc(terrain, order, draw(1, k), 5) - 5 * NEIGHBOURS for k in range(6000)], minlength=NEIGHBOURS
    )
    expected = 6000 * weights / weights.sum()
    assert (np.abs(seen - expected) <= 4 * np.sqrt(expected)).all()


def test_pheromone_evaporates_where_ants_try_and_grows_on_the_best_order():
    assert evaporated(512 + 1000, 64) == 512 + 750
    _, _, colony = setting(30, 0.02)
    heads, levels = (
        colony[Field.NEIGHBOURS].reshape(-1, NEIGHBOURS, 2)[: colony.n, :, 0],
        colony[Field.PHEROMONE].reshape(-1, NEIGHBOURS),
    )
    before = levels.copy()
    iterate(colony, "default", 300)
    on_best = heads[colony.best[:-1]] == colony.best[1:, None]
    assert levels[colony.best[:-1]][on_best].mean() > 0.9 * FULL
    assert (levels < before).mean() > 0.3


def test_the_allowed_loss_halves_in_chance_with_each_median():
    losses = np.array([exponential(draw(7, k), 1000) for k in range(8000)])
    assert [(losses > 1000 * k).mean() for k in (1, 2, 3)] == pytest.approx([1 / 2, 1 / 4, 1 / 8], abs=0.02)


def test_more_ants_reach_a_better_cost_in_the_same_iterations():
    problem = generate("delivery", 500, 1)
    few, some, many = (
        solve(problem, ants=ants, iterations=5, beam=False, backend="cpu").cost for ants in (32, 256, 2048)
    )
    assert few > some > many
