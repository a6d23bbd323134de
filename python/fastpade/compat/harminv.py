"""Modes in the convention of the program harminv."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, ConvergenceWarning
from .._base.scaling import EPS, scaled
from .._base.signal import single_signal
from .._fit.assumptions import white
from .._fit.band import ZoomedFit, fit_band
from .._fit.cramer_rao import sensitivity
from .._fit.kernels import cancelling
from .._fit.samples import prepared
from .._fit.thresholds import MAX_CHOSEN_ORDER

__all__ = ["modes"]

# A line that is further away, in bins plus half widths, hardly raises the error of another.
_REACH = 16
# Noise below this share of the largest sample is rounding, so no mode is left in it.
_ROUNDING = 1e-10


def _log_pole_errors(found: ZoomedFit) -> Array:
    """The Cramer-Rao bound of each line in the range, among the lines near enough to matter."""
    poles, count = found.lines.poles, found.zoom.length
    own = poles[found.keep]
    reach = _REACH * (2 * np.pi / count + np.abs(1 - np.abs(own)))
    near = (np.abs(poles[:, None] - own) < reach).any(axis=1)
    if not near.any():
        return np.empty(0)
    moves = sensitivity(poles[near], count, False).moves[found.keep[near]]
    errors = np.linalg.norm(moves, axis=1) / np.abs(found.lines.weights[found.keep])
    return np.maximum(errors * found.noise * found.zoom.noise_gain**3, EPS)


def _trouble(x: Array, found: ZoomedFit) -> str:
    if cancelling(x, found.poles, found.weights).any():
        return "modes cancel each other, as at a double pole or while a source is still on"
    if len(found.lines.poles) >= MAX_CHOSEN_ORDER and found.noise > _ROUNDING:
        return "the range may hold more modes than one fit finds: split it"
    return "" if found.lines.converged else "the fit did not converge"


def modes(x: ArrayLike, fmin: float, fmax: float, dt: float = 1.0) -> dict[str, Array]:
    """Find the modes ``amplitude * exp(-1j * (2 pi frequency t - phase) - decay t)`` in a range.

    The range is fitted by maximum likelihood, as a band of `fastpade.fit` is, and not by harminv's
    filter diagonalisation.

    Parameters
    ----------
    x : array_like
        Real or complex samples, with or without noise.
    fmin, fmax : float
        The range. Any part beyond ``0.5 / dt`` stands for its alias, which is what is reported.
        A mode much broader than the range is not found.
    dt : float
        The time between samples.

    Returns
    -------
    dict of ndarray
        The columns ``frequency`` (ascending), ``decay``, ``Q``, ``amplitude``, ``phase`` and
        ``error``: the Cramer-Rao error of the complex frequency, relative to its modulus.

    Raises
    ------
    ValueError
        If `x` is not one finite signal, the range is empty, or `dt` is not positive.

    Warns
    -----
    ConvergenceWarning
        If the fit stops short, or modes cancel each other.

    References
    ----------
    Mandelshtam and Taylor, "Harmonic inversion of time signals and its applications", for the
    problem and for harminv's own method.

    Examples
    --------
    >>> from fastpade.compat import harminv
    >>> t = 0.02 * np.arange(1000)
    >>> found = harminv.modes(np.cos(2 * np.pi * 3 * t) * np.exp(-0.1 * t), 1, 5, dt=0.02)
    >>> found["frequency"].round(6).tolist(), found["decay"].round(6).tolist()
    ([3.0], [0.1])
    """
    low, high = checks.interval((fmin, fmax), "the frequency range")
    signal = single_signal(x, checks.positive(dt, "dt"))
    start = checks.real(-high * dt, "fmax * dt")
    band = start % 1, start % 1 + min((high - low) * dt, 1)
    samples, known, power, *_ = prepared(signal.data, white(None), None)
    found = fit_band(samples, band, "auto", None, known)
    found = found._replace(keep=found.keep & (found.lines.poles != 0))
    if trouble := _trouble(samples, found):
        warnings.warn(trouble, ConvergenceWarning, stacklevel=2)
    poles, weights, errors = found.poles, found.weights, _log_pole_errors(found)
    rates = 0 - np.log(poles)
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = {
            "frequency": rates.imag / (2 * np.pi * dt),
            "decay": rates.real / dt,
            "Q": np.where(rates.real == 0, np.inf, np.abs(rates.imag) / (2 * rates.real)),
            "amplitude": scaled(np.abs(weights), power),
            "phase": np.angle(weights),
            "error": errors / np.abs(rates),
        }
    index = np.argsort(rates.imag)
    return {name: column[index] for name, column in columns.items()}
