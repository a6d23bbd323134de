"""Noise with a full covariance matrix, as the deviation of each sample and their correlations."""

from typing import Any

import numpy as np

from ..._base import checks
from ..._base.checks import Array
from ..._base.scaling import EPS

# A matrix that was printed with six digits is symmetric to within this.
_ASYMMETRY = 1e-5


def split_covariance(
    covariance: Any, data: Array, mask: Array | None
) -> tuple[Array, Array | None]:
    """Check the argument, and return its deviations, and any correlations that are not zero.

    The rows and columns of masked samples are ignored.
    """
    count = data.shape[-1]
    if np.shape(covariance) != (count, count):
        raise ValueError(
            f"covariance must have a row and a column for each of the {count} samples, not the "
            f"shape {np.shape(covariance)}; for one deviation a sample, give noise"
        )
    checks.within_memory(128 * count**2, f"a covariance of {count} samples", "give colour instead")
    if mask is not None:
        covariance = np.where(mask[:, None] | mask, np.eye(count), covariance)
    matrix = checks.numeric_array(covariance, "covariance")
    if not (variances := matrix.diagonal().real).min() > 0:
        raise ValueError(
            f"covariance is not positive definite: the variance at index {variances.argmin()} is "
            f"{variances.min():g}; to leave a sample out, use mask"
        )
    deviations = np.sqrt(variances)
    correlation = matrix / deviations / deviations[:, None]
    if np.abs(correlation - correlation.conj().T).max() > _ASYMMETRY:
        kind = "Hermitian" if np.iscomplexobj(matrix) else "symmetric"
        raise ValueError(f"covariance is not {kind}, and so not positive definite")
    correlation = (correlation + correlation.conj().T) / 2
    if not correlation.imag.any():
        correlation = correlation.real
    elif not data.imag.any():
        raise ValueError("covariance is complex, but the samples are real")
    return deviations, correlation if np.count_nonzero(correlation) > count else None


def correlation_root(correlation: Array) -> Array:
    """Cholesky's lower factor, which gives independent numbers these correlations."""
    try:
        root = np.linalg.cholesky(correlation)
        if root.diagonal().real.min() ** 2 > 16 * len(root) * EPS:
            return root
    except np.linalg.LinAlgError:
        pass
    raise ValueError(
        "covariance is not positive definite: the least eigenvalue of its correlations is "
        f"{np.linalg.eigvalsh(correlation)[0]:.2g}. An estimate needs more repeats than samples: "
        "fit fewer samples, or add to its diagonal"
    )


def decorrelation(correlation: Array) -> Array:
    """The inverse of that factor."""
    from scipy.linalg import solve_triangular

    return solve_triangular(correlation_root(correlation), np.eye(len(correlation)), lower=True)
