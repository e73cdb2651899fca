"""`hassop check`, `hassop convert` and `hassop generate`."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import brute_force

from hassop_gpu import read, solve

QUICK = ("--iterations", 20, "--backend", "cpu")


def test_check_names_the_broken_rule(hassop):
    Path("p.json").write_text('{"costs": [[0, 1], [1, 0]], "names": ["a", "b"], "before": [["a", "b"]]}')
    Path("order.txt").write_text("b\na\n")
    run = hassop("check", "p.json", "order.txt")
    assert run.status == 1
    assert "'a' before 'b'" in run.err


def test_check_and_solve_say_how_the_problem_was_understood(hassop):
    Path("p.csv").write_text("job,A,B\nA,0,1\nB,2,0\n")
    Path("r.csv").write_text("job,predecessors\nA,B\n")
    checked = hassop("check", "p.csv", "--before", "r.csv")
    assert checked.status == 0
    for phrase in ("a matrix", "2 jobs; 1 rule", "such as B before A"):
        assert phrase in checked.out
    solved = hassop("solve", "p.csv", "--before", "r.csv", *QUICK)
    for line in checked.out.splitlines():
        assert line in solved.err


def test_check_accepts_an_order_whose_rows_were_sorted_by_name(hassop):
    hassop("generate", "delivery", 12, "-o", "p.json")
    cost = json.loads(hassop("solve", "p.json", *QUICK, "-o", "o.csv", "--json").out)["cost"]
    header, *rows = Path("o.csv").read_text().splitlines()
    rows.sort(key=lambda row: row.split(",")[1])
    Path("o.csv").write_text("\n".join([header, *rows]))
    assert float(hassop("check", "p.json", "--round-trip", "o.csv").out) == cost


@pytest.mark.parametrize(
    "ends",
    [{}, {"start": 2}, {"start": 2, "end": 1}, {"start": 2, "round_trip": True}, {"end": 1, "round_trip": True}],
    ids=str,
)
@pytest.mark.parametrize("name", ["p.sop", "p.json", "p.sop.gz"])
def test_conversion_keeps_the_optimum(hassop, ends, name):
    costs = np.random.default_rng(0).integers(0, 99, (6, 6)).tolist()
    rules = [(4, 3), (3, 0)]
    Path("source.json").write_text(json.dumps({"costs": costs, "before": rules, **ends}))
    assert hassop("convert", "source.json", name).status == 0
    assert solve(read(name), iterations=200, backend="cpu").cost == brute_force(costs, rules, **ends)


def test_convert_says_how_it_scales_fractional_costs_for_a_sop_file(hassop):
    Path("p.csv").write_text(",a,b,c\na,0,1,9\nb,9,0,2.5\nc,4,9,0\n")
    run = hassop("convert", "p.csv", "p.sop")
    assert run.status == 0
    assert "multiplied by 100000" in run.err
    assert read("p.sop").costs[2, 3] == 250_000


@pytest.mark.parametrize("kind", ["random", "delivery", "cutting", "changeover", "courier"])
def test_generated_instances_follow_their_seed_and_can_be_solved_and_drawn(hassop, kind):
    first, again, other = (hassop("generate", kind, 24, "--seed", seed).out for seed in (1, 1, 2))
    assert first == again != other
    Path("p.json").write_text(first)
    assert len(read("p.json")) == 24
    assert read("p.json").before
    assert hassop("solve", "p.json", *QUICK, "--plot", "p.png").status == 0
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
