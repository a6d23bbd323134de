"""How far lines lie from reference lines, as real series that can be summed.

The series run along the axis before the last, and the lines along the last.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS
from .._base.signal import Signal
from .._fit.batch import ERRORS
from .._fit.line_values import DERIVED, LineValues, derived_values, line_values
from .._fit.resonances import Resonances
from .._fit.response.result import Response
from .._sets.batch import SetLines
from .._sets.origin import Origin
from .._sets.result import SetFit

PARAMETERS = ("frequency", "damping", "amplitude", "phase")
REAL_FIELDS = (*PARAMETERS, *DERIVED)
"""The first series. The real and imaginary parts of the pole, and of the weight, follow them."""

SCORED = (*REAL_FIELDS, "poles", "weights")
"""The fields of a line but `linewidth` and `ppm`, which are multiples of others."""

FIRST_SERIES = [*range(len(REAL_FIELDS) + 1), len(REAL_FIELDS) + 2]
"""The first series of each of those fields."""

SCORED_ROWS = np.array([ERRORS.index(name) for name in SCORED])
"""Where those fields stand among the errors of a batch."""

# Q and the lifetime, in samples, have no natural size. This serves for any record.
_LONG_LIVED = 1e6


class Reference(NamedTuple):
    """The lines that replicates are compared with, with a row for each signal.

    `signal` and `start_time` give their units and their time 0. For spectra, the 0 Hz of `signal`
    stands for the frequency `centre`.
    """

    poles: Array
    weights: Array
    signal: Signal
    start_time: float
    series: Array  # by signal, series and line
    shape: tuple[int, ...] = ()  # the leading one of a set
    centre: float = 0.0
    is_sweep: bool = False  # whose poles are reported as rates

    @classmethod
    def of(cls, fit: Resonances | SetFit | Response) -> "Reference":
        """The lines of a fit."""
        if isinstance(fit, Response):
            sweep = fit._sweep
            weights = fit.weights.reshape(len(sweep.values), len(fit))
            poles = np.broadcast_to(sweep.poles(fit.poles), weights.shape)
            axis, shape = Signal(sweep.values, sweep.dwell), fit.values.shape[:-1]
            own = cls(poles, weights, axis, 0.0, poles, shape, sweep.centre, True)
            return own._replace(series=series_of(own.values(poles, weights)))
        if isinstance(fit, Resonances):
            lines = fit.poles[None], fit.weights[None]
            return cls(*lines, fit.signal, fit.start_time, series_of(fit)[None])
        if fit.origin is None or fit.signal is None:
            raise ValueError("x is a SetFit that was saved without its samples: fit the set again")
        origin, (poles, weights, _, _) = Origin(**fit.origin), SetLines.of(fit)
        # The axis of ppm then belongs to the frequencies that are reported.
        signal = replace(
            fit.signal, centre_ppm=float(np.nan_to_num(fit.signal.to_ppm(-origin.centre)))
        )
        own = cls(poles, weights, signal, origin.start_time, poles, fit.failed.shape, origin.centre)
        return own._replace(series=series_of(own.values(poles, weights)))

    @property
    def order(self) -> int:
        """The most lines that a signal has."""
        return int(self.poles.shape[1])

    def values(self, poles: Array, weights: Array) -> LineValues:
        """Every field of other lines."""
        lines = line_values(poles, weights, self.signal, self.start_time)
        if self.centre:
            frequency = lines.frequency + self.centre
            lines = replace(lines, frequency=frequency, ppm=self.signal.to_ppm(frequency))
        if self.is_sweep:
            lines = replace(lines, poles=2j * np.pi * lines.frequency - lines.damping)
        return replace(lines, **derived_values(lines.frequency, lines.damping))

    def departures(self, poles: Array, weights: Array) -> Array:
        """The series of rows of lines less these, by replicate, signal, series and line.

        Frequency and phase go the short way round.
        """
        with np.errstate(invalid="ignore"):
            moves = series_of(self.values(poles, weights)).reshape(-1, *self.series.shape)
            moves -= self.series
            for name, period in (("frequency", 1 / self.signal.dwell), ("phase", 2 * np.pi)):
                series = moves[..., REAL_FIELDS.index(name), :]
                series -= period * np.rint(series / period)
        return moves


def series_of(lines: Resonances | LineValues) -> Array:
    """The series of `lines`."""
    parts = [part(z) for z in (lines.poles, lines.weights) for part in (np.real, np.imag)]
    return np.stack([*(getattr(lines, name) for name in REAL_FIELDS), *parts], axis=-2)


def stacked(errors: LineValues) -> Array:
    """The `SCORED` fields of `errors`, along the axis before the last."""
    return np.stack(np.broadcast_arrays(*(getattr(errors, name) for name in SCORED)), axis=-2)


def usual_departures(errors: Array, reference: Reference) -> Array:
    """A unit for each series: the `stacked` error of its field, within natural limits."""
    dwell, size = reference.signal.dwell, np.abs(reference.signal.data).max()
    early = np.fmax(size, reference.series[:, REAL_FIELDS.index("amplitude")])
    natural = [1 / dwell, 1 / dwell, early, 1, _LONG_LIVED, _LONG_LIVED * dwell, 1, 1, size]
    limits = np.stack(np.broadcast_arrays(*natural), axis=-2)
    within = np.clip(np.nan_to_num(errors, nan=np.inf), EPS * limits, limits)
    parts = [1] * len(REAL_FIELDS) + [2, 2]
    return np.repeat(np.maximum(within, np.finfo(float).tiny), parts, axis=-2)


def as_values(fields: Array, signal: Signal, is_difference: bool = True) -> LineValues:
    """Lines from their `SCORED` fields. A shift or a deviation has no offset in ppm."""
    named = dict(zip(SCORED, np.moveaxis(fields, -2, 0), strict=True))
    named |= {name: named[name].real.copy() for name in REAL_FIELDS}
    frequency = named["frequency"]
    ppm = frequency / (signal.mhz or np.nan) if is_difference else signal.to_ppm(frequency)
    return LineValues(**named, linewidth=named["damping"] / np.pi, ppm=ppm)


def joined(series: Array) -> Array:
    """The `SCORED` fields, as complex numbers."""
    fields = series[..., FIRST_SERIES, :].astype(complex)
    fields.imag[..., len(REAL_FIELDS) :, :] = series[..., len(REAL_FIELDS) + 1 :: 2, :]
    return fields
