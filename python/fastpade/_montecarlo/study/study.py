"""The call that runs a study."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from numpy.typing import ArrayLike

from ..._base.checks import ConvergenceWarning
from ..._base.parallel import Progress, map_pieces, reporter
from ..._base.signal import Signal
from ..._fit.noise.model import NoiseModel
from ..._fit.resonances import Resonances
from ..._sets.result import SetFit
from ..engine import Run, even_size, spans
from ..statistics import checked_confidence
from .case import Case
from .experiment import Experiment, checked_experiment
from .labels import Label, checked_labels
from .methods import Methods, checked_methods
from .result import Study
from .statistic import check_shape
from .sums import Checkpoint
from .trials import Chunk, Trials

Subject = Signal | Resonances | SetFit | ArrayLike


def study(
    x: Subject | Mapping[Any, Subject],
    noise: ArrayLike | str,
    *,
    methods: Methods = ("auto",),
    order: int | str | None = "true",
    rows: float | None = None,
    statistic: Callable[[Any], ArrayLike] | None = None,
    truth: ArrayLike | Mapping[Any, ArrayLike] | None = None,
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
    """Measure how well methods find known lines, or any other quantity, in noise.

    A replicate is ``x + v``, with fresh noise v. Each method fits it from cold, as `fit` or
    `fit_set` would with the noise level unknown, and its lines are matched to the true ones by an
    optimal assignment. Every method sees the same noise, and every level the same noise rescaled.

    Parameters
    ----------
    x : Signal, array_like, Resonances or SetFit, or a mapping of labels to them
        A signal or a set without noise, whose lines are the truth; or a fit, whose model is. Real
        samples get real noise. A mapping gives every field of the result a leading axis.
    noise : sequence of float, or "poisson"
        The levels, each with ``E|v|^2 = noise^2``: each part of complex noise has the deviation
        ``noise / sqrt(2)``. With ``"poisson"``, `x` holds mean counts and a replicate counts.
    methods : sequence of str or callable, or a mapping of names to them
        Methods of `fit` or, for a set, of `fit_set`; or functions of your own. A function gets the
        samples as an array, and the order too if it needs a second argument or has ``order=None``.
        Without `statistic` it returns a fit, a tuple ``(poles, weights)`` with
        ``x[n] = sum(weights * poles**n)``, or an array of poles. Coverage uses the errors of a fit,
        and else those of least squares at the same lines. A method has options of its own as
        ``{"method": "htls", "order": 5, "rows": 32}``.
    order : "true", int or None
        The number of lines to ask for. With None each replicate chooses its own, as it does by
        default if there is a `statistic` and `x` is no sum of lines.
    rows : int or float, optional
        As in `fit`, for the published methods.
    statistic : callable, optional
        A function from what a method returns to a number or an array, always of one shape. `x` may
        then be any signal or set, and a method may return anything. See `Study.statistic`.
    truth : array_like, or a mapping of labels to them, optional
        The true value of `statistic`. By default, its value for each method on `x` itself. Axes
        before the statistic's own give one for each level, or for each method and level.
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
        The levels of ``noise="poisson"``: the mean counts are each of these times `x`. The lines'
        results are in the unit of `x`, but a `statistic` sees the fit of the counts themselves.
    offset, poles
        As in `fit`. The bound heeds them too.
    confidence : float
        That of the intervals whose coverage is counted.
    dwell : float, optional
        Seconds between samples, for an array.
    threads : int, optional
        By default every core; but one, if there is a function of your own.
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
        If there is no `statistic` and `x` does not determine its lines, as with noise or a
        Gaussian peak; if `statistic` changes its shape; or if the checkpoint was made with other
        settings.

    Warns
    -----
    ConvergenceWarning
        Once, if replicates failed: a function gave up with a `LinAlgError`, an `ArithmeticError`
        or a `RuntimeError`, or `statistic` raised any error or was not finite.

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

    The splitting of two lines, against that splitting:

    >>> pairs = {d: fp.signals.from_lines([50, 50 + d], [10, 10], samples=128, dwell=1e-3)
    ...          for d in (4, 8, 16)}
    >>> found = fp.study(pairs, [0.05], statistic=lambda f: np.ptp(f.frequency), replicates=100)
    >>> found.statistic.mean[:, 0, 0].round()
    array([ 4.,  8., 16.])
    """
    choices, confidence = checked_methods(methods, order, rows), checked_confidence(confidence)
    if statistic is not None and not callable(statistic):
        raise TypeError(f"statistic must be a function of a method's answer, not {statistic!r:.60}")
    if statistic is None and truth is not None:
        raise ValueError("truth is the true value of statistic: give that too")
    if threads is None and (statistic or any(callable(each.method) for each in choices)):
        threads = 1  # Nothing says that the function bears threads.
    run = Run(replicates, seed, threads, executor, progress)
    labels = checked_labels(x) if isinstance(x, Mapping) else None
    subjects, cases = _with_truths(x, truth), []

    def experiment(index: int, as_set: bool) -> Experiment:
        with _naming(labels, index):
            options = {"colour": colour, "offset": offset, "poles": poles}
            return checked_experiment(
                subjects[index][0], dwell, noise, exposure, run.seed, as_set, **options
            )

    are_sets = any(each.is_for_sets for each in choices)
    are_sets |= any(experiment(index, False).is_set for index in range(len(subjects)))
    for index, (own, true) in enumerate(subjects):
        setting = experiment(index, are_sets)
        with _naming(labels, index):
            case = Case(own, setting, choices, statistic, true, confidence, bool(keep), run.count)
            cases.append(case)
            case.check_like(cases[0])
    _complete(cases, labels, run, checkpoint)
    shape = next((case.running.shape for case in cases if case.running.shape is not None), None)
    studies = [case.study(run.seed, shape) for case in cases]
    found = studies[0] if labels is None else Study._of_labels(labels, studies)
    trouble = next((case.running.sums.trouble for case in cases if case.running.sums.trouble), "")
    if message := found._failures(trouble):
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return found


def _with_truths(x: Any, truth: Any) -> list[tuple[Any, Any]]:
    """Each signal with the truth of its statistic."""
    if not isinstance(truth, Mapping):
        return [(own, truth) for own in (x.values() if isinstance(x, Mapping) else [x])]
    if not isinstance(x, Mapping) or x.keys() - truth.keys():
        raise ValueError("truth is a mapping, so x must be one, with no label that truth lacks")
    return [(own, truth[label]) for label, own in x.items()]


@contextmanager
def _naming(labels: Sequence[Label] | None, index: int) -> Iterator[None]:
    """Say which signal of a mapping is at fault."""
    try:
        yield
    except (TypeError, ValueError) as error:
        if labels is None:
            raise
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"at the label {labels[index]!r}: {error}") from error


def _run_span(piece: tuple[int, Trials, tuple[int, int]]) -> tuple[int, Chunk]:
    index, trials, span = piece
    return index, trials(span)


def _complete(
    cases: Sequence[Case],
    labels: Sequence[Label] | None,
    run: Run,
    path: str | os.PathLike[str] | None,
) -> None:
    """Run the replicates that the cases lack. The checkpoint is saved however that ends."""
    each = [case.settings(run.seed) for case in cases]
    settings = each[0]
    if labels is not None:
        settings = {name: [own[name] for own in each] for name in settings}
        settings["labels"] = list(map(repr, labels))
    all_sums = [case.running for case in cases]
    checkpoint, shape = Checkpoint(path, settings, all_sums), None
    pieces = (
        (index, running.trials, span)
        for index, (running, first) in enumerate([(own, own.sums.done) for own in all_sums])
        for span in spans(
            first, run.count, even_size(run.count - first, running.trials.size, run.threads)
        )
    )
    try:
        with reporter(run.progress, run.count * len(cases), "replicates") as advance:
            if checkpoint.done:
                advance(checkpoint.done)
            for index, chunk in map_pieces(_run_span, pieces, run.executor, run.threads):
                with _naming(labels, index):
                    if chunk.values is not None:
                        shape = chunk.values.shape[3:] if shape is None else shape
                        check_shape(chunk.values.shape[3:], shape)
                    all_sums[index].add(chunk)
                checkpoint.save(if_due=True)
                advance(chunk.replicates)
    finally:
        checkpoint.save()
