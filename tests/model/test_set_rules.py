"""Rules between sets that are kept whole, against the same rules as pairs."""

import json

import numpy as np
import pytest
from helpers import obeys
from hypothesis import given
from hypothesis import strategies as st

from hassop_gpu import InputError, Problem, read, solve
from hassop_gpu.formats import json_writer
from hassop_gpu.model import rules as rules_module
from hassop_gpu.model.problem import instance_of


def outcome(make):
    try:
        return make()
    except InputError:
        return None


@given(seed=st.integers(0, 10**6))
def test_sets_mean_what_their_pairs_do(seed):
    random = np.random.default_rng(seed)
    costs, hidden = random.integers(0, 50, (12, 12)), random.permutation(12).tolist()
    sets = [(hidden[:3], hidden[4:7]), tuple(random.permutation(12)[:6].reshape(2, 3).tolist())]
    pairs = [(a, b) for first, second in sets for a in first for b in second]
    more = {"directly_before": [random.permutation(12)[:2].tolist()][: random.integers(2)]}
    more |= {"start": [None, 0][random.integers(2)], "round_trip": bool(random.integers(2))}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rules_module, "FEW_JOBS", 0)
        patch.setattr(rules_module, "FEW_PAIRS", 0)
        whole, listed = outcome(lambda: Problem(costs, sets, **more)), outcome(lambda: Problem(costs, pairs, **more))
    assert (whole is None) == (listed is None)
    if whole is not None:
        assert instance_of(whole).rules.sets and whole.before == listed.before
        result, best = solve(whole, iterations=5, backend="cpu"), solve(listed, iterations=50, backend="cpu")
        assert obeys(result.order, pairs) and result.lower_bound <= best.cost
        for order in (result.order, hidden, random.permutation(12).tolist()):
            assert outcome(lambda order=order: whole.check(order)) == outcome(lambda order=order: listed.check(order))
        assert obeys(solve(whole, iterations=0, initial=result.order[::3], backend="cpu").order, pairs)


@pytest.mark.parametrize("ants", [1, 300])
def test_large_sets_stay_small_and_are_searched(ants, tmp_path):
    points, first, second = np.random.default_rng(0).random((24_000, 2)), range(0, 24_000, 2), range(1, 24_000, 2)
    (tmp_path / "p.json").write_text(json_writer.dumps(Problem.from_points(points, before=[(first, second)])))
    problem = read(tmp_path / "p.json")
    assert json.loads((tmp_path / "p.json").read_text())["before"] == [[list(first), list(second)]]
    start, result = (solve(problem, iterations=count, ants=ants, backend="cpu") for count in (0, 8))
    assert result.cost < start.cost and set(result.order[:12_000]) == set(first)
    assert solve(problem, iterations=0, initial=result.order[:-50], backend="cpu").cost < start.cost
    with pytest.raises(InputError, match="144,000,000 pairs of jobs, and the limit is 100,000,000"):
        problem.before  # noqa: B018
