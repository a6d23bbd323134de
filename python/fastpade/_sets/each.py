"""A fit of each signal of a set on its own."""

from collections import defaultdict
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from .._base.bands import in_band
from .._base.checks import Array
from .._base.parallel import Progress, map_pieces, reporter
from .._base.signal import Signal
from .._fit import diagnose
from .._fit.assumptions import Assumptions
from .._fit.batch import ERRORS, Batch, RowFit
from .._fit.line_values import LineValues, line_values
from .._fit.select import Task
from .options import SetAssumptions
from .origin import Origin, colour_rows
from .result import SetFit

# One piece of work has about this many samples, which take some tens of milliseconds.
_BLOCK_SAMPLES = 2**14


def _fitted(batch: Batch, rows: Array, knowns: list[Assumptions]) -> list[RowFit | None]:
    """None for a signal on which an iteration breaks down."""
    try:
        return [*batch(rows, knowns)]
    except RuntimeError:
        if len(rows) == 1:
            return [None]
        return [
            _fitted(batch, row[None], [known])[0] for row, known in zip(rows, knowns, strict=True)
        ]


def fit_block(
    axis: Signal,
    order: int | None,
    hankel_rows: float | None,
    block: tuple[Array, list[Assumptions]],
    with_significance: bool = True,
) -> list[RowFit | None]:
    """Some signals, with the assumptions of each. None stands for one that cannot be fitted."""
    rows, knowns = block
    found: list[RowFit | None] = [None] * len(rows)
    by_method = defaultdict(list)
    for index, (row, known) in enumerate(zip(rows, knowns, strict=True)):
        present = row if known.mask is None else row[~known.mask]
        if len(present) >= 2 * (order or 1) and np.count_nonzero(present):
            by_method["htls" if known.is_plain else "auto"].append(index)
    for method, chosen in by_method.items():
        task = Task(
            method, order, allow_fallback=True, rows=hankel_rows if method == "htls" else None
        )
        batch = Batch(axis, task, with_significance)
        fits = _fitted(batch, rows[chosen], [knowns[index] for index in chosen])
        for index, fit in zip(chosen, fits, strict=True):
            if fit and "did not converge" not in str(fit.warning):
                found[index] = fit
    return found


def stacked_lines(found: list[RowFit | None], least: int = 0) -> Array:
    """The poles and the weights, each with a row for each signal and NaN beyond its last line."""
    most = max([least, *(len(each.poles) for each in found if each)])
    lines = np.full((2, len(found), most), complex(np.nan, np.nan))
    for index, each in enumerate(found):
        if each is not None:
            lines[:, index, : len(each.poles)] = each.poles, each.weights
    return lines


def _within(fit: RowFit, kept: Array) -> RowFit:
    """The same for some of the lines."""
    return fit._replace(
        poles=fit.poles[kept],
        weights=fit.weights[kept],
        errors=fit.errors[:, kept],
        significance=None if fit.significance is None else fit.significance[kept],
    )


def fit_each(
    signal: Signal,
    order: int | None,
    hankel_rows: float | None,
    known: SetAssumptions,
    band: tuple[float, float] | None,
    threads: int,
    executor: Executor | None,
    progress: Progress,
) -> tuple[SetFit, Warning | None]:
    """HTLS on every signal. One that cannot be fitted is flagged, and the rest go on."""
    shape, rows = signal.data.shape[:-1], signal.data.reshape(-1, len(signal))
    axis = Signal(np.zeros(1), signal.dwell, signal.mhz, signal.centre_ppm)
    size = max(_BLOCK_SAMPLES // len(signal), 1)
    spans = (range(first, min(first + size, len(rows))) for first in range(0, len(rows), size))
    blocks = ((rows[span.start : span.stop], known.of_each(span)) for span in spans)
    work = partial(fit_block, axis, order, hankel_rows)
    found: list[RowFit | None] = []
    with reporter(progress, len(rows), "signals") as advance:
        for block in map_pieces(work, blocks, executor, threads):
            found += block
            advance(len(block))

    every = stacked_lines(found)
    if band is not None:
        found = [each and _within(each, in_band(each.poles, axis.dwell, band)) for each in found]
    lines = stacked_lines(found)
    most = lines.shape[-1]
    errors = np.full((len(ERRORS), len(rows), most), np.nan)
    noise, misfit = np.full((2, len(rows)), np.nan)
    lost, troubled = np.full((len(rows), most), np.nan), {}
    for index, each in enumerate(found):
        if each is not None:
            count = len(each.poles)
            errors[:, index, :count], lost[index, :count] = each.errors, each.significance
            noise[index], misfit[index] = each.noise, each.misfit
            if each.warning:
                troubled[index] = each.warning
    failed = np.array([each is None for each in found])
    unconverged = [f"{failed.sum()} of {len(rows)} signals could not be fitted; see `failed`"]
    causes = [
        f"the fits of {len(troubled)} of {len(rows)} signals are poor; in signal {first}, {cause}"
        for first, cause in list(troubled.items())[:1]
    ]
    poles, weights = lines.reshape(2, *shape, most)
    values = line_values(poles, weights, signal, known.common.start_time)
    deviations = LineValues(*errors.reshape(len(ERRORS), *shape, most))
    origin = Origin(
        every[0, ~failed],
        every[1, ~failed],
        ~failed,
        len(signal),
        noise[~failed],
        colours=colour_rows([each.reflection for each in found if each]),
        given_levels=None if known.levels is None else known.levels[~failed],
        given_colour=known.common.colour and known.common.colour.reflection,
        rows=hankel_rows,
        band=band,
    ).under(known.of_signals(~failed).common)
    failed = failed.reshape(shape)
    result = SetFit.of(values, failed, "each", deviations, noise, misfit, signal, origin)
    result = replace(result, significance=lost.reshape(poles.shape))
    return result, diagnose.warning_for(unconverged * bool(failed.any()), causes)
