"""The protocol that each kind of search fulfils. The plan chooses a kind, and the run knows no more of it than this."""

from typing import NamedTuple, Protocol

from ..arrays import Array
from ..kernels.sizes import Dimensions
from ..model.arc_weights import ArcWeights
from ..model.instance import Instance
from ..prepare.graph import Graph
from ..prepare.matrix_arcs import Potentials
from ..prepare.point_index import PointIndex
from ..prepare.workers import Workers
from .search import Search


class SearchInputs(NamedTuple):
    """What a search is set up from.

    Attributes:
        points: The index of the points with their neighbours, or None if the costs are taken from a matrix.
        potentials: The assignment's duals, if they are known and wanted.
        families: Each job's family, as given or as detected in a matrix.
        grades_forbidden: Whether a forbidden arc should cost more the longer its shortest detour is.
        most_rules: A job with more rules on one side stands for a rule between sets, and must stay where it is.
        weights: The user's heuristic and pheromone, if any.
    """

    instance: Instance
    graph: Graph
    points: PointIndex | None
    potentials: Potentials | None
    families: Array | None
    grades_forbidden: bool
    most_rules: int | None
    seed: int
    workers: Workers
    weights: ArcWeights | None


class SearchKind(Protocol):
    """An immutable value that holds what the plan has decided for a search."""

    @property
    def title(self) -> str:
        """Its name in `--explain`."""

    @property
    def ants(self) -> int: ...

    def device_words(self, size: Dimensions) -> int:
        """Return an upper bound on the words of its block and of the orders that it sends."""

    def set_up(self, inputs: SearchInputs) -> Search:
        """Build the search. Raise Overdue if the workers give up."""
