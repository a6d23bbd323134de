"""The published algorithms that fastpade is measured against, written as well as we can."""

import warnings
from typing import Any

import mpmath
import numpy as np
from scipy import fft, linalg, ndimage
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator, svds

from fastpade._base.checks import Array


def dense_svd(a: Array, points: Array) -> Array:
    """sigma_min by an SVD at each point, as pseudopy does."""
    eye = np.eye(len(a))
    return np.array([linalg.svdvals(a - z * eye, check_finite=False)[-1] for z in points])


def inverse_lanczos(triangle: Array, points: Array, tolerance: float) -> Array:
    """EigTool's algorithm (Trefethen, "Computation of pseudospectra") on SciPy's BLAS."""
    n, shifted = len(triangle), np.array(triangle, complex, order="F")
    start = np.random.default_rng(0).normal(size=2 * n).view(complex)
    start /= np.linalg.norm(start)
    values, alpha, beta = np.empty(len(points)), np.empty(200), np.zeros(200)
    for index, z in enumerate(points):
        np.fill_diagonal(shifted, triangle.diagonal() - z)
        q, before, largest = start, start, 0.0
        for k in range(199):
            w = blas.ztrsv(shifted, blas.ztrsv(shifted, q, trans=2), overwrite_x=True)
            alpha[k] = blas.zdotc(q, w).real
            if not alpha[k] < 1e140:
                largest = np.inf
                break
            w = blas.zaxpy(q, blas.zaxpy(before, w, a=-beta[k]), a=-alpha[k])
            beta[k + 1], previous = blas.dznrm2(w), largest
            largest = lapack.dsterf(alpha[: k + 1], beta[1 : k + 1])[0][-1] if k else alpha[0]
            if abs(previous / largest - 1) < tolerance:
                break
            before, q = q, blas.zdscal(1 / beta[k + 1], w, overwrite_x=True)
        values[index] = largest**-0.5
    return values


def propack_hsvd(x: Array, order: int) -> tuple[Array, Array]:
    """Poles and weights by HSVD, with SciPy's PROPACK on an FFT operator."""
    rows, spectrum = len(x) // 2, fft.fft(x)
    cols = len(x) - rows + 1

    def times(v: Array) -> Array:
        return fft.ifft(spectrum * fft.fft(v.ravel()[::-1], len(x)))[len(v) - 1 :]

    hankel = LinearOperator((rows, cols), times, lambda u: times(u.conj()).conj(), dtype=complex)
    basis = svds(hankel, order, tol=1e-5, solver="propack", return_singular_vectors="u", rng=0)[0]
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


def mpmath_pade(samples: Array, digits: int) -> list[tuple[Any, Any]]:
    """Poles and weights by `mpmath.pade` and `polyroots`."""
    order = len(samples) // 2
    with mpmath.workdps(digits), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # mpmath 1.3 has no `asc`
        p, q = mpmath.pade(list(samples), order - 1, order)
        poles = mpmath.polyroots(q, maxsteps=500, extraprec=40, cleanup=False)
        return [(z, mpmath.polyval(p, z) / mpmath.polyval(q, z, True)[1]) for z in poles]


def flint_pade(samples: list[Any]) -> list[tuple[Any, Any]]:
    """The same in python-flint at its current precision, on midpoints only."""
    from flint import acb_mat, acb_poly

    n = len(samples) // 2
    hankel = acb_mat(n, n, [samples[i + j] for i in range(n) for j in range(n)])
    column = hankel.solve(acb_mat(n, 1, samples[n:]), algorithm="approx").entries()
    q = [*((-c).mid() for c in column), 1]
    p = acb_poly((acb_poly(q[::-1]) * acb_poly(samples[:n])).coeffs()[:n][::-1])
    slope = acb_poly(q).derivative()
    return [(z.mid(), (p(z.mid()) / slope(z.mid())).mid()) for z in acb_poly(q).roots(tol=1e-17)]
