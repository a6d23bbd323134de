"""The replicates of one signal or set: drawn, fitted by each method, and scored."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._base import stopping
from ..._base.checks import Array
from ..departures import SCORED
from .estimates import Answers, Estimator
from .experiment import Experiment
from .scores import Scorer
from .statistic import Function, as_numbers, check_shape

# A chunk gives each method about this many samples, which take it some tens of milliseconds. The
# signals of a set are fitted together, and cost less.
_QUICK_SAMPLES = 2**15
_SLOW_SAMPLES = 2**13
_CHEAPER_IN_SETS = 16
# The fields that are in the unit of the samples.
_IN_UNITS = np.isin(SCORED, ("amplitude", "weights"))[:, None]


class Chunk(NamedTuple):
    """What some replicates give. The arrays of the lines, or of the statistic, may be missing."""

    replicates: int
    terms: Array | None  # by replicate, method, level and signal together, term and line
    kept: Array | None  # by pole or weight, method, level and signal together, replicate and line
    values: Array | None  # by replicate, method, level, and the statistic's own axes
    marks: Array  # by method and level: the failures, and the answers that had no lines
    trouble: str  # the first error that a method or the statistic raised


@dataclass(frozen=True)
class Trials:
    """It goes to the workers, with a span of replicates."""

    experiment: Experiment
    methods: tuple[Estimator, ...]
    scorer: Scorer | None
    statistic: Function | None
    keep: bool

    def __call__(self, span: tuple[int, int]) -> Chunk:
        samples, copies, count = self.experiment.samples(*span), self.experiment.copies, span[1]
        terms, kept, values, marks, troubles = [], [], [], [], []
        for method in self.methods:
            answers = method(samples, [each.model for each in copies] * count)
            if self.scorer is not None:
                own, lines = self._scored(self.scorer, answers, count)
                terms.append(own)
                kept.append(lines)
            results, raised = self._values(answers, method.name, span[0])
            values.append(results)
            failed = [row in answers.troubles or row in raised for row in range(len(samples))]
            marks.append(np.reshape([failed, answers.are_lineless], (2, count, -1)).sum(axis=1))
            troubles += [
                (row, len(marks), text) for row, text in (answers.troubles | raised).items()
            ]
        return Chunk(
            count,
            np.stack(terms, axis=1) if terms else None,
            np.stack(kept, axis=1) if kept and self.keep else None,
            self._stacked(values, count, span[0]),
            np.stack(marks, axis=1),
            min(troubles)[2] if troubles else "",
        )

    def _scored(self, scorer: Scorer, answers: Answers, count: int) -> tuple[Array, Array]:
        found, exposure = answers.estimates, self.experiment.exposure
        if np.any(exposure != 1):
            each = np.tile(np.repeat(exposure, self.experiment.signals), count)[:, None]
            found.weights.view(float)[:] /= each
            found.errors[:] /= np.where(_IN_UNITS, each[:, None], 1)
        terms, lines = scorer.terms(found)
        lines = lines.reshape(2, count, -1, lines.shape[-1]).swapaxes(1, 2)
        return terms.reshape(count, -1, *terms.shape[1:]), lines

    def _values(
        self, answers: Answers, name: str, first: int
    ) -> tuple[dict[int, Array], dict[int, str]]:
        """By row: the statistic of each answer, and what it raised."""
        values, raised = {}, {}
        for row, answer in answers.results.items() if self.statistic else ():
            stopping.checkpoint()
            try:
                value: Any = self.statistic and self.statistic(answer)
            except Exception as error:
                replicate = first + row // len(self.experiment.copies)
                raised[row] = f"statistic raised {error!r:.200} in replicate {replicate} of {name}"
            else:
                values[row] = as_numbers(value, "the value of statistic")
        return values, raised

    def _stacked(self, values: list[dict[int, Array]], count: int, first: int) -> Array | None:
        """NaN stands for a failure. There is nothing if all failed, since the shape is unknown."""
        levels, stacked = len(self.experiment.copies), None
        for index, (method, own) in enumerate(zip(self.methods, values, strict=True)):
            for row, value in own.items():
                if stacked is None:
                    shape = count, len(values), levels, *value.shape
                    stacked = np.full(shape, complex(np.nan, np.nan))
                replicate, level = divmod(row, levels)
                if value.shape != stacked.shape[3:]:
                    where = f", in replicate {first + replicate} of {method.name}"
                    check_shape(value.shape, stacked.shape[3:], where)
                stacked[replicate, index, level] = value
        return stacked

    def noise_free(self) -> Array:
        """The statistic of each method's answer to the signal itself, by method and level."""
        experiment, values = self.experiment, list[Array]()
        levels = experiment.copies if np.ptp(experiment.exposure) else experiment.copies[:1]
        for method in self.methods:
            for copies in levels:
                try:
                    value: Any = self.statistic and self.statistic(method.answer(copies.base))
                except Exception as error:
                    raise ValueError(
                        f"statistic has no true value: on x without noise, it or {method.name} "
                        f"raised {error!r:.200}; mend that, or give truth"
                    ) from error
                values.append(as_numbers(value, "the value of statistic"))
                check_shape(values[-1].shape, values[0].shape, f", by {method.name} without noise")
        if not np.isfinite(values).all():
            raise ValueError("statistic is not finite on x without noise: mend that, or give truth")
        return np.reshape(values, (len(self.methods), len(levels), *values[0].shape))

    @property
    def size(self) -> int:
        """The replicates of a chunk."""
        experiment = self.experiment
        samples = _QUICK_SAMPLES if all(each.is_quick for each in self.methods) else _SLOW_SAMPLES
        length = max(len(experiment.signal), 128) * max(experiment.signals / _CHEAPER_IN_SETS, 1)
        return max(int(samples / (length * len(experiment.copies))), 1)
