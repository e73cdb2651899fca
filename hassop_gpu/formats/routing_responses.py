"""The matrices that routing services reply with."""

import re
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.tables.cells import columns_flag
from ..model.tables.column_mapping import Meanings
from ..model.units import Measure

TABLES = ("durations", "distances")
PROBLEMS = {"costs", "points", "families", "due", "windows", "travel_times", "names", "version"}
OTHER_KEYS = ("code", "sources", "destinations", "metadata", "data_version", "fallback_speed_cells")


def take_reply(document: dict[str, Any], meanings: Meanings) -> dict[str, Any]:
    """Make the reply's table the document's costs. Returns more fields of its Draft, or none if this is no reply."""
    if "origin_addresses" in document and "rows" in document:
        return _take_elements(document, meanings)
    if "durations" in document and not _is_table(document["durations"]) and document.keys() & PROBLEMS:
        return {}  # they are the jobs' own
    if not (tables := [key for key in TABLES if key in document]):
        return {}
    if "costs" in document:
        raise InputError(f"there are both 'costs' and {tables[0]!r}; keep the one to minimise")
    chosen = _choose(tables, meanings)
    if str(document.get("code", "ok")).lower() != "ok":
        raise InputError(f"the reply's code is {document['code']!r}, not 'Ok'")
    if "sources" in document:
        _check_square(document, "sources", "destinations")
    document["costs"] = document[chosen]
    stated = re.search(r"'units': '(km|mi)'", str(document.get("metadata")))
    durations = document.get("durations") if chosen != "durations" else None
    for key in (*OTHER_KEYS, *TABLES):
        document.pop(key, None)
    return _fields(chosen, stated[1] if stated else "m", durations if meanings.wanted.windows else None)


def _fields(chosen: str, distance_unit: str, durations: Any) -> dict[str, Any]:
    """Services give seconds and metres, unless they say otherwise. `durations` are the travel times, if wanted."""
    unit = "s" if chosen.startswith("duration") else distance_unit * chosen.startswith("distance")
    fields = {"described": f"a matrix from {chosen!r}", "cost_measure": Measure(f"the reply's {chosen!r}", unit)}
    if durations is None:
        return fields
    try:
        seconds = np.array(durations, float)
    except (TypeError, ValueError):
        raise InputError("the reply's durations must be a square table of numbers") from None
    return fields | {
        "leg_times": np.where(np.isnan(seconds), np.inf, seconds),
        "leg_measure": Measure("the reply's durations", "s"),
    }


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(row, list) for row in value)


def _choose(tables: list[str], meanings: Meanings, meaning: str = "cost") -> str:
    wanted = meanings.take(meaning)
    fitting = [key for key in tables if wanted is None or wanted.lower().removesuffix("s") == key.removesuffix("s")]
    if len(fitting) != 1:
        found = " and ".join(map(repr, tables))
        choices = " or ".join(columns_flag(**{meaning: key}) for key in tables)
        fault = f"there are both {found}" if wanted is None else f"the reply has no {wanted!r}"
        purpose = "to minimise" if meaning == "cost" else "that has the travel times"
        raise InputError(f"{fault}; choose the one {purpose}: {choices}")
    return fitting[0]


def _check_square(document: dict[str, Any], rows: str, columns: str) -> None:
    if document[rows] != document.get(columns, document[rows]):
        raise InputError(f"the reply's {rows!r} and {columns!r} differ, so its rows and columns are not the same jobs")


def _take_elements(document: dict[str, Any], meanings: Meanings) -> dict[str, Any]:
    """Rows of elements, each with a status, and with a value for each measure if that is OK."""
    if document.pop("status", "OK") != "OK":
        raise InputError("the reply's status is not 'OK'")
    _check_square(document, "origin_addresses", "destination_addresses")
    try:
        rows = [
            [each if each.get("status", "OK") == "OK" else None for each in row["elements"]]
            for row in document.pop("rows")
        ]
        measures = dict.fromkeys(
            key for row in rows for each in row if each for key in each if isinstance(each[key], dict)
        )
        if not measures:
            raise InputError("no element of the reply has a duration or a distance")
        chosen = _choose(list(measures), meanings)
        document["costs"] = [[None if each is None else each[chosen]["value"] for each in row] for row in rows]
        times = [key for key in measures if key.startswith("duration")]
        durations = None
        if meanings.wanted.windows and times and chosen not in times:
            timed = _choose(times, meanings, "travel_time")
            durations = [[each and each[timed]["value"] for each in row] for row in rows]
        names = document.pop("origin_addresses")
        document |= {"names": names} if len(set(names) - {""}) == len(rows) else {}
    except (KeyError, TypeError, AttributeError):
        raise InputError("each of the reply's 'rows' needs 'elements', with a 'value' for each measure") from None
    document.pop("destination_addresses", None)
    return _fields(chosen, "m", durations)
