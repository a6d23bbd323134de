"""The summed amplitude of the lines in ranges of a spectrum."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.bands import band_in_hz, in_band, is_ppm
from .._base.checks import Array, FitWarning
from .._base.result import Result
from .._base.scaling import energy, exponent, scaled
from .._base.signal import Signal, single_signal
from .._base.tables import line_units, readable
from .._fit.fit import fit, fit_signal
from .._fit.kernels import estimate
from .._fit.line_values import at_time_zero
from .._fit.refit import Refit, assumptions_of
from .._fit.resonances import Resonances

# The neighbouring orders, as shares of the fitted one.
_NEARBY = (0.7, 0.8, 0.9, 1.1, 1.2, 1.3)
# A sum is unstable if those orders move it by this share of itself, and by this many of its errors
# from noise, which they move any sum by.
_UNSTABLE, _BEYOND_NOISE = 0.05, 2.5
# In ppm: the centre of a proton scan, where its macromolecules lie, and the least width of theirs.
_PROTON_CENTRE, _MACROMOLECULES, _MIN_BROAD_WIDTH = (4.4, 5.0), (0.5, 4.2), 0.12
# Broad lines of this share of a sum are enough to bias it.
_BROAD_SHARE = 0.3

Ranges = Mapping[str, tuple[float, float]] | Iterable[tuple[float, float]] | tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False)
class Quantities(Result):
    """One row for each range.

    Attributes
    ----------
    name, low, high : ndarray
        The ranges, in `unit`.
    lines : ndarray
        How many lines of `resonances` each sum holds.
    amplitude : ndarray
        The modulus of their summed weights.
    error : ndarray
        `noise_error` and `order_error`, added in quadrature.
    noise_error : ndarray
        The Cramer-Rao error of the sum. For an empty range, that of the widest line allowed.
    order_error : ndarray
        The root mean square change of the sum at nearby orders.
    unit : str
    resonances : Resonances
        The fit.
    unstable : ndarray of bool or None
        The sums that a warning was about. None in a result that was saved without it.
    """

    name: Array
    low: Array
    high: Array
    lines: Array
    amplitude: Array
    error: Array
    noise_error: Array
    order_error: Array
    unit: str
    resonances: Resonances
    unstable: Array | None = None

    def __len__(self) -> int:
        return len(self.name)

    @property
    def errors(self) -> SimpleNamespace:
        """`error`, as ``errors.amplitude``."""
        return SimpleNamespace(amplitude=self.error)

    def table(self) -> Mapping[str, Array]:
        """Return the rows."""
        names = ("name", "low", "high", "lines", "amplitude", "error", "noise_error", "order_error")
        return {name: getattr(self, name) for name in names}

    def _shown(self) -> Mapping[str, Array]:
        unit = (
            "ppm"
            if self.unit == "ppm"
            else line_units(self.resonances.signal.dwell_known)["frequency"]
        )
        return readable(self.table(), self.table(), {"low": unit, "high": unit})

    def _summary(self) -> str:
        head = f"{len(self)} ranges in {self.unit}, from a fit of {len(self.resonances)} lines"
        if self.unstable is None or not self.unstable.any():
            return head
        return f"{head}; unstable: {', '.join(self.name[self.unstable])}"


def _named(ranges: object) -> dict[str, tuple[float, float]]:
    if isinstance(ranges, Mapping):
        named = {str(name): checks.interval(ends, f"range {name}") for name, ends in ranges.items()}
    elif np.iterable(ranges):
        listed = list(ranges)
        pairs = [listed] if listed and np.isscalar(listed[0]) else listed
        named = {
            f"{a:g} to {b:g}": (a, b) for a, b in (checks.interval(p, "ranges") for p in pairs)
        }
    else:
        raise TypeError(f"ranges must hold pairs (low, high), not be {ranges!r}")
    if not named:
        raise ValueError("ranges is empty")
    return named


def _at_order(lines: Resonances, order: int) -> Resonances:
    """A fit of the same samples, in the same noise, with another number of lines."""
    refit = Refit.of(lines)
    is_whole = lines.band is None and len(refit.samples) == len(lines.signal)
    is_free = refit.known.mask is None and not (refit.known.is_constrained or refit.known.basis)
    if not (is_whole and is_free and lines.method == "auto" and lines.digits is None):
        return fit_signal(lines.signal, lines.method, order, assumptions_of(lines), lines.band)[0]
    # Any optimum shows how the sums move, and the search for the best costs five times as much.
    found = refit(refit.samples, estimate(refit.samples, "htls", order).poles)
    weights, residual = (scaled(each, refit.power) for each in (found.weights, found.residual))
    return replace(lines, poles=found.poles, weights=weights, residual=residual, widening=None)


def _nearby_fits(lines: Resonances) -> list[Resonances]:
    count, most = len(lines), len(lines.signal) // 2
    orders = {round(count * share) + (1 if share > 1 else 0) for share in _NEARBY} - {count}
    # Lines that fit to the noise with none to spare say nothing when one of them is taken away.
    fits = [_at_order(lines, order) for order in sorted(orders) if 0 < order <= most]
    return [other for other in fits if _fits_as_well(other, lines)]


def _fits_as_well(other: Resonances, lines: Resonances) -> bool:
    power = -exponent(lines.signal.data)
    return energy(scaled(other.residual, power)) <= 1.5 * energy(scaled(lines.residual, power))


def _in_range(lines: Resonances, band: tuple[float, float], widest: float) -> Array:
    return in_band(lines.poles, lines.signal.dwell, band) & (np.abs(lines.linewidth) <= widest)


def _sum(lines: Resonances, chosen: Array) -> float:
    early = at_time_zero(lines.poles, lines.weights, lines.start_time / lines.signal.dwell)
    return float(abs(early[chosen].sum()))


def _on_macromolecules(lines: Resonances, bands: Array, amplitudes: Array) -> Array:
    """Which sums stand among the macromolecules of a short-echo proton spectrum."""
    signal = lines.signal
    if not signal.mhz or not _PROTON_CENTRE[0] <= signal.centre_ppm <= _PROTON_CENTRE[1]:
        return np.zeros(len(bands), bool)
    broad, among = (
        (_MACROMOLECULES[0] <= ppm) & (ppm <= _MACROMOLECULES[1])
        for ppm in (lines.ppm, signal.to_ppm(bands.mean(axis=1)))
    )
    broad &= lines.linewidth > _MIN_BROAD_WIDTH * signal.mhz
    # The sum of one broad line is no surprise to whoever asked for it.
    several = np.count_nonzero(broad) > 1
    return among & several & (lines.amplitude[broad].sum() > _BROAD_SHARE * amplitudes)


def _warn_of_unit(lines: Resonances, ends: Array, unit: str, found: Array) -> None:
    """Warn if ranges that find nothing, or overflow the spectrum, would do in the other unit."""
    signal = lines.signal
    if not (signal.mhz and signal.dwell_known):
        return
    as_ppm, nyquist = (ends - signal.centre_ppm) * signal.mhz, 0.5 / signal.dwell
    given, other = (as_ppm, ends) if is_ppm(unit) else (ends, as_ppm)
    holding = all(_in_range(lines, band, band[1] - band[0]).any() for band in other)
    overflows = (np.abs(given) > nyquist).all() or np.abs(given).max() > 2 * nyquist
    if holding and np.abs(other).max() <= nyquist and (overflows or not found.any()):
        taken, meant = ("ppm", "Hz") if is_ppm(unit) else ("Hz", "ppm")
        advice = f"give unit='{meant.lower()}' (--unit {meant.lower()})"
        warnings.warn(f"ranges are taken in {taken}, but look like {meant}: {advice}", stacklevel=3)


def _in_hz(signal: Signal, name: str, ends: tuple[float, float], unit: str) -> tuple[float, float]:
    try:
        return band_in_hz(signal, ends, unit)
    except ValueError as error:
        if not is_ppm(unit):
            raise
        advice = f"if range {name} is in Hz, give unit='hz' (--unit hz)"
        raise ValueError(f"{error}; {advice}") from None


def quantify(
    x: Resonances | Signal | ArrayLike,
    ranges: Ranges,
    *,
    unit: str = "ppm",
    max_linewidth: float | None = None,
    dwell: float | None = None,
) -> Quantities:
    """Sum the lines in each range, since one real peak often takes several.

    This suits separated lines, as in phosphorus spectra. On short-echo proton spectra it takes
    macromolecules for metabolites and reads far too high: use `fit_peaks` there.

    Parameters
    ----------
    x : Resonances, Signal or array_like
        A fit, or a signal to fit with the defaults.
    ranges : mapping of str to (float, float), or sequence of (float, float)
        The ranges, with or without names.
    unit : {"ppm", "hz"}
        The unit of `ranges`.
    max_linewidth : float, optional
        In Hz. Broader lines are baseline, and stay out of the sums. By default, the width of
        each range.
    dwell : float, optional
        Seconds between samples, for an array.

    Returns
    -------
    Quantities

    Raises
    ------
    ValueError
        If a range is empty, or lies outside the spectrum or the band that was fitted.

    Warns
    -----
    FitWarning
        If a sum is unstable: it changes with the number of lines, or stands on macromolecules.
    UserWarning
        If the ranges look as if they were given in the other unit.

    References
    ----------
    Kay, "Fundamentals of Statistical Signal Processing: Estimation Theory", for the Cramer-Rao
    bound.

    Examples
    --------
    >>> x = fp.signals.from_lines([48, 52, 200], 20, [1, 2, 5], samples=256, dwell=1e-3)
    >>> fp.quantify(x, {"pair": (40, 60)}, unit="hz").amplitude.round(6)
    array([3.])
    """
    named = _named(ranges)
    plain = x.filled(0) if isinstance(x, np.ma.MaskedArray) else x
    signal = single_signal(x.signal) if isinstance(x, Resonances) else single_signal(plain, dwell)
    bands = [_in_hz(signal, name, ends, unit) for name, ends in named.items()]
    limit = None if max_linewidth is None else checks.positive(max_linewidth, "max_linewidth")
    lines = x if isinstance(x, Resonances) else fit(x, dwell=dwell)
    for name, (low, high) in zip(named, bands, strict=True):
        if lines.band and not lines.band[0] <= low < high <= lines.band[1]:
            raise ValueError(f"range {name} reaches outside the band that was fitted")
    others, rows = _nearby_fits(lines), []
    for band in bands:
        widest = limit or band[1] - band[0]
        chosen = _in_range(lines, band, widest)
        amplitude, error = lines.summed(chosen)
        if not chosen.any():
            error = lines.noise * np.sqrt(
                max(-np.expm1(-2 * np.pi * widest * signal.dwell), 1 / len(signal))
            )
        sums = np.array([_sum(each, _in_range(each, band, widest)) for each in others])
        spread = np.hypot.reduce(np.append(sums - amplitude, 0)) / np.sqrt(max(len(sums), 1))
        rows.append((chosen.sum(), amplitude, np.hypot(error, spread), error, spread))
    count, amplitudes, errors, from_noise, from_order = map(np.array, zip(*rows, strict=True))
    names, ends = np.array(list(named)), np.array(list(named.values()))
    _warn_of_unit(lines, ends, unit, count)
    moves = from_order > np.maximum(_UNSTABLE * amplitudes, _BEYOND_NOISE * from_noise)
    unstable = (count > 0) & (moves | _on_macromolecules(lines, np.array(bands), amplitudes))
    if unstable.any():
        warnings.warn(
            f"the sums of {', '.join(names[unstable])} are unstable: they change with the number "
            "of lines, or stand on a broad baseline, and may be off by far more than their "
            "errors; use fit_peaks (fit-peaks) for peaks that overlap",
            FitWarning,
            stacklevel=2,
        )
    return Quantities(
        name=names,
        low=ends[:, 0],
        high=ends[:, 1],
        lines=count,
        amplitude=amplitudes,
        error=errors,
        noise_error=from_noise,
        order_error=from_order,
        unit=unit.lower(),
        resonances=lines,
        unstable=unstable,
    )
