"""Spectra on a frequency axis, as the signals that they came from."""

from typing import Any

import numpy as np

from .._base import checks
from .._base.scaling import exponent, scaled
from .._base.signal import Signal

_UNEVEN = 0.01  # of a bin; an axis that was printed with few digits stays within this


def signals_of(spectra: Signal, frequencies: Any) -> tuple[Signal, float]:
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
        raise ValueError("frequencies must be equally spaced, with no bin missing or repeated")
    power = exponent(values)
    samples = np.fft.ifft(scaled(values[..., np.fft.ifftshift(index)], -power))
    return Signal(scaled(samples, power), 1 / (count * step)), float(even[count // 2])
