"""Setting up the annealing search, by laying out its block and filling that with the problem."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

from ...backends.blocks import Block, Layout, Program
from ...construct.insertion import distant_components
from ...kernels.annealing.layout import AnnealingField, AnnealingVariant, layout_fields, sizes_of
from ...kernels.layout import Field
from ...kernels.sizes import Dimensions
from ...prepare.matrix_arcs import is_symmetric
from ..kind import SearchInputs
from ..listed_arcs import dimensions_of, fill_arcs
from .parameters import DEFAULTS, AnnealingParameters, Traits, tuned
from .search import AnnealingSearch

# The partial orders that the ants complete take at most this many words for each job and colony. That allows for two
# submissions, whose buffers both have space to grow.
BUILDING_WORDS = 32
LINKS_ROUNDING = 1024


@dataclass(frozen=True)
class AnnealingKind:
    """What the plan has decided for the annealing search. It is a `SearchKind`."""

    title: ClassVar[str] = "colonies that anneal their orders by short steps"
    ants: int
    traits: Traits
    has_points: bool  # Whether the ants compute the costs from coordinates.
    seeks_components: bool  # Whether to look for rules between distant jobs, which make trials worthwhile.
    has_auction: bool  # Whether an auction finds the assignment's duals, if the matrix is asymmetric.
    is_open_ended: bool  # Whether the run's length is unknown.

    def device_words(self, size: Dimensions) -> int:
        layouts = [_tuned_layout(self, _rounded(size), like_distances)[1] for like_distances in (False, True)]
        layout = max(layouts, key=lambda each: each.words)
        if self.seeks_components:
            return layout.words + BUILDING_WORDS * max(each.colonies for each in layouts) * size.n
        return layout.words

    def set_up(self, inputs: SearchInputs) -> AnnealingSearch:
        instance = inputs.instance
        graph = inputs.graph
        size = dimensions_of(inputs)
        is_like_distances = self.has_points or is_symmetric(instance, graph)
        parameters, layout = _tuned_layout(self, _rounded(size), is_like_distances)

        block = Block(layout, inputs.seed)
        block[Field.LINK_START][:] = graph.link_start
        block[Field.LINKS][: len(graph.links)] = graph.links
        block[Field.MODES][:] = graph.first_slots
        if inputs.most_rules is not None:
            block.words[AnnealingField.MOST_LINKS] = max(inputs.most_rules, parameters.few_rules)
        if inputs.families is not None:  # The few changeovers must not raise the temperature within a family.
            block.words[AnnealingField.LARGEST_EXCESS] = DEFAULTS.largest_excess

        good_route = fill_arcs(block, inputs, is_like_distances, self.has_auction)
        components = distant_components(instance, graph) if self.seeks_components else None
        search = AnnealingSearch(block, graph, parameters, components, self.traits.has_many_ants, self.is_open_ended)
        search.good_route = good_route
        return search


def _rounded(size: Dimensions) -> Dimensions:
    """Round the number of links up, so that a batch's problems of one size share a layout."""
    return size._replace(links=-(-size.links // LINKS_ROUNDING) * LINKS_ROUNDING)


@lru_cache(maxsize=256)
def _tuned_layout(kind: AnnealingKind, size: Dimensions, is_like_distances: bool) -> tuple[AnnealingParameters, Layout]:
    parameters = tuned(kind.traits, size.n, kind.ants, is_like_distances)
    header = parameters.header(size.n, kind.ants)
    return parameters, layout_of(size, kind.has_points, parameters.journal_entries, header)


def layout_of(size: Dimensions, has_points: bool, entries: int, header: Mapping[int, int]) -> Layout:
    """Return the layout of a block with these header fields, in which each ant's journal holds `entries` records."""
    variant = 0
    if has_points:
        variant |= AnnealingVariant.POINTS
    if size.modes > size.n:
        variant |= AnnealingVariant.MODES
    if size.changeovers > 0:
        variant |= AnnealingVariant.FAMILIES
    sizes = sizes_of(size, has_points, header[Field.COLONIES], entries)
    return Layout(Program("annealing", variant), sizes, layout_fields(size, entries) | dict(header))
