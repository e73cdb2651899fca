"""Writing a problem as JSON."""

import json
import math
from dataclasses import replace
from datetime import timezone
from typing import Any

import numpy as np

from ..model.costs import Points, travel_of
from ..model.families import Families
from ..model.problem import Problem, instance_of, labels_of
from ..model.user_times import Timed
from .json_problem import VERSION

LISTED_UP_TO = 5000  # jobs: so many TSPLIB points are written as costs, which any program can use


def _rules_of(problem: Problem) -> list[tuple[Any, Any]]:
    """Large sets stay sets."""
    known = labels_of(problem)
    rules, names = instance_of(problem).rules, known.names.all
    pairs = [(names[a], names[b]) for a, b in replace(rules, sets=()).pairs()]
    return pairs + [([names[job] for job in a], [names[job] for job in b]) for a, b in rules.sets]


def _without_infinities(costs: list[Any]) -> list[Any]:
    return ["inf" if cost == math.inf else cost for cost in costs]


def _changeovers_of(families: Families) -> Any:
    """An initial family that no job has gets a row, and a column that is never read."""
    if not families.changeovers.ndim:
        return _without_infinities([families.changeovers.item()])[0]
    kept = [family for family, label in enumerate(families.labels) if label is not None]
    labels = [families.labels[family] for family in kept]
    costs = families.changeovers[np.ix_(kept, kept)].tolist()
    if families.from_initial is not None and families.initial not in labels:
        labels.append(families.initial)
        costs = [[*row, 0] for row in (*costs, families.from_initial[kept].tolist())]
    return {"families": labels, "costs": list(map(_without_infinities, costs))}


def _timing_of(timed: Timed) -> dict[str, Any]:
    """A pattern of hours in a zone that has no name to write becomes its periods."""
    timed = replace(timed, form=timed.form._replace(is_text=True))
    keys = "windows speed due durations travel_times loads initial_load capacity lateness working_hours begin"
    keys += " initial_times time_zone"
    found = {key: timed.as_given(key) for key in keys.split()}
    if timed.has_times:
        found["windows"] = found["windows"] or [(None, None)] * timed.schedule.n
    if found["travel_times"] is not None:
        found["travel_times"] = [_without_infinities(row.tolist()) for row in found["travel_times"]]
    if found["lateness"] is not None:
        found["lateness"] = _without_infinities(found["lateness"])
    zone = timed.form.origin and timed.form.origin.tzinfo
    if timed.hours and not isinstance(zone, timezone | None) and found["time_zone"] is None:
        found["working_hours"] = timed.periods()
    return {key: value for key, value in found.items() if value is not None}


def dumps(problem: Problem) -> str:
    """Strict JSON, with a row to a line; a forbidden arc is "inf"."""
    known = labels_of(problem)
    ways, families = known.modes, known.families
    costs: Any = ways.row_costs if ways else travel_of(instance_of(problem).costs)
    document: dict[str, Any] = {
        "version": VERSION,
        "name": problem.name,
        "names": (ways.row_names if ways else known.names).all,
    }
    if isinstance(costs, Points) and (costs.metric.rounding is None or len(costs) > LISTED_UP_TO or ways):
        document |= {"metric": costs.metric.name, "points": costs.entries.tolist()}
        document |= {} if costs.exits is costs.entries else {"exits": costs.exits.tolist()}
    elif costs is not None:
        document["costs"] = [_without_infinities(row.tolist()) for row in costs.matrix]
    document |= {
        "before": _rules_of(problem),
        "start": problem.start,
        "end": problem.end,
        "round_trip": problem.round_trip,
    }
    if ways and ways.groups is not None:  # an object's keys can only be text
        document["ways"] = (
            ways.groups if all(isinstance(job, str) for job in ways.groups) else list(ways.groups.items())
        )
    if ways and ways.reversible is not None:
        document["reversible"] = bool(ways.reversible.all()) or ways.reversible.tolist()
    if instance_of(problem).links:
        document["directly_before"] = problem.directly_before
    if families:
        document |= {
            "families": [families.label_of(job) for job in known.jobs_of_rows()],
            "changeovers": _changeovers_of(families),
        }
        document["together"] = families.together
    if known.times:
        document |= _timing_of(known.times)
    if families and families.initial is not None:
        document["initial_family"] = families.initial
    encode = json.JSONEncoder(ensure_ascii=False).encode

    def spelled(key: str, value: Any) -> str:
        if key in ("costs", "points", "exits", "before", "directly_before", "windows", "travel_times") and value:
            return "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
        return encode(value)

    return "{\n" + ",\n".join(f'  "{key}": {spelled(key, value)}' for key, value in document.items()) + "\n}\n"
