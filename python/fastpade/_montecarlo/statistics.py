"""Means, deviations and quantiles of a stream, in memory that does not grow with it."""

import numpy as np

from .._base.checks import Array

# Quantiles come from a histogram of asinh(value / scale): bins 1 % of the scale wide near zero,
# and 1 % of the value wide far from it.
_BINS = 2800
_REACH = 14.0


class Accumulator:
    """Statistics of several series at once. NaN marks a missing value.

    Values are added in order, one by one, so the size of the chunks changes no bit.
    """

    def __init__(self, scale: Array) -> None:
        self._scale = np.maximum(scale, np.finfo(float).tiny)
        self.count = np.zeros(len(scale), np.int64)
        self._sums = np.zeros((2, len(scale)))
        self._histogram = np.zeros((len(scale), _BINS), np.int64)

    def add(self, rows: Array) -> None:
        """Take rows with one value for each series."""
        present = np.isfinite(rows)
        units = np.where(present, rows, 0) / self._scale
        self.count += present.sum(axis=0)
        terms = np.concatenate([self._sums[None], np.stack([units, units**2], axis=1)])
        self._sums = np.add.accumulate(terms)[-1]
        bins = ((np.arcsinh(units) / _REACH + 1) * (_BINS / 2)).astype(int).clip(0, _BINS - 1)
        np.add.at(self._histogram, (np.nonzero(present)[1], bins[present]), 1)

    @property
    def mean(self) -> Array:
        """NaN without a value."""
        with np.errstate(invalid="ignore"):
            return self._sums[0] / self.count * self._scale

    @property
    def std(self) -> Array:
        """The sample standard deviation; NaN with fewer than two values."""
        with np.errstate(invalid="ignore", divide="ignore"):
            variance = (self._sums[1] - self._sums[0] ** 2 / self.count) / (self.count - 1)
        return np.where(self.count > 1, np.sqrt(np.maximum(variance, 0)) * self._scale, np.nan)

    def quantile(self, share: float) -> Array:
        """The value below which `share` of each series lies, at rank ``share * (count + 1)``."""
        below = np.cumsum(self._histogram, axis=1)
        rank = np.clip(share * (self.count + 1), 1, np.maximum(self.count, 1))

        def order_statistic(k: Array) -> Array:
            index = np.minimum((below < k[:, None]).sum(axis=1), _BINS - 1)
            series = np.arange(len(k))
            inside = np.maximum(self._histogram[series, index], 1)
            place = index + 1 - (below[series, index] - k + 0.5) / inside
            return np.sinh((2 * place / _BINS - 1) * _REACH)

        low, high = order_statistic(np.floor(rank)), order_statistic(np.ceil(rank))
        return np.where(self.count > 0, (low + (rank % 1) * (high - low)) * self._scale, np.nan)
