"""The processors and memory that this process may use, within the limits of its container and of `ulimit`.

Libraries are imported where they are used, since `hassop --help` loads this module.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

CONTROL_GROUPS = Path("/sys/fs/cgroup")
PROCESS_CONTROL_GROUPS = Path("/proc/self/cgroup")
# These are the names of the limit's file, the usage's file and the statistic of reclaimable cache, for versions 2 and 1
# of Linux's control groups.
MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)
# Beside its arrays, a run takes address space for the libraries that it loads, and for each thread's stack and heap.
LIBRARY_BYTES = 128 << 20
THREAD_BYTES = 72 << 20


class ContainerLimit(NamedTuple):
    """A control group's limit on memory, and where to read how much of it is in use."""

    size: int  # The unit is bytes.
    usage_file: Path
    cache_statistic: str


@cache
def processor_name() -> str:
    """Return the model of the CPU, or its architecture if the system does not tell the model."""
    import platform

    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def processors() -> int:
    """Return the number of processors, allowing for the affinity mask and a container's quota."""
    from loky import cpu_count

    return int(cpu_count())


def memory() -> float:
    """Return the bytes that this process may use in all."""
    return min([_installed_memory(), *(limit.size for limit in _container_limits())])


def free_memory() -> float:
    """Return the bytes that this process could still take, beside what it and its container already use."""
    import psutil

    free = [psutil.virtual_memory().available, _free_address_space()]
    free += [limit.size - _bytes_in_use(limit) for limit in _container_limits()]
    return max(min(free), 0)


def _bytes_in_use(limit: ContainerLimit) -> int:
    """Return a control group's usage without the cache that it can reclaim, or 0 if that cannot be read."""
    try:
        lines = limit.usage_file.with_name("memory.stat").read_text().splitlines()
        statistics = dict(map(str.split, lines))
        return int(limit.usage_file.read_text()) - int(statistics.get(limit.cache_statistic, 0))
    except (OSError, ValueError):
        return 0


@cache
def _installed_memory() -> int:
    import psutil

    return int(psutil.virtual_memory().total)


def _free_address_space() -> float:
    """Return what `ulimit -v` and `ulimit -d` leave, on systems that enforce them."""
    import psutil

    if not psutil.LINUX:
        return math.inf
    process = psutil.Process()
    used = process.memory_info()
    left = []
    for resource, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
        soft_limit, _ = process.rlimit(resource)
        if soft_limit != psutil.RLIM_INFINITY:
            left.append(soft_limit - taken)
    if not left:
        return math.inf
    return min(left) - LIBRARY_BYTES - THREAD_BYTES * processors()


@cache
def _container_limits() -> list[ContainerLimit]:
    """Return the limits of this process's control groups. psutil sees only the whole machine."""
    limits = []
    for folder in _memory_groups():
        for limit_file, usage_file, cache_statistic in MEMORY_FILES:
            with suppress(OSError, ValueError):  # The file may be absent, or say "max".
                size = int((folder / limit_file).read_text())
                limits.append(ContainerLimit(size, folder / usage_file, cache_statistic))
    return [limit for limit in limits if limit.size < _installed_memory()]


def _memory_groups() -> Iterator[Path]:
    """Yield the folders of this process's control groups and their parents. A container may see only the top one."""
    with suppress(OSError):
        for line in PROCESS_CONTROL_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers in ("", "memory"):
                group = Path(path.lstrip("/"))
                yield from (CONTROL_GROUPS / controllers / folder for folder in (group, *group.parents))
