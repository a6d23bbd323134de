"""How the noisy copies of a fit are drawn and refitted."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.scaling import scaled
from .._fit.known import held_first
from .._fit.likelihood import Likelihood
from .._fit.noise.level import line_threshold
from .._fit.noise.model import NoiseModel
from .._fit.refit import Refit
from .._fit.resonances import Resonances
from .._fit.zoom import Zoom
from .._native import core
from .engine import Fits, Replicates, Solved, Source
from .matching import Matcher
from .noise import Copies
from .protocol import Refits
from .tally import MatchedLines

# A line that explains this many times the least that `fit` asks of a line stays above the highest
# peak of the noise, by three deviations.
_TRUSTED = 2
# Fits in Python take a millisecond or more, so this many make a chunk.
SLOW_CHUNK = 16
_MAX_LANE_WORK = 2**18  # samples times lines


class RefitJob(NamedTuple):
    """Rows of poles and weights in chunks of `size`, and how to tell which line is which."""

    source: Source
    size: int
    identify: Callable[[Array], MatchedLines]


def _matched(matcher: Matcher, zoom: Zoom, power: int, count: int, rows: Array) -> MatchedLines:
    """The lines of the zoomed and scaled signal, with the partners of the first `count`."""
    poles, weights = np.split(rows, 2, axis=1)
    partner, matched = matcher(poles, weights)
    weights = scaled(zoom.weights_to_long(poles, weights), power)
    return MatchedLines(zoom.to_long(poles), weights, partner[:, :count], matched[:, :count])


def _chunk_size(samples: int, order: int, method: str, warm: bool) -> int:
    """How many refits take some milliseconds. It ignores the threads, so the bits are fixed."""
    if warm:
        size = int(2.8e6 // ((samples + 40 * order) * (order + 1)))
        # Long signals fill the lanes too, unless a chunk would keep Ctrl-C waiting.
        least = core.REPLICATE_BATCH if samples * order <= _MAX_LANE_WORK else max(size, 1)
        return size - size % core.REPLICATE_BATCH or least
    cost = samples * (order + 4) ** 2 * (1 if method in ("hsvd", "htls") else 8)
    return int(np.clip(2e7 // cost, 1, 256))


def _one_by_one(refit: Refit, copies: Array) -> Array:
    """The poles and then the weights of each copy, for lines that the core's lanes cannot form."""
    rows = np.full((len(copies), 2 * len(refit.start)), complex(np.nan))
    for row, samples in zip(rows, copies, strict=True):
        lines = refit(samples)
        if lines.converged and lines.order == len(refit.start):
            row[:] = np.append(lines.poles, lines.weights)
    return rows


def signal_job(fitted: Resonances, around: str, seed: int) -> RefitJob:
    """For a result of `fit`."""
    refit = Refit.of(fitted)
    base, start, noise, method = refit.samples, refit.start, refit.noise, refit.method
    likelihood = Likelihood(base, refit.known)
    first = held_first(start, refit.known.held_poles)
    held = np.argsort(first) < len(refit.known.held_poles)
    whitened = likelihood.project(start[first])
    if whitened.order != len(start):
        raise ValueError("x has a line that grows too fast to be refitted in double precision")
    weights = whitened.weights[np.argsort(first)]
    variance = noise.level**2
    if around == "model":
        base = base - likelihood.unwhitened(whitened)
    else:
        variance += whitened.misfit / len(base)
    # The Fourier bins of counts are normal, and no counts.
    noise = replace(noise, poisson=noise.poisson and refit.zoom.is_whole)
    copies = Copies(base, noise, seed, float(scaled(np.array(1.0), -refit.power)))
    basis = refit.known.basis
    matcher = Matcher(start, weights, basis.extent if basis else len(base))
    identify = partial(_matched, matcher, refit.zoom, refit.power, len(fitted))
    if basis:
        return RefitJob(Solved(copies, partial(_one_by_one, refit)), SLOW_CHUNK, identify)
    losses = likelihood.losses(whitened)[np.argsort(first)]
    trusted = held | (losses > _TRUSTED * line_threshold(len(base)) * variance)
    index = np.lexsort((~trusted, ~held))
    fits = Fits(method, start[index], weights[index], int(trusted.sum()), refit.known, fitted.rows)
    size = _chunk_size(len(base), len(start), method, method == "auto" and bool(trusted.all()))
    return RefitJob(Replicates(copies, fits), size, identify)


def _side_by_side(refits: Refits, samples: Array) -> Array:
    return np.hstack(refits.refit(samples)).astype(complex)


def _in_order(rows: Array) -> MatchedLines:
    poles, weights = np.split(rows, 2, axis=1)
    partner = np.broadcast_to(np.arange(poles.shape[1]), poles.shape)
    return MatchedLines(poles, weights, partner, np.isfinite(poles) & np.isfinite(weights))


def own_job(fitted: Resonances, refits: Refits, around: str, seed: int) -> RefitJob:
    """For a result that refits itself, and keeps its lines in order."""
    base = fitted.signal.data - (fitted.residual if around == "model" else 0)
    copies = Copies(base, fitted.noise_model or NoiseModel(fitted.noise), seed)
    return RefitJob(Solved(copies, partial(_side_by_side, refits)), SLOW_CHUNK, _in_order)
