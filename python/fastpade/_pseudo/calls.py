"""`sigma_min` and `pseudospectrum`."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.grid import Grid, checked_grid
from .._base.parallel import Progress, reporter, thread_count
from .operand import operand
from .reduction import METHODS, Reduction, reduced
from .result import PreciseArray, Pseudospectrum
from .sweep import Sweep, radius
from .window import default_grid, default_levels

RTOL = 1e-6


def _checked_rtol(rtol: float, digits: int | None) -> float:
    if not 0 < checks.real(rtol, "rtol") < 1:
        raise ValueError(f"rtol must lie between 0 and 1, not {rtol:g}")
    return float(rtol) if digits is None else 10.0 ** -checks.digits(digits)


def sigma_min(
    A: Any,
    z: Any,
    *,
    method: str = "auto",
    rtol: float = RTOL,
    digits: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> Array:
    """Return the smallest singular value of a shifted matrix, at each of the points `z`.

    The error is at most `rtol` times the value, plus a small multiple of ``eps * norm(A)``.

    Parameters
    ----------
    A : array_like, (array_like, array_like), HankelPencil or Reduction
        A square or tall matrix (``A - zI``), dense or SciPy sparse; a pair (``A - zB``); or a
        Hankel pencil (``inv(U0) U1 - zI``).
    z : array_like
        Complex points, in any shape.
    method : {"auto", "secular", "banded", "lanczos", "svd"}
        ``"secular"`` costs O(n) a point, for Hankel pencils and companion matrices.
        ``"banded"`` costs O(n) a step, for few diagonals. ``"lanczos"`` costs O(n^2) a step
        after one reduction. ``"svd"`` costs O(n^3).
    rtol : float
        The relative error allowed.
    digits : int, optional
        Work with this many decimal digits, and iterate to all of them whatever `rtol` is.
        `A` and `z` may then hold mpmath numbers or decimal strings. The array returned has
        the mpmath values in its attribute ``precise``.
    threads : int, optional
        By default, every core that this process may use.
    executor : concurrent.futures.Executor, optional
        Runs pieces of the sweep, each on one thread.
    progress : bool or callable
        True for a bar on standard error, or a function of ``(done, total)``.

    Returns
    -------
    ndarray
        Shaped like `z`.
    """
    points = checks.numeric_array(z, "z").astype(complex, copy=False)
    rtol, threads = _checked_rtol(rtol, digits), thread_count(threads)
    with reporter(progress, points.size, "points") as advance:
        if digits is None:
            sweep = Sweep(reduced(A, method, points.size), rtol, threads, executor, advance)
            return sweep.points(points.ravel()).reshape(points.shape)
        from .extended import extended_sweep

        source = A.source if isinstance(A, Reduction) else operand(A, exact=True)
        checks.choice(method, "method", METHODS)
        precise = extended_sweep(source, np.asarray(z), method, digits, threads, executor, advance)
    values = precise.astype(float).view(PreciseArray)
    values.precise = precise
    return values


def pseudospectrum(
    A: Any,
    grid: Grid | None = None,
    *,
    method: str = "auto",
    rtol: float = RTOL,
    levels: Any = None,
    out: Array | None = None,
    digits: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> Pseudospectrum:
    """Sweep `sigma_min` over a grid.

    Parameters
    ----------
    A, method, rtol, digits, threads, executor, progress
        As in `sigma_min`.
    grid : Grid, optional
        By default, a window around the eigenvalues.
    levels : array_like, optional
        The only values of epsilon that are wanted. The sweep then skips most points, and each
        point still falls between the same two levels as in a full sweep.
    out : ndarray, optional
        A float64 array shaped like the grid to fill, such as a `numpy.memmap`.

    Returns
    -------
    Pseudospectrum
    """
    rtol, threads = _checked_rtol(rtol, digits), thread_count(threads)
    wanted = None if levels is None else _checked_levels(levels)
    if grid is not None:
        _check_output(checked_grid(grid), out)
    if digits is not None:
        if grid is None or out is not None:
            raise ValueError("with digits, pseudospectrum needs a grid and takes no out")
        found = sigma_min(
            A,
            grid.points,
            method=method,
            digits=digits,
            threads=threads,
            executor=executor,
            progress=progress,
        )
        return _extended_result(A, grid, found, wanted, method, digits)
    reduction = reduced(A, method, np.iinfo(int).max)
    if grid is None:
        grid = default_grid(reduction, threads)
        _check_output(grid, out)
    values = np.empty(grid.shape) if out is None else out
    with reporter(progress, grid.size, "points") as advance:
        Sweep(reduction, rtol, threads, executor, advance).grid(grid, wanted, values)
    if isinstance(values, np.memmap):
        values.flush()
    floor = reduction.problem.floor(radius(grid))
    result = Pseudospectrum(
        grid=grid,
        values=values,
        eigenvalues=reduction.eigenvalues,
        levels=default_levels(values, floor) if wanted is None else wanted,
        source=reduction.source,
        method=reduction.method,
        rtol=rtol,
        floor=floor,
        pruned=wanted is not None,
    )
    result._set(_reduction=reduction)
    return result


def _extended_result(
    a: Any, grid: Grid, found: Any, levels: Array | None, method: str, digits: int
) -> Pseudospectrum:
    from .extended import rounded_problem

    source = a.source if isinstance(a, Reduction) else operand(a, exact=True)
    digits = max(digits, 31)
    rough, values = rounded_problem(source, digits), np.asarray(found)
    floor = rough.floor(radius(grid)) * 10.0 ** (15.65 - digits)
    return Pseudospectrum(
        grid=grid,
        values=values,
        eigenvalues=rough.eigenvalues,
        levels=default_levels(values, floor) if levels is None else levels,
        source=source,
        method=method,
        rtol=10.0**-digits,
        floor=floor,
        pruned=False,
        digits=digits,
        precise_values=found.precise,
    )


def _checked_levels(levels: Any) -> Array:
    values = checks.numeric_array(levels, "levels")
    if np.iscomplexobj(values) or values.size == 0 or values.min() <= 0:
        raise ValueError("levels must be positive values of epsilon, not their logarithms")
    return np.unique(values)


def _check_output(grid: Grid, out: Array | None) -> None:
    if out is None:
        advice = "pass a memory-mapped array as out"
        checks.within_memory(8 * grid.size, f"a grid of shape {grid.shape}", advice)
    elif not isinstance(out, np.ndarray) or out.dtype != np.float64:
        raise TypeError("out must be a NumPy array of float64")
    elif out.shape != grid.shape:
        raise ValueError(f"out must have the grid's shape {grid.shape}, not {out.shape}")
    elif not out.flags.writeable:
        raise ValueError("out is read-only")
