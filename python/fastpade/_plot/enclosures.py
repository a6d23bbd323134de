"""Eigenvalues in their discs, and the roots of a rational interpolant."""

from typing import Any

import numpy as np
from matplotlib.patches import Circle

from .._base.checks import Array
from .._eigenvalues.result import Eigenvalues
from .._numbers import conversions
from .._pade.multipoint import RationalInterpolant
from .plane import colour_bar, dots


def _window(ax: Any, z: Array) -> float:
    """Show the points `z` with sides that differ by at most twice, and return the larger."""
    z = z[np.isfinite(z)] if np.isfinite(z).any() else np.zeros(1, complex)
    side = 1.2 * max(np.ptp(z.real), np.ptp(z.imag), 1e-12 * np.abs(z).max()) or 2.0
    for part, limits in ((z.real, ax.set_xlim), (z.imag, ax.set_ylim)):
        middle, half = (part.max() + part.min()) / 2, max(0.6 * np.ptp(part), side / 4)
        limits(middle - half, middle + half)
    ax.set(xlabel="Re z", ylabel="Im z", aspect="equal")
    return float(side)


def eigenvalues(result: Eigenvalues, ax: Any) -> None:
    """The centres, coloured by their proved digits, and the discs that are large enough to see."""
    values, digits = result.values, np.floor(result.correct_digits)
    side, most = _window(ax, values), digits[np.isfinite(digits)].max(initial=1)
    for value, radius in zip(values, result.radii, strict=True):
        if side / 500 < radius < np.inf:
            ax.add_patch(Circle((value.real, value.imag), radius, fill=False, color="C3", lw=0.6))
    shown = np.minimum(digits, most)
    points = ax.scatter(values.real, values.imag, 14, shown, vmin=0, vmax=most, cmap="viridis_r")
    colour_bar(points, ax, "proved digits")
    ax.set_title(result._summary(), fontsize="medium", wrap=True)


def interpolant(result: RationalInterpolant, ax: Any) -> None:
    """Poles and zeros beside the points that were given. A spurious pole is a cross in a ring."""
    points = conversions.rounded(result.points)
    dots(ax, points, color="0.6", ms=3, label="points")
    dots(ax, result.zeros, "o", mfc="none", color="C0", ms=5.5, label="zeros")
    dots(ax, result.poles, "x", color="C3", ms=5, label="poles")
    roots = np.concatenate([result.poles, result.zeros])
    near = roots[np.abs(roots) <= 3 * np.median(np.abs(roots))] if len(roots) else roots
    _window(ax, np.append(near, points[np.abs(points).argmin()]))
    beyond = f"; {len(roots) - len(near)} more farther out" * (len(near) < len(roots))
    ax.set_title(result._summary() + beyond)
    ax.legend(frameon=False, fontsize="small")
