"""Families are read from calls, frames, tables and JSON."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hassop_gpu import InputError, Problem, plot_route, plot_steps, read, solve

POINTS = [(0, 0), (3, 0), (3, 4), (0, 4)]
TOOLS = ["mill", "drill", "mill", "drill"]
TABLE = {("drill", "mill"): 45, ("mill", "drill"): 20}
HOLES = "name,x,y,Tool\na,0,0,mill\nb,3,0,drill\nc,3,4,mill\nd,0,4,drill\n"
CHANGES = "tool,drill,mill,saw\ndrill,0,45,1\nmill,20,0,1\nsaw,1,1,0\n"


@pytest.mark.parametrize(
    "families, changeovers",
    [
        (TOOLS, TABLE),
        (iter(TOOLS), {"drill": {"mill": 45}, "mill": {"drill": 20, "saw": 1}}),
        (dict(enumerate(TOOLS)), pd.DataFrame([[None, 45], [20, None]], ["drill", "mill"], ["drill", "mill"])),
        (pd.Series(TOOLS)[::-1], pd.DataFrame({"from": ["drill", "mill"], "to": ["mill", "drill"], "cost": [45, 20]})),
        (np.array([1, 0, 1, 0]), [[0, 45], [20, 0]]),
    ],
)
def test_each_form_of_families_and_changeovers_gives_the_same_costs(families, changeovers):
    problem = Problem.from_points(POINTS, families=families, changeovers=changeovers)
    assert problem.check([0, 1, 2, 3]) == 3 + 4 + 3 + 20 + 45 + 20
    assert problem.costs[1].tolist() == [48, 0, 49, 5]


def test_a_frames_column_of_families_follows_its_rows_when_they_are_reordered():
    frame = pd.DataFrame({"x": [0, 3, 3, 0], "y": [0, 0, 4, 4], "tool": TOOLS}, list("abcd"))
    problem = Problem.from_points(frame, families="tool", names=list("badc"))
    assert problem.families == ["drill", "mill", "drill", "mill"]


@pytest.mark.parametrize(
    "given, message",
    [
        ({"changeovers": {("drill", "mill"): 45}}, "from 'mill' to 'drill' is missing"),
        ({"changeovers": [[0, 45], [20, 0]]}, "not clear which of the 2 families"),
        ({"changeovers": math.nan}, "changeovers is nan"),
        ({"changeovers": TABLE | {("mill", "mill"): "x"}}, "from 'mill' to 'mill' is 'x', not a number"),
        ({"changeovers": [[0, 1], [1]]}, "or a square matrix"),
        ({"families": TOOLS[:3]}, "3 labels in families for 4 jobs"),
        ({"families": None, "together": True}, "together needs families"),
        ({"families": [None, *TOOLS[1:]]}, "0 has no family"),
        ({"together": True, "before": [(0, 1), (3, 2)]}, "'mill' and 'drill' cannot each .* 0 before 1 and 3 before 2"),
        ({"together": True, "start": 0, "before": [(1, 2)]}, "'mill' cannot .* 0 as the start and the rule 1 before 2"),
        ({"together": True, "start": 0, "end": 2}, "'mill' cannot .* 0 as the start and 2 as the end"),
        ({"together": True, "directly_before": [(0, 1), (2, 3)]}, "with 0 directly before 1 and 2 directly before 3"),
    ],
)
def test_faulty_families_are_refused_with_the_cause(given, message):
    with pytest.raises(InputError, match=message):
        Problem.from_points(POINTS, **{"families": TOOLS, **given})


def test_a_depot_needs_no_family_and_a_rule_may_name_one():
    problem = Problem.from_points(
        [(0, 0), *POINTS],
        families=[math.nan, *TOOLS],
        changeovers=30,
        before=[("drill", "mill")],
        start=0,
        round_trip=True,
    )
    result = solve(problem, backend="cpu")
    assert sorted(problem.before) == [(2, 1), (2, 3), (4, 1), (4, 3)]
    assert (result.cost, result.changes, result.changeover_cost) == (3 + 5 + 3 + 5 + 30, 1, 30)
    assert "1 change of family; changeovers cost 30" in result.summary()


def test_the_command_reads_solves_checks_converts_and_plots(hassop):
    for name, text in {
        "h.csv": HOLES,
        "c.csv": CHANGES,
        "r.csv": "before,after\ndrill,mill\n",
        "o.txt": "b\na\nd\nc",
    }.items():
        Path(name).write_text(text)
    status, out, err = hassop("check", "h.csv")
    assert "add --families Tool" in err and "famil" not in out
    flags = "--families", "tool", "--changeovers", "c.csv", "--together"
    status, out, err = hassop("solve", "h.csv", *flags, "--before", "r.csv", "--json", "-o", "o.csv", "--plot", "p.png")
    assert (status, json.loads(out)["cost"], json.loads(out)["changes"]) == (0, 58, 1)
    assert "2 families, each in one run" in err
    assert Path("o.csv").read_text().splitlines()[-1].endswith(",58,mill,0,0,mill")
    assert hassop("convert", "h.csv", "p.json", *flags)[0] == 0
    assert json.loads(Path("p.json").read_text())["version"] == 5
    assert float(hassop("check", "p.json", "o.csv")[1]) == 58
    status, _, err = hassop("check", "p.json", "o.txt")
    assert status == 1 and "leaves the family 'drill' after 'b'" in err
    assert "cannot hold" in hassop("convert", "p.json", "p.sop")[2]
    assert "name their column with --families" in hassop("check", "h.csv", "--together")[2]
    assert "no column is headed 'tol'" in hassop("check", "h.csv", "--families", "tol")[2]


def test_a_list_of_jobs_can_carry_the_families(tmp_path):
    files = {
        "j.csv": "order,product\na,mill\nb,drill\nc,mill\n",
        "c.csv": CHANGES,
        "m.csv": ",a,b,c\na,0,1,2\nb,3,0,4\nc,5,6,0\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    jobs, table, matrix = (tmp_path / name for name in files)
    assert read(jobs, families="product", changeovers=table).check(["a", "b", "c"]) == 65
    assert read(table, jobs=jobs).check(["a", "b", "c"]) == 65
    assert read(matrix, jobs=jobs, families="product", changeovers=7).check(["a", "b", "c"]) == 5 + 14
    assert read(matrix, jobs=jobs, families="product", together=True).together


def test_a_list_of_jobs_adds_to_what_the_file_has_and_replaces_nothing(load, tmp_path):
    (tmp_path / "j.csv").write_text("job,tool,predecessors\n1,a,\n2,b,3\n3,a,\n")
    more = {"jobs": tmp_path / "j.csv", "families": "tool", "changeovers": 1}
    assert load("0 1 1\n-1 0 1\n1 1 0\n", "p.sop", **more).before == [(1, 2), (3, 2)]
    timed = {"names": [1, 2, 3], "costs": np.ones((3, 3)).tolist(), "due": [None, None, 0]}
    with pytest.raises(InputError, match="3 is 1 late"):
        load(json.dumps(timed), "p.json", **more).check([1, 3, 2])


def test_jobs_alone_are_converted_with_their_families_and_may_be_many(hassop):
    Path("c.csv").write_text(CHANGES)
    for count in (3, 25_000):
        Path("j.csv").write_text("job,family\n" + "".join(f"j{k},{TOOLS[k % 2]}\n" for k in range(count)))
        assert hassop("convert", "c.csv", "p.json", "--jobs", "j.csv")[0] == 0
        document = json.loads(Path("p.json").read_text())
        problem = read("p.json")
        assert "families" in document and "costs" not in document
        assert problem.check(problem.names) == 20 * (count // 2) + 45 * ((count - 1) // 2)


def test_plots_colour_each_family_and_show_its_label_as_text():
    problem = Problem.from_points(POINTS, families=["_a", "$b^$", "_a", "$b^$"], together=True)
    result = solve(problem, backend="cpu")
    for plot in (plot_route, plot_steps):
        ax = plot(problem, result)
        ax.figure.canvas.draw()
        legend = ax.get_legend()
        colours = {
            text.get_text(): line.get_color() for text, line in zip(legend.get_texts(), legend.get_lines(), strict=True)
        }
        assert colours["_a"] != colours["$b^$"]
