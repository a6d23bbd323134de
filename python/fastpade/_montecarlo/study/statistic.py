"""The bias and the scatter of any quantity that is computed from what a method returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.checks import Array
from ..._base.result import Result, errors_by_field
from ..._base.tables import readable

Function = Callable[[Any], ArrayLike]

MOMENTS = ("mean", "std", "bias", "rmse")
SUMS = 8
"""The numbers that `loops.add_powers` keeps of each value."""


@dataclass(frozen=True, eq=False, repr=False)
class Statistic(Result):
    """What a `study` found of its `statistic`.

    Arrays run by ``(methods, levels, ...)``, where the dots are the statistic's own shape. A study
    of a mapping has an axis of labels before those.

    Attributes
    ----------
    truth : ndarray
        As given, or the statistic of each method's answer to the signal without noise.
    mean, std : ndarray
        The mean and the sample standard deviation; for complex values, that of the complex value.
    bias, rmse : ndarray
        The mean and the root mean square of the value less the truth.
    mean_error, std_error, bias_error, rmse_error : ndarray
        The Monte Carlo standard error of each.
    count : ndarray
        The replicates that gave a finite value. The others are left out.
    values : ndarray or None
        With ``keep=True``, by ``(methods, levels, replicates, ...)``, with NaN for a failure.

    Examples
    --------
    >>> found = fp.study(np.ones(100), [1.0], methods=[np.mean], statistic=float, replicates=4000)
    >>> found.statistic.truth, found.statistic.std.round(2)
    (array([[1.]]), array([[0.1]]))
    """

    truth: Array
    mean: Array
    std: Array
    bias: Array
    rmse: Array
    mean_error: Array
    std_error: Array
    bias_error: Array
    rmse_error: Array
    count: Array
    values: Array | None = None

    @property
    def errors(self) -> SimpleNamespace:
        """The Monte Carlo standard errors under the names of their fields: ``errors.bias``."""
        return SimpleNamespace(**errors_by_field(self))

    def table(self) -> Mapping[str, Array]:
        """Return every field but `values` as a column, in C order."""
        names = ["truth", *(name + end for name in MOMENTS for end in ("", "_error")), "count"]
        return {name: getattr(self, name).ravel() for name in names}

    def _shown(self) -> Mapping[str, Array]:
        names = ["truth", "bias", "bias_error", "std", "rmse", "rmse_error", "count"]
        return readable(self.table(), names, {})

    def _summary(self) -> str:
        return f"{' x '.join(map(str, self.mean.shape))} values"


def as_numbers(value: Any, name: str) -> Array:
    """What the statistic returned, or its truth, as a complex array."""
    try:
        array = np.ma.filled(value, np.nan) if np.ma.isMaskedArray(value) else np.asarray(value)
        if array.dtype.kind in "biufc" or (array.dtype == object and None not in array):
            numbers = array.astype(complex)
            if numbers.size:
                return numbers
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{name} must be a number or an array of numbers, not {value!r:.80}")


def check_shape(shape: tuple[int, ...], before: tuple[int, ...], where: str = "") -> None:
    """Refuse a statistic that changes its shape."""
    if shape != before:
        raise ValueError(
            f"statistic changed its shape from {before} to {shape}{where}: it must have one shape "
            "for every method and replicate, so give order, or pick or sum the lines"
        )


def spread_truth(truth: Array, shape: tuple[int, ...]) -> Array:
    """The `truth` that was given, by method, level and the statistic's own axes."""
    try:
        return np.broadcast_to(truth, shape)
    except ValueError:
        raise ValueError(
            f"truth has the shape {truth.shape}, but statistic gives the shape {shape[2:]}"
        ) from None


def summarised(sums: Array, truth: Array, values: Array | None) -> Statistic:
    """From the `sums` of `loops.add_powers`, which lie along their last axis."""
    centre, unit, count, *powers = np.moveaxis(sums, -1, 0)
    count, unit = count.real, unit.real
    with np.errstate(all="ignore"):
        first, second, square, third, fourth = (each / count for each in powers)
        square, fourth = square.real, fourth.real
        variance = np.maximum(square - np.abs(first) ** 2, 0)
        mean = centre + first * unit
        bias = (centre - truth) + first * unit
        rmse = np.hypot(np.abs(bias), np.sqrt(variance) * unit)

        def root_error(about: Array) -> Array:
            """That of the root mean square about a point a, from the variance of |d - a|^2."""
            root = np.hypot(np.abs(first - about), np.sqrt(variance))
            a = about.conj() / root
            spread = (fourth - square**2) / root / root - 4 * (
                a * (third - square * first)
            ).real / root
            spread += 2 * np.abs(a) ** 2 * variance + 2 * (a**2 * (second - first**2)).real
            error = np.where(variance > 0, np.sqrt(np.maximum(spread, 0)) / 2 * unit, 0)
            return np.where(count > 1, error / np.sqrt(count - 1), np.nan)

        std = np.where(count > 1, np.sqrt(variance * count / (count - 1)) * unit, np.nan)
        errors = std / np.sqrt(count), root_error(first), root_error((truth - centre) / unit)
    is_real = not (centre.imag.any() or sums[..., 3].imag.any() or truth.imag.any())
    typed = np.real if is_real else np.asarray
    return Statistic(
        typed(truth).copy(),
        typed(mean),
        std,
        typed(bias),
        rmse,
        errors[0],
        errors[1],
        errors[0],
        errors[2],
        count.astype(int),
        None if values is None else typed(values),
    )
