"""Whether two columns can be the real and the imaginary part of one signal."""

import numpy as np

from ..._base.checks import Array

_MIN_ROWS, _MAX_ROWS = 16, 4096
_MAIN_LOBE = 2  # bins on each side of a line, under a Hann window
_CLEAR = 8.0  # in medians of the spectrum; the largest of 2048 bins of white noise is about 3.4
_UNEQUAL = 4.0
_RIPPLE = 0.01  # of the other's line; imperfect pulses leave less in one part of an echo train


def are_unrelated(first: Array, second: Array) -> bool:
    """Tell whether one column has an oscillation that the other lacks, beside a line of its own.

    The parts of ``exp(2j pi f t)`` are equally strong at f. They may differ at 0 and at the Nyquist
    frequency, and a real signal with a phase has parts in one ratio at all frequencies.
    """
    pair = np.array([first[:_MAX_ROWS], second[:_MAX_ROWS]])
    if pair.shape[1] < _MIN_ROWS or not pair.any():
        return False
    spectra = np.abs(np.fft.rfft(pair / np.abs(pair).max() * np.hanning(pair.shape[1])))
    spectra += 1e-9 * spectra.max()  # what lies below this is rounding
    return _stands_alone(*spectra) or _stands_alone(*spectra[::-1])


def _stands_alone(one: Array, other: Array) -> bool:
    peak = _MAIN_LOBE + int(np.argmax(one[_MAIN_LOBE:-_MAIN_LOBE]))
    other_peak = int(np.argmax(other))
    valley = max(one[:peak].min(), one[peak:].min())  # it parts the line from its mirror images
    are_lines = one[peak] > _CLEAR * np.median(one) and other[other_peak] > _CLEAR * np.median(
        other
    )
    ratio = other[peak] / one[peak]
    return bool(
        are_lines
        and one[peak] > max(_UNEQUAL * valley, _RIPPLE * other[other_peak])
        and ratio < 1 / _UNEQUAL
        and other[other_peak] / one[other_peak] > _UNEQUAL * ratio
    )
