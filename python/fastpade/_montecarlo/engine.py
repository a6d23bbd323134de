"""Running replicates in chunks. The bits depend on the seed and the replicate alone."""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from .._base import checks
from .._base.checks import Array, ConvergenceWarning
from .._base.parallel import Progress, map_pieces, reporter, thread_count
from .._native import IMPORTED_IN, METHODS, core
from .noise import Copies

Summary = TypeVar("Summary")

Source = Callable[[int, int, int], Array]
"""Gives one row for each replicate, from (first, count, threads). NaN first marks a failure."""

# The core takes this many noisy samples at once, which stay in the cache.
_BATCH_SAMPLES = 2**15
_MOST_IN_BATCH = 64


def _may_use_numba_threads() -> bool:
    """Whether the caller has started Numba's thread pool, and it is safe to enter.

    We never start it: that fixes the start method of `multiprocessing`, and under OpenMP it makes
    a forked worker abort when it uses Numba. A running pool aborts too, after a fork or when
    two threads enter its work queue.
    """
    numba, processes = sys.modules.get("numba"), sys.modules.get("multiprocessing")
    in_child = os.getpid() != IMPORTED_IN or (processes and processes.parent_process())
    if numba is None or in_child or threading.current_thread() is not threading.main_thread():
        return False
    try:
        return numba.threading_layer() != "workqueue"
    except ValueError:  # No pool is running.
        return False


@dataclass(frozen=True)
class Replicates:
    """Copies of `base` with white noise, and what the core computes from each.

    With no `method`, that is all the Pade poles. Otherwise it is a fit of as many lines as
    `start` has poles: its poles, then its weights. ``"auto"`` descends from `start`. So many
    lines, from the first, are `trusted` to stand above the noise, which needs the `weights` of
    `start`; the others are sought from cold as well.
    """

    base: Array
    noise: float
    seed: int
    method: str | None = None
    start: Array | None = None
    weights: Array | None = None
    trusted: int = 0

    def __call__(self, first: int, count: int, threads: int) -> Array:
        from . import loops

        kernel, out = self._kernel(count)
        base, real = np.array(self.base, complex), bool(np.isrealobj(self.base))
        source = base, float(self.noise), real, np.uint64(self.seed)
        batch = int(np.clip(_BATCH_SAMPLES // len(base), 1, _MOST_IN_BATCH))
        if threads > 1 and _may_use_numba_threads():
            import numba

            workers, before = min(threads, numba.config.NUMBA_NUM_THREADS), numba.get_num_threads()
            scratch = np.empty((workers, min(batch, -(-count // workers)), len(base)), complex)
            numba.set_num_threads(workers)
            try:
                loops.parallel(kernel, source, first, scratch, out)
            finally:
                numba.set_num_threads(before)
        else:
            loops.serial(kernel, source, first, np.empty((batch, len(base)), complex), out)
        return out

    def solved(self, samples: Array) -> Array:
        """The same for given rows of `samples`, to which nothing is added."""
        from . import loops

        kernel, out = self._kernel(len(samples))
        loops.solve(kernel, np.array(samples, complex, order="C"), out)
        return out

    def _kernel(self, count: int) -> tuple[tuple[int, int, Array, int], Array]:
        """The core's function with its arguments, and room for `count` rows of its results."""
        from .loops import POLES

        if self.method is None or self.start is None:
            kernel = core.REPLICATE_POLES, POLES, np.empty(0, complex), 0
            return kernel, np.empty((count, len(self.base) // 2), complex)
        weights = np.zeros(len(self.start)) if self.weights is None else self.weights
        start, weak = np.append(self.start, weights).astype(complex), len(self.start) - self.trusted
        kernel = core.REPLICATE_FITS, METHODS.index(self.method), start, weak
        return kernel, np.empty((count, len(start)), complex)


@dataclass(frozen=True)
class Solved:
    """Noisy `copies` of any kind, each batch of which goes through `solve`."""

    copies: Copies
    solve: Callable[[Array], Array]

    def __call__(self, first: int, count: int, threads: int) -> Array:
        return self.solve(self.copies(first, count))


def _chunk(
    source: Source, summarise: Callable[[Array, int], Summary], threads: int, span: tuple[int, int]
) -> tuple[int, int, Summary]:
    rows = source(*span, threads)
    return span[1], int(np.isnan(rows[:, 0]).sum()), summarise(rows, threads)


def spans(first: int, last: int, size: int) -> Iterator[tuple[int, int]]:
    """The first replicate and the count of each chunk of `size`."""
    return ((start, min(size, last - start)) for start in range(first, last, size))


def even_size(count: int, most: int, threads: int) -> int:
    """The size, up to `most`, of the fewest chunks that give each thread an equal share."""
    chunks = threads * -(-count // (most * threads))
    return -(-count // chunks) if count else most


@dataclass(frozen=True)
class Sliced:
    """A source whose chunks are long: threads share their slices, and Ctrl-C is seen between."""

    source: Source
    size: int

    def __call__(self, first: int, count: int, threads: int) -> Array:
        slices = spans(first, first + count, even_size(count, self.size, threads))
        parts = map_pieces(lambda span: self.source(*span, 1), slices, threads=threads)
        return np.concatenate(list(parts))


class Run:
    """The options that every Monte Carlo call shares, checked, and the count of failures."""

    def __init__(
        self,
        replicates: int,
        seed: int,
        threads: int | None,
        executor: Executor | None,
        progress: Progress,
    ) -> None:
        self.count = checks.integer(replicates, "replicates", 1, 10**12)
        self.seed = checks.integer(seed, "seed", 0, 2**64 - 1)
        self.threads = thread_count(threads) if executor is None else 1
        self.failed = 0
        self.executor, self.progress = executor, progress

    def chunks(
        self, source: Source, size: int, summarise: Callable[[Array, int], Summary]
    ) -> Iterator[Summary]:
        """Yield `summarise(rows, threads)` for each `size` replicates, in order.

        Each thread takes whole chunks, so that their summaries run side by side too. Threads share
        the last `Sliced` chunks, which are too few to go round, and on Numba's pool any chunk that
        has no summary.
        """
        apart = self.count if self.count > size else 0
        if isinstance(source, Sliced):
            apart = self.count - self.count % (self.threads * size)
        elif summarise is as_they_are and _may_use_numba_threads():
            apart = 0
        stages = (0, apart, 1, self.threads), (apart, self.count, self.threads, 1)
        with reporter(self.progress, self.count, "replicates") as advance:
            for first, last, inner, outer in stages:
                work = partial(_chunk, source, summarise, inner)
                done = map_pieces(work, spans(first, last, size), self.executor, outer)
                for count, failed, summary in done:
                    self.failed += failed
                    yield summary
                    advance(count)

    def warn(self, consequence: str) -> None:
        """Report the failed replicates to the caller of the public function."""
        if self.failed:
            message = f"{self.failed} of {self.count} replicates failed; {consequence}"
            warnings.warn(message, ConvergenceWarning, stacklevel=3)


def as_they_are(rows: Array, threads: int) -> Array:
    """The summary that keeps everything."""
    return rows
