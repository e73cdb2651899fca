"""Matrices, lists and JSON problems are read however they were saved, and their faults are located."""

import json
import math

import openpyxl
import pytest

from hassop_gpu import InputError, read

NAMES = ("007", "NA", "Müller")
COSTS = [[0, 1.5, 2], [3, 0, 4.25], [5, 6, 0]]
CLEAN = ",007,NA,Müller\n007,0,1.5,2\nNA,3,0,4.25\nMüller,5,6,0\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        "Changeovers\n\n" + CLEAN.replace("\n", "\n,,,\n"),
        CLEAN.replace(",", " , "),
        "from/to" + CLEAN,
        CLEAN[1:],
        CLEAN.replace(",0,", ",,").replace(",0\n", ",\n"),
        CLEAN.replace(",0,", ",-,"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        ",NA,Müller,007\n007,1.5,2,0\nNA,0,4.25,3\nMüller,6,0,5\n",
        "007,NA,Müller\n0,1.5,2\n3,0,4.25\n5,6,0\n",
        CLEAN.partition("\n")[2],
        " From ,TO,Cost\n007,NA,1.5\n007,Müller,2\nNA,007,3\nNA,Müller,4.25\nMüller,007,5\nMüller,NA,6\n",
    ],
)
def test_a_matrix_is_the_same_however_it_was_saved(load, content):
    problem = load(content)
    assert problem.names == NAMES and problem.costs.tolist() == COSTS


def test_a_bare_matrix_is_numbered_from_0(load):
    problem = load("0,1.5,2\n3,0,4.25\n5,6,0\n", rules="2,0\n", start="1")
    assert (problem.costs.tolist(), problem.before, problem.start) == (COSTS, [(2, 0)], 1)


def test_names_may_be_numbers(load):
    assert load(",10,20\n10,0,1\n20,2,0\n").names == ("10", "20")


def test_another_code_page_can_be_named(load):
    assert load(",Да,Нет\nДа,0,1\nНет,2,0\n".encode("cp1251"), encoding="cp1251").names == ("Да", "Нет")


def test_utf_16_without_a_byte_order_mark_must_be_named(load):
    with pytest.raises(InputError, match="--encoding"):
        load(CLEAN.encode("utf-16-le"))
    assert load(CLEAN.encode("utf-16-le"), encoding="utf-16-le").names == NAMES


def test_a_workbook_with_a_title_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Line 3"], [], [None, *NAMES], *([name, *costs] for name, costs in zip(NAMES, COSTS, strict=True))):
        book.active.append(row)
    book.save(tmp_path / "p.xlsx")
    problem = read(tmp_path / "p.xlsx")
    assert problem.names == NAMES and problem.costs.tolist() == COSTS


def test_points_may_have_exits_or_lie_on_the_globe(load):
    assert load("Name,X,Y,exit_x,exit_y\na,0,0,9,0\nb,10,0,,\n").costs.tolist() == [[0, 1], [10, 0]]
    assert load("name;lon;lat\na;0;0\nb;0,0;1,0\n").costs[0, 1] == pytest.approx(111.195, abs=1e-3)


def test_an_arc_that_is_not_listed_is_forbidden(load):
    assert load("from,to,cost\na,b,3\n").costs.tolist() == [[0, 3], [math.inf, 0]]


@pytest.mark.parametrize(
    "rules",
    ["007,NA\n", "before,after\n007,NA\n", "Rules\n\nFirst;Then\n007 ; NA\n", "after,before\nNA,007\n", "a,b\n007,NA"],
)
def test_rules_are_read_with_or_without_a_header(load, rules):
    assert load(CLEAN, rules=rules).before == [("007", "NA")]


@pytest.mark.parametrize(
    "content, rules, message",
    [
        (CLEAN.replace("4.25", ""), None, r"cell D3 \(row 3, column 4\) is empty"),
        (CLEAN.replace("4.25", "-1"), None, "from 'NA' to 'Müller' is -1"),
        (CLEAN.replace("4.25", "NaN"), None, "cell D3 .* 'NaN'"),
        (CLEAN.replace("NA", "007"), None, "'007' is repeated, in cell A2 .* and cell A3"),
        (CLEAN.replace("\nNA", "\nNB"), None, "'NB' heads no column"),
        (CLEAN.replace(",", ";").replace("1.5", "1,5"), None, "points and decimal commas are mixed"),
        (";a;b\na;0;1.234\nb;2;0\n", None, "cell C2 .* thousands separator"),
        ("name,x,y\na,1,5,2\n", None, "cell D2 .* has no heading"),
        ("name,lat,lon\na,95,0\n", None, "cell B2 .* beyond ±90"),
        ("from,to,cost\na,b,1\na,b,2\n", None, "rows 2 and 3 give different costs"),
        (CLEAN, "007,Muller\n", "rules.csv: cell B1 .* nearest known one is 'Müller'"),
        (CLEAN, "07,Muller\n", "rules.csv: cell A1 .* unknown name '07'"),
        (CLEAN, "007,NA,Müller\n", "row 1 must hold two names"),
        (b"PK\x03\x04junk", None, "not a readable .xlsx"),
    ],
)
def test_ambiguity_is_an_error_that_names_the_cell(load, content, rules, message):
    with pytest.raises(InputError, match=message):
        load(content, rules=rules)


def test_a_json_problem_has_forbidden_arcs_rules_and_an_end(load):
    text = json.dumps(
        {
            "names": NAMES,
            "costs": [[0, "inf", 1], [1, None, 1], [1, 1, 0]],
            "before": [["007", ["NA", "Müller"]]],
            "end": "NA",
        }
    )
    problem = load(text, "p.json")
    assert problem.costs[0, 1] == math.inf and problem.check(["007", "Müller", "NA"]) == 2 and problem.end == "NA"


@pytest.mark.parametrize(
    "text, message",
    [
        ('{"costs": [[0]], "befor": []}', "unknown key 'befor'"),
        ('{"costs": [[0]], "version": 99}', "version 99 is unknown"),
        ('{"costs": [[0]], "costs": [[0]]}', "appears twice"),
        ('{"costs": [[0, true], [1, 0]]}', "not a number"),
        ('{"costs": [[0]],\n}', "line [12]"),
        ('{"names": ["a"]}', "either 'costs' or 'points'"),
        pytest.param("[" * 200_000, "nested too deeply", id="deep"),
    ],
)
def test_faulty_json_is_refused_with_the_cause(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text, "p.json")


def test_a_row_of_totals_is_not_a_point_but_a_stop_may_be_called_total(load):
    points = "name,x,y\na,1,2\nb,3.5,4\n"
    assert load(points + "Total,4.5,6\n").names == ("a", "b")
    assert load("name,lat,lon\na,52,4\nb,53,5\nTotal,105,9\n").names == ("a", "b")
    assert load(points + "Total,9,1\n").names == ("a", "b", "Total")


@pytest.mark.parametrize("rules", ["", "before,after\n"])
def test_a_file_without_rules_has_none(load, rules):
    assert load(CLEAN, rules=rules).before == []
