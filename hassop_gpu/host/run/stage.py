"""The search from one start: the colonies on the back end, and beside them the host's work of set-up and beam.

That work may run on another thread. It changes nothing here, but leaves its *findings* to be taken in between rounds,
so that timing cannot change the outcome of a repeatable run.
"""

import math
from collections import deque
from fractions import Fraction

from ...arrays import Array
from ...model.instance import Instance
from ...options import Options
from ..backends.blocks import Block
from ..bounds.passes import Pass
from ..bounds.prover import Prover
from ..construct.best_ways import way_pairs, with_best_ways
from ..families.runs import with_runs_reordered
from ..runtime.limits import Limits
from ..searches.beam.sharing import BeamPlan, Slice
from ..searches.guided.search import GuidedSearch
from ..searches.paper.search import PaperSearch
from ..searches.search import Search
from ..searches.timed.search import TimedSearch
from .setup import PROVER_BESIDE, ExactRoute, GoodRoute, Pieces, PlainBound, Product, Setup

STUCK_STEPS = 30  # for each job
POLISHING = 0.2  # seconds, at most, at a time
REORDERED_EVERY, REORDERING_EFFORT = 16, 1 << 20  # better routes, and the beam's work
POLISHED_PAIRS = 20_000  # for each better route


class Stage:
    def __init__(self, instance: Instance, route: Array, setup: Setup, options: Options, limits: Limits) -> None:
        self._instance, self._setup, self._options, self._limits = instance, setup, options, limits
        self.route, self.cost = route, instance.grade(route)[0]  # the best so far
        self.search: Search | None = None
        self.prover: Prover | None = None
        self.plain_bound: Fraction | None = None
        self.is_exact = False  # whether the route is known to be the best from this start
        self.changes = 0  # it grows with anything that could move the bound or meet it
        self._to_do: deque[Pieces] = deque([setup.pieces()])
        self._beam: BeamPlan | None = None
        self._findings: deque[Product | Pass] = deque()
        self._improvements = 0
        self._is_levelled = False

    @property
    def is_set_up(self) -> bool:
        return not self._to_do

    @property
    def has_host_work(self) -> bool:
        return bool(self._to_do or self._findings) or (self._beam is not None and self._beam.has_work)

    def work_on_host(self, beams: Slice | None) -> bool:
        """A piece of the set-up; once that is done, the beam's slice of a round. Returns whether there was any."""
        finding: Product | Pass | None
        if self._to_do:
            try:
                finding = next(self._to_do[0])
            except StopIteration:
                self._to_do.popleft()
                return self.work_on_host(beams)
        elif self._beam and beams and self._beam.has_work:
            finding = self._beam.work(beams)
        else:
            return False
        if finding is not None:
            self._findings.append(finding)
        return True

    def take_findings(self) -> None:
        while self._findings:
            self.changes += 1
            match finding := self._findings.popleft():
                case Block():
                    self._begin_search(finding)
                case Prover():
                    self._take_prover(finding)
                case Pass():
                    self._take_pass(finding)
                case PlainBound(value):
                    self.plain_bound = value
                case GoodRoute(route):
                    self._share(route)
                case ExactRoute(route):
                    self.is_exact = True
                    self._consider(route)
        if self.cost == math.inf or self._is_levelled:
            self._choose_costs()

    def take_route(self, route: Array, polishes: bool) -> None:
        """One of the colonies'.

        Ants change one way at a time, and never those of the ends, so the host finds the best ways for their order.
        With many ways, it does so less often. Nor can they move a long run of a family, so the host tries that too.
        """
        if not self._consider(route) or not polishes:
            return
        self._improvements += 1
        if (pairs := way_pairs(self._instance)) and self._improvements % (1 + pairs // POLISHED_PAIRS) == 0:
            self._share(with_best_ways(self._instance, route, POLISHING))
        families = None if self._instance.schedule else self._setup.families
        if families is not None and self._improvements % REORDERED_EVERY == 0:
            self._share(with_runs_reordered(self._setup.instance, self.route, families, REORDERING_EFFORT))

    def _begin_search(self, block: Block) -> None:
        if self._options.preset == "paper":
            self.search = PaperSearch(block, self._setup.graph)
        else:
            kind = GuidedSearch if self._instance.schedule is None else TimedSearch
            self.search = kind(block, self._setup.graph, self.route, self._limits.open_ended, self._setup.ties)

    def _take_prover(self, prover: Prover) -> None:
        self.prover = prover
        prover.consider(self._instance.jobs(self.route))
        if prover.first_pass:
            self._take_pass(prover.first_pass)
        if self._setup.has_beam:
            self._beam = BeamPlan(prover, self._limits)

    def _take_pass(self, finished: Pass) -> None:
        assert self.prover is not None
        if (jobs := self.prover.take_pass(finished)) is not None:
            self._share(with_best_ways(self._instance, self._instance.route(jobs), POLISHING))

    def _share(self, route: Array) -> None:
        """One of the host's goes to the colonies, if it is the best."""
        if self._consider(route) and self.search:
            self.search.adopt(route)

    def _consider(self, route: Array) -> bool:
        """Returns whether it is now the best. Of routes with forbidden arcs, the newest counts as that."""
        if self._instance.splits(route):
            return False
        self.changes += 1
        if self.prover:
            self.prover.consider(self._instance.jobs(route))
        cost, lateness = self._instance.grade(route)
        if not (
            cost < self.cost or (cost == self.cost == math.inf and lateness <= self._instance.lateness(self.route))
        ):
            return False
        self.route, self.cost = route, cost
        return True

    def _choose_costs(self) -> None:
        """Where forbidden arcs will not go, all others count alike until they do, which frees the ants to roam."""
        if self._to_do or not isinstance(self.search, GuidedSearch) or len(self._instance.costs) > PROVER_BESIDE:
            return
        has_tried = self._is_levelled or self.search.solutions > STUCK_STEPS * self._instance.n
        if (is_stuck := self.cost == math.inf and has_tried) != self._is_levelled:
            self._is_levelled = is_stuck
            self._to_do.append(self._setup.another_block(is_stuck, self.prover))
