"""The processors and memory that this process may use, within a container's limits."""

import ctypes
import math
import mmap
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

GROUPS, OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
MEMORY_LISTING, OWN_PAGES = Path("/proc/meminfo"), Path("/proc/self/statm")


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _folders(controller: str) -> Iterator[Path]:
    """This process's control groups and their parents, in versions 1 and 2. A container may see only the top one."""
    for line in _words(OWN_GROUPS):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            yield from (GROUPS / controllers / folder for folder in (own, *own.parents))


@cache
def _quota() -> float:
    """The container's share of the CPU, in processors."""
    found = math.inf
    for folder in _folders("cpu"):
        words = _words(folder / "cpu.max") or _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
            found = min(found, int(words[0]) / int(words[1]))
    return found


def processors() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(usable, _quota()))


@cache
def memory() -> float:
    """The memory that this process may use, in bytes; infinite if the system does not say."""
    files = [folder / name for folder in _folders("memory") for name in ("memory.max", "memory.limit_in_bytes")]
    return min([_fitted(), *(int(word) for file in files for word in _words(file) if word.isdigit())])


def _fitted() -> float:
    if sys.platform == "win32":
        kibibytes = ctypes.c_ulonglong()
        known = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kibibytes))
        return 1024 * kibibytes.value if known else math.inf
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return math.inf


def free_memory() -> float:
    """The bytes that this process could still take, as far as the system says."""
    listing = _words(MEMORY_LISTING)
    free = [1024 * int(listing[listing.index("MemAvailable:") + 1])] if "MemAvailable:" in listing else []
    own = [int(pages) * mmap.PAGESIZE for pages in _words(OWN_PAGES)[1:2]]
    return max(min([memory() - sum(own), *free]), 0)
