"""JSON that is read as a table: a list of objects, or GeoJSON points with their properties."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ..errors import InputError
from ..model.metrics import metric_named
from ..model.tables.cells import Row, Table, trimmed_row
from ..model.tables.column_mapping import overridden_columns
from ..model.tables.headings import MappedCell

# Older GeoJSON files name their coordinate system in "crs". These match the names and EPSG codes of some systems.
_DEGREE_SYSTEMS = re.compile(r"CRS84|\b(4326|4258|4269|4283)\b")
_WEB_MERCATOR = re.compile(r"\b(3857|900913|102100)\b")
WEB_MERCATOR_RADIUS = 6_378_137  # This is the radius of the projection's sphere, in metres.


class _JsonRecord(NamedTuple):
    """What becomes one row of a table.

    Attributes:
        number: The position of its object or feature in the file, from 1.
        coordinates: A GeoJSON point's two coordinates. It is empty for any other object.
        properties: Its other values, by their keys.
    """

    number: int
    coordinates: list[float]
    properties: dict[str, Any]


def table_in(document: Any, origin: str, metric: str | None) -> Table | None:
    """Return the table in a parsed JSON document, or None if it is neither GeoJSON nor a list of objects."""
    if isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature", "MultiPoint"):
        return _geojson_table(document, origin, metric)
    if isinstance(document, list) and document and all(isinstance(item, dict) for item in document):
        records = [_JsonRecord(number, [], _flattened(item)) for number, item in enumerate(document, 1)]
        return _table_of(records, (), origin, "record", _bracketed_list)
    return None


def _table_of(
    records: list[_JsonRecord],
    axes: tuple[str, ...],
    origin: str,
    record_name: str,
    list_text: Callable[[list[Any]], str],
) -> Table:
    """Return a table with a column for each axis and for each key. `list_text` writes a list into one cell."""

    def cell_text(value: Any) -> str:
        if isinstance(value, list):
            return list_text(value)
        return "" if value is None else str(value).strip()

    keys = list(dict.fromkeys(key for record in records for key in record.properties))
    rows = [Row(0, [*(MappedCell.of(axis, axis) for axis in axes), *keys])]
    for number, coordinates, properties in records:
        rows.append(trimmed_row(number, [*map(str, coordinates), *map(cell_text, map(properties.get, keys))]))
    return Table([row for row in rows if row.cells], origin=origin, record_name=record_name)


def _bracketed_list(values: list[Any]) -> str:
    """Return a list in brackets, in which windows, positions and lists of jobs are all understood."""
    return f"[{'; '.join('' if value is None else str(value) for value in values)}]"


def _plain_list(values: list[Any]) -> str:
    return "; ".join(map(str, values))


def _flattened(item: dict[str, Any]) -> dict[str, Any]:
    """Give each key of an inner object a column of its own, such as "location.lat"."""
    flat: dict[str, Any] = {}
    for key, value in item.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner_key}": inner_value for inner_key, inner_value in value.items()}
        else:
            flat[key] = value
    return flat


def _geojson_table(document: dict[str, Any], origin: str, metric: str | None) -> Table:
    features = enumerate(_features(document), 1)
    records = [record for number, feature in features for record in _records_of(feature, number)]
    if not records:
        raise InputError("the GeoJSON has no points")
    system = str(document.get("crs") or "")
    # Web Mercator stretches distances, and more so towards the poles, so its metres cannot serve as costs.
    if _WEB_MERCATOR.search(system) and metric is None:
        records = [record._replace(coordinates=_mercator_to_degrees(record.coordinates)) for record in records]
        system = "CRS84"
    axes = ("lon", "lat") if _are_degrees(records, system, metric) else ("x", "y")
    table = _table_of(records, axes, origin, "feature", _plain_list)
    return table.without(overridden_columns(table.rows[0].cells))  # The geometry overrides a property such as "lat".


def _features(document: dict[str, Any]) -> list[Any]:
    if document["type"] == "Feature":
        return [document]
    if document["type"] == "MultiPoint":
        return [{"geometry": document}]
    features = document.get("features")
    if not isinstance(features, list):
        raise InputError("'features' must be a list")
    return features


def _records_of(feature: Any, number: int) -> list[_JsonRecord]:
    """Return a record for each point of a feature. Altitudes are left out."""
    geometry = feature.get("geometry") if isinstance(feature, dict) else None
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if not isinstance(geometry, dict) or kind not in ("Point", "MultiPoint"):
        found = f"a {kind}" if kind else "no geometry"
        raise InputError(f"feature {number} has {found}; only points can be stops")
    points = [geometry.get("coordinates")] if kind == "Point" else geometry.get("coordinates")
    if not (isinstance(points, list) and points and all(isinstance(each, list) and len(each) > 1 for each in points)):
        raise InputError(f"feature {number} needs coordinates such as [8.6, 50.1]")
    properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    if "id" in feature and "id" not in properties:
        properties = properties | {"id": feature["id"]}
    try:
        return [_JsonRecord(number, [float(point[0]), float(point[1])], properties) for point in points]
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"feature {number} has a coordinate that is not a number") from None


def _mercator_to_degrees(point: list[float]) -> list[float]:
    east, north = (value / WEB_MERCATOR_RADIUS for value in point)
    return [math.degrees(east), math.degrees(2 * math.atan(math.tanh(north / 2)))]


def _are_degrees(records: list[_JsonRecord], system: str, metric: str | None) -> bool:
    """Return whether the coordinates are degrees. If they contradict the named system, the user's metric must say."""
    off_globe = next((number for number, (x, y), _ in records if abs(x) > 360 or abs(y) > 90), None)
    says_degrees = not system or bool(_DEGREE_SYSTEMS.search(system))
    if says_degrees == (off_globe is None):
        return says_degrees
    if metric is not None:
        return metric_named(metric).on_globe
    if says_degrees:
        raise InputError(
            f"feature {off_globe} is not a longitude and a latitude in degrees; if the coordinates are projected, add "
            "--metric euclidean"
        )
    raise InputError(
        "the coordinates could be degrees, but 'crs' names a system that is not known; "
        "add --metric great-circle, or --metric euclidean"
    )
