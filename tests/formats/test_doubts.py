"""Ambiguous input is refused, and each piece of advice gives the reading that it promises."""

import json
import pickle
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import write_files
from scipy import sparse

from hassop_gpu import InputError, Problem, read, solve, solve_stack

QUICK = "--json", "--iterations=20", "--backend=cpu"
MATRIX = "job,A,B,C\nA,0,4,9\nB,6,0,3\nC,8,7,0\n"
LINE = "name,x,y\na,0,0\nb,3,0\nc,7,0\n"


def line_with_column(heading, *cells):
    """Return the three points on a line, with one more column."""
    return "".join(f"{row},{cell}\n" for row, cell in zip(LINE.split(), (heading, *cells), strict=True))


def sheets(**rows):
    return [{"title": title, "rows": text} for title, text in rows.items()]


def geojson(*points, crs=None):
    features = [{"type": "Feature", "geometry": {"type": "Point", "coordinates": point}} for point in points]
    return json.dumps({"type": "FeatureCollection", "features": features, "crs": crs})


def tsplib(*points):
    rows = "".join(f"{node} {x} {y}\n" for node, (x, y) in enumerate(points, 1))
    return f"TYPE: TSP\nDIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{rows}EOF\n"


# A case has its files, of which the first is solved, further flags, and each piece of advice with the optimum it gives.
DOUBTS = {
    "minus one": ({"c.csv": MATRIX.replace("9", "-1")}, "", {"--assume negative-costs": 5}),
    "minus one between families": (
        {"j.csv": "job,colour\nx,A\ny,C\n", "f.csv": MATRIX.replace("9", "-1")},
        "--families colour --changeovers f.csv",
        {"--assume negative-costs": -1},
    ),
    "minus 999": ({"c.csv": MATRIX.replace("9", "-999")}, "", {"--assume negative-costs": -993}),
    "a graph": ({"c.csv": "0,4,0,0,2\n4,0,3,0,0\n0,3,0,5,0\n0,0,5,0,1\n2,0,0,1,0\n"}, "", {"--assume zero-costs": 0}),
    "a failed lookup": ({"p.csv": "lat,lon\n0,0\n50,0\n51,0\n"}, "", {"--assume zero-position": 51 * 111.195}),
    "an unknown family": (
        {"j.csv": "job,colour\na,n/a\nb,red\nc,n/a\n"},
        "--families colour --changeovers 30",
        {"--assume exact-names": 30},
    ),
    "a misspelt initial family": (
        {"j.csv": "job,colour\na,white\n"},
        "--families colour --changeovers 30 --initial-family whtie",
        {"--assume exact-names": 30},
    ),
    "a job or its family": (
        {"j.csv": "job,tool\nmill,mill\nslot,mill\nhole,drill\n", "r.csv": "hole,mill\n"},
        "--families tool --changeovers 30 --before r.csv",
        {"--assume exact-names": 30},
    ),
    "working days": (
        {"j.csv": "job,duration (days),due\na,1,2026-03-02\n"},
        "--working-hours 08:00-16:00 --begin 2026-03-02 --lateness 1/h",
        {"--assume 24-hour-days": 16},
    ),
    "afternoon or night": (
        {"p.csv": line_with_column("window", "8:00-9:00", "1:00-3:00", "9:00-11:00")},
        "--windows",
        {"--assume 24-hour-clock": 10},
    ),
    "a closed day or a whole one": (
        {"j.csv": "job,duration (h)\na,1\n", "h.csv": "day,from,to\nMon,00:00,00:00\n"},
        "--working-hours h.csv --begin 2026-03-02",
        {"--assume 24-hour-clock": 0},
    ),
    "breaks": (
        {"j.csv": "job,duration (h)\na,1\n", "h.csv": "day,from,to,break\nMon,08:00,16:00,30\n"},
        "--working-hours h.csv --begin 2026-03-02",
        {"--columns ignore=break": 0},
    ),
    "column of zeros": ({"c.csv": "0,4,9,0\n6,0,3,0\n8,7,0,0\n5,5,5,0\n"}, "", {"--assume zero-costs": 7}),
    "half of zeros": ({"c.csv": "0,0,0\n4,0,0\n9,3,0\n"}, "", {"--symmetric": 7, "--assume zero-costs": 0}),
    "pairs once": (
        {"a.csv": "from,to,cost\na,b,9\na,c,1\nb,c,2\n"},
        "",
        {"--symmetric": 3, "--assume one-way": 11},
    ),
    "nested pairs once": ({"a.json": '{"a": {"b": 9, "c": 1}, "b": {"c": 2}}'}, "", {"--symmetric": 3}),
    "two spellings": ({"a.csv": "from,to,cost\na,b,1\nb,A,2\n"}, "", {"--assume exact-names": 3}),
    "a full stop": ({"a.csv": "from,to,cost\nmill,b,1\nb,mill.,2\n"}, "", {"--assume exact-names": 3}),
    "two columns of costs": (
        {"a.csv": "from,to,distance,minutes\na,b,1,7\nb,a,2,5\n"},
        "",
        {"--columns cost=distance": 1, "--columns cost=minutes": 5},
    ),
    "thousands": (
        {"c.csv": "job,A,B\nA,0,1.200\nB,950,0\n"},
        "",
        {"--assume decimals": 1.2, "--assume thousands": 950},
    ),
    "unlabelled totals": ({"p.csv": "x,y\n1,1\n2,1\n3,1\n4,1\n10,4\n"}, "", {"--assume no-totals": 3 + 45**0.5}),
    "a name below the list": ({"p.csv": LINE + "\nOld Mill\n"}, "", {"--assume notes": 7}),
    "data above the header": ({"p.csv": "depot,5,5\n" + LINE}, "", {"--assume notes": 7}),
    "list or matrix": ({"c.csv": "p,q,r\n1,2,3\n4,5,6\n7,8,9\n"}, "", {"--assume matrix": 7}),
    "group": (
        {"p.csv": line_with_column("group", "g", "g", "h")},
        "",
        {"--columns group=group": 4, "--columns ignore=group": 7},
    ),
    "group beside a matrix": (
        {"c.csv": "job,group,A,B,C\nA,g,0,4,9\nB,g,6,0,3\nC,h,8,7,0\n"},
        "",
        {"--columns group=group": 3, "--columns ignore=group": 7},
    ),
    "deadlines": ({"p.csv": line_with_column("due", 99, 0, 99)}, "", {"--windows": 10, "--columns ignore=due": 7}),
    "heights": ({"p.csv": line_with_column("height", 0, 4, 4)}, "", {"--columns z=height": 9}),
    "windows in words": (
        {"p.csv": line_with_column("window", "morning", "", "noon")},
        "",
        {"--columns ignore=window": 7},
    ),
    "stops to leave out": (
        {"p.csv": line_with_column("include", "yes", "no", "yes")},
        "",
        {"--columns ignore=include": 7},
    ),
    "rules by number": (
        {"p.csv": "id,x,y,then\n1,0,0,3\n2,3,0,\n3,2,0,2\n"},
        "",
        {"--columns successors=then": 3, "--columns ignore=then": 3},
    ),
    "two vehicles": ({"p.csv": line_with_column("vehicle", 1, 1, 2)}, "", {"--columns ignore=vehicle": 7}),
    "rules that point either way": (
        {"c.csv": MATRIX, "r.csv": "job,before\nB,A\n"},
        "--before r.csv",
        {"--columns predecessors=before": 7, "--columns successors=before": 11},
    ),
    "a lag": ({"c.csv": MATRIX, "r.csv": "before,after,lag\nB,A,5\n"}, "--before r.csv", {"--columns ignore=lag": 11}),
    "numbers that repeat": (
        {"p.csv": "order no,x,y\n1,0,0\n1,3,0\n2,7,0\n"},
        "--start 1",
        {"--columns 'keep=order no'": 10},
    ),
    "header or job": (
        {"f.csv": MATRIX, "j.csv": "Auftrag,Farbe\nx,A\ny,B\n"},
        "--jobs j.csv",
        {"--columns family=Farbe": 4},
    ),
    "pairs in brackets": (
        {"p.csv": 'name,location\na,"(0.0, 60.0)"\nb,"(1.0, 60.0)"\n'},
        "",
        {"--columns lat_lon=location": 111.195, "--columns lon_lat=location": 55.597, "--columns x_y=location": 1},
    ),
    "hidden rows": (
        {"b.xlsx": [{"title": "Stops", "rows": LINE, "hidden_rows": [4]}]},
        "",
        {"--assume all-rows": 7, "--assume visible-rows": 3},
    ),
    "rules on a sheet": ({"b.xlsx": sheets(Costs=MATRIX, More="B,A")}, "", {"--assume unused-sheets": 7}),
    "jobs on a sheet": (
        {"b.xlsx": sheets(Costs=MATRIX, Jobs="job,due\nA,99\nB,0\nC,99")},
        "",
        {"--assume unused-sheets": 7},
    ),
    "projected positions": ({"p.geojson": geojson([5e5, 5e6], [5e5 + 3, 5e6 + 4])}, "", {"--metric euclidean": 5}),
    "unknown system": (
        {"p.geojson": geojson([0, 60], [1, 60], crs="EPSG:4612")},
        "",
        {"--metric great-circle": 55.597, "--metric euclidean": 1},
    ),
    "rounded away": ({"t.tsp": tsplib((0, 0), (0.3, 0))}, "", {"--metric euclidean": 0.6, "--metric tsplib-euc": 0}),
    "points as rows": ({"p.json": '{"points": [[0, 0, 0, 0], [1, 1, 1, 1]]}'}, "", {"--assume many-dimensions": 2}),
    "blank load": ({"p.csv": line_with_column("load", 1, "", 1)}, "--capacity 5", {"--assume blank-is-zero": 7}),
    "opening hours": (
        {"p.csv": "name,x,y,closes,duration\na,0,0,99,0\nb,3,0,99,0\nc,7,0,9,5\n"},
        "--windows --start b",
        {"--columns latest=closes": 11, "--columns due=closes": 11},
    ),
    "metres and a plain speed": (
        {"a.csv": "from,to,metres\na,b,900\nb,a,900\n", "j.csv": "job,earliest,latest\na,08:00,08:00\nb,08:00,08:02\n"},
        "--jobs j.csv --windows --speed 30",
        {"--speed 30km/h": 900},
    ),
    "minutes added to kilometres": (
        {"p.csv": "x (km),y (km),tool,due\n0,0,A,99\n3,0,B,99\n", "f.csv": MATRIX.replace("job", "minutes")},
        "--windows --families tool --changeovers f.csv --speed 60km/h --time-unit min",
        {"--assume same-unit": 7},
    ),
    "overdue or tomorrow": (
        {"j.csv": "job,due,duration\na,02:00,0\n"},
        "--begin 21:00 --lateness 1",
        {"--assume same-day": 19 * 60},
    ),
}


@pytest.mark.parametrize("files, flags, outcomes", DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_is_refused_and_its_advice_works(hassop, files, flags, outcomes):
    write_files(files)
    command = "solve", next(iter(files)), *shlex.split(flags), *QUICK
    status, _, refusal = hassop(*command)
    assert status == 2
    for advice, cost in outcomes.items():
        status, out, err = hassop(*command, *shlex.split(advice))
        assert advice in refusal and status == 0 and "warning" not in err, err
        assert json.loads(out)["cost"] == pytest.approx(cost, rel=1e-4) and json.loads(out)["warnings"] == []


# A case has its files, further flags, and its optimum.
UNAMBIGUOUS = {
    "names in two spellings, with a row each": ({"p.csv": LINE.replace("b,", "A,")}, "", 7),
    "a group for each row": ({"p.csv": line_with_column("group", "g", "h", "i")}, "", 7),
    "an amount that is due": ({"p.csv": line_with_column("amount due", 0, 0, 5)}, "", 7),
    "one vehicle": ({"p.csv": line_with_column("vehicle", "van", "van", "van")}, "", 7),
    "durations with no deadlines": ({"p.csv": line_with_column("duration", 5, 6, 7)}, "", 7),
    "children at a bus stop": ({"p.csv": "id,x,y,children\n1,0,0,3\n2,3,0,1\n3,7,0,2\n"}, "", 7),
    "a free way back to the start": ({"c.csv": "0,4,9,5\n0,0,3,5\n0,7,0,5\n0,5,5,0\n"}, "--start 0", 12),
    "several negative costs": ({"c.csv": "0,-1,9\n6,0,-2\n8,7,0\n"}, "", -3),
    "a sheet of remarks": ({"b.xlsx": sheets(Costs=MATRIX, About="Author,Kim\nLine,3")}, "", 7),
    "a named sheet": ({"b.xlsx": sheets(Old=MATRIX.replace("4", "1"), New=MATRIX)}, "--sheet New", 7),
    "a header in capitals": ({"c.csv": MATRIX.replace("A,B,C", "a,b,c")}, "--start A", 7),
    "names in the last column": ({"c.csv": "A,B,C,job\n0,4,9,A\n6,0,3,B\n8,7,0,C\n"}, "--start A", 7),
    "remarks beside a matrix": ({"c.csv": "job,A,B,note\nA,0,4,new\nB,6,0,\n"}, "--start A", 4),
    "accents in two forms": ({"a.csv": "from,to,cost\ncaf\u00e9,b,1\nb,cafe\u0301,2\n"}, "", 1),
    "double spacing": ({"p.csv": LINE.replace("\n", "\n\n")}, "", 7),
    "subtotals": ({"p.csv": "name,x,y\na,1,1\nb,4,1\nSubtotal,5,2\nc,8,1\nSubtotal,8,1\nTotal,13,3\n"}, "", 7),
    "Web Mercator": ({"p.geojson": geojson([0, 8399737.89], [111319.49, 8399737.89], crs="EPSG:3857")}, "", 55.597),
    "nested records": (
        {"p.json": '[{"at": {"x": 0, "y": 0}, "window": [5, 9]}, {"at": {"x": 3, "y": 4}, "window": [0, null]}]'},
        "--windows",
        5,
    ),
    "free steps within families": ({"c.csv": "0,0,0,0,5\n" * 4 + "5,5,5,5,0\n"}, "--start 4", 5),
    "minutes since midnight": ({"p.csv": line_with_column("latest", 540, 720, 1020)}, "--windows", 7),
    "the start of a SOP at its end": (
        {"t.sop": "TYPE: SOP\nDIMENSION: 3\nEDGE_WEIGHT_SECTION\n0 4 9\n6 0 3\n8 7 0\n"},
        "--start 3",
        12,
    ),
}


@pytest.mark.parametrize("files, flags, cost", UNAMBIGUOUS.values(), ids=UNAMBIGUOUS)
def test_input_with_one_meaning_is_read(hassop, files, flags, cost):
    write_files(files)
    status, out, err = hassop("solve", next(iter(files)), *shlex.split(flags), *QUICK)
    assert status == 0 and json.loads(out)["cost"] == pytest.approx(cost, rel=1e-4) and "warning" not in err, err


def test_a_stored_problem_needs_no_assumption_again(hassop):
    Path("c.csv").write_text(MATRIX.replace("9", "-1"))
    assert hassop("convert", "c.csv", "p.json", "--assume", "negative-costs,notes")[0] == 0
    assert read("p.json").costs[0, 2] == -1


@pytest.mark.parametrize("assume, message", [("zeros", "is not one of"), (["decimals", "thousands"], "contradict")])
def test_unknown_or_contradictory_assumptions_are_refused(assume, message):
    with pytest.raises(InputError, match=message):
        Problem([[0]], assume=assume)


def test_an_ignored_column_goes_nowhere_and_a_kept_one_to_the_output(hassop):
    Path("p.csv").write_text("phone,name,lat,lon,due,note\nsecret,a,50,8,5,x\nsecret,b,51,8,6,y\n")
    flags = "solve", "p.csv", "--columns", "ignore=phone,keep=due", *QUICK
    for plan in ("plan.csv", "plan.geojson"):
        assert hassop(*flags, "-o", plan)[0] == 0
        assert [word in Path(plan).read_text() for word in ("phone", "secret", "due", "note")] == [0, 0, 1, 1]
    assert b"secret" not in pickle.dumps(read("p.csv", columns={"ignore": "phone", "keep": "due"}))


STOPS = pd.DataFrame({"name": [*"abc"], "x": [0, 3, 7], "y": 0})
LABELLED = pd.DataFrame([[0, 4, 9], [6, 0, 3], [8, 7, 0]], [*"ABC"], [*"ABC"])


@pytest.mark.parametrize(
    "build, message",
    [
        (lambda: Problem(LABELLED, names=["C", "Bee", "A"]), "'Bee' is no label"),
        (lambda: Problem(LABELLED, names=["c", "b", "a"]), "'c' is no label"),
        (lambda: Problem(LABELLED.rename_axis(index="to")), "name both axes"),
        (lambda: Problem(LABELLED.astype(object).replace(9, pd.NA).rename_axis("job")), "'A' to 'C' .* not a number"),
        (lambda: Problem(durations=[1], working_hours=pd.DataFrame(columns=[0, 1]).rename_axis("day")), "a pattern"),
        (lambda: Problem(LABELLED, pd.DataFrame({"one": ["A"], "other": ["B"]})), "rename 'one' to 'before'"),
        (lambda: Problem(sparse.csr_array(np.triu(LABELLED))), "one direction only"),
        (lambda: Problem(families=["Red", "red"], changeovers=5), "one family in two spellings"),
        (lambda: Problem(due=[5, 6], durations=[3, np.nan]), "the duration of 1 is empty"),
        (lambda: Problem(due=["09:00", "10:00"], durations=5), "begin="),
        (lambda: Problem.from_points(np.arange(10).reshape(2, 5)), "transpose"),
        (lambda: Problem.from_points([[50, 8], [51, 8]], metric="great-circle", due=[9, 9]), "speed="),
        (lambda: Problem.from_points(STOPS.assign(group=[*"ggh"])), "pass ways='group'"),
        (lambda: Problem.from_points(STOPS.assign(due=[99, 0, 99])), "pass it as windows or due"),
        (lambda: Problem.from_points(STOPS.assign(service=5), due=[99] * 3), "pass it as durations"),
        (lambda: solve_stack(np.triu(np.ones((2, 4, 4)))), "one half of the matrix"),
        (lambda: solve_stack(points=np.ones((1, 2, 2)), metric="great-circle", windows=[[0, 9]] * 2), "kilometres"),
    ],
)
def test_frames_and_arguments_raise_the_same_doubts(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_frames_column_counts_as_read_if_an_argument_stands_for_it():
    frame = STOPS.assign(group=[*"ggh"], due=[99, 0, 99], service=1)
    timed = Problem.from_points(frame.drop(columns="group"), due=list(frame.due), durations=frame.service * 0)
    assert solve(timed, backend="cpu").cost == 10
    assert Problem.from_points(frame.drop(columns="due"), ways="group").ways == {"g": ["a", "b"], "h": ["c"]}


def test_a_missing_duration_is_the_fault_of_its_own_problem_in_a_stack():
    times = {"windows": [[0, 99]] * 3, "durations": [[1, 1, 1], [1, np.nan, 1]]}
    found = solve_stack(np.array([LABELLED] * 2), **times, iterations=5, backend="cpu")
    assert list(found.errors) == [1] and "blank-is-zero" in found.errors[1]


def test_an_error_in_json_records_names_the_record_and_the_key(load):
    with pytest.raises(InputError, match="'y' of record 2 is empty"):
        load('[{"x": 0, "y": 0}, {"x": 3}]', "p.json")


def test_a_minus_one_is_the_fault_of_its_own_problem_in_a_stack():
    costs = np.array([LABELLED, LABELLED.replace(9, -1)])
    found = solve_stack(costs, iterations=5, backend="cpu")
    assert list(found.errors) == [1] and "negative-costs" in found.errors[1]
    assert solve_stack(costs, iterations=5, backend="cpu", assume="negative-costs").costs.tolist() == [7, 5]
