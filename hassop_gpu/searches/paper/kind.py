"""Setting up HAS-SOP, by laying out its block and filling that with the problem and the parameters."""

from dataclasses import dataclass

from ...arrays import Array
from ...backends.blocks import WARPS_PER_THREAD_BLOCK, Block, Layout, Program, aligned
from ...kernels.layout import Field
from ...kernels.paper.layout import (
    DEVIATION_BITS,
    INITIAL_PHEROMONE,
    RATE_BITS,
    ExchangeRule,
    PaperField,
    PaperVariant,
    Selection,
    scratch_words,
    sizes_of,
)
from ...kernels.sizes import Dimensions
from ...options import ColonyParameters
from ...prepare.matrix_arcs import constant_potentials, is_symmetric
from ..kind import SearchInputs
from ..listed_arcs import dimensions_of, fill_arcs
from .matrices import fill_matrices
from .search import PaperSearch
from .weights import ArcCells, fill_list_visibility

SHARED_BYTES = 48 << 10  # A thread block may have this much shared memory on any GPU.
# All ants wait for the slowest, so a focused local search ends after this many moves for each deviation. A GPU gains
# more from further iterations than it loses by the lower limit.
MOVES_PER_DEVIATION = 64
MANY_ANTS_MOVES = 16
JOBS_PER_MOVE = 16  # Few ants on a long order gain from longer descents, so together they may make one for this many.

# These translate the values of the options `selection` and `exchange_first`.
SELECTIONS = {"sequential": Selection.SEQUENTIAL, "dont-look": Selection.DONT_LOOK, "stack": Selection.STACK}
EXCHANGE_RULES = {
    "j": ExchangeRule.FIRST_FOUND,
    "i": ExchangeRule.BEST_FOR_I,
    "h": ExchangeRule.BEST_FOR_H,
    "best": ExchangeRule.BEST_OF_ALL,
}


@dataclass(frozen=True)
class PaperKind:
    """What the plan has decided for HAS-SOP. It is a `SearchKind`."""

    ants: int
    parameters: ColonyParameters
    has_many_ants: bool
    is_open_ended: bool  # Whether the run's length is unknown.
    has_points: bool = False  # Whether the ants compute the costs from coordinates.
    has_auction: bool = False  # Whether an auction finds the assignment's duals, if the matrix is asymmetric.
    keeps_built: bool = False  # Whether each ant keeps a copy of its order as it was built.

    @property
    def title(self) -> str:
        parameters = self.parameters
        improvements = {
            "candidate lists": parameters.candidate_lists,
            "ants that follow the current order": parameters.follow,
            "a focused local search": parameters.focus,
            "annealing": parameters.annealing,
        }
        used = [name for name, is_used in improvements.items() if is_used]
        return f"HAS-SOP with {', '.join(used)}" if used else "HAS-SOP as published, with its pheromone matrix"

    def device_words(self, size: Dimensions) -> int:
        return self.layout_of(size).words

    def set_up(self, inputs: SearchInputs) -> PaperSearch:
        graph = inputs.graph
        parameters = self.parameters
        block = Block(self.layout_of(dimensions_of(inputs)), inputs.seed)
        block[Field.LINK_START][:] = graph.link_start
        block[Field.LINKS][: len(graph.links)] = graph.links
        block[PaperField.PHEROMONE][:] = INITIAL_PHEROMONE
        self._write_parameters(block.words, graph.n)
        search = PaperSearch(block, graph, parameters.annealing, self.is_open_ended)
        if parameters.candidate_lists:
            if not (parameters.reduced_costs or self.has_points):
                inputs = inputs._replace(potentials=constant_potentials(inputs.instance, graph))
            is_like_distances = self.has_points or is_symmetric(inputs.instance, graph)
            search.good_route = fill_arcs(block, inputs, is_like_distances, self.has_auction)
            fill_list_visibility(block, parameters.exponent)
        else:
            fill_matrices(block, inputs, parameters.exponent)
        if inputs.weights:
            ArcCells(block, graph, inputs.weights.jobs).apply(inputs.weights, parameters.exponent)
        return search

    def layout_of(self, size: Dimensions) -> Layout:
        """Return the layout of a block. On a GPU, ants with whole matrices work in shared memory if they fit there."""
        shared_words = 0
        if self.parameters.candidate_lists:
            variant = PaperVariant.LISTS_FROM_POINTS if self.has_points else PaperVariant.LISTS_FROM_MATRIX
        elif 4 * aligned(scratch_words(size.n)) * WARPS_PER_THREAD_BLOCK > SHARED_BYTES:
            variant = PaperVariant.IN_PLACE
        else:
            variant = PaperVariant.SHARED_MEMORY
            shared_words = aligned(scratch_words(size.n))
        header: dict[int, int] = {
            Field.N: size.n,
            Field.ANTS: self.ants,
            Field.COLONIES: 1,
            Field.HAS_FAMILIES: size.changeovers > 0,
        }
        return Layout(Program("paper", variant), sizes_of(size, variant, shared_words, self.keeps_built), header)

    def _write_parameters(self, header: Array, n: int) -> None:
        parameters = self.parameters
        deviations = max(min(parameters.s, n), 1)
        if parameters.follow:
            header[PaperField.DEVIATIONS] = round(deviations * 2**DEVIATION_BITS)
        q0 = max(0.0, 1 - parameters.s / n) if parameters.q0 is None else parameters.q0
        header[PaperField.Q0] = round(q0 * 2**RATE_BITS)
        header[PaperField.RHO] = round(parameters.rho * 2**RATE_BITS)
        header[PaperField.PHI] = round(parameters.phi * 2**RATE_BITS)
        rule = EXCHANGE_RULES[parameters.exchange_first]
        header[PaperField.EXCHANGE_RULE] = rule
        header[PaperField.SELECTION] = SELECTIONS[parameters.selection]
        if rule == ExchangeRule.BEST_OF_ALL:  # The best move of all can only be found by trying every h.
            header[PaperField.SELECTION] = Selection.SEQUENTIAL
        header[PaperField.OR_EXCHANGE] = parameters.or_exchange
        header[PaperField.HAS_LOCAL_SEARCH] = parameters.local_search
        header[PaperField.HAS_LISTS] = parameters.candidate_lists
        if parameters.focus:
            moves = MANY_ANTS_MOVES if self.has_many_ants else MOVES_PER_DEVIATION
            header[PaperField.FOCUSED_MOVES] = max(round(moves * deviations), n // JOBS_PER_MOVE // self.ants)
        header[PaperField.KEEPS_BUILT] = self.keeps_built
