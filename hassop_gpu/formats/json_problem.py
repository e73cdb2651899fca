"""Reading a whole problem from one JSON object. Each version of the format only adds keys, so one reader serves all."""

import json
import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.arguments import ProblemArguments
from ..model.costs import check_matrix_size
from ..model.doubts import refuse_pairs_listed_once, refuse_two_spellings
from ..model.families import LabelledChangeovers
from ..model.names import Names
from ..model.tables.column_mapping import ColumnMapping
from ..model.timing import TimeArguments
from .routing_responses import convert_routing_response
from .unsupported import refuse_fleet_json

VERSION = 5
TIMING_KEYS = TimeArguments._fields
KEYS = (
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
    "ways",
    "reversible",
    "directly_before",
    "families",
    "changeovers",
    "together",
    "initial_family",
    *TIMING_KEYS,
)
LIST_KEYS = ("names", "costs", "points", "exits", "before", "directly_before", "families")
# A document with all of these keys is taken to have been written by this program.
ALWAYS_STORED = {"version", "name", "names", "before", "start", "end", "round_trip"}
# Any of these keys lets a problem do without costs and points.
WITHOUT_COSTS = {"families", "windows", "due", "durations", "travel_times"}


def loads(text: str) -> Any:
    """Parse a JSON text. Raise InputError if it is not valid, or repeats a key."""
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
    """Raise InputError if a document states a version that this release cannot read."""
    version = document.get("version", newest)
    if version not in range(1, newest + 1):
        raise InputError(f"format version {version!r} is unknown; this release reads up to version {newest}")


def parse(document: Any, meanings: ColumnMapping, symmetric: bool) -> ProblemArguments:
    """Return the problem's arguments from what `loads` gives. `symmetric` says whether its costs will be mirrored."""
    is_matrix = isinstance(document, list) and all(isinstance(row, list) for row in document)
    if is_matrix or _is_nested(document):
        document = {"costs": document}
    if not isinstance(document, dict):
        raise InputError('a JSON problem is an object, such as {"costs": [[0, 1], [2, 0]], "before": [[0, 1]]}')
    is_stored = document.keys() >= ALWAYS_STORED
    document = _without_repeats([(key.strip().lower(), value) for key, value in document.items() if value is not None])
    check_version(document, VERSION)
    refuse_fleet_json(document)
    fields = convert_routing_response(document, meanings)
    description = fields.pop("description", "")
    is_nested = _is_nested(document.get("costs"))
    if is_nested:
        if "names" in document:
            raise InputError("costs that are objects name their own jobs; remove 'names'")
        document["names"], document["costs"] = _unnest(document["costs"])
        description = "a matrix of nested objects, from the outer key to the inner"
    _check_keys(document)
    if "costs" in document:
        check_matrix_size(len(document["costs"]))
        description = description or "a matrix"
        if _has_null_arcs(document["costs"]):
            description += ", with some arcs forbidden" if is_nested else ", in which null forbids an arc"
            _check_null_arcs(document["costs"], document.get("names"), symmetric)
    _convert_values(document)
    timing = TimeArguments(*(document.pop(key, None) for key in TIMING_KEYS))
    document.pop("version", None)
    keywords: dict[str, Any] = {"costs": None, "names": None, **document}
    return ProblemArguments(**keywords, **fields, timing=timing, description=description, is_stored=is_stored)


def _check_keys(document: dict[str, Any]) -> None:
    """Check that the keys are known and go together, and that those for lists hold lists."""
    for key in document:
        if key not in KEYS:
            raise InputError(f"unknown key {key!r}; a problem has {', '.join(KEYS)}")
    sources = document.keys() & {"costs", "points"}
    if len(sources) > 1 or not (sources or document.keys() & WITHOUT_COSTS):
        raise InputError("a problem needs either 'costs' or 'points'")
    misplaced = document.keys() & {"exits", "metric"}
    if "costs" in document and misplaced:
        raise InputError(f"{min(misplaced)!r} goes with 'points', not with 'costs'")
    for key in LIST_KEYS:
        if not isinstance(document.get(key, []), list):
            raise InputError(f"{key!r} must be a list")


def _convert_values(document: dict[str, Any]) -> None:
    """Replace the forms that only JSON needs by those that `Problem` takes."""
    document["name"] = str(document.get("name", ""))
    for key in ("costs", "travel_times"):
        if isinstance(document.get(key), list):
            document[key] = [_with_infinities(row, number) for number, row in enumerate(document[key])]
    ways = document.get("ways")
    if isinstance(ways, list) and all(isinstance(pair, list) and len(pair) == 2 for pair in ways):
        pairs = [(job if isinstance(job, str | int | float) else repr(job), rows) for job, rows in ways]
        document["ways"] = _without_repeats(pairs)
    if "changeovers" in document:
        document["changeovers"] = _parsed_changeovers(document["changeovers"])


def _has_null_arcs(rows: list[Any]) -> bool:
    """Return whether a matrix has a null off its diagonal."""
    return any(isinstance(row, list) and None in row[:k] + row[k + 1 :] for k, row in enumerate(rows))


def _check_null_arcs(rows: list[Any], names: list[Any] | None, symmetric: bool) -> None:
    """Check a matrix with nulls for the same doubts as a list of arcs. Faults of its shape are reported later."""
    if any(not isinstance(row, list) or len(row) != len(rows) for row in rows):
        return
    missing = np.array([[cell is None for cell in row] for row in rows])
    if names is not None and len(names) == len(rows):
        refuse_two_spellings(names, missing)
    if not symmetric:
        refuse_pairs_listed_once(missing)


def _parsed_changeovers(given: Any) -> Any:
    """Return changeovers that are a number, nested objects, a bare matrix, or an object of families and costs."""
    if _is_nested(given):
        families, rows = _unnest(given)
    elif isinstance(given, dict) and given.keys() == {"families", "costs"}:
        families = given["families"]
        rows = given["costs"]
    else:
        return math.inf if given == "inf" else given
    if not isinstance(families, list) or np.shape(np.array(rows, object)) != (len(families), len(families)):
        raise InputError("'changeovers' must have a list of 'families', and a square of 'costs' between them")
    costs = [[math.inf if cell == "inf" else cell for cell in row] for row in rows]
    return LabelledChangeovers(Names(families, len(rows)), costs, missing=None)


def _is_nested(costs: Any) -> bool:
    """Return whether costs are nested objects, such as {"a": {"b": 3}, "b": {"a": 4}}."""
    if not (isinstance(costs, dict) and costs and all(isinstance(row, dict) for row in costs.values())):
        return False
    return not any(isinstance(cell, dict | list) for row in costs.values() for cell in row.values())


def _unnest(nested: dict[str, dict[str, Any]]) -> tuple[list[str], list[list[Any]]]:
    """Return the names and the matrix of nested objects, with None for each arc that is not listed."""
    names = list(dict.fromkeys([*nested, *(name for row in nested.values() for name in row)]))
    check_matrix_size(len(names))
    return names, [[nested.get(a, {}).get(b) for b in names] for a in names]


def _with_infinities(row: Any, diagonal: int) -> Any:
    """Return a row of a matrix with infinity for null and "inf". A null in the column `diagonal` becomes 0."""
    if not isinstance(row, list) or not {str, bool, type(None)} & set(map(type, row)):
        return row
    # A truth value becomes text, so that it is refused as no number.
    cells = [str(cell) if isinstance(cell, bool) else cell for cell in row]
    cells = [math.inf if cell is None or str(cell).lower() in ("inf", "infinity") else cell for cell in cells]
    if diagonal < len(row) and row[diagonal] is None:
        cells[diagonal] = 0
    return cells
