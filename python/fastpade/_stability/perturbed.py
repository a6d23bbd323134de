"""The eigenvalues of random perturbations of a matrix, which sample its pseudospectrum."""

import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._base import checks, stopping
from .._base.checks import Array
from .._base.parallel import Progress, map_pieces, reporter, thread_count
from .._base.result import Result
from .._base.scaling import exponent, scaled
from .._matrices.dense import two_norm
from .._matrices.eigenvalues import dense_eigenvalues
from .._matrices.inputs import MatrixInput
from .landscape import SquareInput, checked_epsilon

if TYPE_CHECKING:
    from .._pseudospectra.reduction import Matrix, Operand

# NumPy lets other threads run only during a call that returns over 500 numbers.
_VALUES_A_PIECE = 512


@dataclass(frozen=True, eq=False, repr=False)
class PerturbedEigenvalues(Result):
    """The eigenvalues of ``A + E`` for random matrices E of one 2-norm.

    Attributes
    ----------
    values : ndarray
        One row for each perturbation, sorted by real part. A pair has only its finite ones, and
        a row that has fewer than another ends in NaN.
    eps : float
        The norm of each perturbation.
    seed : int
    source : ndarray, (ndarray, ndarray) or HankelPencil
        The argument `A`; with a weight W, ``W A inv(W)``.
    """

    values: Array
    eps: float
    seed: int
    source: MatrixInput

    def table(self) -> Mapping[str, Array]:
        """Return each eigenvalue with the number of its perturbation."""
        finite = np.isfinite(self.values)
        return {"replicate": np.nonzero(finite)[0], "eigenvalue": self.values[finite]}

    def _summary(self) -> str:
        z = self.values[np.isfinite(self.values)]
        count = f"{len(z)} eigenvalues of {len(self.values)} perturbations of norm {self.eps:g}"
        if len(z) == 0:
            return count
        return f"{count}, with real parts up to {z.real.max():.6g}, moduli to {abs(z).max():.6g}"


def perturbation(order: int, eps: float, seed: int, replicate: int) -> Array:
    """A complex Gaussian matrix of 2-norm `eps`, which depends on nothing but these arguments."""
    generator = np.random.Generator(np.random.Philox(key=seed, counter=[0, 0, 0, replicate]))
    gaussian = generator.normal(size=(order, order, 2)).view(complex)[..., 0]
    return gaussian / two_norm(gaussian) * eps


def _rows(a: Array, b: Array | None, eps: float, seed: int, replicates: range) -> list[Array]:
    stack = np.array([a + perturbation(len(a), eps, seed, number) for number in replicates])
    if b is None:
        power = exponent(stack)
        return list(np.sort(scaled(np.linalg.eigvals(scaled(stack, -power)), power)))
    rows = []
    for matrix in stack:
        stopping.checkpoint()
        rows.append(np.sort(dense_eigenvalues(matrix, b).values))
    return rows


def perturbed_eigenvalues(
    A: "Operand",
    eps: float,
    *,
    replicates: int = 100,
    seed: int = 0,
    weight: "Matrix | None" = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> PerturbedEigenvalues:
    """Return the eigenvalues of ``A + E`` for random complex matrices E of 2-norm `eps`.

    All lie in the eps-pseudospectrum. Its edge needs the worst E, so random ones stay well inside.

    Parameters
    ----------
    A : array_like, sparse matrix, pair of them, HankelPencil or Reduction
        Square. A sparse matrix is made dense. Of a pair, only A is perturbed, as in `sigma_min`.
    eps : float
        The norm of each E, whose entries are independent and Gaussian before it is scaled.
    replicates : int
        How many perturbations. Each costs one eigenvalue problem.
    seed : int
        A perturbation depends only on the seed and its own number, so more `replicates` add rows.
    weight : array_like, optional
        A vector or matrix W: lengths, and so the norm of E, are measured as ``norm(W x)``.
    threads : int, optional
        By default, every core. Those of a pair take turns, so give it an `executor` of processes.
    executor : concurrent.futures.Executor, optional
        Runs groups of replicates.
    progress : bool or callable
        True for a bar on standard error, or a function of ``(done, total)``.

    Returns
    -------
    PerturbedEigenvalues
        Its plot shows them over the contours of the pseudospectrum.

    Raises
    ------
    ValueError
        If `eps` is negative, if A is tall, or sparse with more than 4000 rows, or if `weight` is
        singular.

    Warns
    -----
    RuntimeWarning
        If `eps` is below the rounding floor, so that rounding perturbs A more than E does.

    References
    ----------
    Trefethen and Embree, "Spectra and Pseudospectra".

    Examples
    --------
    A perturbation of 1e-10 moves the eigenvalues of a Jordan block from 0 to about its 20th root.

    >>> cloud = fp.perturbed_eigenvalues(np.eye(20, k=1), 1e-10, replicates=50)
    >>> cloud.values.shape, round(float(abs(cloud.values).max()), 1)
    ((50, 20), 0.3)
    """
    eps, threads = checked_epsilon(eps), thread_count(threads)
    replicates = checks.integer(replicates, "replicates")
    seed = checks.integer(seed, "seed", 0, 2**64 - 1)
    given = SquareInput.of(A, weight, "perturbed_eigenvalues")
    shifted = given.dense("perturbed_eigenvalues").shifted
    order = shifted.shape[0]
    checks.within_memory(
        (48 * order + 128) * replicates, f"{replicates} replicates of order {order}", "take fewer"
    )
    if 0 < eps < (floor := shifted.floor(0)):
        message = f"eps={eps:g} is below the rounding floor, {floor:.3g}: rounding moves them more"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    step = -(-_VALUES_A_PIECE // order)
    pieces = (range(first, min(first + step, replicates)) for first in range(0, replicates, step))
    rows: list[Array] = []
    with reporter(progress, replicates, "replicates") as advance:
        work = partial(_rows, shifted.a, shifted.b, eps, seed)
        for found in map_pieces(work, pieces, executor, threads):
            rows += found
            advance(len(found))
    values = np.full((replicates, max(map(len, rows))), np.nan, complex)
    for padded, row in zip(values, rows, strict=True):
        padded[: len(row)] = row
    return PerturbedEigenvalues(values, eps, seed, given.shifted.source)
