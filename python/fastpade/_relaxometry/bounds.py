"""The least and the greatest share of short times that a curve allows (profile likelihood)."""

import numpy as np

from .._base.checks import Array

# The rise in chi-square at the ends: two standard errors.
_RISE = 4.0
# The weight of the row that holds the share, beside a kernel whose entries are at most 1.
_CONSTRAINT_WEIGHT = 1e3
_TOLERANCE = 5e-4


def _bounds(design: Array, is_short: Array, target: Array, noise: float) -> list[float]:
    from scipy.optimize import brentq, nnls

    steps = 100 * len(is_short)
    masses, least = nnls(design, target, maxiter=steps)
    if not masses.any():
        return [0.0, 1.0]

    def excess(share: float) -> float:
        # The short masses are this share of all if sum((is_short - share) * masses) = 0.
        rows = np.vstack([design, _CONSTRAINT_WEIGHT * (is_short - share)])
        norm = nnls(rows, np.append(target, 0), maxiter=steps)[1]
        return float(norm**2 - least**2 - _RISE * noise**2)

    best = float(masses[is_short].sum() / masses.sum())
    if excess(best) >= 0:  # Only rounding is left.
        return [best, best]
    return [
        end if excess(end) <= 0 else brentq(excess, best, end, xtol=_TOLERANCE) for end in (0, 1)
    ]


def share_bounds(kernel: tuple[Array, Array], is_short: Array, rows: tuple[Array, Array]) -> Array:
    """For falling curves and their noise, the range of the share over all densities that fit.

    `kernel` is the compressed one. No shape is assumed, and the offset is free.
    """
    directions, decays = kernel
    constant = directions.sum(axis=1) / np.linalg.norm(directions.sum(axis=1))
    centring = np.eye(len(constant)) - np.outer(constant, constant)
    design, projection = centring @ decays, centring @ directions
    return np.array(
        [_bounds(design, is_short, projection @ x, noise) for x, noise in zip(*rows, strict=True)]
    )
