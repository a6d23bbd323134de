"""Noticing a curve that no distribution of relaxation times describes."""

import numpy as np

from .._base.checks import Array, FitWarning

# The median of |v[n] - 2 v[n + 1] + v[n + 2]| for white Gaussian noise of deviation 1.
_MEDIAN_CURVATURE = 0.6745 * np.sqrt(6)
# Noise alone leaves a residual of its own size. From a few samples that size may be judged too
# low by half, but hardly by this factor.
_ABOVE_NOISE = 4.0
# A miss of under this share of the curve's height changes no conclusion, however clean the data.
_MIN_MISFIT_SHARE = 0.05
_MIN_SAMPLES = 12
# Noise alone gives a curve of up to so many deviations, and rounding one of this size.
_DETECTION_LIMIT, _ROUNDING = 4, 1e-12

NO_RELAXATION = "y shows no relaxation above its noise"


def _exceeds_noise(residual: Array, height: Array) -> Array:
    """Whether each row of `residual` is far larger than its roughness, which measures the noise."""
    noise = np.median(np.abs(np.diff(residual, 2)), axis=1) / _MEDIAN_CURVATURE
    is_visible = np.abs(residual).max(axis=1) > _MIN_MISFIT_SHARE * height
    is_long = residual.shape[1] >= _MIN_SAMPLES
    return is_long & is_visible & (residual.std(axis=1) > _ABOVE_NOISE * noise)


def failure_reasons(
    phased: Array, residual: Array, noise: Array, t: Array, grid: Array, masses: Array
) -> tuple[Array, dict[str, type[Warning]]]:
    """Why the fit to the real part of each row of `phased` is to be distrusted; empty if it is not.

    The mapping gives the category of each reason.
    """
    height, total = np.ptp(phased.real, axis=1), masses.sum(axis=1)
    model, misses = phased.real - residual, _exceeds_noise(residual, height)
    size = np.sqrt(len(t)) * model.std(axis=1)
    slow = (
        f"most of the distribution lies beyond the last time, {t[-1]:g}, so it and m_inf are "
        "poorly determined: measure for longer"
    )
    unphased = (
        "no one phase turns y onto the real axis, so its real part was fitted alone: correct the "
        "drift or the offset of the phase, or pass the magnitude of a decay"
    )
    fast = (
        f"y relaxes faster than the shortest time that its sampling resolves, {grid[0]:g}, so that "
        "time and m0 are wrong: sample earlier and more densely"
    )
    missed = (
        f"the model misses y by over {_MIN_MISFIT_SHARE:.0%} of its height, far above the noise: "
        "y is no sum of decays of one sign; restore the sign of a magnitude recovery, or use fit "
        "for oscillations"
    )
    reasons = {
        NO_RELAXATION: ~(size > np.maximum(_DETECTION_LIMIT * noise, _ROUNDING)) | (total == 0),
        slow: masses[:, grid > t[-1]].sum(axis=1) > total / 2,
        unphased: _exceeds_noise(phased.imag - phased.imag.mean(axis=1, keepdims=True), height),
        # Mass in the first octave of the grid stands for any time below it.
        fast: misses & (masses[:, grid < 2 * grid[0]].sum(axis=1) > total / 2),
        missed: misses,
    }
    first = np.select([*reasons.values()], range(len(reasons)), len(reasons))
    categories: dict[str, type[Warning]] = dict.fromkeys(reasons, FitWarning)
    return np.array([*reasons, ""], object)[first], categories | {slow: UserWarning}
