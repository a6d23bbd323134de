"""The condensed density of the Pade poles (Barone, section 3)."""

import warnings
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, ConvergenceWarning
from .._base.grid import Grid, checked_grid
from .._base.parallel import Progress, map_pieces, reporter
from .._base.result import Result
from .._base.scaling import exponent, scaled
from .._base.signal import Signal, checked_order, single_signal
from .._fit.assumptions import checked_assumptions
from .._fit.thresholds import MAX_ORDER
from .engine import Run, Sliced
from .poles import approximant_poles, pole_chunk, pole_source
from .potential import smooth_counts

METHODS = ("montecarlo", "empirical", "pooled")

USUAL_GRID = Grid(shape=(201, 201))

SOFTENING = 0.6
"""In grid steps. The Laplacian of a bare logarithm has negative lobes; with this it has none."""

# Sums run over chunks whose size does not depend on the threads, so their bits are fixed. A chunk
# has this many poles, to spread the cost of the grid, unless finding them would take over a
# fraction of a second.
_CHUNK_POLES = 2**19
_CHUNK_SLICES = 24
_CLUSTER_CHUNKS = 64  # that an executor is given at a time


@dataclass(frozen=True, eq=False, repr=False)
class Density(Result):
    """The density of the poles per unit area. It integrates to 1 over the plane.

    Attributes
    ----------
    grid : Grid
    values : ndarray
        Shaped like the grid. Each point stands for the cell around it.
    method : str
    order : int
    noise : float
        The level that was added; 0 for the methods that add none.
    replicates, failed : int
        How many sets of poles were tried, and how many of them could not be found.
    numerator_degree : int or None
        As given.
    """

    grid: Grid
    values: Array
    method: str
    order: int
    noise: float
    replicates: int
    failed: int = 0
    numerator_degree: int | None = None

    @property
    def mass(self) -> float:
        """The integral over the grid: the share of the poles that lie in it."""
        return float(self.values.sum() * np.prod(self.grid.spacing))

    def peaks(self, count: int = 10) -> Array:
        """Return up to `count` local maxima, as estimates of the singularities.

        They are complex points, each the centroid of the 3 x 3 cells around a maximum, with the
        heaviest first.
        """
        count = checks.integer(count, "count")
        around = np.lib.stride_tricks.sliding_window_view(np.pad(self.values, 1), (3, 3))
        rows, columns = np.nonzero((self.values >= around.max(axis=(2, 3))) & (self.values > 0))
        cells = around[rows, columns]
        mass = cells.sum(axis=(1, 2))
        hx, hy = self.grid.spacing
        offsets = np.add.outer(1j * hy * np.arange(-1, 2), hx * np.arange(-1, 2))
        points = self.grid.x[columns] + 1j * self.grid.y[rows]
        points += (cells * offsets).sum(axis=(1, 2)) / mass
        chosen: list[int] = []
        for k in np.argsort(-mass, kind="stable"):
            # Neighbours of equal height are one peak.
            if all(max(abs(rows[k] - rows[j]), abs(columns[k] - columns[j])) > 1 for j in chosen):
                chosen.append(int(k))
            if len(chosen) == count:
                break
        return points[chosen]

    def _summary(self) -> str:
        rows, columns = self.grid.shape
        return (
            f"{rows} x {columns} points by {self.method!r}, order {self.order}, "
            + f"numerator of degree {self.numerator_degree}, " * (self.numerator_degree is not None)
            + f"{self.mass:.1%} of the poles in the window"
            + f", {self.failed} of {self.replicates} sets failed" * (self.failed > 0)
        )


def _counts(grid: Grid, poles: Array) -> Array:
    hx, hy = grid.spacing
    window = [np.add(grid.imag, [-hy / 2, hy / 2]), np.add(grid.real, [-hx / 2, hx / 2])]
    return np.histogram2d(poles.imag, poles.real, grid.shape, window)[0]


def _own_poles(x: Array, degree: int | None, order: int) -> Array:
    return approximant_poles(order - 1 if degree is None else degree, order, x[None])[0]


def _checked_degrees(order: int | None, degree: int | None, samples: int) -> tuple[int, int | None]:
    if degree is None:
        return checked_order(samples // 2 if order is None else order, samples), None
    degree = checks.integer(degree, "numerator_degree", 0, samples - 2)
    most = samples - 1 - degree
    if (
        order := checks.integer(min(samples // 2, most) if order is None else order, "order")
    ) > most:
        raise ValueError(
            f"numerator_degree={degree} and order={order} need {degree + order + 1} samples, and x "
            f"has {samples}"
        )
    return order, degree


def condensed_density(
    x: Signal | ArrayLike,
    grid: Grid | None = None,
    *,
    method: str = "montecarlo",
    order: int | None = None,
    numerator_degree: int | None = None,
    noise: float | str | ArrayLike | None = None,
    colour: str | ArrayLike = "auto",
    replicates: int = 100,
    seed: int = 0,
    dwell: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> Density:
    """Estimate where the Pade poles of a noisy signal lie.

    The density is the Laplacian of the mean of ``log|det(U1 - z U0)|^2 / (4 pi order)``, where
    U0 and U1 are the Hankel matrices of a noisy copy. Lines show as peaks, and noise as a ring.

    Parameters
    ----------
    x : Signal or array_like
        Its first ``numerator_degree + order + 1`` samples are used.
    grid : Grid, optional
        By default, 201 x 201 points from -1.5 to 1.5 on both axes.
    method : {"montecarlo", "empirical", "pooled"}
        ``"montecarlo"`` is the discrete Laplacian of the mean log-determinant over noisy copies.
        ``"empirical"`` is the histogram of the signal's own poles, and ``"pooled"`` that of its
        poles at every order up to `order`. These two add no noise.
    numerator_degree : int, optional
        The l of the approximant ``[l, order]``; by default ``order - 1``. The Hankel matrices
        start at sample ``l - order + 1``, with zeros before the first. ``"pooled"`` keeps a given
        l at every order.
    noise : float, array_like or "poisson", optional
        What is added, with ``E|v|^2 = noise^2``. By default, the noise that `fit` finds in `x`.
    order, colour, replicates, seed, dwell, threads, executor, progress
        As in `sample_poles`. Memory does not grow with `replicates`.

    Returns
    -------
    Density

    Raises
    ------
    ValueError
        If no set of poles can be found, or the grid is too large for the memory.

    Warns
    -----
    ConvergenceWarning
        If some sets of poles cannot be found. They are left out.

    References
    ----------
    Barone, "Random matrices in Magnetic Resonance signal processing".

    Examples
    --------
    The sinc signal has branch points at ``exp(+-i)``:

    >>> density = fp.condensed_density(fp.signals.sinc(), noise=1e-4)
    >>> np.sort(np.angle(density.peaks(2))).round(1)
    array([-1.,  1.])
    """
    signal = single_signal(x, dwell)
    checks.choice(method, "method", METHODS)
    grid = USUAL_GRID if grid is None else checked_grid(grid)
    if min(grid.shape) < 2:
        raise ValueError(f"grid must have at least 2 x 2 points for a density, not {grid.shape}")
    checks.within_memory(64 * grid.size, f"a density of shape {grid.shape}", "use a coarser grid")
    order, degree = _checked_degrees(order, numerator_degree, len(signal))
    run = Run(replicates, seed, threads, executor, progress)
    if method == "montecarlo":
        source, level = pole_source(signal, order, noise, colour, run.seed, degree)
        size = min(_CHUNK_POLES // order, _CHUNK_SLICES * pole_chunk(order))
        # Each chunk under way holds a grid of its own.
        held = min(-(-run.count // size), 4 * run.threads if executor is None else _CLUSTER_CHUNKS)
        checks.within_memory(
            (24 + 8 * held) * grid.size,
            f"{held} chunks of a density of shape {grid.shape}",
            "use a coarser grid, or fewer threads",
        )
        counts = np.zeros(grid.shape)
        for part in run.chunks(
            Sliced(source, pole_chunk(order)), size, partial(smooth_counts, grid, SOFTENING)
        ):
            counts += part
        sets, failed = run.count, run.failed
        np.maximum(counts, 0, out=counts)
        total = (sets - failed) * order
    else:
        checked_assumptions(signal.data, noise=noise, colour=colour)
        checks.integer(order, "order", 1, MAX_ORDER)
        orders = range(1 if method == "pooled" else order, order + 1)
        work = partial(_own_poles, scaled(signal.data, -exponent(signal.data)), degree)
        found = []
        with reporter(progress, len(orders), "orders") as advance:
            for poles in map_pieces(work, orders, executor, run.threads if order > 64 else 1):
                found += [] if np.isnan(poles[0]) else [poles]
                advance(1)
        poles = np.concatenate([np.empty(0, complex), *found])
        counts, total = _counts(grid, poles), len(poles)
        level, sets, failed = 0.0, len(orders), len(orders) - len(found)
    if total == 0:
        raise ValueError(f"the Hankel matrix of order {order} is singular: lower it, or add noise")
    if failed:
        message = f"{failed} of {sets} sets of poles failed, and are left out"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    values = counts / (total * np.prod(grid.spacing))
    return Density(grid, values, method, order, level, sets, failed, degree)
