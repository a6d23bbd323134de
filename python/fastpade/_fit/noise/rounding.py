"""The errors that samples carry from being rounded."""

import numpy as np

from ..._base.checks import Array
from ..._base.rounding import last_place
from ..._base.scaling import EPS, energy, scaled
from ..thresholds import (
    MIN_ROUNDED_INTEGER,
    MIN_ULPS,
    ROUNDING_MARGIN,
    SINGLE_PRECISION_SHARE,
    ULPS_PER_SAMPLE,
)


def rounding_floor(x: Array) -> float:
    """The share of the largest singular value that rounding of the samples can account for."""
    if complex(np.complex64(x[len(x) // 2])) == complex(x[len(x) // 2]):
        single = x.astype(np.complex64)
        # Short binary fractions, such as integers, are exact and not rounded to single precision.
        uses_last_bits = single.view(np.uint32) % 16 != 0
        if np.array_equal(single, x) and np.mean(uses_last_bits) > SINGLE_PRECISION_SHARE:
            return float(np.finfo(np.float32).eps)
    return _double_floor(len(x))


def _double_floor(count: int) -> float:
    return EPS * max(count * ULPS_PER_SAMPLE, MIN_ULPS)


def rounding_misfit(x: Array) -> float:
    """The misfit below which a gain may come from the rounding of the samples."""
    return energy(x) * (ROUNDING_MARGIN * rounding_floor(x)) ** 2


def double_misfits(rows: Array) -> Array:
    """The same for each of `rows` of full doubles."""
    parts = np.ascontiguousarray(rows).view(float)
    energies = np.einsum("rn,rn->r", parts, parts)
    return energies * (ROUNDING_MARGIN * _double_floor(rows.shape[1])) ** 2


def rounding_variances(data: Array, power: int) -> tuple[Array | None, bool]:
    """The variance that rounding gave each of ``data * 2**power``, or None for full doubles.

    Also returns whether the samples are whole numbers, which may be exact.
    """
    units, whole = last_place(data), False
    if units is None:
        whole = data[len(data) // 2].real % 1 == 0 and np.array_equal(data, np.round(data))
        if not whole or not MIN_ROUNDED_INTEGER <= np.abs(data).max() < 1 / EPS:
            return None, False
        units = np.full(len(data), 1 + 1j if data.imag.any() else 1.0)
    # An error that is spread evenly over one unit has a twelfth of its square as variance.
    return np.abs(scaled(units, power)) ** 2 / 12, bool(whole)
