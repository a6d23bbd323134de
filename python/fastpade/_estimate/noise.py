"""The level of the noise, and how much a line must explain to stand above it."""

import math

import numpy as np

from .._base.checks import Array
from .._base.scaling import energy

# The periodogram of white noise is exponentially distributed. Bins above this many times its
# mean are taken for lines, and the mean of the others is corrected for the cut.
_CUT = 6.0
_MEAN_BELOW_CUT = 1 - _CUT / math.expm1(_CUT)

# A false line appears in pure noise with a probability of about 0.5 %.
_MARGIN = 8.0


def periodogram(samples: Array, size: int | None = None) -> Array:
    """The squared moduli of the Fourier transform."""
    spectrum = np.fft.fft(samples, size)
    return spectrum.real**2 + spectrum.imag**2


def _trimmed_power(samples: Array) -> float:
    power = periodogram(samples)
    if len(power) < 32:
        return float(power.mean())
    power.sort()
    level = power[len(power) // 2] / math.log(2)
    for _ in range(2):
        kept = power.searchsorted(_CUT * level, "right")
        level = power[:kept].sum() / kept / _MEAN_BELOW_CUT
    return float(level)


def noise_variance(residual: Array, lines: int) -> float:
    """The variance of the noise in what a fit of `lines` left, whatever lines it missed."""
    count = len(residual)
    variance = _trimmed_power(residual) / count
    if count >= 64 and energy(residual) > 1.5 * count * variance:
        # The wings of a missed line raise every bin; a window keeps them local.
        window = np.hanning(count)
        variance = min(variance, 1.2 * _trimmed_power(residual * window) / np.sum(window**2))
    return variance * count / max(count - 2 * lines, 1)


def small_sample(threshold: Array | float, freedom: Array | float) -> Array:
    """Raise a threshold for a variance that was estimated with few degrees of freedom."""
    return freedom * np.expm1(np.minimum(threshold / np.asarray(freedom), 40))


def line_cost(residual: Array, lines: int, noise: float | None) -> float:
    """The drop in misfit that makes one more line significant, after a fit of `lines`."""
    threshold = math.log(len(residual)) + _MARGIN
    if noise is not None:
        return threshold * noise**2
    freedom = max(len(residual) - 2 * lines, 1) / 2
    return float(small_sample(threshold, freedom)) * noise_variance(residual, lines)
