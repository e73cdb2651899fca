"""A result for maps and navigators: GeoJSON with the stops and the line, and a GPX route."""

import json
import math
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.costs import Points, travel_of
from ..model.problem import Problem, instance_of, labels_of, route_of
from ..model.records import as_values
from ..model.tables.headings import heading
from ..result import Result, table_of
from .output import atomic, in_xml

GPX = "http://www.topografix.com/GPX/1/1"


def degrees_of(problem: Problem) -> tuple[Array, Array]:
    """Each way's entry and exit, as latitude and longitude. Beside a matrix, they may be in the list of jobs."""
    travel = travel_of(instance_of(problem).costs)
    if isinstance(travel, Points) and travel.metric.on_globe:
        return travel.entries, travel.exits
    for records in labels_of(problem).records if labels_of(problem).modes is None else ():
        columns = records.columns_for(labels_of(problem).names.all, labels_of(problem).names.all)
        axes = {heading(title).axis: as_values(cells, True) for title, cells in columns if heading(title).axis}
        pairs = list(zip(axes.get("lat", ()), axes.get("lon", ()), strict=False))
        if pairs and all(isinstance(each, int | float) for pair in pairs for each in pair):
            if (abs(points := np.array(pairs, float)) <= (90, 360)).all():
                return points, points
    raise InputError("a map needs each stop's latitude and longitude, and this problem has none; use .csv or .xlsx")


def _legs(problem: Problem, result: Result) -> list[list[tuple[float, float]]]:
    """For each row of the result's table: its entry, and its exit if that is elsewhere."""
    route, (entries, exits) = route_of(problem, result.order, result.ways), degrees_of(problem)
    legs = [list(dict.fromkeys(map(_usual, ends))) for ends in zip(entries[route], exits[route], strict=True)]
    return legs + [legs[0][:1]] * (instance_of(problem).round_trip and len(legs) > 1)


def _usual(point: Array) -> tuple[float, float]:
    latitude, longitude = point.tolist()
    return latitude, longitude if -180 <= longitude < 180 else round((longitude + 180) % 360 - 180, 10)


def write_geojson(path: Path, problem: Problem, result: Result) -> None:
    """The return of a round trip is in the line, and is no stop."""
    legs, table = _legs(problem, result), table_of(result, as_typed=True)
    features = [
        _feature("Point", leg[0][::-1], dict(zip(table, row, strict=True)))
        for _, leg, row in zip(result.order, legs, zip(*table.values(), strict=True), strict=False)
    ]
    if len(line := [point[::-1] for leg in legs for point in leg]) > 1:
        parts, properties = _cut_at_antimeridian(line), {"name": result.name, "cost": result.cost}
        if len(parts) == 1:
            features.append(_feature("LineString", parts[0], properties))
        else:
            features.append(_feature("MultiLineString", parts, properties))
    with atomic(path) as file:
        text = json.dumps({"type": "FeatureCollection", "features": features}, default=str)
        print(text.replace("<", "\\u003c"), file=file)  # so that it cannot end a script that it is pasted into


def _cut_at_antimeridian(line: list[tuple[float, float]]) -> list[list[tuple[float, float]]]:
    """Cut a line of (longitude, latitude) at 180°, as RFC 7946 asks. A map would draw it round the world."""
    parts = [line[:1]]
    for (from_lon, from_lat), (to_lon, to_lat) in pairwise(line):
        if abs(to_lon - from_lon) > 180:
            edge = math.copysign(180, from_lon)
            share = (edge - from_lon) / (to_lon + 2 * edge - from_lon)
            latitude = from_lat + share * (to_lat - from_lat)
            parts[-1].append((edge, latitude))
            parts.append([(-edge, latitude)])
        parts[-1].append((to_lon, to_lat))
    return parts


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    strict = {key: str(value) if value == math.inf else value for key, value in properties.items()}
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": strict}


def write_gpx(path: Path, problem: Problem, result: Result) -> None:
    table = table_of(result, as_typed=True)
    root = ElementTree.Element("gpx", xmlns=GPX, version="1.1", creator="hassop")
    route = ElementTree.SubElement(root, "rte")
    ElementTree.SubElement(route, "name").text = in_xml(result.name)
    for place, leg in enumerate(_legs(problem, result)):
        for latitude, longitude in leg:
            point = ElementTree.SubElement(route, "rtept", lat=f"{latitude:.8f}", lon=f"{longitude:.8f}")
            ElementTree.SubElement(point, "name").text = in_xml(str(table["name"][place]))
            start = f", at {table['start'][place]}" if "start" in table else ""
            ElementTree.SubElement(point, "desc").text = f"stop {place + 1}{start}"
    ElementTree.indent(root)
    with atomic(path, None) as file:
        ElementTree.ElementTree(root).write(file, "utf-8", xml_declaration=True)
