"""Modes in the convention of the program harminv."""

from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._estimate.fit import fit

__all__ = ["modes"]


def modes(x: Any, fmin: float, fmax: float, dt: float = 1.0) -> dict[str, Array]:
    """Find the modes ``amplitude * exp(-1j * (2 pi frequency t - phase) - decay t)`` in a range.

    Returns the columns ``frequency`` (ascending), ``decay``, ``Q``, ``amplitude``, ``phase`` and
    ``error``: the Cramer-Rao error of the complex frequency, relative to its modulus.
    """
    low, high = checks.interval((fmin, fmax), "the frequency range")
    lines = fit(x, band=(-high, -low), dwell=checks.positive(dt, "dt"))
    errors = lines.errors
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = {
            "frequency": 0 - lines.frequency,
            "decay": lines.damping,
            "Q": np.where(lines.damping == 0, np.inf, np.pi * abs(lines.frequency) / lines.damping),
            "amplitude": lines.amplitude,
            "phase": lines.phase,
            "error": np.hypot(2 * np.pi * errors.frequency, errors.damping)
            / np.hypot(2 * np.pi * lines.frequency, lines.damping),
        }
    return {name: column[::-1] for name, column in columns.items()}
