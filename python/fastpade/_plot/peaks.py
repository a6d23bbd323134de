"""Priors, and fits with prior knowledge: the spectrum of one signal, and maps of many."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from .._base.checks import Array
from .._spectroscopy.peaks.amounts import Amounts, Concentrations, Ratios
from .._spectroscopy.peaks.result import Peaks
from .._spectroscopy.priors.entries import field_cells
from .._spectroscopy.priors.prior import Prior
from .maps import draw_maps
from .spectra import draw_fit, frequency_axis, limits_in_hz, name_peaks, transform

# Without a range, the view reaches this share of the peaks' span, and so many widths, past them.
_MARGIN, _WIDTHS = 0.08, 6
# A peak is named if its amplitude is this many errors.
_NAMED = 2.0
_MAX_MAPS, _MAX_UPRIGHT_NAMES = 9, 12
# Names stand this share of the view apart.
_APART = 0.012
# Shifts that a prior gives in Hz are drawn as at this field.
_DRAWN_MHZ = 123.2


def _view(result: Peaks) -> Array:
    source, span = result.signal, result.prior.range
    if span is None:
        margin = _MARGIN * np.ptp(result.ppm) + _WIDTHS * np.median(result.linewidth) / source.mhz
        span = result.ppm.min() - margin, result.ppm.max() + margin
    return np.clip(limits_in_hz(source, span), -0.5 / source.dwell, 0.5 / source.dwell)


def _spectrum(result: Peaks, ax: Any, limits: Sequence[float] | None) -> None:
    source = result.signal
    ax.set_title(f"{result.prior.name}: SNR {result.snr:.3g}, misfit {result.misfit:.2g}")
    if result.failed:
        cause = str(result.message).partition(";")[0]
        ax.set_title(f"{result.prior.name} failed: {cause}", color="C3")
    if np.isnan(result.values).any():
        return
    ends = _view(result) if limits is None else limits_in_hz(source, limits)
    correction, delay = result._phase_correction(), result.start_time + result.delay
    f = transform(source.data, source.dwell)[0]
    seen = (ends[0] <= f) & (f <= ends[1])
    fitted = np.ones(len(f), bool)
    if result.prior.range:
        low, high = limits_in_hz(source, result.prior.range)
        fitted = (low <= f) & (f <= high)

    def trace(samples: Array) -> Array:
        spectrum = transform(samples * correction, source.dwell)[1] * np.exp(
            -2j * np.pi * f * delay
        )
        return spectrum[..., seen].real

    x, model = source.to_ppm(f[seen]), trace(result.model(baseline=False))
    rest, parts = trace(result._residual()), trace(result.components())
    data, label = (
        model + rest,
        "real part, less the baseline" if result.prior.baseline else "real part",
    )
    if not fitted[seen].all():  # The baseline is known only where it was fitted, so it stays in.
        data, label = trace(source.data), "real part"
        model, rest = (np.where(fitted[seen], each, np.nan) for each in (data - rest, rest))
        parts = np.where(fitted[seen], parts, np.nan)
    draw_fit(ax, x, data, model, rest, parts)
    # A sum of other names, such as Glx, would stand on top of one of them.
    sums = result._design.sums
    whole = (sums @ sums.T == sums.sum(axis=1)) & (sums.sum(axis=1)[:, None] > sums.sum(axis=1))
    named = (result.amplitude > _NAMED * result.error) & ~whole.any(axis=1)
    named &= (x[0] <= result.ppm) & (result.ppm <= x[-1])
    heights, places = np.nan_to_num(np.abs(parts)), dict[str, float]()
    # Of names that would stand on one place, the tallest is written.
    for index in np.argsort(-heights.max(axis=1), kind="stable"):
        place = x[heights[index].argmax()]
        is_free = all(abs(place - other) > _APART * np.ptp(x) for other in places.values())
        if named[index] and heights[index].any() and is_free:
            places[result.name[index]] = place
    name_peaks(ax, x, data, places)
    ax.set_ylabel(label)
    frequency_axis(ax, source, ends)


def _label(result: Amounts) -> str:
    if isinstance(result, Concentrations):
        return "concentration"
    if isinstance(result, Ratios):
        return f"{'molar ratio' if result.molar else 'ratio'} to {result.reference}"
    return "amplitude"


def _bars(result: Amounts, ax: Any, names: list[int]) -> None:
    amplitude, error = (each.ravel()[names] for each in (result.amplitude, result.error))
    ax.bar(range(len(names)), amplitude, yerr=error, capsize=4)
    rotation = 90 if len(names) > _MAX_UPRIGHT_NAMES else 0
    ax.set_xticks(range(len(names)), result.name[names], parse_math=False, rotation=rotation)
    ax.set_ylabel(_label(result))


def _series(result: Amounts, ax: Any, names: list[int]) -> None:
    failed = result.failed.ravel()
    amplitude, error = (each.reshape(len(failed), -1) for each in (result.amplitude, result.error))
    for index in names:
        values = np.where(failed, np.nan, amplitude[:, index])
        style = {"marker": ".", "capsize": 2, "label": result.name[index].replace("$", r"\$")}
        ax.errorbar(np.arange(len(failed)), values, error[:, index], **style)
    if failed.any():
        style = {"transform": ax.get_xaxis_transform(), "color": "k", "label": "failed"}
        ax.plot(np.flatnonzero(failed), np.full(failed.sum(), 0.02), "x", **style)
    ax.set(xlabel="signal", ylabel=_label(result))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def _maps(result: Amounts, ax: Any, names: list[int]) -> None:
    # A basis set has too many names for a panel each, so those with the least errors are drawn.
    errors = np.nan_to_num(result.percent_error[~result.failed], nan=np.inf, posinf=np.inf)
    if len(names) > _MAX_MAPS:
        ranks = np.argsort(np.median(errors, axis=0), kind="stable") if len(errors) else names
        names = sorted(ranks[:_MAX_MAPS])
    maps = {result.name[index]: result.amplitude[..., index] for index in names}
    draw_maps(ax, maps, result.failed, _label(result))


def amounts(result: Amounts, ax: Any, name: str | None = None) -> None:
    """Bars for one signal, curves for a series, and maps for more axes; failed voxels are grey.

    `name` picks one name; by default each is drawn.
    """
    names = list(range(len(result))) if name is None else [result.index(name)]
    (_bars, _series, _maps)[min(result.failed.squeeze().ndim, 2)](result, ax, names)


def peaks(
    result: Peaks, ax: Any, name: str | None = None, limits: Sequence[float] | None = None
) -> None:
    """The phased spectrum of one signal between `limits` in ppm; for more signals, `amounts`."""
    if result.failed.size > 1:
        amounts(result, ax, name)
    else:
        _spectrum(result.pick(*[0] * result.failed.ndim), ax, limits)


def prior(known: Prior, ax: Any) -> None:
    """Where each peak starts, with the fitted range shaded."""
    shifts: dict[str, float] = {}
    for name, cell in field_cells(known.peaks, "shift", _DRAWN_MHZ).items():
        shifts[name] = cell.constant + sum(shifts[other] * by for other, by in cell.ties.items())
    for row, (name, entry) in enumerate(known.peaks.items()):
        if "basis" not in entry:
            spins = np.array(entry.get("spins", [0.0]))
            places = (
                shifts[name]
                + spins[np.array(entry.get("observed") or range(1, len(spins) + 1)) - 1]
            )
            ax.plot(
                places, np.full(len(places), row), "o", color="C0" if entry["report"] else "0.6"
            )
    if known.range:
        ax.axvspan(*known.range, color="C0", alpha=0.08)
    ax.set_yticks(range(len(known.peaks)), list(known.peaks), parse_math=False)
    ax.set(xlabel="chemical shift (ppm)", ylim=(len(known.peaks) - 0.5, -0.5))
    ax.invert_xaxis()
