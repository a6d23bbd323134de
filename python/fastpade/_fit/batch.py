"""Fits of many signals, each on its own, with a call of the core and a check for all at once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from .._base import stopping
from .._base.checks import Array
from .._base.lines import Lines
from .._base.rounding import has_full_doubles
from .._base.signal import Signal
from .._native import core
from . import diagnose
from .assumptions import Assumptions
from .band import ZoomedFit
from .cramer_rao import plain_sensitivities
from .kernels import cancelling
from .likelihood import Likelihood
from .line_values import LineErrors, LineValues
from .noise.level import noise_variances
from .outcome import by_frequency, checked_result
from .samples import Samples, prepared
from .select import Task, concluded, search_each
from .significance import QUICK_WORK, significance

ERRORS = [item.name for item in fields(LineValues)]
"""The rows of `RowFit.errors`."""


class RowFit(NamedTuple):
    """What `fit` finds in one signal."""

    poles: Array
    weights: Array
    errors: Array
    noise: float
    misfit: float
    significance: Array | None
    warning: Warning | None = None

    def of_lines(self, kept: Array) -> "RowFit":
        """The same for some of the lines."""
        lost = None if self.significance is None else self.significance[kept]
        return self._replace(
            poles=self.poles[kept],
            weights=self.weights[kept],
            errors=self.errors[:, kept],
            significance=lost,
        )


class _Selected(NamedTuple):
    """The lines that the core found in one row, in white noise."""

    row: int
    likelihood: Likelihood
    selection: core.Selection
    lines: Lines

    @property
    def is_undamaged(self) -> bool:
        """Whether the row shows noise, and nothing in its samples or its lines is to be named."""
        x, lines = self.likelihood.x, self.lines
        if not x[0] or self.likelihood.is_clean(lines) or diagnose.damage_in(x, None):
            return False
        return not np.count_nonzero(cancelling(x, lines.poles, lines.weights))


def _variances(fits: list[_Selected], residuals: Array) -> Array:
    """That of the noise of each, as in `Likelihood.noise_model`."""
    if fits[0].likelihood.known.level is not None:
        return np.array([fit.likelihood.known.level for fit in fits]) ** 2
    variances = noise_variances(residuals, fits[0].lines.order)
    for place, fit in enumerate(fits):
        if reference := fit.selection.reference:
            variances[place] = fit.likelihood.variance(Lines(*reference))
    return variances


class Batch:
    """Fits rows of samples on the time `axis` of a signal, as `task` asks."""

    def __init__(self, axis: Signal, task: Task, with_significance: bool = False) -> None:
        self.axis, self.task, self.with_significance = axis, task, with_significance

    def __call__(self, rows: Array, knowns: Sequence[Assumptions]) -> list[RowFit]:
        """Each row has its own assumptions."""
        known, found = knowns[0], {}
        if known.is_plain and all(each is known for each in knowns):
            # Nothing is padded or rounded in these, so `prepared` would only scale them.
            bare = [k for k, row in enumerate(rows) if row[-1] and has_full_doubles(row)]
            found = dict(zip(bare, self._bare(rows[bare], known) if bare else [], strict=True))
        others = [k for k in range(len(rows)) if k not in found]
        samples = [prepared(rows[k], knowns[k], self.task.order) for k in others]
        searched = search_each([Likelihood(each.x, each.known) for each in samples], self.task)
        for k, own, lines in zip(others, samples, searched, strict=True):
            found[k] = self._checked(rows[k], own, ZoomedFit.whole(lines), knowns[k])
        return [found[k] for k in range(len(rows))]

    def _checked(
        self, row: Array, samples: Samples, found: ZoomedFit, known: Assumptions
    ) -> RowFit:
        stopping.checkpoint()
        signal = self.axis.with_data(row)
        lines, warning = checked_result(signal, samples, found, self.task.method, known, None)
        errors = np.array([getattr(lines.errors, name) for name in ERRORS])
        lost = None
        if self.with_significance:
            lost = significance(
                found.likelihood, found.lines.poles, found.noise_model.level, QUICK_WORK
            )
            lost = lost[by_frequency(found.lines.poles)]
        return RowFit(lines.poles, lines.weights, errors, lines.noise, lines.misfit, lost, warning)

    def _bare(self, rows: Array, known: Assumptions) -> list[RowFit]:
        parts = np.ascontiguousarray(rows).view(float)
        powers = np.frexp(np.abs(parts).max(axis=1))[1]
        x = np.ldexp(parts, -powers[:, None]).view(rows.dtype)
        likelihoods = [
            Likelihood(row, known.rescaled(-power))
            for row, power in zip(x, powers.tolist(), strict=True)
        ]
        request = self.task.request(likelihoods[0])
        selections = core.select_each([(each.problem, request) for each in likelihoods])
        by_order = defaultdict(list)
        for k, selection in enumerate(selections):
            if selection.is_plain:
                fit = _Selected(k, likelihoods[k], selection, Lines(*selection.lines))
                by_order[fit.lines.order].append(fit)
        found: dict[int, RowFit] = {}
        for fits in by_order.values():
            found |= self._sound(fits, powers, known)
        for k in sorted({*range(len(rows))} - found.keys()):
            samples = Samples(x[k], likelihoods[k].known, int(powers[k]), None)
            lines = concluded(likelihoods[k], selections[k], self.task)
            found[k] = self._checked(rows[k], samples, ZoomedFit.whole(lines), known)
        return [found[k] for k in range(len(rows))]

    def _sound(self, fits: list[_Selected], powers: Array, known: Assumptions) -> dict[int, RowFit]:
        """By row, those of some `fits` of one order that need no closer look."""
        first, order = fits[0].likelihood, fits[0].lines.order
        residuals = np.array([fit.lines.residual for fit in fits])
        variances = _variances(fits, residuals)
        is_sound = diagnose.are_unremarkable(first, residuals, variances, order)
        gains = np.array([fit.selection.missed_gain for fit in fits])
        is_sound &= gains < first.obvious_gain(order, 1.0) * variances
        is_sound &= [fit.likelihood.is_real == first.is_real and fit.is_undamaged for fit in fits]
        poles = np.array([fit.lines.poles for fit in fits])
        weights = np.array([fit.lines.weights for fit in fits])
        index = by_frequency(poles)
        poles, weights = (np.take_along_axis(each, index, 1) for each in (poles, weights))
        places = np.flatnonzero(is_sound)
        are_apart, moved = plain_sensitivities(poles[places], first.count, first.is_real)
        places = places[are_apart]
        fits, poles, variances = [fits[k] for k in places], poles[places], variances[places]
        rows = [fit.row for fit in fits]
        weights = np.ldexp(weights[places].view(float), powers[rows, None]).view(complex)
        noise = np.ldexp(levels := np.sqrt(variances), powers[rows])
        spread = LineErrors(moved, poles, weights, noise[:, None], self.axis, known.start_time)
        values = spread.values()
        errors = np.stack([getattr(values, name) for name in ERRORS], axis=1)
        misfits = [fit.lines.misfit for fit in fits] / (first.freedom(order) * variances)
        lost: Sequence[Array | None] = [None] * len(fits)
        if self.with_significance:
            problems = [fit.likelihood.problem for fit in fits]
            lost = core.significance_each([*zip(problems, levels, poles, strict=True)], QUICK_WORK)
        each = zip(poles, weights, errors, noise.tolist(), misfits.tolist(), lost, strict=True)
        return {row: RowFit(*fit) for row, fit in zip(rows, each, strict=True)}
