"""Triangular forms of dense matrices and pairs, by LAPACK."""

from collections.abc import Callable

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS, exponent, scaled
from .balancing import UnitPair


def complex_triangle(blocks: Array) -> Array:
    """A triangle that is unitarily similar to LAPACK's real Schur form `blocks`.

    That costs about a third of the complex form.

    A block ``[[p, q], [r, p]]`` has the eigenvector ``(sign(q) sqrt|q|, i sqrt|r|)``. The blocks
    share no row, so all are rotated to their eigenvectors at once.
    """
    first = np.flatnonzero(blocks.diagonal(-1))
    second, triangle = first + 1, blocks.astype(complex)
    above, below = blocks[first, second], blocks[second, first]
    root_above, root_below = np.sqrt(np.abs(above)), np.sqrt(np.abs(below))
    length = np.hypot(root_above, root_below)
    cosine, sine = np.sign(above) * root_above / length, 1j * root_below / length
    for view, turn in ((triangle, sine), (triangle.T, -sine)):
        left, right = view[:, first], view[:, second]
        view[:, first], view[:, second] = cosine * left + turn * right, turn * left + cosine * right
    triangle[first, first] = blocks[first, first] + 1j * root_above * root_below
    triangle[second, second] = triangle[first, first].conj()
    return np.triu(triangle)


def is_hermitian(a: Array) -> bool:
    """Whether `a` equals its adjoint exactly."""
    return np.array_equal(a, a.conj().T)


def is_diagonal(triangle: Array) -> bool:
    """Whether what lies above the diagonal is no more than the Schur form's own rounding."""
    unit = scaled(triangle, -exponent(triangle))
    allowed = 8 * EPS * np.sqrt(len(unit)) * np.linalg.norm(unit)
    return bool(np.linalg.norm(np.triu(unit, 1)) <= allowed)


def schur_form(a: Array, b: Array | None) -> tuple[Array, Array | None]:
    """Upper triangles that are unitarily equivalent to `a` and `b`."""
    for turn in (np.asarray, np.transpose):
        if not (np.tril(turn(a), -1).any() or (b is not None and np.tril(turn(b), -1).any())):
            return turn(a).astype(complex), None if b is None else turn(b).astype(complex)
    return _at_unit_size(_triangles, a, b)


def _at_unit_size(
    reduce: Callable[[Array, Array | None], tuple[Array, Array | None]], a: Array, b: Array | None
) -> tuple[Array, Array | None]:
    """LAPACK's QR iteration fails on some matrices of size 1e100, and errs on some of 1e-20."""
    unit = UnitPair.of(a, b)
    s, t = reduce(unit.a, unit.b)
    return scaled(s, unit.a_power), None if t is None else scaled(t, unit.b_power)


def _triangles(a: Array, b: Array | None) -> tuple[Array, Array | None]:
    if b is None and is_hermitian(a):
        return np.diag(np.linalg.eigvalsh(a)).astype(complex), None
    if b is None and not a.imag.any():
        return complex_triangle(_real_blocks(a.real, None)[0]), None
    from scipy.linalg import lapack

    if b is None:
        s, *_, info = lapack.zgees(_unsorted, a, compute_v=0, lwork=64 * len(a))
        t = None
    else:
        s, t, *_, info = lapack.zgges(_unsorted, a, b, jobvsl=0, jobvsr=0, lwork=64 * len(a))
    _check(info)
    return np.triu(s), None if t is None else np.triu(t)


def _unsorted(*_: complex) -> None:
    return None


def _check(info: int) -> None:
    if info != 0:
        raise np.linalg.LinAlgError("the Schur reduction did not converge; use method='svd'")


def _real_blocks(a: Array, b: Array | None) -> tuple[Array, None]:
    from scipy.linalg import lapack

    s, *_, info = lapack.dgees(_unsorted, a, compute_v=0, lwork=64 * len(a))
    _check(info)
    return np.triu(s, -1), None


def real_schur_form(a: Array) -> Array | None:
    """LAPACK's, with blocks of order 2; None for a real matrix that needs no such reduction."""
    if not (np.tril(a, -1).any() and np.triu(a, 1).any()) or is_hermitian(a):
        return None
    return _at_unit_size(_real_blocks, a, None)[0]


def tall_form(a: Array, b: Array | None) -> tuple[Array, Array | None]:
    """A triangular pencil over at most n rows that do not depend on z (Wright and Trefethen)."""
    return _at_unit_size(_trapezoids, a, b)


def _trapezoids(a: Array, b: Array | None) -> tuple[Array, Array | None]:
    from scipy.linalg import qr, qz, schur

    n = a.shape[1]
    if b is None:
        top, right = schur(a[:n], output="complex")
    else:
        both = qr(np.hstack([b, a]), mode="r")[0][: 2 * n]
        a, b = both[:, n:], both[:, :n]
        top, b_top, _, right = qz(a[:n], b[:n], output="complex")
    below = np.linalg.qr(a[n:] @ right, mode="r")
    stacked = np.vstack([np.triu(top), below])
    return stacked, None if b is None else np.vstack([np.triu(b_top), np.zeros_like(below)])
