"""No command replaces the user's files or earlier work, and no output is cut short in silence."""

import csv
import errno
import json
import os
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import random_stack

QUICK = ("--iterations=3", "--backend=cpu")
ORDER_ENDINGS = ("tour", "json", "csv", "xlsx", "geojson", "gpx")
STOPS = "name,lat,lon\nquay,50,8\nmill,50.3,8.1\npark,50.1,8.3\n"
WRITING_COMMANDS = [
    *(("solve", "stops.csv", *QUICK, "-o", f"out.{ending}") for ending in ORDER_ENDINGS),
    *(("solve", "stops.csv", *QUICK, "--plot", f"out.{ending}") for ending in ("png", "svg", "pdf")),
    *(("convert", "stops.csv", f"out.{ending}") for ending in ("json", "sop", "sop.gz")),
    *(("generate", "random", 5, "-o", f"out.{ending}") for ending in ("json", "sop")),
]


@pytest.mark.parametrize("words", WRITING_COMMANDS, ids=lambda words: f"{words[0]}-{words[-1]}")
def test_a_file_that_hassop_did_not_write_is_replaced_only_with_force(hassop, words):
    Path("stops.csv").write_text(STOPS)
    target = Path(words[-1])
    target.write_text("my budget")
    status, out, err = hassop(*words)
    assert (status, out, target.read_text()) == (2, "", "my budget")
    assert "--force" in err
    assert hassop(*words, "--force").status == 0
    assert target.read_bytes() != b"my budget"
    assert hassop(*words).status == 0


def test_a_write_that_fails_leaves_the_old_file_and_no_other(hassop, monkeypatch):
    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("p.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    status, _, err = hassop("generate", "random", 5, "-o", "p.json", "--force")
    assert status == 2
    assert "cannot write p.json: No space left" in err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("p.json", "old")]


def test_a_plan_that_was_edited_in_a_spreadsheet_is_not_replaced(hassop):
    Path("stops.csv").write_text(STOPS)
    assert hassop("solve", "stops.csv", *QUICK, "-o", "plan.xlsx").status == 0
    book = openpyxl.load_workbook("plan.xlsx")
    book.create_sheet("Budget")
    book.save("plan.xlsx")
    assert hassop("solve", "stops.csv", *QUICK, "-o", "plan.xlsx").status == 2
    assert "Budget" in openpyxl.load_workbook("plan.xlsx")


def test_a_result_does_not_replace_a_problem_nor_a_problem_a_result(hassop):
    Path("stops.csv").write_text(STOPS)
    assert hassop("convert", "stops.csv", "problem.json").status == 0
    assert hassop("solve", "stops.csv", *QUICK, "-o", "r.json").status == 0
    assert hassop("solve", "stops.csv", *QUICK, "-o", "problem.json").status == 2
    assert hassop("convert", "stops.csv", "r.json").status == 2


def test_a_batch_with_another_seed_keeps_the_earlier_results(hassop):
    Path("in").mkdir()
    hassop("generate", "random", 12, "-o", "in/p.json")
    hassop("batch", "in", "-o", "out", *QUICK)
    first = {name: Path("out", name).read_bytes() for name in ("p.json", "summary.csv")}
    assert "kept in" in hassop("batch", "in", "-o", "out", *QUICK, "--seed=1").err
    assert json.loads(Path("out/p.json").read_text())["seed"] == 1
    assert [path.read_bytes() for path in sorted(Path("out/earlier").iterdir())] == list(first.values())
    hassop("batch", "in", "-o", "out", *QUICK, "--seed=2", "--force")
    assert len(list(Path("out/earlier").iterdir())) == 2


def test_a_batch_lists_each_warning_in_its_summary(hassop):
    Path("stops.csv").write_text(STOPS)
    Path("plan.txt").write_text("quay\ngone\nmill\n")
    assert hassop("batch", "stops.csv", "-o", "out", "--initial", "plan.txt", *QUICK).status == 0
    (row,) = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    assert "'gone'" in row["warnings"]
    assert json.loads(Path("out/stops.json").read_text())["warnings"] == [row["warnings"]]


def test_a_stack_replaces_its_earlier_result_only_if_it_continues_from_it(hassop):
    np.savez("s.npz", costs=random_stack(3, 8, 0.1)[0])
    words = "batch", "s.npz", "-o", "found.npz", *QUICK
    assert hassop(*words).status == 0
    first = Path("found.npz").read_bytes()
    status, _, err = hassop(*words)
    assert status == 2
    assert "--initial found.npz" in err
    assert Path("found.npz").read_bytes() == first
    assert hassop(*words, "--initial", "found.npz").status == 0
    assert Path("earlier/found.1.npz").read_bytes() == first
    assert hassop(*words, "--force").status == 0


def test_a_cell_that_is_too_long_for_a_sheet_is_refused_before_the_search(hassop):
    Path("stops.csv").write_text(f"name,x,y,remark\na,0,0,{'long ' * 7000}\nb,1,1,short\n")
    status, out, err = hassop("solve", "stops.csv", *QUICK, "-o", "plan.xlsx")
    assert (status, out) == (2, "")
    assert "32,767" in err
    assert not Path("plan.xlsx").exists()
    assert hassop("solve", "stops.csv", *QUICK, "-o", "plan.csv").status == 0


def test_a_route_across_longitude_180_is_cut_there(hassop):
    Path("stops.csv").write_text("name,lat,lon\nSuva,-18,178\nApia,-14,-172\n")
    hassop("solve", "stops.csv", *QUICK, "--start=Suva", "-o", "plan.geojson")
    route = json.loads(Path("plan.geojson").read_text())["features"][-1]["geometry"]
    assert route["type"] == "MultiLineString"
    assert np.allclose(route["coordinates"], [[[178, -18], [180, -17.2]], [[-180, -17.2], [-172, -14]]])
