"""An exported file means the same problem, and the files that hassop writes can be read again."""

import contextlib
import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from hassop_gpu import InputError, read

COSTS = np.array([[0, 4, 30, 8], [2, 0, 1, 7], [5, 6, 0, 3], [9, 11, 2, 0]], float)
RUN = ("--iterations", 0, "--no-beam", "--backend", "cpu")


def feasible_costs(problem):
    """Return the cost of each feasible order."""
    costs = {}
    for order in itertools.permutations(problem.names):
        with contextlib.suppress(InputError):
            costs[order] = problem.check(order)
    return costs


def write_problem(costs, path="p.json", **keys):
    """Write a problem as JSON, and return it as it is read."""
    rows = [[cost if cost < np.inf else "inf" for cost in row] for row in costs.tolist()]
    Path(path).write_text(json.dumps({"costs": rows, **keys}))
    return read(path)


def export_as_sop(hassop):
    """Convert p.json, and return the cost of each feasible order of the result, and the notes that were printed."""
    status, out, err = hassop("convert", "p.json", "p.sop")
    assert status == 0
    return feasible_costs(read("p.sop")), out + err


def without_added_ends(order):
    """Return an order of an exported problem in the original's numbers. The export adds a first and a last node."""
    return tuple(node - 2 for node in order[1:-1])


def test_negative_costs_are_shifted_so_that_none_is_taken_for_a_rule(hassop):
    problem = write_problem(COSTS - 5)
    orders, notes = export_as_sop(hassop)
    assert "4 is added" in notes.replace(".0", "")
    assert {without_added_ends(order): cost - 3 * 4 for order, cost in orders.items()} == feasible_costs(problem)


def test_a_forbidden_arc_costs_more_than_any_order_without_one(hassop):
    expected = feasible_costs(write_problem(np.where(COSTS < 3, np.inf, COSTS)))
    orders, notes = export_as_sop(hassop)
    highest = max(expected.values())
    assert {without_added_ends(order): cost for order, cost in orders.items() if cost <= highest} == expected
    assert len(orders) == 24 and "forbidden" in notes


def test_a_free_round_trip_gets_a_start_and_keeps_its_closing_arc(hassop):
    problem = write_problem(COSTS, round_trip=True)
    orders, notes = export_as_sop(hassop)
    assert "start at job 1" in notes and len(orders) == 6
    assert all(problem.check([job - 1 for job in order[:-1]]) == cost for order, cost in orders.items())


@pytest.mark.parametrize("text", ["position,job\n2,a\n1,b\n", "Plan\nStop ID,note\nb,x\na,y\n", "Job\nb\na\n"])
def test_an_orders_jobs_may_have_other_headings(hassop, text):
    problem = write_problem(COSTS[:2, :2], names=["a", "b"])
    Path("o.csv").write_text(text)
    assert float(hassop("check", "p.json", "o.csv")[1]) == problem.check(["b", "a"]) != problem.check(["a", "b"])


def test_a_saved_order_is_read_although_names_have_spaces_around_them(hassop):
    write_problem(COSTS, names=[" a", "b ", " c", "d"], ways={" j": [" a", "b "]})
    cost = json.loads(hassop("solve", "p.json", "-o", "o.csv", "--json", *RUN)[1])["cost"]
    assert float(hassop("check", "p.json", "o.csv")[1]) == cost


def test_escape_bytes_reach_no_file_that_people_print(hassop):
    write_problem(COSTS, "p\x1b[2J.json", name="\x1b[31mred")
    assert not hassop("solve", "p\x1b[2J.json", "-o", "o.tour", *RUN)[0]
    assert not hassop("batch", "p\x1b[2J.json", "-o", "out", *RUN)[0]
    assert not hassop("convert", "p\x1b[2J.json", "p.sop")[0]
    for text in (Path(name).read_text("utf-8-sig") for name in ("o.tour", "out/summary.csv", "p.sop")):
        assert "\x1b" not in text and "\\x1b[" in text


def test_the_command_line_starts_from_the_initial_order(hassop):
    problem = write_problem(COSTS, start=3)
    order, best = min(feasible_costs(problem).items(), key=lambda pair: pair[1])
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
    write_problem(COSTS, names=["Zürich", "b", "c", "d"])
    hassop("solve", "p.json", "-o", "o.csv", *RUN)
    assert Path("o.csv").read_bytes().startswith(b"\xef\xbb\xbf")
