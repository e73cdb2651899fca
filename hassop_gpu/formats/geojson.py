"""GeoJSON points, as the table of their coordinates and properties."""

import re
from typing import Any

from ..errors import InputError
from ..model.tables.cells import Row, Table, trimmed
from ..model.tables.headings import Told
from ..model.tables.meanings import rivals_in

_DEGREES = re.compile(r"CRS84|\b(4326|4258|4269|4283)\b")  # older files may name a flat system instead


def is_geojson(document: Any) -> bool:
    return isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature", "MultiPoint")


def table_of(document: dict[str, Any], origin: str) -> Table:
    records = [
        (number, *stop) for number, feature in enumerate(_features(document), 1) for stop in _stops(feature, number)
    ]
    if not records:
        raise InputError("the GeoJSON has no points")
    axes = ("lon", "lat") if _DEGREES.search(str(document.get("crs") or "CRS84")) else ("x", "y")
    keys = list(dict.fromkeys(key for _, _, properties in records for key in properties))
    header = [*(Told.of(axis, axis) for axis in axes), *keys]
    rows = [
        trimmed(number, [_text(value) for value in (*point[:2], *map(properties.get, keys))])
        for number, point, properties in records
    ]
    return Table([Row(0, header), *rows], origin=origin, record="feature").without(rivals_in(header))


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
    properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    return [(point, properties | ({"id": feature["id"]} if "id" in feature else {}) | properties) for point in points]


def _text(value: Any) -> str:
    return "; ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value).strip()
