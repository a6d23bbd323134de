"""The methods of `fit` and of `fit_set`, on batches of noisy copies."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..._base.checks import Array
from ..._base.signal import checked_order
from ..._fit.batch import Batch
from ..._fit.fit import check_method, fit_signal
from ..._fit.kernels import check_size
from ..._fit.noise.model import NoiseModel
from ..._fit.resonances import Resonances
from ..._fit.select import Task
from ..._sets.batch import SetBatch
from ..._sets.fit_set import check_rows
from ..._sets.htls import Method
from ..._sets.result import SetFit
from ..departures import SCORED_ROWS
from .estimates import Answers, Estimator
from .experiment import Experiment
from .methods import MethodOptions
from .own_method import OwnMethod, order_argument


@dataclass(frozen=True)
class _OfSignal(Estimator):
    """A method of `fit`."""

    task: Task

    @property
    def is_quick(self) -> bool:
        return self.experiment.known.is_plain

    def __call__(self, copies: Array, noises: Sequence[NoiseModel]) -> Answers:
        batch = Batch(self.experiment.signal, self.task, with_results=self.has_statistic)
        fits = batch.of_noisy(copies, self.experiment.known)
        rows = [(fit.poles, fit.weights, fit.errors[SCORED_ROWS]) for fit in fits]
        return self._answers(rows, [fit.result for fit in fits])

    def answer(self, x: Array) -> Resonances:
        signal, task = self.experiment.signal.with_data(x), self.task
        return fit_signal(signal, task.method, task.order, self.experiment.known, rows=task.rows)[0]


@dataclass(frozen=True)
class _OfSet(Estimator):
    """A method of `fit_set`."""

    batch: SetBatch

    @property
    def is_quick(self) -> bool:
        return self.batch.is_quick

    def __call__(self, copies: Array, noises: Sequence[NoiseModel]) -> Answers:
        fits = self.batch(copies.reshape(len(copies), -1, copies.shape[-1]))
        rows = [(fit.poles, fit.weights, fit.errors[:, SCORED_ROWS]) for fit in fits]
        return self._answers(rows, [fit.result for fit in fits])

    def answer(self, x: Array) -> SetFit:
        return self.batch.alone(x)


def estimator(
    choice: MethodOptions, experiment: Experiment, lines: int | None, has_statistic: bool
) -> Estimator:
    """The method of a `choice`, checked against an `experiment` with so many true `lines`."""
    signal, known, method = experiment.signal, experiment.known, choice.method
    order = lines if isinstance(choice.order, str) else choice.order
    order = None if order is None else checked_order(order, len(signal))
    common = choice.name, experiment, order, has_statistic
    if callable(method):
        return OwnMethod(*common, method, order_argument(method), lines is not None)
    check_size(len(signal), order or 0)
    if not experiment.is_set:
        task = Task(method, order, rows=choice.rows)
        check_method(method, known)
        task.hankel_rows(len(signal))
        return _OfSignal(*common, task)
    if method == "pca" and (not known.is_plain or known.start_time):
        raise ValueError("method 'pca' takes no offset, poles, start_time, colour or counts")
    check_rows(Method(method, choice.rows), order, len(signal), known)
    return _OfSet(
        *common, SetBatch(signal, Method(method, choice.rows), order, known, has_statistic)
    )
