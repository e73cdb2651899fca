"""Setting the default search up: its block's layout, and what goes into it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

from ...backends.blocks import Block, Dimensions, Layout, Program
from ...construct.insertion import distant_ties
from ...kernels.annealing.layout import GuidedField, Variant, layout_fields, sizes_of
from ...kernels.layout import Field
from ...prepare.arcs import arcs_in
from ...prepare.auction import reduce_by_auction
from ...prepare.matrix_arcs import fill_from_matrix, is_symmetric
from ...prepare.point_arcs import fill_from_points
from ...prepare.point_index import FamilyIndex
from ..kind import Inputs
from .parameters import DEFAULTS, Parameters, Traits, tuned
from .search import GuidedSearch

BUILDING_WORDS = 32  # for each job and colony: two submissions' orders that ants build, each with room to grow


@dataclass(frozen=True)
class Guided:
    title: ClassVar[str] = "colonies that anneal their orders by short steps"
    ants: int
    traits: Traits
    has_points: bool  # whether the ants compute the costs from coordinates
    seeks_ties: bool
    has_auction: bool  # for the duals of an asymmetric matrix
    is_open_ended: bool  # whether the run's length is unknown

    def device_words(self, size: Dimensions) -> int:
        layout = _tuned_layout(self, _rounded(size), True)[1]
        return layout.words + self.seeks_ties * BUILDING_WORDS * layout.colonies * size.n

    def set_up(self, inputs: Inputs) -> GuidedSearch:
        instance, graph, points = inputs.instance, inputs.graph, inputs.points
        changeovers = points.changes.table.size if isinstance(points, FamilyIndex) else 0
        size = Dimensions(graph.n, len(graph.leave), len(graph.links), changeovers)
        is_like_distances = self.has_points or is_symmetric(instance, graph)
        parameters, layout = _tuned_layout(self, _rounded(size), is_like_distances)
        block = Block(layout, inputs.seed)
        block[Field.LINK_START][:] = graph.link_start
        block[Field.LINKS][: len(graph.links)] = graph.links
        block[Field.MODES][:] = graph.first_slots
        if inputs.most_rules is not None:
            block.words[GuidedField.MOST_LINKS] = max(inputs.most_rules, parameters.few_rules)
        if inputs.families is not None:  # their few changes must not heat the runs
            block.words[GuidedField.LARGEST_EXCESS] = DEFAULTS.largest_excess
        arcs, workers = arcs_in(block), inputs.workers
        if points:
            fill_from_points(arcs, graph, points, instance.extra_fixed_costs, workers)
        else:
            fill_from_matrix(
                arcs, graph, instance, inputs.potentials, is_like_distances, inputs.grades_forbidden, workers
            )
        nodes = reduce_by_auction(arcs, graph, workers) if self.has_auction and not is_like_distances else None
        ties = distant_ties(instance, graph) if self.seeks_ties else None
        search = GuidedSearch(block, graph, parameters, ties, self.traits.is_crowd, self.is_open_ended)
        search.good_route = None if nodes is None else graph.route(nodes)
        return search


def _rounded(size: Dimensions) -> Dimensions:
    """With some room to spare for links, so that a batch's problems of one size share a layout."""
    return size._replace(links=-(-size.links // 1024) * 1024)


@lru_cache(maxsize=256)
def _tuned_layout(kind: Guided, size: Dimensions, is_like_distances: bool) -> tuple[Parameters, Layout]:
    parameters = tuned(kind.traits, size.n, kind.ants, is_like_distances)
    return parameters, layout_of(
        size, kind.has_points, parameters.journal_entries, parameters.header(size.n, kind.ants)
    )


def layout_of(size: Dimensions, has_points: bool, entries: int, header: Mapping[int, int]) -> Layout:
    """Return the layout of a block with these header fields, in which each ant's journal holds `entries` records."""
    variant = 0
    if has_points:
        variant |= Variant.POINTS
    if size.slots > size.n:
        variant |= Variant.MODES
    if size.changeovers > 0:
        variant |= Variant.FAMILIES
    sizes = sizes_of(size, has_points, header[Field.COLONIES], entries)
    return Layout(Program("annealing", variant), sizes, layout_fields(size, entries) | dict(header))
