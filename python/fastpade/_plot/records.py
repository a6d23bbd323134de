"""Fits that have no Fourier transform to show: samples at uneven times, and frequency sweeps."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.signal import Signal
from .._base.tables import rounded
from .._fit.resonances import Resonances
from .._fit.response.result import Response

_POINTS = 4000
_MAX_TRACES = 8
# An axis is logarithmic if half its points lie in this share of it, and values if they span this.
_BUNCHED, _WIDE_RANGE = 0.15, 1e3


def _curve_axis(ax: Any, points: Array) -> Array:
    """Choose the horizontal scale, and return the points of a smooth curve on it."""
    low, high = points.min(), points.max()
    if low < 0 or np.median(points) - low > _BUNCHED * (high - low) or low > _BUNCHED * high:
        return np.linspace(low, high, _POINTS)
    least = points[points > 0].min()
    if low:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=least, linscale=0.3)
    return np.append(low, np.geomspace(least, high, _POINTS))


def _companion(ax: Any, is_below: bool) -> Any:
    """New axes in a part of the room of `ax`: a strip below it, or its right half."""
    shared = {"sharex": ax} if is_below else {}
    if (room := ax.get_subplotspec()) is None:
        return ax.inset_axes((0, -0.26, 1, 0.22) if is_below else (0.6, 0.1, 0.35, 0.35), **shared)
    if is_below:
        parts = room.subgridspec(2, 1, height_ratios=(4, 1), hspace=0.05)
    else:
        parts = room.subgridspec(1, 2, wspace=0.1 if ax.figure.get_layout_engine() else 0.4)
    ax.set_subplotspec(parts[0])
    return ax.figure.add_subplot(parts[1], **shared)


def _parts(values: Array, is_complex: bool) -> list[tuple[str, Array]]:
    if is_complex:
        return [(", real", values.real), (", imaginary", values.imag)]
    return [("", values.real)]


def uneven_signal(source: Signal, ax: Any) -> None:
    """The samples against time."""
    _curve_axis(ax, source.times)
    rows = source.data.reshape(-1, len(source))[:_MAX_TRACES]
    for _, part in _parts(rows, np.iscomplexobj(rows)):
        ax.plot(source.times, part.T, ".", ms=4)
    ax.set(xlabel="time (s)", ylabel="signal")


def in_time(lines: Resonances, ax: Any, limits: Sequence[float] | None, scale: str) -> None:
    """Samples and model against time, with the residual in a strip below."""
    checks.choice(scale, "scale", ("auto", "linear", "log"))
    mask = None if lines.noise_model is None else lines.noise_model.mask
    used = slice(None) if mask is None else ~mask
    times, data = lines.times[used], lines.signal.data[used]
    fine, is_complex = _curve_axis(ax, times), bool(data.imag.any())
    is_wide = (
        not is_complex and data.real.min() > 0 and data.real.max() > _WIDE_RANGE * data.real.min()
    )
    curves = _parts(lines.model(times=fine), is_complex)
    for k, (name, part) in enumerate(_parts(data, is_complex)):
        ax.plot(fine, curves[k][1], color=f"C{3 - 3 * k}", lw=1.2, alpha=0.7, label="model" + name)
        ax.plot(times, part, "ox"[k], color="0.1", ms=3, label="data" + name)
    if scale == "log" or (scale == "auto" and is_wide):
        ax.set_yscale("log")
    ax.set(ylabel="signal", title=f"{len(lines)} lines by {lines.method!r}")
    if limits is not None:
        ax.set_xlim(checks.interval(sorted(limits) if np.iterable(limits) else limits, "limits"))
    ax.legend(frameon=False, fontsize="small")
    ax.tick_params(labelbottom=False)
    strip = _companion(ax, is_below=True)
    profile = None if lines.noise_model is None else lines.noise_model.profile
    deviations = (lines.noise or 1) * (1 if profile is None else profile[used])
    for k, (_, part) in enumerate(_parts(lines.residual[used] / deviations, is_complex)):
        strip.plot(times, part, "ox"[k], color="C2", ms=3)
    strip.axhline(0, color="0.6", lw=0.6)
    unit = "s" if lines.signal.dwell_known else "samples"
    strip.set(xlabel=f"time ({unit})", ylabel="residual / noise")


def response(found: Response, ax: Any, limits: Sequence[float] | None = None) -> None:
    """The magnitude in decibels and, beside it, the resonance circles without the cable's delay."""
    f, count = found.frequencies, len(found.frequencies)
    fine = _curve_axis(ax, f)
    # Each line gets points of its own, evenly spaced round its circle.
    around = found.frequency + np.outer(np.tan(np.linspace(-1.5, 1.5, 101)), found.linewidth / 2)
    fine = np.sort(np.append(fine, around[(f.min() < around) & (around < f.max())]))
    low, high = f.min(), f.max()
    if limits is not None:
        low, high = checks.interval(sorted(limits) if np.iterable(limits) else limits, "limits")
    seen, fine = (low <= f) & (f <= high), fine[(low <= fine) & (fine <= high)]
    traces = found.values.reshape(-1, count)[:_MAX_TRACES, seen]
    models = found.model(fine).reshape(found.values.size // count, -1)
    delays = np.zeros(len(traces)) if found.delay is None else np.ravel(found.delay)
    circle = _companion(ax, is_below=False)
    for k, trace in enumerate(traces):
        colours = ("0.1", "C3") if len(traces) == 1 else (f"C{k}",) * 2
        labels = ("data", "model") if len(traces) == 1 else (None, f"trace {k}")
        styles = {"marker": ".", "ms": 3, "ls": ""}, {"lw": 1.6, "alpha": 0.7}
        for side, (x, y) in enumerate([(f[seen], trace), (fine, models[k])]):
            style = {"color": colours[side], **styles[side]}
            decibels = 20 * np.log10(np.where(y != 0, np.abs(y), np.nan))
            ax.plot(x, decibels, label=labels[side], **style)
            y = y * np.exp(2j * np.pi * (x - found._sweep.centre) * delays[k])
            circle.plot(y.real, y.imag, **style)
    title = f"{len(found)} lines"
    if len(found) == 1:
        error = float(np.sum(cast(Array, found.errors.quality)))
        title = f"Q = {rounded(found.quality[0], error)} ± {rounded(error, error)}"
    ax.set(xlabel="frequency (Hz)", ylabel="magnitude (dB)", title=title, xlim=(low, high))
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=5)
    ax.legend(frameon=False, fontsize="small")
    circle.set(xlabel="real part", ylabel="imaginary part")
    circle.set_title("without the delay" * (found.delay is not None))
    circle.set_aspect("equal", adjustable="datalim")
    circle.locator_params(nbins=5)
