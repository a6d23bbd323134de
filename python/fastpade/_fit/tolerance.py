"""The fewest lines that match a computed function at every sample, to a share of the largest.

Least squares at a given order finds the neighbourhood, by doubling and bisection. Lawson's
reweighting then trades the mean error for the largest, which often saves a line.
"""

import math
from dataclasses import replace

import numpy as np

from .._base.checks import Array
from .._base.lines import Lines
from .._base.scaling import energy
from .assumptions import Assumptions
from .basis import Basis
from .likelihood import Likelihood
from .noise.colour import WHITE
from .select import Found, Task, search

_MAX_ORDER = 128
# From this order on, a doubling that does not halve the error raises the question of noise.
_FIRST_PLATEAU = 16
# Lawson's iteration gets at most so many turns, and so many multiplications of one step each.
_MAX_ITERATIONS, _LAWSON_WORK = 40, 1e9
_MIN_WEIGHT = 1e-8


def largest_error(lines: Lines) -> float:
    """That of any sample."""
    return float(np.abs(lines.residual).max())


def _levelled(likelihood: Likelihood, lines: Lines, limit: float) -> Lines | None:
    """Lines near these whose errors all stay within `limit`, if Lawson's iteration finds them."""
    count = likelihood.count
    basis = likelihood.known.basis or Basis.in_time(np.arange(count, dtype=float), None)
    weights, errors = likelihood.sample_weights, np.abs(lines.residual)
    for _ in range(min(_MAX_ITERATIONS, int(_LAWSON_WORK / count / (lines.order + 4) ** 2))):
        # Least squares under any weights leaves no more than the best largest error does.
        if not lines.order or np.sum(weights * errors**2) > limit**2 * weights.sum():
            return None
        weights = weights * errors
        weights = np.maximum(weights / weights.max(), _MIN_WEIGHT) * likelihood.sample_weights
        profile = np.where(weights > 0, weights, 1) ** -0.5
        weighted = likelihood.assuming(basis=basis, profile=profile)
        lines = weighted.refit(lines.poles)
        residual = weighted.unwhitened(lines).astype(complex)
        if (errors := np.abs(residual)).max() <= limit:
            return lines._replace(residual=residual, misfit=energy(residual))
    return None


def within_tolerance(x: Array, known: Assumptions, tolerance: float) -> Found:
    """As `search`. If no lines match, these are the best that were found, and not `converged`."""
    limit, known = tolerance * np.abs(x).max(), replace(known, colour=WHITE, rounding=None)
    likelihood = Likelihood(x, known)
    # Lines far below the limit need not be sought.
    bounded = replace(known, level=limit / 10)
    least = max(len(known.held_poles), 1)
    most = max(min(likelihood.present // 2, _MAX_ORDER), least)
    fits: dict[int, Lines] = {}

    def error_at(order: int) -> float:
        if order not in fits:
            fits[order] = search(x, bounded, Task(order=order)).lines
        return largest_error(fits[order])

    low, high, before = least - 1, least, math.inf
    while error_at(high) > limit and high < most:
        if high >= _FIRST_PLATEAU and error_at(high) > before / 2:
            free = search(x, known, Task()).lines
            if free.order < high:
                fits = {high: free}  # More lines only follow noise.
                break
        low, high, before = high, min(2 * high, most), error_at(high)
    is_reached = error_at(high) <= limit
    while is_reached and high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if error_at(middle) <= limit else (middle, high)
    lines = fits[high] if is_reached else min(fits.values(), key=largest_error)
    for order in range(lines.order - 1, least - 1, -1) if is_reached else ():
        fewer = (
            fits[order] if error_at(order) <= limit else _levelled(likelihood, fits[order], limit)
        )
        if fewer is None:
            break
        lines = fewer
    lines = Lines(*lines[:4], converged=is_reached, exact=True)
    level = math.sqrt(likelihood.mean_square(lines))
    return Found(lines, likelihood, likelihood.assuming(level=level).noise_model(lines))
