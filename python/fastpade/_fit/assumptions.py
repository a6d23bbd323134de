"""What the user knows of a signal's noise and lines, checked."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.scaling import exponent, scaled, scaled_noise
from .._base.signal import Signal
from . import thresholds as limits
from .basis import Basis, steps_of
from .noise.colour import WHITE, Colour, estimate_colour
from .noise.correlation import decorrelation, split_covariance
from .noise.model import no_colour

POLE_RANGES = ("any", "decaying", "real", "undamped")
"""In the order of the core's enumeration."""


@dataclass(frozen=True)
class Assumptions:
    """The fields that `NoiseModel` has too mean the same. None is what is to be estimated."""

    level: float | None = None
    profile: Array | None = None
    poisson: bool = False
    colour: Colour | None = None
    mask: Array | None = None
    offset: bool = False
    pole_range: str = "any"
    start_time: float = 0.0
    rounding: Array | None = None  # the variance that rounding gave each sample
    may_be_exact: bool = False  # that rounding is to whole numbers, and only suspected
    count_unit: float = 1.0  # one count, in the unit of the samples
    own_colours: tuple[Colour, ...] = ()  # of a set whose signals differ; `colour` is the longest
    known_poles: Array = field(default_factory=lambda: np.empty(0, complex))
    correlation: Array | None = None
    basis: Basis | None = None  # for uneven times, correlations or a sweep

    @property
    def held_poles(self) -> Array:
        """Those that do not move: an offset's, and then the known ones."""
        return np.append(1, self.known_poles) if self.offset else self.known_poles

    @property
    def uneven_steps(self) -> Array | None:
        """The points of a basis, unless they are 0, 1, 2 and so on."""
        return None if self.basis is None or self.basis.is_even else self.basis.points

    @property
    def is_constrained(self) -> bool:
        """Whether the poles are not all free."""
        return self.offset or self.pole_range != "any" or len(self.known_poles) > 0

    @property
    def is_plain(self) -> bool:
        """Whether the search can start from plain least squares."""
        coloured = self.colour is not None and self.colour.order > 0
        uneven = self.poisson or self.profile is not None or self.mask is not None
        return not (coloured or uneven or self.is_constrained or self.basis)

    def rescaled(self, power: int) -> "Assumptions":
        """The same for the samples times ``2**power``."""
        if self.level is None and not self.poisson:
            return self
        unit = float(scaled(np.array(self.count_unit), power))
        return replace(self, level=scaled_noise(self.level, power), count_unit=unit)

    def with_colours(self, colours: tuple[Colour, ...]) -> "Assumptions":
        """The same with one colour for all the signals of a set, or with one for each."""
        longest = max(colours, key=lambda colour: colour.order)
        is_shared = len(colours) == 1 or not longest.order
        return replace(self, colour=longest, own_colours=() if is_shared else colours)

    def first(self, count: int) -> "Assumptions":
        """The same for the first `count` samples."""
        mask = None if self.mask is None or not self.mask[:count].any() else self.mask[:count]
        profile = None if self.profile is None else self.profile[:count]
        correlation = None if self.correlation is None else self.correlation[:count, :count]
        basis = self.basis and self.basis.first(count)
        return replace(self, mask=mask, profile=profile, correlation=correlation, basis=basis)

    def on_axis_of(self, signal: Signal) -> "Assumptions":
        """The same with a basis, if the times of `signal` or the correlations need one."""
        if (steps := steps_of(signal)) is None and self.correlation is None:
            return self
        steps = np.arange(len(signal), dtype=float) if steps is None else steps
        matrix = None if self.correlation is None else decorrelation(self.correlation)
        return replace(self, basis=Basis.in_time(steps, matrix))


def as_assumptions(known: "Assumptions | float | None") -> Assumptions:
    """A bare noise level, or None, stands for knowing nothing else."""
    return known if isinstance(known, Assumptions) else Assumptions(level=known)


def white(level: float | None) -> Assumptions:
    """White noise of this level, or of one to be estimated."""
    return Assumptions(level=level, colour=WHITE)


def unmasked(x: Any, mask: Any, name: str = "x") -> tuple[Any, Array | None]:
    """The samples as an array that may be checked, and the union of their own mask and `mask`."""
    is_masked = checks.is_masked(x)
    if mask is None and not is_masked:
        return x, None
    if is_masked and not isinstance(x, np.ndarray):
        x = np.ma.stack(x)
    values = x.data if isinstance(x, Signal) else np.ma.getdata(x)
    left_out = np.ma.getmaskarray(x) if is_masked else np.zeros(values.shape, bool)
    if mask is not None:
        flags = np.asarray(mask)
        if flags.shape not in (values.shape, values.shape[-1:]):
            raise ValueError(
                f"mask must have a flag for each sample of {name}, whose shape is {values.shape}, "
                f"not the shape {flags.shape}"
            )
        if flags.dtype.kind not in "biu" or not np.isin(flags, (0, 1)).all():
            raise TypeError("mask must hold booleans, true where a sample is to be left out")
        left_out = left_out | flags.astype(bool)
    if values.dtype.kind in "fc" and not isinstance(x, Signal):
        x = np.where(left_out & ~np.isfinite(values), 0, values)
    elif is_masked:
        x = values
    return x, left_out if left_out.any() else None


def checked_assumptions(
    data: Array,
    *,
    noise: Any = None,
    colour: Any = "auto",
    mask: Array | None = None,
    offset: bool = False,
    poles: str = "any",
    start_time: float = 0.0,
    covariance: Any = None,
) -> Assumptions:
    """Check the arguments of `fit` for `data`, with a `mask` from `unmasked`."""
    if not isinstance(offset, bool | np.bool_):
        raise TypeError(f"offset must be True or False, since its size is fitted: {offset!r:.60}")
    mask = None if mask is None else mask.reshape(data.shape)
    poisson, profile, level = isinstance(noise, str), None, None
    correlation = None
    if covariance is not None:
        if noise is not None or not (isinstance(colour, str) and colour == "auto"):
            raise ValueError("covariance says all about the noise: leave out noise and colour")
        deviations, correlation = split_covariance(covariance, data, mask)
        level, profile = level_and_profile(
            deviations, data.shape, mask, "the deviation in covariance"
        )
    elif poisson:
        checks.choice(noise, "noise", ("poisson",))
        _check_counts(data if mask is None else data[~mask])
    elif np.ndim(noise) > 0:
        level, profile = level_and_profile(noise, data.shape, mask)
    else:
        level = checks.noise_level(noise)
    spectrum = _checked_colour(colour, data) if covariance is None else Colour(no_colour())
    return Assumptions(
        level=level,
        profile=profile,
        poisson=poisson,
        colour=WHITE if poisson and spectrum is None else spectrum,  # Counts are independent.
        mask=mask,
        offset=bool(offset),
        pole_range=checks.choice(poles, "poles", POLE_RANGES),
        start_time=checks.real(start_time, "start_time"),
        correlation=correlation,
    )


def _check_counts(counts: Array) -> None:
    if counts.imag.any() or counts.real.min(initial=0) < 0:
        raise ValueError("noise='poisson' needs counts, which are real and not negative")
    if counts.real.max(initial=0) < 1 and counts.any():
        raise ValueError("noise='poisson' needs raw counts, but every sample is below 1")


def level_and_profile(
    noise: Any, shape: tuple[int, ...], mask: Array | None, name: str = "noise"
) -> tuple[float, Array | None]:
    """Check a deviation for each sample: their root mean square, and each over that."""
    if np.shape(noise) not in (shape, shape[-1:]):
        raise ValueError(
            f"noise must be one number or a deviation for each sample, of shape {shape}, not of "
            f"shape {np.shape(noise)}"
        )
    present = np.ones(shape, bool) if mask is None else ~mask
    deviations = checks.numeric_array(np.where(present, np.ma.filled(noise, np.nan), 1), "noise")
    if np.iscomplexobj(deviations) or deviations.min() <= 0:
        place = int(np.argmin(deviations.real)) % shape[-1]
        raise ValueError(
            f"noise must be positive at every sample, but is {deviations.real.min():g} at index "
            f"{place}; to leave a sample out, use mask"
        )
    used = deviations[present]
    if not used.size or used.min() == used.max():
        return float(used.max(initial=0)), None
    if used.min() < used.max() * limits.MIN_PROFILE:
        raise ValueError(f"{name} spans over {1 / limits.MIN_PROFILE:g}: mask the worst samples")
    level = float(used.max() * np.sqrt(np.mean((used / used.max()) ** 2)))
    return level, np.where(present, deviations, level) / level


def _checked_colour(colour: Any, data: Array) -> Colour | None:
    if isinstance(colour, str):
        return WHITE if checks.choice(colour, "colour", ("auto", "white")) == "white" else None
    record = checks.numeric_array(colour, "colour").squeeze()
    if record.ndim != 1 or len(record) < limits.MIN_RECORD_SAMPLES:
        raise ValueError(
            f"colour must be 'auto', 'white' or one record of at least {limits.MIN_RECORD_SAMPLES} "
            f"samples of noise alone, not an array of shape {record.shape}"
        )
    if record.imag.any() and not data.imag.any():
        raise ValueError("colour is a complex record, but the samples are real")
    record = scaled(record, -exponent(record))
    if np.all(record == record[0]):
        raise ValueError("colour is constant, so it holds no noise")
    most = min(limits.MAX_RECORD_ORDER, data.shape[-1] // 2)
    return estimate_colour(record - record.mean(), np.ones(len(record)), most=most)
