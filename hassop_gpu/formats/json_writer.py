"""Writing a problem as JSON, in the oldest version that holds it."""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..model.costs import MAX_MATRIX, Points, travel_of
from ..model.families import Families
from ..model.named import Named
from ..model.problem import Problem, named_of
from ..model.timing import Timed, tidy

LISTED_UP_TO = 5000  # jobs: so many TSPLIB points are written as costs, which any program can use


def _rules_of(named: Named) -> list[tuple[Any, Any]]:
    """Large sets stay sets."""
    rules, names = named.instance.rules, named.names.all
    pairs = [(names[a], names[b]) for a, b in replace(rules, sets=()).pairs()]
    return pairs + [([names[job] for job in a], [names[job] for job in b]) for a, b in rules.sets]


def _without_infinities(costs: list[Any]) -> list[Any]:
    return ["inf" if cost == math.inf else cost for cost in costs]


def _changeovers_of(families: Families) -> Any:
    if not families.changeovers.ndim:
        return _without_infinities([families.changeovers.item()])[0]
    kept = [family for family, label in enumerate(families.labels) if label is not None]
    costs = [_without_infinities(row) for row in families.changeovers[np.ix_(kept, kept)].tolist()]
    return {"families": [families.labels[family] for family in kept], "costs": costs}


def _timing_of(timed: Timed) -> dict[str, Any]:
    schedule = timed.schedule
    form = timed.form._replace(is_text=True)
    found = dict[str, Any]()

    def shown(times: Array) -> list[Any]:
        finite = iter(tidy(times[np.isfinite(times)]))
        return [form.show(next(finite), 6) if math.isfinite(time) else None for time in times]

    if timed.has_times:
        found |= {
            "windows": list(zip(shown(schedule.earliest), shown(timed.latest), strict=True)),
            "speed": timed.speed,
        }
        found |= {
            "due": shown(timed.due) if np.isfinite(timed.due).any() else None,
            "durations": tidy(schedule.durations),
        }
    if timed.travel_times is not None:
        found["travel_times"] = [_without_infinities(row.tolist()) for row in timed.travel_times.matrix]
    if timed.has_loads:
        found |= {"loads": tidy(schedule.loads), "initial_load": schedule.initial_load}
        found["capacity"] = timed.capacity if timed.capacity < math.inf else None
    return {key: value for key, value in found.items() if value is not None}


def dumps(problem: Problem) -> str:
    """Strict JSON, with a row to a line; a forbidden arc is "inf"."""
    named = named_of(problem)
    ways, families = named.ways, named.families
    costs: Any = ways.row_costs if ways else travel_of(named.instance.costs)
    if families and families.is_implied and not families.together and len(problem) <= MAX_MATRIX:
        costs, families = named.instance.costs, None
    document: dict[str, Any] = {
        "version": 1,
        "name": problem.name,
        "names": (ways.row_names if ways else named.names).all,
    }
    if isinstance(costs, Points) and (costs.metric.rounding is None or len(costs) > LISTED_UP_TO or ways):
        document |= {"metric": costs.metric.name, "points": costs.entries.tolist()}
        document |= {} if costs.exits is costs.entries else {"exits": costs.exits.tolist()}
    elif costs is not None:
        document["costs"] = [_without_infinities(row.tolist()) for row in costs.matrix]
    document |= {
        "before": _rules_of(named),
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
    if named.chains:
        document["directly_before"] = problem.directly_before
    if ways or named.chains or document.get("metric", "euclidean") not in ("euclidean", "manhattan", "great-circle"):
        document["version"] = 2
    if families:
        document |= {
            "version": 3,
            "families": [families.label_of(job) for job in named.jobs_of_rows()],
            "changeovers": _changeovers_of(families),
        }
        document["together"] = families.together
    if named.timed:
        document |= {"version": 3, **_timing_of(named.timed)}
    encode = json.JSONEncoder(ensure_ascii=False).encode

    def spelled(key: str, value: Any) -> str:
        if key in ("costs", "points", "exits", "before", "directly_before", "windows", "travel_times") and value:
            return "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
        return encode(value)

    return "{\n" + ",\n".join(f'  "{key}": {spelled(key, value)}' for key, value in document.items()) + "\n}\n"
