"""One small square model ``W^H (A - z B) W`` for a whole window, from one factorisation.

It has the least singular value of ``A - z B`` wherever W holds both of its vectors. W starts with
all the singular vectors at the window's centre that could become the least within the window. It
then grows by Davidson's corrections at random points. Unlike those of a tile, the values of a
square model can be too low. So each is compared with that of a second model, which allows for all
that lies outside W.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base import stopping
from .._base.checks import Array
from .._matrices.balancing import UnitPair
from .._matrices.sparse_lu import identity_like, regular_lu

Product = Callable[[Array, bool], Array]
"""A matrix, or with true its adjoint, times some columns."""

_BLOCK = 24  # random vectors that look for singular vectors at once
_POWER_STEPS = 2
_MARGIN = 1.25  # by which so few steps may overestimate a singular value
_POINTS_A_ROUND = 16
_CLEAN_ROUNDS = 2  # in a row, whose points all met the tolerance before they were fitted
_SMALL_STEPS = 8  # of inverse iteration on a model, for its singular vectors
_INDEPENDENT = 0.03  # the share of a correction that must be new
_ASIDE = 1e-3 * (0.61 + 0.79j)  # of the window, since round numbers are often eigenvalues


class Factored(NamedTuple):
    """A and B near 1, where B is None for the identity, and the inverse of ``A - centre B``."""

    order: int
    a: Product
    b: Product | None
    inverse: Product
    centre: complex


def _dense_product(matrix: Array) -> Product:
    from scipy.linalg.blas import ztrmm

    triangle = np.asfortranarray(matrix)
    return lambda x, adjoint: ztrmm(1, triangle, x, trans_a=2 * adjoint)


def _sparse_product(matrix: Any) -> Product:
    both = matrix, matrix.conj().T.tocsr()
    return lambda x, adjoint: both[adjoint] @ x


def factored(unit: UnitPair, centre: complex, radius: float) -> Factored | None:
    """For triangles or sparse matrices; None if the centre is an eigenvalue."""
    a, b, z = unit.a, unit.b, centre + _ASIDE * radius
    if isinstance(a, np.ndarray):
        from scipy.linalg.blas import ztrsm

        shifted = np.asfortranarray(a - z * (np.eye(len(a)) if b is None else b))
        products = _dense_product(a), None if b is None else _dense_product(b)
        return Factored(
            len(a), *products, lambda x, adjoint: ztrsm(1, shifted, x, trans_a=2 * adjoint), z
        )
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.1}
    factors = regular_lu(a - z * (identity_like(a) if b is None else b), **options)
    if factors is None:
        return None
    products = _sparse_product(a), None if b is None else _sparse_product(b)
    return Factored(a.shape[0], *products, lambda x, adjoint: factors.solve(x, "NH"[adjoint]), z)


def _inner(basis: Array, x: Array) -> Array:
    """``basis^H x``, without a conjugate copy of the basis."""
    return (x.conj().T @ basis).conj().T


def _beside(basis: Array, x: Array) -> Array:
    return x - basis @ _inner(basis, x)


def _unit_columns(x: Array) -> Array:
    return x / np.maximum(np.linalg.norm(x, axis=0), 1e-300)


def _new_directions(basis: Array, x: Array, share: float) -> Array:
    """Orthonormal columns beside `basis`, for what `x` adds to it by over this `share`."""
    x = _unit_columns(_beside(basis, _unit_columns(x)))
    for least in (share**2, 0.25):  # The second pass mends the rounding of the first.
        x = _beside(basis, x)
        squares, turn = np.linalg.eigh(_inner(x, x))
        x = x @ (turn[:, squares > least] / np.sqrt(squares[squares > least]))
    return x


def low_singular_vectors(problem: Factored, reach: float, most: int) -> Array | None:
    """Left and right ones at the centre, so that all others have values above `reach`.

    None if there are more than `most`, as for a matrix that is no discretised operator.
    """
    random, rights = np.random.default_rng(0), np.empty((problem.order, 0), complex)
    while rights.shape[1] <= most:
        stopping.checkpoint()
        x = random.normal(size=(problem.order, _BLOCK)) + 0j
        for _ in range(_POWER_STEPS):
            x = problem.inverse(np.linalg.qr(problem.inverse(_beside(rights, x), True)).Q, False)
            if not np.isfinite(x).all():
                return None
            x = np.linalg.qr(_beside(rights, _beside(rights, x))).Q
        images = problem.inverse(_beside(rights, x), True)
        gains, turn = np.linalg.svd(np.linalg.qr(images, mode="r"))[1:]
        low = gains * reach * _MARGIN > 1
        if not low.any():
            return np.hstack([rights, np.linalg.qr(problem.inverse(rights, True)).Q])
        rights = np.hstack([rights, _new_directions(rights, x @ turn[low].conj().T, 0.5)])
    return None


@dataclass(frozen=True)
class Model:
    """The orthonormal columns W, and ``W^H A W`` and ``W^H B W``."""

    problem: Factored
    basis: Array
    a: Array
    b: Array | None

    @classmethod
    def of(cls, problem: Factored, vectors: Array) -> "Model":
        """On the span of `vectors`."""
        none = np.empty((0, 0), complex)
        empty = cls(problem, vectors[:, :0], none, None if problem.b is None else none)
        return empty.extended(vectors)

    def extended(self, vectors: Array) -> "Model":
        """With these `vectors` too."""
        new = _new_directions(self.basis, vectors, _INDEPENDENT)
        basis = np.hstack([self.basis, new])

        def bordered(small: Array, product: Product) -> Array:
            left = np.vstack([small, _inner(product(new, True), self.basis)])
            return np.hstack([left, _inner(basis, product(new, False))])

        b = None if self.b is None or self.problem.b is None else bordered(self.b, self.problem.b)
        return replace(self, basis=basis, a=bordered(self.a, self.problem.a), b=b)

    def _residuals(self, small: Array, z: Array, adjoint: bool) -> Array:
        """What ``A - z B`` or its adjoint takes out of the basis, for the columns `small` in it."""
        x, b = self.basis @ small, self.problem.b
        image = self.problem.a(x, adjoint)
        if b is not None:
            image = image - (z.conj() if adjoint else z) * b(x, adjoint)
        return _beside(self.basis, image)

    def corrected(self) -> Array:
        """Its A less the Schur complement of the rest of the space, as that is at the centre.

        What the model leaves out changes slowly within the window, since the basis holds all that
        is nearly singular there. So this shifts each value by about its error.
        """
        identity, centre = np.eye(len(self.a)), np.array(self.problem.centre)
        inverse, basis = self.problem.inverse, self.basis
        outward, inward = (
            inverse(self._residuals(identity, centre, False), False),
            inverse(basis, False),
        )
        # A solve within the rest of the space is one in the whole, less a part that ends in W.
        outward -= inward @ np.linalg.solve(_inner(basis, inward), _inner(basis, outward))
        return self.a - _inner(self._residuals(identity, centre, True), outward)

    def _triplet(self, z: complex, start: Array) -> tuple[float, Array, Array]:
        from scipy.linalg.lapack import zgetrf, zgetrs

        *factors, _ = zgetrf(self.a - z * (np.eye(len(self.a)) if self.b is None else self.b))
        solve, right = partial(zgetrs, *factors), start
        for _ in range(_SMALL_STEPS):
            left = _unit_columns(solve(right, 2)[0])
            right = solve(left, 0)[0]
        value = 1 / np.linalg.norm(right)
        return float(value), left, right * value

    def corrections(self, z: Array, start: Array) -> tuple[Array, Array, Array]:
        """At each point the value, an estimate of its relative error, and the two corrections."""
        values, lefts, rights = map(
            np.array, zip(*(self._triplet(at, start) for at in z), strict=True)
        )
        inverse = self.problem.inverse
        sides = [self._residuals(rights.T, z, False), self._residuals(lefts.T, z, True)]
        steps = np.array([inverse(sides[0], False), inverse(sides[1], True)])
        # The value errs by the one residual times the other's correction, and the squares of both.
        errors = np.abs(np.sum(sides[1].conj() * steps[0], axis=0)) / values
        return values, np.maximum(errors, np.linalg.norm(steps, axis=1).max(axis=0) ** 2), steps


def grown(
    model: Model,
    draw: Callable[[np.random.Generator, int], Array],
    rtol: float,
    floor: float,
    most: int,
) -> Model | None:
    """Until it meets `rtol` at new points from `draw`; None if that takes over `most` columns."""
    random, clean = np.random.default_rng(0), 0
    while clean < _CLEAN_ROUNDS:
        stopping.checkpoint()
        size = len(model.a)
        values, errors, steps = model.corrections(
            draw(random, _POINTS_A_ROUND), random.normal(size=size)
        )
        if not np.isfinite(steps).all():
            return None
        poor = ~(errors <= rtol + floor / values)
        clean = 0 if poor.any() else clean + 1
        if poor.any():
            model = model.extended(np.hstack(list(steps[:, :, poor])))
            if not size < len(model.a) <= most:
                return None
    return model
