"""Reading TSPLIB's SOP, ATSP and TSP files, and SOP matrices without a header. Jobs are named by their numbers."""

import math
import re
from collections import Counter
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.costs import check_points, check_size
from ..model.draft import Draft
from ..model.metrics import METRICS
from ..model.rules import Rules
from ..model.timing import Timing
from . import gtsp, number_runs

_SECTION = re.compile(r"\n[^\S\n]*([A-Z_]+_SECTION|GTSP_SET_ORDERING|EOF)\b[^\S\n]*:?", re.IGNORECASE)
_ENTRY = re.compile(
    r"^[^\S\n]*([A-Z_]+)[^\S\n]*:(.*)$|^[^\S\n]*(TYPE|DIMENSION|EDGE_\w+)[^\S\n]+(\S+)[^\S\n]*$", re.I | re.M
)
_DECISIVE = ("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT")
_READ = ("EDGE_WEIGHT_SECTION", "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "EOF")
_TIMED = ("TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION", "DEPOT_SECTION")
# Entries of LKH-3's header that make another problem of it, each with the value that does not.
_CONSTRAINTS = {"VEHICLES": "1", "SALESMEN": "1", "CAPACITY": "", "DISTANCE": "", "RISK_THRESHOLD": "", "DRONES": "0"}
# Each layout as (upper triangle by rows?, with the diagonal?). A triangle by columns is the other one by rows.
TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_ROW": (False, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_COL": (False, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_COL": (False, True),
    "LOWER_DIAG_COL": (True, True),
}
SMALLEST_SPAN = 2  # of fractional coordinates: within less, nearly every distance would be rounded to 0 or 1
MAX_LINES = 1_100_000
Span = tuple[int, int]


def has_header(text: str) -> bool:
    return bool(re.search(r"^\s*(DIMENSION\s*:|(EDGE_WEIGHT|NODE_COORD)_SECTION\b)", text[:8192], re.I | re.M))


def parse(text: str, has_metric: bool) -> Draft:
    """If the user `has_metric` for the points, the file's own rounding is of no concern."""
    header, sections = _split(text)
    usual = "GTSP" if sections.keys() & set(gtsp.GROUPS) else "TSP" if "NODE_COORD_SECTION" in sections else "SOP"
    kind = header.get("TYPE", "").upper().partition(" ")[0] or usual
    kind = "GTSP" if kind in ("TSP", "ATSP") and usual == "GTSP" else kind
    if kind not in (kinds := ("SOP", "ATSP", "TSP", "TSPTW", *gtsp.KINDS)):
        raise InputError(f"TYPE is {kind}, but only {', '.join(kinds)} are problems that can be read")
    if unknown := [
        name
        for name in sections
        if name not in _READ + gtsp.SECTIONS * (kind in gtsp.KINDS) + _TIMED * (kind == "TSPTW")
    ]:
        raise InputError(f"{unknown[0]} is not supported, and leaving it out would change the problem")
    for key, harmless in _CONSTRAINTS.items():
        if header.get(key, harmless) != harmless:
            raise InputError(f"{key}: {header[key]} is not supported, and leaving it out would change the problem")
    draft = _costs(text, header, sections)
    draft.is_published_format = True
    draft.name = re.sub(r"\.(sop|atsp|tsp|gtsp|pcgtsp|pcglns)$", "", header.get("NAME", ""))
    draft.round_trip = kind != "SOP"
    draft.described = f"a TSPLIB {kind} file"
    if kind in gtsp.KINDS:
        numbers = {name: number_runs.parse(text, *sections[name]) for name in gtsp.SECTIONS if name in sections}
        gtsp.add_groups(draft, kind, header, numbers)
    elif kind == "TSPTW":
        _add_windows(draft, text, header, sections)
    elif kind == "SOP" and draft.costs is not None:
        np.fill_diagonal(draft.costs, 0)
        marks = draft.costs == -1
        draft.rules = Rules.from_matrix(np.ascontiguousarray(marks.T))
        draft.costs += marks  # an arc against a rule is never used, and now costs 0
        if "TYPE" in header:
            _fix_ends(draft, marks)
    if draft.costs is None and not has_metric:
        _apply_scale(draft, header)
    return draft


def _fix_ends(draft: Draft, marks: Array) -> None:
    """TSPLIB defines a SOP as a path from the first node to the last. Most files say so by their rules as well."""
    n = len(marks)
    if not marks[1:, 0].all() and not marks[0].any():
        draft.start = 1
    if not marks[-1, :-1].all() and not marks[:, -1].any():
        draft.end = n


def _apply_scale(draft: Draft, header: dict[str, str]) -> None:
    """As in LKH-3, SCALE multiplies each distance before it is rounded. Refuse points that rounding would wipe out."""
    kind, scale = header["EDGE_WEIGHT_TYPE"].upper(), header.get("SCALE", "1")
    if scale != "1":
        if not re.fullmatch(r"[1-9][0-9]{0,9}", scale) or kind in ("GEO", "ATT") or draft.timing.is_given:
            raise InputError(f"SCALE: {scale} is not supported here; for exact distances, add --metric euclidean")
        draft.points = draft.points * int(scale)
        draft.described += f", with distances times its SCALE of {scale}"
    if kind != "GEO" and np.ptp(draft.points, axis=0).max() < SMALLEST_SPAN and (draft.points % 1).any():
        raise InputError(
            f"the points are so close that {kind} would round away the distances between them; for exact ones, add "
            f"--metric euclidean, or to round them all the same, --metric {draft.metric}"
        )


def _add_windows(draft: Draft, text: str, header: dict[str, str], sections: dict[str, Span]) -> None:
    """The trip starts at the depot, or else at the first node. A SERVICE_TIME in the header is that of all others."""
    names = list(draft.names or ())
    depots = number_runs.parse(text, *sections["DEPOT_SECTION"]).tolist() if "DEPOT_SECTION" in sections else []
    if len(depots := [depot for depot in depots if depot != -1]) > 1:
        raise InputError(f"DEPOT_SECTION has {len(depots)} depots, but a round trip has one")
    draft.start = int(depots[0]) if depots else names[0]

    def rows_of(name: str, width: int) -> list[list[Any]]:
        values = number_runs.parse(text, *_section(sections, name))
        rows = sorted(values.reshape(-1, width + 1).tolist()) if len(values) % (width + 1) == 0 else []
        if [row[0] for row in rows] != names:
            raise InputError(f"{name} needs a row for each of the {len(names)} nodes, with {width + 1} numbers in each")
        return [row[1:] for row in rows]

    durations = [0 if name == draft.start else header.get("SERVICE_TIME", 0) for name in names]
    if "SERVICE_TIME_SECTION" in sections:
        durations = [row[0] for row in rows_of("SERVICE_TIME_SECTION", 1)]
    draft.timing = Timing(rows_of("TIME_WINDOW_SECTION", 2), durations=durations)


def _costs(text: str, header: dict[str, str], sections: dict[str, Span]) -> Draft:
    weights = header.get("EDGE_WEIGHT_TYPE", "EXPLICIT").upper()
    layout = header.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX").upper()
    if (n := _dimension(header)) is not None:
        (check_size if weights == "EXPLICIT" else check_points)(n)
    if weights != "EXPLICIT":
        metric = f"tsplib-{weights.removesuffix('_2D').removesuffix('_3D').lower()}"
        if metric not in METRICS:
            raise InputError(
                f"EDGE_WEIGHT_TYPE {weights} is not EXPLICIT, ATT, GEO, or EUC, CEIL, MAN or MAX with _2D or _3D"
            )
        names, points = _coordinates(
            text, _section(sections, "NODE_COORD_SECTION"), n, 3 if weights.endswith("3D") else 2
        )
        return Draft(None, names, points=points, metric=metric)
    span = (
        _section(sections, "EDGE_WEIGHT_SECTION") if has_header(text) else (0, sections.get("EOF", (0, len(text)))[1])
    )
    values = number_runs.parse(text, *span)
    if layout == "FULL_MATRIX":
        costs = _square(values, n, text, span)
    else:
        costs = from_triangle(values, _needed(n), layout)
    draft = Draft(costs, range(1, len(costs) + 1))
    if "DISPLAY_DATA_SECTION" in sections:
        draft.points = _coordinates(text, sections["DISPLAY_DATA_SECTION"], len(costs), 2)[1]
    return draft


def _split(text: str) -> tuple[dict[str, str], dict[str, Span]]:
    """The header's entries, and where each section's data lies. For EOF, the span is all that comes before it."""
    marks: list[re.Match[str]] = []
    for mark in _SECTION.finditer(text):
        marks.append(mark)
        if mark[1].upper() == "EOF":
            if text[mark.end() :].strip():
                raise InputError(f"line {text.count(chr(10), 0, mark.end()) + 1}: the file goes on after EOF")
            break
    sections: dict[str, Span] = {}
    for mark, end in zip(marks, [*(mark.start() for mark in marks[1:]), len(text)], strict=False):
        name = mark[1].upper()
        if name in sections:
            raise InputError(f"{name} appears twice")
        sections[name] = (0, mark.start()) if name == "EOF" else (mark.end(), end)
    header: dict[str, Any] = {}
    for entry in _ENTRY.finditer(text, 0, min(marks[0].start() if marks else len(text), 1 << 16)):
        key, value = (entry[1] or entry[3]).upper(), " ".join((entry[2] or entry[4] or "").split())
        if header.setdefault(key, value) != value and key in _DECISIVE:
            raise InputError(f"{key} is given twice, as {header[key]!r} and {value!r}")
    return header, sections


def _section(sections: dict[str, Span], name: str) -> Span:
    if name not in sections:
        raise InputError(f"there is no {name}")
    return sections[name]


def _dimension(header: dict[str, str]) -> int | None:
    if "DIMENSION" not in header:
        return None
    if not re.fullmatch(r"0*[1-9][0-9]{0,30}", header["DIMENSION"]):
        raise InputError(f"DIMENSION must be a whole number from 1 up, not {header['DIMENSION'][:40]!r}")
    return int(header["DIMENSION"])


def _needed(n: int | None) -> int:
    if n is None:
        raise InputError("there is no DIMENSION")
    return n


def _square(values: Array, n: int | None, text: str, span: Span) -> Array:
    """The matrix, which n may precede. Rows may wrap, but if they do not, each must be whole."""
    size = math.isqrt(len(values))
    extra = len(values) - size * size
    # A lone n before n² - 1 numbers is a matrix that lacks one, not a matrix that begins with n.
    announced = size > 1 and values[0] == size and bool(re.compile(r"\s*\S+[^\S\n]*\n").match(text, span[0]))
    whole = size > 0 and n in (None, size) and (values[0] == size if extra == 1 else extra == 0 and not announced)
    if whole and size > 1000:
        return values[extra:].reshape(size, size)

    if text.count("\n", *span) > MAX_LINES:  # too many to look for the faulty one
        raise InputError(f"the matrix is not square, or the dimension is wrong: there are {len(values):,} numbers")
    first = text.count("\n", 0, span[0]) + 1
    lines = [
        (at, count) for at, line in enumerate(text[slice(*span)].split("\n"), first) if (count := len(line.split()))
    ]
    if len(lines) > 1 and lines[0][1] == 1 and (extra == 1 or not whole):
        n, lines = n or int(min(abs(values[0]), 1e18)), lines[1:]
    if not lines:
        raise InputError("there is no matrix")
    usual = Counter(count for _, count in lines).most_common(1)[0][0]
    odd = next(((at, count) for at, count in lines if count != usual), None)
    row_a_line = usual == (n or len(lines)) and (not whole or len(lines) == size)
    if odd and row_a_line:
        cut = "; the file seems cut short" if odd == lines[-1] and odd[1] < usual else ""
        raise InputError(f"line {odd[0]}: this row has {odd[1]} numbers, but the others have {usual}{cut}")
    if whole and (n or odd or usual <= size):
        return values[extra:].reshape(size, size)
    found = sum(count for _, count in lines)
    shape = f"{found:,} numbers" if odd else f"{found:,} numbers, in {len(lines)} rows of {usual}"
    if n is None:
        raise InputError(f"the matrix is not square: it has {shape}")
    cause = "the file is cut short, or the dimension is wrong" if found < n * n else "the dimension is wrong"
    raise InputError(f"a dimension of {n} needs {n * n:,} numbers, but there are {shape}: {cause}")


def _coordinates(text: str, span: Span, n: int | None, axes: int) -> tuple[range, Array]:
    """The nodes, numbered from 1 or 0, and their coordinates."""
    values, n = number_runs.parse(text, *span), _needed(n)
    if len(values) != n * (axes + 1):
        line = text.count("\n", 0, span[0]) + 1
        raise InputError(
            f"line {line}: DIMENSION {n} needs {n} rows of a node and {axes} coordinates, not {len(values):,} numbers"
        )
    rows = values.reshape(n, axes + 1)
    nodes = range(n) if rows[:, 0].min() == 0 and rows[:, 0].max() < n else range(1, n + 1)
    if missing := set(nodes) - set(rows[:, 0].tolist()):
        raise InputError(f"node {min(missing)} has no coordinates")
    return nodes, rows[np.argsort(rows[:, 0]), 1:].astype(np.float64)


def from_triangle(values: Array, n: int, layout: str) -> Array:
    if layout not in TRIANGLES:
        raise InputError(f"EDGE_WEIGHT_FORMAT {layout} is not one of FULL_MATRIX, {', '.join(TRIANGLES)}")
    upper, diagonal = TRIANGLES[layout]
    needed = n * (n + 1) // 2 if diagonal else n * (n - 1) // 2
    if len(values) != needed:
        raise InputError(f"{layout} with DIMENSION {n} needs {needed:,} numbers, but there are {len(values):,}")
    inside = (
        ~np.tri(n, k=-1 if diagonal else 0, dtype=bool) if upper else np.tri(n, k=0 if diagonal else -1, dtype=bool)
    )
    matrix = np.zeros((n, n), values.dtype)
    matrix[inside] = matrix.T[inside] = values
    return matrix
