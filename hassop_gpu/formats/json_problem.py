"""A whole problem in one JSON object."""

import json
import math
from typing import Any

from ..errors import InputError
from ..model.costs import Points
from ..model.problem import Problem, named_of
from .draft import Draft

VERSION = 2  # a problem that needs nothing newer is written as version 1
LISTED_UP_TO = 5000  # jobs: so many TSPLIB points are written as costs, which any program can use
KEYS = ("version", "name", "names", "costs", "points", "exits", "metric", "before", "start", "end", "round_trip")


def loads(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON holds a number with thousands of digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {key!r} appears twice")
        found[key] = value
    return found


def check_version(document: dict[str, Any], newest: int) -> None:
    if document.get("version", newest) not in range(1, newest + 1):
        raise InputError(
            f"format version {document['version']!r} is unknown; this release reads up to version {newest}"
        )


def parse(text: str) -> Draft:
    document = loads(text)
    if not isinstance(document, dict):
        raise InputError('a JSON problem is an object, such as {"costs": [[0, 1], [2, 0]], "before": [[0, 1]]}')
    document = _without_repeats([(key.strip().lower(), value) for key, value in document.items() if value is not None])
    check_version(document, VERSION)
    if unknown := [key for key in document if key not in KEYS]:
        raise InputError(f"unknown key {unknown[0]!r}; a problem has {', '.join(KEYS)}")
    if ("costs" in document) == ("points" in document):
        raise InputError("a problem needs either 'costs' or 'points'")
    if "costs" in document and (misplaced := document.keys() & {"exits", "metric"}):
        raise InputError(f"{min(misplaced)!r} goes with 'points', not with 'costs'")
    for key in ("names", "costs", "points", "exits", "before"):
        if not isinstance(document.get(key, []), list):
            raise InputError(f"{key!r} must be a list")
    if "costs" in document:
        document["costs"] = [_with_infinities(row) for row in document["costs"]]
    document.pop("version", None)
    document["name"] = str(document.get("name", ""))
    return Draft(document.pop("costs", None), document.pop("names", None), **document)


def _with_infinities(row: Any) -> Any:
    if not isinstance(row, list) or not {str, bool} & set(map(type, row)):
        return row
    spelled = [str(cell) if isinstance(cell, bool) else cell for cell in row]
    return [math.inf if isinstance(cell, str) and cell.lower() in ("inf", "infinity") else cell for cell in spelled]


def dumps(problem: Problem) -> str:
    """Strict JSON, with a row to a line; a forbidden arc is "inf"."""
    document: dict[str, Any] = {"version": 1, "name": problem.name, "names": problem.names}
    costs = named_of(problem).instance.costs
    if isinstance(costs, Points) and (costs.metric.rounding is None or len(costs) > LISTED_UP_TO):
        document |= {"metric": costs.metric.name, "points": costs.entries.tolist()}
        document |= {} if costs.exits is costs.entries else {"exits": costs.exits.tolist()}
        document["version"] = 1 if costs.metric.name in ("euclidean", "manhattan", "great-circle") else 2
    else:
        document["costs"] = [["inf" if cost == math.inf else cost for cost in row.tolist()] for row in problem.costs]
    document |= {"before": problem.before, "start": problem.start, "end": problem.end, "round_trip": problem.round_trip}

    def spelled(key: str, value: Any) -> str:
        if key in ("costs", "points", "exits", "before") and value:
            return "[\n    " + ",\n    ".join(json.dumps(row, ensure_ascii=False) for row in value) + "\n  ]"
        return json.dumps(value, ensure_ascii=False)

    return "{\n" + ",\n".join(f'  "{key}": {spelled(key, value)}' for key, value in document.items()) + "\n}\n"
