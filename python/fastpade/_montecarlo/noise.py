"""Noisy copies of a signal or a set. A copy depends on the seed and on its own number alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base.checks import Array
from .._fit.noise.model import NoiseModel
from .._native import core

# NumPy draws no counts beyond about 9e18, and doubles count in ones only up to here.
MAX_COUNTS = 2.0**53
# A table of counts reaches so many deviations and as many counts, and leaves out under 1e-14.
_DEVIATIONS = 8
# Tables must stay in the cache, and a double must hold an entry's two parts. Larger counts are
# drawn by rejection, which small ones cannot be.
_MAX_TABLE_ENTRIES, _MAX_TABLE_SIZE, _MIN_REJECTION_MEAN = 2**19, 2**14, 10


@dataclass(frozen=True)
class Copies:
    """Copies of `base` with noise of any `model`. Counts have `base` as their mean, in `unit`.

    Time is the last axis of `base`, and its signals get independent noise of their own type.
    """

    base: Array
    model: NoiseModel
    seed: int
    unit: float = 1.0

    def __post_init__(self) -> None:
        if self.model.poisson and self.base.real.max() > MAX_COUNTS * self.unit:
            raise ValueError(f"noise='poisson' takes counts of at most {MAX_COUNTS:.1e}")

    def __call__(self, first: int, count: int) -> Array:
        """Those of `count` replicates from `first` on, along a new first axis."""
        if self.model.correlation is not None:  # No compiled loop draws these.
            white = white_copies(np.zeros_like(self.base), 1.0, self.seed, first, count)
            return self.base + self.model.shape(white)
        rows = np.empty((count, self.base.size), complex)
        draw, source = self.loop
        draw(source, first, rows)
        rows = rows.reshape(count, *self.base.shape)
        return rows.real.copy() if np.isrealobj(self.base) else rows

    @property
    def loop(self) -> tuple[Any, tuple[Any, ...]]:
        """The compiled loop that draws them, and its first argument."""
        from . import loops

        base, seed = np.array(self.base, complex).ravel(), np.uint64(self.seed)
        if self.model.poisson:
            return loops.draw_counts, (*self._tables, float(self.unit), seed)
        count, profile = self.base.shape[-1], self.model.profile
        levels = np.empty(self.base.shape)
        levels[:] = self.model.level * (1 if profile is None else profile[..., :count])
        white = base, levels.ravel(), bool(np.isrealobj(self.base)), seed
        if not len(self.model.reflection):
            return loops.draw_white, white
        return loops.draw_coloured, (white, self._filters, count)

    @cached_property
    def _tables(self) -> tuple[Array, Array, Array, Array]:
        """The mean counts, and `loops.alias_tables` for the smaller ones with its arguments."""
        from . import loops

        means = np.maximum(self.base.real, 0).ravel() / self.unit
        reach = _DEVIATIONS * np.sqrt(means)
        lows = np.floor(np.maximum(means - reach, 0))
        sizes = (np.ceil(means + reach) + _DEVIATIONS - lows).astype(np.int64)
        rising = np.argsort(means, kind="stable")
        is_too_much = (np.cumsum(sizes[rising]) > _MAX_TABLE_ENTRIES) | (
            sizes[rising] > _MAX_TABLE_SIZE
        )
        sizes[rising[is_too_much & (means[rising] >= _MIN_REJECTION_MEAN)]] = 0
        starts = np.append(0, np.cumsum(sizes))
        return means, lows, starts, loops.alias_tables(means, lows, starts)

    @cached_property
    def _filters(self) -> Array:
        """Row m is the filter of order m, scaled to leave errors of unit variance."""
        reflection = np.asarray(self.model.reflection, complex)
        filters = np.eye(len(reflection) + 1, dtype=complex)
        for m, variance in enumerate(np.cumprod(1 - np.abs(reflection) ** 2), 1):
            filters[m, : m + 1] = core.error_filter(reflection[:m]) / np.sqrt(variance)
        return filters


def white_copies(base: Array, noise: float, seed: int, first: int, count: int) -> Array:
    """Copies of `base` plus white noise of its own type, for `count` replicates from `first` on."""
    return Copies(base, NoiseModel(noise), seed)(first, count)
