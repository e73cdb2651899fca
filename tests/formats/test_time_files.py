"""Time windows and loads are read from tables, public formats, JSON and Python's own objects."""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hassop_gpu import InputError, Problem, plot_schedule, read, solve

DAY = "name,x,y,earliest,latest,duration,load\nhome,0,0,08:00,12:00,0,\nshop,30,0,9:00,09:30,10,4\nbank,30,40,,,5,-4\n"


def two_stops(header, first, second):
    return f"name,x,y,{header}\na,0,0,{first}\nb,30,0,{second}\n"


@pytest.mark.parametrize(
    "header, first, second, starts",
    [
        ("release,due,service time", "5,,10", ",60,15", [5, 45]),
        ("Earliest,Latest,Duration (h)", "8:00 AM,,0.5", "1:15 pm,2 PM,0", ["08:00", "13:15"]),
        ("tw_start,tw_end,duration", "08:00,08:00,90 s", ",25:00,0", ["08:00", "08:31:30"]),
        ("earliest,duration (weeks)", "2026-03-05,1", ",0", ["2026-03-05 00:00", "2026-03-12 00:30"]),
        ("time window,processingTime", "08:00-08:10,0:45", "8:00 – 12:00,0", ["08:00", "09:15"]),
        (
            "earliest,deadline,duration (min)",
            "2026-03-05T23:00,,45",
            ",2026-03-06,0",
            ["2026-03-05 23:00", "2026-03-06 00:15"],
        ),
        ("release date,due date", "03/05/2026 08:00,", "03/13/2026,", ["2026-03-05 08:00", "2026-03-13 00:00"]),
        ("release date,due date", "03/05/2026 08:00,", ",13/05/2026", ["2026-05-03 08:00", "2026-05-03 08:30"]),
        ("earliest,latest", "5.3.2026 8:00,", "6 Mar 2026,", ["2026-03-05 08:00", "2026-03-06 00:00"]),
        (
            "earliest,latest",
            "2026-03-05T08:00+01:00,",
            "2026-03-05T08:00Z,",
            ["2026-03-05 08:00+01:00", "2026-03-05 09:00+01:00"],
        ),
    ],
)
def test_times_are_read_and_given_back_in_the_users_form_also_through_json(header, first, second, starts, hassop):
    Path("p.csv").write_text(two_stops(header, first, second), "utf-8")
    assert hassop("convert", "p.csv", "p.json", "--windows", "--start", "a")[0] == 0
    for problem in (read("p.csv", windows=True, start="a"), read("p.json")):
        assert solve(problem, backend="cpu").starts == starts


@pytest.mark.parametrize(
    "header, first, second, message",
    [
        ("ready,due", "03/05/2026,", ",04/05/2026", "cell D2 .* could begin with the day or with the month"),
        ("ready,due", "08:00,", ",2026-03-05", "of two kinds, as '08:00'"),
        ("ready,due", "08:00,", ",930", "of two kinds"),
        ("ready,due", "soon,", ",", "cell D2 .* holds 'soon', not a time"),
        ("ready,due", "2026-02-30,", ",", "not a time"),
        ("note,due", ",2026-03-05", ",2026-03-06", "needs a time to begin"),
        ("earliest,latest", "14:00,09:00", ",", "as 25:00 or later"),
        ("earliest,ready", "1,2", "1,2", "both head the 'earliest' column"),
        ("window,latest", "1-2,2", "1-2,2", "give the windows twice"),
        ("window,note", "08:00,", "08:00-09:00,", "cell D2 .* not a window such as"),
        ("latest,duration", "08:00,1 kg", "09:00,1 kg", "the unit 'kg'"),
        ("von,bis", "1,2", "1,2", "--columns latest=HEADING"),
    ],
)
def test_doubtful_times_are_refused(header, first, second, message, load):
    with pytest.raises(InputError, match=message):
        load(two_stops(header, first, second), windows=True)


def test_a_spreadsheets_times_and_dates_are_read(tmp_path):
    day = dt.datetime(2026, 3, 5)
    rows = {}  # The cells of two rows are listed under the starts that they should give.
    rows["08:00", "09:00"] = [dt.time(8), None, dt.timedelta(minutes=30)], [None, dt.time(9, 5), dt.time(0, 5)]
    rows["2026-03-05 08:00", "2026-03-05 09:00"] = [day.replace(hour=8), None, 30], [None, day, 5]
    for starts, (first, second) in rows.items():
        book = openpyxl.Workbook()
        for row in (["name", "x", "y", "ab", "bis", "Dauer (min)"], ["a", 0, 0, *first], ["b", 30, 0, *second]):
            book.active.append(row)
        book.save(tmp_path / "p.xlsx")
        problem = read(tmp_path / "p.xlsx", windows=True, columns="earliest=ab,due=bis,duration=Dauer (min)", start="a")
        assert solve(problem, backend="cpu").starts == list(starts)


def test_pythons_times_are_read_and_a_plain_speed_is_per_hour():
    frame = pd.DataFrame(
        {"from": pd.to_datetime(["2026-03-05 08:00", None]), "to": pd.to_datetime([None, "2026-03-05 09:00"])}
    )
    problem = Problem.from_points(
        [(0, 0), (30, 0)], windows=frame, durations=[np.timedelta64(15, "m"), 0], speed=40, start=0
    )
    result = solve(problem, backend="cpu")
    assert result.starts == [dt.datetime(2026, 3, 5, 8), dt.datetime(2026, 3, 5, 9)]
    assert json.loads(json.dumps(result.to_dict()))["finish"] == "2026-03-05T09:00:00"
    assert solve(Problem.from_points([(0, 0), (30, 0)], speed=4), backend="cpu").starts == [0, 7.5]


def test_times_and_loads_are_read_or_named_as_ignored(hassop):
    Path("p.csv").write_text(DAY)
    assert "add --windows" in hassop("solve", "p.csv")[2] and "--capacity" in hassop("solve", "p.csv", "--windows")[2]
    out = hassop("solve", "p.csv", "--json", "--columns=ignore=latest,keep=load")[1]
    assert not json.loads(out).keys() & {"starts", "loads"}


def test_the_command_saves_the_schedule_checks_it_and_saves_a_late_one_too(hassop):
    Path("p.csv").write_text(DAY)
    Path("o.txt").write_text("home\nbank\nshop")
    flags = "--windows", "--capacity", "4", "--start", "home", "--round-trip"
    status, out, err = hassop("solve", "p.csv", *flags, "-o", "o.csv", "--plot", "p.png")
    assert status == 0 and "travel times are the costs, taken as minutes" in err and "from 08:00 to 10:45" in out
    schedule = [",".join(line.split(",")[4:7]) for line in Path("o.csv").read_text().splitlines()]
    assert schedule == ["start,wait,load", "08:00,0,0", "09:00,30,4", "09:50,0,0", "10:45,0,0"]
    assert hassop("check", "p.csv", "o.csv", *flags)[:2] == (0, "120\n")
    status, _, err = hassop("check", "p.csv", "o.txt", *flags)
    assert status == 1 and "'shop' is 5 min late (at 09:35, not by 09:30); the load after 'bank' is -4" in err
    Path("p.csv").write_text(DAY.replace("12:00", "10:40"))
    status, out, err = hassop("solve", "p.csv", *flags, "-o", "late.csv")
    assert status == 1 and "NOT FEASIBLE" in out and "the return to 'home' is 5 min late" in err
    assert Path("late.csv").read_text().splitlines()[-1].endswith("10:45,0,0,5,10:45,,,,,,")
    for _ in range(2):  # A batch that resumes must not take the problem for solved.
        assert hassop("batch", "p.csv", "-o", "out", *flags)[0] == 1
    assert "cannot hold time windows" in hassop("convert", "p.csv", "p.sop", *flags)[2]


def test_a_list_of_jobs_has_due_dates_beside_families_or_a_matrix(tmp_path):
    files = {"j.csv": "job,product,due,duration\na,red,99,10\nb,blue,10,10\nc,red,99,10\n"}
    files |= {"c.csv": ",red,blue\nred,0,1\nblue,7,0\n", "m.csv": ",a,b,c\na,0,1,2\nb,3,0,9\nc,5,6,0\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    jobs, table, matrix = (tmp_path / name for name in files)
    for problem in (
        read(table, jobs=jobs, windows=True),
        read(jobs, families="product", changeovers=table, windows=True),
    ):
        assert solve(problem, backend="cpu").starts == [0, 17, 27]
    assert solve(read(matrix, jobs=jobs, windows=True), backend="cpu").starts == [0, 13, 25]


HEADERLESS = "3\n0 1 5\n5 0 1\n1 5 0\n0 99\n9 20  \n0 6\n# Sum of service times: 0\n"
TSPTW = """NAME: t\nTYPE: TSPTW\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_SECTION\n0 1 5\n5 0 1\n1 5 0\nTIME_WINDOW_SECTION\n1 0 99\n3 0 6\n2 9 20\nDEPOT_SECTION\n1\n-1\nEOF\n"""


@pytest.mark.parametrize(
    "name, text, order",
    [("p.tw", HEADERLESS, [0, 2, 1]), ("p.txt", HEADERLESS, [0, 2, 1]), ("p.tsptw", TSPTW, [1, 3, 2])],
)
def test_tsptw_files_are_read_with_or_without_a_header(name, text, order, load):
    result = solve(load(text, name), backend="cpu")
    assert (result.order, result.cost, result.starts, result.finish) == (order, 15, [0, 5, 10], 15)
    with pytest.raises(InputError, match="15 numbers, but there are 13|needs a row for each of the 3 nodes"):
        load(text.replace("3 0 6\n", "").replace("\n0 6", ""), "p.tw" if text is HEADERLESS else name)


def test_the_plot_has_each_jobs_window_and_work(load):
    problem = load(DAY, windows=True, start="home", capacity=9)
    ax = plot_schedule(problem, solve(problem, backend="cpu"))
    bars = {each.get_gid(): [line[:, 0].tolist() for line in each.get_segments()] for each in ax.collections}
    assert bars["a job"] == [[480, 480], [540, 550], [590, 595]] and bars["on time"][1] == [540, 570]
    assert "09:00" in [label.get_text() for label in ax.get_xticklabels()]
