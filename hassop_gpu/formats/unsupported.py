"""Recognising formats that cannot be read, so that the error says what the file is and what to do instead."""

import re
from typing import Any

from ..errors import InputError

_SAMPLED_CHARACTERS = 1 << 14
_EXPORT_AS_POINTS = "export the points at which each cut begins and ends as a table with x, y, exit_x and exit_y"
_XML_START = re.compile(r"\s*<(\?xml|!doctype|!--|svg|gpx|kml|html)", re.IGNORECASE)
_DXF_START = re.compile(r"\s*(999\s*\n.*\n\s*)*0\s*\n\s*SECTION\s*\n")
# A command of G-code is a line such as "N10 G01 X1. Y2. (remark)". Further moves need not repeat their G.
_GCODE_COMMAND = re.compile(
    r"^[^\S\n]*(?:N\d+[^\S\n]*)?[GM]\d{1,3}(?:[^\S\n]*[A-Z][-+.\d]+)*[^\S\n]*(?:[;(].*)?$", re.MULTILINE
)
_GCODE_BARE_MOVE = re.compile(r"^(?:N\d+\s*)?X[-+.\d]+\s*Y[-+.\d]+", re.MULTILINE)


def refuse_numpy(data: bytes, suffix: str) -> None:
    if data.startswith(b"\x93NUMPY") or suffix == ".npz":
        raise InputError(
            "this is a NumPy file; pass its array to Problem or Problem.from_points in Python, or save it as CSV with "
            "numpy.savetxt; `hassop batch` reads a stack of problems from an .npz file"
        )


def refuse_unsupported_text(text: str) -> None:
    """Refuse SVG, other XML, DXF and G-code."""
    head = text[:_SAMPLED_CHARACTERS]
    if _XML_START.match(head):
        if re.search(r"<svg\b", head, re.IGNORECASE) and not re.search(r"<html\b", head, re.IGNORECASE):
            raise InputError(f"this is an SVG drawing; {_EXPORT_AS_POINTS}")
        raise InputError("this is XML, such as GPX or KML, or a web page; export it as CSV, .xlsx or GeoJSON")
    if _DXF_START.match(head):
        raise InputError(f"this is a DXF drawing; {_EXPORT_AS_POINTS}")
    if _is_gcode(head):
        raise InputError(f"this is G-code, a machine's program; {_EXPORT_AS_POINTS}")


def _is_gcode(text: str) -> bool:
    """Return whether some text has a command of G-code and several moves. A job may well be called "G1" or "M2"."""
    commands = _GCODE_COMMAND.findall(text)
    moves = [command for command in commands if re.search(r"[XYZ][-+.\d]", command)]
    return len(moves) > 1 or (bool(commands) and len(_GCODE_BARE_MOVE.findall(text)) > 1)


def refuse_fleet_json(document: Any) -> None:
    """Refuse the JSON of a problem with several vehicles."""
    if isinstance(document, dict) and "vehicles" in document and document.keys() & {"jobs", "shipments"}:
        raise InputError(
            "this is a problem for a fleet, in the JSON of VROOM or a routing service like it; for one vehicle, give "
            "its stops as a table, or its matrix as 'durations' with the stops in --jobs"
        )
