"""What this process may use: the machine's cores and memory, less what its cgroup withholds.

In a container, `os.cpu_count` and the system's memory are the host's.
"""

import ctypes
import gc
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
# Version 1 writes "no limit" as a number near 2**63.
_UNLIMITED_BYTES = 2**60


def memory_limit() -> int | None:
    """The bytes that this process and its children may hold together. None if there is no cap."""
    caps = [*_numbers("", "memory.max"), *_numbers("memory", "memory.limit_in_bytes")]
    return min((cap for [cap] in caps if cap < _UNLIMITED_BYTES), default=None)


def machine_memory() -> int | None:
    """The machine's bytes of memory, where the system says."""
    with suppress(AttributeError, OSError, ValueError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return None


def return_free_memory() -> None:
    """glibc keeps what each thread has freed, and a cap counts that as in use."""
    gc.collect()
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def cores() -> int:
    """The cores that can be kept busy. A part of one counts as one."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [
        *_numbers("", "cpu.max"),
        *_numbers("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    ]
    return min([usable or 1, *(math.ceil(quota / period) for quota, period in quotas if quota > 0)])


def _numbers(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files, for each cgroup that holds us and has them set.

    Version 2 has one tree, whose controller is named "". The limits of all ancestors bind.
    """
    root = Path(os.environ.get("VOLSCORE_CGROUP_ROOT") or "/sys/fs/cgroup", controller)
    own = _own_group(controller)
    for group in (own, *own.parents):
        with suppress(OSError, ValueError):
            words = " ".join((root / group / name).read_text() for name in files).split()
            if words:
                yield [int(word) for word in words]


def _own_group(controller: str) -> PurePosixPath:
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                return PurePosixPath(path.lstrip("/"))
    return PurePosixPath()
