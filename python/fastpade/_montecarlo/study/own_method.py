"""A function of the user's as a method: how it is called, and what its answer means."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ..._base import stopping
from ..._base.checks import Array
from ..._base.lines import synthesise
from ..._base.scaling import exponent, scaled
from ..._base.signal import Signal
from ..._fit.kernels import project
from ..._fit.noise.level import noise_variance
from ..._fit.noise.model import NoiseModel
from ..._fit.resonances import Resonances
from ..._sets.batch import SetLines
from ..._sets.result import SetFit
from ..departures import SCORED, SCORED_ROWS
from .estimates import Answers, Estimator, Rows, gathered, rows_of
from .methods import MethodOptions


@runtime_checkable
class HasLines(Protocol):
    """Any result with lines, such as `Resonances`."""

    @property
    def poles(self) -> ArrayLike: ...
    @property
    def weights(self) -> ArrayLike: ...


# What an estimator raises when it gives up on some data. Other errors are mistakes, and stop a run.
_ESTIMATOR_FAILURES = (np.linalg.LinAlgError, ArithmeticError, RuntimeError)
# Of each `SCORED` field, the power of 1/s in its unit.
_POWERS_OF_RATE = np.isin(SCORED, ("frequency", "damping")) - 1.0 * np.equal(SCORED, "lifetime")


def order_argument(function: Callable[..., Any]) -> str | None:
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


def takes_order(choice: MethodOptions) -> bool:
    """Whether a method is told a number of lines."""
    return not callable(choice.method) or order_argument(choice.method) is not None


@dataclass(frozen=True)
class OwnMethod(Estimator):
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
            except _ESTIMATOR_FAILURES as error:
                troubles[index] = f"{self.name} raised {error!r:.200}"
                continue
            is_fit = isinstance(answer, SetFit if self.experiment.is_set else Resonances)
            if self.has_truth and (is_fit or not self.has_statistic):
                rows[index] = self._understood(answer, x, noise)
        estimates = gathered(len(copies), self.experiment.signals, rows)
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
            return rows_of(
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
            return poles, weights, errors[:, SCORED_ROWS] * units[:, None]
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
        return gathered(len(x), 1, rows)[:3]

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
        return rows_of(Resonances(*fit, noise_model=model, start_time=start_time))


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
