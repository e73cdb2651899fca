"""`solve`: one problem, from start to result."""

import threading
from collections.abc import Callable, Hashable, Iterable

from .backends.choice import usable_gpu
from .backends.devices import DeviceFailure
from .errors import InputError, SolveError
from .host.run.loop import drive, finish_on_cpu
from .host.run.named_run import Callback, NamedRun
from .host.run.run import Watcher
from .model.problem import Problem
from .model.replanning import Start, start_of
from .notices import warn
from .options import Options, check_event
from .plan.facts import Machine, facts_of
from .plan.plan import Plan, make_plan, wants_gpu
from .result import Result
from .runtime import interrupts
from .runtime.clock import Clock


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    max_solutions: int | None = None,
    no_improvement: int | None = None,
    stall: float | None = None,
    target: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    ants: int | None = None,
    preset: str = "default",
    beam: bool = True,
    beam_width: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    device: int = 0,
    initial: Iterable[Hashable] | None = None,
    freeze: int | None = None,
    callback: Callback | None = None,
    stop: threading.Event | None = None,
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
        time_limit: Seconds from entry, set-up included; compiling, loading code and starting CUDA are not.
        iterations, max_solutions: Counted limits. With the same seed and ants, they give the same order everywhere.
        no_improvement: Stop after this many iterations without a better order.
        stall: Stop after this many seconds without a better order.
        target: Stop at this cost or below.
        gap: Stop once the result's gap is at most this, such as 0.02. The bound then gets more of the time. It may
            never be met, so the default time limit stays.
        ants: By default it follows the device and the problem.
        preset: "default", or "paper" for HAS-SOP as published.
        beam: Whether the default search also runs its beam of prefixes.
        beam_width: Make one pass of the beam of this width. Counted limits wait for it; with no limit, it ends the run.
        backend: "auto", "cpu" or "cuda". `threads` applies to the CPU, and `device` is the GPU's number.
        initial: An order of names to start from. The result is never worse. Jobs that it lacks are put in, and those
            that the problem lacks are dropped with a warning.
        freeze: So many of the first jobs of `initial`, of those that are left, stay as they are.
        callback: Called with a Result at each new best order. Return True to stop.
        stop: Setting this event, from any thread, ends the run as Ctrl-C does.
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
        gap=gap, beam_width=beam_width, freeze=freeze, stall=stall, s=s, rho=rho, phi=phi, exponent=exponent,
    )  # fmt: skip
    if not (callback is None or callable(callback)):
        raise InputError(f"callback must be a function, not {callback!r}")
    with interrupts.watching(check_event(stop)):
        return solve_with(problem, options, clock, initial, callback and (lambda run: callback(run.result())), True)


def solve_with(
    problem: Problem,
    options: Options,
    clock: Clock,
    initial: Iterable[Hashable] | None = None,
    on_improvement: Callable[[NamedRun], object] | None = None,
    sees_all: bool = False,
) -> Result:
    """Unless it `sees_all`, `on_improvement` is called only for the orders that the run fetches anyway."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve needs a Problem, not {type(problem).__name__}: make one with Problem(...) or read(path)"
        )
    with interrupts.caught():
        start = start_of(problem, initial, options.freeze)
        named_run = NamedRun(start, plan_for(start, options), options, clock)
        try:
            named_run.run.watch(on_improvement and Watcher(lambda: on_improvement(named_run), sees_all))
            try:
                drive(named_run.run)
            except DeviceFailure as failure:
                if options.backend == "auto":
                    warn(f"{failure}; finishing on the CPU", start.warnings)
                finish_on_cpu(named_run, failure)
        except MemoryError as error:
            error.__traceback__ = None  # its frames hold memory that the result needs
            named_run.run.stop("out_of_memory")
            raise SolveError(
                "this machine ran out of memory; the best order so far is kept", named_run.result()
            ) from None
        finally:
            named_run.run.watch(None)  # it would keep the run's memory alive
        return named_run.result()


def plan_for(start: Start, options: Options) -> Plan:
    """The plan on this machine. Where its GPU is too small, `auto` takes the CPU."""
    facts, threads = facts_of(start.searched), options.thread_count()
    if wants_gpu(facts, options) and (gpu := usable_gpu(options, options.device)):
        try:
            return make_plan(facts, options, Machine(threads, gpu))
        except SolveError as error:
            if options.backend == "cuda":
                raise
            warn(f"{error}; using the CPU", start.warnings)
    return make_plan(facts, options, Machine(threads))
