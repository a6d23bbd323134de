"""What each replicate adds to a study's sums, and the statistics that the sums give.

Errors are summed in units of the Cramer-Rao bound, so that their fourth powers stay in range.
"""

import math
from dataclasses import replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._fit.line_values import LineValues
from ..departures import (
    FIRST_SERIES,
    PARAMETERS,
    REAL_FIELDS,
    SCORED,
    Reference,
    as_values,
    joined,
    usual_departures,
)
from ..matching import Matcher, chosen
from .estimates import Estimates


class _Terms(NamedTuple):
    """Each has the axes of the replicates, then one of series or fields, then one of lines."""

    moves: Array  # by series; zero unless the line was found
    squares: Array  # by field, as are the next four
    fourths: Array
    covered: Array
    all_squares: Array  # for lines that have any partner
    all_fourths: Array
    found: Array  # one row, as are all from here on
    paired: Array
    false: Array  # these are alike for all lines
    false_squares: Array
    order_right: Array
    failed: Array


_ROWS = (len(SCORED) + 2, *[len(SCORED)] * 5, *[1] * 6)

COVERED = slice(sum(_ROWS[:3]), sum(_ROWS[:4]))
"""The terms that depend on a method's own errors."""


class Scorer:
    """Compares estimates with the `truth`. `bound` runs by level, signal, field and line."""

    def __init__(self, truth: Reference, bound: Array, confidence: float) -> None:
        self.truth = truth
        self._matcher = Matcher(truth.poles, truth.weights, len(truth.signal))
        self._scale = usual_departures(bound, truth)
        self.shape = len(bound) * len(truth.poles), sum(_ROWS), truth.order
        """That of the terms of one replicate and method."""
        # In standard errors: a normal interval, and a disc for a circular complex error.
        interval = -NormalDist().inv_cdf((1 - confidence) / 2)
        disc = math.sqrt(-math.log1p(-confidence))
        self._reach = np.array([interval] * len(REAL_FIELDS) + [disc] * 2)[:, None]

    def terms(self, estimates: Estimates) -> tuple[Array, Array]:
        """For rows that run by replicate, level and signal: their terms, and their lines."""
        poles, weights, errors, failed = estimates
        partner, found = self._matcher(poles, weights)
        own = np.array([chosen(z, partner, partner >= 0) for z in (poles, weights)])
        errors = np.take_along_axis(errors, partner[:, None], axis=2)
        count = np.isfinite(poles).sum(axis=1)[:, None, None]
        scale = self._scale.reshape(-1, *self._scale.shape[2:])
        scale = np.tile(scale, (len(poles) // len(scale), 1, 1))
        with np.errstate(all="ignore"):
            moves = self.truth.departures(*own).reshape(scale.shape) / scale
            squares = np.add.reduceat(moves**2, FIRST_SERIES, axis=1)
            covered = np.sqrt(squares) <= self._reach * (errors / scale[:, FIRST_SERIES])
            hit = found[:, None]
            paired = np.isfinite(squares[:, : len(PARAMETERS)].sum(axis=1, keepdims=True))
            near, far = (np.where(each, squares, 0) for each in (hit, paired))
            fourths, all_fourths = near**2, far**2
        false = count - hit.sum(axis=2, keepdims=True)
        terms = _Terms(
            moves=np.where(hit, moves, 0),
            squares=near,
            fourths=fourths,
            covered=covered & hit,
            all_squares=far,
            all_fourths=all_fourths,
            found=hit,
            paired=paired,
            false=false,
            false_squares=false**2,
            order_right=count == self.truth.order,
            failed=failed[:, None, None],
        )
        shapes = ((len(poles), rows, self.truth.order) for rows in _ROWS)
        stacked = np.concatenate(list(map(np.broadcast_to, terms, shapes)), axis=1)
        return stacked, np.where(found, own, complex(np.nan, np.nan))

    def statistics(self, totals: Array, replicates: int) -> dict[str, Any]:
        """The fields of a `Study`, from the sums of the terms by method, and level and signal."""
        cells = len(self._scale), *self.truth.shape
        scale = self._scale.reshape(*cells, *self._scale.shape[2:])
        totals = totals.reshape(len(totals), *cells, *totals.shape[2:])
        sums = _Terms(*np.split(totals, np.cumsum(_ROWS)[:-1], axis=-2))
        signal, unit = self.truth.signal, scale[..., FIRST_SERIES, :]
        failed = sums.failed.reshape(*totals.shape[:2], -1)[..., 0]
        fields: dict[str, Any] = {"failed": failed.astype(int)}

        def in_units(values: Array) -> LineValues:
            return as_values(values * unit, signal)

        with np.errstate(all="ignore"):
            mean = sums.moves / sums.found
            squared_mean = np.add.reduceat(mean**2, FIRST_SERIES, axis=-2)
            fields["bias"] = as_values(joined(mean * scale), signal)
            fields["bias_error"] = in_units(_mean_error(squared_mean, sums.squares, sums.found))
            for name, squares, fourths, count in (
                ("rmse", sums.squares, sums.fourths, sums.found),
                ("rmse_all", sums.all_squares, sums.all_fourths, sums.paired),
            ):
                # The error of a root is that of its square over twice the root.
                root = np.sqrt(squares / count)
                error = _mean_error(root**4, fourths, count) / np.where(root == 0, 1, 2 * root)
                fields[name], fields[f"{name}_error"] = in_units(root), in_units(error)
            for name, share in zip(
                ("coverage", "coverage_error"), _share(sums.covered, sums.found), strict=True
            ):
                shares = as_values(share, signal)
                ppm = shares.frequency * (1 if signal.mhz else np.nan)
                fields[name] = replace(shares, linewidth=shares.damping, ppm=ppm)
            false = sums.false[..., 0, 0] / replicates
            fields["false_lines"] = false
            squares = sums.false_squares[..., 0, 0]
            fields["false_lines_error"] = _mean_error(false**2, squares, np.array(replicates))
        for name, hits in (
            ("detection", sums.found[..., 0, :]),
            ("order_right", sums.order_right[..., 0, 0]),
        ):
            fields[name], fields[f"{name}_error"] = _share(hits, np.array(replicates))
        return fields


def _mean_error(squared_mean: Array, squares: Array, count: Array) -> Array:
    """The standard error of a mean of `count` values, from the sum of their `squares`."""
    variance = np.maximum(squares / count - squared_mean, 0) / (count - 1)
    return np.where(count > 1, np.sqrt(variance), np.nan)


def _share(hits: Array, count: Array) -> tuple[Array, Array]:
    """A share, and the half width of Wilson's interval of one deviation."""
    share = hits / count
    return share, np.sqrt(hits * (1 - share) + 0.25) / (count + 1)
