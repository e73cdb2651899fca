"""The series of ever wider passes over the whole problem.

A pass runs on the host's thread or on the back end, whichever is quicker at the measured speeds. The last pass is as
wide as the time that is left allows.

A pass gains nothing until it ends. Its expected gain is therefore extrapolated from the narrower passes before it,
whose costs fall about as a power of the width.
"""

import math
from functools import cached_property
from typing import NamedTuple

from ...bounds.prover import Prover
from ...bounds.results import PassResult
from ...errors import SolveError
from ...searches.beam.kind import BeamPlan
from ...searches.beam.parameters import DEFAULTS
from ...searches.beam.problem import BeamProblem, favours_beam, mean_slack
from ...searches.beam.widths import PassHistory, PassWork, next_width
from ..activity import Claim, Resource, Slice
from ..speeds import Effort
from ..subproblem import Subproblem
from .beam_pass import FREE_WIDTH_PART, Deadline, RunningPass, free_width

LEAST_SHARE = 0.03  # This keeps the beam's estimates current while it is behind.
PROOF_SHARE = 0.9  # The beam reserves this share while a proof is likely.
SPARSE_PROOF_SHARE = 0.5  # It reserves this one if that is only because the problem is small.


class PassChoice(NamedTuple):
    width: int
    is_final: bool
    resource: Resource


class WideningPasses:
    """A `PassSeries` on the subproblem's own reduced costs, whose passes also give lower bounds.

    Attributes:
        history: The passes that have ended.
        has_begun_wide_pass: Whether the narrow passes that set the prices are over, and the next has begun.
    """

    def __init__(self, subproblem: Subproblem, plan: BeamPlan) -> None:
        self.history = PassHistory()
        self.has_begun_wide_pass = False
        self._subproblem = subproblem
        self._plan = plan
        tail_layers = int(subproblem.instance.n * plan.tails_share / (1 - plan.tails_share))
        self._deadline = Deadline(subproblem.budget, DEFAULTS.last_pass_ends, tail_layers)
        self._affordable_width = math.inf  # This is the widest pass that the whole machine could still make.
        self._needs_probe = plan.measures_backend
        self._has_tried_final = False
        self._newest: RunningPass | None = None
        self._earlier_work = 0  # This is the work of the passes before the newest.

    @property
    def cutoff(self) -> int:
        """The cost below which a pass seeks an order. A pass of the user's width must not depend on the ants."""
        return self._prover.first_cutoff if self._plan.width else self._prover.cutoff

    @property
    def measured_resources(self) -> list[Resource]:
        """The resources whose speeds are known well enough to choose between them."""
        if self._plan.measures_backend and not self._needs_probe:
            return [Resource.HOST, Resource.BACKEND]
        return [Resource.HOST]

    def claim(self, resource: Resource) -> Claim:
        return Claim(resource, DEFAULTS.work_per_second, self._expected_gain(), self._reserved_share())

    def next_pass(self, granted: Slice) -> RunningPass | None:
        """Allocate the next pass, or return None if no wider one fits the time and the memory."""
        choice = self._users_choice() if self._plan.width else self._choice(granted)
        if choice is None:
            return self._probe()
        self._earlier_work = self._total_work
        self._newest = self._allocate(granted, choice)
        self._has_tried_final |= choice.is_final
        self.has_begun_wide_pass = choice.is_final or choice.width >= DEFAULTS.growth * DEFAULTS.narrow_below
        return self._newest

    def end_pass(self, ended: RunningPass, result: PassResult) -> None:
        ended.problem.note_row_length(ended.rounds)
        self.history.add(ended.work_model, result.projected_cost)
        self._subproblem.take_pass(result)

    @property
    def _prover(self) -> Prover:
        assert self._subproblem.prover is not None
        return self._subproblem.prover

    @cached_property
    def _beam(self) -> BeamProblem:
        prover = self._prover
        threads = self._subproblem.context.plan.machine.threads
        return BeamProblem(prover.graph, prover.reduced_costs, prover.first_cutoff, self._plan.warps, threads)

    @cached_property
    def _slack(self) -> float:
        return mean_slack(self._prover.graph.position_ranges)

    @property
    def _total_work(self) -> int:
        return self._earlier_work + (self._newest.rounds.progress.work if self._newest else 0)

    def _expected_gain(self) -> float:
        """Return the gain to expect from the widest pass that the run can afford.

        If the ants are ahead of the beam, they have partly just polished its order, which they can do again for the
        next one. So only half of their lead counts against the beam.
        """
        forecast = self.history.forecast(self._affordable_width)
        if forecast is None:
            return DEFAULTS.first_expected_gain
        best = self._prover.best
        cost_to_beat = max(math.sqrt(best * self.history.least_cost), best, 1)
        return max(1 - forecast / cost_to_beat, 0.0)

    def _reserved_share(self) -> float:
        if self._plan.width:
            return 1.0
        if self._slack <= DEFAULTS.provable_slack and self._total_work < DEFAULTS.proof_work:
            return PROOF_SHARE if favours_beam(self._slack, self._prover.graph.n) else SPARSE_PROOF_SHARE
        return LEAST_SHARE

    def _allocate(self, granted: Slice, choice: PassChoice) -> RunningPass | None:
        """Return the chosen pass, with prices for its width, or None if the memory allows none wider than the last."""
        plan = self._plan
        beam = self._beam
        last = self.history.last
        widest = DEFAULTS.spare_width * choice.width if choice.is_final else choice.width
        proving_width = self._proving_width(granted, choice)
        is_proving = proving_width > DEFAULTS.least_proving_width * choice.width > 0
        capacity = beam.capacity_for(proving_width if is_proving else widest)
        is_on_backend = choice.resource is Resource.BACKEND
        if not plan.width:
            capacity = capacity.within(plan.backend_bytes if is_on_backend else plan.host_bytes)
            if capacity.width <= (last.mean_width if last else 0):
                return None
        elif is_on_backend and (refusal := plan.refusal(capacity)):
            raise SolveError(refusal)
        width = min(choice.width, capacity.width)
        known_cost = self._prover.first_cutoff if plan.width else self._prover.best
        beam.reprice(choice.width, int(min(known_cost, self.history.likely_cost(width))))
        deadline = None if plan.width else self._deadline
        if last and is_proving:
            work_model = PassWork(beam.n, capacity.width, last.proof_work / (beam.n * capacity.width))
            return RunningPass(beam, beam.start(capacity), work_model, choice.resource, deadline, safe_pass=last)
        work_model = PassWork(beam.n, width, self.history.unit_work)
        return RunningPass(beam, beam.start(capacity), work_model, choice.resource, deadline)

    def _probe(self) -> RunningPass:
        self._needs_probe = False
        beam = self._beam
        width = DEFAULTS.first_width
        work_model = PassWork(beam.n, width, self.history.unit_work)
        return RunningPass(beam, beam.start(beam.capacity_for(width)), work_model, Resource.BACKEND, is_probe=True)

    def _proving_width(self, granted: Slice, choice: PassChoice) -> int:
        """Return the width for a last pass that tries for a proof, or 0 if none is in reach.

        Most states of such a pass are in a few layers, so those may be far wider than the time would allow for all.
        """
        last = self.history.last
        if last is None or not choice.is_final or self._slack > DEFAULTS.provable_slack:
            return 0
        work = self._deadline.work_left(granted, choice.resource, self._beam.n)
        return int(DEFAULTS.proving_layer * work / last.state_work) if last.proof_work < work else 0

    def _users_choice(self) -> PassChoice:
        """Return the next of the passes that set the prices, and after those the pass of the user's width."""
        last = self.history.last
        for width in DEFAULTS.pricing_widths:
            if last is None or width > last.planned_width:
                return PassChoice(width, False, Resource.HOST)
        return PassChoice(self._plan.width or 0, False, Resource.BACKEND)

    def _choice(self, granted: Slice) -> PassChoice | None:
        """Return the next pass's width and resource, or None if the back end has to be measured first."""
        plan = self._plan
        n = self._beam.n
        last = self.history.last
        if last is None:
            return PassChoice(max(DEFAULTS.first_width, DEFAULTS.first_states // n), False, Resource.HOST)
        usable = [Resource.HOST, Resource.BACKEND] if plan.measures_backend else [Resource.HOST]
        self._affordable_width = max(self._width_in_time(granted, each, share=1.0) for each in usable)
        affordable = {resource: self._width_in_time(granted, resource) for resource in Resource}
        on_host = PassChoice(*next_width(last.mean_width, affordable[Resource.HOST]), Resource.HOST)
        if not plan.measures_backend:
            return on_host._replace(resource=Resource.BACKEND) if on_host.width >= plan.backend_from else on_host
        effort = Effort(on_host.width * last.unit_work * n, n)
        if self._needs_probe:
            is_long = on_host.is_final or granted.speeds[Resource.HOST].seconds_for(effort) > granted.seconds
            return None if is_long else on_host
        free = free_width(granted, Resource.BACKEND, last.unit_work)
        width, is_final = next_width(last.mean_width, affordable[Resource.BACKEND], free)
        is_cheap = on_host.width <= DEFAULTS.longest_narrow_pass * affordable[Resource.HOST]
        is_unpriced = last.planned_width < DEFAULTS.priced_width
        wants_narrow_pass = self.history.is_narrow and (is_cheap or is_unpriced)
        seconds = {each: granted.speeds[each].seconds_for(effort) / granted.shares[each] for each in Resource}
        is_quicker = seconds[Resource.BACKEND] < seconds[Resource.HOST]
        is_due = is_quicker or on_host.is_final or (is_final and not wants_narrow_pass)
        if is_due and affordable[Resource.BACKEND] > affordable[Resource.HOST]:
            return PassChoice(width, is_final, Resource.BACKEND)
        return on_host

    def _width_in_time(self, granted: Slice, resource: Resource, share: float | None = None) -> float:
        """Return the width of a final pass that would begin now.

        Where latency takes nearly all the time, the tails give up half of theirs if that makes the pass possible.
        """
        n = self._beam.n
        unit_work = self.history.unit_work
        narrowest = free_width(granted, resource, unit_work) // FREE_WIDTH_PART
        if self.history.is_narrow and not self._has_tried_final:
            unit_work /= DEFAULTS.narrow_overhead

        def width_before(deadline: Deadline) -> float:
            return deadline.work_left(granted, resource, n, share) / (unit_work * (n + deadline.later_layers))

        width = width_before(self._deadline)
        with_half_the_tails = width_before(self._deadline._replace(later_layers=self._deadline.later_layers // 2))
        return max(width, narrowest) if with_half_the_tails >= narrowest else width
