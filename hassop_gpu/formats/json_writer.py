"""Writing a problem as JSON, in the current version of the format."""

import json
import math
from dataclasses import replace
from datetime import timezone
from typing import Any

import numpy as np

from ..model.costs import Points, travel_of
from ..model.families import Families
from ..model.modes import Modes
from ..model.problem import Problem, instance_of, labels_of
from ..model.user_times import UserTimes
from .json_problem import VERSION

MAX_LISTED_POINTS = 5000  # Up to this many points with a TSPLIB metric are written as costs, which any program can use.
# The values of these keys are written with one row on each line.
TABLE_KEYS = ("costs", "points", "exits", "before", "directly_before", "windows", "travel_times")
# The keys for times and loads are written in this order.
TIMING_KEYS = (
    "windows",
    "speed",
    "due",
    "durations",
    "travel_times",
    "loads",
    "initial_load",
    "capacity",
    "lateness",
    "working_hours",
    "begin",
    "initial_times",
    "time_zone",
)


def dumps(problem: Problem) -> str:
    """Return a problem as strict JSON, in which a forbidden arc is "inf"."""
    encode = json.JSONEncoder(ensure_ascii=False).encode
    lines = []
    for key, value in _document(problem).items():
        if key in TABLE_KEYS and value:
            rows = ",\n    ".join(map(encode, value))
            lines.append(f'  "{key}": [\n    {rows}\n  ]')
        else:
            lines.append(f'  "{key}": {encode(value)}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _document(problem: Problem) -> dict[str, Any]:
    labels = labels_of(problem)
    families = labels.families
    document = {
        "version": VERSION,
        "name": problem.name,
        "names": labels.row_names.all,
        **_cost_keys(problem),
        "before": _rules(problem),
        "start": problem.start,
        "end": problem.end,
        "round_trip": problem.round_trip,
    }
    if labels.modes:
        document |= _mode_keys(labels.modes)
    if instance_of(problem).links:
        document["directly_before"] = problem.directly_before
    if families:
        document["families"] = families.labels_of(labels.jobs_of_rows())
        document["changeovers"] = _changeovers(families)
        document["together"] = families.together
    if labels.times:
        document |= _timing_keys(labels.times)
    if families and families.initial is not None:
        document["initial_family"] = families.initial
    return document


def _cost_keys(problem: Problem) -> dict[str, Any]:
    """Return the keys for the costs between the user's rows, without changeovers."""
    modes = labels_of(problem).modes
    costs = modes.row_costs if modes else travel_of(instance_of(problem).costs)
    if costs is None:
        return {}
    if isinstance(costs, Points) and (costs.metric.rounding is None or len(costs) > MAX_LISTED_POINTS or modes):
        keys = {"metric": costs.metric.name, "points": costs.entries.tolist()}
        if costs.exits is not costs.entries:
            keys["exits"] = costs.exits.tolist()
        return keys
    return {"costs": [_without_infinities(row.tolist()) for row in costs.matrix]}


def _rules(problem: Problem) -> list[tuple[Any, Any]]:
    """Return the rules as pairs of names. Each rule between large sets stays one pair of lists."""
    rules = instance_of(problem).rules
    labels = labels_of(problem)
    names = labels.names.all
    pairs = [(names[a], names[b]) for a, b in replace(rules, sets=()).pairs()]
    return pairs + [(labels.order_of(earlier), labels.order_of(later)) for earlier, later in rules.sets]


def _mode_keys(modes: Modes) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    if modes.ways is not None:
        # The keys of a JSON object can only be text, so jobs with other names need a list of pairs.
        are_texts = all(isinstance(job, str) for job in modes.ways)
        keys["ways"] = modes.ways if are_texts else list(modes.ways.items())
    if modes.reversible is not None:
        keys["reversible"] = True if modes.reversible.all() else modes.reversible.tolist()
    return keys


def _changeovers(families: Families) -> Any:
    """Return one number, or a table. An initial family that no job has gets a row, and a column that is never read."""
    if not families.changeovers.ndim:
        return _without_infinities([families.changeovers.item()])[0]
    kept = [family for family, label in enumerate(families.labels) if label is not None]
    labels = [families.labels[family] for family in kept]
    costs = families.changeovers[np.ix_(kept, kept)].tolist()
    if families.from_initial is not None and families.initial not in labels:
        labels.append(families.initial)
        costs = [[*row, 0] for row in (*costs, families.from_initial[kept].tolist())]
    return {"families": labels, "costs": list(map(_without_infinities, costs))}


def _timing_keys(times: UserTimes) -> dict[str, Any]:
    """Return the keys for times and loads, with dates as text."""
    times = replace(times, form=times.form._replace(is_text=True))
    keys = {key: times.as_given(key) for key in TIMING_KEYS}
    if times.has_times and not keys["windows"]:
        keys["windows"] = [(None, None)] * times.schedule.n
    if keys["travel_times"] is not None:
        keys["travel_times"] = [_without_infinities(row.tolist()) for row in keys["travel_times"]]
    if keys["lateness"] is not None:
        keys["lateness"] = _without_infinities(keys["lateness"])
    zone = times.form.origin and times.form.origin.tzinfo
    if times.hours and not isinstance(zone, timezone | None) and keys["time_zone"] is None:
        # This zone changes its clocks but has no name to write, so a pattern must become its periods.
        keys["working_hours"] = times.periods()
    return {key: value for key, value in keys.items() if value is not None}


def _without_infinities(costs: list[Any]) -> list[Any]:
    return ["inf" if cost == math.inf else cost for cost in costs]
