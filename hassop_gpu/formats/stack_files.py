"""A stack of problems in an `.npz` file, and its results in another. Nothing is unpickled, or loaded whole."""

import shutil
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ..arrays import Array
from ..errors import InputError
from ..model.tables.cells import columns_flag
from ..result import StackResult
from .output import atomic, check_writable
from .source import FREE_BYTES, MAX_RATIO

ENDING = ".npz"
VERSION = 1
ARRAYS, TIMES = ("costs", "points", "before"), ("windows", "durations")
SETTINGS = ("metric", "start", "end", "round_trip")
RESULT_KEYS = {"version", "orders", "costs", "error_numbers", "errors", "stop_reason"}
LOCAL_HEADER = struct.Struct("<26xHH")  # of a zip file's member, up to the lengths of its name and its extra field


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]]:
    """The archive, and its members by their keys."""
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive, {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"this is not an .npz file, or it is damaged ({error})") from None


def read_orders(path: Path) -> Array:
    """Those of an earlier result."""
    with _opened(path) as (archive, members):
        if "orders" not in members:
            raise InputError(f"a stack's initial orders are an array 'orders', but this has {_listed(members)}")
        return np.array(_mapped(path, archive, members["orders"]))  # the new result may take the file's place


def read_stack(path: Path, with_times: bool, ignored: Collection[str]) -> dict[str, Any]:
    """Return the arguments of `solve_stack` that the file holds. Its arrays are memory-mapped."""
    known = *ARRAYS, *SETTINGS, *TIMES * with_times
    with _opened(path) as (archive, members):
        if not members.keys() & {"costs", "points"} or "orders" in members and "version" in members:
            raise InputError(f"a stack needs an array 'costs' or 'points', but this has {_listed(members)}")
        if with_times and "windows" not in members:
            raise InputError(f"--windows reads an array 'windows', but this has {_listed(members)}")
        if absent := set(ignored) - members.keys():
            raise InputError(f"there is no array {min(absent)!r} to ignore; this has {_listed(members)}")
        members = {key: member for key, member in members.items() if key not in ignored}
        if unread := members.keys() - {*known, "durations"}:  # with no windows, durations change no order
            key = min(unread)
            remedy = "to read it, add --windows" if key == "windows" else f"a stack has {_listed(known)}"
            raise InputError(
                f"the array {key!r} could change the answer, but is not read; {remedy}; "
                f"if it is of no concern: {columns_flag(ignore=key)}"
            )
        found = {key: _mapped(path, archive, member) for key, member in members.items() if key in known}
    for key in found.keys() & set(SETTINGS):
        if found[key].size != 1:
            raise InputError(f"{key!r} must be one value for all problems, but has shape {found[key].shape}")
        found[key] = found[key].item()
    return found


def _listed(keys: Any) -> str:
    return ", ".join(map(repr, sorted(keys))) or "none"


def _mapped(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    """A compressed array is unpacked into a temporary file."""
    if member.compress_type == zipfile.ZIP_STORED:
        with path.open("rb") as file:
            file.seek(member.header_offset)
            file.seek(sum(LOCAL_HEADER.unpack(file.read(LOCAL_HEADER.size))), 1)
            return _map(file, member)
    if member.file_size > max(FREE_BYTES, MAX_RATIO * path.stat().st_size):
        raise InputError(f"{member.filename} unpacks to over {MAX_RATIO} times the file; save it with numpy.savez")
    with tempfile.TemporaryFile() as file, archive.open(member) as packed:
        shutil.copyfileobj(packed, file)
        file.seek(0)
        return _map(file, member)


def _map(file: IO[bytes], member: zipfile.ZipInfo) -> Array:
    try:
        began = file.tell()
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, is_fortran, dtype = read_header(file)
    except (ValueError, SyntaxError) as error:
        raise InputError(f"{member.filename} is not a NumPy array ({error})") from None
    if dtype.hasobject:
        raise InputError(f"{member.filename} holds Python objects, which are not unpickled; pad pairs with -1 instead")
    if file.tell() - began + prod(shape) * dtype.itemsize > member.file_size:
        raise InputError(f"{member.filename} is cut short")
    if not prod(shape):
        return np.empty(shape, dtype)
    return np.memmap(file, dtype, "r", file.tell(), (prod(shape),)).reshape(shape, order="F" if is_fortran else "C")


def result_path(output: Path, source: Path, initial: Path | None, force: bool) -> Path:
    """Return the file for the results. `output` is that file, or its folder.

    Raises InputError if a file is there, unless it is the result that this run goes on from.
    """
    path = output if output.suffix.lower() == ENDING else output / source.name
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {path.parent} as the output folder: {error.strerror}") from None
    check_writable(path, inputs=[source])
    if force or not path.exists() or not path.stat().st_size:
        return path
    if not _is_result(path):
        raise InputError(
            f"{path} is not a stack's result, and would be lost; use another name, or replace it with --force"
        )
    if initial is None or not path.samefile(initial):
        raise InputError(
            f"{path} holds an earlier result, and would be lost; use another name, go on from it with "
            f"--initial {path}, or replace it with --force"
        )
    return path


def _is_result(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return {name.removesuffix(".npy") for name in archive.namelist()} - {"warnings"} == RESULT_KEYS
    except (OSError, zipfile.BadZipFile):
        return False


def write_result(path: Path, result: StackResult) -> None:
    with atomic(path, None) as file:
        np.savez(
            file, version=VERSION, orders=result.orders, costs=result.costs, stop_reason=result.stop_reason,
            warnings=np.array(result.warnings, str),
            error_numbers=np.array(list(result.errors), np.int64), errors=np.array(list(result.errors.values()), str),
        )  # fmt: skip
