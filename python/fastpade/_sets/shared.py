"""Lines that all the signals of a set share, with the set's noise.

In white noise of one level the poles are those of the published HTLS. Otherwise, or where HTLS
loses a line, the search of `fit` goes on from them, on signals that are divided by their levels.
Signals with noise in common are first mixed into ones that have none.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.lines import Lines
from .._fit import thresholds as limits
from .._fit.assumptions import Assumptions
from .._fit.noise.colour import WHITE, Colour
from .._fit.noise.model import NoiseModel
from .._fit.order import descent, first_lines, moves, poisson
from .._fit.order.leftovers import leaves_a_line, loses_a_line
from .._fit.order.likelihood import Likelihood, WeightedLikelihood
from .._fit.order.search import search
from . import levels as noise_of
from .common_noise import Mixing, mixing_for, root_mean_squares
from .htls import pilots, stack_poles, sum_poles
from .options import SetAssumptions

# Levels and lines agree after two turns; the third is for a poor first guess.
_TURNS = 3

_Alone = tuple[Lines, Likelihood, NoiseModel]


class SharedFit(NamedTuple):
    """`lines` and `likelihood` are those of the signals over their `divisors`.

    With a `mixing`, the signals of all the other fields are the mixtures.
    """

    lines: Lines
    likelihood: Likelihood
    divisors: Array
    levels: Array  # of each signal's noise
    is_published: bool
    mixing: Mixing | None = None
    ignores_common_noise: bool = False

    def restored(self, values: Array) -> Array:
        """Weights or residuals under `likelihood`, as those of the signals that were given."""
        values = values * self.divisors[:, None]
        return values if self.mixing is None else self.mixing.unmixed(values)

    def restored_levels(self, levels: Array) -> Array:
        """The noise of the signals that were given, if these are the `levels` of those fitted."""
        return levels if self.mixing is None else np.sqrt(self.mixing.variances(levels**2))


class _Pilots(NamedTuple):
    """What a few signals show when each is fitted alone."""

    colours: tuple[Colour, ...]
    poles: Array  # of the richest of them
    left: Array | None  # what those poles leave of every signal, unless that is only rounding
    gains: Array


def shared_lines(rows: Array, method: str, order: int | None, known: SetAssumptions) -> SharedFit:
    """Fit signals that are scaled to about 1, zero where masked, and not all zeros."""
    colours, start, left, gains = _pilots(rows, order, known)
    # Mixtures of counts are no counts. `counts_correlate` judges those after the fit.
    are_apart = len(rows) < 2 or known.common.poisson
    mixing = None if left is None or are_apart else mixing_for(left, gains, len(start))
    if left is None or mixing is None or not known.is_alike:
        del left
        found = _independent(rows, method, order, known, colours, start)
        return found._replace(ignores_common_noise=mixing is not None)
    mixing = mixing.without_empty(rows)
    stated = None if known.levels is None else np.median(known.levels / mixing.scales)
    known = known.of_signals(mixing.kept)
    if stated is not None:
        known = replace(known, levels=stated * root_mean_squares(mixing.mixed(left * gains)))
    del left
    published = None
    if order is not None and method != "auto" and _suits_htls(known.common, colours, order):
        published = _htls(rows, method, order, None)
    elif not mixing.kept.all():
        method = "auto"  # As for any mixtures of unequal levels, which HTLS does not suit.
    mixtures = mixing.mixed(rows)
    colours, start = _pilots(mixtures, order, known)[:2]
    found = _independent(mixtures, method, order, known, colours, start, published)
    return found._replace(mixing=mixing)


def _htls(rows: Array, method: str, order: int | None, level: float | None) -> tuple[Array, bool]:
    return (sum_poles if method == "sum" else stack_poles)(rows, order, level)


def _suits_htls(given: Assumptions, colours: tuple[Colour, ...], order: int | None) -> bool:
    """Whether the noise is white or, at a given order, has one mild colour that was estimated."""
    common = given.with_colours(colours)
    is_mild = not common.own_colours and not colours[0].is_steep
    return common.is_plain or (given.is_plain and order is not None and is_mild)


def _independent(
    rows: Array,
    method: str,
    order: int | None,
    known: SetAssumptions,
    colours: tuple[Colour, ...],
    start: Array,
    published: tuple[Array, bool] | None = None,
) -> SharedFit:
    """Fit signals with independent noise. For mixtures, `published` is HTLS on the originals."""
    common = known.common.with_colours(colours)
    is_colour_rough = known.common.colour is None and any(colour.order for colour in colours)
    levels = noise_of.rough_levels(rows) if known.levels is None else known.levels
    unequal = _are_unequal(levels, known, rows.shape[1] / 2)
    for turn in range(_TURNS):
        divisors = noise_of.as_weights(levels) if unequal else np.ones(len(rows))
        level = None if known.levels is None else float(np.median(known.levels / divisors))
        if unequal and noise_of.some_are_silent(levels):
            level = float(np.max(levels / divisors))  # A mean over the signals would be too low.
        likelihood: Likelihood = WeightedLikelihood(
            rows / divisors[:, None], replace(common, level=level)
        )
        is_published = False
        if published or _suits_htls(known.common, colours, order):
            start, converged = published or _htls(likelihood.x, method, order, level)
            if method != "auto" and (published is not None or not unequal):
                lines = likelihood.project(start)._replace(converged=converged)
                is_published = order is None or not loses_a_line(likelihood, lines)
        if not is_published:
            likelihood, lines = _most_likely(likelihood, start, order)
        start, freedom = lines.poles, likelihood.freedom(lines.order)
        if known.levels is None:
            levels = _levels(likelihood, lines) * divisors
        was_unequal, unequal = unequal, _are_unequal(levels, known, freedom)
        if turn == 0 and is_colour_rough:
            residuals = (
                likelihood.unwhitened(lines) * (divisors / noise_of.as_weights(levels))[:, None]
            )
            if common.own_colours:
                colours = noise_of.own_colours(residuals, likelihood.gains, lines.order)
            else:
                colours = (noise_of.pooled_colour(residuals, likelihood.gains, lines.order),)
            common = common.with_colours(colours)
        elif unequal == was_unequal and not (
            unequal and noise_of.differ(levels / divisors, freedom)
        ):
            break
    lines = lines._replace(missed=leaves_a_line(likelihood, lines))
    return SharedFit(lines, likelihood, divisors, levels, is_published)


def _are_unequal(levels: Array, known: SetAssumptions, freedom: float) -> bool:
    if known.levels is not None:
        return bool(np.ptp(levels) > 0)
    return not known.common.poisson and noise_of.differ(levels, freedom)


def _pilots(rows: Array, order: int | None, known: SetAssumptions) -> _Pilots:
    """The colour is what most of them show. If they differ much, each signal gets its own."""
    common = known.common
    if common.is_plain and rows.shape[1] < limits.FEWEST_TO_JUDGE:
        return _Pilots((WHITE,), np.empty(0), None, np.ones(rows.shape[1]))
    method, spread = "htls" if common.is_plain else "auto", pilots(len(rows))

    def alone(index: int) -> _Alone:
        return search(rows[index], method, order, known.of_signal(index))

    fits = [alone(index) for index in range(len(rows))[spread]]
    start = max((lines.poles for lines, _, _ in fits), key=len)
    white = WeightedLikelihood(rows, common)
    lines = white.project(start)
    left = white.unwhitened(lines)
    if common.colour is not None:
        colours: tuple[Colour, ...] = (common.colour,)
    else:
        odd = [alone(index) for index in noise_of.odd_one(left, spread)]
        colours = _colours(fits, odd, left, white.gains, len(start))
    return _Pilots(colours, start, None if white.is_clean(lines) else left, white.gains)


def _colours(
    usual: list[_Alone], odd: list[_Alone], left: Array, gains: Array, order: int
) -> tuple[Colour, ...]:
    """One colour for the residuals `left` of `order` lines, or one for each."""
    fits = usual + odd
    is_coloured = np.array([bool(len(noise.reflection) and noise.level) for _, _, noise in fits])
    if not is_coloured.any():
        return (WHITE,)
    residuals = np.array([own.unwhitened(lines) / (noise.level or 1) for lines, own, noise in fits])
    own_gains = np.array([own.gains for _, own, _ in fits])
    if noise_of.colours_differ(residuals, own_gains, order):
        return noise_of.own_colours(left, gains, order)
    if 2 * sum(bool(len(noise.reflection)) for _, _, noise in usual) <= len(usual):
        return (WHITE,)
    return (noise_of.pooled_colour(residuals[is_coloured], own_gains[is_coloured], order),)


def _most_likely(
    likelihood: Likelihood, start: Array, order: int | None
) -> tuple[Likelihood, Lines]:
    if likelihood.known.poisson:
        likelihood = poisson.first_weights(likelihood)
    is_plain, most = likelihood.known.is_plain, limits.MOST_CHOSEN
    first = descent.rough(likelihood, moves.allowed(likelihood, start))
    if order is not None:
        most = 2 * order + limits.STEPS_INTO_NOISE
    lines = descent.roughly_most_likely(likelihood, first.poles, most)
    if not is_plain:
        lines = first_lines.by_completion(likelihood, lines, most, _surveyed)
    if likelihood.known.poisson:
        likelihood, lines = poisson.reweighted(likelihood, lines)
        lines = descent.roughly_most_likely(likelihood, lines.poles, most)
        lines = poisson.pruned(likelihood, lines)
    if order is not None:
        if len(start) < order:
            samples = first_lines.completed(likelihood, lines)
            poles = stack_poles(samples, min(order, samples.shape[1] // 2), None)[0]
            first = likelihood.project(moves.allowed(likelihood, poles))
        trials = [descent.resized(likelihood, each, order) for each in (lines, first)]
        lines = max(trials, key=lambda trial: (trial.order, -trial.misfit))
    lines = descent.descended(likelihood, lines.poles)
    if likelihood.known.poisson:
        likelihood, lines = poisson.reweighted(likelihood, lines)
    return likelihood, descent.polished(likelihood, lines)


def _surveyed(rows: Array, most: int) -> Array:
    return stack_poles(rows, None, None, most)[0]


def _levels(likelihood: Likelihood, lines: Lines) -> Array:
    """The level of each signal, in the unit of the likelihood."""
    if likelihood.known.poisson:
        return np.full(likelihood.signals, likelihood.known.level)
    levels = noise_of.residual_levels(
        lines.residual, signal_freedom(likelihood, lines), not likelihood.colour.order
    )
    return levels / np.sqrt(likelihood.expected_shares)


def signal_freedom(likelihood: Likelihood, lines: Lines) -> Array:
    """The degrees of freedom of each signal's residual."""
    present = np.count_nonzero(np.broadcast_to(likelihood.gains, likelihood.x.shape), axis=1)
    return present - (likelihood.present - likelihood.freedom(lines.order))
