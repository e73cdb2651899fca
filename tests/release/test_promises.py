"""The programs and files of each release keep working.

Each folder was written by one commit: `v1` by 3fa4e2e, `v2` by 026a11c, `v3` by 9073dc2, and `v4` by d9572ea.
"""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from hassop_gpu import read
from hassop_gpu.formats.order_files import read_order

from . import pins

STORED = Path(__file__).parent
each_release = pytest.mark.parametrize("release", ["v1", "v2", "v3", "v4"])
WITH_FAMILIES_OR_TIMES = [("v3", stem) for stem in ("paint", "tools", "numbers", "clock", "dates")]
WITH_FAMILIES_OR_TIMES += [("v4", "plant"), ("v4", "utc")]


def stored(name):
    return json.loads((STORED / name).read_text())


@each_release
def test_every_public_name_flag_and_key_is_still_there(release):
    now = pins.surface()["names"]
    then = stored(f"{release}/pins.json")["names"]
    assert {owner: set(names) - set(now[owner]) for owner, names in then.items()} == {owner: set() for owner in then}


@each_release
def test_every_call_still_means_the_same(release):
    for name, now in pins.surface()["arguments"].items():
        then = stored(f"{release}/pins.json")["arguments"].get(name, now)
        if name == "from_points":  # Its default metric is now spelt None, which means what "euclidean" did.
            then = [[*each[:2], "None"] if each[0] == "metric" else each for each in then]
        needed = {argument[0]: argument for argument in then if "_empty" in argument[2]}  # These may gain a default.
        now = [[*argument[:2], needed.get(argument[0], argument)[2]] for argument in now]
        assert all(argument in now for argument in then), name
        by_place = [argument for argument in then if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(by_place)] == by_place, name
        assert all("_empty" not in argument[2] for argument in now if argument not in then), name


@pytest.mark.parametrize("name", pins.paper_problems())
def test_the_paper_preset_gives_the_same_orders(name):
    order = pins.paper_order(pins.paper_problems()[name])
    assert [stored(f"{release}/pins.json")["paper"][name] for release in ("v1", "v2", "v3", "v4")] == [order] * 4


@pytest.mark.parametrize(
    "name",
    ["v1/points.json", "v1/matrix.json", "v2/in/cuts.json", "v2/in/groups.json", "v2/in/rounded.json"]
    + ["v4/in/zeros.json", *(f"{release}/in/{stem}.json" for release, stem in WITH_FAMILIES_OR_TIMES)],
)
def test_a_stored_problem_opens_whole(hassop, name):
    assert len(read(STORED / name).costs) == len(stored(name)["names"])
    assert hassop("convert", STORED / name, "again.json")[0] == 0
    assert json.loads(Path("again.json").read_text()) == stored(name) | {"version": 5}


@pytest.mark.parametrize("ending", ["json", "csv", "tour"])
@pytest.mark.parametrize(
    "problem, stem",
    [("v1/points.json", "v1/result"), ("v2/in/cuts.json", "v2/cuts"), ("v2/in/groups.json", "v2/groups")]
    + [(f"{release}/in/{stem}.json", f"{release}/{stem}") for release, stem in WITH_FAMILIES_OR_TIMES],
)
def test_a_stored_order_can_be_checked_and_started_from(hassop, problem, stem, ending):
    problem = STORED / problem
    order = STORED / f"{stem}.{ending}"
    result = stored(f"{stem}.json")
    jobs, ways = (list(map(str, each or ()))[: len(result["order"])] for each in read_order(order, read(problem)))
    assert jobs == list(map(str, result["order"])) and ways == list(map(str, result.get("ways") or ()))
    assert float(hassop("check", problem, order)[1]) == pytest.approx(result["cost"], rel=1e-12)
    again = json.loads(hassop("solve", problem, "--initial", order, "--time-limit", 0, "--json")[1])
    assert again["order"] == result["order"] and again.keys() >= result.keys()
    assert again["history"][0].keys() == result["history"][0].keys() | {"iteration", "solutions"}


@pytest.mark.parametrize("release, stem", WITH_FAMILIES_OR_TIMES)
def test_an_order_keeps_its_times_loads_and_changes_and_their_columns(hassop, release, stem):
    problem = STORED / f"{release}/in/{stem}.json"
    result = STORED / f"{release}/{stem}.json"
    words = problem, "--initial", result, "--time-limit=0", "-o", "again.csv"
    now = json.loads(hassop("solve", *words, "--json")[1])
    then = stored(result)
    for key in then.keys() & {"starts", "waits", "finish", "loads", "feasible", "changes", "changeover_cost"}:
        assert now[key] == then[key] or now[key] == pytest.approx(then[key]), key
    headings = Path("again.csv").read_text().splitlines()[0]
    stored_headings = result.with_suffix(".csv").read_text().splitlines()[0]
    assert headings.startswith(stored_headings)


def test_a_stored_stack_is_solved_into_the_same_arrays(hassop):
    assert hassop("batch", STORED / "v3/stack.npz", "-o", "found.npz", "--iterations=5", "--backend=cpu")[0] == 1
    with np.load("found.npz") as now, np.load(STORED / "v3/found.npz") as then:
        for key in then:
            assert (now[key].shape, now[key].dtype.kind) == (then[key].shape, then[key].dtype.kind), key
        assert now["error_numbers"].tolist() == then["error_numbers"].tolist() == [2]
        assert now["costs"] == pytest.approx(then["costs"], nan_ok=True)


@each_release
def test_a_bench_report_keeps_its_keys(hassop, release):
    words = "--sizes=30", "--densities=5", "--ants=2", "--time-limit=0.02", "--instances=2"
    now = json.loads(hassop("bench", *words, "--json")[1])
    then = stored(f"{release}/bench.json")
    assert now.keys() >= then.keys()
    assert all(
        now[table][0].keys() >= then[table][0].keys() for table in then.keys() & {"single", "batch", "race", "stack"}
    )


@pytest.mark.parametrize(
    "release, folder, words",
    [
        ("v1", "finished", ["in"]),
        ("v1", "half", ["in"]),
        ("v1", "with_rules", ["in/more.jsonl", "--before", "rules.csv"]),
        ("v2", "finished", ["in"]),
        ("v3", "finished", ["in"]),
        ("v4", "finished", ["in"]),
    ],
)
def test_a_stored_batch_resumes_without_solving_anything_twice(hassop, release, folder, words):
    shutil.copytree(STORED / release, ".", dirs_exist_ok=True)

    def rows():
        return list(csv.DictReader(Path(folder, "summary.csv").read_text().splitlines()))

    before = rows()
    done = {row["result"]: Path(folder, row["result"]).read_bytes() for row in before if row["status"] == "ok"}
    assert done and (len(done) < len(before)) == (folder == "half")
    status, out, _ = hassop("batch", *words, "-o", folder, "--iterations", 5, "--backend", "cpu")
    assert status == 0 and f"{len(done)} already solved" in out
    assert {name: Path(folder, name).read_bytes() for name in done} == done
    assert [row["status"] for row in rows()] == ["ok"] * len(before)
    assert list(rows()[0])[: len(before[0])] == list(before[0])
