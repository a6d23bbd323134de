"""What a method makes of noisy copies, in one form for all methods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._fit.noise.model import NoiseModel
from ..._fit.resonances import Resonances
from ..departures import SCORED, stacked
from .experiment import Experiment


class Estimates(NamedTuple):
    """A row for each signal, with NaN beyond its last line."""

    poles: Array
    weights: Array
    errors: Array  # by row, `SCORED` field and line
    failed: Array


class Answers(NamedTuple):
    """What a method makes of some copies. The mappings have the number of a copy as their key."""

    estimates: Estimates
    results: Mapping[int, Any]  # what it returned, if there is a statistic
    troubles: dict[int, str]  # the errors with which it gave up
    are_lineless: Sequence[bool]  # it returned something else than a fit


Rows = tuple[Array, Array, Array]
"""Poles, weights and stacked errors: of one signal, or with a row for each signal of a set."""


def rows_of(lines: Resonances) -> Rows:
    return lines.poles, lines.weights, stacked(lines.errors)


def gathered(copies: int, signals: int, rows: Mapping[int, Rows]) -> Estimates:
    """With room for at least one line."""
    shape = copies, signals, max([1, *(each[0].shape[-1] for each in rows.values())])
    poles, weights = np.full((2, *shape), complex(np.nan, np.nan))
    errors = np.full((*shape[:2], len(SCORED), shape[2]), np.nan)
    for index, (own_poles, own_weights, own_errors) in rows.items():
        place = index, ..., slice(own_poles.shape[-1])
        poles[place], weights[place], errors[place] = own_poles, own_weights, own_errors
    flat = (each.reshape(copies * signals, *each.shape[2:]) for each in (poles, weights, errors))
    return Estimates(next(flat), next(flat), next(flat), np.zeros(copies * signals, bool))


@dataclass(frozen=True)
class Estimator:
    """A method at an `order`, for the copies of an `experiment`."""

    name: str
    experiment: Experiment
    order: int | None
    has_statistic: bool

    @property
    def is_quick(self) -> bool:
        """Whether a fit takes well under a millisecond for each signal."""
        return False

    def __call__(self, copies: Array, noises: Sequence[NoiseModel]) -> Answers:
        raise NotImplementedError

    def answer(self, x: Array) -> Any:
        """What it returns for any samples."""
        raise NotImplementedError

    def _answers(self, rows: Sequence[Rows], results: Sequence[Any]) -> Answers:
        estimates = gathered(len(rows), self.experiment.signals, dict(enumerate(rows)))
        kept = dict(enumerate(results)) if self.has_statistic else {}
        return Answers(estimates, kept, {}, [False] * len(rows))
