"""Removing the lines of one band, such as water."""

import warnings
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.bands import DEFAULT_HZ, band_in_hz, in_band, warn_if_ppm
from .._base.checks import Array, ConvergenceWarning, FitWarning
from .._base.lines import synthesise
from .._base.parallel import Progress, map_pieces, reporter, thread_count
from .._base.scaling import exponent, scaled, scaled_noise
from .._base.signal import Signal, as_signal, single_signal
from .._fit.assumptions import white
from .._fit.fit import fit_signal
from .._fit.likelihood import Likelihood
from .._fit.resonances import Resonances

# Up to this length the whole signal is fitted, so the lines outside the band are modelled in
# full and lose nothing to it.
_MAX_WHOLE_SAMPLES = 4096
# Lines that add up to this many times the largest sample have lost those that cancelled them.
_MAX_CANCELLATION = 10


def _without(
    band: tuple[float, float], method: str, order: int | None, noise: float | None, signal: Signal
) -> tuple[Array, bool, bool]:
    """The cleaned samples; whether the band parts lines that cancel; whether it keeps a line."""
    real = np.isrealobj(signal.data)
    whole = real or order is not None or len(signal) <= _MAX_WHOLE_SAMPLES
    # A published method at a given order has no use for the colour.
    is_fixed = method != "auto" and order is not None
    known = white(noise) if is_fixed else noise
    lines, warning = fit_signal(signal, method, order, known, None if whole else band)
    chosen = in_band(lines.poles, signal.dwell, band)
    if real:
        chosen |= in_band(lines.poles.conj(), signal.dwell, band)
    removed = synthesise(lines.poles[chosen], lines.weights[chosen], len(signal))
    if lines.noise_model is not None and lines.noise_model.mask is not None:
        removed[lines.noise_model.mask] = 0  # Padding stays zero.
    # Lines that cancel do no harm here unless the band's edge parts them.
    is_split = np.abs(removed).max() / _MAX_CANCELLATION > np.abs(signal.data).max()
    is_kept = warning is not None and whole and _has_a_line_in(lines, band)
    return signal.data - (removed.real if real else removed), bool(is_split), is_kept


def _has_a_line_in(lines: Resonances, band: tuple[float, float]) -> bool:
    """Whether the residual holds an obvious line in the band."""
    power = -exponent(lines.residual)
    level = scaled_noise(lines.noise, power)
    likelihood = Likelihood(scaled(lines.residual, power), white(level))
    left, cycles = likelihood.project(np.empty(0)), np.multiply(band, lines.signal.dwell)
    obvious = likelihood.obvious_gain(0, level**2)
    return bool(likelihood.peaks(left, 1, obvious, (cycles[0], cycles[1])))


def remove_band(
    x: Signal | ArrayLike,
    band: tuple[float, float],
    *,
    unit: str = DEFAULT_HZ,
    method: str = "auto",
    order: int | None = None,
    noise: float | None = None,
    dwell: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> Signal:
    """Subtract the fitted lines whose frequency lies in a band.

    Parameters
    ----------
    x : Signal or array_like
        Any leading shape; each signal is fitted on its own. A real signal loses the mirror
        image of the band too.
    band, unit, method, dwell
        As in `fit`. The band is in Hz unless `unit` is ``"ppm"``.
    noise : float, optional
        The level of the noise v, with ``E|v|^2 = noise**2``. By default it is estimated.
    order : int, optional
        The number of lines in the whole spectrum.
    threads, executor, progress
        As in `sigma_min`.

    Returns
    -------
    Signal
        With the axis, dimension tags and header of `x`.

    Raises
    ------
    ValueError
        If the band is empty or outside the spectrum, or is in ppm and `x` has no `mhz`.

    Warns
    -----
    UserWarning
        If `unit` was not given and the band looks like ppm.
    FitWarning
        If an obvious line stays in the band.
    ConvergenceWarning
        If the band's edge parts lines that cancel each other.

    References
    ----------
    Pijnappel, van den Boogaart, de Beer and van Ormondt, "SVD-based quantification of magnetic
    resonance signals", for ``method="hsvd"``.

    Examples
    --------
    >>> signal = fp.signals.from_lines([0, 120], [10, 30], [50, 1], samples=256, dwell=1e-3)
    >>> abs(fp.remove_band(signal, (-20, 20)).data[:1]).round(6)
    array([1.])
    """
    signal = as_signal(x, dwell)
    hertz, rows = band_in_hz(signal, band, unit), signal.data.reshape(-1, len(signal))
    warn_if_ppm(signal, hertz, unit)
    work = partial(_without, hertz, method, order, checks.noise_level(noise))
    pieces = (single_signal(row, signal.dwell) for row in rows)
    cleaned, (parted, kept) = np.empty_like(rows), np.empty((2, len(rows)), bool)
    with reporter(progress, len(rows), "signals") as advance:
        for index, found in enumerate(map_pieces(work, pieces, executor, thread_count(threads))):
            cleaned[index], parted[index], kept[index] = found
            advance(1)
    if parted.any():
        message = (
            f"in {parted.sum()} of {len(rows)} signals the band's edge parts lines that cancel "
            f"each other (first in signal {parted.argmax()}); widen the band"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    elif kept.any():
        message = (
            f"in {kept.sum()} of {len(rows)} signals the fit missed a line in the band (first in "
            f"signal {kept.argmax()}): raise the order or leave it out, and use method 'auto'"
        )
        warnings.warn(message, FitWarning, stacklevel=2)
    return signal.with_data(cleaned.reshape(signal.data.shape))
