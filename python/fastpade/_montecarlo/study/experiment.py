"""The signal or the set of a study, its noise at each level, and its true lines."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.checks import Array
from ..._base.scaling import CLEAN, EPS
from ..._base.signal import Signal, as_signal, single_signal
from ..._fit.assumptions import Assumptions, checked_assumptions
from ..._fit.noise.colour import WHITE, Colour
from ..._fit.noise.model import NoiseModel
from ..._fit.resonances import Resonances
from ..._sets.fit_set import joined_signals
from ..._sets.origin import Origin
from ..._sets.result import SetFit
from ..noise import Copies
from .truth import NoTruthError, Truth, declared_truth, found_truth

# Beyond this multiple of the signal, noise leaves no digit of it in the sum.
_MAX_NOISE = 1 / EPS


class _Counts(Copies):
    """Counts from NumPy's generator, whose streams the checkpoints of studies go on with."""

    def __call__(self, first: int, count: int) -> Array:
        streams = (
            np.random.Philox(key=self.seed, counter=[0, 0, 0, replicate])
            for replicate in range(first, first + count)
        )
        means = np.maximum(self.base, 0)
        return np.array([np.random.Generator(stream).poisson(means) for stream in streams], float)


@dataclass(frozen=True)
class Experiment:
    """The `copies` of each level hold the `signal` times that level's `exposure`."""

    signal: Signal
    known: Assumptions  # what the fits are told
    copies: tuple[Copies, ...]
    exposure: Array

    @property
    def is_set(self) -> bool:
        """Whether it has an axis of signals."""
        return self.signal.data.ndim > 1

    @property
    def signals(self) -> int:
        """How many it has."""
        return self.signal.data.size // len(self.signal)

    @property
    def levels(self) -> Array:
        """In the unit of the signal."""
        return np.array([each.model.level for each in self.copies]) / self.exposure

    @property
    def kind(self) -> str:
        """For `Study.noise_kind`."""
        model = self.copies[0].model
        return "poisson" if model.poisson else "white" if model.is_white else "coloured"

    def samples(self, first: int, count: int) -> Array:
        """A copy for each replicate and, running faster, each level."""
        each = [copies(first, count) for copies in self.copies]
        return np.stack(each, 1).reshape(-1, *self.signal.data.shape) if len(each) > 1 else each[0]

    def truth(self, x: Any) -> Truth:
        """The lines of the argument `x`."""
        size, quietest = np.abs(self.signal.data).max(), self.levels.min()
        if isinstance(x, Resonances | SetFit):
            return declared_truth(x, self.signal, self.known)
        if not size:
            raise NoTruthError("x has no lines, so there is nothing to find")
        return found_truth(self.signal, self.known, quietest)

    def bound(self, truth: Truth, each_alone: bool = False) -> Array:
        """The Cramer-Rao bound, by level, signal, field and line."""
        levels = self.levels
        errors = truth.bound(replace(self.copies[0].model, level=levels[0]), each_alone)
        with np.errstate(over="ignore"):
            return errors * (levels / levels[0])[:, None, None, None]

    def settings(self, lines: int | None) -> dict[str, object]:
        """What a checkpoint must agree on, with so many true `lines`."""
        data, colour = self.signal.data, self.known.colour
        return {
            "x": [hashlib.sha256(data.tobytes()).hexdigest(), lines, *data.shape[:-1]],
            "dwell": self.signal.dwell,
            "start_time": self.known.start_time,
            "noise": [self.kind, *self.levels.tolist()],
            "colour": None if colour is None else [f"{each:.9f}" for each in colour.reflection],
            "offset": self.known.offset,
            "poles": self.known.pole_range,
        }


def _signal_of(x: Any, dwell: float | None, as_set: bool) -> tuple[Signal, float]:
    """The samples of the argument `x`, and the time of the first.

    One signal with leading axes is a set only if it is to be taken `as_set`.
    """
    start_time, as_set = 0.0, as_set or isinstance(x, SetFit)
    if isinstance(x, Resonances):
        x, start_time = x.signal.with_data(x.model()), x.start_time
    elif isinstance(x, SetFit):
        model, origin = x.model(), Origin(**x.origin or {})
        x, start_time = as_signal(x.signal).with_data(model), origin.start_time
    signal = as_signal(joined_signals(x, dwell, "x"), dwell)
    if (signal.data.size == len(signal) and not as_set) or len(signal) < 2:
        signal = single_signal(signal)
    return signal, start_time


def checked_experiment(
    x: Any, dwell: float | None, noise: Any, exposure: Any, seed: int, as_set: bool, **options: Any
) -> Experiment:
    """Check the arguments of `study`. The `options` are `colour`, `offset` and `poles`."""
    signal, start_time = _signal_of(x, dwell, as_set)
    data, known, kind = signal.data, _told(signal.data, start_time, **options), Copies
    if isinstance(noise, list | tuple) and len(noise) == 1 and isinstance(noise[0], str):
        noise = noise[0]
    if isinstance(noise, str):
        checks.choice(noise, "noise", ("poisson",))
        exposures = _positive(1.0 if exposure is None else exposure, "exposure")
        models, kind = _counting(data, exposures, known), _Counts
        known = replace(known, poisson=True, colour=WHITE)
    elif exposure is not None:
        raise ValueError("exposure is for noise='poisson'; other noise has its levels in noise")
    else:
        reflection = (known.colour or WHITE).reflection
        levels = _positive(noise, "noise").tolist()
        models = [NoiseModel(level, reflection, weighted=len(reflection) > 0) for level in levels]
        exposures = np.ones(len(models))
    copies = (kind(data * e, model, seed) for model, e in zip(models, exposures, strict=True))
    experiment, size = Experiment(signal, known, tuple(copies), exposures), np.abs(data).max()
    if (
        size
        and not CLEAN * size < min(experiment.levels) <= max(experiment.levels) < _MAX_NOISE * size
    ):
        raise ValueError(
            f"noise must lie between {CLEAN * size:.1e} and {_MAX_NOISE * size:.1e} for this "
            "signal, or double precision cannot hold both"
        )
    return experiment


def _told(data: Array, start_time: float, colour: Any, offset: bool, poles: str) -> Assumptions:
    is_model = isinstance(colour, NoiseModel)
    known = checked_assumptions(
        data,
        colour="auto" if is_model else colour,
        offset=offset,
        poles=poles,
        start_time=start_time,
    )
    if not is_model:
        return known
    reflection = checks.numeric_array(colour.reflection, "colour.reflection").astype(complex)
    if colour.profile is not None or colour.poisson:
        raise ValueError("colour must describe noise of one level; for counts use noise='poisson'")
    if reflection.ndim != 1 or np.abs(reflection).max(initial=0) >= 1:
        raise ValueError("colour.reflection must be a list of numbers with moduli below 1")
    if np.isrealobj(data) and reflection.imag.any():
        raise ValueError("colour describes complex noise, but the samples are real")
    return replace(known, colour=Colour(reflection))


def _positive(values: Any, name: str) -> Array:
    if values is None:
        raise TypeError(f"{name} must be a sequence of levels, not None")
    array = np.atleast_1d(checks.numeric_array(values, name))
    if array.ndim != 1 or not array.size or np.iscomplexobj(array) or array.min() <= 0:
        raise ValueError(f"{name} must be one or more positive numbers, not {values!r:.80}")
    return array


def _counting(means: Array, exposures: Array, known: Assumptions) -> list[NoiseModel]:
    """The noise of counts at each exposure."""
    if known.colour is not None and known.colour.order:
        raise ValueError("counts are independent, so noise='poisson' takes no colour")
    if np.iscomplexobj(means) or means.min() < -CLEAN * means.max() or not means.any():
        raise ValueError("noise='poisson' needs x to be mean counts: real, and not negative")
    variances = np.maximum(means, CLEAN * means.max())
    profile = np.sqrt(variances / variances.mean())
    levels = np.sqrt(variances.mean() * exposures).tolist()
    return [NoiseModel(level, profile=profile, poisson=True, weighted=True) for level in levels]
