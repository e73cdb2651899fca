"""`solve_many` and the command `batch`: their results, their errors, and resuming."""

import csv
import itertools
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import SIGNALLED, outcome, random_problem

from hassop_gpu import InputError, many, solve, solve_many

BATCH_COMMAND = ("batch", "in", "more.jsonl", "-o", "out", "--iterations", 5, "--backend", "cpu")


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_results_come_in_input_order_and_equal_solving_alone(preset, monkeypatch):
    monkeypatch.setattr(many, "MAX_WAITING_RESULTS", 1)
    problems = [random_problem(n, 0.03, n) for n in (150, 1, 5, 40, 2, 9, 60, 3)]
    options = {"iterations": 8, "ants": 3, "seed": 2, "backend": "cpu", "preset": preset}
    in_a_batch = [outcome(result) for result in solve_many(problems, threads=3, **options)]
    alone = [outcome(solve(problem, **options)) for problem in problems]
    assert in_a_batch == alone


def test_inputs_are_drawn_as_needed():
    drawn = itertools.count()
    results = solve_many((random_problem(6, seed=k) for k in drawn), iterations=1, backend="cpu", threads=1)
    assert len(list(itertools.islice(results, 5))) == 5
    results.close()
    assert next(drawn) < 10


def test_a_bad_problem_gives_its_error_in_its_place():
    first, bad, last = solve_many([random_problem(5), "missing.sop", random_problem(6)], iterations=1, backend="cpu")
    assert (len(first.order), len(last.order)) == (5, 6)
    assert isinstance(bad, InputError)


@pytest.fixture
def inputs(hassop):
    """Write five problems: three files in the folder `in`, and two lines of `more.jsonl`."""
    Path("in/deep").mkdir(parents=True)
    for seed, name in enumerate(("in/a.sop", "in/deep/a.json", "in/=b.sop.gz")):
        hassop("generate", "delivery", 60, "--seed", seed, "-o", name)
    Path("more.jsonl").write_text('{"costs": [[0, 1], [2, 0]]}\n\n{"costs": [[0, 5], [3, 0]]}\n')


def summary_rows():
    return list(csv.DictReader(Path("out/summary.csv").read_text().splitlines()))


def test_each_input_gets_a_result_and_a_row(hassop, inputs):
    Path("in/bad.sop").write_text("1 2 3")
    status, _, err = hassop(*BATCH_COMMAND)
    assert status == 1
    assert "in/bad.sop" in err
    assert [(row["input"], row["status"], row["result"]) for row in summary_rows()] == [
        ("in/=b.sop.gz", "ok", "'=b.json"),
        ("in/a.sop", "ok", "a.json"),
        ("in/bad.sop", "error", ""),
        ("in/deep/a.json", "ok", "a-2.json"),
        ("more.jsonl:1", "ok", "more-1.json"),
        ("more.jsonl:3", "ok", "more-3.json"),
    ]
    assert "not square" in summary_rows()[2]["error"]
    assert hassop("check", "in/a.sop", "out/a.json").out.strip() == summary_rows()[1]["cost"]


def test_the_same_command_solves_only_what_is_missing_or_changed(hassop, inputs):
    assert hassop(*BATCH_COMMAND).out.startswith("5 ok;")
    assert hassop(*BATCH_COMMAND, "--threads", 1).out.startswith("5 already solved;")

    Path("out/a.json").unlink()
    Path("out/a-2.json").write_text("{")
    Path("more.jsonl").write_text(Path("more.jsonl").read_text().replace("3", "4"))
    assert "3 ok" in hassop(*BATCH_COMMAND).out
    assert json.loads(Path("out/more-3.json").read_text())["cost"] == 4

    assert hassop(*BATCH_COMMAND, "--seed", 1).out.startswith("5 ok;")


@pytest.mark.parametrize("sent, status", [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_a_batch_resumes_after_a_signal(hassop, inputs, sent, status):
    arguments = [*map(str, BATCH_COMMAND), "--iterations", "150", "--threads", "1"]
    command = [sys.executable, "-c", SIGNALLED, str(sent.value), *arguments]
    assert subprocess.run(command, capture_output=True, timeout=200).returncode == status
    if sent == signal.SIGINT:
        assert [row["status"] for row in summary_rows()] == ["cut short", *["not solved"] * 4]

    assert hassop(*arguments).status == 0
    assert [row["status"] for row in summary_rows()] == ["ok"] * 5
    assert all(row["stop_reason"] != "interrupted" for row in summary_rows())


def test_results_may_not_overwrite_inputs(hassop, inputs):
    status, _, err = hassop("batch", "in/deep", "-o", "in/deep")
    assert status == 2
    assert "could overwrite" in err


@pytest.mark.parametrize("name, status", [("a.json", 1), ("summary.csv", 2)])
@pytest.mark.parametrize("content", ['{"version": 1, "name": "mine", "order": [1]}', "my notes", ""])
def test_a_file_that_no_batch_wrote_is_never_replaced(hassop, inputs, name, status, content):
    Path("out").mkdir()
    Path("out", name).write_text(content)
    output = hassop(*BATCH_COMMAND)
    assert output.status == status
    assert f"{name} is not a batch's" in output.err
    assert Path("out", name).read_text() == content
