"""Each peak's pattern in time: a multiplet, a spin system or a basis signal."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base import checks
from ..._base.checks import Array
from ..._base.lines import synthesise
from ..._base.signal import Signal
from ..._base.spins import coupled, first_order
from ..priors.cells import CellError
from ..priors.entries import FIELD_MISMATCH, Peak

# A basis that ends before the signal does is continued by zeros, if it has decayed to this share.
_DECAYED = 0.02
# A basis has no line where this share of its energy lies, on either side.
_BEYOND_LINES = 1e-4
# A table for a delay that is fitted has so many rows a sample, and reaches this share of the record
# either way, as the search does.
_OVERSAMPLING, _MAX_DELAY = 4, 0.1


class Sampling(NamedTuple):
    """Equally spaced times."""

    start: float
    step: float
    samples: int

    def times(self) -> Array:
        """In seconds."""
        return self.start + self.step * np.arange(self.samples)


@dataclass(frozen=True)
class Pattern:
    """A peak's undamped signal, with its centre moved to 0 Hz and a size of 1 at time 0."""

    origin: float  # the peak's centre in Hz, at a shift of 0
    sampled: Callable[[Sampling], Array] | None = None  # None for a single line
    extent: tuple[float, float] = (0.0, 0.0)  # of its lines, in Hz from the centre
    nuclei: float = 1.0


def _lines_at(offsets: Array, weights: Array, sampling: Sampling) -> Array:
    turns = 2j * np.pi * offsets
    return synthesise(
        np.exp(turns * sampling.step), weights * np.exp(turns * sampling.start), sampling.samples
    )


def _basis_at(samples: Array, dwell: float, sampling: Sampling) -> Array:
    """Slowly turning `samples` at other times; zero past their end."""
    from scipy.interpolate import make_interp_spline

    places = sampling.times() / dwell
    inside = places <= len(samples) - 1 + 1e-6
    spline = make_interp_spline(np.arange(len(samples)), samples, min(5, len(samples) - 1))
    return np.where(inside, spline(np.where(inside, places, 0)), 0)


def _extent(samples: Array, dwell: float) -> tuple[float, float]:
    """The Hz between which the lines of a basis lie."""
    # A window that starts from 0 removes the wings, which the first samples make.
    n = np.arange(len(samples))
    window = np.sin(np.pi * n / len(n)) ** 2 * np.exp(-8 * n / len(n))
    power = np.cumsum(np.abs(np.fft.fftshift(np.fft.fft(samples * window))) ** 2)
    ends = np.searchsorted(power, np.array([_BEYOND_LINES, 1 - _BEYOND_LINES]) * power[-1])
    low, high = np.fft.fftshift(np.fft.fftfreq(len(n), dwell))[ends]
    return float(low), float(high)


def _basis(name: str, entry: Peak, signal: Signal, end: float) -> Pattern:
    """What a basis does not say of its axis is taken from the signal."""
    assert signal.mhz is not None
    basis = entry["basis"]
    stretch = (basis.mhz or signal.mhz) / signal.mhz
    dwell = (basis.dwell if basis.dwell_known else signal.dwell) * stretch
    sizes = np.abs(basis.data)
    # After an echo the lines of a multiplet may cancel at time 0.
    size = sizes[0] if sizes[0] > 0.1 * sizes.max() else sizes.max()
    samples = basis.data / entry.get("scale", size)
    lasts = len(basis) * dwell
    if lasts < (1 - FIELD_MISMATCH) * end and sizes[-len(basis) // 20 :].max() > _DECAYED * size:
        cause = f"it ends undecayed after {lasts:g} s, and the signal lasts {end:g} s"
        raise CellError(name, "basis", cause)
    turn = np.angle(np.sum(samples[1:] * samples[:-1].conj()))
    centred = samples * np.exp(-1j * turn * np.arange(len(basis)))
    moved = (basis.centre_ppm - signal.centre_ppm) * signal.mhz if basis.mhz else 0.0
    origin = moved + turn / (2 * np.pi * dwell)
    nuclei = 1.0 if "scale" in entry else float(size)
    return Pattern(origin, partial(_basis_at, centred, dwell), _extent(centred, dwell), nuclei)


def pattern_of(name: str, entry: Peak, signal: Signal, echo_time: float, end: float) -> Pattern:
    """The pattern of a prior's entry on the axis of `signal`, which lasts until `end`."""
    assert signal.mhz is not None
    if "basis" in entry:
        return _basis(name, entry, signal, end)
    origin, nuclei = -signal.centre_ppm * signal.mhz, 1
    offsets, weights = first_order(entry.get("splittings", ()), echo_time)
    extent = offsets.min(), offsets.max()
    if "spins" in entry:
        observed = tuple(entry.get("observed") or range(1, len(entry["spins"]) + 1))
        centre, nuclei = float(np.mean([entry["spins"][k - 1] for k in observed])), len(observed)
        origin += centre * signal.mhz
        spins = tuple((shift - centre) * signal.mhz for shift in entry["spins"])
        lines = coupled(spins, tuple(map(tuple, entry.get("couplings", ()))), echo_time, observed)
        checks.within_memory(2e4 * len(offsets) * len(lines[0]), name, "give fewer splittings")
        offsets, weights = (
            np.add.outer(offsets, lines[0]).ravel(),
            np.outer(weights, lines[1]).ravel(),
        )
        extent = extent[0] + min(spins), extent[1] + max(spins)
    elif len(offsets) == 1:
        return Pattern(origin)
    return Pattern(origin, partial(_lines_at, offsets, weights), extent, nuclei)


class PatternTable(NamedTuple):
    """The patterns that are more than a single line, as the core's `Patterns`."""

    peaks: list[int]
    samples: Array
    oversampling: int
    margin: int
    delay: float


def pattern_table(
    patterns: tuple[Pattern, ...], sampling: Sampling, delay: float, is_fitted: bool = False
) -> PatternTable:
    """The patterns `delay` seconds after `sampling`, and around there if the delay is fitted."""
    oversampling = _OVERSAMPLING if is_fitted else 1
    margin = math.ceil(_MAX_DELAY * oversampling * sampling.samples) + 4 if is_fitted else 0
    step, rows = (
        sampling.step / oversampling,
        oversampling * (sampling.samples - 1) + 2 * margin + 1,
    )
    times = Sampling(sampling.start + delay - margin * step, step, rows)
    sampled = {k: each.sampled(times) for k, each in enumerate(patterns) if each.sampled}
    table = np.reshape([*sampled.values()], (len(sampled), rows)).T
    return PatternTable([*sampled], table, oversampling, margin, delay)
