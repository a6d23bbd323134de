"""What the fits of all signals on one axis have in common. It is made once, and pickles."""

from dataclasses import dataclass

import numpy as np

from ..._base import checks
from ..._base.checks import Array
from ..._base.signal import Signal
from ..priors.cells import CellError
from ..priors.prior import Prior, entries_of
from ..scans import measured_samples
from .parameters import DELAY, FREQUENCY, Parameters, parameters_of
from .shapes import Pattern, PatternTable, Sampling, pattern_of, pattern_table
from .window import Window, window_of

# Beyond its centre a peak's wings, and the range of its shift, reach about this far, in ppm.
_MARGIN = 0.4
# The degrees of freedom, in complex numbers, that must be left to judge the noise by.
_MIN_DEGREES_OF_FREEDOM = 8


@dataclass(frozen=True)
class Design:
    """A prior on the axis of a signal."""

    parameters: Parameters
    patterns: tuple[Pattern, ...]
    sampled: PatternTable  # the patterns at the window's time grid
    window: Window
    sampling: Sampling  # of the signal
    mhz: float
    sums: Array  # a row for each reported name, with 1 for each peak in it
    nuclei: Array  # of one molecule, in each peak
    tolerance: float
    noise: float | None
    water_dwell: float
    out_of_range: Array  # true for a name whose peaks all lie outside the range

    @property
    def degrees_of_freedom(self) -> float:
        """The complex numbers that are fitted, less those that the fit uses up."""
        known = self.parameters
        unknowns = np.count_nonzero(known.held == 0) - len(known.subject)
        return self.window.size - len(self.window.splines) - unknowns / 2


def _out_of_range(prior: Prior, signal: Signal, centres: Array, extents: Array) -> Array:
    """The peaks that the signal or the range cannot show. One that must be reported is refused."""
    ends = signal.to_ppm(np.array([-0.5, 0.5]) / signal.dwell)
    limits = {
        f"the spectrum, {ends[0]:.4g} to {ends[1]:.4g} ppm; check dwell, mhz and centre_ppm": ends,
        f"the range {prior.range}": prior.range or ends,
    }
    lows, highs = signal.to_ppm(extents).T
    out_of_range, entries = np.zeros(len(centres), bool), list(entries_of(prior).items())
    reported = np.array([bool(entry["report"]) for _, entry in entries])
    needed = np.array([not entry.get("optional", "basis" in entry) for _, entry in entries])
    for what, (low, high) in limits.items():
        out_of_range |= (highs < low) | (lows > high)
        for k in np.flatnonzero(out_of_range & reported & (needed | out_of_range[reported].all())):
            place = f"{float(signal.to_ppm(centres[k])):.4g} ppm lies outside {what}"
            raise CellError(entries[k][0], "shift", place)
    return out_of_range


def design_of(
    prior: Prior, signal: Signal, start_time: float, water: Signal | None, noise: float | None
) -> Design:
    """Lay `prior` on the axis of `signal`."""
    assert signal.mhz is not None
    assert prior.echo_time != "header"  # `prior_for` has looked it up
    mhz, sampling = signal.mhz, Sampling(start_time, signal.dwell, measured_samples(signal.data))
    size = 16.0 * 12 * len(prior.peaks) * sampling.samples  # the lines, their derivatives, and bins
    checks.within_memory(size, f"a fit of {len(prior.peaks)} peaks", "shorten the signal")
    end = start_time + (sampling.samples - 1) * sampling.step
    patterns = tuple(
        pattern_of(name, entry, signal, prior.echo_time, end)
        for name, entry in entries_of(prior).items()
    )
    origins = np.array([each.origin for each in patterns])
    parameters = parameters_of(prior, mhz, origins, water is not None)
    values = parameters.values(parameters.start)
    centres = values[parameters.rows(FREQUENCY)]
    extents = centres[:, None] + [each.extent for each in patterns]
    out_of_range = _out_of_range(prior, signal, centres, extents)

    def hertz(ppm: float) -> float:
        return (ppm - signal.centre_ppm) * mhz

    band = None if prior.range is None else (hertz(prior.range[0]), hertz(prior.range[1]))
    solvent = None if prior.solvent is None else hertz(prior.solvent)
    span = extents.min() - _MARGIN * mhz, extents.max() + _MARGIN * mhz
    window = window_of(sampling, band, prior.baseline and prior.baseline * mhz, solvent, span)
    entries = entries_of(prior).values()
    sums = np.array([[name in entry["report"] for entry in entries] for name in prior.names], float)
    delay = float(values[DELAY * len(patterns)])
    sampled = pattern_table(patterns, window.sampling, delay, DELAY in parameters.kind)
    nuclei = np.array([e.get("nuclei", p.nuclei) for e, p in zip(entries, patterns, strict=True)])
    design = Design(
        parameters,
        patterns,
        sampled,
        window,
        sampling,
        mhz,
        sums,
        nuclei,
        prior.tolerance,
        noise,
        (signal if water is None else water).dwell,
        sums[:, ~out_of_range].sum(axis=1) == 0,
    )
    if design.degrees_of_freedom - len(parameters.subject) / 2 < _MIN_DEGREES_OF_FREEDOM:
        raise ValueError(
            f"x is too short for this prior: {window.size} samples or Fourier bins cannot "
            f"determine its {len(parameters.start)} parameters"
        )
    return design
