"""A plan as it is handed over: with the user's own columns, as a table or a map, and with all text as text."""

import csv
import datetime as dt
import json
import pickle
from dataclasses import asdict
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pandas
import pytest
from helpers import ROOT

from hassop_gpu import Problem, read, solve

BOOK = """Order;Colour;Duration (h);Due;Fine;Ref;Start;Note;Balance
=1+1;red;1,5;2.3.2026 08:00;2;007;x;@home;-4
B;blue;2;2.3.2026 09:00;1;012;y;#N/A;2,5
C;red;7;3.3.2026 12:00;1;345;z;;3
"""
FLAGS = ["--families", "Colour", "--changeovers", 30, "--lateness", "Fine", "--begin", "2026-03-02 06:00"]
FLAGS += ["--working-hours", "Mon-Fri 06:00-14:00", "--initial-family", "red", "--columns", "keep=Ref,keep=Start"]
FLAGS += ["--time-unit", "min"]
QUICK = ["--iterations", 50, "--backend", "cpu"]
VISITS = ROOT / "examples/data/visits.csv"
ROUND = ["--windows", "--speed", "25km/h", "--start", "Workshop", "--round-trip"]


def plan(hassop, ending):
    """Solve the order book into a file with this ending, and check that file."""
    Path("book.csv").write_text(BOOK)
    assert hassop("solve", "book.csv", *FLAGS, *QUICK, "-o", f"plan.{ending}")[0] == 0
    assert hassop("check", "book.csv", f"plan.{ending}", *FLAGS)[:2] == (0, "120\n")


def test_a_csv_plan_has_the_solvers_columns_and_then_the_users_as_typed(hassop):
    plan(hassop, "csv")
    header, first, second, third = csv.reader(Path("plan.csv").read_text().splitlines())
    assert ",".join(header[:9]) == "position,name,step_cost,running_cost,family,start,wait,late_by,finish"
    assert header[9:] == ["Order", "Colour", "Duration (h)", "Due", "Fine", "Ref", "Start (input)", "Note", "Balance"]
    assert first[9:] == ["'=1+1", "red", "1,5", "2.3.2026 08:00", "2", "007", "x", "'@home", "-4"]
    assert (second[7], third[8]) == ("60", "2026-03-03 09:30")


def test_a_workbook_has_real_values_and_marks_late_jobs(hassop):
    plan(hassop, "xlsx")
    sheet = openpyxl.load_workbook("plan.xlsx").active
    header, *rows = sheet.rows
    first, second, third = ({title.value: cell for title, cell in zip(header, row, strict=True)} for row in rows)
    assert sheet.freeze_panes == "A2" and {cell.data_type for row in rows for cell in row} <= {"s", "n", "d"}
    assert [first[key].value for key in ("name", "Duration (h)", "Ref", "Balance")] == ["=1+1", 1.5, "007", -4]
    assert (third["finish"].value, third["Due"].value) == (dt.datetime(2026, 3, 3, 9, 30), dt.datetime(2026, 3, 3, 12))
    assert [row["name"].fill.fill_type for row in (first, second, third)] == [None, "solid", None]


def test_a_saved_workbook_can_be_the_initial_order(hassop):
    plan(hassop, "xlsx")
    Path("book.csv").write_text(BOOK.replace("=1+1;red;1,5;2.3.2026 08:00;2", "D;red;0,5;2.3.2026 06:30;9"))
    status, out, err = hassop("solve", "book.csv", *FLAGS, *QUICK, "--initial", "plan.xlsx", "--freeze", 1, "--json")
    assert status == 0 and json.loads(out)["order"] == ["B", "D", "C"] and "'=1+1'" in err


def test_working_hours_can_come_from_a_table(hassop):
    Path("book.csv").write_text(BOOK)
    Path("shifts.csv").write_text("day,from,to\nMon,06:00,08:00\nTue-Fri,06:00,22:00\nSat,closed,\n")
    out = hassop("solve", "book.csv", *FLAGS, *QUICK, "--working-hours", "shifts.csv", "--json")[1]
    assert json.loads(out)["finishes"][:2] == ["2026-03-02 07:30", "2026-03-03 08:00"]


def test_a_frame_is_the_same_table(hassop):
    hassop("solve", VISITS, *ROUND, *QUICK, "-o", "plan.csv")
    problem = read(VISITS, windows=True, speed="25km/h", start="Workshop", round_trip=True)
    result = solve(problem, iterations=50, backend="cpu")
    frame = pickle.loads(pickle.dumps(result)).to_frame()
    saved = pandas.read_csv("plan.csv")
    assert list(frame) == list(saved) and frame["start"][0] == dt.timedelta(hours=7.5)
    pandas.testing.assert_frame_equal(*(each[["name", "running_cost", "Latitude"]] for each in (frame, saved)))
    assert json.dumps(asdict(result))


def test_a_plan_from_a_list_of_jobs_has_their_families(hassop):
    Path("c.csv").write_text("from,to,cost\nred,blue,5\nblue,red,9\n")
    Path("j.csv").write_text("door,blue\nrail,red\n")
    assert hassop("solve", "c.csv", "--jobs", "j.csv", *QUICK, "-o", "plan.csv")[0] == 0
    assert pandas.read_csv("plan.csv")["family"].tolist() == ["red", "blue"]


def test_a_result_without_times_says_that_it_is_feasible():
    assert solve(Problem([[0, 1], [2, 0]]), iterations=1, backend="cpu").to_dict()["feasible"] is True


def test_a_frames_own_values_follow_its_rows():
    stops = pandas.DataFrame({"x": [0, 9, 1], "y": 0, "seen": pandas.to_datetime(["2026-01-01", "2026-01-02", None])})
    frame = solve(Problem.from_points(stops, names=list("abc"), start="a"), iterations=9, backend="cpu").to_frame()
    assert frame["name"].tolist() == list("acb") and frame["seen"][2] == stops["seen"][1]


def test_maps_have_the_stops_and_the_way_back(hassop):
    name = "<b>A & B</b>"
    Path("p.csv").write_text(VISITS.read_text("utf-8").replace("Gym", name), "utf-8")
    order = json.loads(hassop("solve", "p.csv", *ROUND, *QUICK, "--json", "-o", "o.geojson")[1])["order"]
    text = Path("o.geojson").read_text()
    *stops, line = json.loads(text)["features"]
    assert [stop["properties"]["name"] for stop in stops] == order and "<" not in text
    assert line["geometry"]["coordinates"] == [stop["geometry"]["coordinates"] for stop in [*stops, stops[0]]]
    assert stops[0]["geometry"]["coordinates"] == [8.654, 50.101]
    hassop("solve", "p.csv", *ROUND, *QUICK, "-o", "o.gpx")
    points = ElementTree.parse("o.gpx").findall("{*}rte/{*}rtept")
    assert [point.findtext("{*}name") for point in points] == [*order, "Workshop"] and name in order
    assert float(points[0].get("lat")) == 50.101


def test_a_map_takes_its_positions_from_the_list_beside_a_matrix_or_is_refused_at_once(hassop):
    Path("r.json").write_text('{"durations": [[0, 60], [90, 0]]}')
    Path("s.csv").write_text("name,lat,lon\na,50.5,8.25\nb,51,9\n")
    assert hassop("solve", "r.json", "--jobs", "s.csv", *QUICK, "-o", "o.geojson")[0] == 0
    assert json.loads(Path("o.geojson").read_text())["features"][-1]["geometry"]["coordinates"] == [
        [8.25, 50.5],
        [9, 51],
    ]
    status, out, err = hassop("solve", "r.json", "-o", "o.gpx")
    assert (status, out) == (2, "") and "latitude and longitude" in err


def saved_as(form, rows):
    """Save the example's rows in one of the forms that spreadsheets and people use, and return the file's name."""
    if form == "workbook":
        book = openpyxl.Workbook()
        book.active.append(["Visits on Monday"])
        for row in rows:
            book.active.append([float(cell) if cell[:1].isdigit() and ":" not in cell else cell for cell in row])
        book.save("p.xlsx")
        return "p.xlsx"
    for row in rows[1:]:
        start, stop = (dt.datetime.strptime(end, "%H:%M") for end in row[4].split("-"))
        if form == "german":
            row[2:4] = [cell.replace(".", ",") for cell in row[2:4]]
        elif form == "american":
            row[4] = f"{start:%I:%M %p} – {stop:%I:%M %p}"
            row[5] = f"0:{int(row[5]):02}:00"
        elif form == "digits":
            row[4] = f"{start:%H%M}-{stop:%H%M}"
    delimiter, encoding = {"german": (";", "cp1252"), "unicode text": ("\t", "utf-16")}.get(form, (",", "utf-8-sig"))
    with open("p.csv", "w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return "p.csv"


@pytest.mark.parametrize("form", ["workbook", "german", "unicode text", "american", "digits"])
def test_the_example_means_the_same_however_it_is_saved(hassop, form):
    path = saved_as(form, list(csv.reader(VISITS.read_text("utf-8").splitlines())))
    original, other = (read(each, windows=True, speed=25) for each in (VISITS, path))
    assert (original.names, original.windows, original.durations) == (other.names, other.windows, other.durations)
    assert (original.costs == other.costs).all()


def test_a_shift_that_mixes_a_date_and_a_number_is_refused_with_its_row(hassop):
    Path("book.csv").write_text(BOOK)
    Path("shifts.csv").write_text("from,to,hours\n2026-03-02 06:00,2026-03-02 14:00,8\n2026-03-03 06:00,14,8\n")
    status, _, err = hassop("solve", "book.csv", *FLAGS, *QUICK, "--working-hours", "shifts.csv")
    assert status == 2 and "row 3 holds '2026-03-03 06:00' and '14'" in err
