"""The smallest singular value over a grid."""

import os
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, Digits
from .._base.grid import Grid, checked_grid
from .._base.parallel import Progress, reporter, thread_count
from .._matrices.kinds import checked_source
from .output import Checkpoint, Output
from .reduction import METHODS, Reduction, reduced
from .result import Pseudospectrum, checked_levels
from .sigma_min import RTOL, checked_rtol, digits_for, in_norm
from .sweep import Sweep
from .window import WINDOWS, default_grid, default_levels

if TYPE_CHECKING:
    from .reduction import Matrix, Operand


def pseudospectrum(
    A: "Operand",
    grid: Grid | None = None,
    *,
    method: str = "auto",
    rtol: float = RTOL,
    levels: ArrayLike | None = None,
    window: str = "auto",
    weight: "Matrix | None" = None,
    out: Array | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    digits: Digits | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> Pseudospectrum:
    """Sweep `sigma_min` over a grid.

    The eps-pseudospectrum is the set where the values are below eps: the eigenvalues of all the
    matrices within eps of A.

    Parameters
    ----------
    A, method, rtol, weight, digits, threads, executor, progress
        As in `sigma_min`.
    grid : Grid, optional
        By default, a window that holds the `levels`, or else shows where A is nonnormal.
    levels : array_like, optional
        The only values of epsilon that are wanted. The sweep then skips most points, and each
        point still falls between the same two levels as in a full sweep.
    window : {"auto", "all"}
        Without a `grid`: ``"auto"`` may leave out eigenvalues that lie far from the nonnormal
        part, and `Pseudospectrum.outside` counts them. ``"all"`` shows every one.
    out : ndarray, optional
        A float64 array shaped like the grid to fill, such as a `numpy.memmap`. An interrupted
        sweep leaves NaN in the rest of it, and the same call then goes on where it stopped.
        A finished array is filled anew.
    checkpoint : str or path-like, optional
        A file that is kept up to date, and from which the same call resumes. If it holds the
        finished sweep, nothing is solved.

    Returns
    -------
    Pseudospectrum
        For a sparse matrix of over 512 rows, its eigenvalues may be only those that Arnoldi's
        iteration finds in the window; `eigenvalues_complete` tells. It does so too for a
        `MatrixFunction`, whose eigenvalues may come from a contour integral.

    Raises
    ------
    ValueError
        As `sigma_min` does, if the values would not fit in memory, or if `checkpoint` is damaged
        or was made with other settings. That file is then left alone.

    References
    ----------
    Trefethen and Embree, "Spectra and Pseudospectra".

    Examples
    --------
    >>> grid = fp.Grid(real=(2, 3), imag=(2, 3), shape=(200, 200))
    >>> found = fp.pseudospectrum(fp.matrices.grcar(100), grid, method="tiles")
    >>> found.values.shape, found.solves < 1000
    ((200, 200), True)
    """
    rtol, threads = checked_rtol(rtol), thread_count(threads)
    wanted = None if levels is None else checked_levels(levels)
    if checks.choice(window, "window", WINDOWS) != "auto" and grid is not None:
        raise ValueError(f"window={window!r} chooses the grid, so leave one of the two out")
    digits, kept = digits_for(A, digits), None
    A = in_norm(A, weight, digits, threads)
    if grid is not None:
        _check_output(checked_grid(grid), out)
    if checkpoint is not None:
        settings = {"grid": repr(grid or window), "rtol": rtol, "digits": digits}
        kept = _checkpoint(checkpoint, A, method, wanted, settings)
        if kept.grid is not None:
            _check_output(grid := kept.grid, out)
    if digits is not None:
        from .digits import PreciseSweep

        precise = PreciseSweep.of(A, method, rtol, digits, threads, executor, progress)
        if grid is None:
            grid = precise.window(wanted, window)
            _check_output(grid, out)
        precise.check(grid)
        return precise.fill(Output(grid, out, kept), wanted)
    reduction = reduced(A, method, np.iinfo(int).max)
    if grid is None:
        grid = default_grid(reduction, threads, wanted, window)
        _check_output(grid, out)
    eigenvalues, output = reduction.shifted.eigenvalues_in(grid), Output(grid, out, kept)
    with reporter(progress, grid.size, "points") as advance:
        used, solves = Sweep(reduction, rtol, threads, executor, advance).fill(output, wanted)
    values, floor = output.values, reduction.shifted.grid_floor(reduction.method, grid)
    result = Pseudospectrum(
        grid=grid,
        values=values,
        eigenvalues=eigenvalues,
        levels=default_levels(values, floor) if wanted is None else wanted,
        source=reduction.source,
        method=used,
        rtol=rtol,
        floor=floor,
        pruned=wanted is not None,
        solves=solves,
        eigenvalues_complete=reduction.shifted.is_complete_in(grid),
    )
    result._set(_reduction=reduction, eigenvalue_errors=partial(reduction.shifted.errors_in, grid))
    return result


def _checkpoint(
    path: object, a: "Operand", method: str, levels: Array | None, settings: dict[str, Any]
) -> Checkpoint:
    checks.choice(method, "method", METHODS)
    if isinstance(a, Reduction):
        source, method = a.source, a.method if method == "auto" and not a.automatic else method
    else:
        source = checked_source(a, exact=settings["digits"] is not None)
    listed = None if levels is None else levels.tolist()
    return Checkpoint(path, source, settings | {"method": method, "levels": listed})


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
