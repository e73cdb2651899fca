"""A simulated machine for the scheduler: a clock, a back end, and activities that only pretend to work."""

from collections import deque
from dataclasses import dataclass, field
from types import SimpleNamespace

from hassop_gpu.backends.rounds import Round
from hassop_gpu.bounds.results import PassResult
from hassop_gpu.host.activities.beam import BeamActivity
from hassop_gpu.host.activity import Claim, Outcome, Resource, Work
from hassop_gpu.host.budget import RoundSizes, budget_for
from hassop_gpu.host.scheduler import Scheduler
from hassop_gpu.host.speeds import Effort
from hassop_gpu.kernels.beam.layout import BeamCommand
from hassop_gpu.options import Options
from hassop_gpu.runtime.clock import Clock
from hassop_gpu.searches.beam.kind import BeamPlan
from hassop_gpu.searches.beam.memory import PassCapacity
from hassop_gpu.searches.beam.passes import PassProgress

STEP_SECONDS = 1e-4  # This is what Python takes for a step of the scheduler.
STATE_WORK = 110
THREAD_STATES_PER_SECOND = 2.7e6


class FakeClock(Clock):
    def __init__(self):
        super().__init__()
        self.now = 0.0

    def seconds(self):
        return self.now


@dataclass
class Hardware:
    """The speeds of a back end, as multiples of one thread's, and the least time that a layer of the beam takes it."""

    threads: float  # This is what the scheduler is told, and for a CPU it is the true number.
    ants_speed: float
    beam_speed: float
    layer_latency: float = 0.0


# These speeds were measured at d9572ea on an H100 beside 16 processors. Those of 2 to 8 threads are interpolated.
H100 = Hardware(211, 160, 230, 88e-6)
CPUS = {
    1: Hardware(1, 1, 1),
    2: Hardware(2, 1.8, 1.8, 10e-6),
    4: Hardware(4, 3.3, 3.1, 15e-6),
    8: Hardware(8, 6, 4.8, 30e-6),
    16: Hardware(16, 9, 6.1, 60e-6),
}


class FakeBackend:
    """Runs rounds whose `block` is a pair of the name of their activity and the seconds that they take."""

    name = "fake"
    is_device = False

    def __init__(self, clock, hardware):
        self.worth_in_threads = hardware.threads
        self.busy = {}  # This holds the seconds that each activity's rounds have taken.
        self.calls = []
        self._clock = clock
        self._queue = deque()
        self._began = 0.0

    def submit(self, rounds):
        self.calls.append("submit")
        if not self._queue:
            self._began = self._clock.now
        self._queue.append(rounds)

    def collect(self, is_overdue):
        self.calls.append("collect")
        rounds = self._queue.popleft()
        name, seconds = max((each.block for each in rounds), key=lambda block: block[1])
        self.busy[name] = self.busy.get(name, 0) + seconds
        # While the host has been working, the back end has lacked one of its threads.
        host_seconds = self._clock.now - self._began
        others = 1 - 1 / self.worth_in_threads
        if seconds <= host_seconds * others:
            seconds /= others
        else:
            seconds += host_seconds * (1 - others)
        self._clock.now = max(self._clock.now, self._began + seconds)
        self._began = self._clock.now
        return [SimpleNamespace()] * len(rounds), seconds


@dataclass(eq=False)
class FakeWorkload:
    budget: object
    activities: list = field(default_factory=list)
    is_finished: bool = False

    def is_overdue(self):
        return self.budget.is_overdue()

    def review(self, is_waiting):
        self.budget.clock.now += STEP_SECONDS
        self.is_finished = self.budget.reason_to_stop(1, counts_apply=True) is not None

    def abandon(self):
        self.is_finished = True


class FakeAnts:
    """Iterations of a fixed length on the back end. `gain_of` gives the gain of a round with some iterations."""

    def __init__(self, budget, iteration_seconds, expected_gain=0.005, gain_of=lambda iterations: 0.0):
        self.sizes = []
        self._budget = budget
        self._iteration_seconds = iteration_seconds
        self._claim = Claim(Resource.BACKEND, 5000, expected_gain, budget.least_search_share)
        self._gain_of = gain_of

    def claim(self):
        return self._claim

    def start(self, granted):
        span = self._budget.next_span(granted, RoundSizes(512, 64, self.sizes[-1] if self.sizes else 0, 1))
        if span is None:
            return None
        size = len(span.iterations)
        self.sizes.append(size)
        self._budget.counts.queued_iterations += size
        return Work(Effort(size, size), Round(("ants", size * self._iteration_seconds), span.iterations, False))

    def finish(self, work, report):
        size = len(work.round.iterations)
        self._budget.counts.queued_iterations -= size
        self._budget.counts.iterations += size
        return Outcome(work.effort, self._gain_of(size))


class FakeHostWork:
    """Work on the host that fills each slice. A thread does `speed` units of it a second, against 1,000 nominally."""

    def __init__(self, clock, speed=1000, gain_per_second=0.0, **claim):
        self.seconds = 0.0
        self.slices = []
        self._clock = clock
        self._speed = speed
        self._gain_per_second = gain_per_second
        self._claim = Claim(Resource.HOST, 1000, **claim)

    def claim(self):
        return self._claim

    def start(self, granted):
        work = max(round(granted.speeds[Resource.HOST].work_in(granted.seconds)), 1)
        self.slices.append(work)
        self.seconds += work / self._speed
        self._clock.now += work / self._speed
        return Work(Effort(work))

    def finish(self, work, report):
        return Outcome(work.effort, self._gain_per_second * work.effort.work / self._speed)


def cost_at_width(width):
    """Return the reduced cost of a pass. It falls steeply at first, and then by 4% for each factor of four in width."""
    return int(1e6 * (1 + 3 / width**0.8) / width**0.03)


class FakePass:
    """A pass of the beam, with the attributes of a real one, in which every layer is full."""

    def __init__(self, capacity, hardware):
        self.capacity = capacity
        self.prefix = [0]
        self.progress = PassProgress()
        self.outcome = None
        self.workspace = object()
        self._hardware = hardware
        self._planned = 0
        self._summed_costs = 0

    @property
    def layers_left(self):
        return self.capacity.n - self._planned

    @property
    def is_planned(self):
        return self.layers_left <= 0

    def next_round(self, layers, width, cutoff, shares=1, wants_prefix=False):
        layers = min(layers, self.layers_left)
        self._planned += layers
        hardware = self._hardware
        seconds = layers * (hardware.layer_latency + width / THREAD_STATES_PER_SECOND / hardware.beam_speed)
        return Round(("beam", seconds), range(layers), True, {BeamCommand.WIDTH: width}, workspace=self.workspace)

    def read(self, ended, report):
        width = ended.settings[BeamCommand.WIDTH]
        layers = self.progress.attempts + len(ended.iterations)
        states = self.progress.states + len(ended.iterations) * width
        self._summed_costs += len(ended.iterations) * cost_at_width(width)
        self.progress = PassProgress(layers, layers, states, states * STATE_WORK)
        if layers == self.capacity.n:
            self.outcome = PassResult(None, 0, self._summed_costs // layers)


@dataclass
class FakeBeam:
    n: int
    clock: FakeClock
    hardware: Hardware

    def capacity_for(self, width):
        return PassCapacity(self.n, width, 16)

    def reprice(self, width, best):
        pass

    def note_row_length(self, ended):
        pass

    def start(self, capacity):
        return FakePass(capacity, self.hardware)

    def run_layers(self, current, layers, width, cutoff, wants_prefix):
        coming = current.next_round(layers, width, cutoff)
        self.clock.now += len(coming.iterations) * width / THREAD_STATES_PER_SECOND
        current.read(coming, None)


class FakeSubproblem:
    """A matrix on which the ants can improve an order of the beam's by at most `polish`, in about 1,000 iterations."""

    is_set_up = True

    def __init__(self, budget, jobs, polish):
        self.budget = budget
        self.instance = SimpleNamespace(n=jobs)
        self.prover = SimpleNamespace(best=4 * 10**6, cutoff=4 * 10**6, first_cutoff=4 * 10**6, proved=False)
        self._polish = polish
        self._floor = (1 - polish) * self.prover.best

    def reduced_cost(self):
        return self.prover.best

    def gain_since(self, cost):
        return 1 - self.prover.best / cost

    def take_pass(self, finished):
        self.prover.best = min(self.prover.best, finished.projected_cost)
        self._floor = min(self._floor, (1 - self._polish) * finished.projected_cost)

    def anneal(self, iterations):
        before = self.prover.best
        self.prover.best = self._floor + (before - self._floor) * 0.997**iterations
        return self.gain_since(before)


def new_workload(clock, **options):
    return FakeWorkload(budget_for(Options.of(**options), clock, 0))


def run(workload, hardware=CPUS[1]):
    """Run a workload to its end, and return the back end."""
    backend = FakeBackend(workload.budget.clock, hardware)
    Scheduler(backend, workload.budget.clock).run(workload)
    return backend


def simulate_beam(hardware, jobs, time_limit, set_up_seconds=0.0, polish=0.02):
    """Run the real beam activity on fake passes beside fake ants. Return the final cost and the back end."""
    clock = FakeClock()
    workload = new_workload(clock, time_limit=time_limit)
    clock.now = set_up_seconds
    subproblem = FakeSubproblem(workload.budget, jobs, polish)
    plan = BeamPlan(2**34, 2**34, measures_backend=hardware.threads > 1)
    beam = BeamActivity(subproblem, plan)
    beam._widening._beam = FakeBeam(jobs, clock, hardware)
    beam._widening._slack = jobs / 10
    ants = FakeAnts(workload.budget, 1e-3 / hardware.ants_speed, gain_of=subproblem.anneal)
    workload.activities = [ants, beam]
    backend = run(workload, hardware)
    return subproblem.prover.best, backend
