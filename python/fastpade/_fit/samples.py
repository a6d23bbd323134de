"""A signal's samples as the search takes them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.scaling import exponent, scaled
from .assumptions import Assumptions
from .noise.damage import padding
from .noise.rounding import rounding_variances


class Samples(NamedTuple):
    """Samples times ``2**-power``, zero where they are masked, and cut after the last one used."""

    x: Array
    known: Assumptions  # for `x`
    power: int
    mask: Array | None  # for all the samples, with any padding
    padding: int = 0


def used_length(mask: Array | None, count: int) -> int:
    """How many of `count` samples reach to the last one that is not masked."""
    return count if mask is None else count - int(np.argmin(mask[::-1]))


def masked_and_scaled(data: Array, mask: Array | None) -> tuple[Array, int]:
    """The fields `x` and `power` of `Samples`."""
    if mask is not None:
        data = np.where(mask, 0, data)[: used_length(mask, len(data))]
    power = exponent(data)
    return scaled(data, -power), power


def prepared(
    data: Array, known: Assumptions, order: int | None, may_be_padded: bool = True
) -> Samples:
    """Recognise padding and rounding, and check that enough samples are left."""
    mask, needed = known.mask, 2 * (order or 1)
    zeros = padding(data) if may_be_padded and not (known.poisson or known.basis) else 0
    if zeros and len(data) - zeros >= needed:
        mask = (np.arange(len(data)) >= len(data) - zeros) | (False if mask is None else mask)
    else:
        zeros = 0
    left = len(data) - (0 if mask is None else int(mask.sum()))
    if mask is not None and left < needed:
        raise ValueError(
            f"mask leaves {left} of {len(data)} samples, and {order or 1} lines need {needed}: it "
            "is true where a sample is to be left out"
        )
    if (held := len(known.held_poles)) > 1 and 2 * held > left:
        raise ValueError(
            f"the {held} lines that are known need {2 * held} samples, and x has fewer"
        )
    x, power = masked_and_scaled(data, mask)
    known = (known if mask is None else replace(known, mask=mask).first(len(x))).rescaled(-power)
    used = data[: len(x)] if known.mask is None else np.where(known.mask, 0, data[: len(x)])
    rounding, is_whole = (None, False) if known.poisson else rounding_variances(used, -power)
    if rounding is not None:
        known = replace(known, rounding=rounding, may_be_exact=is_whole)
    return Samples(x, known, power, mask, zeros)
