"""The lines that a method finds in rows of samples: ours as `fit` would, or the user's own."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ..._base import stopping
from ..._base.checks import Array
from ..._base.lines import synthesise
from ..._base.scaling import exponent, scaled
from ..._base.signal import Signal, checked_order
from ..._fit.batch import Batch
from ..._fit.fit import check_method, fit_signal
from ..._fit.kernels import check_size, project
from ..._fit.noise.level import noise_variance
from ..._fit.noise.model import NoiseModel
from ..._fit.resonances import Resonances
from ..._fit.select import Task
from ..._sets.batch import SetBatch, SetLines
from ..._sets.fit_set import check_rows
from ..._sets.htls import Method
from ..._sets.result import SetFit
from ..departures import JUDGED, JUDGED_ROWS, stacked
from .experiment import Experiment
from .methods import Choice


@runtime_checkable
class HasLines(Protocol):
    """Any result with lines, such as `Resonances`."""

    @property
    def poles(self) -> ArrayLike: ...
    @property
    def weights(self) -> ArrayLike: ...


# What an estimator raises when it gives up on some data. Other errors are mistakes, and stop a run.
_GIVING_UP = (np.linalg.LinAlgError, ArithmeticError, RuntimeError)
# Of each `JUDGED` field, the power of 1/s in its unit.
_POWERS_OF_RATE = np.isin(JUDGED, ("frequency", "damping")) - 1.0 * np.equal(JUDGED, "lifetime")


class Estimates(NamedTuple):
    """A row for each signal, with NaN beyond its last line."""

    poles: Array
    weights: Array
    errors: Array  # by row, `JUDGED` field and line
    failed: Array


class Answers(NamedTuple):
    """What a method makes of some copies. The mappings have the number of a copy as their key."""

    estimates: Estimates
    results: Mapping[int, Any]  # what it returned, if there is a statistic
    troubles: dict[int, str]  # the errors with which it gave up
    are_lineless: Sequence[bool]  # it returned something else than a fit


Rows = tuple[Array, Array, Array]
"""Poles, weights and stacked errors: of one signal, or with a row for each signal of a set."""


def _rows(lines: Resonances) -> Rows:
    return lines.poles, lines.weights, stacked(lines.errors)


def _gathered(copies: int, signals: int, rows: Mapping[int, Rows]) -> Estimates:
    """With room for at least one line."""
    shape = copies, signals, max([1, *(each[0].shape[-1] for each in rows.values())])
    poles, weights = np.full((2, *shape), complex(np.nan, np.nan))
    errors = np.full((*shape[:2], len(JUDGED), shape[2]), np.nan)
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
        estimates = _gathered(len(rows), self.experiment.signals, dict(enumerate(rows)))
        kept = dict(enumerate(results)) if self.has_statistic else {}
        return Answers(estimates, kept, {}, [False] * len(rows))


@dataclass(frozen=True)
class _OfSignal(Estimator):
    """A method of `fit`."""

    task: Task

    @property
    def is_quick(self) -> bool:
        return self.experiment.known.is_plain

    def __call__(self, copies: Array, noises: Sequence[NoiseModel]) -> Answers:
        batch = Batch(self.experiment.signal, self.task, with_results=self.has_statistic)
        fits = batch.of_noisy(copies, self.experiment.known)
        rows = [(fit.poles, fit.weights, fit.errors[JUDGED_ROWS]) for fit in fits]
        return self._answers(rows, [fit.result for fit in fits])

    def answer(self, x: Array) -> Resonances:
        signal, task = self.experiment.signal.with_data(x), self.task
        return fit_signal(signal, task.method, task.order, self.experiment.known, rows=task.rows)[0]


@dataclass(frozen=True)
class _OfSet(Estimator):
    """A method of `fit_set`."""

    batch: SetBatch

    @property
    def is_quick(self) -> bool:
        return self.batch.is_quick

    def __call__(self, copies: Array, noises: Sequence[NoiseModel]) -> Answers:
        fits = self.batch(copies.reshape(len(copies), -1, copies.shape[-1]))
        rows = [(fit.poles, fit.weights, fit.errors[:, JUDGED_ROWS]) for fit in fits]
        return self._answers(rows, [fit.result for fit in fits])

    def answer(self, x: Array) -> SetFit:
        return self.batch.alone(x)


def _order_argument(function: Callable[..., Any]) -> str | None:
    """How a function takes the order, if it does: ``"second"``, or ``"keyword"``."""
    try:
        _, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # It is compiled, and does not say.
        return None
    for other in others:
        is_needed = other.default is other.empty
        if other.kind in (other.POSITIONAL_ONLY, other.POSITIONAL_OR_KEYWORD) and is_needed:
            return "second"
        if other.name == "order" and (is_needed or other.default is None):
            return "keyword"
    return None


def takes_order(choice: Choice) -> bool:
    """Whether a method is told a number of lines."""
    return not callable(choice.method) or _order_argument(choice.method) is not None


@dataclass(frozen=True)
class _OwnMethod(Estimator):
    """The user's `function`, which is given the order too if it asks for one."""

    function: Callable[..., Any]
    order_argument: str | None
    has_truth: bool

    def answer(self, x: Array) -> Any:
        if self.order_argument == "keyword":
            return self.function(x.copy(), order=self.order)
        return self.function(x.copy(), *[self.order] * (self.order_argument == "second"))

    def __call__(self, copies: Array, noises: Sequence[NoiseModel]) -> Answers:
        rows, results, troubles = {}, {}, {}
        for index, (x, noise) in enumerate(zip(copies, noises, strict=True)):
            stopping.checkpoint()
            try:
                results[index] = answer = self.answer(x)
            except _GIVING_UP as error:
                troubles[index] = f"{self.name} raised {error!r:.200}"
                continue
            is_fit = isinstance(answer, SetFit if self.experiment.is_set else Resonances)
            if self.has_truth and (is_fit or not self.has_statistic):
                rows[index] = self._understood(answer, x, noise)
        estimates = _gathered(len(copies), self.experiment.signals, rows)
        estimates.failed.reshape(len(copies), -1)[list(troubles)] = True
        are_lineless = [k in results and k not in rows for k in range(len(copies))]
        return Answers(estimates, results if self.has_statistic else {}, troubles, are_lineless)

    def _understood(self, answer: Any, x: Array, noise: NoiseModel) -> Rows:
        """Whatever axis the function gave its fit, it is judged on that of the study."""
        signal = self.experiment.signal
        if self.experiment.is_set:
            return self._of_set(answer, x.reshape(-1, len(signal)), noise)
        if isinstance(answer, Resonances) and len(answer.signal) == len(x):
            band = answer.band and tuple(
                np.multiply(answer.band, answer.signal.dwell / signal.dwell)
            )
            start_time = self.experiment.known.start_time
            return _rows(
                replace(answer, signal=signal.with_data(x), band=band, start_time=start_time)
            )
        lines = _lines(answer)
        if lines is None or lines.ndim != 2:
            raise TypeError(
                f"method {self.name} must return a fit, a tuple (poles, weights) of two arrays of "
                f"one length, or an array of poles, not {answer!r:.80}; for anything else, give "
                "statistic"
            )
        return self._with_errors(lines, signal.with_data(x), noise)

    def _of_set(self, answer: Any, x: Array, noise: NoiseModel) -> Rows:
        signal = self.experiment.signal
        if isinstance(answer, SetFit) and answer.signal and answer.failed.size == len(x):
            poles, weights, errors, _ = SetLines.of(answer)
            units = (answer.signal.dwell / signal.dwell) ** _POWERS_OF_RATE
            return poles, weights, errors[:, JUDGED_ROWS] * units[:, None]
        lines = _lines(answer, signal.data.shape[:-1])
        if lines is None:
            raise TypeError(
                f"method {self.name} must return a SetFit, a tuple (poles, weights), or poles, "
                f"which are shared or have the leading shape {signal.data.shape[:-1]}, not "
                f"{answer!r:.80}; for anything else, give statistic"
            )
        rows, profile = {}, noise.profile
        for k, own in enumerate(lines.reshape(len(lines), len(x), -1).swapaxes(0, 1)):
            kind = noise if profile is None else replace(noise, profile=profile.reshape(x.shape)[k])
            rows[k] = self._with_errors(own, signal.with_data(x[k]), kind)
        return _gathered(len(x), 1, rows)[:3]

    def _with_errors(self, lines: Array, signal: Signal, noise: NoiseModel) -> Rows:
        """The finite poles and any weights, with the errors that least squares would report."""
        (poles, *given), x = lines[:, np.isfinite(lines).all(axis=0)], signal.data
        power = exponent(x)
        if given:
            weights = given[0]
        else:
            weights = scaled(project(scaled(x, -power), poles, paired=False).weights, power)
        with np.errstate(all="ignore"):
            residual = np.nan_to_num(x - synthesise(poles, weights, len(x)))
        level, power = noise.level, exponent(residual)
        if noise.is_white:
            level = math.ldexp(
                math.sqrt(noise_variance(scaled(residual, -power), len(poles))), power
            )
        model, start_time = (
            replace(noise, level=level, weighted=False),
            self.experiment.known.start_time,
        )
        fit = poles, weights, signal, residual, level, "own"
        return _rows(Resonances(*fit, noise_model=model, start_time=start_time))


def _lines(answer: Any, shape: tuple[int, ...] = ()) -> Array | None:
    """The poles and any weights of an `answer`, each with the leading `shape`; or None."""
    parts = list(answer) if isinstance(answer, tuple) else [answer]
    if isinstance(answer, HasLines):
        parts = [answer.poles, answer.weights]
    try:
        arrays = [np.asarray(part).astype(complex, casting="same_kind") for part in parts]
        if shape:
            arrays[0] = np.broadcast_to(arrays[0], (*shape, arrays[0].shape[-1]))
        lines = np.array(arrays)
    except (TypeError, ValueError, IndexError):
        return None
    return lines if len(lines) in (1, 2) else None


def estimator(
    choice: Choice, experiment: Experiment, lines: int | None, has_statistic: bool
) -> Estimator:
    """The method of a `choice`, checked against an `experiment` with so many true `lines`."""
    signal, known, method = experiment.signal, experiment.known, choice.method
    order = lines if isinstance(choice.order, str) else choice.order
    order = None if order is None else checked_order(order, len(signal))
    common = choice.name, experiment, order, has_statistic
    if callable(method):
        return _OwnMethod(*common, method, _order_argument(method), lines is not None)
    check_size(len(signal), order or 0)
    if not experiment.is_set:
        task = Task(method, order, rows=choice.rows)
        check_method(method, known)
        task.hankel_rows(len(signal))
        return _OfSignal(*common, task)
    if method == "pca" and (not known.is_plain or known.start_time):
        raise ValueError("method 'pca' takes no offset, poles, start_time, colour or counts")
    check_rows(Method(method, choice.rows), order, len(signal), known)
    return _OfSet(
        *common, SetBatch(signal, Method(method, choice.rows), order, known, has_statistic)
    )
