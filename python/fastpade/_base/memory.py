"""How much more memory this process may really take, and how many cores."""

import math
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

# Linux's control groups, of which psutil knows nothing. Other systems lack these files.
_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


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
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    held = used.rss
    if sys.platform == "linux":  # It counts the pages of mapped files, though it can drop them.
        held -= used.shared
    limits = [(_physical() - held, "this machine's memory")]
    limits += [(size - held, "its control group") for size in _group_limits()]
    if sys.platform == "linux":  # No other system enforces these.
        for kind, size, name in (
            (psutil.RLIMIT_AS, used.vms, "its address-space limit"),
            (psutil.RLIMIT_DATA, used.data, "its data limit"),
        ):
            if (soft := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                limits.append((soft - size, name))
    left, cause = min(limits)
    return max(left, 0), cause


def _lines(path: Path) -> list[str]:
    """The lines of a file that only some systems have."""
    try:
        return path.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return []


def _physical() -> float:
    import psutil

    return psutil.virtual_memory().total


def _groups(controller: str) -> Iterator[tuple[Path, bool]]:
    """The folders of the process's control group and those above it, and whether of version 2."""
    for line in _lines(_MEMBERSHIP):
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            top, own = _GROUPS / controller if controllers else _GROUPS, Path(group.lstrip("/"))
            yield from ((top / folder, not controllers) for folder in (own, *own.parents))


def _group_limits() -> Iterator[int]:
    for folder, is_unified in _groups("memory"):
        name = "memory.max" if is_unified else "memory.limit_in_bytes"
        yield from (int(text) for text in _lines(folder / name) if text.isdigit())
