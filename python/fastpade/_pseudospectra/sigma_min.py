"""The smallest singular value at given points."""

from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, Digits
from .._base.parallel import Progress, reporter, thread_count
from .._matrices.given import Given
from .._matrices.inputs import own_digits
from .._matrices.kinds import refuse_composite
from .._matrices.weight import weighted
from .reduction import Reduction, reduced
from .sweep import Sweep

if TYPE_CHECKING:
    from .reduction import Matrix, Operand

RTOL = 1e-6


def checked_rtol(rtol: float) -> float:
    if not 0 < checks.real(rtol, "rtol") < 1:
        raise ValueError(f"rtol must lie between 0 and 1, not {rtol:g}")
    return float(rtol)


def digits_for(a: Any, digits: Digits | None) -> Digits | None:
    """Check `digits`. Without them, a Hankel pencil or a reduction brings its own."""
    if digits is not None:
        refuse_composite(a)
    return own_digits(a) if digits is None else checks.precision(digits)


def in_norm(a: Any, weight: Any, digits: Digits | None, threads: int) -> Any:
    """The argument `A` as the 2-norm sees it, with all that work with so many `digits` needs."""
    if digits is None:
        return a if weight is None else weighted(a, weight)[0]
    if weight is None and not (isinstance(a, Reduction) and a.given and a.digits != digits):
        return a
    from .._matrices.long_weight import weighted_exactly

    return weighted_exactly(Given.of(a, weight), digits, threads).source


def sigma_min(
    A: "Operand",
    z: ArrayLike,
    *,
    method: str = "auto",
    rtol: float = RTOL,
    weight: "Matrix | None" = None,
    digits: Digits | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> Array:
    """Return the smallest singular value of a shifted matrix, at each of the points `z`.

    The error is at most `rtol` times the value, plus a small multiple of ``eps * norm(A)``.

    Parameters
    ----------
    A : array_like, (array_like, array_like), HankelPencil, System, MatrixFunction or Reduction
        A square or tall matrix (``A - zI``), dense or SciPy sparse; a pair (``A - zB``); a
        Hankel pencil (``inv(U0) U1 - zI``); a `System` (``1 / norm(G(z))``); or a `MatrixFunction`.
    z : array_like
        Complex points, in any shape.
    method : {"auto", "secular", "banded", "lanczos", "svd", "sparse", "tiles"}
        ``"secular"`` costs O(n) a point, for Hankel pencils and companion matrices.
        ``"banded"`` costs O(n) a step, for few diagonals. ``"lanczos"`` costs O(n^2) a step
        after one reduction. ``"svd"`` costs O(n^3). ``"sparse"`` takes a sparse LU at each point.
        ``"tiles"`` solves few points of a grid in full, and gets the others from their singular
        vectors; here, with no grid, it solves each.
    rtol : float
        The relative error allowed.
    weight : array_like, optional
        A vector or matrix W, for a square A: lengths are measured as ``norm(W x)``.
    digits : int or "auto", optional
        Work with this many decimal digits, up to 1000, and iterate to all of them whatever `rtol`
        is. `A`, `z` and `weight` then keep all their digits. ``"auto"`` works in double
        precision, and redoes with more digits only the points where rounding could pass `rtol`.
        The array returned has the attributes ``precise``, its mpmath values, and ``digits``.
    threads : int, optional
        By default, every core that this process may use, or ``OMP_NUM_THREADS``.
    executor : concurrent.futures.Executor, optional
        Runs pieces of the sweep, each on one thread.
    progress : bool or callable
        True for a bar on standard error, or a function of ``(done, total)``.

    Returns
    -------
    ndarray
        Shaped like `z`.

    Raises
    ------
    ValueError
        If `A` is wide or not finite, the method does not suit it, or a factorisation would not
        fit in memory.
    TypeError
        If `A` is a ``LinearOperator``, which must go through `project`.

    Warns
    -----
    ConvergenceWarning
        If Lanczos misses `rtol` on a matrix too large for an SVD to finish the point.

    References
    ----------
    Trefethen, "Computation of pseudospectra".

    Examples
    --------
    For a normal matrix it is the distance to the nearest eigenvalue; for others it can be far less.

    >>> fp.sigma_min(np.diag([1, 2]), [0, 1.75]).round(6).tolist()
    [1.0, 0.25]
    >>> print(fp.sigma_min([[1, 100], [0, 2]], 0).round(4))
    0.02
    """
    points = checks.numeric_array(z, "z").astype(complex, copy=False)
    rtol, threads = checked_rtol(rtol), thread_count(threads)
    digits = digits_for(A, digits)
    A = in_norm(A, weight, digits, threads)
    if digits is not None:
        from .digits import PreciseSweep

        return PreciseSweep.of(A, method, rtol, digits, threads, executor, progress).points(z)
    with reporter(progress, points.size, "points") as advance:
        sweep = Sweep(reduced(A, method, points.size), rtol, threads, executor, advance)
        return sweep.points(points.ravel()).reshape(points.shape)
