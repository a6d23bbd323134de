"""Projecting a large matrix or operator on a Krylov space."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, ConvergenceWarning
from .._base.scaling import EPS, exponent, scaled
from .._matrices.arnoldi import arnoldi
from .._matrices.inputs import SparseArray, checked_input, entries
from .._matrices.sparse_lu import Inverse, Ordering, Systems
from .._pade.pencil import HankelPencil

if TYPE_CHECKING:
    from scipy.sparse import sparray
    from scipy.sparse.linalg import LinearOperator

Product = Callable[[Array], Array]

_NEGLIGIBLE = 256 * EPS
"""A row below this share of the projection's norm is rounding, and is left out."""

_NUDGE = 2.0**-40 * 1j
"""The shift moves by this share of the matrix's largest entry, in case it is an eigenvalue."""

_GMRES_RTOL = 1e-10
_GMRES_STEPS = 100
_GMRES_RESTARTS = 10


def _operator(operator: Any) -> tuple[Any, Product]:
    """`operator` as a square `LinearOperator`, and its product, checked."""
    from scipy.sparse.linalg import aslinearoperator

    linear = aslinearoperator(operator)

    def product(x: Array) -> Array:
        if np.iscomplexobj(x) and linear.dtype.kind != "c":
            return product(x.real.copy()) + 1j * product(x.imag.copy())
        image = checks.numeric_array(linear.matvec(x.copy()), "the product of A and a vector")
        if np.iscomplexobj(image) and not np.iscomplexobj(x):
            raise TypeError(f"A has the dtype {linear.dtype}, but its products are complex")
        return image

    return linear, product


def _direct_inverse(
    a: Array | SparseArray, b: Array | SparseArray | None, shift: complex
) -> Product:
    from scipy.sparse import csr_array

    power, b_power = exponent(entries(a)), 0 if b is None else exponent(entries(b))
    first = csr_array(scaled(a, -power))
    second = None if b is None else csr_array(scaled(b, -b_power))
    inverse = Inverse(Systems(first, second, Ordering.of(first, second)))
    inverse.shift(complex(scaled(np.array(shift), b_power - power)) + _NUDGE)
    return lambda x: inverse.apply(x if second is None else second @ x)


def _iterative_inverse(product: Product, size: int, shift: complex) -> Product:
    from scipy.sparse.linalg import LinearOperator, gmres

    shifted = LinearOperator((size, size), lambda x: product(x) - shift * x, dtype=complex)
    warned = False

    def solve(x: Array) -> Array:
        nonlocal warned
        found, failed = gmres(
            shifted, x, rtol=_GMRES_RTOL, restart=_GMRES_STEPS, maxiter=_GMRES_RESTARTS
        )
        if failed and not warned:
            warned = True
            warnings.warn(
                "GMRES did not converge at the shift: the projection still bounds sigma_min from "
                "above, but less closely; pass a sparse matrix, which is factorised",
                ConvergenceWarning,
                stacklevel=5,
            )
        return np.asarray(found)

    return solve


def _shifted_basis(inverse: Product, rows: int, size: int) -> Array:
    """Orthonormal columns that span the first `size` powers of `inverse` times a vector."""
    basis, hessenberg = arnoldi(inverse, rows, size, complex)
    if not np.isfinite(hessenberg).all():
        raise ValueError("the inverse overflows at this shift; take one farther from the spectrum")
    return np.asarray(basis.T @ np.linalg.qr(scaled(hessenberg, -exponent(hessenberg)))[0])


def _restricted(b_image: Array, a_image: Array) -> tuple[Array, Array]:
    """A W and B W in an orthonormal basis of their span, which starts with that of B W."""
    power, b_power = exponent(a_image), exponent(b_image)
    size = a_image.shape[1]
    images = np.hstack([scaled(b_image, -b_power), scaled(a_image, -power)])
    both = np.asarray(np.linalg.qr(images, mode="r"))
    # With exact solves, A W leaves the span of B W in one direction only.
    _, values, directions = np.linalg.svd(both[size:, size:], full_matrices=False)
    rank = max(int(np.sum(values > _NEGLIGIBLE * np.linalg.norm(both[:, size:]))), 1)
    below = np.zeros((rank, size), complex)
    below[: len(values)] = values[:rank, None] * directions[:rank]
    a, b = np.vstack([both[:size, size:], below]), np.vstack([both[:size, :size], 0 * below])
    return scaled(a, power), scaled(b, b_power)


def project(
    A: "sparray | LinearOperator | ArrayLike | tuple[sparray, sparray]",
    size: int,
    *,
    shift: complex | None = None,
) -> Array | tuple[Array, Array]:
    """Project a large matrix or operator on a Krylov space, for use as `A` in a sweep.

    For orthonormal columns W that span the space, the result H has the singular values of
    ``(A - zI) W`` as those of ``H - zI``. So its sigma_min is never below that of `A`, and its
    pseudospectra lie inside the true ones. They grow towards them with `size`.

    Parameters
    ----------
    A : sparse matrix, LinearOperator, array_like or a pair of matrices
        A square matrix or operator. A pair ``(A, B)`` needs a `shift`.
    size : int
        The dimension of the space.
    shift : complex, optional
        Take the Krylov space of ``inv(A - shift I)``, which resolves the plane near `shift`.
        A matrix is factorised once, and an operator is solved by GMRES. Without a shift, the
        outer edge of the spectrum is resolved first.

    Returns
    -------
    ndarray or (ndarray, ndarray)
        A matrix of shape ``(size + 1, size)``, which is upper Hessenberg if there is no `shift`;
        for a pair, two. Inexact solves at a shift add rows, so that the bound still holds.

    Raises
    ------
    ValueError
        If `A` is not square, `size` is above its order, or the work would not fit in memory.

    Warns
    -----
    ConvergenceWarning
        If GMRES does not converge.

    References
    ----------
    Toh and Trefethen, "Calculation of pseudospectra by the Arnoldi iteration".
    Wright and Trefethen, "Large-scale computation of pseudospectra using ARPACK and eigs".

    Examples
    --------
    >>> from scipy import sparse
    >>> a = sparse.diags_array(np.arange(1.0, 5001))
    >>> small = fp.project(a, 20, shift=100.2)
    >>> small.shape
    (21, 20)
    >>> print(fp.sigma_min(small, 100.25).round(6))
    0.25
    """
    b: Array | SparseArray | None = None
    if hasattr(A, "matvec"):
        a, product = _operator(A)
    else:
        source = checked_input(A)
        if isinstance(source, HankelPencil):
            raise TypeError("A is a HankelPencil, which needs no projection: sweep it as it is")
        a, b = source if isinstance(source, tuple) else (source, None)
        product = a.__matmul__
    rows = a.shape[0]
    if a.shape != (rows, rows):
        raise ValueError(f"A must be square, not of shape {a.shape}")
    size = checks.integer(size, "size", 1, rows)
    need = 16 * rows * (size + 1) * (1 if shift is None else 8)
    checks.within_memory(need, f"{size} vectors of length {rows}", "give a smaller size")
    if shift is None:
        if b is not None:
            raise ValueError("a pair needs a shift: the point near which it is to be resolved")
        return arnoldi(product, rows, size, complex if a.dtype.kind == "c" else float)[1]
    centre = checks.numeric_array(shift, "shift")
    if centre.ndim != 0:
        raise TypeError(f"shift must be one number, not an array of shape {centre.shape}")
    if hasattr(a, "matvec"):
        inverse = _iterative_inverse(product, rows, complex(centre))
    else:
        inverse = _direct_inverse(a, b, complex(centre))
    basis = _shifted_basis(inverse, rows, size)
    image = np.column_stack([product(column) for column in basis.T])
    first, second = _restricted(basis if b is None else b @ basis, image)
    if b is not None:
        return first, second
    first[:size] /= second.diagonal()[:, None]  # which is unitary and diagonal
    return first
