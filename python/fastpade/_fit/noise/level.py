"""The level of the noise, and how much a line must explain to stand above it."""

import math

import numpy as np

from ..._base.checks import Array
from ..._native import core
from .. import thresholds as limits

# No signal stands further above its noise in double precision.
_MAX_EXPONENT = 40


def periodogram(samples: Array, size: int | None = None) -> Array:
    """The squared moduli of the Fourier transform."""
    spectrum = np.fft.fft(samples, size)
    return spectrum.real**2 + spectrum.imag**2


def mean_power(samples: Array) -> Array:
    """The mean of each row's periodogram: without the bins that are taken for lines, and with."""
    means = core.mean_power(np.fft.fft(samples), limits.TRIM_LEVEL)
    return means if samples.shape[-1] >= limits.MIN_TRIM_SAMPLES else means[[1, 1]]


def noise_variances(residuals: Array, lines: int) -> Array:
    """The variance of the noise in each row that a fit of `lines` left, whatever it missed."""
    count = residuals.shape[1]
    trimmed, whole = mean_power(residuals)
    variances, holds_lines = trimmed / count, whole > limits.LEAKAGE_RATIO * trimmed
    if np.count_nonzero(holds_lines):
        # The wings of a missed line raise every bin; a window keeps them local.
        window = np.hanning(count)
        windowed = mean_power(residuals[holds_lines] * window)[0] / np.sum(window**2)
        variances[holds_lines] = np.minimum(variances[holds_lines], windowed)
    return variances * count / max(count - 2 * lines, 1)


def noise_variance(residual: Array, lines: int) -> float:
    """The same for one residual."""
    return float(noise_variances(residual[None], lines)[0])


def small_sample(threshold: float, freedom: Array | float) -> Array:
    """Raise a threshold for a variance that was estimated with few degrees of freedom."""
    return freedom * np.expm1(np.minimum(threshold / freedom, _MAX_EXPONENT))


def line_threshold(count: int, signals: int = 1) -> float:
    """The drop in misfit, in variances, that noise gives a line only rarely.

    That is the highest of about `count` bins of a sum of periodograms.
    """
    tail = math.log(count) + limits.LINE_MARGIN
    return tail + (signals - 1) + math.sqrt(2 * (signals - 1) * tail)
