"""The promises of a release, as data. Run against a release, this file prints that release's `pins.json`."""

import argparse
import inspect
import json

import numpy as np

import hassop_gpu
from hassop_gpu import Problem, solve, solve_stack
from hassop_gpu.cli.parser import build_parser


def arguments(function):
    return [[p.name, p.kind.name, repr(p.default)] for p in inspect.signature(function).parameters.values()]


def surface():
    """Return the public names, flags and JSON keys, and the arguments of each public function."""
    public = {name: getattr(hassop_gpu, name) for name in hassop_gpu.__all__}
    functions = {name: value for name, value in public.items() if name != "InputError"}
    functions |= {"from_points": Problem.from_points, "check": Problem.check}
    problem = Problem([[0, 1], [2, 0]])
    result = solve(problem, iterations=1, backend="cpu")
    stack = solve_stack([[[0, 1], [2, 0]]], iterations=1, backend="cpu")
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction)).choices
    return {
        "names": {
            "package": sorted(public),
            "Problem": [name for name in dir(problem) if not name.startswith("_")],
            "Result": [name for name in dir(result) if not name.startswith("_")],
            "StackResult": [name for name in dir(stack) if not name.startswith("_")],
            "result JSON": sorted(result.to_dict()),
            **{name: sorted(parser._option_string_actions) for name, parser in commands.items()},
        },
        "arguments": {name: arguments(function) for name, function in functions.items()},
    }


def paper_problems():
    """Return problems on which the paper preset must give the same orders in every release."""
    random = np.random.RandomState(7)  # Its streams are the same in all versions of NumPy.
    n = 40
    rules = [(int(a), int(b)) for a, b in np.argwhere(np.triu(random.rand(n, n) < 0.05, 1)) + 1 if b < n - 1]
    costs = random.randint(0, 500, (n, n))
    points = random.rand(n, 2) * 80
    return {
        "matrix": Problem(costs, rules),
        "ends": Problem(costs - 200, rules, start=0, end=n - 1),
        "round trip": Problem(costs / 7, rules, start=0, round_trip=True),
        "round trip to an end": Problem(costs, rules, end=n - 1, round_trip=True),
        "free round trip": Problem(costs, rules, round_trip=True),
        "forbidden": Problem(np.where(costs > 450, np.inf, costs), rules),
        "exits": Problem.from_points(points, points + random.rand(n, 2), before=rules, start=0),
        "manhattan": Problem.from_points(points.round(), metric="manhattan", round_trip=True),
        "globe": Problem.from_points(points, metric="great-circle", before=rules),
        "many points": Problem.from_points(random.rand(1100, 2), before=[(k, k + 3) for k in range(1000)]),
    }


def paper_order(problem):
    return solve(problem, preset="paper", iterations=3, ants=4, seed=11, backend="cpu").order


if __name__ == "__main__":
    pins = surface() | {"paper": {name: paper_order(problem) for name, problem in paper_problems().items()}}
    print(json.dumps(pins))
