"""The study of one signal or set, from its checked arguments to its result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._fit.line_values import LineValues
from ..departures import Reference, as_values
from .estimators import estimator
from .experiment import Experiment
from .methods import MethodOptions
from .own_method import takes_order
from .result import OF_LINES, Study
from .scores import Scorer
from .statistic import SUMS, Function, Statistic, as_numbers, spread_truth, summarised
from .sums import RunningSums
from .trials import Trials
from .truth import NoTruthError, Truth


def _true_lines(
    x: Any, experiment: Experiment, choices: Sequence[MethodOptions], has_statistic: bool
) -> Truth | None:
    """A statistic does without them, and spares their search unless a method has a use for them."""
    if has_statistic and not any(map(takes_order, choices)):
        return None
    try:
        return experiment.truth(x)
    except NoTruthError as error:
        if has_statistic:
            return None
        raise ValueError(str(error)) from None


def _each_field(values: Any, change: Callable[[Array], Array]) -> Any:
    """An array, or every field of some lines, changed."""
    if isinstance(values, LineValues):
        return replace(values, **{name: change(own) for name, own in vars(values).items()})
    return change(values)


class Case:
    """`truth` is that of the `statistic`."""

    def __init__(
        self,
        x: Any,
        experiment: Experiment,
        choices: Sequence[MethodOptions],
        statistic: Function | None,
        truth: Any,
        confidence: float,
        keep: bool,
        replicates: int,
    ) -> None:
        self._experiment, self._choices, self._confidence = experiment, choices, confidence
        for choice in choices:
            choice.check(experiment.is_set)
        self._lines = lines = _true_lines(x, experiment, choices, statistic is not None)
        self._count = None if lines is None else lines.poles.shape[1]
        methods = [estimator(each, experiment, self._count, bool(statistic)) for each in choices]
        scorer = None
        if lines is not None:
            self._bound = experiment.bound(lines)
            scorer = Scorer(Reference.of(lines.fit), self._bound, confidence)
        self._trials = Trials(experiment, tuple(methods), scorer, statistic, keep)
        self._is_truth_given = truth is not None
        if truth is not None and not np.isfinite(truth := as_numbers(truth, "truth")).all():
            raise ValueError("truth must be finite")
        if truth is None and statistic is not None:
            truth = self._trials.noise_free()
        self.running = RunningSums(self._trials, replicates, truth, self._is_truth_given)

    def check_like(self, first: "Case") -> None:
        """Refuse signals of a mapping whose results could not be stacked."""
        own, other = (each._experiment.signal.data for each in (self, first))
        if own.ndim != other.ndim:
            raise ValueError(
                f"x has the shape {own.shape}, and at the first label {other.shape}: all must be "
                "single signals, or sets with as many axes"
            )

    @property
    def _order(self) -> int | None:
        """That of the methods without one of their own, if there are any."""
        own = [choice.has_own_order for choice in self._choices]
        return self._trials.methods[own.index(min(own))].order

    def settings(self, seed: int) -> dict[str, object]:
        """What a checkpoint must agree on."""
        listed = []
        for choice, method in zip(self._choices, self._trials.methods, strict=True):
            is_usual = method.order == self._order and choice.rows is None
            own = [] if is_usual else [method.order, choice.rows]
            listed.append([choice.name, None if callable(choice.method) else choice.method, *own])
        return self._experiment.settings(self._count) | {
            "methods": listed,
            "order": self._order,
            "seed": seed,
            "confidence": self._confidence,
            "keep": self._trials.keep,
            "statistic": None if self._trials.statistic is None else True,
            "labels": None,
        }

    def study(self, seed: int, shape: tuple[int, ...] | None) -> Study:
        """The result. `shape` is that of the statistic, if it gave a value at any label."""
        sums, experiment = self.running.sums, self._experiment
        fields: dict[str, Any] = dict.fromkeys(("truth", *OF_LINES))
        if self._lines is not None and self._trials.scorer is not None:
            fields = self._of_lines(self._lines, self._trials.scorer)
        if self.running.truth is not None:
            fields |= {
                "failed": sums.marks[0],
                "statistic": self._statistic(self.running.truth, shape),
            }
        return Study(
            methods=tuple(choice.name for choice in self._choices),
            noise=experiment.levels,
            order=self._order,
            confidence=self._confidence,
            replicates=sums.done,
            seed=seed,
            noise_kind=experiment.kind,
            signal=experiment.signal,
            **fields,
        )

    def _of_lines(self, lines: Truth, scorer: Scorer) -> dict[str, Any]:
        sums, reference = self.running.sums, scorer.truth
        fields = scorer.statistics(sums.totals, sums.done)
        failed, are_lineless = fields.pop("failed"), sums.marks[1].any(axis=1)

        def blanked(values: Array) -> Array:
            return np.where(are_lineless.reshape(-1, *[1] * (values.ndim - 1)), np.nan, values)

        fields = {name: _each_field(values, blanked) for name, values in fields.items()}
        bounds = np.array(
            [
                self._experiment.bound(lines, True) if choice.method == "each" else self._bound
                for choice in self._choices
            ]
        )
        bounds = bounds.reshape(*bounds.shape[:2], *reference.shape, *bounds.shape[3:])
        if self._trials.keep:
            kept = self.running.kept.reshape(2, *bounds.shape[:-2], sums.done, reference.order)
            fields["estimates"] = reference.values(*np.moveaxis(kept, -2, 3))
        bound = as_values(bounds, reference.signal)
        return fields | {"truth": lines.fit, "bound": bound, "failed": failed}

    def _statistic(self, truth: Array, shape: tuple[int, ...] | None) -> Statistic:
        running, cells = self.running, self.running.sums.marks.shape[1:]
        powers, values = running.sums.powers, running.values
        if running.shape is None:  # Every replicate failed.
            if shape is None:
                shape = truth.shape if self._is_truth_given else truth.shape[2:]
            powers = np.zeros((*cells, *shape, SUMS), complex)
            values = np.full((*cells, running.sums.done * self._trials.keep, *shape), np.nan)
        truth = spread_truth(truth, powers.shape[:-1])
        return summarised(powers, truth, values if self._trials.keep else None)
