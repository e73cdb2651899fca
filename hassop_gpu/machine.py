"""The processors and memory that this process may use, within the limits of its container and of `ulimit`."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

CONTROL_GROUPS = Path("/sys/fs/cgroup")
OWN_CONTROL_GROUPS = Path("/proc/self/cgroup")
# For versions 2 and 1 of control groups: the files of the limit and the usage, and the statistic of cached files.
MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)
# Address space that a run takes beside its arrays: for the libraries that it loads, and each thread's stack and heap.
LIBRARY_BYTES = 128 << 20
THREAD_BYTES = 72 << 20


def processors() -> int:
    """Return the number of processors, allowing for the affinity mask and a container's quota."""
    from loky import cpu_count

    return int(cpu_count())


def memory() -> float:
    """Return the bytes that this process may use in all."""
    return min([_installed_memory(), *(limit for limit, *_ in _container_limits())])


def free_memory() -> float:
    """Return the bytes that this process could still take, beside what it and its container already use."""
    import psutil

    free = [psutil.virtual_memory().available, _free_address_space()]
    for limit, usage_file, cache_statistic in _container_limits():
        with suppress(OSError, ValueError):
            statistics = dict(map(str.split, usage_file.with_name("memory.stat").read_text().splitlines()))
            reclaimable = int(statistics.get(cache_statistic, 0))
            limit -= int(usage_file.read_text()) - reclaimable
        free.append(limit)
    return max(min(free), 0)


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
    limits = (process.rlimit(psutil.RLIMIT_AS)[0], used.vms), (process.rlimit(psutil.RLIMIT_DATA)[0], used.data)
    left = [limit - taken for limit, taken in limits if limit != psutil.RLIM_INFINITY]
    return min(left) - LIBRARY_BYTES - THREAD_BYTES * processors() if left else math.inf


@cache
def _container_limits() -> list[tuple[int, Path, str]]:
    """Return each limit of a control group, with the file of its usage. psutil sees only the whole machine."""
    limits = []
    for folder in _memory_groups():
        for limit_file, usage_file, cache_statistic in MEMORY_FILES:
            with suppress(OSError, ValueError):  # the file is absent, or says "max"
                limits.append((int((folder / limit_file).read_text()), folder / usage_file, cache_statistic))
    return [each for each in limits if each[0] < _installed_memory()]


def _memory_groups() -> Iterator[Path]:
    """Yield the folders of this process's control groups and their parents. A container may see only the top one."""
    with suppress(OSError):
        for line in OWN_CONTROL_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers in ("", "memory"):
                own = Path(path.lstrip("/"))
                yield from (CONTROL_GROUPS / controllers / folder for folder in (own, *own.parents))
