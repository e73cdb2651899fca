"""The reader of TSPLIB files, and of SOP matrices without a header.

A TSPLIB file is a header of `KEY: value` lines, followed by sections of numbers. Costs are either an explicit matrix or
coordinates with a distance function. In a SOP matrix, -1 in row i and column j means that j comes before i. Jobs are
named by their node numbers. `gtsp.py` reads the sections that put nodes into groups.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.arguments import ProblemArguments
from ..model.costs import check_matrix_size, check_point_count
from ..model.metrics import METRICS
from ..model.rules import Rules
from ..model.timing import TimeArguments
from . import gtsp, number_runs

TextSpan = tuple[int, int]  # These are the offsets at which a part of the text starts and stops.

KINDS = ("SOP", "ATSP", "TSP", "TSPTW", *gtsp.KINDS)
COMMON_SECTIONS = ("EDGE_WEIGHT_SECTION", "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "EOF")
TIME_WINDOW_SECTIONS = ("TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION", "DEPOT_SECTION")
# These entries decide how the numbers are read, so a file may not give two different values for one of them.
DECISIVE_ENTRIES = ("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT")
# These entries of LKH-3's header state a different problem, unless they have the value that is listed here.
HARMLESS_VALUES = {
    "VEHICLES": "1",
    "SALESMEN": "1",
    "CAPACITY": "",
    "DISTANCE": "",
    "RISK_THRESHOLD": "",
    "DRONES": "0",
}

MIN_EXTENT = 2  # Between fractional coordinates that span less than this, nearly every distance is rounded to 0 or 1.
SNIFFED_CHARACTERS = 8192  # A file has a header if one shows within this many characters.
MAX_HEADER_CHARACTERS = 1 << 16
# Counting the numbers on each line is slow. It is skipped for a larger matrix that has the right count in all, and for
# a file with more lines.
MAX_INSPECTED_SIZE = 1000
MAX_INSPECTED_LINES = 1_100_000

_BLANK = r"[^\S\n]"
_SECTION_START = re.compile(rf"\n{_BLANK}*([A-Z_]+_SECTION|GTSP_SET_ORDERING|EOF)\b{_BLANK}*:?", re.IGNORECASE)
_ENTRY_WITH_COLON = rf"^{_BLANK}*([A-Z_]+){_BLANK}*:(.*)$"
_ENTRY_WITHOUT_COLON = rf"^{_BLANK}*(TYPE|DIMENSION|EDGE_\w+){_BLANK}+(\S+){_BLANK}*$"
_ENTRY = re.compile(f"{_ENTRY_WITH_COLON}|{_ENTRY_WITHOUT_COLON}", re.IGNORECASE | re.MULTILINE)
_SIGN_OF_HEADER = re.compile(r"^\s*(DIMENSION\s*:|(EDGE_WEIGHT|NODE_COORD)_SECTION\b)", re.IGNORECASE | re.MULTILINE)
_LINE_WITH_ONE_NUMBER = re.compile(rf"\s*\S+{_BLANK}*\n")


class Triangle(NamedTuple):
    """The half of a symmetric matrix that a file lists, row by row."""

    is_upper: bool
    has_diagonal: bool


# Listing one triangle by columns gives the same numbers as listing the other one by rows.
TRIANGLES = {
    "UPPER_ROW": Triangle(is_upper=True, has_diagonal=False),
    "LOWER_ROW": Triangle(is_upper=False, has_diagonal=False),
    "UPPER_DIAG_ROW": Triangle(is_upper=True, has_diagonal=True),
    "LOWER_DIAG_ROW": Triangle(is_upper=False, has_diagonal=True),
    "UPPER_COL": Triangle(is_upper=False, has_diagonal=False),
    "LOWER_COL": Triangle(is_upper=True, has_diagonal=False),
    "UPPER_DIAG_COL": Triangle(is_upper=False, has_diagonal=True),
    "LOWER_DIAG_COL": Triangle(is_upper=True, has_diagonal=True),
}


class TextLine(NamedTuple):
    """A line of a matrix that is not blank."""

    number: int
    length: int  # This counts numbers, not characters.


@dataclass(frozen=True)
class TsplibFile:
    """The text of a file, the entries of its header, and the span of each section's data."""

    text: str
    header: dict[str, str]
    sections: dict[str, TextSpan]  # The span of "EOF" is everything that comes before it.

    def span(self, section: str) -> TextSpan:
        if section not in self.sections:
            raise InputError(f"there is no {section}")
        return self.sections[section]

    def numbers(self, section: str) -> Array:
        return number_runs.parse(self.text, *self.span(section))


def has_header(text: str) -> bool:
    return bool(_SIGN_OF_HEADER.search(text[:SNIFFED_CHARACTERS]))


def parse(text: str, has_metric: bool) -> ProblemArguments:
    """Return the problem that a file states.

    `has_metric` says that the user has chosen a metric for the points, so that the file's own rounding does not apply.
    """
    file = _split(text)
    kind = _kind_of(file)
    _refuse_unsupported(file, kind)
    arguments = _read_costs(file)
    arguments.is_published_format = True
    arguments.name = re.sub(r"\.(sop|atsp|tsp|gtsp|pcgtsp|pcglns)$", "", file.header.get("NAME", ""))
    arguments.round_trip = kind != "SOP"
    arguments.description = f"a TSPLIB {kind} file"
    if kind in gtsp.KINDS:
        numbers = {name: file.numbers(name) for name in gtsp.SECTIONS if name in file.sections}
        gtsp.add_groups(arguments, kind, file.header, numbers)
    elif kind == "TSPTW":
        _add_windows(arguments, file)
    elif kind == "SOP" and arguments.costs is not None:
        _add_rules(arguments, fixes_ends="TYPE" in file.header)
    if arguments.costs is None and not has_metric:
        _apply_scale(arguments, file.header)
        _refuse_close_points(arguments, file.header)
    return arguments


def _split(text: str) -> TsplibFile:
    """Find a file's sections, and read the header that precedes them."""
    starts: list[re.Match[str]] = []
    for start in _SECTION_START.finditer(text):
        starts.append(start)
        if start[1].upper() == "EOF":
            if text[start.end() :].strip():
                raise InputError(f"line {_line_number(text, start.end())}: the file goes on after EOF")
            break
    boundaries = [*(start.start() for start in starts), len(text)]
    sections: dict[str, TextSpan] = {}
    for start, end in zip(starts, boundaries[1:], strict=True):
        name = start[1].upper()
        if name in sections:
            raise InputError(f"{name} appears twice")
        sections[name] = (0, start.start()) if name == "EOF" else (start.end(), end)
    return TsplibFile(text, _read_header(text, min(boundaries[0], MAX_HEADER_CHARACTERS)), sections)


def _read_header(text: str, end: int) -> dict[str, str]:
    """Return the entries before the offset `end`, with their keys in capitals. The first of a repeated key counts."""
    header: dict[str, str] = {}
    for entry in _ENTRY.finditer(text, 0, end):
        key = (entry[1] or entry[3]).upper()
        value = " ".join((entry[2] or entry[4] or "").split())
        if header.setdefault(key, value) != value and key in DECISIVE_ENTRIES:
            raise InputError(f"{key} is given twice, as {header[key]!r} and {value!r}")
    return header


def _line_number(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _kind_of(file: TsplibFile) -> str:
    """Return the file's TYPE, or else the type that its sections suggest. A TSP with groups of nodes is a GTSP."""
    stated = file.header.get("TYPE", "").upper().partition(" ")[0]
    has_groups = any(name in file.sections for name in gtsp.GROUP_SECTIONS)
    if has_groups and stated in ("", "TSP", "ATSP"):
        return "GTSP"
    if not stated:
        return "TSP" if "NODE_COORD_SECTION" in file.sections else "SOP"
    if stated not in KINDS:
        raise InputError(f"TYPE is {stated}, but only {', '.join(KINDS)} are problems that can be read")
    return stated


def _refuse_unsupported(file: TsplibFile, kind: str) -> None:
    """Raise an InputError for a section or an entry that would change the problem, but cannot be read."""
    supported = set(COMMON_SECTIONS)
    if kind in gtsp.KINDS:
        supported.update(gtsp.SECTIONS)
    if kind == "TSPTW":
        supported.update(TIME_WINDOW_SECTIONS)
    for name in file.sections:
        if name not in supported:
            raise InputError(f"{name} is not supported, and leaving it out would change the problem")
    for key, harmless in HARMLESS_VALUES.items():
        value = file.header.get(key, harmless)
        if value != harmless:
            raise InputError(f"{key}: {value} is not supported, and leaving it out would change the problem")


def _read_costs(file: TsplibFile) -> ProblemArguments:
    """Return arguments that hold the file's matrix, or its points and their metric."""
    weight_type = file.header.get("EDGE_WEIGHT_TYPE", "EXPLICIT").upper()
    n = _dimension(file.header)
    if weight_type == "EXPLICIT":
        return _read_matrix(file, n)
    if n is not None:
        check_point_count(n)
    metric = "tsplib-" + weight_type.removesuffix("_2D").removesuffix("_3D").lower()
    if metric not in METRICS:
        raise InputError(
            f"EDGE_WEIGHT_TYPE {weight_type} is not EXPLICIT, ATT, GEO, or EUC, CEIL, MAN or MAX with _2D or _3D"
        )
    axes = 3 if weight_type.endswith("3D") else 2
    names, points = _read_coordinates(file, "NODE_COORD_SECTION", n, axes)
    return ProblemArguments(None, names, points=points, metric=metric)


def _dimension(header: dict[str, str]) -> int | None:
    if "DIMENSION" not in header:
        return None
    if not re.fullmatch(r"0*[1-9][0-9]{0,30}", header["DIMENSION"]):
        raise InputError(f"DIMENSION must be a whole number from 1 up, not {header['DIMENSION'][:40]!r}")
    return int(header["DIMENSION"])


def _require_dimension(n: int | None) -> int:
    if n is None:
        raise InputError("there is no DIMENSION")
    return n


def _read_coordinates(file: TsplibFile, section: str, n: int | None, axes: int) -> tuple[range, Array]:
    """Return the node numbers, which start at 1 or 0, and their coordinates in an array of shape (n, axes)."""
    values = file.numbers(section)
    n = _require_dimension(n)
    if len(values) != n * (axes + 1):
        line = _line_number(file.text, file.span(section)[0])
        raise InputError(
            f"line {line}: DIMENSION {n} needs {n} rows of a node and {axes} coordinates, not {len(values):,} numbers"
        )
    rows = values.reshape(n, axes + 1)
    listed = rows[:, 0]
    counts_from_zero = listed.min() == 0 and listed.max() < n
    nodes = range(n) if counts_from_zero else range(1, n + 1)
    missing = set(nodes) - set(listed.tolist())
    if missing:
        raise InputError(f"node {min(missing)} has no coordinates")
    return nodes, rows[np.argsort(listed), 1:].astype(np.float64)


def _read_matrix(file: TsplibFile, n: int | None) -> ProblemArguments:
    """Return arguments that hold the explicit costs, and the points for plots if the file has them."""
    if n is not None:
        check_matrix_size(n)
    whole_text = file.sections.get("EOF", (0, len(file.text)))
    span = file.span("EDGE_WEIGHT_SECTION") if has_header(file.text) else whole_text
    values = number_runs.parse(file.text, *span)
    layout = file.header.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX").upper()
    if layout == "FULL_MATRIX":
        costs = _full_matrix(values, n, file.text, span)
    else:
        costs = _symmetric_matrix(values, _require_dimension(n), layout)
    arguments = ProblemArguments(costs, range(1, len(costs) + 1))
    if "DISPLAY_DATA_SECTION" in file.sections:
        _, arguments.points = _read_coordinates(file, "DISPLAY_DATA_SECTION", len(costs), axes=2)
    return arguments


def _symmetric_matrix(values: Array, n: int, layout: str) -> Array:
    """Return the matrix of which the values are one triangle."""
    if layout not in TRIANGLES:
        raise InputError(f"EDGE_WEIGHT_FORMAT {layout} is not one of FULL_MATRIX, {', '.join(TRIANGLES)}")
    triangle = TRIANGLES[layout]
    longest_row = n if triangle.has_diagonal else n - 1
    needed = longest_row * (longest_row + 1) // 2
    if len(values) != needed:
        raise InputError(f"{layout} with DIMENSION {n} needs {needed:,} numbers, but there are {len(values):,}")
    rows, columns = np.ogrid[:n, :n]
    is_listed = rows <= columns if triangle.is_upper else rows >= columns
    np.fill_diagonal(is_listed, triangle.has_diagonal)
    matrix = np.zeros((n, n), values.dtype)
    matrix[is_listed] = values
    matrix.T[is_listed] = values
    return matrix


def _full_matrix(values: Array, n: int | None, text: str, span: TextSpan) -> Array:
    """Return the values as a square matrix, or raise an InputError that locates the fault.

    The dimension may precede the matrix. Rows may wrap over several lines, but if the file has a line for each row,
    then each line must be complete. `n` is the header's dimension, and `span` is where the values stand in the text.
    """
    size = math.isqrt(len(values))
    surplus = len(values) - size * size
    is_square = n in (None, size) and _fill_a_square(values, text, span)
    if is_square and size > MAX_INSPECTED_SIZE:
        return values[surplus:].reshape(size, size)

    if text.count("\n", *span) > MAX_INSPECTED_LINES:
        raise InputError(f"the matrix is not square, or the dimension is wrong: there are {len(values):,} numbers")
    lines = _lines_in(text, span)
    begins_with_dimension = len(lines) > 1 and lines[0].length == 1 and (surplus == 1 or not is_square)
    if begins_with_dimension:
        n = n or int(min(abs(values[0]), 1e18))
        lines = lines[1:]
    if not lines:
        raise InputError("there is no matrix")
    usual_length = Counter(line.length for line in lines).most_common(1)[0][0]
    has_line_for_each_row = usual_length == (n or len(lines)) and (not is_square or len(lines) == size)
    if has_line_for_each_row:
        _check_line_lengths(lines, usual_length)
    is_ragged = any(line.length != usual_length for line in lines)
    # With no dimension, equal lines that are longer than the square's side are a rectangle, such as 2 rows of 8.
    if is_square and (n or is_ragged or usual_length <= size):
        return values[surplus:].reshape(size, size)
    raise _wrong_shape(lines, n, is_ragged)


def _fill_a_square(values: Array, text: str, span: TextSpan) -> bool:
    """Return whether the values are a square matrix, alone or after its dimension."""
    size = math.isqrt(len(values))
    surplus = len(values) - size * size
    if size == 0 or surplus > 1:
        return False
    if surplus == 1:
        return bool(values[0] == size)
    # A line with only n, followed by n² - 1 numbers, is a matrix that lacks a number, not one that begins with n.
    return not (size > 1 and values[0] == size and _LINE_WITH_ONE_NUMBER.match(text, span[0]))


def _lines_in(text: str, span: TextSpan) -> list[TextLine]:
    start, stop = span
    numbered = enumerate(text[start:stop].split("\n"), _line_number(text, start))
    lines = (TextLine(number, len(line.split())) for number, line in numbered)
    return [line for line in lines if line.length]


def _check_line_lengths(lines: list[TextLine], usual_length: int) -> None:
    for line in lines:
        if line.length != usual_length:
            message = f"line {line.number}: this row has {line.length} numbers, but the others have {usual_length}"
            if line == lines[-1] and line.length < usual_length:
                message += "; the file seems cut short"
            raise InputError(message)


def _wrong_shape(lines: list[TextLine], n: int | None, is_ragged: bool) -> InputError:
    """Return the error for a matrix that is not square, or does not have the dimension n."""
    count = sum(line.length for line in lines)
    shape = f"{count:,} numbers"
    if not is_ragged:
        shape += f", in {len(lines)} rows of {lines[0].length}"
    if n is None:
        return InputError(f"the matrix is not square: it has {shape}")
    cause = "the file is cut short, or the dimension is wrong" if count < n * n else "the dimension is wrong"
    return InputError(f"a dimension of {n} needs {n * n:,} numbers, but there are {shape}: {cause}")


def _add_rules(arguments: ProblemArguments, fixes_ends: bool) -> None:
    """Turn the entries -1 of a SOP matrix into rules.

    TSPLIB defines a SOP as a path from the first node to the last, and most files say so by their rules as well. With
    `fixes_ends`, an end that the rules leave free is fixed, unless a rule contradicts that.
    """
    np.fill_diagonal(arguments.costs, 0)
    comes_after = arguments.costs == -1
    arguments.rules = Rules.from_matrix(np.ascontiguousarray(comes_after.T))
    # An arc against a rule is never used, and now costs 0. On a large matrix, adding is faster than a masked write.
    arguments.costs += comes_after
    if not fixes_ends:
        return
    if not comes_after[1:, 0].all() and not comes_after[0].any():
        arguments.start = 1
    if not comes_after[-1, :-1].all() and not comes_after[:, -1].any():
        arguments.end = len(comes_after)


def _add_windows(arguments: ProblemArguments, file: TsplibFile) -> None:
    """Add the time windows and service times of a TSPTW file.

    The trip starts at the depot, or else at the first node. A SERVICE_TIME in the header applies to all other nodes.
    """
    names = list(arguments.names or ())
    depots = []
    if "DEPOT_SECTION" in file.sections:
        depots = [depot for depot in file.numbers("DEPOT_SECTION").tolist() if depot != -1]
    if len(depots) > 1:
        raise InputError(f"DEPOT_SECTION has {len(depots)} depots, but a round trip has one")
    arguments.start = int(depots[0]) if depots else names[0]
    if "SERVICE_TIME_SECTION" in file.sections:
        durations = [row[0] for row in _rows_by_node(file, "SERVICE_TIME_SECTION", names, width=1)]
    else:
        durations = [0 if name == arguments.start else file.header.get("SERVICE_TIME", 0) for name in names]
    arguments.timing = TimeArguments(_rows_by_node(file, "TIME_WINDOW_SECTION", names, width=2), durations=durations)


def _rows_by_node(file: TsplibFile, section: str, nodes: list[Any], width: int) -> list[list[Any]]:
    """Return, in the order of the nodes, the `width` numbers that follow each node's number in a section."""
    values = file.numbers(section)
    rows = []
    if len(values) % (width + 1) == 0:
        rows = sorted(values.reshape(-1, width + 1).tolist())
    if [row[0] for row in rows] != nodes:
        raise InputError(f"{section} needs a row for each of the {len(nodes)} nodes, with {width + 1} numbers in each")
    return [row[1:] for row in rows]


def _apply_scale(arguments: ProblemArguments, header: dict[str, str]) -> None:
    """Apply the entry SCALE, which multiplies each distance before it is rounded, as it does in LKH-3."""
    scale = header.get("SCALE", "1")
    if scale == "1":
        return
    is_linear = header["EDGE_WEIGHT_TYPE"].upper() not in ("GEO", "ATT")
    if not re.fullmatch(r"[1-9][0-9]{0,9}", scale) or not is_linear or arguments.timing.is_given:
        raise InputError(f"SCALE: {scale} is not supported here; for exact distances, add --metric euclidean")
    arguments.points = arguments.points * int(scale)
    arguments.description += f", with distances times its SCALE of {scale}"


def _refuse_close_points(arguments: ProblemArguments, header: dict[str, str]) -> None:
    """Raise an InputError if rounding to whole numbers would wipe out the distances between the points."""
    weight_type = header["EDGE_WEIGHT_TYPE"].upper()
    if weight_type != "GEO" and np.ptp(arguments.points, axis=0).max() < MIN_EXTENT and (arguments.points % 1).any():
        raise InputError(
            f"the points are so close that {weight_type} would round away the distances between them; for exact ones, "
            f"add --metric euclidean, or to round them all the same, --metric {arguments.metric}"
        )
