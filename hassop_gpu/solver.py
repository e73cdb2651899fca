"""The function `solve`, which takes one problem from its options to its result."""

import functools
import inspect
import textwrap
import threading
from collections.abc import Callable, Hashable, Iterable
from typing import Any, ParamSpec

from .backends.choice import usable_gpu
from .backends.devices import DeviceFailure
from .errors import InputError, SolveError
from .host.problem_run import Callback, ProblemRun
from .host.run import Watcher
from .model.arc_weights import arc_weights_of
from .model.problem import Problem
from .model.replanning import WarmStart, warm_start_of
from .notices import warn
from .options import OPTION_SPECS, PRESETS_OF_GROUP, OptionGroup, Options, misplaced, stop_check_of
from .plan.facts import Machine, facts_of
from .plan.plan import Plan, make_plan, wants_gpu
from .result import Result
from .runtime import interrupts
from .runtime.clock import Clock

Arguments = ParamSpec("Arguments")


def _spell_out_options(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Replace a function's `**options` by the declared options, in its signature and in its docstring.

    `help` and `inspect.signature` then show each option, and an unknown keyword is a TypeError as for any function.
    """
    signature = inspect.signature(function)
    parameters = {name: each for name, each in signature.parameters.items() if each.kind is not each.VAR_KEYWORD}
    for name, spec in OPTION_SPECS.items():
        parameters[name] = inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=spec.default, annotation=spec.annotation
        )

    @functools.wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        for name in kwargs:
            if name not in parameters:
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
        return function(*args, **kwargs)

    vars(wrapper)["__signature__"] = signature.replace(parameters=list(parameters.values()))
    wrapper.__doc__ = (inspect.getdoc(function) or "").replace("    {options}", _describe_options())
    return wrapper


def _describe_options() -> str:
    """Return an entry for each option, laid out for the section "Args" of a docstring."""
    entries = []
    for name, spec in OPTION_SPECS.items():
        text = f"{name}: {spec.description}"
        if spec.choices:
            text += f" One of {', '.join(map(repr, spec.choices))}."
        if spec.group in PRESETS_OF_GROUP:
            text += f" Only with preset {' or '.join(map(repr, PRESETS_OF_GROUP[spec.group]))}."
        entries.append(textwrap.fill(text, width=116, initial_indent=" " * 4, subsequent_indent=" " * 8))
    return "\n".join(entries)


@_spell_out_options
def solve(
    problem: Problem,
    *,
    initial: Iterable[Hashable] | None = None,
    callback: Callback | None = None,
    stop: threading.Event | None = None,
    heuristic: Any = None,
    pheromone: Any = None,
    **options: Any,
) -> Result:
    """Find a cheap order of a problem's jobs.

    The run ends at the first limit that is met, at a proof of optimality, or at Ctrl-C. If no limit is given, it takes
    10 seconds.

    Args:
        problem: The problem to solve.
        initial: An order of names to start from. The result is never worse. Jobs that it lacks are inserted, and jobs
            that the problem lacks are dropped with a warning.
        callback: A function that is called with a Result at each new best order. It returns True to stop the run.
        stop: Setting this event, from any thread, ends the run as Ctrl-C does.
        heuristic: For the presets 'paper' and 'colony', an array of shape (n, n) that takes the place of 1/cost in an
            ant's choice. Its rows and columns are in the order of `problem.names`. It may be on a GPU.
        pheromone: Likewise, the pheromone that the ants begin with, in multiples of its usual initial level.
        {options}

    Raises:
        InputError: An option or the initial order cannot be used.
        SolveError: No order without forbidden arcs was found, or the GPU asked for is missing, too small or failed.
    """
    clock = Clock()
    checked = Options.of(**options)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}")
    if checked.preset == "default" and not (heuristic is None and pheromone is None):
        raise misplaced("pheromone" if heuristic is None else "heuristic", PRESETS_OF_GROUP[OptionGroup.PAPER])
    on_improvement = None if callback is None else lambda run: callback(run.result())
    with interrupts.watching(stop_check_of(stop)):
        return solve_with_options(
            problem, checked, clock, initial, on_improvement, sees_all=True, heuristic=heuristic, pheromone=pheromone
        )


def solve_with_options(
    problem: Problem,
    options: Options,
    clock: Clock,
    initial: Iterable[Hashable] | None = None,
    on_improvement: Callable[[ProblemRun], object] | None = None,
    sees_all: bool = False,
    heuristic: Any = None,
    pheromone: Any = None,
) -> Result:
    """Solve a problem with validated options. If the GPU fails, finish on the CPU where the options allow that.

    `on_improvement` is called for every new best order if `sees_all` is true. Otherwise it is called only for the
    orders that the run fetches from the back end anyway, which costs nothing.
    """
    check_is_problem(problem, "solve")
    with interrupts.caught():
        start = warm_start_of(problem, initial, options.freeze)
        weights = arc_weights_of(problem, start.presolve, heuristic, pheromone)
        problem_run = ProblemRun(start, plan_for(start, options), options, clock, weights)
        try:
            problem_run.run.watch(on_improvement and Watcher(lambda: on_improvement(problem_run), sees_all))
            try:
                problem_run.run.solve()
            except DeviceFailure as failure:
                if options.backend == "auto":
                    warn(f"{failure}; finishing on the CPU", start.warnings)
                problem_run.recover_from(failure)
        except MemoryError as error:
            error.__traceback__ = None  # Its frames hold memory that the result needs.
            problem_run.run.stop("out_of_memory")
            raise SolveError(
                "this machine ran out of memory; the best order so far is kept", problem_run.result()
            ) from None
        finally:
            problem_run.run.watch(None)  # The watcher refers to the run, and would keep its memory alive.
        return problem_run.result()


def check_is_problem(problem: object, caller: str) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"{caller} needs a Problem, not {type(problem).__name__}: make one with Problem(...) or read(path)"
        )


def plan_for(start: WarmStart, options: Options, may_compile: bool = True) -> Plan:
    """Return the plan for this machine. If the GPU is too small, the back end "auto" falls back to the CPU."""
    facts = facts_of(start.presolve, may_compile)
    threads = options.thread_count()
    gpu = usable_gpu(options, options.device) if wants_gpu(facts, options) else None
    if gpu:
        try:
            return make_plan(facts, options, Machine(threads, gpu))
        except SolveError as error:
            if options.backend == "cuda":
                raise
            warn(f"{error}; using the CPU", start.warnings)
    return make_plan(facts, options, Machine(threads))
