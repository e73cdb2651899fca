"""Reading a whole problem from one JSON object."""

import json
import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.costs import check_size
from ..model.doubts import refuse_pairs_listed_once, refuse_two_spellings
from ..model.draft import Draft
from ..model.families import Labelled
from ..model.names import Names
from ..model.tables.column_mapping import Meanings
from ..model.timing import Timing
from .routing_responses import take_reply
from .unsupported import refuse_other_json

VERSION = 5
KEYS: tuple[str, ...] = (
    "version",
    "name",
    "names",
    "costs",
    "points",
    "exits",
    "metric",
    "before",
    "start",
    "end",
    "round_trip",
)
KEYS += ("ways", "reversible", "directly_before")
KEYS += ("families", "changeovers", "together", "initial_family")
TIMING = Timing._fields
KEYS += TIMING
ALWAYS_STORED = {"version", "name", "names", "before", "start", "end", "round_trip"}
WITHOUT_COSTS = {"families", "windows", "due", "durations", "travel_times"}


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


def _without_repeats(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    found: dict[Any, Any] = {}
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


def parse(document: Any, meanings: Meanings, symmetric: bool) -> Draft:
    """Read a problem from what `loads` gives."""
    if _is_nested(document) or (isinstance(document, list) and all(isinstance(row, list) for row in document)):
        document = {"costs": document}
    if not isinstance(document, dict):
        raise InputError('a JSON problem is an object, such as {"costs": [[0, 1], [2, 0]], "before": [[0, 1]]}')
    is_stored = document.keys() >= ALWAYS_STORED
    document = _without_repeats([(key.strip().lower(), value) for key, value in document.items() if value is not None])
    check_version(document, VERSION)
    refuse_other_json(document)
    fields = take_reply(document, meanings)
    described = fields.pop("described", "")
    if _is_nested(document.get("costs")):
        described = _unnest(document)
    if unknown := [key for key in document if key not in KEYS]:
        raise InputError(f"unknown key {unknown[0]!r}; a problem has {', '.join(KEYS)}")
    if len(given := document.keys() & {"costs", "points"}) > 1 or not (given or document.keys() & WITHOUT_COSTS):
        raise InputError("a problem needs either 'costs' or 'points'")
    if "costs" in document and (misplaced := document.keys() & {"exits", "metric"}):
        raise InputError(f"{min(misplaced)!r} goes with 'points', not with 'costs'")
    for key in ("names", "costs", "points", "exits", "before", "directly_before", "families"):
        if not isinstance(document.get(key, []), list):
            raise InputError(f"{key!r} must be a list")
    if "costs" in document:
        check_size(len(document["costs"]))
        described = described or "a matrix"
        if any(isinstance(row, list) and None in row[:k] + row[k + 1 :] for k, row in enumerate(document["costs"])):
            described += ", in which null forbids an arc" if "nested" not in described else ", with some arcs forbidden"
            _check_left_out_arcs(document["costs"], document.get("names"), symmetric)
        document["costs"] = [_with_infinities(row, k) for k, row in enumerate(document["costs"])]
    if isinstance(ways := document.get("ways"), list) and all(
        isinstance(pair, list) and len(pair) == 2 for pair in ways
    ):
        document["ways"] = _without_repeats(
            [(job if isinstance(job, str | int | float) else repr(job), rows) for job, rows in ways]
        )
    if "changeovers" in document:
        document["changeovers"] = _parsed_changeovers(document["changeovers"])
    if isinstance(document.get("travel_times"), list):
        document["travel_times"] = [_with_infinities(row, k) for k, row in enumerate(document["travel_times"])]
    document["timing"] = Timing(*(document.pop(key, None) for key in TIMING))
    document.pop("version", None)
    document["name"] = str(document.get("name", ""))
    fields |= {"described": described, "is_stored": is_stored}
    return Draft(document.pop("costs", None), document.pop("names", None), **fields, **document)


def _check_left_out_arcs(rows: list[Any], names: list[Any] | None, symmetric: bool) -> None:
    """Check a matrix that has nulls as a list of arcs is checked. Faults of its shape are named later."""
    if any(not isinstance(row, list) or len(row) != len(rows) for row in rows):
        return
    missing = np.array([[cell is None for cell in row] for row in rows])
    if names is not None and len(names) == len(rows):
        refuse_two_spellings(names, missing)
    if not symmetric:
        refuse_pairs_listed_once(missing)


def _parsed_changeovers(given: Any) -> Any:
    """A number; nested objects; {"families": [...], "costs": [[...]]}; or a bare matrix."""
    if _is_nested(given):
        given = {"costs": given}
        _unnest(given)
        given["families"] = given.pop("names")
    if not (isinstance(given, dict) and given.keys() == {"families", "costs"}):
        return math.inf if given == "inf" else given
    families, rows = given["families"], given["costs"]
    if not isinstance(families, list) or np.shape(np.array(rows, object)) != (len(families),) * 2:
        raise InputError("'changeovers' must have a list of 'families', and a square of 'costs' between them")
    return Labelled(Names(families, len(rows)), [[math.inf if x == "inf" else x for x in row] for row in rows], None)


def _is_nested(costs: Any) -> bool:
    """Whether it is like {"a": {"b": 3}, "b": {"a": 4}}."""
    if not (isinstance(costs, dict) and costs and all(isinstance(row, dict) for row in costs.values())):
        return False
    return not any(isinstance(cell, dict | list) for row in costs.values() for cell in row.values())


def _unnest(document: dict[str, Any]) -> str:
    """An arc that is not listed is forbidden. Returns how it was read."""
    if "names" in document:
        raise InputError("costs that are objects name their own jobs; remove 'names'")
    rows = document["costs"]
    names = list(dict.fromkeys([*rows, *(name for row in rows.values() for name in row)]))
    check_size(len(names))
    document["names"], document["costs"] = names, [[rows.get(a, {}).get(b) for b in names] for a in names]
    return "a matrix of nested objects, from the outer key to the inner"


def _with_infinities(row: Any, own: int) -> Any:
    """null means that there is no way."""
    if not isinstance(row, list) or not {str, bool, type(None)} & set(map(type, row)):
        return row
    spelled = [str(cell) if isinstance(cell, bool) else cell for cell in row]
    costs = [math.inf if cell is None or str(cell).lower() in ("inf", "infinity") else cell for cell in spelled]
    return [0 if column == own and row[own] is None else cost for column, cost in enumerate(costs)]
