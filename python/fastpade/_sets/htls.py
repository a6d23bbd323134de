"""Poles that signals share, by HTLS on their sum or on their stacked Hankel matrices."""

import math

import numpy as np

from .._base.checks import Array
from .._fit.assumptions import white
from .._fit.select import find_lines
from .._native import core
from .pca import principal_component


def stack_poles(rows: Array, order: int) -> tuple[Array, bool]:
    """HTLS on all the Hankel matrices side by side, and whether its SVD converged."""
    subspace = core.Subspace(rows.T, max((rows.shape[1] + 1) // 2, order + 1))
    converged = subspace.converge(order)
    return subspace.poles(order, True), converged


def aligning_phases(rows: Array) -> Array:
    """The factors that keep signals of different phase from cancelling in their sum."""
    return np.sign(principal_component(rows)[0]).conj()


def sum_poles(rows: Array, order: int | None, noise: float | None) -> tuple[Array, bool]:
    """HTLS on the sum of the signals, and whether it converged."""
    known = white(noise and noise * math.sqrt(len(rows)))
    lines = find_lines(aligning_phases(rows) @ rows, "htls", order, known)
    return lines.poles, lines.converged
