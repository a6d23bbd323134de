"""The statistics of `monte_carlo`: each worker reduces its own chunk, and the caller adds them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._fit.line_values import LineValues, line_values
from .._sets.errors import OF_POLES
from .departures import (
    FIRST_SERIES,
    PARAMETERS,
    REAL_FIELDS,
    Reference,
    as_values,
    joined,
    usual_departures,
)
from .matching import chosen
from .statistics import Accumulator, Binned, binned, covariance, pair_sums

_HISTOGRAM = (512, 64)


class MatchedLines(NamedTuple):
    """Rows of lines in the units of the signal, and those that stand for the fitted lines.

    A set has a row for each replicate and, running faster, each signal.
    """

    poles: Array
    weights: Array
    partner: Array
    matched: Array


class Chunk(NamedTuple):
    """What a chunk of replicates adds to a `Tally`."""

    series: Binned
    pairs: Array  # from `pair_sums`
    cells: Array  # of the histogram of frequency and amplitude
    kept: Array | None  # poles and weights


def _bins(values: Array, edges: Array) -> Array:
    """The bin of each value among even `edges`, the last of which is closed; NaN outside."""
    place = (values - edges[0]) / (edges[-1] - edges[0]) * (len(edges) - 1)
    inside = (values >= edges[0]) & (values <= edges[-1])
    return np.where(inside, np.minimum(np.floor(place), len(edges) - 2), np.nan)


class ChunkReducer:
    """Turns the lines of replicates into a `Chunk`. It travels to the workers.

    The `stacked` `errors` of the `reference` set the width of the quantiles' bins. `refinement`
    narrows those, for lines whose errors may be far too wide.
    """

    def __init__(
        self,
        reference: Reference,
        errors: Array,
        band: tuple[float, float] | None,
        keep: bool,
        refinement: float = 1.0,
    ) -> None:
        self.reference, self.keep, signal = reference, keep, reference.signal
        # These run by series, signal and line.
        self.centre = reference.series.swapaxes(0, 1)
        self.scale = usual_departures(errors, reference).swapaxes(0, 1) / refinement
        half = 0.5 / signal.dwell
        self._band = np.linspace(*(band or (-half, half)), _HISTOGRAM[0] + 1)
        self.frequency_edges = self._band + reference.centre
        largest = np.nan_to_num(self.centre[REAL_FIELDS.index("amplitude")]).max(initial=0)
        top = 1.5 * (largest or np.abs(signal.data).max() or 1)
        self.amplitude_edges = np.linspace(0, top, _HISTOGRAM[1] + 1)

    def __call__(self, found: MatchedLines) -> Chunk:
        reference = self.reference
        every = line_values(found.poles, found.weights, reference.signal, reference.start_time)
        amplitude = np.minimum(every.amplitude, self.amplitude_edges[-1])
        cells = _bins(every.frequency, self._band) * _HISTOGRAM[1]
        cells += _bins(amplitude, self.amplitude_edges)
        own = np.array([chosen(z, found.partner, found.matched) for z in found[:2]])
        with np.errstate(over="ignore"):
            units = reference.departures(*own).swapaxes(1, 2) / self.scale
        rows = np.ascontiguousarray(units).reshape(len(units), -1)
        series = binned(rows, len(REAL_FIELDS) * reference.poles.size)
        pairs = pair_sums(units[:, : len(PARAMETERS)])
        kept = own.reshape(2, len(units), *reference.poles.shape) if self.keep else None
        return Chunk(series, pairs, cells.reshape(-1, 1), kept)


class Tally:
    """The sum of the chunks so far. Poles that `are_shared` get no axis for the signals."""

    def __init__(self, reducer: ChunkReducer, replicates: int, are_shared: bool = False) -> None:
        self._reducer, self._reference, self._are_shared = reducer, reducer.reference, are_shared
        shape = self._reference.poles.shape
        self._stream = Accumulator(reducer.scale.ravel(), len(REAL_FIELDS) * shape[0] * shape[1])
        self._pairs = pair_sums(np.empty((0, len(PARAMETERS), *shape)))
        self._kept = np.empty((2, replicates * reducer.keep, *shape), complex)
        self.histogram, self.done = np.zeros(_HISTOGRAM, np.int64), 0

    def add(self, chunk: Chunk) -> None:
        """Take the next chunk."""
        from .loops import count_places

        self._stream.add(chunk.series)
        self._pairs += chunk.pairs
        count_places(self.histogram.reshape(1, -1), chunk.cells)
        first, self.done = self.done, self.done + len(chunk.series.units)
        if chunk.kept is not None:
            self._kept[:, first : self.done] = chunk.kept

    @property
    def state(self) -> dict[str, Array]:
        """The arrays that hold the replicates `done`."""
        own = {"pairs": self._pairs, "histogram": self.histogram}
        return self._stream.state | own | {"kept": self._kept[:, : self.done]}

    @property
    def found(self) -> Array:
        """In how many replicates each line was found."""
        poles = self._reference.poles
        return self._stream.count[: poles.size].reshape(*self._reference.shape, poles.shape[1])

    def _shaped(self, lines: LineValues) -> LineValues:
        """From fields by signal and line, to the shapes of the fit's."""
        reference, fields = self._reference, {}
        strongest = np.nan_to_num(np.abs(reference.weights)).argmax(axis=0)
        for name, values in vars(lines).items():
            if self._are_shared and name in OF_POLES:
                fields[name] = values[..., strongest, np.arange(reference.order)]
            else:
                fields[name] = values.reshape(*values.shape[:-2], *reference.shape, reference.order)
        return replace(lines, **fields)

    def _values(self, fields: Array, is_difference: bool) -> LineValues:
        return self._shaped(as_values(fields, self._reference.signal, is_difference))

    def mean(self) -> LineValues:
        """The mean of each field."""
        centre = self._reducer.centre
        series = centre + self._stream.mean.reshape(centre.shape)
        return self._values(joined(series.swapaxes(0, 1)), False)

    def std(self) -> LineValues:
        """The standard deviation of each field; for complex ones, that of the complex value."""
        series = self._stream.std.reshape(self._reducer.centre.shape)
        return self._values(np.hypot.reduceat(series, FIRST_SERIES).swapaxes(0, 1), True)

    def quantile(self, share: float) -> LineValues:
        """The value of each real field below which `share` of the replicates lie."""
        centre = self._reducer.centre
        series, real = np.full(centre.shape, np.nan), centre[: len(REAL_FIELDS)]
        series[: len(real)] = real + self._stream.quantile(share).reshape(real.shape)
        return self._values(joined(series.swapaxes(0, 1)), False)

    def covariance(self) -> Array:
        """Of the four parameters, line by line, for each signal."""
        scale = self._reducer.scale[: len(PARAMETERS)].transpose(1, 2, 0)
        scale = scale.reshape(len(scale), 1, len(PARAMETERS) * self._reference.order)
        with np.errstate(over="ignore", under="ignore"):
            each = covariance(self._pairs) * scale * scale.swapaxes(1, 2)
        return each.reshape(*self._reference.shape, *each.shape[1:])

    def estimates(self) -> LineValues | None:
        """Every replicate, if they were kept."""
        return self._shaped(self._reference.values(*self._kept)) if self._reducer.keep else None
