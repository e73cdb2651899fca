"""The activity that runs the passes of the beam search, slice by slice, on the host's thread or on the back end.

Two series choose the passes: first `beam_widening`, and then `beam_tails`. The width of a pass is adjusted from round
to round, so that it ends on time.
"""

from ...backends.rounds import Report
from ...kernels.beam.layout import BeamCommand
from ...searches.beam.kind import BeamPlan
from ...searches.beam.parameters import DEFAULTS
from ..activity import Claim, Outcome, Resource, Slice, Work
from ..speeds import Effort, Speed
from ..subproblem import Subproblem
from .beam_pass import PassSeries, RunningPass
from .beam_tails import TailPasses
from .beam_widening import WideningPasses

SPARE_ATTEMPTS = 2  # A pass's last round has this many more attempts than layers, as a layer may need a second one.
PROBE_LAYERS = 32  # Each of the two rounds that measure the back end's latency has this many layers.


class BeamActivity:
    """The host starts every pass. While a pass is on the back end, only the scheduler's thread changes it."""

    def __init__(self, subproblem: Subproblem, plan: BeamPlan) -> None:
        self._subproblem = subproblem
        self._plan = plan
        self._widening = WideningPasses(subproblem, plan)
        self._series: PassSeries = self._widening
        self._current: RunningPass | None = None
        self._host_speed = Speed(DEFAULTS.work_per_second)
        self._total_work = 0
        self._is_retired = False

    @property
    def is_active(self) -> bool:
        prover = self._subproblem.prover
        return prover is not None and not (prover.proved or self._is_retired)

    @property
    def has_begun_wide_pass(self) -> bool:
        return self._widening.has_begun_wide_pass

    @property
    def owes_pass(self) -> bool:
        """Whether the pass of the width that the user has asked for has yet to end."""
        return self._plan.width is not None and (self.is_active or not self._subproblem.is_set_up)

    def claim(self) -> Claim | None:
        current = self._current
        awaits_finish = current is not None and current.rounds.outcome is not None
        if awaits_finish or not (self.is_active and self._subproblem.is_set_up):
            return None
        return self._series.claim(current.resource if current else Resource.HOST)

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
        current: RunningPass | None = work.result  # On the host, only the slice that has ended a pass names it.
        if work.round and report:
            current = self._current
            if current is None or self._is_retired or work.round.workspace is not current.rounds.workspace:
                return Outcome(Effort())
            current.queued = current.queued.plus(work.effort, times=-1)
            current.rounds.read(work.round, report)
            if current.is_probe:
                return Outcome(self._note_probe(current, len(work.round.iterations)))
            effort = self._note_round(current, work.round.settings[BeamCommand.WIDTH])
        cost_before = self._subproblem.reduced_cost()
        if current and (result := current.rounds.outcome):
            self._series.end_pass(current, result)
            if self._plan.width is not None and current.resource is Resource.BACKEND:
                self.retire()
            self._current = None
        return Outcome(effort, self._subproblem.gain_since(cost_before))

    def retire(self) -> None:
        """Make no more passes, and ignore the reports that are still to come."""
        self._is_retired = True

    def complete_pass(self) -> None:
        """Retire, and get an order from the running pass by completing one of its prefixes with a narrow pass."""
        self.retire()
        current = self._current
        prover = self._subproblem.prover
        if current is None or prover is None or self._series is not self._widening:
            return
        prefix = current.rounds.prefix
        if len(prefix) in (1, current.problem.n):
            return
        work = self._host_speed.work_in(DEFAULTS.completion_seconds)
        width = current.work_model.width_for(work, current.problem.n - len(prefix))
        width = min(max(width, DEFAULTS.completion_width), current.work_model.planned_width)
        result, _ = current.problem.whole_pass(width, prover.cutoff, prefix)
        self._subproblem.take_pass(result)

    def _next_pass(self, granted: Slice) -> RunningPass | None:
        """Return the next pass of the series. At its end, go on to the tails or retire."""
        if coming := self._series.next_pass(granted):
            return coming
        history = self._widening.history
        has_tails = self._series is self._widening and self._plan.tails_share
        is_near_ants = self._subproblem.reduced_cost() >= DEFAULTS.near_ants * history.least_cost
        if has_tails and is_near_ants and history.last:
            self._series = TailPasses(self._subproblem, self._plan, history.last, self._widening.measured_resources)
        else:
            self.retire()
        return None

    def _run_on_host(self, current: RunningPass, granted: Slice) -> Work:
        width = current.width_now(granted)
        work = max(self._host_speed.work_in(granted.seconds), min(DEFAULTS.least_slice, self._total_work))
        layers = current.work_model.layers_for(work, width)
        current.problem.run_layers(current.rounds, layers, width, self._series.cutoff, current.count_round())
        return Work(self._note_round(current, width), result=current if current.rounds.outcome else None)

    def _plan_round(self, current: RunningPass, granted: Slice) -> Work | None:
        if current.rounds.is_planned or (current.is_probe and current.rounds_planned == 2):
            return None
        width = current.width_now(granted)
        layer_work = current.work_model.unit_work * width
        layers = max(int(granted.seconds / granted.speeds[Resource.BACKEND].seconds_for(Effort(layer_work, 1))), 1)
        if current.is_probe:
            layers = min(PROBE_LAYERS, current.problem.n // 2)
        layers = min(layers, DEFAULTS.longest_round, current.rounds.layers_left + SPARE_ATTEMPTS)
        coming = current.rounds.next_round(layers, width, self._series.cutoff, self._plan.warps, current.count_round())
        effort = Effort(layers * layer_work, layers)
        current.queued = current.queued.plus(effort)
        return Work(effort, coming)

    def _note_probe(self, probe: RunningPass, layers: int) -> Effort:
        """Drop a probe after its second round. The first alone would include the loading of the kernels."""
        if probe.rounds.outcome or probe.rounds.progress.attempts > layers:
            self._current = None
        return Effort(0, layers)

    def _note_round(self, current: RunningPass, width: int) -> Effort:
        """Record a round of this width that has just been read, and return its effort."""
        work, layers, states = current.work_model.note(width, current.rounds.progress)
        self._total_work += work
        self._subproblem.budget.counts.beam_states += states
        return Effort(max(work, 1), layers)
