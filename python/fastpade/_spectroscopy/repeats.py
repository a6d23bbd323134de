"""Aligning the repeats of a scan in frequency and phase, and averaging them."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.bands import band_in_hz
from .._base.checks import Array, FitWarning
from .._base.scaling import exponent, scaled
from .._base.signal import Signal, as_signal
from .scans import REPEATS, tagged_axis, tail, without_axis

# How far a repeat may have drifted, in ppm, unless the caller says.
_MAX_DRIFT = 0.3
# Each round aligns every repeat to the mean of the others; the first, to the strongest repeat.
_ROUNDS, _NEWTON_STEPS = 4, 3
# A correlation below this many deviations of its noise may be chance. Aligning on it would make a
# signal out of noise.
_SIGNIFICANT = 3.5
# The template's power is smoothed over this share of the record, and a band's edges over this
# share of its width.
_SMOOTHING, _EDGE = 1 / 32, 0.1
# The samples fade in over this many times one over the band's width.
_ONSET = 2.0


def _in_band(rows: Array, band: tuple[float, float] | None) -> Array:
    """The part of `rows` in a band, given in cycles a sample, with soft edges."""
    if band is None:
        return rows
    count = rows.shape[-1]
    # A line's far wings come from its sudden start. A gentle one keeps those of water out.
    rows = rows * -(np.expm1(-np.arange(count) * (band[1] - band[0]) / _ONSET) ** 3)
    # Padding keeps the ringing before the first sample out of the last ones.
    place = (np.fft.fftfreq(2 * count) - band[0]) / (band[1] - band[0])
    taper = np.sin(np.pi / 2 * np.clip(np.minimum(place, 1 - place) / _EDGE, 0, 1)) ** 2
    return np.fft.ifft(np.fft.fft(rows, 2 * count) * taper)[..., :count]


def _denoised(templates: Array) -> Array:
    """Each row, faded out where it sinks into its noise."""
    from scipy.ndimage import uniform_filter1d

    power = np.abs(templates) ** 2
    noise = tail(power).mean(axis=-1, keepdims=True)
    # A row that has not decayed by its end shows no noise there.
    noise = np.minimum(noise, power.mean(axis=-1, keepdims=True) / 2 + noise / 4)
    smooth = uniform_filter1d(power, max(int(_SMOOTHING * power.shape[-1]), 1), mode="mirror")
    return templates * (1 - noise / np.maximum(smooth, np.maximum(noise, 1e-300))) ** 2


def _registered(rows: Array, templates: Array, reach: float) -> tuple[Array, Array, Array]:
    """The frequency (radians a sample) and phase of each row's best match, and its size."""
    count, n = rows.shape[-1], np.arange(rows.shape[-1])
    products, grid = rows * templates.conj(), 2 * np.pi * np.fft.fftfreq(4 * count)
    heights = np.abs(np.fft.fft(products, 4 * count)) * (np.abs(grid) <= reach)
    turn = grid[heights.argmax(axis=-1)]
    for _ in range(_NEWTON_STEPS):  # on |c|**2, where c(w) = sum(products * exp(-i w n))
        terms = products * np.exp(-1j * turn[:, None] * n)
        c, first, second = (np.sum(terms * n**k, axis=-1) for k in range(3))
        curvature = (c.conj() * second).real - np.abs(first) ** 2
        step = (c.conj() * first).imag / np.where(curvature > 0, curvature, np.inf)
        turn = np.clip(turn + np.clip(step, -grid[1], grid[1]), -reach, reach)
    match = np.sum(products * np.exp(-1j * turn[:, None] * n), axis=-1)
    return turn, np.angle(match), np.abs(match)


def _corrections(rows: Array, band: tuple[float, float] | None, reach: float) -> tuple[Array, int]:
    """The factors that align the repeats `rows`, and how many could not be aligned."""
    rows = scaled(rows, -exponent(rows))
    n, seen = np.arange(rows.shape[-1]), _in_band(rows, band)
    # The median bin of the tail's spectrum is noise, even if a line lasts that long.
    late = tail(rows)
    noise = np.sqrt(np.median(np.abs(np.fft.fft(late, norm="ortho")) ** 2, axis=-1) / math.log(2))
    templates = seen[None, np.argmax(np.sum(np.abs(seen) ** 2, axis=-1))]
    for _ in range(_ROUNDS):
        templates = _denoised(templates)
        turn, phase, match = _registered(seen, templates, reach)
        is_aligned = match > _SIGNIFICANT * noise * np.sqrt(np.sum(np.abs(templates) ** 2, axis=-1))
        if is_aligned.any():  # The average stays where the repeats are on average.
            turn -= turn[is_aligned].mean()
            phase -= np.angle(np.exp(1j * phase[is_aligned]).sum())
        factors = np.exp(-1j * is_aligned[:, None] * (phase[:, None] + turn[:, None] * n))
        templates = np.sum(seen * factors, axis=0) - seen * factors
    return factors, int(np.count_nonzero(~is_aligned & rows.any(axis=-1)))


def _aligned(
    signal: Signal, axis: int, band: tuple[float, float] | None, unit: str, max_shift: float | None
) -> Array:
    if not np.iscomplexobj(signal.data):
        raise ValueError("x must be complex: real samples cannot be moved in frequency and phase")
    if band is not None:
        low, high = band_in_hz(signal, band, unit)
        band = low * signal.dwell, high * signal.dwell
    if max_shift is None:
        max_shift = _MAX_DRIFT * signal.mhz if signal.mhz and signal.dwell_known else math.inf
    else:
        max_shift = checks.positive(max_shift, "max_shift")
    data, unaligned = np.moveaxis(signal.data, axis, -2).copy(), 0
    for index in np.ndindex(data.shape[:-2]) if data.shape[-2] > 1 else ():
        factors, count = _corrections(data[index], band, 2 * np.pi * max_shift * signal.dwell)
        data[index] *= factors
        unaligned += count
    if unaligned:
        message = (
            f"{unaligned} of {data.size // len(signal)} repeats match the others no better than "
            "noise would, and were not moved; combine the coils first, or drop spoilt repeats"
        )
        warnings.warn(message, FitWarning, stacklevel=3)
    return np.moveaxis(data, -2, axis)


def align_repeats(
    x: Signal | ArrayLike,
    axis: int | None = None,
    *,
    band: tuple[float, float] | None = None,
    unit: str = "hz",
    max_shift: float | None = None,
    dwell: float | None = None,
) -> Signal:
    """Move each repeat of a scan in frequency and phase, so that it best matches the others.

    Repeat k is multiplied by ``exp(-1j * (phase[k] + 2*pi*frequency[k]*t))``. The shifts are
    least-squares fits to the mean of the other repeats, and average to 0.

    Parameters
    ----------
    x : Signal or array_like
        Complex samples, with time last. Each voxel is aligned on its own. Combine coils first.
    axis : int, optional
        The axis of the repeats. By default, the one tagged ``DIM_DYN``, or the only leading one.
    band : (float, float), optional
        The part of the spectrum to match; by default, all of it. Leave out a residual water line
        that changes from repeat to repeat.
    unit : {"hz", "ppm"}
        The unit of `band`.
    max_shift : float, optional
        The largest shift to look for, in Hz. By default 0.3 ppm, or any if there is no `mhz`.
    dwell : float, optional
        Seconds between samples, for an array.

    Returns
    -------
    Signal
        Shaped like `x`.

    Raises
    ------
    ValueError
        If `x` is real, or the axis of the repeats is neither given nor tagged.

    Warns
    -----
    FitWarning
        If a repeat is too noisy to be aligned. It is left as it is.

    References
    ----------
    Near, Edden, Evans, Paquin, Harris and Jezzard, "Frequency and phase drift correction of
    magnetic resonance spectroscopy data by spectral registration in the time domain".

    Examples
    --------
    >>> t = np.arange(256) / 1000
    >>> drifting = np.exp((2j * np.pi * np.array([[48], [52]]) - 30) * t)
    >>> first, second = fp.align_repeats(drifting, dwell=1e-3).data
    >>> np.allclose(first, second)
    True
    """
    signal = as_signal(x, dwell)
    found = tagged_axis(signal, axis, REPEATS, "repeats")
    return signal.with_data(_aligned(signal, found, band, unit, max_shift))


def average_repeats(
    x: Signal | ArrayLike,
    axis: int | None = None,
    *,
    band: tuple[float, float] | None = None,
    unit: str = "hz",
    max_shift: float | None = None,
    dwell: float | None = None,
) -> Signal:
    """Align the repeats of a scan in frequency and phase, and return their mean.

    Parameters
    ----------
    x, axis, band, unit, max_shift, dwell
        As in `align_repeats`.

    Returns
    -------
    Signal
        Without the axis of the repeats, and with the other tags and the header of `x`.

    Raises
    ------
    ValueError
        If `x` is real, or the axis of the repeats is neither given nor tagged.

    Warns
    -----
    FitWarning
        If a repeat is too noisy to be aligned. It enters the mean as it is.

    References
    ----------
    Near, Edden, Evans, Paquin, Harris and Jezzard, "Frequency and phase drift correction of
    magnetic resonance spectroscopy data by spectral registration in the time domain".

    Examples
    --------
    >>> fp.average_repeats(fp.signals.brain(repeats=8), band=(1.8, 4.1), unit="ppm")
    Signal: 2048 complex samples, dwell 0.0005 s, 123.2 MHz, centre 4.65 ppm
    """
    signal = as_signal(x, dwell)
    found = tagged_axis(signal, axis, REPEATS, "repeats")
    aligned = _aligned(signal, found, band, unit, max_shift)
    return without_axis(signal, found, np.sum(aligned / aligned.shape[found], axis=found))
