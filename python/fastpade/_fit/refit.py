"""Fitting other samples as a result was fitted."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from .._base.checks import Array
from .._base.lines import Lines
from .._base.scaling import scaled, scaled_noise
from .._base.signal import Signal
from .assumptions import Assumptions
from .kernels import estimate
from .known import held_first
from .likelihood import Likelihood
from .noise.colour import Colour
from .noise.model import NoiseModel
from .samples import masked_and_scaled, used_length
from .significance import FULL_WORK, significance
from .zoom import Zoom

# A saved fit of a band that lacks `zoomed` was zoomed if it had more samples.
_MAX_UNZOOMED = 1024


class FitRecord(Protocol):
    """What `Resonances` says of how it was fitted."""

    @property
    def signal(self) -> Signal: ...
    @property
    def poles(self) -> Array: ...
    @property
    def other_poles(self) -> Array: ...
    @property
    def noise(self) -> float: ...
    @property
    def noise_model(self) -> NoiseModel | None: ...
    @property
    def method(self) -> str: ...
    @property
    def band(self) -> tuple[float, float] | None: ...
    @property
    def zoomed(self) -> bool | None: ...
    @property
    def offset(self) -> bool: ...
    @property
    def pole_range(self) -> str: ...
    @property
    def start_time(self) -> float: ...
    @property
    def known_poles(self) -> Array: ...


def zoom_of(lines: FitRecord) -> Zoom:
    """The zoom that `lines` were fitted in."""
    x = lines.signal.data
    x = x[: used_length(None if lines.noise_model is None else lines.noise_model.mask, len(x))]
    if lines.band is not None and (
        len(x) > _MAX_UNZOOMED if lines.zoomed is None else lines.zoomed
    ):
        return Zoom.around(x, lines.band, lines.signal.dwell)
    return Zoom.whole(x)


def assumptions_of(lines: FitRecord) -> Assumptions:
    """What `fit_signal` needs to fit the same signal again, with the noise that `lines` found."""
    noise = lines.noise_model or NoiseModel(lines.noise)
    is_open = bool(lines.zoomed and len(noise.reflection))  # The colour is the zoomed signal's.
    return Assumptions(
        level=None if noise.poisson else lines.noise,
        profile=noise.profile if noise.weighted and not noise.poisson else None,
        poisson=noise.poisson,
        colour=None if is_open else Colour(noise.reflection),
        mask=noise.mask,
        offset=lines.offset,
        pole_range=lines.pole_range,
        start_time=lines.start_time,
        known_poles=lines.known_poles,
        correlation=noise.correlation,
    ).on_axis_of(lines.signal)


@dataclass(frozen=True)
class Refit:
    """The samples that a result's search saw, their noise, and the fit from a nearby start.

    The samples are the signal's times ``2**-power``, zero where masked, cut after the last one
    used, and zoomed. `start` has the result's poles for them, then its other poles.
    """

    samples: Array
    noise: NoiseModel
    start: Array
    zoom: Zoom
    power: int
    method: str
    known: Assumptions

    @classmethod
    def of(cls, lines: FitRecord) -> "Refit":
        """That of a result of `fit`."""
        noise, zoom = lines.noise_model or NoiseModel(lines.noise), zoom_of(lines)
        x, power = masked_and_scaled(lines.signal.data, noise.mask)
        level = scaled_noise(lines.noise, -power) * zoom.noise_gain
        noise = replace(noise.first(len(x)), level=level)
        known = Assumptions(level, colour=Colour(np.empty(0)))
        if noise.weighted:
            known = replace(
                assumptions_of(lines).first(len(x)),
                level=level,
                profile=noise.profile,
                colour=Colour(noise.reflection),
                count_unit=float(scaled(np.array(1.0), -power)),
            )
        start = zoom.to_short(np.append(lines.poles, lines.other_poles))
        return cls(zoom.samples(x), noise, start, zoom, power, lines.method, known)

    @property
    def plain(self) -> bool:
        """Whether the fit is plain least squares, which the core's `refine` or `estimate` does."""
        return self.known.is_plain

    def significance(self) -> Array:
        """That of each pole of `start`, in the noise of the fit, even if that was not weighted."""
        noise = self.noise
        known = replace(self.known, colour=Colour(noise.reflection), mask=noise.mask)
        known = known if noise.poisson else replace(known, profile=noise.profile)
        return significance(Likelihood(self.samples, known), self.start, noise.level, FULL_WORK)

    def optimal(self) -> tuple[Array, Array]:
        """The poles and weights of least squares nearest to `start`, in the signal's units.

        They are NaN if the descent loses a line.
        """
        lines = Likelihood(self.samples, self.known).nearest_optimum(self.start)
        if lines.order != len(self.start):
            return (np.full(len(self.start), complex(np.nan)),) * 2
        weights = self.zoom.weights_to_long(lines.poles, lines.weights)
        return self.zoom.to_long(lines.poles), scaled(weights, self.power)

    def __call__(self, samples: Array, start: Array | None = None) -> Lines:
        """Fit `samples` from `start`, in its order. The residual is the samples less the lines."""
        start = self.start if start is None else start
        if self.method != "auto":
            return estimate(samples, self.method, len(start))
        index, mask = held_first(start, self.known.held_poles), self.known.mask
        likelihood = Likelihood(samples if mask is None else samples * ~mask, self.known)
        lines = likelihood.refit(start[index])
        back = np.argsort(index) if lines.order == len(start) else slice(None)
        return lines._replace(
            poles=lines.poles[back],
            weights=lines.weights[back],
            residual=likelihood.unwhitened(lines).astype(complex),
        )
