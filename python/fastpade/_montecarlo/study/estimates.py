"""The lines that a method finds in rows of samples: ours as `fit` would, or the user's own."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks, stopping
from ..._base.checks import Array
from ..._base.lines import synthesise
from ..._base.scaling import exponent, scaled
from ..._base.signal import Signal
from ..._fit.assumptions import Assumptions
from ..._fit.batch import ERRORS, Batch
from ..._fit.kernels import project
from ..._fit.noise.level import noise_variance
from ..._fit.noise.model import NoiseModel
from ..._fit.resonances import Resonances
from ..._fit.select import Task
from ..._native import METHODS
from ..departures import JUDGED, stacked


@runtime_checkable
class HasLines(Protocol):
    """Any result with lines, such as `Resonances`."""

    @property
    def poles(self) -> ArrayLike: ...
    @property
    def weights(self) -> ArrayLike: ...


Answer = HasLines | tuple[ArrayLike, ArrayLike] | ArrayLike
"""A fit, the poles and the weights, or the poles alone."""

Estimator = Callable[[Array], Answer] | Callable[[Array, int], Answer]
"""A function of the samples, or of those and the order."""

Method = str | Estimator

# What an estimator raises when it gives up on some data. Other errors are mistakes, and stop a run.
_GIVING_UP = (np.linalg.LinAlgError, ArithmeticError, RuntimeError)
_JUDGED_ROWS = np.array([ERRORS.index(name) for name in JUDGED])


class Estimates(NamedTuple):
    """A row for each signal, with NaN beyond its last line."""

    poles: Array
    weights: Array
    errors: Array  # by row, `JUDGED` field and line
    failed: Array

    @classmethod
    def empty(cls, rows: int, lines: int) -> "Estimates":
        """Room for so many lines, and at least one."""
        poles, weights = np.full((2, rows, max(lines, 1)), complex(np.nan, np.nan))
        errors = np.full((rows, len(JUDGED), max(lines, 1)), np.nan)
        return cls(poles, weights, errors, np.zeros(rows, bool))

    def put(self, rows: int | Array, poles: Array, weights: Array, errors: Array) -> None:
        """Fill in the first lines of some `rows`."""
        for own, given in zip(self, (poles, weights, errors), strict=False):
            own[rows, ..., : poles.shape[-1]] = given


Row = tuple[Array, Array, Array]  # poles, weights and stacked errors


def _row(lines: Resonances) -> Row:
    return lines.poles, lines.weights, stacked(lines.errors)


def _gathered(count: int, rows: Mapping[int, Row], least: int = 0) -> Estimates:
    estimates = Estimates.empty(count, max([least, *(len(row[0]) for row in rows.values())]))
    for index, row in rows.items():
        estimates.put(index, *row)
    return estimates


@dataclass(frozen=True)
class OurMethod:
    """A method of `fit`, for samples on the axis of `signal`."""

    method: str
    order: int | None
    known: Assumptions
    signal: Signal

    @property
    def is_quick(self) -> bool:
        """Whether a fit takes well under a millisecond."""
        return self.known.is_plain

    def __call__(self, samples: Array, noises: Sequence[NoiseModel]) -> tuple[Estimates, str]:
        fits = Batch(self.signal, Task(self.method, self.order))(
            samples, [self.known] * len(samples)
        )
        rows = {k: (fit.poles, fit.weights, fit.errors[_JUDGED_ROWS]) for k, fit in enumerate(fits)}
        return _gathered(len(samples), rows, self.order or 0), ""


@dataclass(frozen=True)
class OwnMethod:
    """The user's `function`, which is given the `order` too if it asks for one."""

    name: str
    function: Callable[..., Answer]
    order: int | None
    truth: Resonances

    is_quick = False

    def __call__(self, samples: Array, noises: Sequence[NoiseModel]) -> tuple[Estimates, str]:
        """Also returns the first error with which the function gave up."""
        rows, troubles, call = {}, [], self._with_order()
        for index, (x, noise) in enumerate(zip(samples, noises, strict=True)):
            stopping.checkpoint()
            try:
                answer = call(x.copy())
            except _GIVING_UP as error:
                troubles.append(f"{self.name} raised {error!r:.200}")
            else:
                rows[index] = self._understood(answer, x, noise)
        estimates = _gathered(len(samples), rows)
        estimates.failed[:] = [index not in rows for index in range(len(samples))]
        return estimates, next(iter(troubles), "")

    def _with_order(self) -> Callable[[Array], Answer]:
        try:
            _, *others = inspect.signature(self.function).parameters.values()
        except (TypeError, ValueError):  # It is compiled, and does not say.
            return self.function
        for other in others:
            is_needed = other.default is other.empty
            if other.kind in (other.POSITIONAL_ONLY, other.POSITIONAL_OR_KEYWORD) and is_needed:
                return lambda x: self.function(x, self.order)
            if other.name == "order" and (is_needed or other.default is None):
                return lambda x: self.function(x, order=self.order)
        return self.function

    def _understood(self, answer: Answer, x: Array, noise: NoiseModel) -> Row:
        signal, start_time = self.truth.signal.with_data(x), self.truth.start_time
        if isinstance(answer, Resonances) and len(answer.signal) == len(x):
            # Whatever axis the function gave its fit, it is judged on that of the study.
            band = answer.band and tuple(
                np.multiply(answer.band, answer.signal.dwell / signal.dwell)
            )
            return _row(replace(answer, signal=signal, band=band, start_time=start_time))
        poles, weights = self._poles_and_weights(answer)
        power = exponent(x)
        if weights is None:
            weights = scaled(project(scaled(x, -power), poles, paired=False).weights, power)
        # Its errors are those that least squares would report for the same lines.
        with np.errstate(all="ignore"):
            residual = np.nan_to_num(x - synthesise(poles, weights, len(x)))
        level, power = noise.level, exponent(residual)
        if noise.is_white:
            level = math.ldexp(
                math.sqrt(noise_variance(scaled(residual, -power), len(poles))), power
            )
        model = replace(noise, level=level, weighted=False)
        return _row(
            Resonances(
                poles,
                weights,
                signal,
                residual,
                level,
                self.name,
                noise_model=model,
                start_time=start_time,
            )
        )

    def _poles_and_weights(self, answer: Answer) -> tuple[Array, Array | None]:
        """Those of the lines that are finite."""
        parts: list[object] = [answer]
        if isinstance(answer, HasLines):
            parts = [answer.poles, answer.weights]
        elif isinstance(answer, tuple):
            parts = list(answer)
        try:
            lines = np.array(
                [np.asarray(part).astype(complex, casting="same_kind") for part in parts]
            )
        except (TypeError, ValueError):
            lines = np.empty(0)
        if lines.ndim != 2 or len(lines) > 2:
            raise TypeError(
                f"method {self.name} must return a fit, a tuple (poles, weights) of two arrays of "
                f"one length, or an array of poles, not {answer!r:.80}"
            )
        lines = lines[:, np.isfinite(lines).all(axis=0)]
        return lines[0], lines[1] if len(lines) > 1 else None


def named_methods(methods: Method | Sequence[Method] | Mapping[str, Method]) -> dict[str, Method]:
    """Check the argument `methods`, and give each a name of its own."""
    if isinstance(methods, Mapping):
        named = {str(name): method for name, method in methods.items()}
    else:
        listed = [methods] if isinstance(methods, str) or callable(methods) else methods
        if not hasattr(listed, "__len__") or isinstance(listed, set):
            raise TypeError(
                f"methods must be a sequence of names or functions, not {methods!r:.60}"
            )
        named = {}
        for number, method in enumerate(listed, 1):
            name = method if isinstance(method, str) else getattr(method, "__name__", "<>")
            name = f"method {number}" if name.startswith("<") or name in named else name
            named[str(name)] = method
    if not named:
        raise ValueError("methods is empty: name at least one")
    for method in named.values():
        if not callable(method):
            checks.choice(method, "methods", METHODS)
    return named
