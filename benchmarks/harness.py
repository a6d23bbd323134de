"""Timing, memory and the rows of the benchmark table."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest
from threadpoolctl import threadpool_limits

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Row:
    """One line of the table. `met` is None where there is no target."""

    work: str
    ours: str
    peer: str
    ratio: str
    target: str
    error: str
    met: bool | None


def duration(seconds: float) -> str:
    """A time for reading."""
    return f"{seconds:.4g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


class Report:
    """Times our side with pytest-benchmark, and collects rows."""

    def __init__(self, benchmark: Any, rows: list[Row]) -> None:
        self._benchmark, self._rows = benchmark, rows

    def time(self, work: Callable[[], Any], rounds: int = 5) -> tuple[float, Any]:
        """The least time of `work` over `rounds`, and its result. Once for each benchmark."""
        result = self._benchmark.pedantic(work, rounds=rounds)
        return self._benchmark.stats.stats.min, result

    def ratio(
        self, work: str, ours: float, peer: str, theirs: float, target: float | None, error: str
    ) -> None:
        """Record two times, and the least ratio wanted. `error` reads "ours / the peer's"."""
        ratio = theirs / ours
        shown = f"{ratio:,.0f}x" if ratio >= 100 else f"{ratio:.3g}x"
        wanted, met = ("", None) if target is None else (f"{target:g}x", ratio >= target)
        peer = f"{peer}: {duration(theirs)}"
        self._rows.append(Row(work, duration(ours), peer, shown, wanted, error, met))

    def footprint(self, work: str, run: Callable[[], tuple[float, float]], limit: float) -> None:
        """Record the time and memory that `run` returns, against a `limit` in MB if it is not 0."""
        seconds, memory = self.time(run, 1)[1]
        target, met = (f"{limit:g} MB", memory <= limit) if limit else ("", None)
        self.figure(work, f"{duration(seconds)}, {memory:.0f} MB", target, met)

    def figure(self, work: str, value: str, target: str = "", met: bool | None = None) -> None:
        """Record a figure that has no peer."""
        self._rows.append(Row(work, value, "", "", target, "", met))


def best_time(work: Callable[[], Any], rounds: int = 3) -> tuple[float, Any]:
    """The least time of `work` over `rounds`, and its result."""
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def peer_time(work: Callable[[], Any], rounds: int = 3) -> tuple[float, Any]:
    """`best_time` at the better of one BLAS thread and all of them."""
    trials: list[tuple[float, Any]] = []
    for threads in sorted({1, CORES}):
        with threadpool_limits(threads):
            trials.append(best_time(work, 1))
            if rounds > 1 and trials[-1][0] < 3 * trials[0][0]:  # else this setting has lost
                trials.append(best_time(work, rounds - 1))
        time.sleep(0.3)  # Idle BLAS threads spin for a while, and would slow what comes next.
    return min(trials, key=lambda trial: trial[0])


def in_fresh_process(setup: str, work: str) -> tuple[float, float]:
    """The seconds that `work` takes after `setup`, and the whole process's peak memory in MB."""
    if not Path("/proc/self/status").exists():
        pytest.skip("peak memory is read from Linux's /proc")
    script = (
        f"import re, time, numpy as np, fastpade as fp\nfrom inputs import *\n{setup}\n"
        f"start = time.perf_counter()\n{work}\n"
        "print(time.perf_counter() - start, "
        "re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
    )
    command, here = [sys.executable, "-B", "-c", script], Path(__file__).parent
    run = subprocess.run(command, capture_output=True, text=True, check=True, cwd=here)
    seconds, kibibytes = map(float, run.stdout.split()[-2:])
    return seconds, kibibytes * 1024 / 1e6


def data_file(name: str) -> Path:
    """A real measurement, or a skip where there is none."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    path = Path(os.environ.get("FASTPADE_DATA", default)) / name
    if not path.exists():
        pytest.skip(f"no {name} among the real measurements; set FASTPADE_DATA")
    return path
