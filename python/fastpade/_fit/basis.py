"""Samples whose lines the core forms outright: at any times, in correlated noise, or swept."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.scaling import EPS
from .._base.signal import Signal
from .._native import core

# The usual step is the one that this share of the steps lie below.
_FINE_STEPS = 0.1
# A pole holds its rate to 1e-16 a step, so a longer record would cost the slowest line its digits.
_MAX_STEPS = 1e10
# Times count as evenly spaced within this share of a step, or within their own rounding.
_EVEN = 1e-9


@dataclass(frozen=True, eq=False)
class Basis:
    """The fields are those of ``cpp/noise/basis.hpp``."""

    points: Array
    extent: int
    decorrelation: Array | None = None
    background: int = 0
    has_delay: bool = False

    @classmethod
    def in_time(cls, steps: Array, decorrelation: Array | None) -> "Basis":
        """For samples that lie so many `steps` after the earliest."""
        return cls(steps, math.ceil(steps.max()) + 1, decorrelation)

    @cached_property
    def is_even(self) -> bool:
        """Whether the samples are evenly spaced in time, and in order."""
        return np.array_equal(self.points, np.arange(len(self.points)))

    @cached_property
    def in_the_core(self) -> core.Basis:
        """The core's own copy."""
        matrix = np.empty((0, 0)) if self.decorrelation is None else self.decorrelation
        return core.Basis(self.points, self.extent, matrix, self.background, self.has_delay)

    def first(self, count: int) -> "Basis":
        """That of the first `count` samples."""
        if count == len(self.points):
            return self
        matrix = None if self.decorrelation is None else self.decorrelation[:count, :count]
        return replace(self, points=self.points[:count], decorrelation=matrix)

    def __getstate__(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}


def checked_axis(values: Any, name: str, count: int, of: str) -> Array:
    """One row of `count` real numbers in any order, not all alike, as the argument `name`."""
    if checks.is_masked(values):
        raise ValueError(f"{name} must not be masked: leave those samples out")
    axis = checks.numeric_array(values, name)
    if np.iscomplexobj(axis) or axis.size != max(axis.shape, default=0):
        raise ValueError(f"{name} must be one row of real numbers")
    if axis.size != count:
        raise ValueError(f"{name} has {axis.size} values, but {of} has {count}")
    if axis.min() == axis.max():
        raise ValueError(f"{name} are all {axis.min():g}, so they tell no line from another")
    return axis.ravel()


def fine_step(axis: Array) -> float:
    """One of the finer distances between neighbours. Values that repeat count once."""
    gaps = np.diff(np.sort(axis))
    gaps = np.sort(gaps[gaps > min(8 * EPS * np.abs(axis).max(), gaps.max() / 2)])
    return max(float(gaps[int(_FINE_STEPS * len(gaps))]), float(np.ptp(axis)) / _MAX_STEPS)


def at_times(signal: Signal, times: Any, dwell: float | None) -> tuple[Signal, float]:
    """The samples on the axis `times`, and the earliest of those.

    Uneven times get a `dwell` too. It is the step that a pole's power counts, and so sets the band.
    """
    times = checked_axis(times, "times", len(signal), "x")
    first, span = float(times.min()), float(np.ptp(times))
    step = span / (len(times) - 1)
    slack = min(max(_EVEN * step, 4 * EPS * np.abs(times).max()), step / 100)
    is_even = np.abs(times - first - step * np.arange(len(times))).max() <= slack
    if dwell is not None:
        dwell = checks.positive(dwell, "dwell")
        if not 1 <= span / dwell <= _MAX_STEPS:
            raise ValueError(
                f"dwell={dwell:g} must lie between the span of times, {span:g}, and "
                f"{1 / _MAX_STEPS:g} of that"
            )
        is_even = is_even and math.isclose(dwell, step, rel_tol=1e-6)
    step = step if is_even else dwell or fine_step(times)
    own = None if is_even else times
    return replace(signal, dwell=step, dwell_known=True, uneven_times=own), first


def steps_of(signal: Signal) -> Array | None:
    """How many dwells each sample lies after the earliest, if they are uneven."""
    times = signal.uneven_times
    return None if times is None else (times - times.min()) / signal.dwell
