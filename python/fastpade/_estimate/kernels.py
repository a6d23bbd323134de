"""The line-fitting kernels of the core, by name. Samples are scaled to about 1."""

from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.scaling import energy
from .._native import METHODS, core

MOST_LINES = 4096


class Lines(NamedTuple):
    """One fit."""

    poles: Array
    weights: Array
    residual: Array
    misfit: float
    converged: bool


def check_size(samples: int, order: int) -> None:
    """Refuse a fit that is too large to finish."""
    vectors = min(3 * order + 64, samples // 2)
    size = 16 * (samples * (vectors + order + 8) + 4 * vectors**2)
    checks.within_memory(size, f"a fit of {order} lines to {samples} samples", "fit a band")
    if order > MOST_LINES:
        raise ValueError(
            f"order {order} is above the limit of {MOST_LINES}, and would need "
            f"{size / 2**30:.1f} GiB of memory; fit one band at a time"
        )


def estimate(x: Array, method: str, order: int) -> Lines:
    """Fit at most `order` lines by `method`."""
    return Lines(*core.estimate(x, METHODS.index(method), order))


def project(x: Array, poles: Array, paired: bool = True) -> Lines:
    """Fit the weights of given poles; if `paired`, as conjugate pairs for real samples."""
    return Lines(*core.project(x, poles, paired))


def refine(
    x: Array, poles: Array, tolerance: float = core.FINE_TOLERANCE, steps: int = core.MOST_STEPS
) -> Lines:
    """Move the poles until a step gains under `tolerance` times the noise variance."""
    return Lines(*core.refine(x, poles, tolerance, steps))


def powers(poles: Array, n: Array) -> Array:
    """The matrix ``poles[k] ** n[i]``, with zeros where that overflows."""
    with np.errstate(all="ignore"):
        columns = np.exp(np.multiply.outer(n, np.log(poles)))
    columns[n == 0] = 1
    columns[~np.isfinite(columns)] = 0
    return columns


def synthesise(poles: Array, weights: Array, count: int) -> Array:
    """``sum(weights * poles**n)`` for the first `count` values of n."""
    # With n = block * i + j this is a product of two small matrices.
    block = int(np.sqrt(count)) + 1
    outer = powers(poles, np.arange(0, count, block)) * weights
    return np.einsum("ik,jk->ij", outer, powers(poles, np.arange(block))).ravel()[:count]


def line_energies(poles: Array, weights: Array, count: int) -> Array:
    """The sum of squares of each line over `count` samples."""
    with np.errstate(all="ignore"):
        rate = 2 * np.log(np.abs(poles))
        sums = np.where(rate == 0, count, np.expm1(count * rate) / np.expm1(rate))
        return np.where(weights == 0, 0.0, np.abs(weights) ** 2 * sums)


def cancelling(x: Array, poles: Array, weights: Array) -> Array:
    """A mask of the lines with so much more energy than `x` that they must cancel each other."""
    return line_energies(poles, weights, len(x)) > 1e3 * energy(x)
