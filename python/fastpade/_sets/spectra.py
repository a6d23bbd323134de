"""Spectra on a frequency axis, as the signals that they came from."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.bands import band_in_hz, is_ppm
from .._base.checks import FitWarning
from .._base.scaling import CLEAN, exponent, scaled
from .._base.signal import Signal
from .result import SetFit

_UNEVEN = 0.01  # of a bin; an axis that was printed with few digits stays within this
# The ends jump if they differ by this factor more than any neighbours among so many at each end.
_JUMP, _END_BLOCKS = 4, 6


def _signals_of(spectra: Signal, frequencies: ArrayLike) -> tuple[Signal, float]:
    """Transform spectra back. Returns the signals, and the frequency that their 0 stands for."""
    axis, values, count = (
        checks.numeric_array(frequencies, "frequencies"),
        spectra.data,
        len(spectra),
    )
    if np.iscomplexobj(axis) or axis.size != max(axis.shape, default=0):
        raise ValueError("frequencies must be one row of real numbers")
    if axis.size != count:
        raise ValueError(
            f"frequencies has {axis.size} values, but the last axis of X has {count}"
            + "; move the bins to the last axis" * (axis.size in values.shape)
        )
    axis = axis.ravel()
    index = np.argsort(axis)
    even = np.linspace(axis.min(), axis.max(), count)
    step = even[1] - even[0]
    if step == 0 or np.abs(axis[index] - even).max() > _UNEVEN * step:
        raise ValueError(
            "frequencies must be equally spaced, with no bin missing or repeated; for a sweep at "
            "any frequencies, use fit_response"
        )
    power = exponent(values)
    samples = np.fft.ifft(scaled(values[..., np.fft.ifftshift(index)], -power))
    return Signal(scaled(samples, power), 1 / (count * step)), float(even[count // 2])


def sweep_warning(spectra: Signal, frequencies: ArrayLike) -> FitWarning | None:
    """A Fourier transform is periodic, so its two ends join. Those of a sweep do not."""
    rows = spectra.data.reshape(-1, len(spectra))[:, np.argsort(np.ravel(frequencies))]
    if (count := len(spectra)) < 2 * _END_BLOCKS:
        return None
    rows = scaled(rows, -exponent(rows))
    for width in {1, max(count // (8 * _END_BLOCKS), 1)}:  # Wider blocks average the noise.
        reach = _END_BLOCKS * width
        ends = np.hstack([rows[:, -reach:], rows[:, :reach]]).reshape(len(rows), -1, width)
        steps = np.linalg.norm(np.diff(ends.mean(axis=2)), axis=0)
        if steps[_END_BLOCKS - 1] > _JUMP * np.delete(steps, _END_BLOCKS - 1).max() + CLEAN:
            return FitWarning(
                "the two ends of the spectra do not join, as those of a Fourier transform do, so "
                "the widths will be wrong: for a sweep, or a part of a spectrum, use fit_response"
            )
    return None


def from_spectra(
    spectra: Signal, frequencies: ArrayLike, method: str, band: object, unit: str
) -> tuple[Signal, float, tuple[float, float] | None]:
    """The signals of `spectra`, the frequency of their centre, and the band about that centre."""
    if spectra.dwell_known:
        raise ValueError(
            "frequencies says that X holds spectra, but a dwell says that it holds samples in "
            "time: give only one"
        )
    if method != "pca" and not spectra.data.imag.any():
        raise ValueError(
            f"method {method!r} needs complex spectra, since real ones do not determine the "
            "first sample: use method 'pca' with a band"
        )
    signal, centre = _signals_of(spectra, frequencies)
    signal = replace(
        signal, mhz=spectra.mhz, centre_ppm=float(np.nan_to_num(spectra.to_ppm(centre)))
    )
    if band is None or is_ppm(unit):
        return signal, centre, None if band is None else band_in_hz(signal, band, unit)
    low, high = checks.interval(band, "band")
    first, last = np.asarray(frequencies).min(), np.asarray(frequencies).max()
    if low > last or high < first:
        raise ValueError(
            f"band ({low:g}, {high:g}) lies outside frequencies, {first:g} to {last:g}"
        )
    # PCA picks bins. Poles have aliases, which a band past the end of the axis would take in.
    limit = np.inf if method == "pca" else 0.5 / signal.dwell
    return signal, centre, (max(low - centre, -limit), min(high - centre, limit))


def of_spectra(result: SetFit, centre: float, signal: Signal, are_real: bool) -> SetFit:
    """`result`, with its frequencies raised by `centre`, and the noise of one bin."""
    shape, noise = result.lineshape, result.noise
    return replace(
        result,
        frequency=result.frequency + centre,
        lineshape=None if shape is None else shape * np.exp(2j * np.pi * centre * signal.times),
        noise=None if noise is None else noise * math.sqrt(len(signal)),
        origin={
            **(result.origin or {}),
            "are_spectra": True,
            "centre": centre,
            "has_real_spectra": are_real,
        },
    )
