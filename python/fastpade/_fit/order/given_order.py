"""Step 5 of `search`: the best lines of a given number."""

import numpy as np

from ..._base.checks import Array
from ..._base.lines import Lines
from .. import thresholds as limits
from ..kernels import estimate
from . import colour_or_lines, descent, first_lines, moves, reasons
from .free_order import finished, free_near
from .leftovers import is_crowded_out, leaves_a_line, noise_reference
from .likelihood import Likelihood
from .second_look import Rival, in_own_colour


def at_order(
    likelihood: Likelihood, order: int, threads: int
) -> tuple[Likelihood, Lines, Lines | None]:
    """The best `order` lines, polished, and other lines if it is those that show the noise."""
    white, start = likelihood, None
    if not likelihood.is_weighted:
        start = as_published(likelihood.x, "auto", order)
        if order <= limits.MOST_SPLIT and start.misfit > likelihood.floor and likelihood.is_real:
            start = descent.descended(likelihood, start.poles)._replace(message=start.message)
        start = descent.polished(likelihood, start)
        if is_beyond_doubt(likelihood, start):
            return likelihood, start, None
    likelihood, free = free_near(likelihood, order, threads)
    if start is None or likelihood.is_weighted:
        assert free is not None
        samples = first_lines.completed(likelihood, free)
        poles = estimate(samples, "hsvd", min(order, len(samples) // 2)).poles
        first = descent.rough(likelihood, moves.allowed(likelihood, poles))
        empty = likelihood.project(moves.allowed(likelihood, np.empty(0)))
        starts = [first, empty] if order <= limits.MOST_RESIZED else [first]
        trials = [_settled_at(likelihood, each, order) for each in starts]
    else:
        trials = [start]
    if free is not None and free.order == order:
        trials.append(free)
    elif free is not None and order <= free.order + limits.MOST_RESIZED:
        trials.append(_settled_at(likelihood, free, order))
    lines = max(trials, key=lambda trial: (trial.order, -trial.misfit))
    if free is not None and free.order < order and likelihood.is_clean(free):
        lines = free if likelihood.is_weighted else trials[0]
    if free is not None and free.order < order <= limits.MOST_SPLIT:
        likelihood, lines = _out_of_colour(white, Rival(likelihood, lines), start)
    reference = noise_reference(likelihood, lines, free)
    missed = leaves_a_line(likelihood, lines, free)
    message = reasons.shortfall(lines.order, order)
    if not message and free is not None and likelihood.present >= limits.FEWEST_SAMPLES:
        message = reasons.spare(free.order, order)
    return *finished(likelihood, lines._replace(message=message, missed=missed)), reference


def _out_of_colour(white: Likelihood, found: Rival, start: Lines | None) -> Rival:
    """Fit the colour anew: that of the free search may have absorbed a line that is asked for."""
    if not found.likelihood.colour.order or not colour_or_lines.may_be_coloured(white):
        return found
    best = in_own_colour(white, found.lines.poles)
    if start is not None and start.order == found.lines.order:
        other = in_own_colour(white, start.poles)
        best = other if other.beats(best) else best
    if best.lines.order < found.lines.order or is_crowded_out(*best):
        return found
    return Rival(best.likelihood, descent.descended(best.likelihood, best.lines.poles))


def _settled_at(likelihood: Likelihood, start: Lines, order: int) -> Lines:
    return descent.descended(likelihood, descent.resized(likelihood, start, order).poles)


def is_beyond_doubt(likelihood: Likelihood, lines: Lines) -> bool:
    """Whether a free search would keep these lines: all are strong, and white noise is left."""
    if lines.misfit <= likelihood.floor:
        return likelihood.present < limits.FEWEST_SAMPLES or not is_crowded_out(likelihood, lines)
    if lines.order == 0 or is_crowded_out(likelihood, lines):
        return False
    cost = likelihood.line_cost(lines)
    return (
        likelihood.losses(lines).min() > limits.STRONG_LINE * cost
        and not moves.strongest_peaks(likelihood, lines, 1, cost)
        and not colour_or_lines.shows_colour(likelihood, lines)
    )


def as_published(x: Array, method: str, order: int) -> Lines:
    """The core's estimate, with no search."""
    lines = estimate(x, method, order)
    return lines._replace(message=reasons.shortfall(lines.order, order))
