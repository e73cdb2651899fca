"""The `.npz` files that hold a stack of problems, or its results.

An `.npz` file is a zip archive of NumPy arrays. Nothing in it is ever unpickled, and a stack's arrays are
memory-mapped, so that it may be larger than the memory.
"""

import os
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
from .output import atomic, check_writable, has_content
from .source import MAX_COMPRESSION_RATIO, MIN_UNPACK_LIMIT

ENDING = ".npz"
VERSION = 1
ARRAYS = ("costs", "points", "before")
TIME_ARRAYS = ("windows", "durations")
SETTINGS = ("metric", "start", "end", "round_trip")  # Each is a single value, which all problems share.
RESULT_KEYS = {"version", "orders", "costs", "error_numbers", "errors", "stop_reason"}
# The header of a zip file's member ends with the lengths of its name and its extra field, which precede its data.
LOCAL_HEADER = struct.Struct("<26xHH")


@contextmanager
def _open_archive(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]]:
    """Open an archive, and yield it with its members by their keys. Turn any failure to read it into an InputError."""
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive, {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"this is not an .npz file, or it is damaged ({error})") from None


def read_orders(path: Path) -> Array:
    """Return the orders of an earlier result. They are copied, since the new result may replace the file."""
    with _open_archive(path) as (archive, members):
        if "orders" not in members:
            raise InputError(f"a stack's initial orders are an array 'orders', but this has {_list_keys(members)}")
        return np.array(_map_member(path, archive, members["orders"]))


def read_stack(path: Path, with_times: bool, ignored: Collection[str]) -> dict[str, Any]:
    """Return the arguments of `solve_stack` that the file holds, apart from the keys that are `ignored`."""
    known = [*ARRAYS, *SETTINGS]
    if with_times:
        known += TIME_ARRAYS
    with _open_archive(path) as (archive, members):
        _check_keys(set(members), known, ignored)
        arguments: dict[str, Any] = {
            key: _map_member(path, archive, member)
            for key, member in members.items()
            if key in known and key not in ignored
        }
    for key in SETTINGS:
        if key in arguments:
            if arguments[key].size != 1:
                raise InputError(f"{key!r} must be one value for all problems, but has shape {arguments[key].shape}")
            arguments[key] = arguments[key].item()
    return arguments


def _check_keys(keys: set[str], known: list[str], ignored: Collection[str]) -> None:
    """Raise an InputError if an array is missing, or if one that could change the answer would not be read."""
    is_result = {"orders", "version"} <= keys
    if is_result or keys.isdisjoint({"costs", "points"}):
        raise InputError(f"a stack needs an array 'costs' or 'points', but this has {_list_keys(keys)}")
    if "windows" in known and "windows" not in keys:
        raise InputError(f"--windows reads an array 'windows', but this has {_list_keys(keys)}")
    absent = set(ignored) - keys
    if absent:
        raise InputError(f"there is no array {min(absent)!r} to ignore; this has {_list_keys(keys)}")
    unread = keys - {*known, *ignored, "durations"}  # Without windows, durations change no order.
    if unread:
        key = min(unread)
        remedy = "to read it, add --windows" if key == "windows" else f"a stack has {_list_keys(known)}"
        raise InputError(
            f"the array {key!r} could change the answer, but is not read; {remedy}; "
            f"if it is of no concern: {columns_flag(ignore=key)}"
        )


def _list_keys(keys: Collection[str]) -> str:
    return ", ".join(map(repr, sorted(keys))) or "none"


def _map_member(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    """Return a member as a memory-mapped array. A compressed member is first unpacked into a temporary file."""
    if member.compress_type == zipfile.ZIP_STORED:
        with path.open("rb") as file:
            file.seek(member.header_offset)
            name_length, extra_length = LOCAL_HEADER.unpack(file.read(LOCAL_HEADER.size))
            file.seek(name_length + extra_length, os.SEEK_CUR)
            return _map_array(file, member)
    if member.file_size > max(MIN_UNPACK_LIMIT, MAX_COMPRESSION_RATIO * path.stat().st_size):
        raise InputError(
            f"{member.filename} unpacks to over {MAX_COMPRESSION_RATIO} times the file; save it with numpy.savez"
        )
    with tempfile.TemporaryFile() as file, archive.open(member) as packed:
        shutil.copyfileobj(packed, file)
        file.seek(0)
        return _map_array(file, member)


def _map_array(file: IO[bytes], member: zipfile.ZipInfo) -> Array:
    """Map the array in `.npy` format that begins at the file's current position."""
    start = file.tell()
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, is_fortran, dtype = read_header(file)
    except (ValueError, SyntaxError) as error:
        raise InputError(f"{member.filename} is not a NumPy array ({error})") from None
    if dtype.hasobject:
        raise InputError(f"{member.filename} holds Python objects, which are not unpickled; pad pairs with -1 instead")
    header_bytes = file.tell() - start
    size = prod(shape)
    if header_bytes + size * dtype.itemsize > member.file_size:
        raise InputError(f"{member.filename} is cut short")
    if size == 0:
        return np.empty(shape, dtype)
    flat = np.memmap(file, dtype, mode="r", offset=file.tell(), shape=(size,))
    return flat.reshape(shape, order="F" if is_fortran else "C")


def result_path(output: Path, source: Path, initial: Path | None, force: bool) -> Path:
    """Return the file for the results. `output` is that file, or its folder.

    Without `force`, raise an InputError if a file is already there, unless it is the result that this run continues
    from.
    """
    path = output if output.suffix.lower() == ENDING else output / source.name
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {path.parent} as the output folder: {error.strerror}") from None
    check_writable(path, inputs=[source])
    if force or not has_content(path):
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
            file,
            version=VERSION,
            orders=result.orders,
            costs=result.costs,
            stop_reason=result.stop_reason,
            warnings=np.array(result.warnings, str),
            error_numbers=np.array(list(result.errors), np.int64),
            errors=np.array(list(result.errors.values()), str),
        )
