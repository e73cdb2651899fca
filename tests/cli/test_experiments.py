"""`hassop batch --seeds` repeats each instance, and `--best-known` compares the costs with a table."""

import csv
import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import SIGNALLED

QUICK = ("--iterations=3", "--ants=2", "--no-beam", "--backend=cpu", "--threads=2")
REPEATED_KEYS = ("order", "cost", "lower_bound", "iterations", "solutions", "stop_reason", "seed")


@pytest.fixture
def batch(hassop):
    """Return a function that solves the folder `in` into `out`, with further arguments."""
    Path("in").mkdir()
    return lambda *words: hassop("batch", "in", "-o", "out", *QUICK, *words)


@pytest.fixture
def hard(hassop, batch):
    """Write `in/p.sop`, whose cost after a few iterations depends on the seed."""
    hassop("generate", "delivery", 60, "-o", "in/p.sop")


def write_problem(path, cost):
    """Write a problem of two jobs whose best order has this cost."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(json.dumps({"costs": [[0, cost], [cost + 1, 0]]}))


def table(name):
    return list(csv.DictReader(Path("out", name).read_text().splitlines()))


def column(name, heading):
    return [row[heading] for row in table(name)]


def stored(name):
    return json.loads(Path("out", name).read_text())


def assert_runs_equal_solve(hassop, seeds):
    for seed in seeds:
        alone = json.loads(hassop("solve", "in/p.sop", "--json", "--seed", seed, *QUICK).out)
        in_batch = stored(f"p.seed{seed}.json")
        assert [in_batch[key] for key in REPEATED_KEYS] == [alone[key] for key in REPEATED_KEYS]
    assert len(set(column("summary.csv", "cost"))) > 1


def test_each_seed_gives_what_solve_gives(hassop, batch, hard):
    assert batch("--seeds=0-3").status == 0
    assert_runs_equal_solve(hassop, range(4))
    assert list(table("summary.csv")[0])[-1] == "seed"


@pytest.mark.gpu
def test_each_seed_reaches_a_gpu(hassop, batch, hard):
    assert batch("--seeds=1-3", "--backend=cuda").status == 0
    assert column("summary.csv", "backend") == ["cuda"] * 3
    assert_runs_equal_solve(hassop, [1, 2, 3])


def test_each_seed_reaches_the_workers_of_a_cluster(hassop, batch, hard):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "n_workers": 1, "processes": False, "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(**options) as workers:
        assert batch("--seeds=1-3", "--scheduler", workers.scheduler_address).status == 0
    assert_runs_equal_solve(hassop, [1, 2, 3])


@pytest.mark.parametrize("text, seeds", [("5", "5"), ("1,2,5", "125"), ("7, 1-3", "1237"), ("1-3,2-4,2", "1234")])
def test_seeds_are_ranges_and_lists(batch, text, seeds):
    write_problem("in/p.json", 4)
    batch("--seeds", text)
    assert column("summary.csv", "seed") == list(seeds)
    assert column("summary.csv", "result") == [f"p.seed{seed}.json" for seed in seeds]


@pytest.mark.parametrize(
    "text, complaint",
    [
        ("1..5", "'1..5' is not a seed"),
        ("1,,2", "'' is not a seed"),
        ("10-1", "reversed; write 1-10"),
        ("1-99999999999999999999", "limit of 10,000 seeds"),
        ("1-9000,10001-19000", "limit of 10,000 seeds"),
    ],
)
def test_bad_seeds_are_refused(batch, capsys, text, complaint):
    with pytest.raises(SystemExit, match="2"):
        batch("--seeds", text)
    assert complaint in capsys.readouterr().err


def test_seed_and_seeds_exclude_each_other(batch):
    write_problem("in/p.json", 4)
    status, _, err = batch("--seeds=1-2", "--seed=0")
    assert status == 2
    assert "either --seed or --seeds" in err


@pytest.mark.parametrize("flag, value", [("--seeds", "1-2"), ("--best-known", "best.csv")])
def test_a_stack_refuses_both_flags(hassop, flag, value):
    np.savez("s.npz", costs=np.ones((2, 3, 3)))
    status, _, err = hassop("batch", "s.npz", "-o", "out", flag, value, "--iterations=1")
    assert status == 2
    assert f"{flag} does not apply to a stack" in err


def test_more_seeds_and_other_best_known_costs_solve_nothing_twice(batch):
    write_problem("in/p.json", 4)
    write_problem("in/q.json", 6)
    assert batch("--seeds=1-2").out.startswith("4 ok;")
    assert batch("--seeds=1-3").out.startswith("4 already solved, 2 ok;")
    for cost, gap in ((2, "1.0"), (4, "0.0")):
        Path("best.csv").write_text(f"p,{cost}\n")
        assert batch("--seeds=1-3", "--best-known=best.csv").out.startswith("6 already solved;")
        assert column("instances.csv", "mean_gap") == [gap, ""]
    assert not Path("out/earlier").exists()
    assert batch("--seeds=1-3", "--iterations=4").out.startswith("6 ok;")
    assert Path("out/earlier/instances.1.csv").exists()


def test_runs_that_were_cut_short_stay_out_of_the_statistics_and_are_resumed(hassop, batch, hard):
    batch("--seeds=2", "--iterations=150")
    words = ["batch", "in", "-o", "out", *QUICK, "--iterations=150", "--threads=1", "--seeds=1-6"]
    command = [sys.executable, "-c", SIGNALLED, str(signal.SIGINT.value), *words]
    assert subprocess.run(command, capture_output=True, timeout=200).returncode == 130
    assert column("summary.csv", "status") == ["cut short", "ok", *["not solved"] * 4]
    assert column("summary.csv", "seed") == list("123456")
    (row,) = table("instances.csv")
    assert (row["runs"], row["unfinished_runs"], row["standard_deviation"]) == ("1", "5", "")
    assert row["worst"] == str(stored("p.seed2.json")["cost"])
    assert hassop(*words).out.startswith("1 already solved, 5 ok;")


def test_the_statistics_are_those_of_the_results(batch, hard):
    batch("--seeds=1-4")
    results = [stored(f"p.seed{seed}.json") for seed in range(1, 5)]
    costs = np.array([result["cost"] for result in results])
    known = int(np.sort(costs)[1])
    Path("best.csv").write_text(f"instance,best_known\np,{known}\n")
    out = batch("--seeds=1-4", "--best-known=best.csv").out
    found_at = [next(at["seconds"] for at in each["history"] if at["cost"] == each["cost"]) for each in results]
    expected = {
        "runs": 4,
        "failed_runs": 0,
        "best": costs.min(),
        "mean": costs.mean(),
        "standard_deviation": costs.std(ddof=1),
        "worst": costs.max(),
        "mean_seconds": np.mean([result["seconds"] for result in results]),
        "mean_seconds_to_best": np.mean(found_at),
        "best_known": known,
        "best_gap": costs.min() / known - 1,
        "mean_gap": costs.mean() / known - 1,
        "runs_at_best_known": (costs <= known).sum(),
    }
    (row,) = table("instances.csv")
    assert {key: float(row[key]) for key in expected} == pytest.approx(expected)
    assert list(map(float, column("summary.csv", "gap_to_best_known"))) == pytest.approx(costs / known - 1)
    printed = out.splitlines()[-1].split()
    assert printed[:3] == ["in/p.sop", "4", str(costs.min())]
    assert f"{expected['mean_gap']:.2%}" in printed


def test_a_later_gain_in_the_bound_does_not_count_towards_the_time_to_the_best_cost(batch):
    write_problem("in/p.json", 4)
    batch("--seeds=1")
    history = [{"seconds": at, "cost": cost, "lower_bound": at} for at, cost in ((1, 5), (2, 4), (4, 4))]
    Path("out/p.seed1.json").write_text(json.dumps(stored("p.seed1.json") | {"history": history}))
    batch("--seeds=1")
    assert column("instances.csv", "mean_seconds_to_best") == ["2.0"]


def test_a_long_table_is_not_printed(batch):
    Path("in/many.jsonl").write_text('{"costs": [[0, 1], [2, 0]]}\n' * 51)
    assert len(batch("--seeds=1").out.splitlines()) == 1
    assert len(table("instances.csv")) == 51


def test_an_input_is_read_and_reported_once_for_all_seeds(batch):
    write_problem("in/a.json", 4)
    Path("in/bad.sop").write_text("1 2 3")
    status, _, err = batch("--seeds=1-5")
    assert status == 1
    assert (err.count("read in/a.json"), err.count("error: in/bad.sop")) == (1, 1)
    assert column("summary.csv", "status") == ["ok"] * 5 + ["error"] * 5
    assert [(row["runs"], row["failed_runs"], row["best"]) for row in table("instances.csv")] == [
        ("5", "0", "4"),
        ("0", "5", ""),
    ]


def test_an_order_that_is_late_has_no_gap_and_stays_out_of_the_statistics(batch):
    Path("in/late.csv").write_text("name,x,y,latest\na,0,0,15\nb,10,0,15\nc,5,9,15\n")
    Path("best.csv").write_text("late,30\n")
    status, _, err = batch("--seeds=1-2", "--windows", "--best-known=best.csv")
    assert status == 1
    assert "in/late.csv, seed 2: no order" in err
    assert all(column("summary.csv", "cost"))
    assert column("summary.csv", "gap_to_best_known") == ["", ""]
    (row,) = table("instances.csv")
    assert (row["runs"], row["failed_runs"], row["best"]) == ("0", "2", "")


def test_no_input_collides_with_another_or_with_a_table(batch):
    names = ["deep/p", "instances", "p", "p.seed1", "summary"]
    for cost, name in enumerate(names):
        write_problem(f"in/{name}.json", cost)
    assert batch("--seeds=1").status == 0
    assert [stored(name)["cost"] for name in column("summary.csv", "result")] == list(range(5))
    assert column("instances.csv", "best") == list("01234")


def test_the_table_of_instances_escapes_formulas(hassop):
    write_problem("=p.json", 4)
    hassop("batch", "=p.json", "-o", "out", "--seeds=1", *QUICK)
    assert column("instances.csv", "input") == ["'=p.json"]


def test_a_table_of_instances_never_stays_beside_a_newer_summary(batch):
    write_problem("in/p.json", 4)
    batch("--seeds=1-2")
    old = Path("out/instances.csv").read_text()
    batch()
    assert not Path("out/instances.csv").exists()
    assert Path("out/earlier/instances.1.csv").read_text() == old


def test_the_users_own_instances_csv_is_never_replaced_or_removed(batch):
    write_problem("in/p.json", 4)
    Path("out").mkdir()
    Path("out/instances.csv").write_text("my notes")
    status, _, err = batch("--seeds=1", "--force")
    assert status == 2
    assert "instances.csv is not a batch's" in err
    assert batch().status == 0
    assert Path("out/instances.csv").read_text() == "my notes"


def test_the_best_known_file_is_neither_an_input_nor_replaced(hassop, batch):
    write_problem("in/p.json", 4)
    Path("in/best.csv").write_text("p,4\n")
    for inputs in (["."], ["."], ["in/best.csv", "in/p.json"]):
        assert hassop("batch", *inputs, "-o", "out", "--best-known=in/best.csv", *QUICK).status == 0
        assert column("summary.csv", "input") == ["in/p.json"]
    status, _, err = batch("--best-known=out/instances.csv")
    assert status == 2
    assert "it is an input" in err


@pytest.mark.parametrize(
    "content",
    [
        "R.200.100.1,1250.5\n",
        "R.200.100.1 1250.5\nother 7\n",
        "set,instance,n,best_known,optimal,source\nsoplib,R.200.100.1,200,1250.5,yes,published\n",
        "instance,best_known,lkh3\nR.200.100.15,,7\nR.200.100.1,1250.5,1300\n",
        "instance,best_known\nsoplib/R.200.100.1,1250.5\nR.200.100,3\n",
        "instance,nodes,groups,pcglns,pcglns_seconds\nr.200.100.1.JSON.gz,39,8,1250.5,2.17\n",
        "Benchmark,,Results\ninstance,n,best known,source\nR.200.100.1,200,1250.5,published\n",
        "Problem,LB,UB\nin\\R.200.100.1.json,1000,1250.5\n",
        "name,optimal,cost\nR.200.100.1,yes,1250.5\nR.200.100.1,no,1250.5\n",
        "\ufeffResults of 2024\r\n\r\nInstanz;Bestwert\r\nR.200.100.1;1.250,5\r\n",
    ],
)
def test_best_known_costs_are_read_as_people_save_them(batch, content):
    write_problem("in/R.200.100.1.json", 2501)
    Path("best.csv").write_bytes(content.encode())
    assert batch("--best-known=best.csv").status == 0
    (row,) = table("summary.csv")
    assert (row["result"], row["best_known"], row["gap_to_best_known"]) == ("R.200.100.1.json", "1250.5", "1.0")


def test_best_known_costs_are_found_in_a_workbook(batch):
    write_problem("in/34.json", 6)
    book = openpyxl.Workbook()
    book.active.append(["About", "these results"])
    sheet = book.create_sheet("Costs")
    for row in (["n", "Instance", "Best known"], [34, 12, 9], [2, 34, 4]):
        sheet.append(row)
    book.save("best.xlsx")
    assert "column 3 ('Best known') of the sheet 'Costs'" in batch("--best-known=best.xlsx").err
    assert column("instances.csv", "best_gap") == ["0.5"]


@pytest.mark.parametrize(
    "content, complaint",
    [
        ("instance,best_known,optimum\np,4,5\n", "both column 2 ('best_known') and column 3 ('optimum')"),
        ("instance,lkh3,acs\np,4,5\n", "both column 2 ('lkh3') and column 3 ('acs')"),
        ("instance,lower bound\np,4\n", "row 1 has no heading of a column of costs"),
        ("p,4,5\n", "cell C1 (row 1, column 3) holds '5', but has no heading"),
        ("instance,cost\np,4,5\n", "cell C2 (row 2, column 3) holds '5', but has no heading"),
        ("p,4\nq,1\np,5\n", "'p' costs 4 in row 1, but 5 in row 3"),
        ("a/p,4\nb/p,5\n", "in/p.json could be 'a/p' in row 1 or 'b/p' in row 2"),
        ("instance,best_known,n\np,four,2\n", "cell B2 (row 2, column 2) holds 'four', not a number"),
        ("p,four\nq,5\n", "cell B1 (row 1, column 2) holds 'four', not a number"),
        ("p,inf\n", "not a finite cost"),
        ("instance,cost\nq,4\n", "it lists none of the inputs: row 2 names 'q'"),
        ("p\nq\n", "needs a column of instances and a column of their costs"),
        ("", "needs a column of instances and a column of their costs"),
    ],
)
def test_a_bad_best_known_file_is_refused_before_anything_is_solved(batch, content, complaint):
    write_problem("in/p.json", 4)
    Path("best.csv").write_text(content)
    status, _, err = batch("--best-known=best.csv")
    assert status == 2
    assert err.startswith("hassop: error: best.csv: ")
    assert complaint in err
    assert not Path("out").exists()


def test_a_doubtful_number_is_settled_as_the_refusal_says(batch):
    write_problem("in/p.json", 1250)
    Path("best.csv").write_text("instance;cost\np;1.250\n")
    err = batch("--best-known=best.csv").err
    assert "--assume thousands" in err
    assert "to keep stored results, change the table instead" in err
    batch("--best-known=best.csv", "--assume=thousands")
    assert column("instances.csv", "best_known") == ["1250"]


def test_folders_and_endings_tell_inputs_of_one_name_apart(hassop, batch):
    write_problem("in/a/p.json", 4)
    write_problem("in/b/p.json", 4)
    hassop("convert", "in/b/p.json", "in/b/p.json.gz")
    Path("in/b/p.json").unlink()
    Path("in/b/p.csv").write_text("0,4\n5,0\n")
    for content, costs in (("a/p,1\nb/p,2\nb/p.csv,3\n", ["1", "3", "2"]), ("a/p,1\n", ["1", "", ""])):
        Path("best.csv").write_text(content)
        batch("--best-known=best.csv")
        assert column("instances.csv", "best_known") == costs
    Path("best.csv").write_text("p,1\n")
    assert "'p' in row 1 could be in/a/p.json or in/b/p.csv" in batch("--best-known=best.csv").err


def test_a_line_is_found_by_its_number_or_its_name_and_the_user_hears_of_the_rest(batch):
    Path("in/m.jsonl").write_text("".join(f'{{"name": "{name}", "costs": [[0, 4], [5, 0]]}}\n' for name in "abcde"))
    Path("best.csv").write_text("a,1\nm-2,2\nm.jsonl:3,3\nd,\n")
    status, _, err = batch("--best-known=best.csv")
    assert status == 0
    assert "best.csv has no cost for in/m.jsonl:4, in/m.jsonl:5;" in err
    assert column("instances.csv", "best_known") == ["1", "2", "3", "", ""]
    assert column("instances.csv", "runs_at_best_known") == ["0", "0", "0", "", ""]


@pytest.mark.parametrize(
    "cost, known, gap, reached",
    [
        (0, 0, 0, "1"),
        (3, 0, None, "0"),
        (-8, -10, 0.2, "0"),
        (-12, -10, -0.2, "1"),
        (444.5425, 444.54, 0.0025 / 444.54, "1"),
        (45.54, 45.5, 0.04 / 45.5, "0"),
        (10.001, 10, 0.0001, "0"),
    ],
)
def test_a_gap_is_positive_for_a_worse_cost_and_a_rounded_cost_can_be_reached(batch, cost, known, gap, reached):
    write_problem("in/p.json", cost)
    Path("best.csv").write_text(f"p,{known}\n")
    assert batch("--best-known=best.csv").status == 0
    (row,) = table("instances.csv")
    assert (float(row["best_gap"]) if row["best_gap"] else None) == pytest.approx(gap)
    assert row["runs_at_best_known"] == reached
