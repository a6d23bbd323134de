"""The scatter of each line under noise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from .._base.checks import Array
from .._base.result import Result
from .._base.signal import Signal
from .._base.tables import line_units, readable
from .._fit.line_values import FIELDS, LineValues
from .._fit.resonances import Resonances
from .._fit.response.result import Response
from .._sets.result import SetFit


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarlo(Result):
    """Statistics of each line of `resonances`, over the replicates in which it was found.

    Attributes
    ----------
    resonances : Resonances, SetFit or Response
        The fit of the data. For a set or several traces, each field below has the shape that it
        has there, and `detection` and `covariance` begin with the leading shape.
    mean, std : LineValues
        Under the field names of `Resonances`.
    low, high : LineValues
        The ends of the central interval that holds the share `confidence` of the replicates.
        Their `poles` and `weights` are NaN.
    detection : ndarray
        The share of the successful replicates in which each line was found. Refits start from
        the fitted lines, so this is no measure of a cold fit: `study` gives that.
    histogram : ndarray
        Counts of every line of every replicate, by frequency (rows) and amplitude (columns).
        The last column takes all larger amplitudes too.
    frequency_edges, amplitude_edges : ndarray
        The edges of its bins.
    confidence, around, replicates, seed
        As given to `monte_carlo`.
    failed : int
        Replicates whose fit did not converge. They are left out.
    covariance : ndarray or None
        Of shape ``(4 * lines, 4 * lines)``: line by line, the frequency, damping, amplitude and
        phase. Each pair of lines counts the replicates in which both were found.
    estimates : LineValues or None
        With ``keep=True``, each field as ``(replicates, lines)``, with NaN where a line was not
        found.
    name : ndarray or None
        The name of each line, for a fit that has names, such as `Peaks`.
    """

    resonances: Resonances | SetFit | Response
    mean: LineValues
    std: LineValues
    low: LineValues
    high: LineValues
    detection: Array
    histogram: Array
    frequency_edges: Array
    amplitude_edges: Array
    confidence: float
    around: str
    replicates: int
    seed: int
    failed: int = 0
    covariance: Array | None = None
    estimates: LineValues | None = None
    name: Array | None = None

    def __len__(self) -> int:
        return int(self.detection.shape[-1])

    @property
    def errors(self) -> LineValues:
        """The standard errors of the fit that the replicates show, which are `std`."""
        return self.std

    @property
    def stable(self) -> Array:
        """True for a line found in 90 % of the replicates, with an amplitude over 2 deviations.

        A shared pole is found in a signal that lacks its line too, where the amplitude is the
        modulus of noise. So in a set it is the complex weight that must pass 2 deviations.
        """
        if isinstance(self.resonances, SetFit) or self.detection.ndim > 1:
            return (self.detection >= 0.9) & (np.abs(self.mean.weights) > 2 * self.std.weights)
        return (self.detection >= 0.9) & (self.mean.amplitude > 2 * self.std.amplitude)

    def table(self) -> Mapping[str, Array]:
        """Return each field of the fit, with ``name_mean``, ``_std``, ``_low`` and ``_high``."""
        columns = {} if self.name is None else {"name": self.name}
        fit, shape = self.resonances, self.detection.shape
        if isinstance(fit, SetFit) or len(shape) > 1:
            columns["signal"] = np.arange(math.prod(shape[:-1])).reshape(*shape[:-1], 1)
        names = (*FIELDS, "quality") if isinstance(fit, Response) else FIELDS
        columns |= {
            name: fit.damping / np.pi if name == "linewidth" else getattr(fit, name)
            for name in names
        }
        for part in ("mean", "std", "low", "high"):
            columns |= {f"{name}_{part}": getattr(getattr(self, part), name) for name in names}
        columns |= {"detection": self.detection, "stable": self.stable}
        return {name: np.broadcast_to(each, shape).ravel() for name, each in columns.items()}

    def _shown(self) -> Mapping[str, Array]:
        table = self.table()
        names = [name for name in ("name", "signal") if name in table]
        if isinstance(self.resonances, Response):
            names += ["frequency", "frequency_std", "quality", "quality_std", "detection", "stable"]
            return readable(table, names, line_units(True))
        signal = cast(Signal, self.resonances.signal)
        names += ["ppm"] * bool(signal.mhz)
        names += ["frequency", "frequency_std", "linewidth", "amplitude", "amplitude_std"]
        return readable(table, [*names, "detection", "stable"], line_units(signal.dwell_known))

    def _summary(self) -> str:
        fit = self.resonances
        if isinstance(fit, SetFit):
            lines = f"{np.isfinite(fit.amplitude).sum()} lines of {fit.failed.size} signals"
            how = f"by {fit.method!r}"
        else:
            lines, how = f"{self.detection.size} lines", f"noise {np.mean(fit.noise):.4g}"
        return (
            f"{self.stable.sum()} of {lines} stable in {self.replicates} replicates "
            f"around the {self.around}, {how}" + f", {self.failed} failed" * (self.failed > 0)
        )
