"""The colony loop, and the choice of a back end for it."""

import logging
from collections.abc import Callable
from contextlib import closing
from typing import Protocol

from ...errors import SolveError
from ...model.problem import Problem
from ...options import Options
from ..backends.blocks import Colony
from ..backends.cpu import CpuBackend
from ..backends.devices import CudaUnavailable, Device, DeviceFailure, describe
from . import sizing
from .run import Run

log = logging.getLogger("hassop_gpu")


class Backend(Protocol):
    name: str
    workers: int

    def start(self, colonies: list[Colony]) -> None:
        """Set the ants going on the round that each mailbox asks for, and return at once."""

    def finish(self) -> None:
        """Wait for them, and bring the mailboxes up to date. A long round takes several calls of both."""

    def close(self) -> None: ...


def play_round(backend: Backend, runs: list[Run], meanwhile: Callable[[], object]) -> None:
    """The ants of all runs work on the back end, while the host does `meanwhile`: set-up and beams."""
    colonies = [colony for run in runs if (colony := run.begin_round())]
    if colonies:
        backend.start(colonies)
    meanwhile()
    if colonies:
        backend.finish()
    for run in runs:
        run.end_round()
    if [run for run in runs if run.stop_reason and run.stage and run.stage.request_harvest()]:
        backend.start(colonies)
        backend.finish()
        for run in runs:
            run.end_round()


def drive(run: Run, backend: Backend) -> None:
    with closing(backend):
        while run.stop_reason is None:
            play_round(backend, [run], lambda: run.host_work(backend.workers))


def cuda_backend(options: Options, device: Device) -> Backend:
    from ..backends.cuda import CudaBackend

    return CudaBackend(options.preset, device.number, device.resident_ants)


def usable_gpu(options: Options, number: int) -> Device | None:
    """None means the CPU."""
    if options.backend == "cpu":
        return None
    try:
        return describe(number)
    except CudaUnavailable as error:
        if options.backend == "cuda":
            raise CudaUnavailable(f"CUDA cannot be used: {error}") from None
        log.debug("using the CPU: %s", error)
        return None


def ants_on_gpu(problem: Problem, options: Options, device: Device) -> int | None:
    """None means that it does not fit, and `auto` takes the CPU."""
    try:
        return sizing.fitting_ants(options, problem, device)
    except SolveError as error:
        if options.backend == "cuda":
            raise
        log.warning("%s; using the CPU", error)
        return None


def finish_on_cpu(run: Run, failure: DeviceFailure, threads: int) -> None:
    """After a failure, `auto` goes on; `cuda` raises it, with the best order so far."""
    if run.options.backend == "cuda":
        run.stop_reason = "device_failure"
        raise DeviceFailure(f"{failure}; the best order so far is kept", run.result())
    run.move_to_cpu(sizing.cpu_ants(run.options, threads))
    drive(run, CpuBackend(run.options.preset, threads))
