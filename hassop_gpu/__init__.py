"""A solver for the Sequential Ordering Problem: the cheapest order of jobs under "a before b" rules.

The names in `__all__` are the whole public interface.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .colony import Colony, Step
    from .errors import InputError, SolveError
    from .formats.reader import read
    from .many import solve_many
    from .model.problem import Problem
    from .plot import plot_history, plot_pheromone, plot_route, plot_schedule, plot_steps
    from .result import Result, StackResult
    from .solver import solve
    from .stack import solve_stack

__version__ = "0.1.0"
__all__ = [
    "Colony",
    "InputError",
    "Problem",
    "Result",
    "SolveError",
    "StackResult",
    "Step",
    "plot_history",
    "plot_pheromone",
    "plot_route",
    "plot_schedule",
    "plot_steps",
    "read",
    "solve",
    "solve_many",
    "solve_stack",
]

# Each public name is imported on first use, so that `hassop --help` does not wait for NumPy and Numba.
_MODULES = {
    "InputError": "errors",
    "SolveError": "errors",
    "Problem": "model.problem",
    "Result": "result",
    "StackResult": "result",
    "Colony": "colony",
    "Step": "colony",
    "read": "formats.reader",
    "solve": "solver",
    "solve_many": "many",
    "solve_stack": "stack",
    "plot_history": "plot",
    "plot_pheromone": "plot",
    "plot_route": "plot",
    "plot_schedule": "plot",
    "plot_steps": "plot",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
