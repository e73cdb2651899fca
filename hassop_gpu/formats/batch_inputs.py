"""A batch's inputs: files, folders and the lines of JSON Lines files, each with a name of its own for its result."""

import gzip
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from .output import EARLIER
from .reader import MATRICES, TABLES
from .source import bare_name, check_expansion, lines_of, read_bytes

LINES = (".jsonl", ".ndjson")
ENDINGS = (*MATRICES, *TABLES, ".json", ".tw", *LINES)
LONGEST_STEM = 200


@dataclass(frozen=True)
class Input:
    label: str  # for people
    stem: str  # of its result's file
    name: Path  # whose ending tells the format
    data: bytes | InputError


def list_files(inputs: list[Path], output: Path, skipped: list[Path | None]) -> list[Path]:
    """Folders are searched in depth for known endings, leaving out hidden files, the output folder and `skipped`."""
    files: list[Path] = []
    results, others = output.resolve(), {path.resolve() for path in skipped if path}
    for path in inputs:
        if results == (path if path.is_dir() else path.parent).resolve() and (
            path.is_dir() or path.suffix.lower() in (".json", ".csv")
        ):
            raise InputError(f"the results could overwrite {path}: give --output a folder of its own")
        if not path.is_dir():
            files.append(path)
            continue
        for found in sorted(path.rglob("*")):
            hidden = any(part.startswith((".", "~$")) for part in found.relative_to(path).parts)
            wanted = bare_name(found).suffix.lower() in ENDINGS and not hidden and found.is_file()
            if wanted and found.parent.resolve() not in (results, results / EARLIER) and found.resolve() not in others:
                files.append(found)
    if not files:
        raise InputError(f"there are no problem files ({', '.join(ENDINGS)}) in {', '.join(map(str, inputs))}")
    return files


def is_lines(path: Path) -> bool:
    return bare_name(path).suffix.lower() in LINES


def count(files: list[Path]) -> int:
    return sum(sum(1 for _ in _lines(path)) if is_lines(path) else 1 for path in files)


def labelled(files: list[Path], load: bool = True) -> Iterator[Input]:
    """Each input, read when its turn comes. Of those with one stem, the second gets `stem-2`, and so on."""
    own = {_stem(path).casefold() for path in files if not is_lines(path)}
    taken: set[str] = set()

    def unique(stem: str, is_own: bool) -> str:
        free, copy = stem, 1
        while free.casefold() in taken or (free.casefold() in own and not (is_own and copy == 1)):
            copy += 1
            free = f"{stem}-{copy}"
        taken.add(free.casefold())
        return free

    for path in files:
        if is_lines(path):
            for line, data in _lines(path):
                stem = unique(f"{_stem(path)}-{line}", False)
                yield Input(f"{path}:{line}", stem, Path(f"{stem}.json"), data)
        else:
            yield Input(str(path), unique(_stem(path), True), bare_name(path), _contents(path) if load else b"")


def _stem(path: Path) -> str:
    return bare_name(path).stem.encode(errors="replace")[:LONGEST_STEM].decode(errors="ignore")


def _contents(path: Path) -> bytes | InputError:
    try:
        return read_bytes(path)
    except InputError as error:
        return error


def _lines(path: Path) -> Iterator[tuple[int, bytes | InputError]]:
    """The lines that are not blank, with their numbers. If the file breaks off, an error stands for the rest."""
    number = 0
    try:
        with path.open("rb") as raw:
            packed = raw.peek(2)[:2] == b"\x1f\x8b"
            stream = gzip.GzipFile(fileobj=raw) if packed else raw
            text = lines_of(stream)
            parts, unpacked = [], 0
            while part := text.readline(1 << 20):
                parts.append(part)
                unpacked += len(part)
                if packed:
                    check_expansion(path.stat().st_size, unpacked)
                if part.endswith("\n") or len(part) < 1 << 20:
                    line, parts, number = "".join(parts).strip(), [], number + 1
                    if line:
                        yield number, line.encode(errors="surrogateescape")
            if parts:
                yield number + 1, "".join(parts).encode(errors="surrogateescape")
    except (OSError, EOFError, zlib.error, UnicodeError, InputError) as error:
        yield number + 1, InputError(f"cannot read the file: {getattr(error, 'strerror', None) or error}")
