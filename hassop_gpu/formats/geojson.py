"""GeoJSON points, as the table of their coordinates and properties."""

import math
import re
from typing import Any

from ..errors import InputError
from ..model.metrics import metric_named
from ..model.tables.cells import Row, Table, trimmed
from ..model.tables.column_mapping import rivals_in
from ..model.tables.headings import Told

_DEGREES = re.compile(r"CRS84|\b(4326|4258|4269|4283)\b")  # older files may name a flat system instead
_WEB_MERCATOR = re.compile(r"\b(3857|900913|102100)\b")
EQUATOR_RADIUS = 6_378_137  # metres: that of Web Mercator's sphere


def is_geojson(document: Any) -> bool:
    return isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature", "MultiPoint")


def table_of(document: dict[str, Any], origin: str, metric: str | None) -> Table:
    records = [
        (number, *stop) for number, feature in enumerate(_features(document), 1) for stop in _stops(feature, number)
    ]
    if not records:
        raise InputError("the GeoJSON has no points")
    system = str(document.get("crs") or "")
    if _WEB_MERCATOR.search(system) and metric is None:  # its metres are stretched, the more the nearer to a pole
        records = [(number, _in_degrees(point), properties) for number, point, properties in records]
        system = "CRS84"
    axes = ("lon", "lat") if _are_degrees(records, system, metric) else ("x", "y")
    keys = list(dict.fromkeys(key for _, _, properties in records for key in properties))
    header = [*(Told.of(axis, axis) for axis in axes), *keys]
    rows = [
        trimmed(number, [_text(value) for value in (*point[:2], *map(properties.get, keys))])
        for number, point, properties in records
    ]
    return Table([Row(0, header), *rows], origin=origin, record="feature").without(rivals_in(header))


def _in_degrees(point: list[Any]) -> list[float]:
    east, north = (value / EQUATOR_RADIUS for value in point[:2])
    return [math.degrees(east), math.degrees(2 * math.atan(math.tanh(north / 2)))]


def _are_degrees(records: list[tuple[int, list[Any], Any]], system: str, metric: str | None) -> bool:
    """Return whether the coordinates are degrees. If they contradict the named system, the user's metric must say."""
    beyond = next((number for number, point, _ in records if abs(point[0]) > 360 or abs(point[1]) > 90), None)
    says_degrees = not system or bool(_DEGREES.search(system))
    if says_degrees == (beyond is None):
        return says_degrees
    if metric is not None:
        return metric_named(metric).on_globe
    if says_degrees:
        raise InputError(
            f"feature {beyond} is not a longitude and a latitude in degrees; if the coordinates are projected, add "
            "--metric euclidean"
        )
    raise InputError(
        "the coordinates could be degrees, but 'crs' names a system that is not known; "
        "add --metric great-circle, or --metric euclidean"
    )


def _features(document: dict[str, Any]) -> list[Any]:
    if document["type"] != "FeatureCollection":
        return [document if document["type"] == "Feature" else {"geometry": document}]
    if not isinstance(features := document.get("features"), list):
        raise InputError("'features' must be a list")
    return features


def _stops(feature: Any, number: int) -> list[tuple[list[Any], dict[str, Any]]]:
    """Each with its coordinates and properties."""
    geometry = feature.get("geometry") if isinstance(feature, dict) else None
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if not isinstance(geometry, dict) or kind not in ("Point", "MultiPoint"):
        raise InputError(f"feature {number} has {f'a {kind}' if kind else 'no geometry'}; only points can be stops")
    points = [geometry.get("coordinates")] if kind == "Point" else geometry.get("coordinates")
    if not (isinstance(points, list) and points and all(isinstance(each, list) and len(each) > 1 for each in points)):
        raise InputError(f"feature {number} needs coordinates such as [8.6, 50.1]")
    try:
        positions = [[float(value) for value in point[:2]] for point in points]
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"feature {number} has a coordinate that is not a number") from None
    properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    return [
        (point, properties | ({"id": feature["id"]} if "id" in feature else {}) | properties) for point in positions
    ]


def _text(value: Any) -> str:
    return "; ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value).strip()
