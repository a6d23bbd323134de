"""From a ratio to water to a concentration in tissue."""

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array

# Segmentations round their fractions, and miss a little of the voxel.
_SUM_TOLERANCE = 0.05
# Seconds. Larger times were meant in milliseconds.
_MAX_ECHO, _MAX_RELAXATION, _MAX_REPETITION = 3.0, 20.0, 120.0


def _seconds(value: ArrayLike, name: str, longest: float, count: int | None = None) -> Array:
    times = checks.numeric_array(value, name)
    if count and times.shape != (count,):
        raise ValueError(f"{name} must hold three times: of grey matter, white matter and CSF")
    if np.iscomplexobj(times) or not np.all((times > 0) & (times < longest)):
        raise ValueError(f"{name} is in seconds, and must lie between 0 and {longest:g}")
    return times


def _echo(value: float, name: str) -> float:
    if not 0 <= (echo := checks.real(value, name)) < _MAX_ECHO:
        raise ValueError(f"{name} is in seconds, and cannot be {echo:g}")
    return echo


def _fractions(grey: ArrayLike, white: ArrayLike, csf: ArrayLike) -> Array:
    """The three along a last axis, with sum 1; NaN for a voxel that they do not fill."""
    named = {"grey": grey, "white": white, "csf": csf}
    parts = [checks.numeric_array(value, name) for name, value in named.items()]
    if len({part.shape for part in parts if part.ndim}) > 1:
        raise ValueError(f"grey, white and csf differ in shape: {[part.shape for part in parts]}")
    stacked = np.stack(np.broadcast_arrays(*parts), axis=-1)
    total = stacked.real.sum(axis=-1, keepdims=True)
    filled = np.abs(total - 1) <= _SUM_TOLERANCE
    if np.iscomplexobj(stacked) or stacked.min() < 0 or not filled.any():
        raise ValueError("grey, white and csf are shares of a voxel: not negative, with sum 1")
    return stacked / np.where(filled, total, np.nan)


def tissue_correction(
    grey: ArrayLike,
    white: ArrayLike,
    csf: ArrayLike,
    *,
    echo_time: float,
    repetition_time: float,
    water_echo_time: float | None = None,
    metabolite_t1: ArrayLike = 1.3,
    metabolite_t2: ArrayLike = 0.2,
    water_t1: ArrayLike = (1.331, 0.832, 3.817),
    water_t2: ArrayLike = (0.110, 0.0792, 0.503),
    water_content: ArrayLike = (0.78, 0.65, 0.97),
    molal: bool = False,
) -> float | Array:
    """Return the `correction` of `Peaks.concentration` for a voxel of brain, with ``water=55510``.

    That is pure water, in mM. The correction is ``sum(share * content * R) / ((1 - csf) * Rm)``
    over the three compartments, where ``R = exp(-echo_time / T2) * (1 - exp(-repetition_time /
    T1))`` for their water, and Rm is the same for the metabolites, of which CSF holds none. The
    default times are for a healthy adult at 3 T.

    Parameters
    ----------
    grey, white, csf : float or array_like
        The shares of the voxel's volume, or maps of them.
    echo_time, repetition_time : float
        In seconds, of both scans.
    water_echo_time : float, optional
        That of the water reference, if it differs.
    metabolite_t1, metabolite_t2 : float or array_like
        In seconds. The defaults are round figures for the singlets.
    water_t1, water_t2 : (float, float, float)
        In seconds, for grey matter, white matter and CSF.
    water_content : (float, float, float)
        Their visible water, as a share of pure water's.
    molal : bool
        Give mmol for each kilogram of the tissue's water, and not for each litre of tissue.

    Returns
    -------
    float or ndarray
        In a map, NaN where the shares do not sum to 1 or the voxel is all CSF.

    Raises
    ------
    ValueError
        If no voxel's shares sum to 1 within 0.05, or a time is not in seconds.

    References
    ----------
    Gasparovic and others, "Use of tissue water as a concentration reference for proton
    spectroscopic imaging".

    Examples
    --------
    >>> round(fp.tissue_correction(0.6, 0.3, 0.1, echo_time=0.03, repetition_time=2), 3)
    0.716
    """
    shares = _fractions(grey, white, csf)
    echo = _echo(echo_time, "echo_time")
    water_echo = echo if water_echo_time is None else _echo(water_echo_time, "water_echo_time")
    repetition = _seconds(repetition_time, "repetition_time", _MAX_REPETITION)
    if np.any(repetition <= echo):
        raise ValueError(f"repetition_time must be longer than echo_time, which is {echo:g}")
    content = checks.numeric_array(water_content, "water_content")
    if (
        content.shape != (3,)
        or np.iscomplexobj(content)
        or not 0 < min(content) <= max(content) <= 1
    ):
        raise ValueError("water_content must hold three shares of pure water, above 0 and up to 1")

    def visible(
        echo: float, t1: ArrayLike, t2: ArrayLike, name: str, count: int | None = None
    ) -> Array:
        recovery = -np.expm1(-repetition / _seconds(t1, f"{name}_t1", _MAX_RELAXATION, count))
        return np.exp(-echo / _seconds(t2, f"{name}_t2", _MAX_RELAXATION, count)) * recovery

    water = (shares * content * visible(water_echo, water_t1, water_t2, "water", 3)).sum(axis=-1)
    tissue = (shares * (content if molal else 1))[..., :2].sum(axis=-1)
    if not (tissue > 0).any():
        raise ValueError("the voxel is all CSF, which holds no metabolites")
    metabolites = visible(echo, metabolite_t1, metabolite_t2, "metabolite")
    factor = water / (np.where(tissue > 0, tissue, np.nan) * metabolites)
    return factor if factor.ndim else float(factor)
