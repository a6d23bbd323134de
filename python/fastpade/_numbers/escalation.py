"""``digits="auto"``: raising the precision until an answer stops changing."""

import math
from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._base.checks import MAX_DIGITS, Array
from .._base.scaling import EPS
from . import conversions
from .rounding import bits_held

Answer = TypeVar("Answer")

PRECISIONS = (31, 50, 70, 105, 160, 250, 400, 630, MAX_DIGITS)
"""The digits that are tried. Each costs about twice the last, and has at least 19 more."""

TINY_POLE = EPS
"""A pole below this is as good as zero, and need not converge relative to its own size."""


def digits_held(values: Array) -> int:
    """The decimal digits of the longest of `values`, within the range of the `PRECISIONS`."""
    return round(min(max(bits_held(values) * math.log10(2) - 1, PRECISIONS[0]), MAX_DIGITS))


class Escalated(NamedTuple, Generic[Answer]):
    """The last answer, its digits, and whether the one before agreed with it."""

    answer: Answer
    digits: int
    converged: bool

    @property
    def message(self) -> str:
        """What it took, for a result or a warning."""
        if self.converged:
            return f"digits='auto' took {self.digits} digits"
        return f"digits='auto' gave up: the answer was still moving at {self.digits} digits"


def escalate(
    compute: Callable[[int], Answer],
    same: Callable[[Answer, Answer], bool],
    precisions: Iterable[int] = PRECISIONS,
) -> Escalated[Answer]:
    """Compute at each of the `precisions`, until an answer is the `same` as the one before it."""
    first, *rest = precisions
    last = Escalated(compute(first), first, False)
    for digits in rest:
        answer = compute(digits)
        last = Escalated(answer, digits, same(last.answer, answer))
        if last.converged:
            break
    return last


def same_values(
    first: tuple[Array, ...], second: tuple[Array, ...], scale: float = 0.0, rtol: float = 4 * EPS
) -> bool:
    """Whether two tables of numbers hold the same rows in any order, to double precision.

    Rows are paired by their first column, where a difference also counts as none if it is small
    beside `scale`.
    """
    if len(first[0]) != len(second[0]) or not len(first[0]):
        return len(first[0]) == len(second[0])
    gaps = conversions.distances(first[0], second[0])
    partner = np.empty(len(gaps), int)
    for row in range(len(gaps)):
        partner[row] = gaps[row].argmin()
        gaps[:, partner[row]] = np.inf
    return all(
        conversions.distance(a, b) <= rtol * max(conversions.distance(b, 0), scale * (column == 0))
        for column, (left, right) in enumerate(zip(first, second, strict=True))
        for a, b in zip(left, right[partner], strict=True)
    )
