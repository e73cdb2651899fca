"""The matrices in the JSON responses of routing services.

There are two layouts. The first has whole matrices under "durations" and "distances". The second has "rows" of
"elements", each of which has a value for each measure, such as "duration" and "distance".
"""

import re
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.tables.cells import columns_flag
from ..model.tables.column_mapping import ColumnMapping
from ..model.units import Measure

_MATRIX_KEYS = ("durations", "distances")
_OTHER_RESPONSE_KEYS = ("code", "sources", "destinations", "metadata", "data_version", "fallback_speed_cells")
# These keys show that a document is a problem in this package's own format.
_PROBLEM_KEYS = {"costs", "points", "families", "due", "windows", "travel_times", "names", "version"}


def convert_routing_response(document: dict[str, Any], mapping: ColumnMapping) -> dict[str, Any]:
    """Turn a routing response, in place, into a problem's JSON document with "costs". Leave other documents alone.

    Return further fields of `ProblemArguments`, which are the units and travel times, or {} if it is no response.
    """
    if "origin_addresses" in document and "rows" in document:
        return _convert_elements(document, mapping)
    if "durations" in document and not _is_matrix(document["durations"]) and document.keys() & _PROBLEM_KEYS:
        return {}  # These are the durations of the jobs, and not of travel.
    if document.keys().isdisjoint(_MATRIX_KEYS):
        return {}
    return _convert_matrices(document, mapping)


def _is_matrix(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(row, list) for row in value)


def _convert_matrices(document: dict[str, Any], mapping: ColumnMapping) -> dict[str, Any]:
    measures = [key for key in _MATRIX_KEYS if key in document]
    if "costs" in document:
        raise InputError(f"there are both 'costs' and {measures[0]!r}; keep the one to minimise")
    chosen = _choose_measure(measures, mapping, "cost")
    if str(document.get("code", "ok")).lower() != "ok":
        raise InputError(f"the reply's code is {document['code']!r}, not 'Ok'")
    if "sources" in document:
        _check_same_places(document, "sources", "destinations")
    document["costs"] = document[chosen]
    stated_unit = re.search(r"'units': '(km|mi)'", str(document.get("metadata")))
    travel_times = document.get("durations") if chosen != "durations" and mapping.request.windows else None
    for key in (*_OTHER_RESPONSE_KEYS, *_MATRIX_KEYS):
        document.pop(key, None)
    return _argument_fields(chosen, stated_unit[1] if stated_unit else "m", travel_times)


def _convert_elements(document: dict[str, Any], mapping: ColumnMapping) -> dict[str, Any]:
    """Convert rows of elements. An element whose status is not "OK" becomes a forbidden arc."""
    if document.pop("status", "OK") != "OK":
        raise InputError("the reply's status is not 'OK'")
    _check_same_places(document, "origin_addresses", "destination_addresses")
    try:
        rows = [
            [element if element.get("status", "OK") == "OK" else None for element in row["elements"]]
            for row in document.pop("rows")
        ]
        elements = (element for row in rows for element in row if element)
        measures = list(dict.fromkeys(key for each in elements for key in each if isinstance(each[key], dict)))
        if not measures:
            raise InputError("no element of the reply has a duration or a distance")
        chosen = _choose_measure(measures, mapping, "cost")
        document["costs"] = _values_of(rows, chosen)
        durations = [key for key in measures if key.startswith("duration")]
        travel_times = None
        if mapping.request.windows and durations and chosen not in durations:
            travel_times = _values_of(rows, _choose_measure(durations, mapping, "travel_time"))
        addresses = document.pop("origin_addresses")
        if len(set(addresses) - {""}) == len(rows):
            document["names"] = addresses
    except (KeyError, TypeError, AttributeError):
        raise InputError("each of the reply's 'rows' needs 'elements', with a 'value' for each measure") from None
    document.pop("destination_addresses", None)
    return _argument_fields(chosen, "m", travel_times)


def _values_of(rows: list[list[Any]], measure: str) -> list[list[Any]]:
    return [[None if element is None else element[measure]["value"] for element in row] for row in rows]


def _choose_measure(measures: list[str], mapping: ColumnMapping, meaning: str) -> str:
    """Return the measure that the user has mapped to "cost" or "travel_time", or else the only one."""
    named = mapping.take(meaning)
    matching = [key for key in measures if named is None or named.lower().removesuffix("s") == key.removesuffix("s")]
    if len(matching) == 1:
        return matching[0]
    fault = f"there are both {' and '.join(map(repr, measures))}" if named is None else f"the reply has no {named!r}"
    purpose = "to minimise" if meaning == "cost" else "that has the travel times"
    choices = " or ".join(columns_flag(**{meaning: key}) for key in measures)
    raise InputError(f"{fault}; choose the one {purpose}: {choices}")


def _check_same_places(document: dict[str, Any], row_key: str, column_key: str) -> None:
    if document[row_key] != document.get(column_key, document[row_key]):
        raise InputError(
            f"the reply's {row_key!r} and {column_key!r} differ, so its rows and columns are not the same jobs"
        )


def _argument_fields(cost_key: str, distance_unit: str, travel_times: Any) -> dict[str, Any]:
    """Return the description and the units, and the `travel_times` in seconds unless they are None."""
    unit = ""
    if cost_key.startswith("duration"):
        unit = "s"
    elif cost_key.startswith("distance"):
        unit = distance_unit
    fields = {"description": f"a matrix from {cost_key!r}", "cost_measure": Measure(f"the reply's {cost_key!r}", unit)}
    if travel_times is None:
        return fields
    try:
        seconds = np.array(travel_times, float)
    except (TypeError, ValueError):
        raise InputError("the reply's durations must be a square table of numbers") from None
    return fields | {
        "arc_times": np.where(np.isnan(seconds), np.inf, seconds),
        "arc_time_measure": Measure("the reply's durations", "s"),
    }
