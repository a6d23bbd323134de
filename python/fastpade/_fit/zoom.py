"""One band of a long signal, as a short signal with the same lines.

The Fourier bins around the band, transformed back, are a decimated signal whose noise is still
white. Lines in the band keep their weights. The wings of lines outside it, and the cut itself,
take a few more poles near the ends of the short signal's spectrum.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from . import thresholds as limits
from .cramer_rao import Sensitivity, sensitivity
from .noise.model import NoiseModel


def _grows(x: Array) -> bool:
    part = len(x) // 16 + 1
    end, first_half = np.abs(x[-part:]).max(), np.abs(x[: len(x) // 2 + part]).max()
    return bool(end / limits.GROWING_SIGNAL > first_half)


@dataclass(frozen=True)
class Zoom:
    """`bins` Fourier bins of a signal of `count` samples, around the bin `centre`.

    The short signal loses its end, where a growing signal has everything. Such a signal is
    taken `backward`: reversed and conjugated, which keeps its frequencies.

    Near 0 Hz or the Nyquist frequency, a real signal has the mirror images of its lines in the
    bins too. The bins then lie evenly about that frequency, so that the short signal is `real`.
    """

    count: int
    bins: int
    centre: float = 0
    backward: bool = False
    real: bool = False

    @classmethod
    def whole(cls, x: Array) -> "Zoom":
        """The zoom that changes nothing."""
        return cls(len(x), len(x))

    @classmethod
    def around(cls, x: Array, band: tuple[float, float], dwell: float = 1.0) -> "Zoom":
        """The zoom for a band in Hz; the whole spectrum where little would be saved."""
        low, high = (end * dwell * len(x) for end in band)
        margin = max((high - low) * limits.BAND_MARGIN, limits.MIN_BAND_MARGIN)
        bins = 2 * int((high - low) / 2 + margin)
        centre: float = round((low + high) / 2)
        mirror = round((low + high) / len(x)) * len(x) / 2
        if real := np.isrealobj(x) and low - margin < mirror < high + margin:
            centre, bins = mirror, 2 * int(max(high - mirror, mirror - low) + margin) + 1
        if 2 * bins > len(x):
            return cls.whole(x)
        return cls(len(x), bins, centre, _grows(x), real)

    @property
    def is_whole(self) -> bool:
        """Whether the short signal is the signal itself."""
        return self.bins == self.count

    @property
    def length(self) -> int:
        """The samples of the short signal. Its end is cut, since the start rings into it."""
        return self.count if self.is_whole else self.bins - self.bins // limits.RINGING

    @property
    def noise_gain(self) -> float:
        """The noise of the short signal over that of the long one."""
        return math.sqrt(self.bins / self.count)

    def resolves(self, poles: Array) -> Array:
        """A mask of the short signal's poles that are lines, and not too broad to be told."""
        radius = np.abs(poles)
        steady = radius < np.exp(limits.ZOOM_GROWTH / self.length)
        inside = (poles.real > 0) | (poles.imag != 0) | (not self.real)  # The cut is at -1.
        return self.is_whole | ((radius > np.exp(-1)) & steady & inside)

    def samples(self, x: Array) -> Array:
        """The short signal."""
        if self.is_whole:
            return x
        x, gain = x[::-1].conj() if self.backward else x, self.bins / self.count
        if self.real:
            spectrum = np.fft.rfft(x * self._turn.real ** np.arange(self.count))
            return np.fft.irfft(spectrum[: self.bins // 2 + 1], self.bins)[: self.length] * gain
        chosen = int(self.centre) + np.fft.ifftshift(np.arange(self.bins) - self.bins // 2)
        return np.fft.ifft(np.fft.fft(x)[chosen % self.count])[: self.length] * gain

    @property
    def _turn(self) -> complex:
        """The pole at the centre."""
        turn = complex(np.exp(2j * np.pi * self.centre / self.count))
        return complex(round(turn.real)) if self.real else turn

    def short_band(self, band: tuple[float, float]) -> tuple[float, float]:
        """A band of the long signal as one of the short signal, both in cycles a sample."""
        low, high = ((end * self.count - self.centre) / self.bins for end in band)
        return low, high

    def _mirrored(self, poles: Array) -> Array:
        if not self.backward:
            return poles
        with np.errstate(all="ignore"):
            return np.where(poles == 0, 1e300, 1 / poles.conj())

    def to_long(self, poles: Array) -> Array:
        """Poles of the short signal, as poles of the long one."""
        if self.is_whole:
            return poles
        return self._mirrored(poles ** (self.bins / self.count) * self._turn)

    def to_short(self, poles: Array) -> Array:
        """The inverse of `to_long`."""
        if self.is_whole:
            return poles
        return (self._mirrored(poles) * self._turn.conjugate()) ** (self.count / self.bins)

    def _from_the_end(self, poles: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.exp((1 - self.count) * np.log(self.to_long(poles))))

    def weights_to_long(self, poles: Array, weights: Array) -> Array:
        """The weights of the short signal's lines, as those of the long one."""
        return weights.conj() * self._from_the_end(poles) if self.backward else weights

    def sensitivity(
        self, poles: Array, real: bool, noise: NoiseModel, held: Array, steps: Array | None
    ) -> Sensitivity:
        """How unit noise in the long signal moves the lines that have these long `poles`.

        Only a whole signal has poles that are `held`, or uneven `steps`.
        """
        short, gain = self.to_short(poles), self.noise_gain
        found = sensitivity(
            short, self.length, real and (self.is_whole or self.real), noise, held, steps
        )
        weights, moves = found.weights * gain, found.moves * gain**3
        if self.backward:
            back = self._from_the_end(short)[:, None]
            with np.errstate(all="ignore"):
                weights = (weights + (self.count - 1) * moves).conj() * back
                moves = -moves.conj() * back
        return Sensitivity(weights, moves)
