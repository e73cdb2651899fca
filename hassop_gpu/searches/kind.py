"""The protocol that a kind of search fulfils. The plan chooses one, and the run knows no more of it than this."""

from typing import ClassVar, NamedTuple, Protocol

from ..arrays import Array
from ..kernels.sizes import Dimensions
from ..model.instance import Instance
from ..prepare.graph import Graph
from ..prepare.matrix_arcs import Potentials
from ..prepare.point_index import PointIndex
from ..prepare.workers import Workers
from .search import Search


class Inputs(NamedTuple):
    """What a search is set up from."""

    instance: Instance
    graph: Graph
    points: PointIndex | None  # with their neighbours, unless the costs are taken from a matrix
    potentials: Potentials | None  # the assignment's duals, if they are known and wanted
    families: Array | None  # of each job: given, or implied by a matrix
    grades_forbidden: bool
    most_rules: int | None  # a job with more on one side stands for a rule between sets, and must stay where it is
    seed: int
    workers: Workers


class Kind(Protocol):
    """A frozen value, which holds what the plan has decided for this search."""

    title: ClassVar[str]  # for people

    @property
    def ants(self) -> int: ...

    def device_words(self, size: Dimensions) -> int:
        """An upper bound on the words of its block and of the orders that it sends."""

    def set_up(self, inputs: Inputs) -> Search:
        """Raises Overdue if the workers give up."""
