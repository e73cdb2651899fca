"""Small tables as people have them, each with its right outcome.

A case has `files`, the arguments of `hassop solve`, and the outcomes that are right: `cost`, the optimum of the problem
that was meant; `refuse`, words that a refusal must contain; or `warn`, words that stderr must contain if it is solved.
"""

import csv
import json
import tomllib
from pathlib import Path

import openpyxl
import pytest

CASES = tomllib.loads(Path(__file__).with_name("cases.toml").read_text("utf-8"))
COMMON = CASES.pop("files")


def write_workbook(name, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for sheet in sheets:
        page = book.create_sheet(sheet["title"])
        page.sheet_state = "hidden" if sheet.get("hidden") else "visible"
        for row in csv.reader(sheet["rows"].splitlines()):
            page.append([int(text) if text.isdigit() else text or None for text in row])
    book.active = next(k for k, sheet in enumerate(sheets) if not sheet.get("hidden"))
    book.save(name)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_table_has_its_right_outcome(hassop, case):
    for name, content in (COMMON | case["files"]).items():
        if isinstance(content, list):
            write_workbook(name, content)
        else:
            Path(name).write_text(content, "utf-8")
    status, out, err = hassop("solve", *case["solve"].split(), "--json", "--iterations", 20, "--backend", "cpu")
    if status:
        assert status == 2 and all(word.lower() in err.splitlines()[-1].lower() for word in case["refuse"])
    elif json.loads(out)["cost"] != pytest.approx(case.get("cost", -1), rel=1e-3):
        assert all(word in "".join(line for line in err.splitlines() if "warning" in line) for word in case["warn"])
