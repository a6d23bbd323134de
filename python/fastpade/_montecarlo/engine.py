"""Running replicates in chunks. The bits depend on the seed and the replicate alone.

The loops and the kernels release the GIL, and each of `map_pieces`'s threads takes whole chunks.
Numba's own pool is never started: that would fix the start method of `multiprocessing`, and under
OpenMP make a forked worker abort.
"""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from .._base import checks
from .._base.checks import Array, ConvergenceWarning
from .._base.parallel import Progress, map_pieces, reporter, thread_count
from .._fit.assumptions import Assumptions, white
from .._fit.likelihood import Likelihood
from .._native import METHODS, core
from .noise import Copies

Summary = TypeVar("Summary")

Source = Callable[[int, int, int], Array]
"""Gives one row for each replicate, from (first, count, threads). NaN first marks a failure."""

# The core takes this many noisy samples at once, which stay in the cache; but enough to fill lanes.
_BATCH_SAMPLES = 2**15
_MAX_BATCH = 64
_MAX_LANE_SAMPLES = 2**19


class Fits(NamedTuple):
    """Fits by `method`, under what is `known`, of as many lines as `start` has poles.

    ``"auto"`` descends from `start`. So many lines, from the first, are `trusted` to stand above
    the noise, which needs the `weights` of `start`; the others are sought from cold as well.
    """

    method: str
    start: Array
    weights: Array | None = None
    trusted: int = 0
    known: Assumptions = white(None)
    rows: int | None = None

    def in_the_core(self, base: Array) -> core.Refits:
        """For copies of `base`."""
        weights = np.zeros(len(self.start)) if self.weights is None else self.weights
        return core.Refits(
            Likelihood(base, self.known).problem,
            METHODS.index(self.method),
            self.rows or 0,
            np.append(self.start, weights),
            len(self.start) - self.trusted,
        )


@dataclass(frozen=True)
class Replicates:
    """Noisy `copies` of a signal, and for each all its Pade poles, or the poles and then the
    weights of its `fits`.
    """

    copies: Copies
    fits: Fits | None = None

    def __call__(self, first: int, count: int, threads: int) -> Array:
        from . import loops

        size = len(self.copies.base)
        if self.fits is None:
            kernel, width = (core.REPLICATE_POLES, size // 2), size // 2
        else:
            refits = self.fits.in_the_core(self.copies.base)  # It must outlive the loop.
            kernel, width = (core.REPLICATE_FITS, refits.address), 2 * len(self.fits.start)
        least = max(min(core.REPLICATE_BATCH, _MAX_LANE_SAMPLES // size), 1)
        batch = min(max(_BATCH_SAMPLES // size, least), _MAX_BATCH)
        out, scratch = np.empty((count, width), complex), np.empty((batch, size), complex)
        draw, source = self.copies.loop
        loops.SOLVING[draw](kernel, source, first, scratch, out)
        return out


@dataclass(frozen=True)
class Solved:
    """Noisy `copies`, each batch of which goes through `solve` in Python."""

    copies: Callable[[int, int], Array]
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
        self, source: Source, size: int, summarise: Callable[[Array, int], Summary], done: int = 0
    ) -> Iterator[Summary]:
        """Yield `summarise(rows, threads)` for each `size` replicates after those `done`, in order.

        Each thread takes whole chunks, so that their summaries run side by side too. Threads share
        the last `Sliced` chunks, which are too few to go round.
        """
        apart = self.count if self.count > size else 0
        if isinstance(source, Sliced):
            apart = self.count - self.count % (self.threads * size)
        apart = max(apart, done)
        stages = (done, apart, 1, self.threads), (apart, self.count, self.threads, 1)
        with reporter(self.progress, self.count, "replicates") as advance:
            if done:
                advance(done)
            for first, last, inner, outer in stages:
                work = partial(_chunk, source, summarise, inner)
                results = map_pieces(work, spans(first, last, size), self.executor, outer)
                for count, failed, summary in results:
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
