"""The arguments `A` and `weight` before anything has rounded them."""

from typing import Any, NamedTuple

from .._base import checks
from .._base.exact import beyond_doubles
from .inputs import MatrixInput, checked_input, is_matrix, is_sparse


def has_more_digits(a: Any) -> bool:
    """Whether `a` is a matrix or a pair of which doubles would lose some."""
    if isinstance(a, tuple | list) and len(a) == 2 and any(map(is_matrix, a)):
        return any(map(has_more_digits, a))
    if isinstance(a, list | tuple):
        checks.numeric_array(a, "A", unbounded=True)  # which names what is wrong with it
    elif not hasattr(a, "tolist"):
        return False
    return beyond_doubles(a) is not None


class Given(NamedTuple):
    """An input and its weight, with every digit that they came with."""

    source: MatrixInput
    weight: Any = None

    @classmethod
    def of(cls, a: Any, weight: Any) -> "Given":
        """For the arguments `A` and `weight` of any call. A `Reduction` has kept its own."""
        given = getattr(a, "given", None) or cls(checked_input(getattr(a, "source", a), exact=True))
        if weight is None:
            return given
        if given.weight is not None:
            raise ValueError("A is a Reduction that has a weight already; leave weight out")
        kept = weight if is_sparse(weight) else checks.exact_array(weight, "weight")
        return cls(given.source, kept.copy())
