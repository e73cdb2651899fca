import csv
import json
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import SIGNALLED, brute_force

from hassop_gpu import Problem, read, solve
from hassop_gpu.formats.output import atomic
from hassop_gpu.formats.problem_files import write_problem
from hassop_gpu.generate import KINDS

QUICK = ("--iterations", 20, "--backend", "cpu")
TABLE = ",=1+1,b $x$,-c\n=1+1,0,1,9\nb $x$,9,0,2.5\n-c,4,9,0\n"


def test_json_is_one_object_with_the_files_own_numbering(hassop):
    hassop("generate", "random", 30, "-o", "p.sop")
    status, out, _ = hassop("solve", "p.sop", *QUICK, "--seed", 3, "--json")
    result = json.loads(out)
    assert status == 0 and sorted(result["order"]) == list(range(1, 31))
    assert (result["version"], result["seed"], result["backend"]) == (1, 3, "cpu")
    assert result.keys() >= {
        "name",
        "cost",
        "iterations",
        "solutions",
        "seconds",
        "stop_reason",
        "lower_bound",
        "gap",
        "optimal",
    }


@pytest.mark.parametrize("ending", ["tour", "json", "csv"])
def test_each_output_can_be_checked_and_started_from(hassop, ending):
    Path("p.csv").write_text(TABLE)
    assert hassop("solve", "p.csv", "--round-trip", *QUICK, "-o", f"o.{ending}")[0] == 0
    assert hassop("check", "p.csv", f"o.{ending}", "--round-trip")[:2] == (0, "7.5\n")
    assert "cost 7.5" in hassop("solve", "p.csv", "--round-trip", "--initial", f"o.{ending}", *QUICK)[1]


def test_csv_output_has_steps_and_keeps_names_as_text(hassop):
    Path("p.csv").write_text(TABLE)
    hassop("solve", "p.csv", *QUICK, "-o", "o.csv")
    assert list(csv.reader(Path("o.csv").read_text().splitlines())) == [
        ["position", "name", "step_cost", "running_cost"],
        ["1", "'=1+1", "0", "0"],
        ["2", "b $x$", "1.0", "1.0"],
        ["3", "'-c", "2.5", "3.5"],
    ]


def test_check_names_the_broken_rule(hassop):
    Path("p.json").write_text('{"costs": [[0, 1], [1, 0]], "names": ["a", "b"], "before": [["a", "b"]]}')
    Path("order.txt").write_text("b\na\n")
    status, _, err = hassop("check", "p.json", "order.txt")
    assert status == 1 and "'a' before 'b'" in err


@pytest.mark.parametrize(
    "words, status, message",
    [
        (["missing.sop"], 2, "missing.sop: cannot read the file"),
        (["p.json", "-o", "nowhere/o.json"], 2, "cannot write nowhere/o.json"),
        (["p.json", "-o", "o.txt"], 2, "must end in"),
        (["p.json", "-o", "p.json"], 2, "it is an input"),
        (["p.json", "--threads", 0], 2, "threads must be"),
        (["p.json", *QUICK], 1, "forbidden arcs; the best one uses 0 to 1"),
    ],
)
def test_errors_are_one_line(hassop, words, status, message):
    Path("p.json").write_text('{"costs": [[0, "inf"], [1, 0]], "before": [[0, 1]]}')
    found, out, err = hassop("solve", *words)
    assert (found, out) == (status, "") and message in err.splitlines()[-1] and "Traceback" not in err


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    (tmp_path / "o").write_text("old")
    with pytest.raises(ZeroDivisionError), atomic(tmp_path / "o") as file:
        file.write("new")
        file.write(1 / 0)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("o", "old")]


@pytest.mark.parametrize(
    "ends",
    [{}, {"start": 2}, {"start": 2, "end": 1}, {"start": 2, "round_trip": True}, {"end": 1, "round_trip": True}],
    ids=str,
)
@pytest.mark.parametrize("name", ["p.sop", "p.json", "p.sop.gz"])
def test_conversion_keeps_the_optimum(tmp_path, ends, name):
    costs, rules = np.random.default_rng(0).integers(0, 99, (6, 6)).tolist(), [(4, 3), (3, 0)]
    write_problem(tmp_path / name, Problem(costs, rules, **ends))
    assert solve(read(tmp_path / name), iterations=200, backend="cpu").cost == brute_force(costs, rules, **ends)


def test_convert_says_what_a_sop_file_cannot_hold(hassop):
    Path("p.csv").write_text(TABLE)
    status, _, err = hassop("convert", "p.csv", "p.sop")
    assert status == 0 and "multiplied by 100000" in err and read("p.sop").costs[2, 3] == 250_000


@pytest.mark.parametrize("kind", KINDS)
def test_generated_instances_are_seeded_and_can_be_solved_and_drawn(hassop, kind):
    first, again, other = (hassop("generate", kind, 24, "--seed", seed)[1] for seed in (1, 1, 2))
    assert first == again != other
    Path("p.json").write_text(first)
    assert len(read("p.json")) == 24 and read("p.json").before
    assert hassop("solve", "p.json", *QUICK, "--plot", "p.png")[0] == 0
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_info_and_bench(hassop):
    assert "numba" in hassop("info")[1]
    words = "--sizes=40", "--densities=2", "--ants=2", "--time-limit=0.02", "--instances=3", "--threads=2"
    status, out, _ = hassop("bench", *words, "-o", "b.json", "--plot", "b.svg")
    report = json.loads(Path("b.json").read_text())
    assert status == 0 and "Identical orders" in out and Path("b.svg").exists()
    assert out.index("The solver's cost") < out.index("The time to come") < out.index("The ants alone")
    assert report["race"][0]["cost"] > 0
    assert [row["backend"] for row in report["single"]][:2] == ["1 thread", "2 threads"]
    assert len({row["mean_cost"] for row in report["batch"]}) == 1
    assert [row["instances"] for row in report["stack"]] == [48, 48] and len(
        {row["mean_cost"] for row in report["stack"]}
    ) == 1
    assert "seconds to come within 0.5%" in Path("b.svg").read_text()


def test_bench_takes_the_users_own_problems(hassop):
    hassop("generate", "random", 200, "--density=3", "-o", "$own$.json")
    status, out, _ = hassop("bench", "$own$.json", "--time-limit=0.1", "--threads=2", "--json", "--plot", "b.svg")
    report = json.loads(out)
    assert status == 0 and {row["instance"] for row in report["solver"]} == {"$own$.json"}
    assert all(row["states_per_second"] > 0 for row in report["solver"]) and report["solver"][0]["change"] == 0
    assert not report["single"] and "$own$.json" in Path("b.svg").read_text()


def test_help_imports_nothing_heavy():
    code = "import sys, hassop_gpu.cli.main as m; m.build_parser(); print({'numpy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_its_order_printed_and_saved(hassop, number):
    hassop("generate", "delivery", 200, "-o", "p.json")
    words = "solve p.json --time-limit 600 --backend cpu --json -o o.json".split()
    done = subprocess.run(
        [sys.executable, "-c", SIGNALLED, str(int(number)), *words], capture_output=True, text=True, timeout=200
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["stop_reason"]) == (130, "interrupted") and result == json.loads(
        Path("o.json").read_text()
    )


def test_what_was_understood_is_said(hassop):
    Path("p.csv").write_text("job,A,B\nA,0,1\nB,2,0\n")
    Path("r.csv").write_text("job,predecessors\nA,B\n")
    status, out, _ = hassop("check", "p.csv", "--before", "r.csv")
    assert status == 0 and "a matrix" in out and "2 jobs; 1 rule" in out and "such as B before A" in out
    assert all(line in hassop("solve", "p.csv", "--before", "r.csv", *QUICK)[2] for line in out.splitlines())


def test_an_orders_rows_may_be_sorted(hassop):
    hassop("generate", "delivery", 12, "-o", "p.json")
    cost = json.loads(hassop("solve", "p.json", *QUICK, "-o", "o.csv", "--json")[1])["cost"]
    header, *rows = Path("o.csv").read_text().splitlines()
    Path("o.csv").write_text("\n".join([header, *sorted(rows, key=lambda row: row.split(",")[1])]))
    assert float(hassop("check", "p.json", "--round-trip", "o.csv")[1]) == cost


@pytest.mark.parametrize(
    "words, message",
    [
        (["--time-limit=-1"], "--time-limit must be"),
        (["--rho=0.5"], "--rho belongs to the paper's algorithm: add --preset paper"),
    ],
)
def test_errors_name_flags(hassop, words, message):
    assert message in hassop("solve", "p.json", *words)[2]


def test_a_terminal_gets_a_long_order_in_short(hassop, monkeypatch):
    hassop("generate", "delivery", 300, "-o", "p.json")
    assert hassop("solve", "p.json", "--time-limit=0")[1].count(",") > 299
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "..., " in (out := hassop("solve", "p.json", "--time-limit=0")[1]) and "use --output FILE" in out


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a full device")
def test_files_are_written_though_stdout_is_full(hassop):
    hassop("generate", "delivery", 9, "-o", "p.json")
    words = "-m hassop_gpu solve p.json --time-limit 0 --backend cpu -o o.csv --plot p.png".split()
    with open("/dev/full", "w") as full:
        done = subprocess.run([sys.executable, *words], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and done.stderr.endswith("cannot write to stdout: No space left on device\n")
    assert Path("o.csv").exists() and Path("p.png").exists()


def test_sigterm_during_reading_is_reported(hassop, monkeypatch):
    monkeypatch.setattr("hassop_gpu.formats.reader.read_bytes", lambda path: signal.raise_signal(signal.SIGTERM))
    assert hassop("solve", "p.json") == (130, "", "hassop: interrupted\n")
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("header", ["name,x,y", "from,to,cost"])
def test_plots_have_no_missing_glyphs(hassop, header):
    rows = ["東京,0,0", "Київ,1,1"] if "x" in header else ["東京,Київ,1", "Київ,東京,2"]
    Path("東.csv").write_text("\n".join([header, *rows]), "utf-8")
    assert hassop("solve", "東.csv", *QUICK, "--plot", "p.png")[0] == 0


def test_bench_times_nothing_if_the_back_ends_disagree(hassop, monkeypatch):
    def by_threads(problem, threads, **options):
        result = solve(problem, threads=threads, **options)
        return replace(result, order=result.order[:: 1 if threads == 1 else -1])

    monkeypatch.setattr("hassop_gpu.throughput.solve", by_threads)
    words = "--sizes=30", "--densities=5", "--ants=4", "--time-limit=0.02", "--instances=2", "--threads=2"
    status, out, err = hassop("bench", *words)
    assert status == 1 and "different orders" in err and "Identical" not in out
