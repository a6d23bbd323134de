"""Means, covariances and quantiles of a stream, in memory that does not grow with it."""

from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Array

# Quantiles come from a histogram of asinh(value / scale): bins 1 % of the scale wide near zero,
# and 1 % of the value wide far from it.
_BINS = 2800
_REACH = 14.0


def checked_confidence(value: float) -> float:
    """Check the share that an interval is to hold."""
    if not 0 < checks.real(value, "confidence") < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {value:g}")
    return float(value)


class Binned(NamedTuple):
    """Rows of values, worked up so far that adding them to an `Accumulator` is quick."""

    units: Array  # the values over their scale
    places: Array  # in the histogram, of those that get quantiles


def binned(units: Array, ranked: int) -> Binned:
    """Work up rows of values in units of their scale. The first `ranked` series get quantiles."""
    places = np.arcsinh(units[:, :ranked])
    places *= _BINS / 2 / _REACH
    places += _BINS / 2
    return Binned(units, places)


class Accumulator:
    """Statistics of several series at once. NaN marks a missing value.

    Values are added in order, one by one, so the size of the chunks changes no bit. The first
    `ranked` series have quantiles.
    """

    def __init__(self, scale: Array, ranked: int) -> None:
        self._scale = np.maximum(scale, np.finfo(float).tiny)
        self._totals = np.zeros((3, len(scale)))
        self.count, self._sums = self._totals[0], self._totals[1:]
        self._histogram = np.zeros((ranked, _BINS), np.int64)

    def add(self, rows: Binned) -> None:
        """Take rows with one value for each series."""
        from . import loops

        loops.add_moments(self._totals, rows.units)
        loops.count_places(self._histogram, rows.places)

    @property
    def state(self) -> dict[str, Array]:
        """The arrays that hold all that was added."""
        return {"totals": self._totals, "ranks": self._histogram}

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
        count, scale = below[:, -1], self._scale[: len(below)]
        rank = np.clip(share * (count + 1), 1, np.maximum(count, 1))

        def order_statistic(k: Array) -> Array:
            index = np.minimum((below < k[:, None]).sum(axis=1), _BINS - 1)
            series = np.arange(len(k))
            inside = np.maximum(self._histogram[series, index], 1)
            place = index + 1 - (below[series, index] - k + 0.5) / inside
            return np.sinh((2 * place / _BINS - 1) * _REACH)

        low, high = order_statistic(np.floor(rank)), order_statistic(np.ceil(rank))
        return np.where(count > 0, (low + (rank % 1) * (high - low)) * scale, np.nan)


def pair_sums(values: Array) -> Array:
    """For each pair of lines, sums over the replicates that hold both. They avoid BLAS's threads.

    `values` run by replicate, series, signal and line, and the sums by signal, line, series, line
    and series. A series of ones comes first, so the counts and the plain sums are among them.
    """
    from .loops import outer_products

    _, series, signals, lines = values.shape
    return outer_products(np.ascontiguousarray(values)).reshape(signals, *(lines, series + 1) * 2)


def covariance(sums: Array) -> Array:
    """Each signal's sample covariance, line by line; NaN for lines not found together twice."""
    count, own, products = sums[:, :, :1, :, :1], sums[:, :, 1:, :, :1], sums[:, :, 1:, :, 1:]
    with np.errstate(invalid="ignore", divide="ignore"):
        blocks = (products - own * own.transpose(0, 3, 4, 1, 2) / count) / (count - 1)
    size = products.shape[1] * products.shape[2]
    return np.where(count > 1, blocks, np.nan).reshape(len(sums), size, size)
