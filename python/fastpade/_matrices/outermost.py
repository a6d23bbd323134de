"""The rightmost or the largest eigenvalues of a sparse matrix or pair."""

from collections.abc import Callable

import numpy as np

from .._base.checks import Array
from .arnoldi import arnoldi
from .errors import Eigenvalues
from .inputs import SparseArray
from .sparse_lu import regular_lu

SAME = 1e-8
"""The relative distance within which two finds are one eigenvalue."""

_WANTED = 6
_ARNOLDI_VECTORS = 80
_RANDOM_SHARE = 0.1  # of the start, so that it lacks no mode
_ARNOLDI_WORK = 3e5  # restarts times the order: some seconds
_SHIFTS, _RISE = 6, 2.5  # of the search along the edge, and the ratio of their heights


def standard_product(a: SparseArray, b: SparseArray | None) -> Callable[[Array], Array] | None:
    """The product with ``inv(B) A``; None if B is singular."""
    if b is None:
        return a.dot
    factors = regular_lu(b.astype(np.result_type(a.dtype, b.dtype)))
    return None if factors is None else lambda x: factors.solve(a @ x)


def _start(a: SparseArray, b: SparseArray | None, discrete: bool) -> Array:
    """Mostly the state that grows fastest at first, which for a normal matrix is the mode itself.

    From a random start ARPACK can settle on other corners of the spectrum, and report success.
    """
    adjoint, random = a.conj().T, np.random.default_rng(0).normal(size=a.shape[0])
    if b is not None:
        return random
    product = (lambda x: adjoint @ (a @ x)) if discrete else (a + adjoint).dot
    basis, projected = arnoldi(product, len(random), _ARNOLDI_VECTORS, a.dtype)
    fastest = np.linalg.eigh(projected[:-1])[1][:, -1] @ basis[:-1]
    return fastest + _RANDOM_SHARE * random / np.linalg.norm(random)


def by_restarts(a: SparseArray, b: SparseArray | None, discrete: bool) -> tuple[Array, bool]:
    """What ARPACK reaches in a bounded time, and whether that is all that it was asked for."""
    from scipy.sparse import linalg

    if (product := standard_product(a, b)) is None:
        return np.empty(0, complex), False  # Only shifts find the finite eigenvalues.
    dtype = a.dtype if b is None else np.result_type(a.dtype, b.dtype)
    try:
        return linalg.eigs(
            linalg.LinearOperator(a.shape, product, dtype=dtype),
            _WANTED,
            which="LM" if discrete else "LR",
            v0=_start(a, b, discrete),
            ncv=_ARNOLDI_VECTORS,
            maxiter=int(np.clip(_ARNOLDI_WORK / a.shape[0], 10, 300)),
            tol=1e-10,
            return_eigenvectors=False,
        ), True
    except linalg.ArpackNoConvergence as stopped:
        return stopped.eigenvalues, False
    except linalg.ArpackError:
        return np.empty(0, complex), False


def along_right_edge(
    near: Callable[[complex, int], Eigenvalues], known: Eigenvalues, top: float, real: bool
) -> Eigenvalues:
    """More eigenvalues from shifts up the right edge of the spectrum, where ARPACK stalls.

    The heights grow geometrically up to `top`, and the last shifts return to the best finds.
    """
    best, count = known.values[known.values.real.argmax()], len(known.values)
    heights = np.abs(known.values).max() * _RISE ** np.arange(_SHIFTS)
    heights = heights[heights < top]
    shifts = best.real + 1j * (heights if real else np.r_[heights, -heights])
    finds = [known, *(near(shift, count) for shift in shifts)]
    rightmost = [values[values.real.argmax()] for values, _ in finds if len(values)]
    for _ in range(_SHIFTS):
        if not rightmost:
            break
        best = max(rightmost, key=lambda z: z.real)
        # Several shifts often find the same one, and one visit serves them all.
        rightmost = [z for z in rightmost if abs(z - best) > SAME * abs(best)]
        finds.append(near(best, count))
        better = max(finds[-1].values, key=lambda z: z.real, default=best)
        rightmost += [better] * bool(better.real - best.real > SAME * abs(best))
    return Eigenvalues.joined(*finds)
