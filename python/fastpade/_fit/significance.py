"""The evidence that each line of a fit holds."""

import numpy as np

from .._base.checks import Array
from .._native import core
from .known import held_first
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
    index = held_first(poles, likelihood.known.held_poles)
    (lost,) = core.significance_each([(likelihood.problem, level, poles[index])], work)
    return lost[np.argsort(index)]
