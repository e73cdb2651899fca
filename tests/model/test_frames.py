"""Problems are read from data frames, sparse matrices and graphs."""

import io
import math

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from hassop_gpu import InputError, Problem

NAMES = list("abc")
COSTS = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]


def frame(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "text",
    [
        "name,lon,lat\na,10,60\nb,11,60\nc,10,61\n",
        "Latitude,Longitude,stop_id\n60,10,a\n60,11,b\n61,10,c\n",
        "name,x,y,end_x,end_y,predecessors\na,0,0,9,0,c\nb,10,0,,,\nc,20,0,29,0,\n",
        "from,to,minutes\na,b,3\nb,a,4\nb,c,1\n",
    ],
)
def test_a_frame_means_what_the_file_means(load, text):
    build = Problem if "from" in text else Problem.from_points
    from_frame = build(frame(text))
    from_file = load(text)
    assert (from_frame.names, from_frame.before, from_frame.ways) == (from_file.names, from_file.before, from_file.ways)
    assert from_frame.costs.tolist() == from_file.costs.tolist()


@pytest.mark.parametrize("header", ["id,x,y", "id,east,north"])
def test_a_column_of_ids_is_not_a_coordinate(header):
    problem = Problem.from_points(frame(f"{header}\n100,0,0\n200,3,4\n"))
    assert (problem.names, problem.check([100, 200])) == ((100, 200), 5)


def test_exits_in_a_frame_of_their_own_are_matched_by_label():
    points = frame("name,x,y\na,0,0\nb,10,0\n", index_col=0)
    exits = frame("name,y,x\nb,0,19\na,0,9\n", index_col=0)
    assert Problem.from_points(points, exits).costs.tolist() == [[0, 1], [19, 0]]
    assert Problem.from_points(points, exits, names=["b", "a"]).costs.tolist() == [[0, 19], [1, 0]]


@pytest.mark.parametrize(
    "rules",
    [
        frame("task,predecessor\n1,\n2,1\n3,2\n"),
        frame("task,predecessor\n2,1\n3,2\n", index_col=0),
        pd.DataFrame([(1, 2), (2, 3)]),
        pd.DataFrame({"job": [3, 2, 1], "predecessors": [[2], [1], []]}),
    ],
)
def test_rules_are_read_from_a_frame(rules):
    assert Problem(COSTS, rules, [1, 2, 3]).before == [(1, 2), (2, 3)]


@pytest.mark.parametrize("axes", [{"index": NAMES}, {"columns": NAMES}, {"index": NAMES, "columns": NAMES}])
def test_a_frame_labelled_on_either_axis_is_matched_to_the_names(axes):
    assert Problem(pd.DataFrame(COSTS, **axes)).names == tuple(NAMES)
    assert Problem(pd.DataFrame(COSTS, **axes), names=list("cab")).costs.tolist() == [[0, 5, 6], [2, 0, 1], [4, 3, 0]]
    assert Problem(pd.DataFrame(COSTS, **axes), names=list("xyz")).costs.tolist() == COSTS


def test_a_frames_totals_are_refused():
    with pytest.raises(InputError, match="'All' look like totals"):
        Problem(frame("job,a,b,All\na,0,1,1\nb,2,0,2\nAll,2,1,3\n", index_col=0))


def test_masked_points_are_refused():
    with pytest.raises(InputError, match="number 2 of the points is masked"):
        Problem.from_points(np.ma.masked_equal([(0, 0), (1, -999)], -999))


@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.csr_matrix])
def test_a_sparse_matrix_holds_the_allowed_arcs(kind):
    assert Problem(kind(([0, 7], ([0, 1], [1, 2])), (3, 3))).costs[:2].tolist() == [[0, 0, math.inf], [math.inf, 0, 7]]


def test_a_directed_graph_gives_rules():
    networkx = pytest.importorskip("networkx")
    assert Problem(COSTS, networkx.DiGraph([("c", "a")]), NAMES).before == [("c", "a")]
    with pytest.raises(InputError, match="must be a directed graph"):
        Problem(COSTS, networkx.Graph([("c", "a")]), NAMES)
