"""A lightly damped spectrum, which hugs one axis, and the scale that spreads it out."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import LogFormatterMathtext, NullLocator

from .._base.checks import Array
from .._pseudospectra.result import Pseudospectrum

# Shares of the window. A strip lies within the first of the axis, and is as long as the second.
_THIN, _LONG = 0.03, 0.25
_INCLUDED_SHARE = 0.85  # the share of the eigenvalues in it; overdamped modes may lie elsewhere
_MAX_STRETCH = 1e5
_MIN_POINTS = 5  # for each crossing of a level; fewer draw a moire pattern


class Strip(NamedTuple):
    """Half the eigenvalues lie within `damping` of the imaginary axis, or else of the real one."""

    upright: bool
    damping: float

    @classmethod
    def of(cls, result: Pseudospectrum) -> "Strip | None":
        """None unless the eigenvalues would draw as one line, and are truly off the axis."""
        z, grid = result.eigenvalues, result.grid
        seen = (np.clip(z.real, *grid.real) == z.real) & (np.clip(z.imag, *grid.imag) == z.imag)
        if seen.sum() < 4 or result.eigenvalue_errors is None:
            return None
        z, error = z[seen], np.median(result.eigenvalue_errors[seen])
        for upright, across, along, (low, high), length in (
            (True, z.real, z.imag, grid.real, np.ptp(grid.imag)),
            (False, z.imag, z.real, grid.imag, np.ptp(grid.real)),
        ):
            damping = float(np.median(np.abs(across)))
            near = np.abs(across) <= _THIN * (high - low)
            if (
                low < 0 < high
                and near.mean() >= _INCLUDED_SHARE
                and np.ptp(along[near]) > _LONG * length
                and max(10 * error, 1e-13 * length) < damping < np.median(np.abs(along)) / 10
            ):
                return cls(upright, max(damping, (high - low) / _MAX_STRETCH))
        return None

    def resolved_levels(self, result: Pseudospectrum) -> Array:
        """The levels, less those whose loops around the eigenvalues are finer than the grid."""
        values = result.values.min(axis=1 if self.upright else 0)
        crossings = np.diff(values < result.levels[:, None]).sum(axis=1)
        crowded = np.flatnonzero(_MIN_POINTS * crossings[:-1] > len(values))
        return result.levels[crowded.max(initial=-1) + 1 :]

    def stretch(self, ax: Any) -> None:
        """Make the scale across the strip linear within it, and logarithmic beyond."""
        name = "x" if self.upright else "y"
        axis, (low, high) = getattr(ax, f"{name}axis"), getattr(ax, f"get_{name}lim")()
        getattr(ax, f"set_{name}scale")("asinh", linear_width=self.damping)
        first, last = np.ceil(np.log10(2 * self.damping)), np.log10(max(-low, high))
        decades = 10.0 ** np.arange(first, last, max(np.ceil((last - first) / 3), 1))
        ticks = [tick for tick in (*-decades[::-1], 0, *decades) if low <= tick <= high]
        axis.set_ticks(ticks)
        is_short = all(0.01 <= decade <= 100 for decade in decades)
        axis.set_major_formatter("${x:g}$" if is_short else LogFormatterMathtext())
        axis.set_minor_locator(NullLocator())
        axis.set_label_text(f"{axis.get_label_text()}, stretched near 0")
        getattr(ax, f"set_{name}lim")(low, high)
