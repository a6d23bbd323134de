"""The lines of a set of signals."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from .._base.result import Result
from .._base.tables import readable
from .._fit.line_values import LineValues

_COLUMNS = ("frequency", "damping", "ppm", "amplitude", "phase")


@dataclass(frozen=True, eq=False, repr=False)
class SetFit(Result):
    """The lines of a set of signals, sorted by frequency.

    Attributes
    ----------
    amplitude, phase : ndarray
        The leading shape of the set, then the lines.
    frequency, damping, ppm : ndarray
        One value a line; for ``"each"``, shaped like `amplitude`. A signal with fewer lines than
        others has NaN in its last places.
    failed : ndarray of bool
        The signals that were not finite, were all zeros, or could not be fitted. They hold NaN.
    method : str
    lineshape : ndarray or None
        For ``"pca"``, the first component as a signal of unit amplitude. `frequency` and
        `damping` are those of the one line nearest to it.
    errors : LineValues or None
        The standard error of each field, in its shape.
    noise, misfit : ndarray or None
        For each signal, the level of its noise and its reduced chi-square, as in `Resonances`.
        These three are None only in a result that was saved without them.
    significance : ndarray or None
        As in `Resonances`, shaped like `frequency`. None for ``"pca"``, or if it was not saved.

    Examples
    --------
    >>> x = fp.signals.from_lines([50], [10], samples=128, dwell=1e-3, noise=0.01).data
    >>> found = fp.fit_set([x, 2 * x], dwell=1e-3)
    >>> found.amplitude.shape, found.errors.frequency.shape, found.noise.shape
    ((2, 1), (1,), (2,))
    """

    amplitude: Array
    phase: Array
    frequency: Array
    damping: Array
    ppm: Array
    failed: Array
    method: str
    lineshape: Array | None = None
    errors: LineValues | None = None
    noise: Array | None = None
    misfit: Array | None = None
    significance: Array | None = None

    @classmethod
    def of(
        cls,
        values: LineValues,
        failed: Array,
        method: str,
        errors: LineValues,
        noise: Array,
        misfit: Array,
        lineshape: Array | None = None,
    ) -> "SetFit":
        """Gather the `values` of lines, and one `noise` and `misfit` for each signal."""
        return cls(
            **{name: getattr(values, name) for name in _COLUMNS},
            failed=failed,
            method=method,
            lineshape=lineshape,
            errors=errors,
            noise=noise.reshape(failed.shape),
            misfit=misfit.reshape(failed.shape),
        )

    def table(self) -> Mapping[str, Array]:
        """Return a row for each line of each signal; signals count in C order."""
        shape = self.amplitude.shape
        signal, line = np.indices((self.failed.size, shape[-1])).reshape(2, -1)
        columns = {name: getattr(self, name) for name in _COLUMNS}
        if self.errors is not None:
            columns |= {f"{name}_error": getattr(self.errors, name) for name in _COLUMNS}
        if self.significance is not None:
            columns["significance"] = self.significance
        values = {name: np.broadcast_to(column, shape).ravel() for name, column in columns.items()}
        return {"signal": signal, "line": line, **values}

    def _shown(self) -> Mapping[str, Array]:
        table = self.table()
        names = ["signal", "line", *["ppm"] * bool(np.isfinite(self.ppm).any()), "frequency"]
        names += [
            "frequency_error",
            "damping",
            "amplitude",
            "amplitude_error",
            "phase",
            "significance",
        ]
        return readable(table, [name for name in names if name in table], {"phase": "rad"})

    def _summary(self) -> str:
        head = f"{self.failed.size} signals, {self.amplitude.shape[-1]} lines, by {self.method!r}"
        return head + f", {self.failed.sum()} failed" * bool(self.failed.any())
