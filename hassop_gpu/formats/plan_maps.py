"""Writing a result for maps and navigators: GeoJSON with the stops and the line between them, or a GPX route."""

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
from ..model.inputs import LARGEST_DEGREES
from ..model.problem import Problem, instance_of, labels_of, route_of
from ..model.records import as_values
from ..model.tables.headings import parse_heading
from ..result import Result, table_of
from .output import atomic, escape_for_xml

GPX_NAMESPACE = "http://www.topografix.com/GPX/1/1"

Position = tuple[float, float]


def degrees_of(problem: Problem) -> tuple[Array, Array]:
    """Return each mode's entry and exit as rows of (latitude, longitude). Raise InputError if the problem has none.

    Beside a matrix of costs, they may be columns of the list of jobs.
    """
    labels = labels_of(problem)
    travel = travel_of(instance_of(problem).costs)
    if isinstance(travel, Points) and travel.metric.on_globe:
        return travel.entries, travel.exits
    if labels.modes is None:
        for records in labels.records:
            points = _degrees_in(records.columns_for(problem.names, problem.names))
            if points is not None:
                return points, points
    raise InputError("a map needs each stop's latitude and longitude, and this problem has none; use .csv or .xlsx")


def _degrees_in(columns: list[tuple[str, list[Any]]]) -> Array | None:
    """Return the latitudes and longitudes among the user's columns, or None unless every job has valid ones."""
    by_axis = {
        parse_heading(title).axis: as_values(cells, True) for title, cells in columns if parse_heading(title).axis
    }
    pairs = list(zip(by_axis.get("lat", ()), by_axis.get("lon", ()), strict=False))
    if not pairs or not all(isinstance(value, int | float) for pair in pairs for value in pair):
        return None
    points = np.array(pairs, float)
    return points if (abs(points) <= LARGEST_DEGREES).all() else None


def _stops(problem: Problem, result: Result) -> list[list[Position]]:
    """Return the positions for each row of the result's table: the job's entry, and its exit if that is elsewhere."""
    route = route_of(problem, result.order, result.ways)
    entries, exits = degrees_of(problem)
    stops = [list(dict.fromkeys(map(_normalised, ends))) for ends in zip(entries[route], exits[route], strict=True)]
    if problem.round_trip and len(stops) > 1:
        stops.append(stops[0][:1])
    return stops


def _normalised(point: Array) -> Position:
    """Return a latitude and a longitude, with the longitude from -180 up to 180."""
    latitude, longitude = point.tolist()
    if not -180 <= longitude < 180:
        longitude = round((longitude + 180) % 360 - 180, 10)
    return latitude, longitude


def write_geojson(path: Path, problem: Problem, result: Result) -> None:
    """Write a point for each job, and the line through all of them. A round trip's return is only in the line."""
    # GeoJSON has the longitude first.
    stops = [[(longitude, latitude) for latitude, longitude in stop] for stop in _stops(problem, result)]
    table = table_of(result, as_typed=True)
    features = []
    for place in range(len(result.order)):
        row = {title: cells[place] for title, cells in table.items()}
        features.append(_feature("Point", stops[place][0], row))
    line = [position for stop in stops for position in stop]
    if len(line) > 1:
        parts = _cut_at_antimeridian(line)
        properties = {"name": result.name, "cost": result.cost}
        if len(parts) == 1:
            features.append(_feature("LineString", parts[0], properties))
        else:
            features.append(_feature("MultiLineString", parts, properties))
    text = json.dumps({"type": "FeatureCollection", "features": features}, default=str)
    with atomic(path) as file:
        # Without "<", the text cannot end a script that it is pasted into.
        print(text.replace("<", "\\u003c"), file=file)


def _cut_at_antimeridian(line: list[Position]) -> list[list[Position]]:
    """Cut a line of (longitude, latitude) at 180°, as RFC 7946 asks. Otherwise a map would draw it round the world."""
    parts = [line[:1]]
    for (from_lon, from_lat), (to_lon, to_lat) in pairwise(line):
        if abs(to_lon - from_lon) > 180:
            meridian = math.copysign(180, from_lon)
            share = (meridian - from_lon) / (to_lon + 2 * meridian - from_lon)
            latitude = from_lat + share * (to_lat - from_lat)
            parts[-1].append((meridian, latitude))
            parts.append([(-meridian, latitude)])
        parts[-1].append((to_lon, to_lat))
    return parts


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    """Return a GeoJSON feature. An infinite property becomes text, since strict JSON has no such number."""
    strict = {key: str(value) if value == math.inf else value for key, value in properties.items()}
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": strict}


def write_gpx(path: Path, problem: Problem, result: Result) -> None:
    """Write the order as one GPX route, with each job's name and start."""
    table = table_of(result, as_typed=True)
    root = ElementTree.Element("gpx", xmlns=GPX_NAMESPACE, version="1.1", creator="hassop")
    route = ElementTree.SubElement(root, "rte")
    ElementTree.SubElement(route, "name").text = escape_for_xml(result.name)
    for place, stop in enumerate(_stops(problem, result)):
        for latitude, longitude in stop:
            point = ElementTree.SubElement(route, "rtept", lat=f"{latitude:.8f}", lon=f"{longitude:.8f}")
            ElementTree.SubElement(point, "name").text = escape_for_xml(str(table["name"][place]))
            start = f", at {table['start'][place]}" if "start" in table else ""
            ElementTree.SubElement(point, "desc").text = f"stop {place + 1}{start}"
    ElementTree.indent(root)
    with atomic(path, None) as file:
        ElementTree.ElementTree(root).write(file, "utf-8", xml_declaration=True)
