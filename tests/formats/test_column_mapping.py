"""The user can always say what a table's columns mean, and no column that matters is silently dropped."""

import json
import re
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hassop_gpu import InputError, Problem, read

MATRIX = "job,A,B,C\nA,0,4,3\nB,2,0,1\nC,5,6,0\n"
COSTS = np.array([[0, 4, 3], [2, 0, 1], [5, 6, 0]])
LINE = [[0, 3, 7], [3, 0, 4], [7, 4, 0]]


def suggested(message):
    """Return the value of the first `--columns` flag that a message suggests."""
    return shlex.split(re.search(r"--columns ('[^']*'|[^\s;]+)", str(message))[1])[0]


@pytest.mark.parametrize(
    "content, columns",
    [
        ("CUST,Ost,Nord\na,0,0\nb,3,0\nc,7,0\n", "name=CUST,x=ost,y=Nord"),
        ("name,CUST,x,y,Ost\nk,a,9,0,0\nl,b,1,0,3\nm,c,5,0,7\n", {"name": "CUST", "x": "Ost"}),
        ("name,x,y,z,group\na,0,0,5,g\nb,3,0,1,g\nc,7,0,9,h\n", ["ignore=z", "ignore=group"]),
        ('name,lat,lon,"Ost, m",N\na,1,1,0,0\nb,2,2,3,0\nc,4,4,7,0\n', "x=Ost, m,y=N"),
        ("name,Ort\na,0 0\nb,3 0\nc,7 0\n", "x_y=Ort"),
        ("von,nach,cost,min\na,b,1,3\nb,a,1,3\na,c,1,7\nc,a,1,7\nb,c,1,4\nc,b,1,4\n", "from=von,to=nach,cost=min"),
        (",a,b,c,Total\na,0,3,7,10\nb,3,0,4,7\nc,7,4,0,11\n", "ignore=Total"),
    ],
)
def test_mapped_columns_override_the_headings(load, content, columns):
    problem = load(content, columns=columns)
    assert problem.costs.tolist() == LINE and list(problem.names) == ["a", "b", "c"]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"columns": "x=Oost"}, "no column is headed 'Oost'; there are 'name', 'x', 'y'"),
        ({"columns": "colour=x"}, "'colour' is no meaning"),
        ({"columns": "x"}, "must be like"),
        ({"columns": "x=x,x=y"}, "given twice"),
        ({"columns": "x=x,y=x"}, "two meanings"),
        ({"columns": "rows=to"}, "applies to a table that holds a matrix"),
        ({"sheet": "Costs"}, "no workbook"),
    ],
)
def test_a_mapping_or_sheet_that_cannot_be_used_is_refused(load, options, message):
    with pytest.raises(InputError, match=message):
        load("name,x,y\na,0,0\n", **options)


def test_an_error_names_the_cell_in_the_file_after_columns_are_removed(load):
    with pytest.raises(InputError, match="cell E3"):
        load(",name,z,x,y\n,a,1,0,0\n,b,1,3,oops\n", columns="ignore=z")


@pytest.mark.parametrize(
    "name, content",
    [
        ("p.csv", "Kunde,Ost,Nord\n" + "".join(f"k{k},{k}.5,{k}.25\n" for k in range(200))),
        ("p.csv", "von,nach,Dauer\n" + "".join(f"{a},{b},5\n" for a in "abc" for b in "abc")),
        ("p.csv", "from,to,Dauer\na,b,1\nb,a,2\n"),
        ("p.csv", "from,to,distance (km),duration\na,b,1,5\nb,a,2,5\n"),
        ("p.csv", "x,y,lat,lon\n0,0,1,1\n3,4,2,2\n"),
        ("p.csv", 'name,location\na,"120.5, 30.1"\nb,"121.5, 31.1"\n'),
        ("p.json", '{"durations": [[0, 1], [2, 0]], "distances": [[0, 5], [6, 0]]}'),
    ],
)
def test_a_refusal_shows_a_flag_that_settles_it(load, name, content):
    with pytest.raises(InputError) as raised:
        load(content, name)
    assert len(load(content, name, columns=suggested(raised.value))) > 1


@pytest.mark.parametrize(
    "content, rules",
    [
        ("name,x,y,Vorgänger\na,0,0,\nb,3,0,c\nc,7,0,\n", [("c", "b")]),
        ("id,name,x,y,vorher\n1,a,0,0,\n2,b,3,0,3;1\n3,c,7,0,\n", [("a", "b"), ("c", "b")]),
    ],
)
def test_an_unknown_column_of_jobs_is_refused_with_the_flag_that_reads_it(load, content, rules):
    with pytest.raises(InputError, match="seems to name jobs") as raised:
        load(content)
    assert sorted(load(content, columns=suggested(raised.value)).before) == rules


def test_amounts_and_second_names_are_not_taken_for_rules(load):
    assert load("id,code,x,y,boxes\n1,1,0,0,2\n2,2,3,0,3\n3,3,7,0,1\n").before == []


def test_a_column_makes_ways_only_if_it_is_named_as_the_group(load):
    rows = "\na,0,0,g\nb,3,0,g\nc,7,0,h\n"
    assert len(load("name,x,y,group_id" + rows)) == 3
    assert len(load("name,x,y,group_id" + rows, columns="group=group_id")) == 2


def test_meanings_reach_the_tables_of_jobs_and_rules(load, tmp_path):
    (tmp_path / "j.csv").write_text("Nr,Alt,Neu\nJ1,A,B\nJ2,B,A\nJ3,A,C\n")
    (tmp_path / "r.csv").write_text("danach,Wer,zuerst\nJ1,J2,J3\n")
    columns = "name=Nr,family=Neu,before=zuerst,after=danach,ignore=Wer"
    problem = load(MATRIX, jobs=tmp_path / "j.csv", before=tmp_path / "r.csv", columns=columns)
    assert problem.costs[0].tolist() == [0, 2, 1] and list(problem.before) == [("J3", "J1")]


@pytest.mark.parametrize("header", ["", "job,family\n", "Auftrag,Farbe\n", "Plan\njob,family\n"])
@pytest.mark.parametrize("family", ["whtie", "purple"])
def test_a_first_job_with_an_unknown_family_is_named(load, tmp_path, header, family):
    (tmp_path / "j.csv").write_text(f"{header}Door,{family}\nHood,red\nWing,white\n")
    columns = "family=Farbe" if "Farbe" in header else None
    with pytest.raises(InputError, match=family):
        load("family,white,red\nwhite,1,5\nred,20,2\n", jobs=tmp_path / "j.csv", columns=columns)


@pytest.mark.parametrize(
    "corner, is_transposed, is_ambiguous",
    [
        ("From \\ To", False, False),
        ("to\\from", True, False),
        ("To/From", True, True),
        ("to", False, True),
        ("from → to ↓", True, False),
        ("To → From ↓", False, False),
        ("to (rows)", True, False),
        ("Toronto", False, False),
    ],
)
def test_a_corner_gives_the_direction(load, corner, is_transposed, is_ambiguous):
    content = MATRIX.replace("job", corner)
    if is_ambiguous:
        with pytest.raises(InputError, match="rows=to or --columns rows=from"):
            load(content)
    else:
        assert (load(content).costs == (COSTS.T if is_transposed else COSTS)).all()
    assert (load(content, columns="rows=from").costs == COSTS).all()
    assert (load(content, columns="rows=to").costs == COSTS.T).all()


def test_a_frames_axes_give_the_direction_and_its_unknown_column_is_refused():
    frame = pd.DataFrame(COSTS, pd.Index([*"ABC"], name="to"), pd.Index([*"ABC"], name="from"))
    assert (Problem(frame).costs == COSTS.T).all()
    points = pd.DataFrame({"east": [0, 3, 7], "north": 0, "demand": [5, 90, 2]})
    assert Problem.from_points(points).costs.tolist() == LINE
    with pytest.raises(InputError, match="which of 'east', 'north', 'Menge' are coordinates"):
        Problem.from_points(points.rename(columns={"demand": "Menge"}))


def feature(name, *coordinates, kind="Point"):
    return {
        "type": "Feature",
        "properties": {"name": name, "lat": 0},
        "geometry": {"type": kind, "coordinates": coordinates},
    }


@pytest.mark.parametrize(
    "name, content",
    [
        ("p.csv", 'name,GPS\na,"(50.0, 8.5)"\nb,"(50.125, 9.0)"\n'),
        ("p.csv", "Stops\n\n;name;lon/lat\n;a;8.5,50\n;b;9,50.125\n"),
        ("p.csv", "WKT,name\nPOINT (8.5 50),a\nPOINT (9 50.125),b\n"),
        (
            "p.json",
            json.dumps(
                {"type": "FeatureCollection", "features": [feature("a", 8.5, 50), feature("b", 9, 50.125, 300)]}
            ),
        ),
    ],
)
def test_coordinate_pairs_and_geojson_give_the_same_points_as_columns(load, name, content):
    problem = load(content, name)
    assert list(problem.names) == ["a", "b"] and problem.costs[0, 1] == load("lat,lon\n50,8.5\n50.125,9\n").costs[0, 1]


def test_a_feature_that_is_no_point_is_refused(load):
    features = [feature("a", 8, 50), feature("b", [8, 50], [9, 51], kind="LineString")]
    with pytest.raises(InputError, match="feature 2 has a LineString"):
        load(json.dumps({"type": "FeatureCollection", "features": features}), "p.geojson")


@pytest.mark.parametrize(
    "content",
    [
        "order,delivery_x,delivery_y,pickup_x,pickup_y\ndepot,,,0,0\nk,7,0,3,0\n",
        "order,pickup (x y),dropoff (x y)\ndepot,0 0,\nk,3 0,7 0\n",
    ],
)
def test_a_row_with_a_pickup_and_a_dropoff_is_two_stops_and_a_rule(load, content):
    problem = load(content)
    assert problem.costs.tolist() == LINE and list(problem.before) == [("k pickup", "k dropoff")]


def test_a_routing_response_and_nested_objects_give_a_matrix(load):
    def element(cost):
        return {"distance": {"value": cost}, "duration": {"value": 9}} if cost != 6 else {"status": "ZERO_RESULTS"}

    rows = [{"elements": [*map(element, row)]} for row in COSTS.tolist()]
    reply = {"origin_addresses": [*"ABC"], "destination_addresses": [*"ABC"], "rows": rows, "status": "OK"}
    nested = {"A": {"C": 3, "B": 4}, "B": {"A": 2, "C": 1}, "C": {"A": 5}}
    for problem in (load(json.dumps(reply), "p.json", columns="cost=distance"), load(json.dumps(nested), "p.json")):
        assert (problem.costs == np.where(COSTS == 6, np.inf, COSTS)).all() and list(problem.names) == [*"ABC"]
    with pytest.raises(InputError, match="every step to and from 1 costs 0"):
        load('{"durations": [[0, 0, 2], [0, 0, 0], [3, 0, 0]]}', "p.json")


def test_sheets_are_named_in_the_order_in_which_they_are_read(tmp_path):
    book = openpyxl.Workbook()
    path = tmp_path / "w.xlsx"
    for title, text in (("Old", MATRIX.replace("4", "9")), ("New", MATRIX), ("R1", "A,B"), ("R2", "C,B")):
        sheet = book.create_sheet(title)
        for line in text.split():
            sheet.append(line.split(","))
    book.save(path)
    problem = read(path, before=path, sheet=["new", "R2"], assume="unused-sheets")
    assert (problem.costs == COSTS).all() and list(problem.before) == [("C", "B")]
    with pytest.raises(InputError, match="no sheet 'Neu'; the workbook has 'Sheet', 'Old', 'New'"):
        read(path, sheet="Neu")


def test_a_reply_between_two_sets_of_places_is_refused(load):
    with pytest.raises(InputError, match="not the same jobs"):
        load('{"durations": [[1, 2], [3, 4]], "sources": ["a", "b"], "destinations": ["c", "d"]}', "p.json")


def test_a_whole_number_beyond_64_bits_is_not_clipped(load):
    assert load("2\n0 100000000000000000000\n1 0\n", "p.sop").costs[0, 1] == 1e20


@pytest.mark.parametrize(
    "content",
    [
        'origin,"50.1, 8.5","50.2, 8.5"\n"50.1, 8.5",0,1.5\n"50.2, 8.5",2.5,0\n',
        'name,location,a,b\na,"50.1, 8.5",0,1.5\nb,"50.2, 8.5",2.5,0\n',
        "Meeting point;Tank location\n0;1,5\n2,5;0\n",
    ],
)
def test_a_matrix_with_pairs_in_its_cells_stays_a_matrix(load, content):
    assert load(content).costs.tolist() == [[0, 1.5], [2.5, 0]]


def test_titles_of_two_cells_do_not_make_a_matrix_a_list(load):
    assert (load("Plan,Monday\nBy,Sales\nUnit,minutes\nLine,north\n" + MATRIX).costs == COSTS).all()
