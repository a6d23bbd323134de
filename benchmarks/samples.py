"""Timing a sweep of a whole grid beside a peer that is timed on a sample of its points."""

from collections.abc import Callable
from typing import Any

import numpy as np

import fastpade as fp
from fastpade._base.checks import Array
from harness import Report, Timed, best_time, loosest

WANTED = 1e-6
TIMED_POINTS, CHECKED_POINTS = 400, 60
EIGTOOL, MULTISHIFT, BAND_QR = "EigTool's algorithm", "multishift solves", "compiled band QR"
LANES = 1920
"""Points on which a compiled peer is timed: ten for each of its lanes."""


class Sample:
    """Random points of a grid for timing a peer. The first of them have their true values."""

    def __init__(
        self,
        exact: Callable[[Array], Array],
        grid: fp.Grid,
        count: int = LANES,
        least: float = 1e-7,
    ) -> None:
        self._grid, self._least = grid, least
        self._chosen = np.random.default_rng(0).choice(grid.size, count, replace=False)
        self._points = grid.points.ravel()[self._chosen]
        self._true = exact(self._points[:CHECKED_POINTS])

    def error(self, values: Array) -> float:
        """The worst relative error of the values at the sample, away from the rounding floor."""
        errors = np.abs(values[:CHECKED_POINTS] / self._true - 1)
        return float(np.max(errors, where=self._true > self._least, initial=0))

    def ours(self, report: Report, a: Any, rounds: int, rtol: float = WANTED) -> Timed:
        """Our whole sweep, and its values at the sample."""
        sweep = report.time(lambda: fp.pseudospectrum(a, self._grid, rtol=rtol), rounds)
        sampled = sweep.then(lambda result: result.values.ravel()[self._chosen])
        assert self.error(sampled.result) <= rtol
        return sampled

    def peer(
        self,
        solve: Callable[[Array, float], Array],
        setup: float,
        share: float = 1,
        wanted: float = WANTED,
        count: int | None = None,
    ) -> Timed:
        """`solve(points, tolerance)`, scaled to the `share` of the grid that it would solve.

        It is timed on the first `count` points of the sample, by default all.
        """
        tolerance = loosest(lambda t: self.error(solve(self._points[:CHECKED_POINTS], t)), wanted)
        points = self._points[:count]
        timed = best_time(lambda: solve(points, tolerance), 2)
        return timed.scaled(share * self._grid.size / len(points), setup)
