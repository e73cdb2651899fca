"""The colony loop. It queues each round before it reads the last one's report, so the back end never waits for it."""

from collections.abc import Callable
from contextlib import closing

from ...backends.choice import cuda_backend
from ...backends.cpu import CpuBackend
from ...backends.devices import DeviceFailure
from ...backends.rounds import Backend, Round
from ...errors import SolveError
from ...plan.facts import Machine
from ...plan.plan import make_plan
from ..problem_run import ProblemRun
from .host_work import HostThread, work_between_rounds
from .run import Run, Status


class Loop:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._under_way: list[tuple[Run, Round]] = []

    def advance(self, runs: list[Run], work_on_host: Callable[[], object]) -> None:
        """Submit the next round of each run, and read the last. All runs share the back end's launches."""
        try:
            coming = [(run, planned) for run in runs if (planned := run.plan_round(len(runs)))]
            if coming:
                self._backend.submit([planned for _, planned in coming])
            work_on_host()
            if self._under_way:
                self._take_reports()
            self._under_way = coming
            for run in runs:
                run.review()
        except KeyboardInterrupt:  # while waiting for the compiler
            for run in runs:
                run.abandon()
            self._under_way = []

    def _take_reports(self) -> None:
        runs, rounds = zip(*self._under_way, strict=True)
        reports, seconds = self._backend.collect(runs[0].is_overdue)
        played = zip(rounds, reports, strict=True)
        of_ants = [report.iteration - ended.iterations.start for ended, report in played if not ended.workspace]
        for run, report in zip(runs, reports, strict=True):
            run.take_report(report, max([0, *of_ants]), seconds)


def drive(run: Run) -> None:
    """Drive a run to its end.

    Beside a GPU the host's work gets a thread of its own, unless it is counted out round by round.
    """
    machine = run.context.plan.machine
    backend = cuda_backend(machine.gpu) if machine.gpu else CpuBackend(machine.threads)
    has_own_thread = machine.gpu and not run.limits.repeatable
    loop = Loop(backend)
    with closing(backend), closing(HostThread(run)) as thread:
        work_on_host = thread.keep_busy if has_own_thread else lambda: work_between_rounds(run, backend.workers)
        while run.status is not Status.OVER:
            loop.advance([run], work_on_host)


def finish_on_cpu(problem_run: ProblemRun, failure: SolveError) -> None:
    """Handle a GPU's failure: `auto` goes on on the CPU, and `cuda` raises it with the best order so far."""
    run = problem_run.run
    plan, options = run.context.plan, run.limits.options
    if run.status is Status.OVER:  # only a round that it no longer needed was lost
        return
    run.land_beam()
    if options.backend == "cuda":
        run.stop("device_failure")
        raise DeviceFailure(f"{failure}; the best order so far is kept", problem_run.result())
    run.replan(make_plan(plan.facts, options, Machine(plan.machine.threads)))
    drive(run)
