"""The error of estimators against the noise, a parameter, or the signals of a set."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .._base import checks
from .._base.checks import Array
from .._base.tables import line_units
from .._montecarlo.departures import SCORED
from .._montecarlo.study.result import Study
from .._montecarlo.study.statistic import Statistic

# One for each curve of a method. More than this would hide each other.
_MARKERS = "os^"
# A point that rests on fewer than this share of the replicates is drawn hollow.
_WELL_DETECTED = 0.9
_MAX_MARKED = 30
_BOUNDS = ("k--", "Cramér-Rao bound"), ("k-.", "the same for one signal alone")


class _Errors(NamedTuple):
    """Each runs by method, label, level, signal or element, and line."""

    rmse: Array
    error: Array
    share: Array  # of the replicates that count
    dotted: Array  # the RMSE with the lines that were not found, or the modulus of the bias
    bound: Array


def _errors(result: Study, field: str | None) -> _Errors:
    if field is None and (own := result.statistic) is not None:
        parts = own.rmse, own.rmse_error, own.count / result.replicates, np.abs(own.bias)
        arrays = [each[..., None] for each in (*parts, own.rmse * np.nan)]
    else:
        checks.choice(field, "field", (*SCORED, "linewidth", "ppm"))
        if result.truth is None:
            raise ValueError("the study has no true lines, only its statistic: leave out field")
        if field == "ppm" and not result._signal.mhz:
            raise ValueError("field 'ppm' needs a signal with mhz")
        names = "rmse", "rmse_error", "rmse_all", "bound"
        arrays = [getattr(getattr(result, name), str(field)) for name in names]
        arrays.insert(2, result.detection)
    shape = len(result.labels or [0]), *result.failed.shape[-2:], -1, arrays[0].shape[-1]
    return _Errors(*(each.reshape(shape).swapaxes(0, 1) for each in arrays))


def _few(hardness: Array, given: int | None, name: str, room: int, among: Array) -> list[int]:
    """The one that is `given`; or all `among` which to choose, if there is room; or the hardest."""
    if given is not None:
        return [checks.integer(given, name, 0, len(hardness) - 1)]
    hardest = among[np.nan_to_num(hardness[among]).argmax()]
    return among.tolist() if len(among) <= room else [int(hardest)]


def study(
    result: Study,
    ax: Any,
    field: str | None = None,
    line: int | None = None,
    level: int | None = None,
    index: int | None = None,
) -> None:
    """Each method's RMSE in the statistic, or in a `field` of the lines with its bound."""
    if field is None and (result.statistic is None or line is not None):
        field = "amplitude" if result._signal.data.ndim > 1 else "frequency"
    errors = _errors(result, field)
    _, _, levels, elements, lines = errors.rmse.shape
    axis = 1  # of the noise
    if result.labels is not None:
        axis = 0
    elif elements > 1 and index is None and (level is not None or levels == 1):
        axis = 2
    truth = result.truth if result.labels is None or field is None else result.truth[0]
    # The lines that every label has.
    among = np.arange(
        min(fit.amplitude.shape[-1] for fit in result.truth) if field and result.labels else lines
    )
    if field and result.labels is None and np.isrealobj(result._signal.data):
        # Of a real signal's conjugate pairs, one line says all.
        among = np.flatnonzero(truth.poles.reshape(-1, lines)[0].imag >= 0)
    hardness = np.nan_to_num(errors.bound if field else errors.rmse).max(axis=(0, 1))
    ks = _few(hardness.max(axis=(0, 1)), line, "line", len(_MARKERS), among)
    room, chosen = len(_MARKERS) // len(ks), [[0], [0], [0]]
    for other, given, name in ((2, index, "index"), (1, level, "level")):
        each = hardness[..., ks].max(axis=(2 - other, 2))
        if other != axis or given is not None:
            chosen[other] = _few(each, given, name, room, np.arange(len(each)))
            room //= len(chosen[other])
    x, order = _abscissa(result, ax, axis, elements, field)
    if axis == 1 and level is not None:
        order = np.array(chosen[1])
    keys: list[Line2D] = []
    drawn, chosen[axis] = [], [0]
    for (*place, k), marker in zip(product(*chosen, ks), _MARKERS, strict=False):
        at = *place[:axis], order, *place[axis + 1 :], k
        own = _Errors(*(np.stack([row[at] for row in each]) for each in errors))
        _draw(ax, x[order], own, result.methods if not keys else None, marker, bool(field))
        words = [_line_name(result, truth, k)] if field else []
        words += [f"{'signal' if field else 'element'} {place[2]}"] * (axis != 2 and elements > 1)
        words += [_level_name(result, place[1])] * (axis != 1)
        keys.append(_key(", ".join(words) or "RMSE", marker=marker * (len(x) <= _MAX_MARKED)))
        drawn.append(own)
    least = np.nanmin([np.nan_to_num(own.share, nan=1) for own in drawn])
    if least < _WELL_DETECTED and len(x) <= _MAX_MARKED:
        what = "found" if field else "a value"
        keys.append(_key(f"{what} in under {_WELL_DETECTED:.0%}", marker="o", mfc="white"))
    if least < 1 or not field:
        keys.append(_key("with the lines that were not found" if field else "|bias|", ls=":"))
    legend = ax.legend(
        handles=[*ax.get_legend_handles_labels()[0], *keys], frameon=False, fontsize="small"
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    units = line_units(result._signal.dwell_known)
    rmse = np.array([own.rmse for own in drawn])
    ax.set(
        ylabel=f"RMSE of {field or 'the statistic'}"
        + (f" ({units[field]})" if field in units else ""),
        title=f"{result.replicates} {'cold fits' if field else 'replicates'} at each "
        f"{'level' if axis else 'label'}, {result.noise_kind} noise",
    )
    if np.any([own.bound > 0 for own in drawn] if field else rmse > 0):
        ax.set_yscale("log", nonpositive="mask")
    if not field and np.any(rmse > 0):
        # A bias that is zero by chance must not stretch the axis.
        ax.set_ylim(bottom=max(ax.get_ylim()[0], rmse[rmse > 0].min() / 30))


def _abscissa(
    result: Study, ax: Any, axis: int, elements: int, field: str | None
) -> tuple[Array, Array]:
    """The places of the points along one `axis` of the errors, and their order."""
    if axis == 1:
        has_signal = np.isfinite(result.snr).all()
        x = result.snr if has_signal else result.noise
        ax.set(xlabel="signal-to-noise ratio (dB)" if has_signal else "noise")
    elif axis == 2:
        x = np.arange(elements)
        ax.set(xlabel="signal" if field else "element")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    elif (x := result._label_column).dtype.kind == "U":
        ax.set_xticks(np.arange(len(x)), x, parse_math=False)
        x = np.arange(len(x))
    else:
        is_wide = 0 < 15 * x.min() < x.max() and np.median(x) < x.max() / 3
        ax.set(xlabel="label", xscale="log" if is_wide else "linear")
    return x, np.argsort(x)


def _draw(
    ax: Any, x: Array, own: _Errors, names: tuple[str, ...] | None, marker: str, of_lines: bool
) -> None:
    """One curve for each method. The first of several has their `names`."""
    # A set has two bounds, and the higher is that of each signal alone.
    bounds = np.unique(np.nan_to_num(own.bound), axis=0)[: len(_BOUNDS) * of_lines]
    for bound, (style, label) in zip(bounds, _BOUNDS, strict=False):
        shown, marker_of_one = np.where(bound > 0, bound, np.nan), "_" * (len(x) == 1)
        ax.plot(x, shown, style, marker=marker_of_one, lw=1, label=names and label, zorder=4)
    for m, (rmse, error, share, dotted, _) in enumerate(zip(*own, strict=True)):
        sure, colour = share >= _WELL_DETECTED, f"C{m}"
        ax.plot(x, rmse, color=colour, lw=1.3, label=names and names[m])
        if len(x) <= _MAX_MARKED:
            ax.vlines(x, rmse - error, rmse + error, colour, lw=1)
        for shown, face in ((sure, colour), (~sure, "white")) * (len(x) <= _MAX_MARKED):
            ax.plot(x[shown], rmse[shown], marker, color=colour, mfc=face, ms=4.5)
        if not of_lines or np.any(share < 1):
            ax.plot(x, dotted, ":", color=colour, lw=1.2, marker="_" * (len(x) == 1))


def _key(label: str, **style: Any) -> Line2D:
    return Line2D([], [], **{"color": "0.35", "ls": "", "ms": 4.5, "label": label, **style})


def _line_name(result: Study, truth: Any, line: int) -> str:
    """A line has a frequency only if all the labels and signals agree on it."""
    fits = [truth] if result.labels is None else result.truth
    own = {f"{value:.4g}" for fit in fits for value in fit.frequency[..., line : line + 1].flat}
    unit = line_units(result._signal.dwell_known)["frequency"]
    return f"the line at {own.pop()} {unit}" if len(own) == 1 else f"line {line}"


def _level_name(result: Study, level: int) -> str:
    own = np.unique(result.noise[..., level])
    return f"noise {own[0]:.3g}" if len(own) == 1 else f"level {level}"


def statistic(result: Statistic, ax: Any) -> None:
    """The bias of each value, in C order, with a bar of one standard deviation to each side."""
    bias = result.bias.ravel()
    shown = np.abs(bias) if np.iscomplexobj(bias) else bias
    ax.errorbar(np.arange(len(bias)), shown, result.std.ravel(), fmt="o", ms=4, capsize=3)
    ax.axhline(0, color="k", lw=0.8)
    ax.set(xlabel="method, level and element, in turn", ylabel="bias, and one standard deviation")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
