"""Each type of table is read under other headings, layouts and spellings."""

import datetime
import gzip
import math
import tracemalloc

import openpyxl
import pytest

from hassop_gpu import InputError, read

MATRIX = "job,A,B,C\nA,0,4,3\nB,2,0,1\nC,5,6,0\n"
COSTS = [[0, 4, 3], [2, 0, 1], [5, 6, 0]]


@pytest.mark.parametrize(
    "first, second",
    [
        ("Before", "After"),
        ("job before", "job after"),
        ("comes before", "comes after"),
        ("first", "then"),
        ("PickupID", "DeliveryID"),
        ("pick-up", "Drop-off"),
        ("from_job", "to_job"),
        ("source", "target"),
        ("Predecessor Task", "Successor Task"),
        ("pred", "succ"),
        ("PREDECESSORS", "ID"),
        ("depends_on", "task"),
        ("DependsOn", "Task Name"),
        ("dependson", "name"),
        ("prerequisites", "course"),
        ("requires", "step"),
        ("blocked by", "item"),
        ("preceded by", "operation"),
        ("must be done after", "job"),
        ("dependencies", "job"),
        ("job", "successors"),
        ("job", "must come before"),
        ("task", "precedes"),
        ("task", "followed by"),
        ("task", "blocks"),
        ("task", "required by"),
        ("task", "prerequisite for"),
        ("task", "Predecessor of"),
        ("previous job", "next job"),
        ("job", "next job"),
        ("earlier", "later"),
        ("job", "must precede"),
        ("must follow", "job"),
        ("Predecessor(s)", "Activity"),
        ("do first", "do second"),
        ("a", "b"),
        ("first_colour", "second_colour"),
    ],
)
def test_headings_say_which_way_a_rule_points_in_either_order(load, first, second):
    matrix = MATRIX.replace("A", "P").replace("B", "Q")
    for rules in (f"{first},{second}\nP,Q\n", f"Rules\n\n{second};{first}\nQ;P\n", f"{first},note,{second}\nP,wet,Q\n"):
        assert load(matrix, rules=rules).before == [("P", "Q")]


@pytest.mark.parametrize("header", ["job 1,job 2", "Task A,Task B", "u,v", "job,job", "# by hand, in May"])
def test_rules_under_neutral_headings_are_read_by_position(load, header):
    assert load(MATRIX, rules=f"{header}\nB,A\n").before == [("B", "A")]


@pytest.mark.parametrize(
    "header", ["job,after", "job,not before", "job,last job", "job,Vorgänger", "first,earlier", "before,job"]
)
def test_an_unclear_heading_is_named_with_the_accepted_ones(load, header):
    with pytest.raises(InputError, match="the heading '.*' in cell .1 .* accepted are before,after"):
        load(MATRIX, rules=f"{header}\nB,A\n")


@pytest.mark.parametrize(
    "rules",
    [
        'job,predecessors\nA,-\nB,A\nC,"A, B"\n',
        "job,predecessors\nC,A,B\nB,A\n",
        "job,predecessors\nB,A;\nC,A; B\n",
        "job,predecessors\nB,A\nC,A B\nA,none\n",
        "job,predecessor 1,predecessor 2\nB,A,\nC,A,B\n",
        "job,predecessors,successors\nA,,C\nB,A,C\n",
        "ID,Task Name,Duration,Predecessors\n1,A,3,\n2,B,4,1\n3,C,5,1;2\n",
        "rule,before,after\n1,A,B\n2,A,C\n3,B,C\n\nChecked in May\n",
    ],
)
def test_a_cell_or_a_row_may_list_several_rules(load, rules):
    assert load(MATRIX, rules=rules).before == [("A", "B"), ("A", "C"), ("B", "C")]


@pytest.mark.parametrize(
    "header",
    [
        "name,x,y,exit_x,exit_y",
        "Label,Start X,Start Y,End X,End Y",
        "id,x1,y1,x2,y2",
        "cut,x0,y0,x1,y1",
        "name,x_from,y_from,x_to,y_to",
        "name,startx,starty,endx,endy",
        "name,X (mm),Y (mm),X End (mm),Y End (mm)",
        "name,entryX,entryY,exitX,exitY",
        "name,start_x,start_y,stop_x,stop_y",
    ],
)
def test_entries_and_exits_are_found_under_many_headings(load, header):
    problem = load(f"{header}\na,0,0,9,0\nb,10,0,19,0\n")
    assert (problem.names, problem.costs.tolist()) == (("a", "b"), [[0, 1], [19, 0]])


@pytest.mark.parametrize(
    "header",
    [
        "from,to,cost",
        "Source,Target,Weight",
        "from_job,to_job,setup time",
        "InputID,TargetID,Distance (km)",
        "orig,dest,km",
        "job 1,job 2,setup",
        "from colour,to colour,time",
    ],
)
def test_arcs_are_found_under_many_headings(load, header):
    assert load(f"{header}\n1,2,3\n2,1,4\n").costs.tolist() == [[0, 3], [4, 0]]


@pytest.mark.parametrize(
    "content, options, costs",
    [
        ("job,A,B\nA,,0:45\nB,1:30,\n", {}, [[0, 45], [90, 0]]),
        ("job,A,B\nA,0,0:00:30\nB,1:30:00,0\n", {}, [[0, 0.5], [90, 0]]),
        ("job;A;B\nA;0;1,5 h\nB;2 hours;0\n", {}, [[0, 1.5], [2, 0]]),
        ("job,A,B\nA,0,$5\nB,$2.50,0\n", {}, [[0, 5], [2.5, 0]]),
        (",,Line 3\n,,\n" + "".join(f",,{row}\n" for row in MATRIX.split()) + "\n* minutes\n", {}, COSTS),
        (",10,20,30\n10,-,4,3\n20,2,-,1\n30,5,6,-\n", {}, COSTS),
        (",A,B,C\nA,0,4,3\nB,,0,1\nC,,,0\n", {"symmetric": True}, [[0, 4, 3], [4, 0, 1], [3, 1, 0]]),
        (",A,B,C\nA,0,0,0\nB,4,0,0\nC,3,1,0\n", {"symmetric": True}, [[0, 4, 3], [4, 0, 1], [3, 1, 0]]),
        (",A,B,C\nA\nB,4\nC,3,1\n", {"symmetric": True}, [[0, 4, 3], [4, 0, 1], [3, 1, 0]]),
        ("from,to,km\na,b,1\nb,c,2\n", {"symmetric": True}, [[0, 1, math.inf], [1, 0, 2], [math.inf, 2, 0]]),
        ("M,4,3\n2,M,1\n5,6,M\n", {}, COSTS),
        ("job,X,Y,Z\nX,x,4,3\nY,2,x,1\nZ,5,6,x\n", {}, COSTS),
        ("Part X,Part Y,Part Z\n0,4,3\n2,0,1\n5,6,0\n", {}, COSTS),
        ("5 mm,0,4,3\n8 mm,2,0,1\n9 mm,5,6,0\n", {}, COSTS),
        (MATRIX + "All times in minutes\n", {}, COSTS),
        (",x,y\nx,0,1\ny,2,0\n", {}, [[0, 1], [2, 0]]),
        ("x,y\n0,0\n3,4\n", {"metric": "chebyshev"}, [[0, 4], [4, 0]]),
    ],
)
def test_costs_are_read_in_many_layouts_and_notations(load, content, options, costs):
    assert load(content, **options).costs.tolist() == costs


@pytest.mark.parametrize(
    "content, options, message",
    [
        ("job,A,B\nA,0,45 min\nB,1 km,0\n", {}, "units are mixed: '45 min' in cell C2 .* and '1 km'"),
        ("job,A,B\nA,0,0:45\nB,20,0\n", {}, "units are mixed"),
        ("from,to,foo\n1,2,3\n2,3,4\n3,1,5\n", {}, "none of 'foo' is known to head the costs; accepted are cost"),
        ("from,to,km,minutes\na,b,1,2\n", {}, "'km' .* and 'minutes' .* both head the 'cost' column"),
        ("from,to,distance,travel mode\na,b,1,bus\n", {}, "both head the 'cost' column; .* --columns cost=distance"),
        ("id,home_lat,home_lon,work_lat,work_lon\n1,1,2,3,4\n", {}, "both head the 'lat' column"),
        ("name,x,y,after\nA,0,0,\nB,1,1,A\n", {}, "'after' .* seems to name jobs"),
        ("name,x,y\nA,0,0\nB\n", {}, "cell B3 .* is empty"),
        ("before,after\nA,B\n", {}, "looks like a table of rules"),
        (MATRIX, {"symmetric": True}, "not symmetric: 'A' to 'B' costs 4, and the way back 2"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(load, content, options, message):
    with pytest.raises(InputError, match=message):
        load(content, **options)


@pytest.mark.parametrize(
    "content",
    [
        "job,A,B,Sum\nA,0,1,1\nB,2,0,2\n",
        "job,A,B\nA,0,1\nB,2,0\nGrand Total,2,1\n",
        "job,A,B,TOTAL\nA,0,1,1\nB,2,0,2\nTOTAL,2,1,\n",
        "from,to,cost\nA,B,1\nB,A,2\nTotal,,3\n",
    ],
)
def test_totals_are_not_read_as_jobs(load, content):
    problem = load(content)
    assert problem.names == ("A", "B") and problem.costs.tolist() == [[0, 1], [2, 0]]


@pytest.mark.parametrize(
    "cells, costs",
    [(("45 min", "1 h"), (45, 60)), (("1h 30m", "30 s"), (5400, 30)), (("1.5 km", "900 m"), (1500, 900))],
)
def test_costs_in_several_units_are_in_the_smallest(load, cells, costs):
    assert load("job,A,B\nA,0,{}\nB,{},0\n".format(*cells)).costs.tolist() == [[0, costs[0]], [costs[1], 0]]


@pytest.mark.parametrize(
    "jobs", ["job,family\nJ1,B\nJ2,A\nJ3,B\n", "J1,B\nJ2,A\nJ3,B\n", "Colour,Qty,Order No\nB,5,J1\nA,5,J2\nB,7,J3\n"]
)
def test_jobs_index_a_matrix_of_families(load, tmp_path, jobs):
    (tmp_path / "jobs.csv").write_text(jobs)
    problem = load("family,A,B\nA,1,4\nB,2,7\n", jobs=tmp_path / "jobs.csv", rules="J3,J1\n")
    assert (problem.names, problem.costs.tolist()) == (("J1", "J2", "J3"), [[0, 2, 7], [4, 0, 4], [7, 2, 0]])


def test_a_workbooks_times_are_minutes(tmp_path):
    book = openpyxl.Workbook()
    for row in (["job", "a", "b"], ["a", 0, datetime.time(0, 45)], ["b", datetime.timedelta(hours=25), 0]):
        book.active.append(row)
    book.save(tmp_path / "p.xlsx")
    assert read(tmp_path / "p.xlsx").costs.tolist() == [[0, 45], [1500, 0]]


@pytest.mark.parametrize(
    "lines, message", [(15_000_000, "15,000,000 lines, more than the limit"), (900_000, "limit of 20,000 rows")]
)
def test_too_many_rows_are_refused_before_they_fill_the_memory(load, lines, message):
    packed = gzip.compress(b"1\n" * lines)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            load(packed, "p.csv.gz")
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak_bytes < 40 * lines  # A row that is kept takes over 100 bytes.


@pytest.mark.parametrize(
    "content, heading, meaning",
    [
        ("id,from,to,x,y,distance\np,a,b,0,0,1\nq,b,a,3,4,2\n", "distance", "keep"),
        ("x,y,duration\n0,5,1\n5,0,2\n", "duration", "duration"),
    ],
)
def test_a_header_of_both_points_and_arcs_is_read_as_the_user_says(load, content, heading, meaning):
    advice = f"for arcs: --columns cost={heading}; for points: --columns {meaning}={heading}"
    with pytest.raises(InputError, match=advice):
        load(content)
    assert load(content, columns={"cost": heading}).costs.tolist() == [[0, 1], [2, 0]]
    as_points = load(content, columns={meaning: heading}).costs
    assert as_points[0, 1] == as_points[1, 0] >= 5
