"""The Pade poles of noisy copies of a signal."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._base.parallel import Progress
from .._base.scaling import exponent, scaled, scaled_noise
from .._base.signal import Signal, checked_order, single_signal
from .._fit.assumptions import checked_assumptions
from .._fit.fit import fit_signal
from .._fit.noise.colour import WHITE
from .._fit.noise.model import NoiseModel
from .._fit.thresholds import MAX_ORDER
from .._native import core
from .engine import Replicates, Run, Solved, Source, as_they_are, even_size
from .noise import Copies


def pole_chunk(order: int) -> int:
    """How many sets of poles take some milliseconds."""
    return core.REPLICATE_BATCH * max(2**19 // (order + 8) ** 2, 1)


def _noise_to_add(signal: Signal, noise: object, colour: object) -> NoiseModel:
    """That which is given; with no `noise`, that which `fit` finds."""
    known = checked_assumptions(signal.data, noise=noise, colour=colour)
    if known.poisson:
        return NoiseModel(float(np.sqrt(signal.data.real.mean())), poisson=True)
    if known.level is not None:
        return NoiseModel(known.level, (known.colour or WHITE).reflection, known.profile)
    fitted = fit_signal(signal, "auto", None, known)[0]
    return replace(fitted.noise_model or NoiseModel(fitted.noise), mask=None)


def approximant_poles(degree: int, order: int, rows: Array) -> Array:
    """The poles of the approximant ``[degree, order]`` of each row; NaN where it has none.

    They are the eigenvalues of the Hankel pencil that starts at sample ``degree - order + 1``.
    """
    padded = np.pad(rows, ((0, 0), (order, 0)))
    return core.pade_poles(padded[:, degree + 1 : degree + 1 + 2 * order].T).T


def pole_source(
    signal: Signal, order: int, noise: object, colour: object, seed: int, degree: int | None = None
) -> tuple[Source, float]:
    """The poles of the approximants ``[degree, order]`` of noisy copies, and the noise's level."""
    checks.integer(order, "order", 1, MAX_ORDER)
    degree = order - 1 if degree is None else degree
    model, base = _noise_to_add(signal, noise, colour), signal.data[: degree + order + 1]
    if model.level == 0 and not base.any():
        raise ValueError("x is all zeros and the noise is 0, so there are no poles; give noise")
    power = -exponent(np.append(base, model.level))
    unit, level = float(scaled(np.array(1.0), power)), scaled_noise(model.level, power)
    copies = Copies(scaled(base, power), replace(model, level=level), seed, unit)
    if degree != order - 1:
        return Solved(copies, partial(approximant_poles, degree, order)), model.level
    return Replicates(copies), model.level


def sample_poles(
    x: Signal | ArrayLike,
    order: int | None = None,
    *,
    noise: float | str | ArrayLike | None = None,
    colour: str | ArrayLike = "auto",
    replicates: int = 100,
    seed: int = 0,
    dwell: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> Array:
    """Return all the Pade poles of `x` plus fresh noise, for each replicate.

    They are the eigenvalues of the square Hankel pencil ``U1 - z U0`` of each noisy copy.

    Parameters
    ----------
    x : Signal or array_like
        Its first ``2 * order`` samples are used. Real samples get real noise.
    order : int, optional
        The degree of the denominator; ``len(x) // 2`` by default.
    noise : float, array_like or "poisson", optional
        The level that is added, with ``E|v|^2 = noise^2``: each part of complex noise has the
        deviation ``noise / sqrt(2)``. An array gives one for each sample, and ``"poisson"`` draws
        counts whose means are `x`. By default the noise is that which `fit` finds in `x`.
    colour : {"auto", "white"} or array_like
        A record of noise alone gives the noise its colour. ``"auto"`` takes the colour that `fit`
        finds if `noise` is left out, and is white otherwise.
    replicates : int
        How many copies to draw.
    seed : int
        With the replicate's number, it fixes every bit of that replicate.
    dwell : float, optional
        Seconds between samples, for an array.
    threads : int, optional
        By default, every core that this process may use.
    executor : concurrent.futures.Executor, optional
        Run on processes or a cluster. Neither this nor `threads` changes a bit of the result.
    progress : bool or callable
        True for a bar, or a function of ``(done, total)``.

    Returns
    -------
    ndarray
        Complex, of shape ``(replicates, order)``.

    Raises
    ------
    ValueError
        If `order` is above ``len(x) // 2``, or if `x` is all zeros and no noise is added.

    Warns
    -----
    ConvergenceWarning
        If replicates fail. Their rows are NaN.

    References
    ----------
    Barone, "Random matrices in Magnetic Resonance signal processing".

    Examples
    --------
    >>> poles = fp.sample_poles(0.9 ** np.arange(16), 8, noise=1e-6, replicates=50)
    >>> poles.shape
    (50, 8)
    >>> bool(np.all(abs(poles - 0.9).min(axis=1) < 1e-3))
    True
    """
    signal = single_signal(x, dwell)
    order = checked_order(len(signal) // 2 if order is None else order, len(signal))
    run = Run(replicates, seed, threads, executor, progress)
    checks.within_memory(
        16 * run.count * order, f"{run.count} replicates of {order} poles", "use condensed_density"
    )
    source, _ = pole_source(signal, order, noise, colour, run.seed)
    size = even_size(run.count, pole_chunk(order), run.threads)
    poles = np.empty((run.count, order), complex)
    for index, rows in enumerate(run.chunks(source, size, as_they_are)):
        poles[index * size : (index + 1) * size] = rows
    run.warn("their rows are NaN")
    return poles
