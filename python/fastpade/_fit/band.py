"""The lines in one band of a signal that is scaled to about 1."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.bands import in_band
from .._base.checks import Array
from .._base.lines import Lines, line_energies
from .._base.scaling import energy
from . import reasons
from . import thresholds as limits
from .assumptions import Assumptions
from .exact import hankel_subspace
from .kernels import check_size
from .likelihood import Band, Likelihood
from .noise.model import NoiseModel
from .noise.rounding import rounding_floor, rounding_misfit
from .select import Found, Task, search
from .zoom import Zoom

# A pole this near a bin's has the limit of the geometric sum, whose quotient would be 0 / 0.
_ON_A_BIN = 1e-10


class ZoomedFit(NamedTuple):
    """What the search found in the short signal of `zoom`, and a mask of the lines wanted."""

    zoom: Zoom
    lines: Lines
    likelihood: Likelihood
    noise_model: NoiseModel
    keep: Array
    is_residual_negligible: bool = False  # what the fit left is of no concern to the band

    @classmethod
    def whole(cls, found: Found) -> "ZoomedFit":
        """All the lines of a signal that was not zoomed."""
        return cls(Zoom.whole(found.likelihood.x), *found, np.ones(found.lines.order, bool))

    @property
    def poles(self) -> Array:
        """Those wanted, for the long signal."""
        return self.zoom.to_long(self.lines.poles[self.keep])

    @property
    def weights(self) -> Array:
        """Those wanted, for the long signal."""
        return self.zoom.weights_to_long(self.lines.poles[self.keep], self.lines.weights[self.keep])

    @property
    def noise(self) -> float:
        """The level of the noise, for the long signal."""
        return self.noise_model.level / self.zoom.noise_gain

    def saying(self, message: str) -> "ZoomedFit":
        """The same, with another message."""
        return self._replace(lines=self.lines._replace(message=message))


def fit_band(x: Array, band: Band, method: str, order: int | None, known: Assumptions) -> ZoomedFit:
    """Fit the bins around `band`, with `order` lines in it.

    Those bins cannot tell a line that is broader than they are from the wings of other lines. So
    where they leave much unexplained, a signal of few lines is fitted whole. So is one with gaps,
    weights or constraints, which a zoom would smear.
    """
    zoom = Zoom.around(x, band) if known.is_plain else Zoom.whole(x)
    found = _fitted(x, band, zoom, method, order, known)
    if zoom.is_whole:
        return found
    spectrum = np.fft.fft(x)
    left = _unexplained(x, spectrum, band, found)
    is_unexplained = left > limits.UNEXPLAINED
    try_whole = (is_unexplained or len(x) <= limits.SHORT_SIGNAL) and len(
        x
    ) <= limits.MAX_UNZOOMED_SAMPLES
    if try_whole and _has_few_lines(x, spectrum, found.noise):
        return _fitted(x, band, Zoom.whole(x), method, order, known)
    if not is_unexplained:
        return found
    note = (
        f"{left:.0%} of the band's energy is in the wings of lines outside it, or in lines too "
        "broad for it: a wider band would find those"
    )
    return found.saying("; ".join(filter(None, [found.lines.message, note])))


def _zoomed_assumptions(known: Assumptions, zoom: Zoom) -> Assumptions:
    if zoom.is_whole:
        return known
    rounding = known.rounding
    if rounding is not None:
        # Each short sample is a mean of the long ones around it.
        places = np.arange(zoom.length) * zoom.count // zoom.bins
        ordered = rounding[::-1] if zoom.backward else rounding
        rounding = np.maximum.reduceat(ordered, places) * zoom.noise_gain**2
    return replace(known, level=known.level and known.level * zoom.noise_gain, rounding=rounding)


def _fitted(
    x: Array, band: Band, zoom: Zoom, method: str, order: int | None, known: Assumptions
) -> ZoomedFit:
    check_size(zoom.bins, order or 0)
    short, rounding = zoom.samples(x), rounding_misfit(x) * zoom.noise_gain**2
    known = _zoomed_assumptions(known, zoom)
    cut_energy = max(limits.CUT_ENERGY * energy(short), rounding)

    def wanted(lines: Lines) -> Array:
        inside = zoom.resolves(lines.poles) & in_band(zoom.to_long(lines.poles), 1.0, band)
        # Rounding errors are no white noise: they have lines of their own.
        energies = line_energies(lines.poles, lines.weights, len(short))
        is_cut = (np.abs(lines.poles) < math.exp(-limits.CUT_DECAY)) & (not zoom.is_whole)
        return inside & (energies > np.where(is_cut, cut_energy, rounding))

    inherited = 0.0 if zoom.is_whole or known.level else rounding * zoom.noise_gain**2
    # Whatever the order, the noise is that which the free search leaves.
    lines, likelihood, noise = search(short, known, Task(method, inherited=inherited))
    if order is None:
        found = _with_residual_checked(
            ZoomedFit(zoom, lines, likelihood, noise, wanted(lines)), band
        )
        return found if found.keep.any() else found.saying(reasons.NONE_IN_BAND)
    most = min(max(len(short) // limits.SAMPLES_PER_LINE, order), len(short) // 2)
    for _ in range(0 if lines.exact or not short.any() else order + limits.BAND_TRIALS):
        lacking = order - int(wanted(lines).sum())
        if lacking <= 0 or lines.order >= most:
            break
        if method == "auto" and order <= len(short) // limits.SAMPLES_PER_LINE:
            if not (peaks := likelihood.peaks(lines, 1, 0.0, zoom.short_band(band))):
                break
            start = likelihood.project(np.append(lines.poles, peaks[0][1]))
            # A line that only noise supports may leave the band; then it stays where it was put.
            moved = likelihood.refit(start.poles)
            lines = moved if wanted(moved).sum() >= wanted(start).sum() else start
        else:
            total = min(lines.order + lacking, most)
            lines, likelihood, _ = search(short, likelihood.known, Task(method, total))
    keep = wanted(lines)
    count = int(keep.sum())
    energies = np.where(keep, line_energies(lines.poles, lines.weights, len(short)), -1)
    keep[np.argsort(-energies)[order:]] = False
    message = f"the band holds {count} lines, and {order} were asked for" * (count != order)
    return _with_residual_checked(ZoomedFit(zoom, lines, likelihood, noise, keep), band).saying(
        message
    )


def _with_residual_checked(found: ZoomedFit, band: Band) -> ZoomedFit:
    """Note whether what the fit left is of no concern to the band."""
    if not found.lines.missed:
        # So far down, the residual is what the poles of the cut could not follow.
        is_faint = found.lines.misfit < limits.CUT_ENERGY * energy(found.likelihood.x)
        return found._replace(is_residual_negligible=is_faint and not found.zoom.is_whole)
    obvious = found.likelihood.obvious_gain(found.lines.order, found.noise_model.level**2)
    short = found.zoom.short_band(band)
    peaks = found.likelihood.peaks(found.lines, limits.MISSED_PEAKS, obvious, short)
    # Broad peaks are the wings of lines outside the band, or the ringing of the zoom.
    kept = found.likelihood.losses(found.lines)[found.keep] if found.keep.any() else np.zeros(1)
    for gain, poles in peaks:
        share = -math.log(abs(poles[0])) / math.pi / (short[1] - short[0])
        is_faint = gain < limits.FAINT * kept.min()
        if share < (limits.NARROW_IN_BAND if is_faint else limits.BAND_MARGIN):
            return found
    return found._replace(is_residual_negligible=True)


def _unexplained(x: Array, spectrum: Array, band: Band, found: ZoomedFit) -> float:
    """The share of the band's energy that is neither noise nor in a line that the zoom resolves."""
    zoom, count = found.zoom, len(x)
    bins = np.arange(math.floor(band[0] * count), math.ceil(band[1] * count) + 1)
    inside = spectrum[bins % count]
    resolved = found._replace(keep=zoom.resolves(found.lines.poles))
    poles, weights = resolved.poles, resolved.weights
    with np.errstate(all="ignore"):
        gaps = 1 - np.outer(np.exp(-2j * np.pi * bins / count), poles)
        terms = np.where(
            abs(gaps.real) + abs(gaps.imag) < _ON_A_BIN, count, (1 - poles**count) / gaps
        )
        left = energy(inside - np.sum(terms * weights, axis=1))
    short = ((bins - zoom.centre + count / 2) % count - count / 2) / zoom.bins
    powers = found.noise_model.spectrum(short) * (count / zoom.noise_gain**2)
    chance = powers.sum() + limits.CHANCE_DEVIATIONS * np.hypot.reduce(powers)
    chance += count * rounding_misfit(x)
    return float(min((left - chance) / (energy(inside) or left), 1)) if left > chance else 0.0


def _has_few_lines(x: Array, spectrum: Array, noise: float) -> bool:
    size = np.abs(spectrum)
    margin = limits.CHANCE_DEVIATIONS * noise * math.sqrt(len(x))
    if np.sum(size[1:-1] > np.maximum(size[:-2], size[2:]) + margin) > 2 * limits.FEW_LINES:
        return False  # So many peaks settle it without the singular values.
    values = hankel_subspace(x).values(3 * limits.FEW_LINES // 2)
    level = limits.NOISE_MARGIN * noise * math.sqrt(len(x) * math.log(len(x)))
    level += limits.FLOOR_MARGIN * rounding_floor(x) * values[0]
    return bool(np.sum(values > level) <= limits.FEW_LINES)
