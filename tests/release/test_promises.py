"""Programs and files of the first release keep working. Everything in `v1` was written by that release, 3fa4e2e."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from hassop_gpu import read

from . import pins

STORED = Path(__file__).parent / "v1"
PINS = json.loads((STORED / "pins.json").read_text())


def stored(name):
    return json.loads((STORED / name).read_text())


def test_every_public_name_flag_and_key_is_still_there():
    now = pins.surface()["names"]
    assert {owner: set(names) - set(now[owner]) for owner, names in PINS["names"].items()} == {
        owner: set() for owner in PINS["names"]
    }


def test_every_call_still_means_the_same():
    for name, now in pins.surface()["arguments"].items():
        then = PINS["arguments"].get(name, now)
        assert all(argument in now for argument in then), name
        by_place = [argument for argument in then if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(by_place)] == by_place, name
        assert all("_empty" not in argument[2] for argument in now if argument not in then), name


@pytest.mark.parametrize("name", PINS["paper"])
def test_the_paper_preset_gives_the_same_orders(name):
    assert pins.paper_order(pins.paper_problems()[name]) == PINS["paper"][name]


@pytest.mark.parametrize("name", ["points.json", "matrix.json"])
def test_a_stored_problem_opens_whole(hassop, name):
    assert list(read(STORED / name).names) == stored(name)["names"]
    assert hassop("convert", STORED / name, "again.json")[0] == 0
    assert json.loads(Path("again.json").read_text()) == stored(name)


@pytest.mark.parametrize("ending", ["json", "csv", "tour"])
def test_a_stored_order_can_be_checked_and_started_from(hassop, ending):
    problem, order, result = STORED / "points.json", STORED / f"result.{ending}", stored("result.json")
    assert float(hassop("check", problem, order)[1]) == pytest.approx(result["cost"], rel=1e-12)
    again = json.loads(hassop("solve", problem, "--initial", order, "--time-limit", 0, "--json")[1])
    assert again["order"] == result["order"] and again.keys() >= result.keys()
    assert again["history"][0].keys() == result["history"][0].keys()


def test_a_bench_report_keeps_its_keys(hassop):
    words = "--sizes=30", "--densities=5", "--ants=2", "--time-limit=0.02", "--instances=2"
    now, then = json.loads(hassop("bench", *words, "--json")[1]), stored("bench.json")
    assert now.keys() >= then.keys()
    assert all(now[table][0].keys() >= then[table][0].keys() for table in ("single", "batch"))


@pytest.mark.parametrize(
    "folder, words",
    [("finished", ["in"]), ("half", ["in"]), ("with_rules", ["in/more.jsonl", "--before", "rules.csv"])],
)
def test_a_stored_batch_resumes_without_solving_anything_twice(hassop, folder, words):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)

    def rows():
        return list(csv.DictReader(Path(folder, "summary.csv").read_text().splitlines()))

    before = rows()
    done = {row["result"]: Path(folder, row["result"]).read_bytes() for row in before if row["status"] == "ok"}
    assert done and (len(done) < len(before)) == (folder == "half")
    status, out, _ = hassop("batch", *words, "-o", folder, "--iterations", 5, "--backend", "cpu")
    assert status == 0 and f"{len(done)} already solved" in out
    assert {name: Path(folder, name).read_bytes() for name in done} == done
    assert [(row["status"], row.keys()) for row in rows()] == [("ok", row.keys()) for row in before]
