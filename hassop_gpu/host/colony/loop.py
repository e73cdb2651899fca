"""The colony loop."""

from collections.abc import Callable
from contextlib import closing

from ...errors import SolveError
from ..backends.choice import Backend
from ..backends.cpu import CpuBackend
from ..backends.devices import DeviceFailure
from . import sizing
from .named_run import NamedRun
from .run import Run


def play_round(backend: Backend, runs: list[Run], meanwhile: Callable[[], object]) -> None:
    """The ants of all runs work on the back end, while the host does `meanwhile`: set-up and beams."""
    try:
        nests = [nest for run in runs if (nest := run.begin_round())]
        if nests:
            backend.start(nests)
        meanwhile()
        if nests:
            backend.finish()
        for run in runs:
            run.end_round()
    except KeyboardInterrupt:  # while waiting for the compiler
        for run in runs:
            run.stop_reason = run.stop_reason or "interrupted"
        return
    if [run for run in runs if run.stop_reason and run.stage.request_harvest()]:
        backend.start(nests)
        backend.finish()
        for run in runs:
            run.end_round()


def drive(run: Run, backend: Backend) -> None:
    with closing(backend):
        while run.stop_reason is None:
            play_round(backend, [run], lambda: run.host_work(backend.workers))


def finish_on_cpu(named_run: NamedRun, failure: SolveError, threads: int) -> None:
    """After a failure, `auto` goes on; `cuda` raises it, with the best order so far."""
    run = named_run.run
    if run.options.backend == "cuda":
        run.stop_reason = "device_failure"
        raise DeviceFailure(f"{failure}; the best order so far is kept", named_run.result())
    run.move_to_cpu(sizing.cpu_ants(run.options, run.instance, threads))
    drive(run, CpuBackend(threads))
