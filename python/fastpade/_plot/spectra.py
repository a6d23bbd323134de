"""Spectra of signals and fits."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from .._base import checks
from .._base.checks import Array
from .._base.lines import line_energies, synthesise
from .._base.scaling import EPS
from .._base.signal import Signal
from .._fit.line_values import LineValues
from .._fit.resonances import Resonances
from .appearance import HIDDEN, hides_peaks, landmarks, metabolite_range, phasing, sharp_peaks
from .records import in_time, uneven_signal

_MAX_TRACES = 64
# Lines outside the view swamp it if they reach this share of those in it. A line that is broader
# than the second share of the view counts as outside.
_DOMINANT, _BASELINE = 0.25, 0.5
# This share of a record fades out at its end. Else whatever lasts that long rings in the picture.
_TAPER = 0.125
# A start up to this share of the record is a dead time, and its linear phase is taken out.
_DEAD_TIME = 0.02


def on_axis(source: Signal, frequency: Array) -> Array:
    """Frequencies in the unit of the plot: ppm where there is one."""
    return source.to_ppm(frequency) if source.mhz and source.dwell_known else frequency


def frequency_axis(ax: Any, source: Signal, ends: Array) -> None:
    """Label the horizontal axis and set its `ends`, given in Hz; ppm runs from right to left."""
    low, high = on_axis(source, np.asarray(ends))
    if source.mhz and source.dwell_known:
        ax.set(xlabel="chemical shift (ppm)", xlim=(high, low))
    else:
        unit = "Hz" if source.dwell_known else "cycles a sample"
        ax.set(xlabel=f"frequency ({unit})", xlim=(low, high))


def limits_in_hz(source: Signal, limits: Sequence[float]) -> Array:
    """Check two ends in the unit of the plot, in either order, and return them in Hz."""
    ends = np.array(checks.interval(sorted(limits) if np.iterable(limits) else limits, "limits"))
    return (ends - source.centre_ppm) * source.mhz if source.mhz and source.dwell_known else ends


def occupied(lines: Resonances) -> Array:
    """The stretch of the spectrum, in Hz, that holds the lines; without water, in tissue."""
    if lines.band is None and len(lines) and (ends := metabolite_range(lines)) is not None:
        return ends
    nyquist, real = 0.5 / lines.signal.dwell, is_real(lines.signal)
    lowest = 0 if real else -nyquist
    narrow = lines.frequency[np.abs(lines.linewidth) < nyquist / 8]
    if lines.band is not None:
        low, high = lines.band
        return np.array([max(low, -high, 0), max(-low, high)] if real else lines.band)
    if not len(narrow):
        return np.array([lowest, nyquist])
    narrow = np.abs(narrow) if real else narrow
    margin = max(0.1 * np.ptp(narrow), 4 * np.median(np.abs(lines.linewidth)), nyquist / 50)
    return np.clip([narrow.min() - margin, narrow.max() + margin], lowest, nyquist)


def is_real(source: Signal) -> bool:
    """Whether the negative frequencies only mirror the positive ones."""
    return not source.data.imag.any()


def _is_logarithmic(source: Signal, scale: str, hides: Callable[[], bool]) -> bool:
    """Check `scale`. A complex spectrum is read phased, on a linear one, whatever that `hides`."""
    if checks.choice(scale, "scale", ("auto", "linear", "log")) != "auto":
        return scale == "log"
    return is_real(source) and hides()


def _logarithmic_axis(ax: Any, curves: Array, weakest: float = np.inf) -> None:
    """From below most of the `curves` and the `weakest` peak, and not from their deepest dip."""
    if (positive := curves[curves > 0]).size:
        bottom = min(np.quantile(positive, 0.05), weakest) / 4
        ax.set(yscale="log", ylim=(max(bottom, EPS * positive.max()), 2 * positive.max()))


def transform(samples: Array, dwell: float) -> tuple[Array, Array]:
    """Rising frequencies, and the spectrum there, filled with zeros to look smooth."""
    count, size = samples.shape[-1], max(2 * samples.shape[-1], 2048)
    fading = np.sin(np.pi / 2 * np.minimum(np.arange(count, 0, -1) / (_TAPER * count), 1)) ** 2
    spectrum = np.fft.fftshift(np.fft.fft(samples * fading, size), axes=-1)
    return np.fft.fftshift(np.fft.fftfreq(size, dwell)), spectrum


def signal(source: Signal, ax: Any, scale: str = "auto") -> None:
    """The magnitude spectrum; of an even selection where there are many signals."""
    if source.uneven_times is not None:
        uneven_signal(source, ax)
        return
    rows = source.data.reshape(-1, len(source))
    rows = rows[:: -(-len(rows) // _MAX_TRACES)]
    f, spectra = transform(rows, source.dwell)
    sizes = np.abs(spectra)
    log = _is_logarithmic(
        source, scale, lambda: hides_peaks(rows, f * source.dwell, sizes.max(axis=0))
    )
    if is_real(source):  # The transform begins at the Nyquist frequency, and has 0 in its middle.
        f, sizes = np.abs(f[len(f) // 2 :: -1]), sizes[:, len(f) // 2 :: -1]
    ax.plot(on_axis(source, f), sizes.T, lw=0.8)
    if log:
        _logarithmic_axis(ax, sizes)
    ax.set_ylabel("magnitude")
    frequency_axis(ax, source, f[[0, -1]])


def draw_fit(
    ax: Any, x: Array, data: Array, model: Array, residual: Array, parts: Array, log: bool = False
) -> None:
    """The data on top of a broad pale model, with the `parts` behind and the residual below."""
    for index, curve in enumerate(parts):
        label = "components" if index == 0 else None
        ax.plot(x, curve, color="C0", lw=0.6, alpha=0.7, label=label, zorder=1)
    ax.plot(x, data, color="0.1", lw=0.7, label="data", zorder=3)
    ax.plot(x, model, color="C3", lw=2.2, alpha=0.5, label="model", zorder=2)
    if log:
        weakest = parts.max(axis=1, initial=0).min(initial=np.inf)
        _logarithmic_axis(ax, data, min(weakest, max(np.median(residual), weakest / 10)))
        label = "residual" + " (below the axes)" * bool(np.median(residual) < ax.get_ylim()[0])
        ax.plot(x, residual, color="C2", lw=0.7, label=label, zorder=0.9)
    elif np.isfinite(residual).any():
        top, bottom = np.nanmax([data, model]), np.nanmin([data, model], initial=0)
        gap = 0.06 * (top - bottom) or 1.0
        offset = bottom - gap - np.nanmax(residual)
        ax.plot(x, residual + offset, color="C2", lw=0.7, label="residual (shifted)")
        ax.set_ylim(offset + np.nanmin(residual) - gap, top + 1.5 * gap)
    ax.legend(frameon=False, fontsize="small")


def name_peaks(ax: Any, x: Array, data: Array, places: Mapping[str, float]) -> None:
    """Write each name above the data at its place; upright where names would collide."""
    for name, place in places.items():
        room = np.abs([other - place for key, other in places.items() if key != name])
        ax.annotate(
            name,
            (place, data[np.abs(x - place) <= np.ptp(x) / 150].max()),
            xytext=(0, 4),
            textcoords="offset points",
            ha="center",
            va="bottom",
            rotation=90 if (room < 0.04 * np.ptp(x)).any() else 0,
            fontsize="small",
            parse_math=False,
        )


def resonances(
    lines: Resonances,
    ax: Any,
    part: str | None = None,
    limits: Sequence[float] | None = None,
    scale: str = "auto",
) -> None:
    """Data, model and components, with the residual below.

    `part` is ``"real"``, phased on the peaks in view, or ``"magnitude"``. `limits` is the stretch
    to show, in the unit of the axis; for protons in tissue the default is the metabolites'. Where
    lines outside it, such as water, would swamp the view, they are subtracted. The model stands
    in for masked samples. Where a linear `scale` would hide a real signal's line, the
    magnitude is drawn on a logarithmic one. ``"time"`` draws the samples themselves, and is the
    default at uneven times, with a covariance and with a tolerance.
    """
    if part is not None:
        checks.choice(part, "part", ("real", "magnitude", "time"))
    is_uneven = lines.signal.uneven_times is not None
    has_matrix = lines.noise_model is not None and lines.noise_model.correlation is not None
    if part == "time" or (part is None and (is_uneven or has_matrix or lines.tolerance)):
        in_time(lines, ax, limits, scale)
        return
    if is_uneven:
        raise ValueError("samples at uneven times have no spectrum to draw: leave out part")
    if part == "real" and scale == "log":
        raise ValueError("scale='log' draws the magnitude, so leave out part='real'")
    source, count = lines.signal, len(lines.signal)
    ends = occupied(lines) if limits is None else limits_in_hz(source, limits)
    f = transform(source.data, source.dwell)[0]
    seen = (ends[0] <= f) & (f <= ends[1])

    def spectrum(samples: Array) -> Array:
        return transform(samples, source.dwell)[1][seen]

    def of_lines(chosen: Any) -> Array:
        return spectrum(synthesise(lines.poles[chosen], lines.weights[chosen], count))

    # A real oscillation is a pair of lines, and is in view if either is.
    real = is_real(source)
    inside = (ends[0] <= lines.frequency) & (lines.frequency <= ends[1])
    own = inside.copy()
    inside |= real & (ends[0] <= -lines.frequency) & (-lines.frequency <= ends[1])
    inside &= lines.linewidth < _BASELINE * np.ptp(ends)
    unit, visible = np.abs(source.data).max() or 1, np.flatnonzero(inside & own)
    energies = line_energies(lines.poles, lines.weights / unit, count)[visible]
    parts = np.array([of_lines([k]) for k in visible[np.argsort(-energies)][: 4 * _MAX_TRACES]])
    parts = parts.reshape(len(parts), seen.sum())
    tops = np.abs(parts).max(axis=1, initial=0)
    log = _is_logarithmic(
        source, scale, lambda: part != "real" and (tops < HIDDEN * tops.max(initial=0)).any()
    )
    part = part or ("magnitude" if log else "real")
    model, residual, wings = spectrum(lines.model()), spectrum(lines.residual), of_lines(~inside)
    label = "real part" if part == "real" else part
    if inside.any() and np.abs(wings).max(initial=0) > _DOMINANT * np.abs(model - wings).max(
        initial=0
    ):
        model, label = model - wings, f"{label}, less the wings of the lines outside"
    peaks, heights = sharp_peaks(model / unit)
    is_short = abs(lines.start_time) < _DEAD_TIME * count * source.dwell
    turns = np.exp(-2j * np.pi * lines.start_time * is_short * f[seen])
    turns *= phasing(f[seen], peaks, heights * turns[peaks])

    def shown(values: Array) -> Array:
        return (values * turns).real if part == "real" else np.abs(values)

    x, data = on_axis(source, f[seen]), shown(model + residual)
    draw_fit(ax, x, data, shown(model), shown(residual), shown(parts), log)
    if source.mhz and source.dwell_known:
        name_peaks(ax, x, data, landmarks(x[peaks], heights))
    ax.set(ylabel=label, title=f"{len(lines)} lines by {lines.method!r}")
    frequency_axis(ax, source, ends)


def line_values(values: LineValues, ax: Any) -> None:
    """The amplitude field of each line: bars, or for several signals a dot for each."""
    rows = np.atleast_2d(values.amplitude.astype(float))
    rows = rows.reshape(math.prod(rows.shape[:-1]), rows.shape[-1])
    places = np.arange(1, rows.shape[-1] + 1)
    if len(rows) == 1:
        errors = getattr(values, "errors", None)
        bars = None if errors is None else np.nan_to_num(errors.amplitude, posinf=0)
        ax.bar(places, rows[0], yerr=bars, capsize=4)
    else:
        ax.plot(places, rows[:: -(-len(rows) // _MAX_TRACES)].T, ".", color="C0")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="line", ylabel="amplitude")
