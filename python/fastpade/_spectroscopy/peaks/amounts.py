"""Named amounts with their errors: what peaks, ratios and concentrations have in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..._base.checks import Array
from ..._base.result import Result, errors_by_field
from ..._base.signal import Header
from ..._base.tables import readable
from ..._base.volumes import Maps, failures


class AmountErrors(SimpleNamespace):
    """Standard errors by field. Those of the amplitudes are indexed as the amounts are."""

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.amplitude, dtype=dtype, copy=copy)

    def __getitem__(self, name: str | int) -> float | Array:
        return self.amplitude[..., _index(self.name, name) if isinstance(name, str) else name][()]


def _index(names: Array, name: str) -> int:
    if name not in (listed := names.tolist()):
        raise ValueError(f"name must be one of {', '.join(listed)}, not {name!r:.60}")
    return listed.index(name)


@dataclass(frozen=True, eq=False, repr=False)
class Amounts(Result):
    """Arrays with the leading shape of the signals, and then one entry for each name."""

    name: Array
    amplitude: Array
    error: Array
    correlation: Array
    failed: Array

    def __len__(self) -> int:
        return len(self.name)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.amplitude, dtype=dtype, copy=copy)

    def __getitem__(self, name: str | int) -> float | Array:
        """The amplitude of one name: a number, or for a set of signals its map."""
        return self.amplitude[..., self.index(name) if isinstance(name, str) else name][()]

    def index(self, name: str) -> int:
        """Return the place of `name` along the last axis."""
        return _index(self.name, name)

    @property
    def errors(self) -> AmountErrors:
        """The standard errors under the names of their fields, as in ``errors.amplitude``.

        ``errors["NAA"]`` gives that of one amplitude.
        """
        return AmountErrors(name=self.name, amplitude=self.error, **errors_by_field(self))

    @property
    def percent_error(self) -> Array:
        """`error` in per cent of `amplitude`; infinite for an amplitude of 0."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return 100 * (self.error / np.abs(self.amplitude))

    @property
    def covariance(self) -> Array:
        """The covariance of the amplitudes, over the last two axes."""
        return self.correlation * self.error[..., :, None] * self.error[..., None, :]

    def _rows(self, by_name: Mapping[str, Any], by_signal: Mapping[str, Any]) -> dict[str, Array]:
        """A row for each name of each signal; signals count in C order."""
        lead = self.failed.shape
        place = {"signal": np.arange(self.failed.size).reshape(lead)} if lead else {}
        first = {"name": self.name, "amplitude": self.amplitude, "error": self.error}
        columns = {
            **{key: column[..., None] for key, column in place.items()},
            **first,
            "percent_error": self.percent_error,
            **by_name,
            **{key: np.asarray(column)[..., None] for key, column in by_signal.items()},
            "failed": self.failed[..., None],
        }
        shape = self.amplitude.shape
        return {key: np.broadcast_to(column, shape).ravel() for key, column in columns.items()}

    def _readable(self, *more: str) -> dict[str, Array]:
        """The columns that a reader sees, with `more` of them after the errors."""
        table = {**self.table()}
        table["relative_error"] = table["percent_error"]
        names = ["name", "amplitude", "error", "relative_error", *more]
        names = ["signal", *names, "failed"] if self.failed.ndim else names
        return readable(table, names, {"relative": "%", "linewidth": "Hz"})

    def _count(self) -> str:
        """How many signals there are, and how many failed."""
        return failures(self.failed)

    def _geometry(self) -> Header | None:
        raise NotImplementedError

    def _quantity(self) -> str:
        return "amplitudes"

    def _maps(self) -> Maps:
        """What `write` makes images of."""
        values, errors = (
            dict(zip(self.name.tolist(), np.moveaxis(each, -1, 0), strict=True))
            for each in (self.amplitude, self.error)
        )
        return Maps(values, errors, self.failed, self._geometry(), self._quantity())


@dataclass(frozen=True, eq=False, repr=False)
class Ratios(Amounts):
    """The amplitudes of `Peaks` in units of one of them, or of the water.

    ``ratios["NAA"]`` gives one ratio, and ``numpy.asarray(ratios)`` all.

    Attributes
    ----------
    name : ndarray of str
    amplitude, error : ndarray
        The ratios and their standard errors, with the leading shape of the signals and then the
        names. What the amplitudes' errors have in common cancels here.
    correlation : ndarray
        Between the ratios, over the last two axes. `covariance` is derived from it.
    failed : ndarray of bool
        The signals whose fit failed, or whose reference is within two errors of 0.
    reference : str
        The name of the denominator.
    molar : bool
        Whether the ratios are of molecules, and not of signal.
    geometry : mapping or None
        Where the voxels lie, if the scan came from a NIfTI file. `write` gives it to the maps.
    """

    reference: str
    molar: bool = False
    geometry: Header | None = None

    def _geometry(self) -> Header | None:
        return self.geometry

    def table(self) -> Mapping[str, Array]:
        """Return a row for each name of each signal."""
        return self._rows({}, {})

    def _shown(self) -> Mapping[str, Array]:
        return self._readable()

    def _quantity(self) -> str:
        return f"{'molecules' if self.molar else 'amplitudes'} over those of {self.reference}"

    def _summary(self) -> str:
        head = self._quantity()
        return (
            f"{head}; {self._count()}"
            if self.failed.ndim
            else head + "; failed" * bool(self.failed)
        )


@dataclass(frozen=True, eq=False, repr=False)
class Concentrations(Ratios):
    """What `Peaks.concentration` returns: molar ratios to water, times its concentration.

    ``found["tNAA"]`` gives one concentration or its map, and ``found.errors["tNAA"]`` its error.

    Attributes
    ----------
    name : ndarray of str
    amplitude, error : ndarray
        The concentrations and their standard errors, in the unit of the water's. The errors are
        those of the fit and of the water's amplitude; they hold nothing for the correction.
    correlation : ndarray
        Between the concentrations, over the last two axes. `covariance` is derived from it.
    failed : ndarray of bool
        The signals whose fit failed, that have no correction, or whose water is too weak.
    reference, molar, geometry
        As in `Ratios`.
    """

    def _shown(self) -> Mapping[str, Array]:
        renamed = {"amplitude": "concentration"}
        return {renamed.get(key, key): column for key, column in self._readable().items()}

    def _quantity(self) -> str:
        return "in the unit of the water's concentration"


def divided(
    amounts: Amounts, divisor: Array, index: int | None, uncertainty: Array | float = 0.0
) -> dict[str, Any]:
    """The fields of `Amounts` over `divisor`.

    That is the amplitude at `index`, or else a separate measurement with this `uncertainty`.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        divisor = np.where(divisor == 0, np.nan, divisor)[..., None]
        ratio, errors, failed = amounts.amplitude / divisor, amounts.error / divisor, amounts.failed
        joint = amounts.correlation * errors[..., :, None] * errors[..., None, :]
        if index is None:
            moved = ratio * (np.asarray(uncertainty)[..., None] / divisor)
            joint = joint + moved[..., :, None] * moved[..., None, :]
        else:
            # d(a / r) = (da - (a / r) dr) / r, applied to the rows and then to the columns.
            joint = joint - ratio[..., :, None] * joint[..., index, None, :]
            joint = joint - ratio[..., None, :] * joint[..., :, index, None]
            failed = failed | ~(np.abs(errors[..., index]) < 0.5)
        error = np.sqrt(np.maximum(np.diagonal(joint, axis1=-2, axis2=-1), 0))
        safe = np.where(error > 0, error, 1)
        correlation = joint / safe[..., :, None] / safe[..., None, :]
    return {
        "name": amounts.name,
        "amplitude": ratio,
        "error": error,
        "correlation": np.where(np.eye(len(amounts), dtype=bool), 1.0, correlation),
        "failed": np.array(failed),
        "geometry": amounts._geometry(),
    }
