"""Rules between sets that are kept whole, against the same rules as pairs."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import obeys
from hypothesis import given
from hypothesis import strategies as st

from hassop_gpu import InputError, Problem, read, solve
from hassop_gpu.model import rules
from hassop_gpu.model.problem import instance_of


def unless_refused(function, *arguments, **keywords):
    """Return the result of a call, or None if it raises InputError."""
    try:
        return function(*arguments, **keywords)
    except InputError:
        return None


@given(seed=st.integers(0, 10**6))
def test_sets_mean_what_their_pairs_do(seed):
    random = np.random.default_rng(seed)
    costs = random.integers(0, 50, (12, 12))
    hidden_order = random.permutation(12).tolist()
    sets = [(hidden_order[:3], hidden_order[4:7]), tuple(random.permutation(12)[:6].reshape(2, 3).tolist())]
    pairs = [(a, b) for first, second in sets for a in first for b in second]
    link = random.permutation(12)[:2].tolist()
    constraints = {
        "directly_before": [link] if random.integers(2) else [],
        "start": 0 if random.integers(2) else None,
        "round_trip": bool(random.integers(2)),
    }
    with pytest.MonkeyPatch.context() as patch:
        # Sets this small would otherwise become pairs.
        patch.setattr(rules, "FEW_JOBS", 0)
        patch.setattr(rules, "FEW_PAIRS", 0)
        whole = unless_refused(Problem, costs, sets, **constraints)
        listed = unless_refused(Problem, costs, pairs, **constraints)
    assert (whole is None) == (listed is None)
    if whole is None:
        return
    assert instance_of(whole).rules.sets
    assert whole.before == listed.before
    result = solve(whole, iterations=5, backend="cpu")
    assert obeys(result.order, pairs)
    assert result.lower_bound <= solve(listed, iterations=50, backend="cpu").cost
    for order in (result.order, hidden_order, random.permutation(12).tolist()):
        assert unless_refused(whole.check, order) == unless_refused(listed.check, order)
    assert obeys(solve(whole, iterations=0, initial=result.order[::3], backend="cpu").order, pairs)


@pytest.mark.parametrize("ants", [1, 300])
def test_large_sets_stay_small_and_are_searched(hassop, ants):
    points = np.random.default_rng(0).random((24_000, 2)).tolist()
    first = list(range(0, 24_000, 2))
    second = list(range(1, 24_000, 2))
    Path("given.json").write_text(json.dumps({"points": points, "before": [[first, second]]}))
    assert hassop("convert", "given.json", "p.json")[0] == 0
    assert json.loads(Path("p.json").read_text())["before"] == [[first, second]]
    problem = read("p.json")
    start = solve(problem, iterations=0, ants=ants, backend="cpu")
    result = solve(problem, iterations=8, ants=ants, backend="cpu")
    assert result.cost < start.cost
    assert set(result.order[:12_000]) == set(first)
    assert solve(problem, iterations=0, initial=result.order[:-50], backend="cpu").cost < start.cost
    with pytest.raises(InputError, match="144,000,000 pairs of jobs, and the limit is 100,000,000"):
        list(problem.before)
