"""Filling a block with costs and candidate lists, for the default search and for HAS-SOP alike."""

from ..arrays import Array
from ..backends.blocks import Block
from ..kernels.sizes import Dimensions
from ..prepare.arcs import arc_tables_of
from ..prepare.auction import reduce_by_auction
from ..prepare.matrix_arcs import fill_from_matrix
from ..prepare.point_arcs import fill_from_points
from ..prepare.point_index import FamilyIndex
from .kind import SearchInputs


def dimensions_of(inputs: SearchInputs) -> Dimensions:
    graph = inputs.graph
    changeovers = inputs.points.changeovers.table.size if isinstance(inputs.points, FamilyIndex) else 0
    return Dimensions(graph.n, len(graph.leave), len(graph.links), changeovers)


def fill_arcs(block: Block, inputs: SearchInputs, is_like_distances: bool, has_auction: bool) -> Array | None:
    """Fill in the block's tables of arcs. Return the route that an auction may yield on the way, or else None."""
    arcs = arc_tables_of(block)
    instance = inputs.instance
    graph = inputs.graph
    workers = inputs.workers
    if inputs.points:
        fill_from_points(arcs, graph, inputs.points, instance.extra_fixed_costs, workers)
    else:
        fill_from_matrix(arcs, graph, instance, inputs.potentials, is_like_distances, inputs.grades_forbidden, workers)
    if is_like_distances or not has_auction:
        return None
    nodes = reduce_by_auction(arcs, graph, workers)
    return None if nodes is None else graph.route(nodes)
