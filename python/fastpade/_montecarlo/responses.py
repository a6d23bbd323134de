"""How the noisy copies of a sweep are drawn and refitted."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._base.checks import Array
from .._fit.response.result import Response
from .._fit.response.sweep import Sweep
from .engine import Solved
from .matching import Matcher
from .noise import Copies
from .sources import SLOW_CHUNK, RefitJob
from .tally import MatchedLines


def _refitted(sweep: Sweep, start: Array, copies: Array) -> Array:
    """For each copy, the poles and then the weights of each trace, without the background's."""
    rows = np.full((len(copies), 1 + len(sweep.values), len(start) - sweep.terms), complex(np.nan))
    for row, samples in zip(rows, copies, strict=True):
        lines = sweep.likelihood_of(samples).refit(start)
        if lines.converged and lines.order == len(start):
            row[0], row[1:] = lines.poles[sweep.terms :], sweep.weights(lines)[1]
    return rows.reshape(len(rows), -1)


def _matched(matcher: Matcher, count: int, rows: Array) -> MatchedLines:
    traces, order = matcher.weights.shape
    rows = rows.reshape(len(rows), 1 + traces, order)
    poles = np.repeat(rows[:, 0], traces, axis=0)
    weights = rows[:, 1:].reshape(poles.shape)
    partner, matched = matcher(poles, weights)
    return MatchedLines(poles, weights, partner[:, :count], matched[:, :count])


def response_job(fitted: Response, around: str, seed: int) -> RefitJob:
    """For a result of `fit_response`. The noise is added with the cables' delays taken out."""
    sweep, poles = fitted._sweep, fitted._core_poles
    if around == "model":
        sweep = replace(sweep, values=fitted.model().reshape(sweep.values.shape))
    copies = Copies(sweep.samples, replace(fitted.noise_model, level=sweep.level or 0.0), seed)
    weights = fitted._linear[:, sweep.terms :]
    matcher = Matcher(np.broadcast_to(poles, weights.shape), weights, sweep.basis.extent)
    solve = partial(_refitted, sweep, np.append(np.ones(sweep.terms), poles))
    return RefitJob(Solved(copies, solve), SLOW_CHUNK, partial(_matched, matcher, len(fitted)))
