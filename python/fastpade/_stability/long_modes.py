"""Pseudomodes and condition numbers beyond double precision: the fields of their results."""

from typing import Any

import numpy as np

from .._base.checks import Digits
from .._base.scaling import EPS
from .._matrices.long_conditions import sensitivity
from .._numbers import conversions
from .._numbers.evaluation import given_points
from .._numbers.long_algebra import check_work, solve
from .._numbers.long_array import LongArray
from .long_problem import LongProblem


def _triplet(problem: LongProblem, z: Any, value: Any) -> tuple[LongArray, LongArray]:
    """The left and the right vector of a singular `value`.

    Together they are an eigenvector of ``[[0, M], [M^H, 0]]``, which one step of inverse iteration
    gives.
    """
    shifted = problem.combination(1, z)
    rows, size = len(shifted), sum(shifted.shape)
    check_work(shifted.limbs, 4 * size**2, size**3, "this pseudomode", "use fewer digits")
    above, below = (shifted.like(np.eye(n)) * np.array(-value, object) for n in shifted.shape)
    whole = LongArray.blocks([[above, shifted], [shifted.H, below]])
    both = solve(whole, whole.like(np.random.default_rng(0).uniform(1, 2, (size, 1))))[:, 0]
    left, right = both[:rows] / both[:rows].norm(), both[rows:] / both[rows:].norm()
    # At an eigenvalue the two are found apart, and nothing ties their phases.
    if not (product := (left.conj() @ (shifted @ right))[None]).is_zero().any():
        left = left * (product / product.norm())
    return left, right


def pseudomode_fields(a: Any, z: Any, weight: Any, digits: Digits) -> dict[str, Any]:
    """With ``"auto"``, at the fewest digits whose floor is below a double's last place of it."""
    point = conversions.exactly(given_points(z)).item()
    for problem in LongProblem.each(a, weight, digits, None):
        value = problem.sigma_min([point])[0]
        if problem.floor(point) <= EPS * value:
            break
    left, right = map(problem.weighted.unweighted, _triplet(problem, point, value))
    largest = right[int(right.log2().argmax())][None]
    left, right = ((vector * (largest.conj() / largest.norm())) for vector in (left, right))
    return {
        "value": float(value),
        "left": left.rounded().astype(complex),
        "right": right.rounded().astype(complex),
        "converged": True,
        "digits": problem.digits,
        "precise_value": conversions.public(value),
        "precise_left": left.to_mpmath(),
        "precise_right": right.to_mpmath(),
    }


def condition_fields(a: Any, weight: Any, digits: Digits) -> dict[str, Any]:
    """With ``"auto"``, at the digits that make them right as doubles."""
    problem = next(LongProblem.each(a, weight, digits, None, "condition_numbers"))
    found, values = sensitivity(problem.weighted.source, digits, problem.threads)
    return {
        "eigenvalues": found.doubles,
        "values": conversions.rounded(values).real.copy(),
        "eigenvalue_errors": found.errors,
        "digits": found.digits,
        "precise_eigenvalues": found.values,
        "precise_values": values,
    }
