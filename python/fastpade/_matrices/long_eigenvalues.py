"""Eigenvalues beyond double precision, with their errors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS, scaled
from .._numbers import conversions
from .._numbers.arithmetic import Arithmetic
from .._pade.pencil_digits import companion_roots, quotients
from .balancing import Balancing, UnitPair, balancing
from .blocks import diagonal_blocks
from .eigenvalues import partners, schur_eigenvalues
from .errors import BACKWARD_ERROR, Eigenvalues, is_resolved, root_errors
from .schur import schur_form

# With these many more digits a finite eigenvalue moves by less than `_STILL` of itself, while one
# that rounding brought back from infinity is another altogether.
_MORE_DIGITS, _STILL = 40, 1e-3


class LongEigenvalues(NamedTuple):
    """mpmath numbers, and estimates of their errors as doubles."""

    values: Array
    errors: Array

    def rounded(self) -> Eigenvalues:
        """In double precision, which adds to the errors."""
        values = conversions.rounded(self.values)
        return Eigenvalues(values, self.errors + EPS * np.abs(values))


def _gain(arithmetic: Arithmetic) -> float:
    """Its rounding errors over those of doubles, or the least that doubles can say."""
    return 2.0 ** max(53 - arithmetic.bits, -1000)


def companion_eigenvalues(column: Array, arithmetic: Arithmetic, solved: bool) -> LongEigenvalues:
    """For the companion matrix of a `column`. One that was `solved` for errs by its norm."""
    values = companion_roots(column, arithmetic.digits, arithmetic.threads)
    roots, sizes = conversions.rounded(values), np.array([*map(conversions.binary_size, column), 0])
    sizes = np.full(len(sizes), sizes.max()) if solved else sizes
    moduli = [max(conversions.binary_size(value), -1e6) for value in values]
    terms = np.array([np.max(sizes + modulus * np.arange(len(sizes))) for modulus in moduli])
    logs = np.log(2) * (terms + 53 - arithmetic.bits) + np.log(len(sizes) * BACKWARD_ERROR)
    return LongEigenvalues(values, root_errors(roots, logs))


def _diagonal(unit: UnitPair, arithmetic: Arithmetic) -> Array:
    """The finite eigenvalues of a Schur or QZ form."""
    second = np.empty((0, 0)) if unit.b is None else unit.b
    diagonals = arithmetic.run("schur_diagonals", *map(arithmetic.encode, (unit.a, second)))
    above, below = map(arithmetic.decode, diagonals)
    return quotients(above[below != 0], below[below != 0], arithmetic.digits)


def _in_doubles(unit: UnitPair) -> tuple[Array, Array | None]:
    b = None if unit.b is None else conversions.scaled_doubles(unit.b, 0)
    return conversions.scaled_doubles(unit.a, 0), b


def _prepared(a: Array, b: Array | None) -> tuple[UnitPair, Eigenvalues]:
    """A block in the form that double precision finds better conditioned, and what that finds."""
    none, scaling = Balancing(*np.zeros((2, len(a)), int)), balancing(a, b)
    # A pair's rank must be decided in its equilibrated form.
    scalings = [none] if scaling is None else [scaling] if b is not None else [scaling, none]
    exact = conversions.exactly(a), None if b is None else conversions.exactly(b)
    forms = [UnitPair.of(*exact, each) for each in scalings]
    trials = [(unit, schur_eigenvalues(schur_form(*_in_doubles(unit)))) for unit in forms]
    with np.errstate(divide="ignore"):
        return min(trials, key=lambda t: np.sum(np.log2(t[1].errors) + t[0].power))


def _of_block(a: Array, b: Array | None, arithmetic: Arithmetic) -> LongEigenvalues:
    if len(a) == 1:
        below = conversions.exactly(np.ones(1) if b is None else b[0])
        values = quotients(
            conversions.exactly(a[0])[below != 0], below[below != 0], arithmetic.digits
        )
        return LongEigenvalues(values, np.zeros(len(values)))
    unit, rough = _prepared(a, b)
    values, second = _diagonal(unit, arithmetic), _in_doubles(unit)[1]
    is_regular = second is None or np.linalg.matrix_rank(second) == len(second)
    if is_regular and len(rough.values) == len(values) and is_resolved(rough).all():
        # First order holds in doubles already, so the errors shrink as the rounding does.
        errors = rough.errors[partners(conversions.rounded(values), rough.values)] * _gain(
            arithmetic
        )
    else:
        finer = _diagonal(unit, replace(arithmetic, digits=arithmetic.digits + _MORE_DIGITS))
        moved = conversions.distances(finer, values).min(axis=1, initial=np.inf)
        sizes = np.maximum(np.abs(conversions.rounded(finer)), 1)
        finite = is_regular | (moved <= _STILL * sizes)
        errors = 4 * moved + len(a) * BACKWARD_ERROR * _gain(arithmetic) * sizes
        values, errors = finer[finite], errors[finite]
    return LongEigenvalues(conversions.ldexp(values, unit.power), scaled(errors, unit.power))


def long_eigenvalues(a: Array, b: Array | None, arithmetic: Arithmetic) -> LongEigenvalues:
    """The finite eigenvalues of a square matrix or pair of any numbers."""
    parts = [
        _of_block(a[places], None if b is None else b[places], arithmetic)
        for places in (np.ix_(*block) for block in diagonal_blocks(a, b))
    ]
    return LongEigenvalues(*map(np.concatenate, zip(*parts, strict=True)))
