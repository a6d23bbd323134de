"""Error bars and detection rates from refitting noisy copies (Williamson and Thacker)."""

import os
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.bands import DEFAULT_HZ
from .._base.parallel import Progress
from .._base.scaling import CLEAN
from .._base.signal import Signal, as_signal
from .._fit.fit import fit
from .._fit.known import Known
from .._fit.resonances import Resonances
from .._fit.response.result import Response
from .._sets.batch import SetLines
from .._sets.origin import Origin
from .._sets.result import SetFit
from .departures import SCORED_ROWS, Reference, stacked
from .engine import Run
from .protocol import Refittable
from .responses import response_job
from .result import MonteCarlo
from .resuming import complete
from .sets import noise_growth, set_job
from .sources import own_job, signal_job
from .statistics import checked_confidence
from .tally import ChunkReducer, Tally

# A result that refits itself has other errors than its lines suggest, often far smaller ones.
# So may a set with another level of noise.
_BIN_REFINEMENT = 100


def _added_level(
    fitted: Resonances | SetFit | Response,
    noise: Any,
    dwell: float | None,
    method: str,
    **fixed: Any,
) -> float | None:
    """Check the arguments beside a fit, and return the level that replaces its own."""
    if isinstance(fitted, Response):
        fixed |= {"dwell": dwell}
    elif fitted.signal is not None:
        as_signal(replace(fitted.signal, uneven_times=None), dwell)
    given = [name for name, value in fixed.items() if not _is_default(name, value)]
    given += ["method"] * (method not in ("auto", fitted.method))
    given += ["the kind of noise"] * (isinstance(noise, str) or np.ndim(noise) > 0)
    if given:
        other = ", or pass x.signal" * isinstance(fitted, Resonances)
        raise ValueError(f"x is a fit, which settles {given[0]}: leave it out{other}")
    return checks.noise_level(noise)


def _checked_fit(fitted: Resonances, level: float | None) -> Resonances:
    """A fit that was given in place of a signal, with the `level` of the noise to add."""
    if level is not None:
        model = fitted.noise_model and replace(fitted.noise_model, level=level, poisson=False)
        fitted = replace(fitted, noise=level, noise_model=model)
    if fitted.digits is not None and 0 < fitted.noise < CLEAN * np.abs(fitted.signal.data).max():
        raise ValueError(
            f"replicates are fitted in double precision, which cannot hold noise of "
            f"{fitted.noise:.3g} beside these samples: use x.errors, or give a larger noise"
        )
    return fitted


def _with_level(fitted: Response, level: float | None) -> Response:
    """The same for a sweep, where `level` replaces the root mean square of the traces' noise."""
    if level is None:
        return fitted
    own = np.asarray(fitted.noise)
    shares = own / own.max() if own.all() else np.ones(own.shape)
    return replace(fitted, noise=(level * shares / np.sqrt(np.mean(shares**2)))[()])


def _is_default(name: str, value: Any) -> bool:
    is_scalar = value is None or np.isscalar(value)
    return is_scalar and value == (fit.__kwdefaults__ or {})[name]


def monte_carlo(
    x: Resonances | SetFit | Response | Refittable | Signal | ArrayLike,
    *,
    method: str = "auto",
    order: int | None = None,
    rows: float | None = None,
    noise: float | str | ArrayLike | None = None,
    colour: str | ArrayLike = "auto",
    mask: ArrayLike | None = None,
    offset: bool = False,
    poles: str = "any",
    start_time: float = 0.0,
    times: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    known: Known | None = None,
    tolerance: float | None = None,
    replicates: int = 100,
    seed: int = 0,
    around: str = "data",
    confidence: float = 0.95,
    keep: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    band: tuple[float, float] | None = None,
    unit: str = DEFAULT_HZ,
    dwell: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> MonteCarlo:
    """Fit a signal, refit noisy copies of it at the same order, and follow each line.

    The noise is of the kind that the fit found or was told: white, coloured or correlated, of
    unequal level, or counts. Each copy is refitted under that noise model, with the fit's mask and
    constraints.

    With ``method="auto"`` a refit starts from the fitted lines. So `MonteCarlo.detection` says
    whether a line stays in place, and is no measure of whether a cold fit would find it. For that,
    use `study`.

    Parameters
    ----------
    x : Resonances, SetFit, Response, Peaks, Signal or array_like
        A fit, or a signal to fit. A set is fitted with `fit_set` first, and a sweep with
        `fit_response`.
    method, order, rows, colour, mask, offset, poles, start_time, band, unit, dwell
        As in `fit`. If `x` is a fit, it has settled them.
    times, covariance, known, tolerance
        Likewise.
    noise : float, array_like or "poisson", optional
        As in `fit`, with ``E|v|^2 = noise^2``: each part of complex noise has the deviation
        ``noise / sqrt(2)``. It is also what is added. With a fit, a number replaces its level,
        or for a set the root mean square of its levels.
    replicates, seed, threads, executor, progress
        As in `sample_poles`.
    around : {"data", "model"}
        What the noise is added to. The data, as in the paper, then hold twice the noise
        variance, which is the harder test of a weak line. The fitted model gives a parametric
        bootstrap.
    confidence : float
        The share of the replicates between `low` and `high`.
    keep : bool
        Keep every replicate's lines in `MonteCarlo.estimates`. Otherwise memory does not grow
        with `replicates`.
    checkpoint : str or path-like, optional
        As in `study`.

    Returns
    -------
    MonteCarlo

    Raises
    ------
    ValueError
        If `x` is a fit, and an option that it has settled is given too; or if the checkpoint
        was made with other settings.

    Warns
    -----
    ConvergenceWarning
        If refits do not converge. They are left out.

    See Also
    --------
    study : Bias, scatter and detection of cold fits, over noise levels and methods.

    References
    ----------
    Williamson and Thacker, "Pade Approximant: How to... and Why".

    Examples
    --------
    >>> signal = fp.signals.from_lines([50, 120], [10, 30], samples=256, dwell=1e-3, noise=0.05)
    >>> lines = fp.fit(signal)
    >>> scatter = fp.monte_carlo(lines, replicates=2000)
    >>> (scatter.std.frequency / lines.errors.frequency).round(1)
    array([1., 1.])
    >>> scatter.covariance.shape
    (8, 8)
    """
    checks.choice(around, "around", ("data", "model"))
    confidence = checked_confidence(confidence)
    run = Run(replicates, seed, threads, executor, progress)
    options: dict[str, Any] = {"method": method, "order": order, "colour": colour, "mask": mask}
    options |= {"offset": offset, "poles": poles, "start_time": start_time, "band": band}
    options |= {"rows": rows, "times": times, "covariance": covariance, "known": known}
    options["tolerance"] = tolerance
    refits = None
    if isinstance(x, Refittable):
        refits = x._refits()
        x = refits.lines
    fitted: Resonances | SetFit | Response
    level = None
    if isinstance(x, SetFit):
        fitted, level = x, _added_level(x, noise, dwell, **options)
    elif isinstance(x, Response):
        fitted = _with_level(x, _added_level(x, noise, dwell, **options))
    elif isinstance(x, Resonances):
        fitted = _checked_fit(x, _added_level(x, noise, dwell, **options))
    else:
        fitted = fit(x, noise=noise, unit=unit, dwell=dwell, threads=threads, **options)
    reference = Reference.of(fitted)
    lines = reference.poles.size
    checks.within_memory(
        (200 * run.count * bool(keep) + 2 * 10**5 + 1000 * reference.order) * lines,
        f"the statistics of {lines} lines in {run.count} replicates",
        "leave out keep" if keep else "fit a band",
    )
    if isinstance(fitted, SetFit):
        with np.errstate(invalid="ignore"):
            errors = SetLines.of(fitted).errors[:, SCORED_ROWS] * noise_growth(fitted, level)
        shown = Origin(**fitted.origin or {}).band
    elif isinstance(fitted, Response):
        errors = stacked(fitted.errors).reshape(len(reference.poles), len(SCORED_ROWS), len(fitted))
        shown = -fitted._sweep.span / 2, fitted._sweep.span / 2
    else:
        errors, shown = stacked(fitted.errors), fitted.band
    refinement = 1 if refits is None and level is None else _BIN_REFINEMENT
    reducer = ChunkReducer(reference, errors, shown, bool(keep), refinement)
    are_shared = fitted.method != "each" if isinstance(fitted, SetFit) else reference.is_sweep
    tally = Tally(reducer, run.count, are_shared)
    if lines:
        if isinstance(fitted, SetFit):
            job = set_job(fitted, reference, level, around, run.seed)
        elif isinstance(fitted, Response):
            job = response_job(fitted, around, run.seed)
        elif refits is None:
            job = signal_job(fitted, around, run.seed)
        else:
            job = own_job(fitted, refits, around, run.seed)
        settings = {"around": around, "seed": run.seed, "keep": bool(keep)}
        complete(tally, reducer, job, run, checkpoint, settings)
    run.warn("they are left out")
    tail = (1 - confidence) / 2
    return MonteCarlo(
        resonances=fitted,
        mean=tally.mean(),
        std=tally.std(),
        low=tally.quantile(tail),
        high=tally.quantile(1 - tail),
        detection=tally.found / max(run.count - run.failed, 1),
        histogram=tally.histogram,
        frequency_edges=reducer.frequency_edges,
        amplitude_edges=reducer.amplitude_edges,
        confidence=confidence,
        around=around,
        replicates=run.count,
        seed=run.seed,
        failed=run.failed,
        covariance=tally.covariance(),
        estimates=tally.estimates(),
        name=None if refits is None else np.array(refits.names),
    )
