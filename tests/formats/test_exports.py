"""What is written for other programs means the same problem, and what we write can be read again."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from hassop_gpu import InputError, Problem, read
from hassop_gpu.formats.order_files import read_order
from hassop_gpu.formats.problem_files import FORBIDDEN, write_problem

COSTS = np.array([[0, 4, 30, 8], [2, 0, 1, 7], [5, 6, 0, 3], [9, 11, 2, 0]], float)
RUN = ("--iterations", 0, "--no-beam", "--backend", "cpu")


def feasible(problem):
    for order in itertools.permutations(problem.names):
        try:
            yield order, problem.check(order)
        except InputError:
            continue


def exported(problem, tmp_path):
    notes = write_problem(tmp_path / "p.sop", problem)
    return dict(feasible(read(tmp_path / "p.sop"))), " ".join(notes)


def test_negative_costs_are_shifted_so_that_none_is_taken_for_a_rule(tmp_path):
    problem = Problem(COSTS - 5)
    orders, notes = exported(problem, tmp_path)
    assert "4 is added" in notes.replace(".0", "")
    assert {tuple(job - 2 for job in order[1:-1]): cost - 3 * 4 for order, cost in orders.items()} == dict(
        feasible(problem)
    )


def test_a_forbidden_arc_costs_more_than_any_order_without_one(tmp_path):
    problem = Problem(np.where(COSTS < 3, np.inf, COSTS))
    orders, notes = exported(problem, tmp_path)
    allowed = {tuple(job - 2 for job in order[1:-1]): cost for order, cost in orders.items() if cost < FORBIDDEN}
    assert allowed == dict(feasible(problem)) and len(orders) == 24 and "forbidden" in notes


def test_a_free_round_trip_gets_a_start_and_keeps_its_way_back(tmp_path):
    problem = Problem(COSTS, round_trip=True)
    orders, notes = exported(problem, tmp_path)
    assert "start at job 1" in notes and len(orders) == 6
    assert all(problem.check([job - 1 for job in order[:-1]]) == cost for order, cost in orders.items())


@pytest.mark.parametrize("text", ["position,job\n2,a\n1,b\n", "Plan\nStop ID,note\nb,x\na,y\n", "Job\nb\na\n"])
def test_an_orders_jobs_may_have_other_headings(tmp_path, text):
    (tmp_path / "o.csv").write_text(text)
    assert read_order(tmp_path / "o.csv", Problem(np.ones((2, 2)), names=["a", "b"]))[0] == ["b", "a"]


def test_our_own_csv_is_read_though_names_have_spaces_around_them(hassop):
    names, ways = [" a", "b ", " c", "d"], {" j": [" a", "b "]}
    write_problem(Path("p.json"), Problem(COSTS, names=names, ways=ways))
    cost = json.loads(hassop("solve", "p.json", "-o", "o.csv", "--json", *RUN)[1])["cost"]
    assert read("p.json").check(*read_order(Path("o.csv"), read("p.json"))) == cost


def test_escape_bytes_reach_no_file_that_people_print(hassop):
    write_problem(Path("p\x1b[2J.json"), Problem(COSTS, name="\x1b[31mred"))
    assert not hassop("solve", "p\x1b[2J.json", "-o", "o.tour", *RUN)[0]
    assert not hassop("batch", "p\x1b[2J.json", "-o", "out", *RUN)[0]
    assert not hassop("convert", "p\x1b[2J.json", "p.sop")[0]
    for text in (Path(name).read_text("utf-8-sig") for name in ("o.tour", "out/summary.csv", "p.sop")):
        assert "\x1b" not in text and "\\x1b[" in text


def test_the_command_line_starts_from_the_initial_order(hassop):
    problem = Problem(COSTS, start=3)
    write_problem(Path("p.json"), problem)
    order, best = min(feasible(problem), key=lambda pair: pair[1])
    Path("o.json").write_text(json.dumps(order))
    costs = [
        json.loads(hassop("solve", "p.json", "--json", *RUN, *more)[1])["cost"]
        for more in ((), ("--initial", "o.json"))
    ]
    hassop("batch", "p.json", "-o", "out", "--initial", "o.json", *RUN)
    assert costs[0] > costs[1] == best == json.loads(Path("out/p.json").read_text())["cost"]


def test_a_batch_solves_again_when_the_columns_change(hassop):
    Path("a.csv").write_text("from,to,km,min\na,b,1,7\nb,a,2,9\n")
    for column, cost in (("km", 1), ("min", 7)):
        hassop("batch", "a.csv", "-o", "out", "--columns", f"cost={column}", *RUN)
        assert json.loads(Path("out/a.json").read_text())["cost"] == cost


def test_an_order_with_accents_is_marked_as_unicode_for_excel(hassop):
    write_problem(Path("p.json"), Problem(COSTS, names=["Zürich", "b", "c", "d"]))
    hassop("solve", "p.json", "-o", "o.csv", *RUN)
    assert Path("o.csv").read_bytes().startswith(b"\xef\xbb\xbf")
