"""Fits of many noisy copies of a set, with a call of the core and a check for all at once.

The copies' noise is known to be independent from signal to signal and of one colour, so the pilots
by which `fit_set` tests that are left out. A copy whose residual shows anything else but white
noise of one level takes the whole way.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.signal import Signal
from .._fit import diagnose
from .._fit import thresholds as limits
from .._fit.assumptions import Assumptions
from .._fit.batch import ERRORS, BatchSelection, times_powers
from .._fit.line_values import LineValues, line_values
from .._fit.select import Task
from .._fit.significance import SET_WORK
from . import levels as noise_of
from .each import fit_each
from .errors import OF_POLES, white_errors
from .htls import Method
from .options import SetAssumptions
from .origin import Origin
from .pca import by_pca
from .result import SetFit
from .together import fit_together


class SetLines(NamedTuple):
    """What `fit_set` finds in one set, with a row for each signal."""

    poles: Array
    weights: Array
    errors: Array  # by signal, field of `ERRORS` and line
    result: SetFit | None

    @classmethod
    def of(cls, fit: SetFit) -> "SetLines":
        """Those of a result."""
        if fit.poles is None or fit.weights is None:
            raise TypeError("the SetFit was saved without its poles: fit the set again")
        shape = fit.failed.size, fit.amplitude.shape[-1]

        def rows(values: Array) -> Array:
            return np.broadcast_to(values, fit.amplitude.shape).reshape(shape)

        errors = np.stack([rows(getattr(fit.errors, name)) for name in ERRORS], axis=1)
        poles = np.where(fit.failed.reshape(-1, 1), np.nan, rows(fit.poles))
        return cls(poles, rows(fit.weights), errors, fit)


class SetBatch(NamedTuple):
    """Fits sets that are shaped like the `signal`, and lie on its axis."""

    signal: Signal
    method: Method
    order: int | None
    known: Assumptions
    with_results: bool = False

    @property
    def is_quick(self) -> bool:
        """Whether the core takes many sets at a call."""
        is_long = len(self.signal) >= limits.MIN_TEST_SAMPLES
        is_shared = self.method.name in ("stack", "sum", "auto")
        is_set = self.signal.data.size > len(self.signal)
        return is_shared and is_set and is_long and self.known.is_plain and self.order is not None

    def __call__(self, sets: Array) -> list[SetLines]:
        """`sets` run by copy, signal and sample."""
        found = self._passing(sets) if self.is_quick else {}
        return [found.get(k) or SetLines.of(self.alone(x)) for k, x in enumerate(sets)]

    def alone(self, x: Array) -> SetFit:
        """`fit_set` on one set, without its warning."""
        signal, method = self.signal.with_data(x.reshape(self.signal.data.shape)), self.method
        known = SetAssumptions(self.known, None)
        if method.name == "pca":
            return by_pca(signal, None, "time", None)
        if method.name == "each":
            return fit_each(signal, self.order, method.rows, known, None, 1, None, False)[0]
        return fit_together(signal, method, self.order, known, None)[0]

    def _passing(self, sets: Array) -> dict[int, SetLines]:
        """By copy, the fits that need no closer look."""
        order, is_auto = self.order or 0, self.method.name == "auto"
        task = (
            Task(order=order) if is_auto else self.method.task(order)._replace(allow_fallback=True)
        )
        batch = BatchSelection(sets, self.known, task)
        first, signals = batch.first, sets.shape[1]
        is_usual = (batch.orders == order) & (batch.are_published != is_auto)
        items = np.flatnonzero(is_usual & (batch.have_references == 0))
        if not len(items):
            return {}
        residuals, freedom = batch.residuals[items], first.freedom(order)
        levels = noise_of.residual_levels(residuals.reshape(-1, first.count), freedom, True)
        levels, parts = levels.reshape(-1, signals), residuals.view(float)
        misfits = np.einsum("rsn,rsn->rs", parts, parts) / (freedom * levels**2)
        variances = batch.misfits[items] / (signals * freedom)
        passes = misfits.max(axis=1) <= diagnose.poor_misfit(freedom)
        passes &= batch.missed_gains[items] < first.obvious_gain(order, 1.0) * variances
        passes &= ~noise_of.each_differ(levels, freedom)
        items, levels, misfits = items[passes], levels[passes], misfits[passes]
        lines = batch.sorted_lines(items, order)
        are_apart, columns = white_errors(lines, levels, self.signal, first)
        items, levels, misfits, lines = (
            each[are_apart] for each in (items, levels, misfits, lines)
        )
        if not len(items):
            return {}
        powers, poles = batch.powers[items], lines[:, 0, :1]
        for name in ("amplitude", "weights"):
            columns[name] = times_powers(columns[name], powers)
        errors = np.stack(np.broadcast_arrays(*(columns[name] for name in ERRORS)), axis=2)
        weights = times_powers(lines[:, 0, 1:], powers)
        each = zip(np.broadcast_to(poles, weights.shape), weights, errors, strict=True)
        found = [SetLines(*own, None) for own in each]
        if self.with_results:
            pooled = np.sqrt(np.mean(levels**2, axis=1))
            lost = batch.significance(items, pooled, poles[:, 0], SET_WORK)
            for k, item in enumerate(items):
                origin = Origin(
                    poles[k, 0],
                    lines[k, 0, 1:],
                    np.ones(signals, bool),
                    first.count,
                    levels[k],
                    int(powers[k]),
                    is_published=not is_auto,
                    start_time=self.known.start_time,
                    rows=self.method.rows,
                )
                result = self._result(sets[item], found[k], origin, misfits[k], lost[k])
                found[k] = found[k]._replace(result=result)
        return dict(zip(items.tolist(), found, strict=True))

    def _result(
        self, x: Array, lines: SetLines, origin: Origin, misfits: Array, lost: Array
    ) -> SetFit:
        """What `fit_together` makes of a fit with nothing to be named."""
        signal = self.signal.with_data(x.reshape(self.signal.data.shape))
        shape = signal.data.shape[:-1]
        errors = {
            name: column[0] if name in OF_POLES else column.reshape(*shape, -1)
            for name, column in zip(ERRORS, lines.errors.swapaxes(0, 1), strict=True)
        }
        weights = lines.weights.reshape(*shape, -1)
        result = SetFit.of(
            line_values(origin.poles, weights, signal, origin.start_time),
            np.zeros(shape, bool),
            self.method.name,
            LineValues(**errors),
            np.ldexp(origin.levels, origin.power),
            misfits,
            signal,
            origin,
        )
        return replace(result, significance=lost)
