"""Refuse at once a job that would not fit in memory."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

from sbfa._support.errors import DataError

_CGROUP_ROOT = Path("/sys/fs/cgroup")
_CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")
_PAGES_IN_USE = Path("/proc/self/statm")


def require_memory(n_bytes: int, what: str, remedy: str) -> None:
    """Raise DataError if `n_bytes` is more than this machine, container or process has room for.

    `what` is the subject of a sentence ("The covariance of 90,000 variables"), and `remedy` is a
    whole sentence.
    """
    limit = memory_limit()
    if limit is None or n_bytes <= limit:
        return
    room = f"this machine has {_in_words(limit)}"
    for flag, left in _room_under_ulimits().items():
        if left < _machine_limit() and n_bytes > left:
            room = f"the process's limit (ulimit {flag}) leaves {_in_words(left)}"
            remedy += " Or raise that limit."
            break
    raise DataError(
        f"{what[:1].upper()}{what[1:]} would need about {_in_words(n_bytes)} of memory, "
        f"and {room}. {remedy}"
    )


def memory_limit() -> int | None:
    """The most bytes that a job can have. None where unknown."""
    limit = min([_machine_limit(), *_room_under_ulimits().values()])
    return None if limit == sys.maxsize else limit


def _machine_limit() -> int:
    return min([*_physical_memory(), *_cgroup_limits(), sys.maxsize])


def _room_under_ulimits() -> dict[str, int]:
    """By flag. These limits count addresses, of which the libraries alone take hundreds of MB."""
    if sys.platform != "linux":
        return {}  # other systems lack these limits, or do not enforce them
    import resource

    room = {}
    for flag, kind, field in (("-v", resource.RLIMIT_AS, 0), ("-d", resource.RLIMIT_DATA, 5)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            used = 0
            with suppress(OSError):
                used = int(_PAGES_IN_USE.read_text().split()[field]) * resource.getpagesize()
            room[flag] = max(limit - used, 0)
    return room


def _physical_memory() -> list[int]:
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        known = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return [kilobytes.value * 1024] if known else []
    try:
        pages, page_size = os.sysconf("SC_PHYS_PAGES"), os.sysconf("SC_PAGE_SIZE")
    except (ValueError, OSError):
        return []
    return [pages * page_size] if min(pages, page_size) > 0 else []


def _cgroup_limits() -> list[int]:
    """Linux's limits on this process's control group and on the groups that contain it."""
    try:
        memberships = _CGROUP_MEMBERSHIP.read_text().splitlines()
    except OSError:
        return []
    limits = []
    for membership in memberships:
        controllers, _, path = membership.partition(":")[2].partition(":")
        if not controllers:
            mount, name = _CGROUP_ROOT, "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = _CGROUP_ROOT / "memory", "memory.limit_in_bytes"
        else:
            continue
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                limits.append(int((mount / level / name).read_text()))
    return limits


def _in_words(n_bytes: int) -> str:
    for unit, size in (("TB", 10**12), ("GB", 10**9)):
        if n_bytes >= size:
            return f"{n_bytes / size:,.1f} {unit}"
    return f"{n_bytes / 10**6:,.1f} MB"
