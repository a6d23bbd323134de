"""One band of a long signal, as a short signal with the same lines.

The Fourier bins around the band, transformed back, are a decimated signal whose noise is still
white. Lines in the band keep their weights. The wings of lines outside it, and the cut itself,
take a few more poles near the ends of the short signal's spectrum.
"""

from dataclasses import dataclass

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.signal import Signal

_LEAST_MARGIN = 48  # bins on each side


def is_ppm(unit: str) -> bool:
    """Check the unit of a band."""
    return checks.choice(str(unit).lower(), "unit", ("hz", "ppm")) == "ppm"


def band_in_hz(signal: Signal, band: object, unit: str) -> tuple[float, float]:
    """Check a band, and return it in Hz."""
    low, high = checks.interval(band, "band")
    if is_ppm(unit):
        if signal.mhz is None:
            raise ValueError("a band in ppm needs the spectrometer frequency: give the signal mhz")
        if not signal.dwell_known:
            raise ValueError("a band in ppm needs the time between samples: give the dwell")
        low, high = ((end - signal.centre_ppm) * signal.mhz for end in (low, high))
    nyquist = 0.5 / signal.dwell
    if low >= nyquist or high <= -nyquist:
        raise ValueError(
            f"band ({low:g}, {high:g}) Hz lies outside the spectrum, which spans +-{nyquist:g} Hz"
        )
    return max(low, -nyquist), min(high, nyquist)


def in_band(poles: Array, dwell: float, band: tuple[float, float]) -> Array:
    """A mask of the poles whose frequency lies in `band`."""
    frequency = np.angle(poles) / (2 * np.pi) / dwell
    return (band[0] <= frequency) & (frequency <= band[1])


@dataclass(frozen=True)
class Zoom:
    """`bins` Fourier bins of a signal of `count` samples, around the bin `centre`."""

    count: int
    bins: int
    centre: int

    @classmethod
    def around(cls, count: int, band: tuple[float, float] | None, dwell: float = 1.0) -> "Zoom":
        """The zoom for a band in Hz; the whole spectrum where little would be saved."""
        if band is not None:
            low, high = (end * dwell * count for end in band)
            bins = 2 * int((high - low) / 2 + max((high - low) / 4, _LEAST_MARGIN))
            if count > 1024 and 2 * bins <= count:
                return cls(count, bins, round((low + high) / 2))
        return cls(count, count, 0)

    @property
    def is_whole(self) -> bool:
        """Whether the short signal is the signal itself."""
        return self.bins == self.count

    @property
    def length(self) -> int:
        """The samples of the short signal. Its end is cut, since the start rings into it."""
        return self.count if self.is_whole else self.bins - self.bins // 12

    def resolves(self, poles: Array) -> Array:
        """A mask of the short signal's poles that are lines, and not too broad to be told."""
        radius = np.abs(poles)
        return self.is_whole | ((radius > np.exp(-1)) & (radius < np.exp(25 / self.length)))

    @property
    def noise_gain(self) -> float:
        """The noise of the short signal over that of the long one."""
        return float(np.sqrt(self.bins / self.count))

    def samples(self, x: Array) -> Array:
        """The short signal."""
        if self.is_whole:
            return x
        chosen = self.centre + np.fft.ifftshift(np.arange(self.bins) - self.bins // 2)
        return np.fft.ifft(np.fft.fft(x)[chosen % self.count])[: self.length] * (
            self.bins / self.count
        )

    def to_long(self, poles: Array) -> Array:
        """Poles of the short signal, as poles of the long one."""
        if self.is_whole:
            return poles
        return poles ** (self.bins / self.count) * np.exp(2j * np.pi * self.centre / self.count)

    def to_short(self, poles: Array) -> Array:
        """The inverse of `to_long`."""
        if self.is_whole:
            return poles
        return (poles * np.exp(-2j * np.pi * self.centre / self.count)) ** (self.count / self.bins)
