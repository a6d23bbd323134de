"""Modes in the convention of the program harminv."""

import math
import warnings
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array, ConvergenceWarning
from .._base.scaling import EPS, exponent, scaled
from .._base.signal import single_signal
from .._estimate.cramer_rao import sensitivity
from .._estimate.kernels import Lines, check_size, line_energies, project
from .._estimate.noise import noise_variance
from .._estimate.order import MOST_CHOSEN, rounding_misfit
from .._estimate.selection import fit_lines
from .._estimate.zoom import Zoom
from .._native import core

__all__ = ["modes"]

_MARGIN = 48  # the least number of bins that are fitted on each side of the range
_CLEAN_STEPS = 64  # the cut of a clean signal's spectrum takes about 25, and each mode one


def _zoom(count: int, low: float, high: float) -> Zoom:
    """Unlike `Zoom.around`, this zooms short signals too, whose modes may outnumber any fit's."""
    width = (high - low) * count
    bins = 2 * int(width / 2 + max(width / 4, _MARGIN))
    if 2 * bins > count:
        return Zoom(count, count, 0)
    return Zoom(count, bins, round((low + high) / 2 * count))


def _grows(x: Array) -> bool:
    """Whether `x` grows by more than a zoom can hold."""
    part, middle = len(x) // 16 + 1, len(x) // 2
    return bool(np.abs(x[-part:]).max() > 1e3 * np.abs(x[: middle + part]).max())


def _fitted(short: Array, rounding: float) -> Lines:
    """The lines of `short`. A misfit of `rounding` is none, and needs no search for the order."""
    size = len(short) // 2 + 1
    if size > _CLEAN_STEPS and short.any():
        values, basis, _ = core.signal_subspace(short[:, None], size, _CLEAN_STEPS, _CLEAN_STEPS)
        order = int(np.sum(values**2 > rounding))
        if order + 4 <= _CLEAN_STEPS:
            lines = project(short, core.shift_poles(basis[:, :order], False))
            if lines.misfit <= 100 * rounding:
                return lines
    return fit_lines(short, "auto", None, None)[0]


def _log_pole_errors(lines: Lines, wanted: Array) -> Array:
    """The Cramer-Rao bound of each wanted line, among the lines near enough to matter."""
    count, own = len(lines.residual), lines.poles[wanted]
    reach = 16 * (2 * np.pi / count + np.abs(1 - np.abs(own)))
    near = (np.abs(lines.poles[:, None] - own) < reach).any(axis=1)
    if not near.any():
        return np.empty(0)
    moves = sensitivity(lines.poles[near], count, False).moves[wanted[near]]
    noise = math.sqrt(noise_variance(lines.residual, len(lines.poles)))
    return noise * np.linalg.norm(moves, axis=1) / np.abs(lines.weights[wanted])


def _search(x: Array, low: float, high: float) -> tuple[Array, Array, Array]:
    """Poles, weights and errors of ``log(poles)``, from `low` to `high` cycles a sample."""
    zoom = _zoom(len(x), low, high)
    check_size(zoom.bins, 0)
    short, rounding = zoom.samples(x), rounding_misfit(x) * zoom.noise_gain**2
    lines = _fitted(short, rounding * zoom.noise_gain**2)
    poles, slack = zoom.to_long(lines.poles), 1e-6 / len(x)
    inside = (np.angle(poles) / (2 * np.pi) - low + slack) % 1 <= high - low + 2 * slack
    energies = line_energies(lines.poles, lines.weights, len(short))
    # Rounding errors are no white noise: they have lines of their own.
    wanted = inside & zoom.resolves(lines.poles) & (lines.poles != 0) & (energies > rounding)
    trouble = "" if lines.converged else "the fit did not converge"
    if len(poles) >= MOST_CHOSEN and lines.misfit > 100 * rounding:
        trouble = "the range may hold more modes than one fit finds: split it"
    if np.any(energies[wanted] > 1e3 * np.sum(np.abs(short) ** 2)):
        trouble = "modes cancel each other, as at a double pole or while a source is still on"
    if trouble:
        warnings.warn(trouble, ConvergenceWarning, stacklevel=3)
    errors = _log_pole_errors(lines, wanted) * zoom.noise_gain**2
    return poles[wanted], lines.weights[wanted], np.maximum(errors, EPS)


def modes(x: Any, fmin: float, fmax: float, dt: float = 1.0) -> dict[str, Array]:
    """Find the modes ``amplitude * exp(-1j * (2 pi frequency t - phase) - decay t)`` in a range.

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

    Warns
    -----
    ConvergenceWarning
        If the fit stops short, or modes cancel each other.
    """
    low, high = checks.interval((fmin, fmax), "the frequency range")
    signal = single_signal(x, checks.positive(dt, "dt"))
    start = checks.real(-high * dt, "fmax * dt")
    band = start % 1, start % 1 + min((high - low) * dt, 1)
    power = exponent(signal.data)
    samples = scaled(signal.data, -power)
    if _grows(samples):  # Backwards in time, and conjugated, the modes keep their frequencies.
        poles, weights, errors = _search(samples[::-1].conj(), *band)
        poles, weights = 1 / poles.conj(), np.conj(weights * poles ** (len(samples) - 1))
    else:
        poles, weights, errors = _search(samples, *band)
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
