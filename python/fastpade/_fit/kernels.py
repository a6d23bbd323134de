"""The line-fitting kernels of the core, by name. Samples are scaled to about 1."""

from .._base import checks
from .._base.checks import Array
from .._base.lines import Lines
from .._native import METHODS, core
from .thresholds import CANCELLING, MAX_ORDER, MIN_VARYING


def check_size(samples: int, order: int) -> None:
    """Refuse a fit that is too large to finish."""
    vectors = min(3 * order + 64, samples // 2)
    size = 16 * (samples * (vectors + order + 8) + 4 * vectors**2)
    checks.within_memory(size, f"a fit of {order} lines to {samples} samples", "fit a band")
    if order > MAX_ORDER:
        raise ValueError(
            f"order {order} is above the limit of {MAX_ORDER}, and would need "
            f"{size / 2**30:.1f} GiB of memory; fit one band at a time"
        )


def estimate(x: Array, method: str, order: int) -> Lines:
    """Fit at most `order` lines by `method`."""
    return Lines(*core.estimate(x, METHODS.index(method), order))


def project(x: Array, poles: Array, paired: bool = True) -> Lines:
    """Fit the weights of given poles; if `paired`, as conjugate pairs for real samples."""
    return Lines(*core.project(x, poles, paired))


def refine(
    x: Array, poles: Array, tolerance: float = core.FINE_TOLERANCE, steps: int = core.MAX_STEPS
) -> Lines:
    """Move the poles until a step gains under `tolerance` times the noise variance."""
    return Lines(*core.refine(x, poles, tolerance, steps))


def polished(x: Array, lines: Lines) -> Lines:
    """Take a few more steps: beyond statistics, they bring the optimum to many digits."""
    final = refine(x, lines.poles, core.POLISH_TOLERANCE, core.POLISH_STEPS)
    return final._replace(converged=lines.converged) if final.misfit < lines.misfit else lines


def cancelling(x: Array, poles: Array, weights: Array) -> Array:
    """A mask of the lines with so much more energy than `x` that they must cancel each other."""
    return core.energy_ratios(x, poles, weights, MIN_VARYING) > CANCELLING
