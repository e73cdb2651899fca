"""TSPLIB files and bare matrices are read in all their dialects, and bad ones are refused."""

import gzip
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hassop_gpu import InputError
from hassop_gpu.formats import number_runs

MATRIX = "0 4 7 99\n-1 0 2 5\n-1 -1 0 3\n-1 -1 -1 0\n"
HEADER = (
    "NAME: four.sop\nTYPE: SOP\nDIMENSION: 4\n"
    "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
)
WHOLE = f"{HEADER}4\n{MATRIX}EOF\n"


@pytest.fixture
def load(load):
    """Make the shared fixture write a `.sop` file unless another name is given."""
    return partial(load, name="p.sop")


@pytest.mark.parametrize(
    "content",
    [
        WHOLE,
        HEADER + MATRIX,
        MATRIX,
        f"4\n{MATRIX}",
        MATRIX.replace(" ", "\t").replace("\n", "\t\r\n"),
        WHOLE.lower(),
        WHOLE.encode("utf-16"),
        WHOLE.encode("utf-8-sig"),
        gzip.compress(WHOLE.encode()),
        WHOLE.replace(": ", " : "),
        WHOLE.replace("7 ", "7\n").replace("5\n", "5 "),
        WHOLE.replace("0 4 7", "90 4 7"),
    ],
)
def test_all_dialects_give_the_same_problem(load, content):
    problem = load(content)
    assert problem.check([1, 2, 3, 4]) == 9
    assert problem.costs[0, 3] == 99
    assert problem.before == [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)]


@pytest.mark.parametrize(
    "content, message",
    [
        (MATRIX.replace("2 5", "2"), "line 2: this row has 3 numbers, but the others have 4"),
        (WHOLE.replace("2 5", "2"), "line 9: this row has 3 numbers"),
        (WHOLE.replace("-1 -1 -1 0\n", ""), "needs 16 numbers, but there are 12.*cut short"),
        (WHOLE.replace("DIMENSION: 4", "DIMENSION: 5"), "dimension of 5"),
        (WHOLE.replace("DIMENSION: 4", "DIMENSION: 999999999999"), "more than the limit"),
        (WHOLE.replace("0 2", "0 -1"), "cycle: 2 before 3 before 2"),
        (WHOLE.replace("99", "9g"), "line 8: '9g' is not a number"),
        (WHOLE.replace("TYPE: SOP", "TYPE: CVRP"), "TYPE is CVRP"),
        (WHOLE.replace("EOF", "FIXED_EDGES_SECTION\n1 2\n-1"), "FIXED_EDGES_SECTION is not supported"),
        ("version https://git-lfs.example/spec/v1\n", "Git LFS pointer"),
        ("", "empty"),
        (gzip.compress(WHOLE.encode())[:-20], "gzip data is damaged"),
    ],
)
def test_bad_files_are_refused_with_their_cause(load, content, message):
    with pytest.raises(InputError, match=f"p.sop: .*{message}"):
        load(content)


def test_a_gzip_bomb_is_refused(load):
    with pytest.raises(InputError, match="unpack to more than"):
        load(gzip.compress(b"0 " * 2**20) * 40)


@pytest.mark.parametrize(
    "layout, numbers",
    [
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_each_triangle_gives_the_symmetric_matrix(load, layout, numbers):
    problem = load(HEADER.replace("SOP", "TSP").replace("FULL_MATRIX", layout) + numbers)
    assert problem.round_trip
    assert problem.costs.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    "kind, point, distance",
    [
        ("EUC_2D", "1.5 2", 3),
        ("EUC_2D", "1 1", 1),
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "3 4", 7),
        ("ATT", "10 10", 5),
        ("GEO", "0 1.30", 167),
    ],
)
def test_distances_are_rounded_as_tsplib_defines(load, kind, point, distance):
    text = f"TYPE: TSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1 0 0\n2 {point}\nEOF"
    assert load(text, name="p.tsp").check([1, 2]) == 2 * distance


def test_rules_can_be_added_to_an_atsp_file(load):
    text = WHOLE.replace("TYPE: SOP", "TYPE: ATSP")
    problem = load(text, name="p.atsp", rules="3,2\n", assume="negative-costs")
    assert problem.before == [(3, 2)]
    assert problem.check([1, 3, 2, 4]) == 7 - 1 + 5 - 1


@given(
    st.lists(st.integers(-(10**9) + 1, 10**9 - 1) | st.integers(-(2**63), 2**63 - 1) | st.integers(-9, 99)),
    st.sampled_from([" ", "\t", " \n "]),
)
def test_the_fast_parser_agrees_with_python(values, space):
    text = space.join(map(str, values))
    parsed = number_runs.parse(text, 0, len(text))
    assert parsed.dtype == np.int64
    assert parsed.tolist() == values


@pytest.mark.parametrize("token", ["1-2", "-", "--1", "nan", "1_000"])
def test_the_fast_parser_refuses_what_is_not_a_number(token):
    with pytest.raises(InputError, match="line 2"):
        number_runs.parse(f"1\n{token} 2", 0, len(token) + 4)
