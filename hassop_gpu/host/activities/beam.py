"""The activity that runs passes of the beam search, each wider than the last.

A pass runs on the host's thread or on the back end, whichever is quicker at the measured speeds. The last pass is as
wide as the time that is left allows, and its width is adjusted from round to round so that it ends on time.

A pass gains nothing until it ends. Its expected gain is therefore extrapolated from the narrower passes before it,
whose costs fall about as a power of the width.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...backends.rounds import Report
from ...bounds.prover import Prover
from ...bounds.results import PassResult
from ...errors import SolveError
from ...kernels.beam.layout import BeamCommand
from ...searches.beam.kind import BeamPlan
from ...searches.beam.parameters import DEFAULTS
from ...searches.beam.passes import BeamPass
from ...searches.beam.problem import BeamProblem, favours_beam, mean_slack
from ...searches.beam.widths import PassHistory, PassWork, next_width
from ..activity import Claim, Outcome, Resource, Slice, Work
from ..speeds import Effort, Speed
from ..subproblem import Subproblem

LEAST_SHARE = 0.03  # This keeps the beam's estimates current while it is behind.
PROOF_SHARE = 0.9  # The beam reserves this share while a proof is likely.
SPARSE_PROOF_SHARE = 0.5  # It reserves this one if that is only because the problem is small.
MOST_NARROWING = 16  # A pass that is behind time narrows by at most this factor.
SPARE_ATTEMPTS = 2  # A pass's last round has this many more attempts than layers, as a layer may need a second one.
PREFIX_INTERVAL = 4  # Once in this many rounds, a pass reports a prefix from which the host could complete it.
PROBE_LAYERS = 32  # Each of the two rounds that measure the back end's latency has this many layers.


class PassChoice(NamedTuple):
    width: int
    is_final: bool
    resource: Resource


@dataclass
class RunningPass:
    """A pass that has not ended.

    Attributes:
        rounds: Its memory and its progress.
        work_model: The work that its layers take.
        resource: Where it runs.
        safe_pass: If it tries for a proof, the pass before, at whose width it can still end in time.
        is_probe: Whether it only measures the back end's latency, and is then dropped.
    """

    rounds: BeamPass
    work_model: PassWork
    resource: Resource
    safe_pass: PassWork | None = None
    is_probe: bool = False
    rounds_planned: int = 0

    def count_round(self) -> bool:
        """Count the next round, and return whether it should report a prefix."""
        self.rounds_planned += 1
        return self.rounds_planned % PREFIX_INTERVAL == 0


class BeamActivity:
    """The host starts every pass. While a pass is on the back end, only the scheduler's thread changes it."""

    def __init__(self, subproblem: Subproblem, plan: BeamPlan) -> None:
        self._subproblem = subproblem
        self._budget = subproblem.budget
        self._plan = plan
        self._current: RunningPass | None = None
        self._history = PassHistory()
        self._host_speed = Speed(DEFAULTS.work_per_second)
        self._affordable_width = math.inf  # This is the widest pass that the whole machine could still make.
        self._total_work = 0
        self._needs_probe = plan.measures_backend
        self._is_retired = False

    @property
    def is_active(self) -> bool:
        prover = self._subproblem.prover
        return prover is not None and not (prover.proved or self._is_retired)

    @property
    def has_ended_near_ants(self) -> bool:
        """Whether the passes are over, and the ants have come to little more than they did."""
        return self._is_retired and self._prover.best >= DEFAULTS.near_ants * self._history.least_cost

    @property
    def owes_pass(self) -> bool:
        """Whether the pass of the width that the user has asked for has yet to end."""
        return self._plan.width is not None and (self.is_active or not self._subproblem.is_set_up)

    def claim(self) -> Claim | None:
        if not (self.is_active and self._subproblem.is_set_up):
            return None
        current = self._current
        resource = current.resource if current else Resource.HOST
        return Claim(resource, DEFAULTS.work_per_second, self._expected_gain(), self._reserved_share())

    def start(self, granted: Slice) -> Work | None:
        self._host_speed = granted.speeds[Resource.HOST]
        current = self._current
        if current is None:
            self._current = self._next_pass(granted)
            return Work(Effort())
        if current.resource is Resource.HOST:
            return self._run_on_host(current, granted)
        return self._plan_round(current, granted)

    def finish(self, work: Work, report: Report | None) -> Outcome:
        effort = work.effort
        finished = work.result
        if work.round and report:
            current = self._current
            if current is None or self._is_retired or work.round.workspace is not current.rounds.workspace:
                return Outcome(Effort())
            current.rounds.read(work.round, report)
            if current.is_probe:
                return Outcome(self._note_probe(current, len(work.round.iterations)))
            effort = self._note_round(current, work.round.settings[BeamCommand.WIDTH])
            finished = current.rounds.outcome
        cost_before = self._subproblem.reduced_cost()
        if finished:
            self._subproblem.take_pass(finished)
        return Outcome(effort, self._subproblem.gain_since(cost_before))

    def retire(self) -> None:
        """Make no more passes, and ignore the reports that are still to come."""
        self._is_retired = True

    def complete_pass(self) -> None:
        """Retire, and get an order from the running pass by completing one of its prefixes with a narrow pass."""
        self.retire()
        current = self._current
        if current is None or len(current.rounds.prefix) in (1, self._beam.n):
            return
        prefix = current.rounds.prefix
        work = self._host_speed.work_in(DEFAULTS.completion_seconds)
        width = current.work_model.width_for(work, self._beam.n - len(prefix))
        width = min(max(width, DEFAULTS.completion_width), current.work_model.planned_width)
        finished, _ = self._beam.whole_pass(width, self._prover.cutoff, prefix)
        self._subproblem.take_pass(finished)

    @property
    def _prover(self) -> Prover:
        assert self._subproblem.prover is not None
        return self._subproblem.prover

    @cached_property
    def _beam(self) -> BeamProblem:
        return BeamProblem(self._prover.graph, self._prover.reduced_costs, self._prover.first_cutoff, self._plan.warps)

    @cached_property
    def _slack(self) -> float:
        return mean_slack(self._prover.graph.position_ranges)

    @property
    def _cutoff(self) -> int:
        """The cost below which a pass seeks an order. A pass of the user's width must not depend on the ants."""
        return self._prover.first_cutoff if self._plan.width else self._prover.cutoff

    def _expected_gain(self) -> float:
        """Return the gain to expect from the widest pass that the run can afford.

        If the ants are ahead of the beam, they have partly just polished its order, which they can do again for the
        next one. So only half of their lead counts against the beam.
        """
        forecast = self._history.forecast(self._affordable_width)
        if forecast is None:
            return DEFAULTS.first_expected_gain
        best = self._prover.best
        cost_to_beat = max(math.sqrt(best * self._history.least_cost), best, 1)
        return max(1 - forecast / cost_to_beat, 0.0)

    def _reserved_share(self) -> float:
        if self._plan.width:
            return 1.0
        if self._slack <= DEFAULTS.provable_slack and self._total_work < DEFAULTS.proof_work:
            return PROOF_SHARE if favours_beam(self._slack, self._prover.graph.n) else SPARSE_PROOF_SHARE
        return LEAST_SHARE

    def _run_on_host(self, current: RunningPass, granted: Slice) -> Work:
        width = self._width_now(current, granted)
        work = max(self._host_speed.work_in(granted.seconds), min(DEFAULTS.least_slice, self._total_work))
        layers = current.work_model.layers_for(work, width)
        self._beam.run_layers(current.rounds, layers, width, self._cutoff, current.count_round())
        return Work(self._note_round(current, width), result=current.rounds.outcome)

    def _plan_round(self, current: RunningPass, granted: Slice) -> Work | None:
        if current.rounds.is_planned or (current.is_probe and current.rounds_planned == 2):
            return None
        width = self._width_now(current, granted)
        layer_work = current.work_model.unit_work * width
        layers = max(int(granted.seconds / granted.speeds[Resource.BACKEND].seconds_for(Effort(layer_work, 1))), 1)
        if current.is_probe:
            layers = min(PROBE_LAYERS, self._beam.n // 2)
        layers = min(layers, DEFAULTS.longest_round, current.rounds.layers_left + SPARE_ATTEMPTS)
        coming = current.rounds.next_round(layers, width, self._cutoff, self._plan.warps, current.count_round())
        return Work(Effort(layers * layer_work, layers), coming)

    def _note_probe(self, probe: RunningPass, layers: int) -> Effort:
        """Drop a probe after its second round. The first alone would include the loading of the kernels."""
        if probe.rounds.outcome or probe.rounds.progress.attempts > layers:
            self._current = None
        return Effort(0, layers)

    def _note_round(self, current: RunningPass, width: int) -> Effort:
        """Record a round of this width that has just been read, and return its effort."""
        work, layers, states = current.work_model.note(width, current.rounds.progress)
        self._total_work += work
        self._budget.counts.beam_states += states
        if finished := current.rounds.outcome:
            self._end_pass(current, finished)
        return Effort(max(work, 1), layers)

    def _end_pass(self, current: RunningPass, finished: PassResult) -> None:
        self._beam.note_row_length(current.rounds)
        self._history.add(current.work_model, finished.projected_cost)
        if self._plan.width is not None and current.resource is Resource.BACKEND:
            self.retire()
        self._current = None

    def _work_left(self, granted: Slice, resource: Resource, layers: int, share: float | None = None) -> float:
        """Return the work that the beam can still do on a resource in `layers` layers, by default at its own share."""
        until = DEFAULTS.last_pass_ends - self._plan.tails_share
        seconds = self._budget.seconds_for_share(share or granted.shares[resource], until)
        return granted.speeds[resource].work_in(seconds, layers)

    def _width_now(self, current: RunningPass, granted: Slice) -> int:
        """Return the width for a pass's next round, at which the pass ends on time."""
        widest = current.rounds.capacity.width
        layers = current.rounds.layers_left
        work = self._work_left(granted, current.resource, layers)
        if self._plan.width or work == math.inf:
            return widest
        if safe := current.safe_pass:
            return widest if safe.width_for(work, layers) > safe.mean_width else safe.mean_width
        free_width = _free_width(granted.speeds[current.resource], current.work_model.unit_work)
        # Well below the free width, narrowing would save no time.
        narrowest = max(current.work_model.planned_width // MOST_NARROWING, free_width // 4, 1)
        return min(max(current.work_model.width_for(work, layers), narrowest), widest)

    def _next_pass(self, granted: Slice) -> RunningPass | None:
        """Allocate the next pass, or retire if no wider one fits the time and the memory."""
        plan = self._plan
        last = self._history.last
        choice = self._users_choice() if plan.width else self._choice(granted)
        if choice is None:
            return self._probe()
        widest = int(DEFAULTS.spare_width * choice.width) if choice.is_final else choice.width
        proving_width = self._proving_width(granted, choice)
        is_proving = proving_width > widest > 0
        capacity = self._beam.capacity_for(proving_width if is_proving else widest)
        is_on_backend = choice.resource is Resource.BACKEND
        if not plan.width:
            capacity = capacity.within(plan.backend_bytes if is_on_backend else plan.host_bytes)
            if capacity.width <= (last.mean_width if last else 0):
                self.retire()
                return None
        elif is_on_backend and (refusal := plan.refusal(capacity)):
            raise SolveError(refusal)
        own_best = int(min(self._prover.first_cutoff, self._history.least_cost))
        self._beam.reprice(choice.width, own_best if plan.width else self._prover.best)
        if last and is_proving:
            work_model = PassWork(self._beam.n, capacity.width, last.proof_work / (self._beam.n * capacity.width))
            return RunningPass(self._beam.start(capacity), work_model, choice.resource, safe_pass=last)
        work_model = PassWork(self._beam.n, min(choice.width, capacity.width), self._history.unit_work)
        return RunningPass(self._beam.start(capacity), work_model, choice.resource)

    def _probe(self) -> RunningPass:
        self._needs_probe = False
        width = DEFAULTS.first_width
        work_model = PassWork(self._beam.n, width, self._history.unit_work)
        return RunningPass(
            self._beam.start(self._beam.capacity_for(width)), work_model, Resource.BACKEND, is_probe=True
        )

    def _proving_width(self, granted: Slice, choice: PassChoice) -> int:
        """Return the width for a last pass that tries for a proof, or 0 if none is in reach.

        Most states of such a pass are in a few layers, so those may be far wider than the time would allow for all.
        """
        last = self._history.last
        if last is None or not choice.is_final or self._slack > DEFAULTS.provable_slack:
            return 0
        work = self._work_left(granted, choice.resource, self._beam.n)
        return int(DEFAULTS.proving_layer * work / last.state_work) if last.proof_work < work else 0

    def _users_choice(self) -> PassChoice:
        """Return the next of the passes that set the prices, and after those the pass of the user's width."""
        last = self._history.last
        for width in DEFAULTS.pricing_widths:
            if last is None or width > last.planned_width:
                return PassChoice(width, False, Resource.HOST)
        return PassChoice(self._plan.width or 0, False, Resource.BACKEND)

    def _choice(self, granted: Slice) -> PassChoice | None:
        """Return the next pass's width and resource, or None if the back end has to be measured first."""
        plan = self._plan
        n = self._beam.n
        last = self._history.last
        if last is None:
            return PassChoice(max(DEFAULTS.first_width, DEFAULTS.first_states // n), False, Resource.HOST)
        pass_work = last.unit_work * n
        usable = [Resource.HOST, Resource.BACKEND] if plan.measures_backend else [Resource.HOST]
        self._affordable_width = max(self._work_left(granted, each, n, share=1.0) for each in usable) / pass_work
        affordable = {resource: self._work_left(granted, resource, n) / pass_work for resource in Resource}
        on_host = PassChoice(*next_width(last.mean_width, affordable[Resource.HOST]), Resource.HOST)
        if not plan.measures_backend:
            return on_host._replace(resource=Resource.BACKEND) if on_host.width >= plan.backend_from else on_host
        effort = Effort(on_host.width * pass_work, n)
        if self._needs_probe:
            is_long = on_host.is_final or self._host_speed.seconds_for(effort) > granted.seconds
            return None if is_long else on_host
        free_width = _free_width(granted.speeds[Resource.BACKEND], last.unit_work)
        width, is_final = next_width(last.mean_width, affordable[Resource.BACKEND], free_width)
        seconds = {each: granted.speeds[each].seconds_for(effort) / granted.shares[each] for each in Resource}
        is_due = is_final or on_host.is_final or seconds[Resource.BACKEND] < seconds[Resource.HOST]
        if is_due and affordable[Resource.BACKEND] > affordable[Resource.HOST]:
            return PassChoice(width, is_final, Resource.BACKEND)
        return on_host


def _free_width(speed: Speed, unit_work: float) -> int:
    """Return the width at which a layer's work takes as long as its latency. A narrower pass saves little time."""
    return int(speed.latency * speed.throughput / unit_work)
