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


def _fit_block(
    axis: Signal,
    order: int | None,
    band: tuple[float, float] | None,
    block: tuple[Array, list[Assumptions]],
) -> list[RowFit | None]:
    rows, knowns = block
    found: list[RowFit | None] = [None] * len(rows)
    by_method = defaultdict(list)
    for index, (row, known) in enumerate(zip(rows, knowns, strict=True)):
        present = row if known.mask is None else row[~known.mask]
        if len(present) >= 2 * (order or 1) and np.count_nonzero(present):
            by_method["htls" if known.is_plain else "auto"].append(index)
    for method, chosen in by_method.items():
        batch = Batch(axis, Task(method, order, rescue=True), with_significance=True)
        fits = _fitted(batch, rows[chosen], [knowns[index] for index in chosen])
        for index, fit in zip(chosen, fits, strict=True):
            if fit and "did not converge" not in str(fit.warning):
                found[index] = (
                    fit if band is None else fit.of_lines(in_band(fit.poles, axis.dwell, band))
                )
    return found


def fit_each(
    signal: Signal,
    order: int | None,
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
    work = partial(_fit_block, axis, order, band)
    found: list[RowFit | None] = []
    with reporter(progress, len(rows), "signals") as advance:
        for block in map_pieces(work, blocks, executor, threads):
            found += block
            advance(len(block))

    most = max((len(each.poles) for each in found if each), default=0)
    lines = np.full((2, len(rows), most), complex(np.nan, np.nan))
    errors = np.full((len(ERRORS), len(rows), most), np.nan)
    noise, misfit = np.full((2, len(rows)), np.nan)
    lost, troubled = np.full((len(rows), most), np.nan), {}
    for index, each in enumerate(found):
        if each is not None:
            count = len(each.poles)
            lines[0, index, :count], lines[1, index, :count] = each.poles, each.weights
            errors[:, index, :count], lost[index, :count] = each.errors, each.significance
            noise[index], misfit[index] = each.noise, each.misfit
            if each.warning:
                troubled[index] = each.warning
    failed = np.array([each is None for each in found])
    unsettled = [f"{failed.sum()} of {len(rows)} signals could not be fitted; see `failed`"]
    causes = [
        f"the fits of {len(troubled)} of {len(rows)} signals are poor; in signal {first}, {cause}"
        for first, cause in list(troubled.items())[:1]
    ]
    poles, weights = lines.reshape(2, *shape, most)
    values = line_values(poles, weights, signal, known.common.start_time)
    deviations = LineValues(*errors.reshape(len(ERRORS), *shape, most))
    result = SetFit.of(values, failed.reshape(shape), "each", deviations, noise, misfit)
    result = replace(result, significance=lost.reshape(poles.shape))
    return result, diagnose.warning_for(unsettled * bool(failed.any()), causes)
