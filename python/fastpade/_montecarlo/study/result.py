"""How well each method finds known lines, at each level of noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._base.result import Result, errors_by_field
from ..._base.scaling import energy, exponent, scaled
from ..._base.signal import Signal
from ..._base.tables import line_units, readable
from ..._fit.line_values import FIELDS, LineValues
from ..._sets.result import SetFit
from .labels import Label, as_label, picked, stacked
from .statistic import Statistic

_STATISTICS = ("bias", "rmse", "coverage", "rmse_all")
_SHARES = ("detection", "false_lines", "order_right")
OF_LINES = ("bound", *(name + end for name in _STATISTICS + _SHARES for end in ("", "_error")))
"""The fields that need true lines, but for `truth` and `estimates`."""

_FOR_EACH_LABEL = ("truth", "signal", "order")


@dataclass(frozen=True, eq=False, repr=False)
class Study(Result):
    """How well each method found each line, or a statistic, at each level of noise.

    Unless said otherwise, arrays run by ``(methods, levels, lines)``. A set has its leading shape
    after the levels. A study of a mapping has an axis of labels before all the others, with NaN
    where a label has fewer lines or signals; `truth`, `signal` and `order` are then tuples.

    With a statistic, the lines are judged too if a method is given by name and `x` determines its
    lines. Otherwise the fields from `truth` to `order_right_error` are None, but for `methods` and
    `noise`. They are NaN for a function that returns no fit.

    A true line that a replicate did not find counts against `detection`, and is left out of
    `bias`, `rmse` and `coverage`. Where `detection` is below 1, those three describe the lucky
    replicates only, and `rmse` may fall below the bound.

    Attributes
    ----------
    truth : Resonances or SetFit
        The true lines, in the order of the last axis.
    methods : tuple of str
        The name of each method.
    noise : ndarray
        Each level, with ``E|v|^2 = noise^2``. For counts, its root mean square over the samples.
    bias, rmse : LineValues
        The mean and the root mean square of the estimate less the truth, under the field names
        of `Resonances`. NaN for a line that was never found.
    bound : LineValues
        The Cramer-Rao bound: the least standard deviation of an unbiased estimate. For a set that
        shares its poles it counts on that, except for the method ``"each"``.
    coverage : LineValues
        How often the interval from a replicate's own standard error held the truth. It should
        equal `confidence`. For `poles` and `weights` the interval is a disc.
    rmse_all : LineValues
        As `rmse`, but a line that was not found is compared with the nearest line that its
        replicate has left, however far off. This shows the outliers beyond the noise threshold.
    detection : ndarray
        The share of the replicates in which each line was found.
    false_lines : ndarray
        By ``(methods, levels)``: the mean number of fitted lines that match no true line.
    order_right : ndarray
        By ``(methods, levels)``: the share of the replicates with the true number of lines.
    bias_error, rmse_error, coverage_error, rmse_all_error : LineValues
    detection_error, false_lines_error, order_right_error : ndarray
        The Monte Carlo standard error of each of the above. That of a share is half the width of
        Wilson's interval of one deviation, so it is not 0 at a share of 0 or 1.
    failed : ndarray
        By ``(methods, levels)``: the replicates in which the method gave up with an error, and so
        found no line, or in which the statistic raised one.
    order : int or None
        The number of lines that the methods were asked for, but for those with their own.
    confidence, replicates, seed
        As given to `study`.
    noise_kind : str
        ``"white"``, ``"coloured"`` or ``"poisson"``.
    estimates : LineValues or None
        With ``keep=True``, each field by ``(methods, levels, replicates, lines)``, with NaN where
        a line was not found. A set has its leading shape after the replicates.
    statistic : Statistic or None
        The mean, the scatter, the bias and the RMSE of the statistic.
    labels : tuple or None
        The keys of a mapping.
    signal : Signal or None
        The samples without noise. None only in a result that was saved without them.
    """

    truth: Any
    methods: tuple[str, ...]
    noise: Array
    bias: LineValues
    rmse: LineValues
    bound: LineValues
    coverage: LineValues
    rmse_all: LineValues
    detection: Array
    false_lines: Array
    order_right: Array
    bias_error: LineValues
    rmse_error: LineValues
    coverage_error: LineValues
    rmse_all_error: LineValues
    detection_error: Array
    false_lines_error: Array
    order_right_error: Array
    failed: Array
    order: Any
    confidence: float
    replicates: int
    seed: int
    noise_kind: str = "white"
    estimates: LineValues | None = None
    statistic: Statistic | None = None
    labels: tuple[Label, ...] | None = None
    signal: Any = None

    @classmethod
    def _of_labels(cls, labels: tuple[Label, ...], studies: Sequence["Study"]) -> "Study":
        """The `studies` of these `labels`, as one."""
        changes: dict[str, Any] = {"labels": labels}
        for name in (*OF_LINES, "estimates", "noise", "failed", "statistic"):
            changes[name] = stacked([getattr(each, name) for each in studies])
        changes |= {
            name: tuple(getattr(each, name) for each in studies) for name in _FOR_EACH_LABEL
        }
        if changes["bound"] is None:
            changes["truth"] = None
        return replace(studies[0], **changes)

    @property
    def errors(self) -> SimpleNamespace:
        """The Monte Carlo standard errors under the names of their fields: ``errors.bias``."""
        return SimpleNamespace(**errors_by_field(self))

    def pick(self, label: Label) -> "Study":
        """Return the study of one `label` of a mapping, as if it had been run alone.

        Raises
        ------
        ValueError
            If there is no such label.
        """
        label = as_label(label)
        if self.labels is None or label not in self.labels:
            raise ValueError(f"label {label!r} is not among those of the study: {self.labels}")
        index = self.labels.index(label)
        changes: dict[str, Any] = {"labels": None}
        changes |= {
            name: getattr(self, name) and getattr(self, name)[index] for name in _FOR_EACH_LABEL
        }
        changes |= {
            name: picked(getattr(self, name), index) for name in ("noise", "failed", "statistic")
        }
        if self.truth is not None:
            shape = changes["truth"].amplitude.shape
            for name in (*OF_LINES, "estimates"):
                last = shape[:-1] if name.startswith(("false", "order")) else shape
                changes[name] = picked(getattr(self, name), index, last)
        return replace(self, **changes)

    @property
    def _signal(self) -> Signal:
        """That of the first label, if there are several."""
        if self.labels is not None:
            return self.signal[0]
        return self.truth.signal if self.signal is None else self.signal

    @property
    def snr(self) -> Array:
        """At each level, the mean power of the signal over that of the noise, in decibels."""
        if self.labels is not None:
            return np.array([self.pick(label).snr for label in self.labels])
        x = self._signal.data
        power = -exponent(x)
        rms = np.sqrt(energy(scaled(x, power)) / x.size)
        with np.errstate(divide="ignore"):
            return 20 * np.log10(rms / scaled(self.noise, power))

    @property
    def message(self) -> str:
        """What was done with the lines that were not found, or with the statistic's failures."""
        if self.statistic is not None:
            return self._failures("") or "every replicate gave a value"
        shares = self.detection[np.isfinite(self.detection)]
        missed = round(float(np.sum(1 - shares)) * self.replicates)
        if not missed:
            return "every line was found, so none is left out of bias, rmse and coverage"
        return (
            f"{missed} of {shares.size * self.replicates} lines were not found: they count "
            "against detection, and are left out of bias, rmse and coverage"
        )

    def _failures(self, trouble: str) -> str:
        """What to say of replicates that failed, the first with this `trouble`."""
        failed = int(self.failed.sum())
        if self.statistic is None:
            return f"{failed} fits failed, and count as finding no line; {trouble}" * (failed > 0)
        count = self.statistic.count
        lost = self.replicates * count.size - count.sum() - failed * count.size // self.failed.size
        parts = [
            f"{failed} of {self.failed.size * self.replicates} replicates failed, and are left out"
            * (failed > 0),
            trouble,
            f"{lost} values of the statistic were not finite, and are left out" * bool(lost > 0),
        ]
        return "; ".join(filter(None, parts))

    def table(self) -> Mapping[str, Array]:
        """Return a row for each method, level and line, with columns such as ``phase_rmse``.

        A mapping adds the column ``label``, and a set ``signal``. With a statistic the rows are
        those of its elements instead, in C order.
        """
        if self.labels is not None:
            tables = [self.pick(label).table() for label in self.labels]
            labels = np.repeat(self._label_column, [len(each["method"]) for each in tables])
            columns = {name: np.concatenate([each[name] for each in tables]) for name in tables[0]}
            return {"label": labels, **columns}
        shape = (self.detection if self.statistic is None else self.statistic.mean).shape
        inner = (1,) * (len(shape) - 2)
        columns = {
            "method": np.reshape(self.methods, (-1, 1, *inner)),
            "noise": self.noise.reshape(-1, *inner),
            "snr": self.snr.reshape(-1, *inner),
        }
        if self.statistic is None:
            columns |= self._line_columns()
        else:
            columns["element"] = np.arange(np.prod(shape[2:], dtype=int)).reshape(shape[2:])
            columns |= {name: own.reshape(shape) for name, own in self.statistic.table().items()}
        columns["failed"] = self.failed.reshape(*shape[:2], *inner)
        return {name: np.broadcast_to(each, shape).ravel() for name, each in columns.items()}

    @property
    def _label_column(self) -> Array:
        """The labels as numbers if all are, and else as text."""
        labels = self.labels or ()
        are_numbers = all(type(label) in (int, float) for label in labels)
        return np.array(labels if are_numbers else [str(label) for label in labels])

    def _line_columns(self) -> dict[str, Array]:
        truth, columns = self.truth, {}
        if isinstance(truth, SetFit):
            columns["signal"] = np.arange(truth.failed.size).reshape(*truth.failed.shape, 1)
        columns["line"] = np.arange(truth.amplitude.shape[-1])
        for field in FIELDS:
            columns[field] = (
                truth.damping / np.pi if field == "linewidth" else getattr(truth, field)
            )
            columns[f"{field}_bound"] = getattr(self.bound, field)
            for name in (each + end for each in _STATISTICS for end in ("", "_error")):
                columns[f"{field}_{name}"] = getattr(getattr(self, name), field)
        for name in (each + end for each in _SHARES for end in ("", "_error")):
            columns[name] = getattr(self, name)[(..., *[None] * (not name.startswith("detection")))]
        return columns

    def _shown(self) -> Mapping[str, Array]:
        table = dict(self.table())
        field = "amplitude" if "signal" in table else "frequency"
        table = {name.removeprefix(f"{field}_"): column for name, column in table.items()}
        for name in table.keys() & {"noise", "bound"}:
            table[name] = np.array([f"{value:.3g}" for value in table[name]])
        names: list[str] = [
            name for name in ("label", "method", "noise", "signal") if name in table
        ]
        if self.statistic is not None:
            names += ["element"] * bool(table["element"].any())
            return readable(table, [*names, "truth", "bias", "bias_error", "std", "rmse"], {})
        names += ["frequency", *["amplitude"] * (field != "frequency"), "bias", "rmse", "bound"]
        units = line_units(self._signal.dwell_known)
        if field == "frequency":
            units |= dict.fromkeys(("bias", "rmse", "bound"), units["frequency"])
        return readable(table, [*names, "coverage", *_SHARES], units)

    def _summary(self) -> str:
        orders = set(self.order if self.labels else [self.order])
        order = "at each label's order" if len(orders) > 1 else f"at order {min(orders, key=str)}"
        order = "each choosing its order" if orders == {None} else order
        labels = f" at each of {len(self.labels)} labels" if self.labels else ""
        noise = f"{self.noise_kind} noise; {self.message}"
        if self.statistic is not None:
            return f"a statistic of {self.replicates} replicates{labels}, {noise}"
        lines = f"frequencies of {self.detection.shape[-1]} lines"
        if self._signal.data.ndim > 1:
            lines = f"amplitudes of {self.detection.shape[-1]} lines of a set"
        return f"the {lines} in {self.replicates} cold fits{labels} {order}, {noise}"
