"""The inputs of a batch: files, the files in folders, and the lines of JSON Lines files."""

import gzip
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from .output import BACKUP_FOLDER
from .reader import TABLE_SUFFIXES, TSPLIB_SUFFIXES
from .source import check_expansion, name_without_gz, read_bytes, text_stream

JSON_LINES_ENDINGS = (".jsonl", ".ndjson")
ENDINGS = (*TSPLIB_SUFFIXES, *TABLE_SUFFIXES, ".json", ".tw", *JSON_LINES_ENDINGS)
MAX_STEM_BYTES = 200  # File systems allow 255 bytes in a name, and a result's name adds numbers and an ending.
CHUNK_CHARACTERS = 1 << 20
GZIP_MAGIC = b"\x1f\x8b"


@dataclass(frozen=True)
class BatchInput:
    """One problem of a batch, before it is parsed."""

    label: str  # This names the input in messages and in the summary.
    stem: str  # This names the file of its result, and is unique in the batch.
    name: Path  # The ending of this name tells the format.
    data: bytes | InputError  # An error stands for data that could not be read.
    is_line: bool = False  # This is true for a line of a JSON Lines file.


@dataclass(frozen=True)
class BatchRun:
    """One run of a batch, which solves one input with one seed."""

    number: int  # This is its position in the batch and in the summary.
    item: BatchInput
    seed: int | None  # This is None in a batch without a list of seeds.

    @property
    def result_name(self) -> str:
        """The name of its result's file. It is unique in the batch, as the stem is."""
        if self.seed is None:
            return f"{self.item.stem}.json"
        return f"{self.item.stem}.seed{self.seed}.json"


def list_files(inputs: list[Path], output: Path, skipped: list[Path | None], best_known: Path | None) -> list[Path]:
    """Return the problem files that the inputs name or contain.

    Folders are searched recursively for known endings. The search leaves out hidden files, earlier results in the
    folder `output`, and the files in `skipped`. The table `best_known` is left out even if it is among the inputs,
    where a pattern such as `instances/*` puts it.
    """
    output = output.resolve()
    skipped_files = {path.resolve() for path in skipped if path}
    files: list[Path] = []
    for path in inputs:
        if _could_be_overwritten(path, output):
            raise InputError(f"the results could overwrite {path}: give --output a folder of its own")
        if not path.is_dir():
            files.append(path)
            continue
        for file in _problem_files_in(path):
            is_result = file.parent.resolve() in (output, output / BACKUP_FOLDER)
            if not is_result and file.resolve() not in skipped_files:
                files.append(file)
    if best_known:
        table = os.path.realpath(best_known)
        files = [file for file in files if os.path.realpath(file) != table]
    if not files:
        raise InputError(f"there are no problem files ({', '.join(ENDINGS)}) in {', '.join(map(str, inputs))}")
    return files


def count_inputs(files: list[Path]) -> int:
    """Return the number of problems in the files."""
    total = 0
    for path in files:
        if _is_json_lines(path):
            total += sum(1 for _ in _read_lines(path))
        else:
            total += 1
    return total


def read_inputs(files: list[Path], load: bool = True) -> Iterator[BatchInput]:
    """Yield each input, and read it only when its turn comes. Without `load`, whole files are not read at all.

    If several inputs have the same stem, the second gets `stem-2`, and so on. A made-up stem never takes the stem of a
    file that comes later. Stems are compared without case, as some file systems do.
    """
    file_stems = {_stem(path).casefold() for path in files if not _is_json_lines(path)}
    taken: set[str] = set()

    def unique(stem: str, is_file_stem: bool) -> str:
        candidate = stem
        if not is_file_stem or stem.casefold() in taken:
            copy = 1
            while candidate.casefold() in taken or candidate.casefold() in file_stems:
                copy += 1
                candidate = f"{stem}-{copy}"
        taken.add(candidate.casefold())
        return candidate

    for path in files:
        if _is_json_lines(path):
            for line, data in _read_lines(path):
                stem = unique(f"{_stem(path)}-{line}", is_file_stem=False)
                yield BatchInput(f"{path}:{line}", stem, Path(f"{stem}.json"), data, is_line=True)
        else:
            stem = unique(_stem(path), is_file_stem=True)
            yield BatchInput(str(path), stem, name_without_gz(path), _read_file(path) if load else b"")


def _could_be_overwritten(path: Path, output: Path) -> bool:
    """Return whether an input is the output folder, or lies in it and has the ending of a result or a summary."""
    if path.is_dir():
        return path.resolve() == output
    return path.parent.resolve() == output and path.suffix.lower() in (".json", ".csv")


def _problem_files_in(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.rglob("*")):
        # Excel puts "~$" in front of the name of a workbook's lock file.
        is_hidden = any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        if name_without_gz(path).suffix.lower() in ENDINGS and not is_hidden and path.is_file():
            yield path


def _is_json_lines(path: Path) -> bool:
    return name_without_gz(path).suffix.lower() in JSON_LINES_ENDINGS


def _stem(path: Path) -> str:
    return name_without_gz(path).stem.encode(errors="replace")[:MAX_STEM_BYTES].decode(errors="ignore")


def _read_file(path: Path) -> bytes | InputError:
    try:
        return read_bytes(path)
    except InputError as error:
        return error


def _read_lines(path: Path) -> Iterator[tuple[int, bytes | InputError]]:
    """Yield the lines that are not blank, with their numbers. If the file breaks off, an error stands for the rest.

    A line is read in chunks, so that a gzip bomb is refused before it fills the memory.
    """
    number = 1
    try:
        with path.open("rb") as raw:
            is_gzipped = raw.peek(2)[:2] == GZIP_MAGIC
            text = text_stream(gzip.GzipFile(fileobj=raw) if is_gzipped else raw)
            chunks: list[str] = []
            unpacked = 0
            while chunk := text.readline(CHUNK_CHARACTERS):
                chunks.append(chunk)
                unpacked += len(chunk)
                if is_gzipped:
                    check_expansion(path.stat().st_size, unpacked)
                if chunk.endswith("\n") or len(chunk) < CHUNK_CHARACTERS:
                    line = "".join(chunks).strip()
                    chunks = []
                    if line:
                        yield number, line.encode(errors="surrogateescape")
                    number += 1
            if chunks:
                yield number, "".join(chunks).encode(errors="surrogateescape")
    except (OSError, EOFError, zlib.error, UnicodeError, InputError) as error:
        yield number, InputError(f"cannot read the file: {getattr(error, 'strerror', None) or error}")
