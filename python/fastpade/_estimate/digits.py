"""One fit beyond double precision, with the order chosen where it is not given."""

from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.scaling import scaled, scaled_noise
from .._base.signal import Signal
from .._extended import Arithmetic, DoubleDouble
from .order import count_lines, rounding_floor
from .selection import fit_lines, reason_for, shortfall


class LongLines(NamedTuple):
    """Poles and weights as mpmath numbers, and the residual, for the scaled samples."""

    poles: Array
    weights: Array
    residual: Array
    converged: bool
    message: str


def fit_digits(
    signal: Signal, arithmetic: Arithmetic, method: str, order: int | None, noise: float | None
) -> LongLines:
    """Fit `signal`, which `arithmetic` holds, and say why there are so many lines."""
    x, level = scaled(signal.data, -arithmetic.power), scaled_noise(noise, -arithmetic.power)

    def fitted(order: int, message: str, start: Array | None = None) -> LongLines:
        poles, weights, residual, converged = arithmetic.estimate(method, order, start)
        return LongLines(
            poles, weights, residual, converged, shortfall(len(poles), order) or message
        )

    def counted(values: Array, floor: float) -> LongLines:
        order, exact = count_lines(x / values[0], values, floor, level and level / values[0])
        if not exact and values[-1] > 1e-12 * values[0]:  # The noise shows in double precision.
            lines, message = fit_lines(x, method, None, level)
            return fitted(len(lines.poles), message, lines.poles)
        return fitted(order, reason_for(order, len(x), exact))

    if not x.any():
        return fitted(0, "the signal is all zeros")
    if order is not None:
        return fitted(order, "")
    # Singular values in double-double cost next to nothing beside those in mpmath.
    cheap = arithmetic if isinstance(arithmetic, DoubleDouble) else DoubleDouble(signal)
    floor = rounding_floor(x) if signal.exact is None else cheap.floor
    values = cheap.singular_values(floor)
    if cheap is arithmetic or signal.exact is None or values[-1] > 1e3 * floor * values[0]:
        return counted(values, floor)
    # After a steep drop to their floor, the order is right if its lines leave nothing.
    if values[values > floor * values[0]][-1] > 1e9 * floor * values[0]:
        found = counted(values, floor)
        if np.abs(found.residual).max() <= arithmetic.floor:
            return found
    return counted(arithmetic.singular_values(arithmetic.floor), arithmetic.floor)
