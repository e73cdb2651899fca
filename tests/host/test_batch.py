import csv
import itertools
import json
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import SIGNALLED, outcome, random_problem

from hassop_gpu import InputError, many, solve, solve_many

WORDS = ("batch", "in", "more.jsonl", "-o", "out", "--iterations", 5, "--backend", "cpu")


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_results_come_in_input_order_and_equal_solving_alone(preset, monkeypatch):
    monkeypatch.setattr(many, "MAX_WAITING_RESULTS", 1)
    problems = [random_problem(n, 0.03, n) for n in (150, 1, 5, 40, 2, 9, 60, 3)]
    options = {"iterations": 8, "ants": 3, "seed": 2, "backend": "cpu", "preset": preset}
    assert list(map(outcome, solve_many(problems, threads=3, **options))) == [
        outcome(solve(p, **options)) for p in problems
    ]


def test_inputs_are_drawn_as_needed():
    drawn = itertools.count()
    results = solve_many((random_problem(6, seed=k) for k in drawn), iterations=1, backend="cpu", threads=1)
    assert len(list(itertools.islice(results, 5))) == 5
    results.close()
    assert next(drawn) < 10


def test_a_bad_instance_gives_its_error_in_its_place():
    first, bad, last = solve_many([random_problem(5), "missing.sop", random_problem(6)], iterations=1, backend="cpu")
    assert (len(first.order), len(last.order)) == (5, 6) and isinstance(bad, InputError)


@pytest.fixture
def inputs(hassop):
    Path("in/deep").mkdir(parents=True)
    for seed, name in enumerate(("in/a.sop", "in/deep/a.json", "in/=b.sop.gz")):
        hassop("generate", "delivery", 60, "--seed", seed, "-o", name)
    Path("more.jsonl").write_text('{"costs": [[0, 1], [2, 0]]}\n\n{"costs": [[0, 5], [3, 0]]}\n')


def summary():
    return list(csv.DictReader(Path("out/summary.csv").read_text().splitlines()))


def test_each_input_gets_a_result_and_a_row(hassop, inputs):
    Path("in/bad.sop").write_text("1 2 3")
    status, _, err = hassop(*WORDS)
    assert status == 1 and "in/bad.sop" in err
    assert [(row["input"], row["status"], row["result"]) for row in summary()] == [
        ("in/=b.sop.gz", "ok", "'=b.json"),
        ("in/a.sop", "ok", "a.json"),
        ("in/bad.sop", "error", ""),
        ("in/deep/a.json", "ok", "a-2.json"),
        ("more.jsonl:1", "ok", "more-1.json"),
        ("more.jsonl:3", "ok", "more-3.json"),
    ]
    assert "not square" in summary()[2]["error"]
    assert hassop("check", "in/a.sop", "out/a.json")[1].strip() == summary()[1]["cost"]


def test_the_same_command_solves_only_what_is_missing_or_changed(hassop, inputs):
    assert hassop(*WORDS)[1].startswith("5 ok;")
    assert hassop(*WORDS, "--threads", 1)[1].startswith("5 already solved;")
    Path("out/a.json").unlink()
    Path("out/a-2.json").write_text("{")
    Path("more.jsonl").write_text(Path("more.jsonl").read_text().replace("3", "4"))
    assert "3 ok" in hassop(*WORDS)[1] and json.loads(Path("out/more-3.json").read_text())["cost"] == 4
    assert hassop(*WORDS, "--seed", 1)[1].startswith("5 ok;")


@pytest.mark.parametrize("number, status", [(2, 130), (9, -9)])
def test_a_batch_resumes_after_a_signal(hassop, inputs, number, status):
    words = [*map(str, WORDS), "--iterations", "150", "--threads", "1"]
    assert (
        subprocess.run(
            [sys.executable, "-c", SIGNALLED, str(number), *words], capture_output=True, timeout=200
        ).returncode
        == status
    )
    if number == 2:
        assert [row["status"] for row in summary()] == ["cut short", *["not solved"] * 4]
    assert hassop(*words)[0] == 0
    assert [(row["status"], row["stop_reason"] != "interrupted") for row in summary()] == [("ok", True)] * 5


def test_results_may_not_overwrite_inputs(hassop, inputs):
    status, _, err = hassop("batch", "in/deep", "-o", "in/deep")
    assert status == 2 and "could overwrite" in err


@pytest.mark.parametrize("name, status", [("a.json", 1), ("summary.csv", 2)])
@pytest.mark.parametrize("content", ['{"version": 1, "name": "mine", "order": [1]}', "my notes", ""])
def test_a_file_that_no_batch_wrote_is_never_replaced(hassop, inputs, name, status, content):
    Path("out").mkdir()
    Path("out", name).write_text(content)
    found, _, err = hassop(*WORDS)
    assert (found, Path("out", name).read_text()) == (status, content) and f"{name} is not a batch's" in err
