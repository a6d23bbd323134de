"""The eigenvalues of random perturbations of a matrix, which sample its pseudospectrum."""

import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from .._base import checks, stopping
from .._base.checks import Array
from .._base.parallel import Progress, map_pieces, reporter, thread_count
from .._base.result import Result
from .._base.scaling import exponent, scaled
from .._matrices.combination import as_dense
from .._matrices.dense import two_norm
from .._matrices.eigenvalues import dense_eigenvalues
from .._matrices.function_kind import FunctionMatrix
from .._matrices.inputs import MatrixInput
from .._matrices.kinds import shifted_matrix
from .._matrices.matrix_function import MatrixFunction
from .._matrices.system import System
from .._matrices.system_kind import SystemMatrix
from .._pseudospectra.solvers import LARGEST_DENSE
from .objective import SquareInput, checked_epsilon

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
    source : ndarray, (ndarray, ndarray), HankelPencil, System or MatrixFunction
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


def perturbation(
    shape: tuple[int, int], eps: float, seed: int, replicate: int, term: int = 0
) -> Array:
    """A complex Gaussian matrix of 2-norm `eps`, which depends on nothing but these arguments."""
    generator = np.random.Generator(np.random.Philox(key=seed, counter=[0, 0, term, replicate]))
    gaussian = generator.normal(size=(*shape, 2)).view(complex)[..., 0]
    return gaussian / two_norm(gaussian) * eps


def _sorted_eigenvalues(stack: Array, b: Array | None) -> list[Array]:
    if b is None:
        power = exponent(stack)
        return list(np.sort(scaled(np.linalg.eigvals(scaled(stack, -power)), power)))
    rows = []
    for matrix in stack:
        stopping.checkpoint()
        rows.append(np.sort(dense_eigenvalues(matrix, b).values))
    return rows


def _of_pair(a: Array, b: Array | None, eps: float, seed: int, replicates: range) -> list[Array]:
    changes = (perturbation((len(a), len(a)), eps, seed, number) for number in replicates)
    return _sorted_eigenvalues(np.array([a + change for change in changes]), b)


def _of_system(system: System, eps: float, seed: int, replicates: range) -> list[Array]:
    """The feedback ``u = F y`` turns A into ``A + B inv(I - F D) F C``."""
    a, stack = as_dense(system.A), []
    b, c = (np.eye(len(a)) if m is None else as_dense(m) for m in (system.B, system.C))
    for number in replicates:
        gain = perturbation(system.shape[::-1], eps, seed, number)
        if system.D is not None:
            gain = np.linalg.solve(np.eye(len(gain)) - gain @ system.D, gain)
        stack.append(a + b @ gain @ c)
    return _sorted_eigenvalues(np.array(stack), None if system.E is None else as_dense(system.E))


def _of_polynomial(
    function: MatrixFunction, eps: float, seed: int, replicates: range
) -> list[Array]:
    """Without weights only the constant term changes, as sigma_min of T itself measures."""
    matrices, rows = [as_dense(matrix) for matrix in function.matrices], []
    weights = np.eye(len(matrices))[0] if function.weights is None else function.weights
    for number in replicates:
        stopping.checkpoint()
        changed = [
            matrix + perturbation(function.shape, eps * weight, seed, number, k)
            for k, (matrix, weight) in enumerate(zip(matrices, weights, strict=True))
        ]
        linearised = cast(FunctionMatrix, shifted_matrix(MatrixFunction(changed))).linearised
        rows.append(np.empty(0, complex) if linearised is None else np.sort(linearised.values))
    return rows


def _sampler(given: SquareInput) -> Callable[[float, int, range], list[Array]]:
    """What gives the eigenvalues of some replicates, for an eps and a seed."""
    source = given.shifted.source
    if not isinstance(source, System | MatrixFunction):
        shifted = given.dense("perturbed_eigenvalues").shifted
        return partial(_of_pair, shifted.a, shifted.b)
    if given.shifted.sparse and source.order > LARGEST_DENSE:
        raise ValueError(
            f"perturbed_eigenvalues works on dense matrices, and A is sparse of order "
            f"{source.order}, above {LARGEST_DENSE}"
        )
    if isinstance(source, System):
        _ = cast(SystemMatrix, given.shifted).balanced  # This refuses a singular pencil.
        return partial(_of_system, source)
    if not source.polynomial:
        raise TypeError(
            "perturbed_eigenvalues takes a MatrixFunction only if it is a polynomial, since "
            "another may have infinitely many"
        )
    return partial(_of_polynomial, source)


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
    A : array_like, sparse matrix, pair of them, HankelPencil, System, MatrixFunction or Reduction
        Square. A sparse matrix is made dense. Of a pair, only A is perturbed, as in `sigma_min`.
        For a system, E is a feedback from the outputs to the inputs. A matrix function must be a
        polynomial: E is added to it, or with `weights` one of norm ``eps * weights[k]`` to each
        matrix.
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
    TypeError
        If A is a `MatrixFunction` but no polynomial.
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
    shifted, sampler = given.shifted, _sampler(given)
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
        work = partial(sampler, eps, seed)
        for found in map_pieces(work, pieces, executor, threads):
            rows += found
            advance(len(found))
    values = np.full((replicates, max(map(len, rows))), np.nan, complex)
    for padded, row in zip(values, rows, strict=True):
        padded[: len(row)] = row
    return PerturbedEigenvalues(values, eps, seed, given.shifted.source)
