"""The evidence that each line of a fit holds."""

import numpy as np

from .._base.checks import Array
from .._native import core
from .likelihood import Likelihood

FULL_WORK = 5e8
"""The multiplications, under a second's, in which other lines may move to make up for each."""

SET_WORK = 2e7
"""The same for a set, whose significance does not wait to be asked for."""

QUICK_WORK = 2e6
"""The same for one of many signals: about the time of its fit."""


def significance(likelihood: Likelihood, poles: Array, level: float, work: float) -> Array:
    """The logarithm of the evidence that is lost without each pole, in noise of this `level`."""
    if not len(poles) or not likelihood.x.any():
        return np.zeros(len(poles))
    # The core holds the first pole for an offset.
    shift = int(np.abs(poles - 1).argmin()) if likelihood.known.offset else 0
    (lost,) = core.significance_each([(likelihood.problem, level, np.roll(poles, -shift))], work)
    return np.roll(lost, shift)
