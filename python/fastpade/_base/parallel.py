"""Threads, executors and progress. None of them changes a bit of a result.

Python's threads are all started here: `map_pieces` for a call that waits, `Pool` for one that
does not.
"""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from concurrent.futures import TimeoutError as WaitTimeout
from contextlib import contextmanager, suppress
from typing import Any, Generic, TypeVar

from . import checks, stopping
from .memory import core_quota
from .pickling import Sealed

Piece = TypeVar("Piece")
Value = TypeVar("Value")

Progress = bool | Callable[[int, int], object] | None
"""True for a bar on standard error, or a function of `(done, total)`."""

_MAX_THREADS = 1024
_PIECES_IN_FLIGHT = 64
# Seconds to wait for our own threads to stop. One inside LAPACK ends that call in the background.
_PATIENCE = 0.4
# Seconds between two looks for Ctrl-C, while a piece is awaited.
_WAKING = 0.1


def thread_count(threads: int | None) -> int:
    """Return `threads`, or the number of cores that this process may use."""
    if threads is not None:
        return checks.integer(threads, "threads", 1, _MAX_THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Batch systems and Dask give a job's share in OpenMP's variable, which may be a list.
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    limits = cores or 1, core_quota(), int(asked) or math.inf if asked.isdecimal() else math.inf
    return max(math.ceil(min(limits)), 1)


@contextmanager
def reporter(progress: Progress, total: int, unit: str) -> Iterator[Callable[[int], object]]:
    """Yield a function that takes the number of units just finished."""
    if callable(progress):
        done = 0

        def advance(count: int) -> None:
            nonlocal done
            done += count
            progress(done, total)

        yield advance
    elif progress is True:
        from tqdm import tqdm

        # tqdm's own lock would fix the start method of multiprocessing, and its monitor thread
        # would outlive the call.
        quiet = type("Bar", (tqdm,), {"_lock": threading.RLock(), "monitor_interval": 0})
        with quiet(total=total, unit=f" {unit}", unit_scale=total > 9999) as bar:
            yield bar.update
    elif progress is None or progress is False:
        yield lambda count: None
    else:
        raise TypeError(f"progress must be a bool or a function of (done, total): {progress!r}")


class Pool(ThreadPoolExecutor):
    """Threads whose work can be stopped at its next `stopping.checkpoint`."""

    def __init__(self, threads: int) -> None:
        super().__init__(threads, "fastpade")

    def start(self, work: Callable[[], Value], stop: threading.Event) -> Future[Value]:
        """Run `work` until it ends, or until `stop` is set."""
        return self.submit(stopping.heeding((stop,))(work))


def map_pieces(
    work: Callable[[Piece], Value],
    pieces: Iterable[Piece],
    executor: Executor | None = None,
    threads: int = 1,
    in_flight: int = _PIECES_IN_FLIGHT,
) -> Iterator[Value]:
    """Yield `work(piece)` in order, with a bounded number of pieces under way.

    Pieces go to `executor` if there is one, and then must pickle, as must `work`; they and their
    values keep every digit. Otherwise they run on `threads` threads. An exception, such as that of
    Ctrl-C, stops the pieces under way in this process at their next `stopping.checkpoint`.
    """
    if executor is not None:
        if not hasattr(executor, "submit"):
            raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
        yield from _submitted(work, pieces, executor, in_flight)
    elif threads > 1:
        pool, finished = Pool(threads), False
        try:
            yield from _submitted(work, pieces, pool, 4 * threads, _PATIENCE)
            finished = True
        finally:
            pool.shutdown(wait=finished)
    else:
        for piece in pieces:
            stopping.checkpoint()
            yield work(piece)


class _Task(Generic[Piece, Value]):
    """A piece with its work, and the flags that stop it while it stays in this process."""

    def __init__(
        self, job: Sealed[tuple[Callable[[Piece], Value], Piece]], flags: stopping.Flags = ()
    ) -> None:
        self.job, self.flags = job, flags

    def __reduce__(self) -> tuple[Any, ...]:
        return _Task, (self.job,)


def _run_piece(task: _Task[Piece, Value]) -> Sealed[Value]:
    work, piece = task.job.value
    with stopping.heeding(task.flags):
        return Sealed(work(piece))


def _submitted(
    work: Callable[[Piece], Value],
    pieces: Iterable[Piece],
    executor: Executor,
    window: int,
    patience: float = 0.0,
) -> Iterator[Value]:
    """Yield the values in order. On leaving early, give the pieces `patience` seconds to stop."""
    pending: deque[Future[Sealed[Value]]] = deque()
    stop = threading.Event()
    flags = (*stopping.inherited(), stop)

    def oldest() -> Value:
        # A signal that another thread receives does not end a wait, but is handled between two.
        while not pending[0].done():
            with suppress(WaitTimeout):
                pending[0].exception(_WAKING)
        value = pending[0].result().value
        pending.popleft()
        return value

    try:
        for piece in pieces:
            pending.append(executor.submit(_run_piece, _Task(Sealed((work, piece)), flags)))
            if len(pending) >= window:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        stop.set()
        running = [future for future in pending if not future.cancel()]
        if running and patience:
            wait(running, patience)
