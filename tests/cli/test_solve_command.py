"""`hassop solve` prints and saves its result, and reports errors and signals."""

import csv
import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from helpers import SIGNALLED

QUICK = ("--iterations", 20, "--backend", "cpu")
AWKWARD_NAMES = ",=1+1,b $x$,-c\n=1+1,0,1,9\nb $x$,9,0,2.5\n-c,4,9,0\n"


def test_json_is_one_object_and_numbers_jobs_as_the_file_does(hassop):
    hassop("generate", "random", 30, "-o", "p.sop")
    status, out, _ = hassop("solve", "p.sop", *QUICK, "--seed", 3, "--json")
    result = json.loads(out)
    assert status == 0
    assert sorted(result["order"]) == list(range(1, 31))
    assert (result["version"], result["seed"], result["backend"]) == (1, 3, "cpu")
    assert result.keys() >= {"name", "cost", "lower_bound", "gap", "optimal"}
    assert result.keys() >= {"iterations", "solutions", "seconds", "stop_reason"}


@pytest.mark.parametrize("ending", ["tour", "json", "csv"])
def test_each_output_can_be_checked_and_started_from(hassop, ending):
    Path("p.csv").write_text(AWKWARD_NAMES)
    assert hassop("solve", "p.csv", "--round-trip", *QUICK, "-o", f"o.{ending}").status == 0
    assert hassop("check", "p.csv", f"o.{ending}", "--round-trip")[:2] == (0, "7.5\n")
    assert "cost 7.5" in hassop("solve", "p.csv", "--round-trip", "--initial", f"o.{ending}", *QUICK).out


def test_csv_output_has_steps_and_keeps_names_as_text(hassop):
    Path("p.csv").write_text(AWKWARD_NAMES)
    hassop("solve", "p.csv", *QUICK, "-o", "o.csv")
    assert list(csv.reader(Path("o.csv").read_text().splitlines())) == [
        ["position", "name", "step_cost", "running_cost"],
        ["1", "'=1+1", "0", "0"],
        ["2", "b $x$", "1.0", "1.0"],
        ["3", "'-c", "2.5", "3.5"],
    ]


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
def test_an_error_is_one_line_and_an_exit_status(hassop, words, status, message):
    Path("p.json").write_text('{"costs": [[0, "inf"], [1, 0]], "before": [[0, 1]]}')
    run = hassop("solve", *words)
    assert (run.status, run.out) == (status, "")
    assert message in run.err.splitlines()[-1]
    assert "Traceback" not in run.err


def test_a_terminal_gets_a_long_order_shortened(hassop, monkeypatch):
    hassop("generate", "delivery", 300, "-o", "p.json")
    assert hassop("solve", "p.json", "--time-limit=0").out.count(",") > 299
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    out = hassop("solve", "p.json", "--time-limit=0").out
    assert "..., " in out
    assert "use --output FILE" in out


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("table", ["name,x,y\n東京,0,0\nКиїв,1,1", "from,to,cost\n東京,Київ,1\nКиїв,東京,2"])
def test_plots_have_no_missing_glyphs(hassop, table):
    Path("東.csv").write_text(table, "utf-8")
    assert hassop("solve", "東.csv", *QUICK, "--plot", "p.png").status == 0


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a full device")
def test_files_are_written_although_stdout_is_full(hassop):
    hassop("generate", "delivery", 9, "-o", "p.json")
    words = ["solve", "p.json", "--time-limit=0", "--backend=cpu", "-o", "o.csv", "--plot", "p.png"]
    with open("/dev/full", "w") as full:
        run = subprocess.run(
            [sys.executable, "-m", "hassop_gpu", *words], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert run.returncode == 1
    assert run.stderr.endswith("cannot write to stdout: No space left on device\n")
    assert Path("o.csv").exists()
    assert Path("p.png").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_its_order_printed_and_saved(hassop, number):
    hassop("generate", "delivery", 200, "-o", "p.json")
    words = ["solve", "p.json", "--time-limit=600", "--backend=cpu", "--json", "-o", "o.json"]
    run = subprocess.run(
        [sys.executable, "-c", SIGNALLED, str(int(number)), *words], capture_output=True, text=True, timeout=200
    )
    result = json.loads(run.stdout)
    assert (run.returncode, result["stop_reason"]) == (130, "interrupted")
    assert result == json.loads(Path("o.json").read_text())


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="it needs a named pipe")
def test_sigterm_during_reading_is_reported(hassop):
    os.mkfifo("p.json")

    def terminate_the_reader():
        with open("p.json", "w"):  # This waits until the command has opened the pipe.
            signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)

    threading.Thread(target=terminate_the_reader, daemon=True).start()
    assert hassop("solve", "p.json") == (130, "", "hassop: interrupted\n")
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
