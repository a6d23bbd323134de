"""The published algorithms that fastpade is measured against, written as well as we can."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, linalg, ndimage, sparse
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator, splu, svds

from fastpade._base.checks import Array
from inputs import white

STEPS_A_SQUARING = 16
"""In python-flint a product of matrices costs as much as so many steps."""


def dense_svd(a: Array, points: Array) -> Array:
    """sigma_min by an SVD at each point, as pseudopy does."""
    eye = np.eye(len(a))
    return np.array([linalg.svdvals(a - z * eye, check_finite=False)[-1] for z in points])


def smallest_by_lanczos(solve: Callable[[Array], Array], start: Array, tolerance: float) -> float:
    """sigma_min of M, where `solve` applies the inverse of M* M. It stops as EigTool does."""
    alpha, beta = np.empty(200), np.zeros(200)
    q, before, largest = start, start, 0.0
    for k in range(199):
        w = solve(q)
        alpha[k] = blas.zdotc(q, w).real
        if not alpha[k] < 1e140:
            return 0.0
        w = blas.zaxpy(q, blas.zaxpy(before, w, a=-beta[k]), a=-alpha[k])
        beta[k + 1], previous = blas.dznrm2(w), largest
        largest = lapack.dsterf(alpha[: k + 1], beta[1 : k + 1])[0][-1] if k else alpha[0]
        if abs(previous / largest - 1) < tolerance:
            break
        before, q = q, blas.zdscal(1 / beta[k + 1], w, overwrite_x=True)
    return largest**-0.5


def start_vector(size: int) -> Array:
    """A fixed complex unit vector."""
    start = white(size)
    return start / np.linalg.norm(start)


def inverse_lanczos(triangle: Array, points: Array, tolerance: float) -> Array:
    """EigTool's algorithm (Trefethen, "Computation of pseudospectra") on SciPy's BLAS."""
    shifted, start = np.array(triangle, complex, order="F"), start_vector(len(triangle))
    values = np.empty(len(points))

    def solve(q: Array) -> Array:
        return blas.ztrsv(shifted, blas.ztrsv(shifted, q, trans=2), overwrite_x=True)

    for index, z in enumerate(points):
        np.fill_diagonal(shifted, triangle.diagonal() - z)
        values[index] = smallest_by_lanczos(solve, start, tolerance)
    return values


def sparse_lanczos(a: sparse.sparray, points: Array, tolerance: float) -> Array:
    """EigTool's iteration on SuperLU's factors at each point, in its quickest ordering."""
    start, identity = start_vector(a.shape[0]), sparse.eye_array(a.shape[0])

    def at(z: complex) -> float:
        shifted = sparse.csc_array(a - z * identity)
        solve = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve
        return smallest_by_lanczos(lambda q: solve(solve(q, "H")), start, tolerance)

    return np.array([at(z) for z in points])


def propack_hsvd(x: Array, order: int, tolerance: float = 1e-5) -> tuple[Array, Array]:
    """Poles and weights by HSVD, with SciPy's PROPACK on an FFT operator."""
    rows, spectrum = len(x) // 2, fft.fft(x)
    cols = len(x) - rows + 1

    def times(v: Array) -> Array:
        return fft.ifft(spectrum * fft.fft(v.ravel()[::-1], len(x)))[len(v) - 1 :]

    hankel = LinearOperator((rows, cols), times, lambda u: times(u.conj()).conj(), dtype=complex)
    basis = svds(
        hankel, order, tol=tolerance, v0=x[:rows], solver="propack", return_singular_vectors="u"
    )[0]
    poles = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0])
    return poles, np.linalg.lstsq(np.vander(poles, len(x), increasing=True).T, x)[0]


def numpy_poles(x: Array) -> Array:
    """Pade poles by `solve` and `roots`."""
    n = len(x) // 2
    return np.roots(
        np.append(1, -np.linalg.solve(linalg.hankel(x[:n], x[n - 1 : -1]), x[n:])[::-1])
    )


def numpy_density(poles: Array, axis: Array, softening: float) -> Array:
    """Barone's formula on a square grid, softened as ours is, one pole at a time in place."""
    total, term = np.zeros((2, len(axis), len(axis)))
    for pole in poles.ravel():
        np.add.outer((axis - pole.imag) ** 2, (axis - pole.real) ** 2, out=term)
        term *= term
        term += softening**4
        total += np.log(term, out=term)
    laplacian = ndimage.convolve(total / 2, [[1, 4, 1], [4, -20, 4], [1, 4, 1]])[1:-1, 1:-1]
    return laplacian / (6 * (axis[1] - axis[0]) ** 2 * 4 * np.pi * poles.size)


def flint_sigma_min(a: Array, z: complex, digits: int) -> Any:
    """Inverse iteration in python-flint at its current precision, on midpoints only.

    It has no LU to keep, so the inverse is formed. Where the iteration is slow, that is squared.
    """
    from flint import acb_mat, arb

    n = len(a)
    shifted, identity = (acb_mat(m.astype(complex).tolist()) for m in (a, np.eye(n)))
    inverse = (shifted - identity * complex(z)).solve(identity, algorithm="approx").mid()
    adjoint, power = inverse.conjugate().transpose(), None
    v = acb_mat(np.random.default_rng(0).normal(size=(n, 1)).tolist())
    previous, tolerance = arb(0), arb(10) ** -digits
    for step in itertools.count(1):
        v = (v / (v.conjugate().transpose() * v)[0, 0].real.sqrt()).mid()
        w = (inverse * v).mid()
        value = (w.conjugate().transpose() * w)[0, 0].real.mid()
        if abs(value - previous) < tolerance * value:
            return value.rsqrt().mid()
        if step % STEPS_A_SQUARING == 0:
            power = (adjoint * inverse if power is None else power * power).mid()
        previous, v = value, (adjoint * w if power is None else power * v).mid()
    return None
