"""The call that runs a study."""

import os
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks
from ..._base.checks import ConvergenceWarning
from ..._base.parallel import Progress, map_pieces, reporter
from ..._base.signal import Signal, checked_order
from ..._fit.noise.model import NoiseModel
from ..._fit.resonances import Resonances
from ..departures import JUDGED, as_values, values_like
from ..engine import Run, even_size, spans
from ..statistics import checked_confidence
from .estimates import Method, OurMethod, OwnMethod, named_methods
from .experiment import Experiment, checked_experiment
from .ledger import Chunk, Ledger
from .result import Study
from .scores import TERMS_A_LINE, Scorer

# A chunk gives each method about this many samples, which take it some tens of milliseconds.
_QUICK_SAMPLES = 2**14
_SLOW_SAMPLES = 2**13
# The fields that are in the unit of the samples.
_IN_UNITS = np.isin(JUDGED, ("amplitude", "weights"))[:, None]


@dataclass(frozen=True)
class _Trials:
    """Draws a span of replicates, fits them by each method and scores them. It goes to workers."""

    experiment: Experiment
    methods: tuple[OurMethod | OwnMethod, ...]
    scorer: Scorer
    keep: bool

    def __call__(self, span: tuple[int, int]) -> Chunk:
        samples, copies, count = self.experiment.samples(*span), self.experiment.copies, span[1]
        exposure = np.tile(self.experiment.exposure, count)[:, None]
        terms, kept, trouble = [], [], ""
        for method in self.methods:
            found, gave_up = method(samples, [each.model for each in copies] * count)
            found.weights.view(float)[:] /= exposure
            found.errors[:] /= np.where(_IN_UNITS, exposure[:, None], 1)
            own, lines = self.scorer.terms(found)
            terms.append(own.reshape(count, len(copies), *own.shape[1:]))
            kept.append(lines.reshape(2, count, len(copies), -1).swapaxes(1, 2))
            trouble = trouble or gave_up
        return Chunk(
            np.stack(terms, axis=1), np.stack(kept, axis=1) if self.keep else None, trouble
        )

    @property
    def size(self) -> int:
        """The replicates of a chunk."""
        samples = _QUICK_SAMPLES if all(each.is_quick for each in self.methods) else _SLOW_SAMPLES
        length = max(len(self.experiment.truth.signal), 128)
        return max(samples // (length * len(self.experiment.copies)), 1)


def study(
    x: Signal | Resonances | ArrayLike,
    noise: ArrayLike | str,
    *,
    methods: Method | Sequence[Method] | Mapping[str, Method] = ("auto",),
    order: int | str | None = "true",
    replicates: int = 1000,
    seed: int = 0,
    keep: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    colour: str | ArrayLike | NoiseModel = "auto",
    exposure: ArrayLike | None = None,
    offset: bool = False,
    poles: str = "any",
    confidence: float = 0.95,
    dwell: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> Study:
    """Measure how well methods find known lines, against the Cramer-Rao bound.

    A replicate is ``x + v``, with fresh noise v. Each method fits it from cold, exactly as `fit`
    would with the noise level unknown, and its lines are matched to the true ones by an optimal
    assignment. Every method sees the same noise, and every level the same noise rescaled.

    Parameters
    ----------
    x : Signal, array_like or Resonances
        A signal without noise, whose lines are the truth; or a fit, whose model is. Real samples
        get real noise.
    noise : sequence of float, or "poisson"
        The levels, each with ``E|v|^2 = noise^2``: each part of complex noise has the deviation
        ``noise / sqrt(2)``. With ``"poisson"``, `x` holds mean counts and a replicate counts.
    methods : sequence of str or callable, or a mapping of names to them
        Methods of `fit`, or functions of your own. A function gets the samples as an array, and
        the order too if it needs a second argument or has ``order=None``. It returns a fit, a
        tuple ``(poles, weights)`` with ``x[n] = sum(weights * poles**n)``, or an array of poles.
        Coverage uses the errors of a fit, and else those of least squares at the same lines.
    order : "true", int or None
        The number of lines to ask for. With None each replicate chooses its own.
    replicates : int
        How many copies to draw at each level.
    seed : int
        With the replicate's number, it fixes every bit of that replicate.
    keep : bool
        Keep every replicate's lines in `Study.estimates`. Otherwise memory does not grow.
    checkpoint : str or path-like, optional
        A file that is brought up to date every few seconds. The same call goes on from it after an
        interruption, and a call with more `replicates` extends it. Both give the bits of one run.
    colour : {"auto", "white"}, array_like or NoiseModel
        A record of noise alone, or a model, gives the noise its colour, and our methods are told
        it. Otherwise the noise is white, and the word goes to `fit`.
    exposure : sequence of float, optional
        The levels of ``noise="poisson"``: the mean counts are each of these times `x`. Results are
        in the unit of `x`.
    offset, poles
        As in `fit`. The bound heeds them too.
    confidence : float
        That of the intervals whose coverage is counted.
    dwell : float, optional
        Seconds between samples, for an array.
    threads : int, optional
        By default every core; but one, if a function of your own is among the methods.
    executor : concurrent.futures.Executor, optional
        Run on processes or a cluster. Your own functions must then pickle.
    progress : bool or callable
        True for a bar, or a function of ``(done, total)``.

    Returns
    -------
    Study

    Raises
    ------
    ValueError
        If `x` holds noise or no line, or if the checkpoint was made with other settings.

    Warns
    -----
    ConvergenceWarning
        If a function gave up with a `LinAlgError`, an `ArithmeticError` or a `RuntimeError`. Such
        a replicate counts as finding no line.

    See Also
    --------
    monte_carlo : The scatter of one fit, from refits that start at its lines.

    References
    ----------
    Kay, "Fundamentals of Statistical Signal Processing: Estimation Theory", for the Cramer-Rao
    bound.

    Examples
    --------
    >>> x = fp.signals.from_lines([50, 120], [10, 30], samples=128, dwell=1e-3)
    >>> found = fp.study(x, [0.01, 0.1], methods=("auto", "hsvd"), replicates=200)
    >>> found.rmse.frequency.shape
    (2, 2, 2)
    >>> bool(np.all(abs(found.rmse.frequency[0] / found.bound.frequency[0] - 1) < 0.2))
    True
    """
    named = named_methods(methods)
    confidence = checked_confidence(confidence)
    if threads is None and any(map(callable, named.values())):
        threads = 1  # Nothing says that the function bears threads.
    run = Run(replicates, seed, threads, executor, progress)
    experiment = checked_experiment(
        x, dwell, noise, exposure, run.seed, colour=colour, offset=offset, poles=poles
    )
    truth, bound = experiment.truth, experiment.bound()
    if isinstance(order, str):
        checks.choice(order, "order", ("true",))
        order = len(truth)
    order = None if order is None else checked_order(order, len(truth.signal))
    shape = len(named), len(bound), TERMS_A_LINE, len(truth)
    checks.within_memory(
        8 * np.prod(shape, dtype=float) * (8 + bool(keep) * run.count * 30 / TERMS_A_LINE),
        f"a study of {run.count} replicates",
        "leave out keep" if keep else "take fewer levels",
    )
    estimators = tuple(
        OwnMethod(name, method, order, truth)
        if callable(method)
        else OurMethod(method, order, experiment.known, truth.signal)
        for name, method in named.items()
    )
    trials = _Trials(experiment, estimators, Scorer(truth, bound, confidence), bool(keep))
    listed = [[name, None if callable(method) else method] for name, method in named.items()]
    settings = experiment.settings() | {"methods": listed, "order": order, "seed": run.seed}
    settings |= {"confidence": confidence, "keep": trials.keep}
    ledger = Ledger(shape, run.count * trials.keep, checkpoint, settings)
    ledger.resume(run.count, lambda: trials((0, 1)).terms[0])
    _complete(ledger, trials, run)
    statistics = trials.scorer.statistics(ledger.sums.totals, run.count)
    if failed := statistics["failed"].sum():
        message = f"{failed} fits failed, and count as finding no line; {ledger.sums.trouble}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return Study(
        truth=truth,
        methods=tuple(named),
        noise=experiment.levels,
        bound=as_values(np.tile(bound, (len(named), 1, 1, 1)), truth.signal),
        order=order,
        confidence=confidence,
        replicates=run.count,
        seed=run.seed,
        noise_kind=experiment.kind,
        estimates=values_like(truth, *ledger.kept) if keep else None,
        **statistics,
    )


def _complete(ledger: Ledger, trials: _Trials, run: Run) -> None:
    """Run the replicates that the `ledger` lacks. It is saved however that ends."""
    first = ledger.sums.done
    size = even_size(run.count - first, trials.size, run.threads)
    chunks = map_pieces(trials, spans(first, run.count, size), run.executor, run.threads)
    try:
        with reporter(run.progress, run.count, "replicates") as advance:
            if first:
                advance(first)
            for chunk in chunks:
                ledger.add(chunk)
                advance(len(chunk.terms))
    finally:
        ledger.save()
