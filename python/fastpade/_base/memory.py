"""How much more memory this process may really take, and how many cores."""

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PROCESS = Path("/proc/self")
_GROUPS = Path("/sys/fs/cgroup")


_UNKNOWN_MEMORY = 16 * 2**30
"""For a system that does not tell its own."""


@cache
def budget() -> float:
    """The bytes that the machine and its control groups allow, whatever is in use."""
    return min([_physical(), *_group_limits()])


@cache
def core_quota() -> float:
    """The cores' worth of time that the process's control groups allow, as a container's do."""
    limits = [math.inf]
    for folder, is_unified in _groups("cpu"):
        names = ["cpu.max"] if is_unified else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        words = " ".join(line for name in names for line in _lines(folder / name)).split()
        if len(words) == 2 and all(map(str.isdigit, words)):  # No limit is "max", or -1.
            limits.append(int(words[0]) / int(words[1]))
    return min(limits)


def headroom() -> tuple[float, str]:
    """The bytes left under the tightest limit, and the name of that limit."""
    used = _usage()
    limits = [
        (_physical() - used.get("RssAnon", 0), "this machine's memory"),
        *((size - used.get("RssAnon", 0), "its control group") for size in _group_limits()),
        (_resource_limit("RLIMIT_AS") - used.get("VmSize", 0), "its address-space limit"),
        (_resource_limit("RLIMIT_DATA") - used.get("VmData", 0), "its data limit"),
    ]
    size, name = min(limits)
    return max(size, 0), name


def _lines(path: Path) -> list[str]:
    """The lines of a file that only some systems have."""
    try:
        return path.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return []


def _usage() -> dict[str, int]:
    """The bytes that the process holds, under Linux's names for them."""
    rows = (line.split() for line in _lines(_PROCESS / "status") if line.endswith(" kB"))
    return {row[0].rstrip(":"): 1024 * int(row[1]) for row in rows if row[1].isdigit()}


def _physical() -> float:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return _UNKNOWN_MEMORY


def _resource_limit(name: str) -> float:
    try:
        import resource
    except ImportError:
        return math.inf
    soft = resource.getrlimit(getattr(resource, name))[0]
    return math.inf if soft == resource.RLIM_INFINITY else soft


def _groups(controller: str) -> Iterator[tuple[Path, bool]]:
    """The folders of the process's control group and those above it, and whether of version 2."""
    for line in _lines(_PROCESS / "cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            top, own = _GROUPS / controller if controllers else _GROUPS, Path(group.lstrip("/"))
            yield from ((top / folder, not controllers) for folder in (own, *own.parents))


def _group_limits() -> Iterator[int]:
    for folder, is_unified in _groups("memory"):
        name = "memory.max" if is_unified else "memory.limit_in_bytes"
        yield from (int(text) for text in _lines(folder / name) if text.isdigit())
