"""A signal in a long arithmetic, and the core's estimators on it."""

import math
from functools import cached_property
from typing import Any, NamedTuple

from .._base.checks import Array
from .._base.lines import Lines
from .._base.scaling import scaled
from .._base.signal import Signal, exact_samples
from .._native import METHODS
from . import conversions
from .arithmetic import Arithmetic, DoubleDouble, arithmetic_for

# The core's prediction stops at this degree, unless the order needs more.
_USUAL_DEGREE = 2048
# Sweeps of Aberth's iteration, counted in products for each pair of roots.
_ABERTH_PRODUCTS = 12
_ADVICE = "use fewer digits, fewer samples or a lower order"


class Fitted(NamedTuple):
    """Lines with mpmath poles and weights."""

    lines: Lines
    left: float  # the base-2 logarithm of the largest residual, which a double may not hold


class LongSamples:
    """The samples of a signal times ``2**-power``, which brings the largest near 1.

    Attributes
    ----------
    floor : float or mpmath.mpf
        The fraction of the largest singular value that rounding in this arithmetic accounts for.
    floor_power : float
        Its base-2 logarithm.
    """

    # A search for the order doubles its Lanczos steps from the first to the second.
    FIRST_STEPS, MAX_STEPS = 64, 256

    def __init__(self, signal: Signal, arithmetic: Arithmetic) -> None:
        self.signal, self.arithmetic = signal, arithmetic
        self.power = conversions.exponent_of(exact_samples(signal), signal.data)
        growth = max(len(signal) / 4, 16)
        self.floor = conversions.magnitude(2 - arithmetic.bits) * growth
        self.floor_power = 2 - arithmetic.bits + math.log2(growth)

    def __len__(self) -> int:
        return len(self.signal)

    def in_double_double(self) -> "LongSamples":
        """The same samples in double-double, where work costs next to nothing beside ours."""
        if isinstance(self.arithmetic, DoubleDouble):
            return self
        return LongSamples(self.signal, arithmetic_for(conversions.DOUBLE_DOUBLE_DIGITS))

    @cached_property
    def parts(self) -> Array:
        """The scaled samples, as the kernels take them."""
        return self.arithmetic.encode(exact_samples(self.signal), -self.power)

    @cached_property
    def doubles(self) -> Array:
        """The scaled samples in double precision."""
        if self.signal.exact is None or abs(self.power) < conversions.SAFE_POWER:
            return scaled(self.signal.data, -self.power)
        return conversions.scaled_doubles(self.signal.exact, -self.power)

    def check(self, steps: int, degree: int = 0) -> None:
        """Refuse so many Lanczos `steps` and the roots of this `degree`, if they are too costly."""
        count = len(self)
        transforms = 4 * count * math.log2(count)
        products = (
            steps * (transforms + 2 * count * steps + 8 * steps**2) + _ABERTH_PRODUCTS * degree**2
        )
        what = f"fitting {count} samples"
        self.arithmetic.check(count * (steps + 16), products, what, _ADVICE)

    def singular_values(self, floor: Any) -> Array:
        """The leading singular values of the squarest Hankel matrix, down to `floor` if few.

        They are doubles, or short mpmath numbers where their squares would leave that range.
        """
        arithmetic, size = self.arithmetic, len(self) // 2 + 1
        steps = size if 2 * size <= self.MAX_STEPS + 2 else self.FIRST_STEPS
        self.check(steps)
        subspace = arithmetic.run("Subspace", self.parts[:, None], size)
        while True:
            parts = arithmetic.run(subspace.values, steps)
            if isinstance(self.floor, float):
                values = arithmetic.rounded(parts).real
            else:
                values = conversions.each(conversions.short, arithmetic.decode(parts))
            if steps >= min(size, self.MAX_STEPS) or values[-1] < floor * values[0]:
                return values
            self.check(steps := 2 * steps)

    def check_estimate(self, method: str, order: int) -> None:
        """Refuse an `estimate` that is too costly."""
        half = len(self) // 2
        degree = min(half, max(_USUAL_DEGREE, 2 * order)) if method.startswith("pade") else 0
        self.check(min(2 * order, half), degree if order else 0)

    def estimate(self, method: str, order: int) -> Fitted:
        """At most `order` lines by `method`."""
        return self._lines("estimate", METHODS.index(method), order)

    def lift(self, lines: Lines) -> Fitted | None:
        """The lines that leave nothing, from those that do so in double-double, or None."""
        fitted = self._lines("lift", *map(self.arithmetic.encode, lines[:2]))
        return fitted if fitted.lines.converged else None

    def newton(self, poles: Array) -> Fitted:
        """The least-squares optimum near `poles`, to every digit."""
        self.check(len(poles))
        return self._lines("newton", self.arithmetic.encode(poles))

    def refine(self, poles: Array, tolerance: float, steps: int) -> Fitted:
        """The end of a descent from `poles`, which need not be near the optimum."""
        return self._lines("refine", self.arithmetic.encode(poles), tolerance, steps)

    def _lines(self, kernel: str, *arguments: Any) -> Fitted:
        arithmetic = self.arithmetic
        poles, weights, residual, misfit, converged = arithmetic.run(kernel, self.parts, *arguments)
        precise = arithmetic.decode(poles), arithmetic.decode(weights)
        lines = Lines(*precise, arithmetic.rounded(residual), misfit, converged)
        return Fitted(lines, arithmetic.largest_power(residual))
