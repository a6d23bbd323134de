"""The fit beyond double precision.

Whatever double precision or double-double can settle is left to them: the number of lines above
visible noise, the neighbourhood of the optimum, and the first 31 digits of clean lines.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Array, Digits
from .._base.lines import Lines
from .._base.scaling import CLEAN, energy, exponent, scaled, scaled_noise
from .._base.signal import Signal, exact_samples
from .._native import core
from .._numbers import conversions, escalation, evaluation
from .._numbers.arithmetic import arithmetic_for
from .._numbers.samples import Fitted, LongSamples
from . import reasons
from . import thresholds as limits
from .cramer_rao import Sensitivity, conjugate_partners, real_linear
from .exact import count_values
from .kernels import check_size
from .noise.level import noise_variance
from .noise.rounding import rounding_floor
from .select import find_lines

# The squares of a residual that is this far below the samples are near underflow.
_FAINT = 1e-130
_NO_OPTIMUM = "the misfit has no clear minimum near these lines, so more digits gained nothing"


class PreciseLines(NamedTuple):
    """Lines with mpmath poles and weights, for the samples `x`, scaled by ``2**-power``."""

    lines: Lines
    x: Array
    power: int
    digits: int


class _OrderChoice(NamedTuple):
    """How many lines to fit, and why."""

    order: int
    message: str = ""
    start: Array | None = None  # the poles that double precision found in visible noise
    fitted: Fitted | None = None  # if choosing took the whole fit


def find_precise_lines(
    signal: Signal,
    method: str,
    order: int | None,
    noise: float | None,
    digits: Digits,
    threads: int = 1,
) -> PreciseLines:
    """Fit `signal` with so many `digits`, and say why there are so many lines."""
    wanted = checks.precision(digits)
    check_size(2 * len(signal), order or 0)

    def search(digits: int) -> _Search:
        return _Search(LongSamples(signal, arithmetic_for(digits, threads)), method, noise)

    if wanted != "auto":
        work = search(wanted)
        return work.result(work.choice(order))

    # A weak line may hide below any precision but that of the samples, so that one counts them.
    held = escalation.digits_held(exact_samples(signal))
    choice = search(held).choice(order)._replace(fitted=None)

    def same(low: PreciseLines, high: PreciseLines) -> bool:
        is_complete = high.lines.order == choice.order or high.digits >= held
        return is_complete and escalation.same_values(
            low.lines[:2], high.lines[:2], escalation.TINY_POLE
        )

    escalated = escalation.escalate(lambda digits: search(digits).result(choice), same)
    lines = escalated.answer.lines
    message = "; ".join(filter(None, [lines.message, escalated.message]))
    converged = lines.converged and escalated.converged
    return escalated.answer._replace(lines=lines._replace(message=message, converged=converged))


class _Search:
    """One signal, method and precision."""

    def __init__(self, samples: LongSamples, method: str, noise: float | None) -> None:
        self._samples, self._method = samples, method
        self._level = scaled_noise(noise, -samples.power)
        self._double_double = samples.in_double_double()

    def choice(self, order: int | None) -> _OrderChoice:
        """The `order` that was asked for, or else as many lines as stand above the noise."""
        samples, double_double = self._samples, self._double_double
        samples.check(order or 1)
        if not samples.doubles.any():
            return _OrderChoice(0, reasons.ALL_ZEROS)
        if order is not None:
            return _OrderChoice(order)
        from_doubles = samples.signal.exact is None
        floor = rounding_floor(samples.doubles) if from_doubles else double_double.floor
        values = double_double.singular_values(floor)
        noise_shows = values[-1] > limits.NOISE_IN_DOUBLE_DOUBLE * floor * values[0]
        if double_double is samples or from_doubles or noise_shows:
            return self._counted(values, floor)
        # After a steep drop to their floor, the order is right if its lines leave nothing.
        if values[values > floor * values[0]][-1] > limits.WIDE_RANK_GAP * floor * values[0]:
            choice = self._counted(values, floor)
            if (fitted := self._fitted(choice)).left <= samples.floor_power:
                return choice._replace(fitted=fitted)
        return self._counted(samples.singular_values(samples.floor), samples.floor)

    def _counted(self, values: Array, floor: Any) -> _OrderChoice:
        x = self._samples.doubles
        count = count_values(x, values, floor, self._level)
        if not count.exact and values[-1] > limits.NOISE_IN_DOUBLE * values[0]:
            lines = find_lines(x, self._method, None, self._level, self._samples.arithmetic.threads)
            return _OrderChoice(lines.order, lines.message, lines.poles)
        return _OrderChoice(count.order, reasons.chosen(count.order, len(x), count.exact))

    def result(self, choice: _OrderChoice) -> PreciseLines:
        """The lines of `choice`."""
        lines, left = choice.fitted or self._fitted(choice)
        message = reasons.shortfall(lines.order, choice.order) or choice.message
        if self._method == "auto" and not lines.converged:
            message = "; ".join(filter(None, [message, _NO_OPTIMUM]))
        lines = lines._replace(message=message, exact=left <= math.log2(CLEAN))
        samples = self._samples
        return PreciseLines(lines, samples.doubles, samples.power, samples.arithmetic.digits)

    def _fitted(self, choice: _OrderChoice) -> Fitted:
        samples, double_double, order = self._samples, self._double_double, choice.order
        is_likelihood = self._method == "auto" and order > 0
        method = "hsvd" if self._method == "auto" else self._method
        if is_likelihood and choice.start is not None:
            return self._most_likely(choice.start)
        samples.check_estimate(method, order)
        fitted = double_double.estimate(method, order)
        # A line that outgrows the range of doubles gets no weight there, and is no sign of noise.
        is_noisy = fitted.lines.misfit > CLEAN**2 * energy(samples.doubles)
        if is_likelihood and is_noisy and (double_double is samples or all(fitted.lines.weights)):
            threads = samples.arithmetic.threads
            return self._most_likely(
                find_lines(samples.doubles, "auto", order, self._level, threads).poles
            )
        if double_double is not samples:
            # Lines that leave nothing are those of every method, and need only be refined.
            is_whole = 0 < fitted.lines.order == order and self._is_clean(fitted, double_double)
            lifted = samples.lift(fitted.lines) if is_whole else None
            fitted = lifted or samples.estimate(method, order)
        # The rounding of doubles is no noise to refine against, but what lies below it is.
        if (
            is_likelihood
            and samples.signal.exact is not None
            and not self._is_clean(fitted, samples)
        ):
            refined = samples.newton(fitted.lines.poles)
            return refined if refined.lines.converged else fitted
        return fitted

    @staticmethod
    def _is_clean(fitted: Fitted, samples: LongSamples) -> bool:
        return fitted.left <= samples.floor_power + math.log2(limits.NOISE_IN_DOUBLE_DOUBLE)

    def _most_likely(self, start: Array) -> Fitted:
        """The least-squares optimum that a descent from `start` reaches."""
        near = self._double_double.refine(np.asarray(start), core.POLISH_TOLERANCE, core.MAX_STEPS)
        fitted = self._double_double.newton(near.lines.poles)
        if self._double_double is self._samples:
            return fitted
        return self._samples.newton(conversions.exactly(fitted.lines.poles))


def faint_noise(found: PreciseLines) -> float | None:
    """The level of the noise, if its squares are too small for the estimate in doubles."""
    residual = found.lines.residual
    if not 0 < np.abs(residual).max() < _FAINT:
        return None
    own = exponent(residual)
    unit = scaled(residual if np.iscomplexobj(found.x) else residual.real, -own)
    return math.ldexp(math.sqrt(noise_variance(unit, found.lines.order)), own + found.power)


def precise_sensitivity(poles: Array, count: int, real: bool, digits: int) -> Sensitivity | None:
    """`cramer_rao.sensitivity` in white noise, for mpmath `poles` that doubles cannot resolve."""
    if (rows := evaluation.covariance_factor(poles, count, digits)) is None:
        return None
    order, partner = len(poles), conjugate_partners(conversions.rounded(poles), real)
    return Sensitivity(real_linear(rows[:order], partner), real_linear(rows[order:], partner))
