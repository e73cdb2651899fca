"""Files that hold no problem which can be read, so that a refusal can say what they are."""

import re
from typing import Any

from ..errors import InputError

_AS_POINTS = "export the points at which each cut begins and ends as a table with x, y, exit_x and exit_y"
_CODE_LINE = re.compile(r"^[^\S\n]*(?:N\d+[^\S\n]*)?[GM]\d{1,3}(?:[^\S\n]*[A-Z][-+.\d]+)*[^\S\n]*(?:[;(].*)?$", re.M)
HEAD = 1 << 14  # letters


def refuse_numpy(data: bytes, suffix: str) -> None:
    if data.startswith(b"\x93NUMPY") or suffix == ".npz":
        raise InputError(
            "this is a NumPy file; pass its array to Problem or Problem.from_points in Python, or save it as CSV with "
            "numpy.savetxt; `hassop batch` reads a stack of problems from an .npz file"
        )


def refuse_other_text(text: str) -> None:
    head = text[:HEAD]
    if re.match(r"\s*<(\?xml|!doctype|!--|svg|gpx|kml|html)", head, re.IGNORECASE):
        if re.search(r"<svg\b", head, re.IGNORECASE) and not re.search(r"<html\b", head, re.IGNORECASE):
            raise InputError(f"this is an SVG drawing; {_AS_POINTS}")
        raise InputError("this is XML, such as GPX or KML, or a web page; export it as CSV, .xlsx or GeoJSON")
    if re.match(r"\s*(999\s*\n.*\n\s*)*0\s*\n\s*SECTION\s*\n", head):
        raise InputError(f"this is a DXF drawing; {_AS_POINTS}")
    if sum(bool(re.search(r"[XYZ][-+.\d]", line)) for line in _CODE_LINE.findall(head)) > 1 or _is_mostly_code(head):
        raise InputError(f"this is G-code, a machine's program; {_AS_POINTS}")


def _is_mostly_code(head: str) -> bool:
    """Moves need not repeat their G."""
    return bool(_CODE_LINE.search(head)) and len(re.findall(r"^(?:N\d+\s*)?X[-+.\d]+\s*Y[-+.\d]+", head, re.M)) > 1


def refuse_other_json(document: Any) -> None:
    if isinstance(document, dict) and "vehicles" in document and document.keys() & {"jobs", "shipments"}:
        raise InputError(
            "this is a problem for a fleet, in the JSON of VROOM or a routing service like it; for one vehicle, give "
            "its stops as a table, or its matrix as 'durations' with the stops in --jobs"
        )
