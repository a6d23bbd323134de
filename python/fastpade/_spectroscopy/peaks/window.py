"""The part of the spectrum that is fitted, and the baseline in it."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.checks import Array
from .shapes import Sampling

# More splines than this would leave the baseline as sharp as the peaks, or take too long.
_MAX_SPLINES = 200
# The aliases of the model's lines lie at least this many knots outside the range, where their wings
# are smooth enough for the baseline.
_ALIAS_KNOTS = 4
# The wing of any line is a series in 1 / distance. The splines follow what these terms leave.
_WING_POWERS = 2


@dataclass(frozen=True)
class Window:
    """The Fourier bins of a range, and the baselines on them."""

    samples: int  # of the signal, less any zeros that fill it up
    sampling: Sampling  # the times at which the model is computed
    bins: Array | None  # in order of frequency; None to fit the samples themselves
    splines: Array  # orthonormal rows over the bins

    @property
    def size(self) -> int:
        """How many complex numbers are fitted."""
        return self.samples if self.bins is None else len(self.bins)

    def split_baseline(self, rest: Array) -> tuple[Array, Array]:
        """The baseline in one signal's samples, and what else they hold within the range."""
        if self.bins is None:
            return np.zeros_like(rest), np.where(np.arange(len(rest)) < self.samples, rest, 0)
        bins = np.fft.fft(rest[: self.samples])[self.bins]
        smooth = np.einsum("sb,s->b", self.splines, np.einsum("sb,b->s", self.splines, bins))
        spectra = np.zeros((2, self.samples), complex)
        spectra[:, self.bins] = smooth, bins - smooth
        baseline, others = np.pad(np.fft.ifft(spectra), ((0, 0), (0, len(rest) - self.samples)))
        return baseline, others


def _splines(count: int, spacing: float, solvent: float | None) -> Array:
    """Orthonormal baselines on `count` bins. `solvent` is counted in bins from the first."""
    from scipy.interpolate import BSpline

    pieces = max(round(min(count / spacing, 2 * _MAX_SPLINES)), 1)
    if pieces + 3 > min(_MAX_SPLINES, count // 2):
        raise ValueError(
            f"the prior's baseline needs over {min(_MAX_SPLINES, count // 2)} splines on the "
            f"{count} Fourier bins of its range; the signal is too short, or the knots too close"
        )
    knots = np.arange(-3, pieces + 4) / pieces
    design = BSpline.design_matrix((np.arange(count) + 0.5) / count, knots, 3).toarray()
    if solvent is not None:
        nearness = 1 / (np.arange(count) - solvent)
        wings = (nearness / np.abs(nearness).max())[:, None] ** np.arange(1, _WING_POWERS + 1)
        design = np.hstack([design, wings])
    return np.linalg.qr(design)[0].T.copy()


def window_of(
    sampling: Sampling,
    band: tuple[float, float] | None,
    knots: float | None,
    solvent: float | None,
    span: tuple[float, float],
) -> Window:
    """The window on samples at `sampling`. The rest, with the lines' `span`, are in Hz."""
    count, record = sampling.samples, sampling.samples * sampling.step
    if band is None and knots is None:
        return Window(count, sampling, None, np.empty((0, count)))
    bins = np.arange(count) - count // 2
    if band is not None:
        bins = bins[(band[0] * record <= bins) & (bins <= band[1] * record)]
    if not len(bins):
        raise ValueError("the prior's range holds no Fourier bin of the signal")
    if knots is None:
        return Window(count, sampling, bins, np.empty((0, len(bins))))
    place = None if solvent is None else solvent * record - bins[0]
    splines = _splines(len(bins), knots * record, place)
    # Sampling a decay more coarsely changes its spectrum by a smooth curve, which the baseline
    # takes up. So the model needs only the bandwidth of its lines.
    reach = max(span[1] * record - bins[0], bins[-1] - span[0] * record, len(bins))
    fewer = 2 ** math.ceil(math.log2(reach + _ALIAS_KNOTS * knots * record))
    if fewer < count:
        sampling = Sampling(sampling.start, record / fewer, fewer)
    return Window(count, sampling, bins, splines)
