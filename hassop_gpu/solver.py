"""`solve`: one problem, from start to result."""

import logging
from collections.abc import Hashable, Iterable

from .errors import InputError, SolveError
from .host import interrupts
from .host.backends.cpu import CpuBackend
from .host.backends.devices import DeviceFailure
from .host.colony import sizing
from .host.colony.loop import ants_on_gpu, cuda_backend, drive, finish_on_cpu, usable_gpu
from .host.colony.run import Callback, Run
from .host.compiler import Clock
from .model.problem import Problem
from .options import Options
from .result import Result


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    max_solutions: int | None = None,
    no_improvement: int | None = None,
    target: float | None = None,
    seed: int = 0,
    ants: int | None = None,
    preset: str = "default",
    beam: bool = True,
    backend: str = "auto",
    threads: int | None = None,
    device: int = 0,
    initial: Iterable[Hashable] | None = None,
    callback: Callback | None = None,
    selection: str | None = None,
    exchange_first: str | None = None,
    or_exchange: bool | None = None,
    s: float | None = None,
    rho: float | None = None,
    phi: float | None = None,
    exponent: float | None = None,
) -> Result:
    """Find a cheap order. The first limit met ends the run, as does a proof or Ctrl-C. With none given: 10 seconds.

    Args:
        time_limit: Seconds from entry, set-up included, a first compilation not.
        iterations, max_solutions: Counted limits. With the same seed and ants, they give the same order everywhere.
        no_improvement: Stop after this many iterations without a better order.
        target: Stop at this cost or below.
        ants: By default it follows the device and the problem.
        preset: "default", or "paper" for HAS-SOP as published.
        beam: Whether the default search also runs its beam of prefixes.
        backend: "auto", "cpu" or "cuda". `threads` applies to the CPU, and `device` is the GPU's number.
        initial: An order of names to start from. The result is never worse; jobs that it lacks are put in.
        callback: Called with a Result at each new best order. Return True to stop.
        selection, exchange_first, or_exchange, s, rho, phi, exponent: The paper preset's variants and parameters.

    Raises:
        InputError: An option or the initial order cannot be used.
        SolveError: No order without forbidden arcs was found, or the GPU asked for is missing, too small or failed.
    """
    clock = Clock()
    options = Options.of(
        time_limit=time_limit, iterations=iterations, max_solutions=max_solutions, no_improvement=no_improvement,
        target=target, seed=seed, ants=ants, preset=preset, beam=beam, backend=backend, threads=threads, device=device,
        selection=selection, exchange_first=exchange_first, or_exchange=or_exchange,
        s=s, rho=rho, phi=phi, exponent=exponent,
    )  # fmt: skip
    return solve_with(problem, options, clock, initial, callback)


def solve_with(
    problem: Problem,
    options: Options,
    clock: Clock,
    initial: Iterable[Hashable] | None = None,
    callback: Callback | None = None,
) -> Result:
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve needs a Problem, not {type(problem).__name__}: make one with Problem(...) or read(path)"
        )
    if not (callback is None or callable(callback)):
        raise InputError(f"callback must be a function, not {callback!r}")
    threads = options.thread_count()
    with interrupts.caught():
        gpu = usable_gpu(options, options.device)
        gpu_ants = gpu and ants_on_gpu(problem, options, gpu)
        ants = gpu_ants or sizing.cpu_ants(options, threads)
        sizing.check_host_memory(problem, options.preset, ants)
        run = Run(problem, options, ants, "cuda" if gpu_ants else "cpu", clock, initial, callback)
        try:
            try:
                drive(run, cuda_backend(options, gpu) if gpu and gpu_ants else CpuBackend(options.preset, threads))
            except DeviceFailure as failure:
                if options.backend == "auto":
                    logging.getLogger("hassop_gpu").warning("%s; finishing on the CPU", failure)
                finish_on_cpu(run, failure, threads)
        except KeyboardInterrupt:
            run.stop_reason = "interrupted"
        except MemoryError:
            raise SolveError("this machine ran out of memory; the best order so far is kept", run.result()) from None
        return run.result()
