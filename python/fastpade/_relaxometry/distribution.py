"""The distribution of relaxation times behind a decay or a recovery."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._base.parallel import Progress, map_pieces, reporter
from .._base.signal import without_bad_signals
from .._base.volumes import LEFT_OUT, checked_mask, warn_of_failures
from .._montecarlo.engine import Run
from .bounds import share_bounds
from .diagnostics import NO_RELAXATION, failure_reasons
from .inversion import Inverted, by_least_squares, compressed
from .moments import by_moments, checked_spacing
from .result import Relaxation

METHODS = ("auto", "nnls", "pade", "potential")

# Neighbouring times of the grid then differ by a few per cent, far less than any decay resolves.
_POINTS = 160
_MIN_SHARE = 0.01  # of a component that is listed
# So many curves go to the core at once, which takes it some milliseconds.
_BATCH = 64


def _checked_series(times: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    t = checks.numeric_array(times, "times")
    values = checks.numeric_array(without_bad_signals(y), "y")
    if t.ndim != 1 or t.shape != values.shape[-1:] or not values.size:
        raise ValueError(
            f"times and the last axis of y must have one length, not {t.shape}, {values.shape}"
        )
    if len(t) < 4:
        raise ValueError(f"y is too short: m0, m_inf and one time need 4 samples, not {len(t)}")
    if np.iscomplexobj(t) or t[0] < 0 or np.diff(t).min() <= 0:
        raise ValueError("times must be real, not negative and increasing")
    checks.within_memory(32 * _POINTS * len(t), f"{len(t)} samples", "average neighbours first")
    curves = values.size // len(t)
    size = curves * (24 * _POINTS + 80 * len(t))
    checks.within_memory(size, f"the distributions of {curves} curves", "fit it slice by slice")
    return t.copy(), values


def _phased(y: Array, kind: str) -> tuple[Array, Array]:
    """Each row rotated onto the real axis and scaled to about 1, and the power of two it lost.

    A decay starts positive, and a recovery ends so.
    """
    powers = np.frexp(np.maximum(np.abs(y.real), np.abs(y.imag)).max(axis=1, keepdims=True))[1]
    y = np.ldexp(np.ascontiguousarray(y).view(float), -powers).view(y.dtype)
    if np.iscomplexobj(y):
        y = y * np.exp(-0.5j * np.angle(np.sum(y**2, axis=1, keepdims=True)))
        y = np.where(y.real[:, [0 if kind == "t2" else -1]] >= 0, y, -y)
    return y, powers


def _inverted(x: Array, t: Array, grid: Array, kernel: Array, method: str, run: Run) -> Inverted:
    """Of each row of `x`, which falls."""
    work: Callable[[Array], Inverted]
    if method in ("auto", "nnls"):
        work, size = partial(by_least_squares, grid, compressed(kernel), method == "auto"), _BATCH
    else:
        checked_spacing(t, method)
        if len(x) == 1:  # Its replicates are then what threads share, and what progress counts.
            return by_moments(t, grid, method, run, x)
        work, size = (
            partial(by_moments, t, grid, method, Run(run.count, run.seed, 1, None, None)),
            1,
        )
    parts, batches = [], np.split(x, range(size, len(x), size))
    with reporter(run.progress, len(x), "curves") as advance:
        for part in map_pieces(work, batches, run.executor, min(run.threads, len(batches))):
            parts.append(part)
            advance(len(part.masses))
    masses, offset, noise, pools = (np.concatenate([p[k] for p in parts]) for k in range(4))
    return Inverted(masses, offset, noise, pools, [c for part in parts for c in part.components])


def _bounded(x: Array, found: Inverted, kernel: Array, is_short: Array, run: Run) -> Array:
    """The bounds on the share of each row of `x`, which take in the share that was `found`."""
    work, cuts = partial(share_bounds, compressed(kernel), is_short), range(_BATCH, len(x), _BATCH)
    batches = [*zip(np.split(x, cuts), np.split(found.noise, cuts), strict=True)]
    parts = []
    with reporter(run.progress if len(x) > 1 else False, len(x), "bounds") as advance:
        for part in map_pieces(work, batches, run.executor, min(run.threads, len(batches))):
            parts.append(part)
            advance(len(part))
    total = found.masses.sum(axis=1, keepdims=True)
    share = np.sum(found.masses / np.where(total > 0, total, 1) * is_short, axis=1)
    low, high = np.concatenate(parts).T
    return np.column_stack([np.minimum(low, share), np.maximum(high, share)])


def _listed(components: list[Array]) -> Array:
    """The heaviest first, and rows of NaN to make their numbers equal."""
    table = np.full((len(components), max(map(len, components)), 2), np.nan)
    for rows, own in zip(table, components, strict=True):
        rows[: len(own)] = own
    table[~(table[..., 1] >= _MIN_SHARE)] = np.nan
    order = np.argsort(-table[..., 1:], axis=1, kind="stable")
    table = np.take_along_axis(table, order, axis=1)
    return table[:, ~np.isnan(table[..., 0]).all(axis=0)]


def relaxometry(
    times: ArrayLike,
    y: ArrayLike,
    *,
    kind: str = "t2",
    method: str = "auto",
    mask: ArrayLike | None = None,
    cutoff: float | None = None,
    bounds: bool | None = None,
    replicates: int = 100,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> Relaxation:
    """Recover the distribution of T1 or T2, with the start and the end of the curve unknown.

    The model is ``y(t) = m_inf + (m0 - m_inf) * sum(density * exp(-t / relaxation_times))``, with
    a density that is not negative and sums to 1.

    Parameters
    ----------
    times, y : array_like
        Increasing times, and real or complex samples. Complex ones are phased. Time is the last
        axis of `y`; any leading shape is a volume, whose curves are inverted one by one.
    kind : {"t2", "t1"}
        A decay or a recovery. Both have the same model; this fixes the sign of phased samples.
    method : {"auto", "nnls", "pade", "potential"}
        ``"nnls"`` is the smoothest density that the noise allows. ``"auto"`` takes the fewest
        log-normal pools where they fit as well as any density, and else that of ``"nnls"``. Both
        take any spacing. ``"pade"`` pools the poles and residues of noisy copies, and
        ``"potential"`` takes the logarithmic potential of those poles. They need equal spacing.
    mask : array_like of bool, optional
        True for each voxel to leave out.
    cutoff : float, optional
        A time. The result's `share` is the mass below it.
    bounds : bool, optional
        Whether to find `share_bounds`, the range of that share over all densities that fit. That
        takes far longer than the fit, so by default it is done only for a single curve.
    replicates, seed : int
        For the last two methods, the number of noisy copies and the seed of their noise.
    threads : int, optional
        The most threads that fit the curves or the copies; by default, one for each core.
    executor : concurrent.futures.Executor, optional
        Fits them instead.
    progress : bool or callable
        True for a bar on standard error, or a function of ``(done, total)``.

    Returns
    -------
    Relaxation

    Raises
    ------
    ValueError
        If one curve shows no relaxation above its noise, or the times do not suit the method.

    Warns
    -----
    UserWarning
        If most of the distribution lies beyond the last time.
    FitWarning
        If the model misses `y` by far more than its noise, or no one phase makes `y` real. In
        a volume, also if curves show no relaxation. `Relaxation.failed` flags all of these.

    References
    ----------
    Barone, "Random matrices in Magnetic Resonance signal processing".

    Examples
    --------
    >>> t = 0.03 * np.arange(256)
    >>> y = np.exp(-t / 0.2) + 3 * np.exp(-t / 1.2)
    >>> fp.relaxometry(t, y).components.round(2).tolist()
    [[1.2, 0.75], [0.2, 0.25]]
    >>> noisy = y + np.random.default_rng(0).normal(0, 0.003, 256)
    >>> fp.relaxometry(t, noisy, cutoff=0.5).share_bounds.round(2).tolist()
    [0.24, 0.26]
    """
    checks.choice(kind, "kind", ("t2", "t1"))
    checks.choice(method, "method", METHODS)
    cutoff = None if cutoff is None else checks.positive(cutoff, "cutoff")
    if not isinstance(bounds, bool | np.bool_ | None):
        raise TypeError(f"bounds must be True, False or None, not {bounds!r:.60}")
    if bounds and cutoff is None:
        raise ValueError("bounds are those of the share below a time: give cutoff too")
    run = Run(replicates, seed, threads, executor, progress)
    t, values = _checked_series(times, y)
    # Shorter times are gone by the second sample, and longer ones cannot be told from m_inf.
    grid = np.geomspace(max(t[1] - t[0], t[0]) / 2, 2 * t[-1], _POINTS)
    if cutoff is not None and not grid[0] < cutoff < grid[-1]:
        raise ValueError(
            f"cutoff has the unit of the times, and must lie between {grid[0]:g} and {grid[-1]:g}"
        )
    chosen = ~checked_mask(mask, values.shape[:-1])
    phased, powers = _phased(values[chosen], kind)
    x, kernel = phased.real, np.exp(-t[:, None] / grid)
    signs = np.where(np.sum(x * (np.arange(len(t)) - (len(t) - 1) / 2), axis=1) < 0, 1, -1)
    found = _inverted(signs[:, None] * x, t, grid, kernel, method, run)
    total, offset = found.masses.sum(axis=1), signs * found.offset
    residual = x - offset[:, None] - signs[:, None] * np.einsum("cg,tg->ct", found.masses, kernel)
    reasons, categories = failure_reasons(phased, residual, found.noise, t, grid, found.masses)
    if not chosen.ndim and reasons[0] == NO_RELAXATION:
        raise ValueError(NO_RELAXATION)
    messages = np.full(chosen.shape, LEFT_OUT, object)
    messages[chosen] = reasons
    warn_of_failures(messages, categories)

    def spread(rows: Array, has_unit: bool = True) -> Array:
        """Over the volume, in the unit of `y`, with NaN for the curves that have no result."""
        whole = np.full((*chosen.shape, *rows.shape[1:]), np.nan)
        whole[chosen] = np.ldexp(rows.T, powers.ravel()).T if has_unit else rows
        whole[messages == NO_RELAXATION] = np.nan
        return whole

    limits = None
    if cutoff is not None and (not chosen.ndim if bounds is None else bounds):
        limits = spread(_bounded(signs[:, None] * x, found, kernel, grid < cutoff, run), False)
    result = Relaxation(
        relaxation_times=grid,
        density=spread(found.masses / np.where(total > 0, total, 1)[:, None], False),
        components=spread(_listed(found.components), False),
        m0=spread(offset + signs * total),
        m_inf=spread(offset),
        residual=spread(residual),
        times=t,
        values=spread(x),
        noise=spread(found.noise),
        kind=kind,
        method="nnls" if method == "auto" and not (chosen.ndim or found.is_of_pools[0]) else method,
        message=messages.astype(str),
        cutoff=cutoff,
        share_bounds=limits,
    )
    return result if chosen.ndim else result.pick()
