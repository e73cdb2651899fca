"""No command replaces the user's files or earlier work, and no output is cut short in silence."""

import csv
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import random_stack

WORDS = "--iterations=3", "--backend=cpu"
STOPS = "name,lat,lon\nquay,50,8\nmill,50.3,8.1\npark,50.1,8.3\n"
WRITING = [
    *(("solve", "stops.csv", *WORDS, "-o", f"out.{ending}") for ending in "tour json csv xlsx geojson gpx".split()),
    *(("solve", "stops.csv", *WORDS, "--plot", f"out.{ending}") for ending in ("png", "svg", "pdf")),
    *(("convert", "stops.csv", f"out.{ending}") for ending in ("json", "sop", "sop.gz")),
    *(("generate", "random", 5, "-o", f"out.{ending}") for ending in ("json", "sop")),
]


@pytest.mark.parametrize("words", WRITING, ids=lambda words: f"{words[0]}-{words[-1]}")
def test_only_our_own_file_is_replaced_unless_that_is_forced(hassop, words):
    Path("stops.csv").write_text(STOPS)
    target = Path(words[-1])
    target.write_text("my budget")
    status, out, err = hassop(*words)
    assert (status, out, target.read_text()) == (2, "", "my budget") and "--force" in err
    assert hassop(*words, "--force")[0] == 0 and target.read_bytes() != b"my budget"
    assert hassop(*words)[0] == 0


def test_a_plan_that_the_user_has_edited_in_a_spreadsheet_is_theirs(hassop):
    Path("stops.csv").write_text(STOPS)
    assert hassop("solve", "stops.csv", *WORDS, "-o", "plan.xlsx")[0] == 0
    book = openpyxl.load_workbook("plan.xlsx")
    book.create_sheet("Budget")
    book.save("plan.xlsx")
    assert hassop("solve", "stops.csv", *WORDS, "-o", "plan.xlsx")[0] == 2
    assert "Budget" in openpyxl.load_workbook("plan.xlsx")


def test_a_result_does_not_replace_a_problem_nor_a_problem_a_result(hassop):
    Path("stops.csv").write_text(STOPS)
    assert hassop("convert", "stops.csv", "problem.json")[0] == hassop("solve", "stops.csv", *WORDS, "-o", "r.json")[0]
    assert hassop("solve", "stops.csv", *WORDS, "-o", "problem.json")[0] == 2
    assert hassop("convert", "stops.csv", "r.json")[0] == 2


def test_a_batch_with_another_seed_keeps_the_earlier_results(hassop):
    Path("in").mkdir()
    hassop("generate", "random", 12, "-o", "in/p.json")
    hassop("batch", "in", "-o", "out", *WORDS)
    first = {name: Path("out", name).read_bytes() for name in ("p.json", "summary.csv")}
    assert "kept in" in hassop("batch", "in", "-o", "out", *WORDS, "--seed=1")[2]
    assert json.loads(Path("out/p.json").read_text())["seed"] == 1
    assert [path.read_bytes() for path in sorted(Path("out/earlier").iterdir())] == list(first.values())
    hassop("batch", "in", "-o", "out", *WORDS, "--seed=2", "--force")
    assert len(list(Path("out/earlier").iterdir())) == 2


def test_a_batch_lists_each_warning_in_its_summary(hassop):
    Path("stops.csv").write_text(STOPS)
    Path("plan.txt").write_text("quay\ngone\nmill\n")
    assert hassop("batch", "stops.csv", "-o", "out", "--initial", "plan.txt", *WORDS)[0] == 0
    (row,) = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    assert "'gone'" in row["warnings"] and json.loads(Path("out/stops.json").read_text())["warnings"] == [
        row["warnings"]
    ]


def test_a_stack_is_not_solved_over_its_earlier_result_unless_it_goes_on_from_it(hassop):
    np.savez("s.npz", costs=random_stack(3, 8, 0.1)[0])
    words = "batch", "s.npz", "-o", "found.npz", *WORDS
    assert hassop(*words)[0] == 0
    first = Path("found.npz").read_bytes()
    status, _, err = hassop(*words)
    assert status == 2 and "--initial found.npz" in err and Path("found.npz").read_bytes() == first
    assert hassop(*words, "--initial", "found.npz")[0] == 0 and Path("earlier/found.1.npz").read_bytes() == first
    assert hassop(*words, "--force")[0] == 0


def test_a_cell_that_is_too_long_for_a_sheet_is_refused_before_the_search(hassop):
    Path("stops.csv").write_text(f"name,x,y,remark\na,0,0,{'long ' * 7000}\nb,1,1,short\n")
    status, out, err = hassop("solve", "stops.csv", *WORDS, "-o", "plan.xlsx")
    assert (status, out) == (2, "") and "32,767" in err and not Path("plan.xlsx").exists()
    assert hassop("solve", "stops.csv", *WORDS, "-o", "plan.csv")[0] == 0


def test_a_route_across_longitude_180_is_cut_there(hassop):
    Path("stops.csv").write_text("name,lat,lon\nSuva,-18,178\nApia,-14,-172\n")
    hassop("solve", "stops.csv", *WORDS, "--start=Suva", "-o", "plan.geojson")
    route = json.loads(Path("plan.geojson").read_text())["features"][-1]["geometry"]
    assert route["type"] == "MultiLineString"
    assert np.allclose(route["coordinates"], [[[178, -18], [180, -17.2]], [[-180, -17.2], [-172, -14]]])
