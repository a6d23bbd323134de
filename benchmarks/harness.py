"""Times work like for like: one core against one core, with errors from the timed results.

A benchmark takes the `report` fixture, and all of it then runs on one core: the core's threads,
Numba's, the BLAS's and any child process. Only `Report.scaling` and `Report.on_processes` use two.
For example::

    ours = report.time(lambda: fp.fit(x, order=20)).then(lambda lines: lines.poles)
    theirs = report.time(lambda: peer(x), rounds=3)
    report.ratio("20 lines", ours, "the peer", theirs, error=distance_from_truth, target=10)
"""

import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

# These size their pools of threads when they load, so they must load before any core is taken away.
import numba  # noqa: F401
import numpy as np
import psutil
import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_limits

from tables import Row, duration

CAN_PIN = hasattr(os, "sched_setaffinity")
CORES = sorted(os.sched_getaffinity(0)) if CAN_PIN else list(range(os.cpu_count() or 1))

_CLOCK_SLACK = 0.02
"""Seconds by which processor time may run ahead of the wall's: the kernel counts it in ticks."""

Error = Callable[[Any], float | str]
"""Measures a timed result. A number is shown to one digit, and text as it is."""


class Timed(NamedTuple):
    """The least time of some work, and what that work returned."""

    seconds: float
    result: Any

    def then(self, convert: Callable[[Any], Any]) -> "Timed":
        """Convert the result, outside the time, to the form that an `Error` takes."""
        return Timed(self.seconds, convert(self.result))

    def scaled(self, factor: float, setup: float = 0.0) -> "Timed":
        """Turn the time of a sample into that of the whole job, with its one-off `setup`."""
        return Timed(setup + factor * self.seconds, self.result)


def _pin(cores: list[int]) -> None:
    """Move every thread of this process to `cores`. New threads and processes inherit them."""
    if CAN_PIN:
        for thread in psutil.Process().threads():
            with suppress(ProcessLookupError):
                os.sched_setaffinity(thread.id, cores)


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Confine this process to `count` cores, and the BLAS to as many threads."""
    before = sorted(os.sched_getaffinity(0)) if CAN_PIN else CORES
    _pin(CORES[-count:])
    try:
        with threadpool_limits(count):
            yield
    finally:
        _pin(before)


def _need_two_cores() -> None:
    if len(CORES) < 2:
        pytest.skip("scaling needs two cores")


def _processor_time() -> float:
    """The seconds used by this process, and by those of its children that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def best_time(work: Callable[[], Any], rounds: int = 3, cores: int = 1) -> Timed:
    """The fastest of `rounds` runs of `work`. It fails if one used more than `cores`.

    On one core the time is the processor's, which leaves out what other programs took. It is the
    wall's on two, and while there are worker processes, whose time cannot be read yet.
    """
    runs: list[Timed] = []
    for _ in range(rounds):
        wall, used = time.perf_counter(), _processor_time()
        result = work()
        used, wall = _processor_time() - used, time.perf_counter() - wall
        assert used <= 1.1 * cores * wall + _CLOCK_SLACK, f"more than {cores} core(s) were used"
        alone = cores == 1 and not multiprocessing.active_children()
        runs = [min([*runs, Timed(used if alone else wall, result)], key=lambda run: run.seconds)]
    return runs[0]


def loosest(error_at: Callable[[float], float], wanted: float) -> float:
    """The largest tolerance, among the powers of ten, whose measured error is within `wanted`."""
    return next(float(t) for t in 10.0 ** -np.arange(1, 15) if error_at(t) <= wanted)


def same_bits(first: Any, second: Any) -> bool:
    """Whether two arrays, or two tuples of arrays, agree in shape, type and every bit."""
    if isinstance(first, tuple):
        return len(first) == len(second) and all(map(same_bits, first, second))
    first, second = np.asarray(first), np.asarray(second)
    assert first.dtype != object, "compare arrays of numbers, not the objects that hold them"
    same_form = first.shape == second.shape and first.dtype == second.dtype
    return same_form and first.tobytes() == second.tobytes()


def reference(result: Any) -> str:
    """The `peer_error` of a peer whose own result is the standard."""
    return "reference"


def _cell(error: float | str) -> str:
    return error if isinstance(error, str) else f"{error:.0e}" if error else "0"


def _times(ratio: float) -> str:
    """A ratio to two digits, which is all that repeats from run to run."""
    rounded = float(f"{ratio:.2g}")
    return f"{rounded:,.0f}x" if rounded >= 10 else f"{rounded:#.2g}x"


class Report:
    """Times work and collects the rows of one benchmark."""

    def __init__(self, benchmark: Any, rows: list[Row]) -> None:
        self._benchmark, self._rows = benchmark, rows

    def time(self, work: Callable[[], Any], rounds: int = 5) -> Timed:
        """`best_time` on one core. A benchmark's first call also goes to pytest-benchmark."""
        if self._benchmark is None:
            return best_time(work, rounds)
        benchmark, self._benchmark, runs = self._benchmark, None, []

        def run() -> None:
            runs[:] = [min([*runs, best_time(work, 1)], key=lambda timed: timed.seconds)]

        benchmark.pedantic(run, rounds=rounds)
        return runs[0]

    def ratio(
        self,
        work: str,
        ours: Timed,
        peer: str,
        theirs: Timed,
        error: Error,
        target: float | None = None,
        *,
        peer_error: Error | None = None,
        headline: str = "",
    ) -> None:
        """Record our time beside a peer's, and the least ratio wanted.

        `error` measures both timed results, unless the peer's has a `peer_error` of its own.
        A row with a `headline` replaces the README's row of that name.
        """
        errors = f"{_cell(error(ours.result))} / {_cell((peer_error or error)(theirs.result))}"
        self._compare(work, ours, peer, theirs, errors, target, headline)

    def scaling(
        self, work: str, run: Callable[[int], Any], target: float | None = 1.8, rounds: int = 3
    ) -> None:
        """Record `run(2)` on two cores beside `run(1)` on one. Its argument is the threads.

        It returns an array or a tuple of them, and the benchmark fails unless the bits agree.
        """
        _need_two_cores()
        one = self.time(lambda: run(1), rounds)
        with on_cores(2):
            two = best_time(lambda: run(2), rounds, cores=2)
        assert same_bits(one.result, two.result), "two threads changed the result"
        self._compare(f"{work}, on two threads", two, "one thread", one, "same bits", target, "")

    def on_processes(self, work: str, run: Callable[[Executor | None], Any]) -> None:
        """The same for a pool of two processes that has started, beside no executor."""
        _need_two_cores()
        one = self.time(lambda: run(None), 2)
        with on_cores(2), ProcessPoolExecutor(2) as pool:
            two = best_time(lambda: run(pool), 3, cores=2)
        assert same_bits(one.result, two.result), "the processes changed the result"
        self._compare(f"{work}, on two processes", two, "one thread", one, "same bits", None, "")

    def footprint(self, work: str, setup: str, call: str, limit: float | None = None) -> None:
        """Record `in_fresh_process(setup, call)`, against a `limit` in MB."""
        seconds, memory = self.time(lambda: in_fresh_process(setup, call), 1).result
        target, met = ("", None) if limit is None else (f"{limit:g} MB", memory <= limit)
        self.figure(work, f"{duration(seconds)}, {memory:.0f} MB", target, met)

    def figure(
        self, work: str, value: str, target: str = "", met: bool | None = None, error: str = ""
    ) -> None:
        """Record a figure that has no peer."""
        self._rows.append(Row(work, value, error=error, target=target, met=met))

    def _compare(
        self,
        work: str,
        ours: Timed,
        peer: str,
        theirs: Timed,
        errors: str,
        target: float | None,
        headline: str,
    ) -> None:
        ratio = theirs.seconds / ours.seconds
        wanted, met = ("", None) if target is None else (f"{target:g}x", ratio >= target)
        times = duration(ours.seconds), f"{peer}: {duration(theirs.seconds)}"
        self._rows.append(Row(work, *times, _times(ratio), errors, wanted, met, headline))


def in_fresh_process(setup: str, work: str) -> tuple[float, float]:
    """The seconds that `work` takes after `setup`, and the whole process's peak memory in MB."""
    if not Path("/proc/self/status").exists():
        pytest.skip("peak memory is read from Linux's /proc")
    script = (
        "import re, time, numpy as np, fastpade as fp\n"
        "for name in fp.__all__: getattr(fp, name)\n"  # so that no loading of them is timed
        f"from inputs import *\n{setup}\n"
        f"start = time.process_time()\n{work}\n"
        "print(time.process_time() - start, "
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
