"""Recognising the files that this product wrote, which are the only ones that it replaces unless it is forced to."""

import gzip
import re
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..errors import InputError
from .output import check_writable
from .source import bare_name

MARK = "Written by hassop"  # for the formats whose layout does not show who wrote them
SAMPLE_BYTES = 1 << 14  # from each end of a file

# For each kind of output: its endings, and a pattern that only our own files of that kind match.
Kind = Mapping[str, str]
ORDER: Kind = {
    ".tour": r"\ANAME: .*\nTYPE: TOUR\nCOMMENT: cost ",
    ".json": r'\A\{"version": \d+, "name": ".*?", "cost": [^,]+, "lower_bound": ',
    ".csv": r"\A\ufeff?position,name,step_cost,running_cost\b",
    ".xlsx": rf"{MARK}\Z",  # the archive's comment, which a spreadsheet drops when it saves the user's edits
    ".geojson": r'\A\{"type": "FeatureCollection", .*?"properties": \{"position": 1, "name": .*?, "step_cost": ',
    ".gpx": r'<gpx [^>]*creator="hassop"',
}
PROBLEM: Kind = {
    ".sop": rf"\ANAME: .*\nTYPE: SOP\nCOMMENT: {MARK}",
    ".json": r'\A\{\n  "version": \d+,\n  "name": ".*",\n  "names": \[\S',
}
PICTURE: Kind = dict.fromkeys((".png", ".svg", ".pdf"), MARK)
BENCH_REPORT: Kind = {".json": r'\A\{"version": \d+, "cpu": ".*?", "gpu": '}


def check_output(path: Path, kind: Kind, inputs: Iterable[Path | None], force: bool) -> None:
    """Raise InputError if the path cannot be written, or if writing it would lose a file that is not of this kind."""
    name = bare_name(path) if kind is PROBLEM else path
    if (pattern := kind.get(name.suffix.lower())) is None:
        packed = ", with or without .gz" if kind is PROBLEM else ""
        raise InputError(f"cannot write {path}: the name must end in {' or '.join(kind)}{packed}")
    check_writable(path, inputs)
    if not force and path.exists() and path.stat().st_size and not re.search(pattern, _ends_of(path)):
        raise InputError(
            f"{path} is not such an output of hassop, and would be lost; use another name, or replace it with --force"
        )


def _ends_of(path: Path) -> str:
    """Return the beginning and the end of a file. The patterns are ASCII, so other bytes need not come out right."""
    try:
        with path.open("rb") as file:
            if path.suffix.lower() == ".gz":
                data = gzip.GzipFile(fileobj=file).read(SAMPLE_BYTES)
            else:
                data = file.read(SAMPLE_BYTES)
                file.seek(max(path.stat().st_size - SAMPLE_BYTES, len(data)))
                data += file.read()
    except (OSError, EOFError, zlib.error):
        return ""
    return data.decode(errors="replace")
