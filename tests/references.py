"""Signals and independent computations that several test files share."""

import mpmath
import numpy as np
from scipy.linalg import hankel, lstsq, svd, svdvals

EPS = np.finfo(float).eps
METHODS = ["auto", "hsvd", "htls", "pade", "pade+"]
PARAMETERS = ("frequency", "damping", "amplitude", "phase")

# Five separated lines, with a row for each of the parameters.
FIVE = np.array(
    [
        [-0.35, -0.15, 0.05, 0.2, 0.38],
        [0.01, 0.02, 0.005, 0.03, 0.015],
        [1.0, 0.7, 0.5, 1.2, 0.8],
        [0.0, 1.0, -2.0, 0.5, 3.0],
    ]
)


def white(shape, seed=0):
    """Complex noise with a standard deviation of 1."""
    draws = np.random.default_rng(seed).normal(size=(2, *np.atleast_1d(shape)))
    return (draws[0] + 1j * draws[1]) / np.sqrt(2)


def poles_and_weights(lines):
    frequency, damping, amplitude, phase = lines
    return np.exp(2j * np.pi * frequency - damping), amplitude * np.exp(1j * phase)


def samples(lines, count, noise=0.0, seed=0):
    poles, weights = poles_and_weights(np.asarray(lines, float))
    return poles ** np.arange(count)[:, None] @ weights + noise * white(count, seed)


def hankel_pair(x, n):
    """U0 and U1."""
    return hankel(x[:n], x[n - 1 : 2 * n - 1]), hankel(x[1 : n + 1], x[n : 2 * n])


def shift_poles(basis, total):
    """The eigenvalues of what shifts `basis` by a row, by plain or by total least squares."""
    if not total:
        return np.linalg.eigvals(lstsq(basis[:-1], basis[1:])[0])
    pair, k = np.hstack([basis[:-1], basis[1:]]), basis.shape[1]
    right = svd(pair, full_matrices=len(pair) < 2 * k)[2].conj().T
    return np.linalg.eigvals(-right[:k, k:] @ np.linalg.inv(right[k:, k:]))


def distance(first, second):
    """The Hausdorff distance between two sets of complex numbers."""
    gaps = np.abs(np.subtract.outer(first, second))
    return max(gaps.min(axis=0).max(), gaps.min(axis=1).max())


def grcar(n):
    return sum(np.eye(n, k=k) for k in range(4)) - np.eye(n, k=-1)


def dense_sigma_min(a, z, b=None):
    b = np.eye(*a.shape) if b is None else b
    return np.reshape([svdvals(a - point * b)[-1] for point in np.ravel(z)], np.shape(z))


def step_coefficients(edges, levels, top=32):
    """The Fourier coefficients of a piecewise constant function, from 0 to `top`."""
    k = np.arange(1, top + 1)[:, None]
    return np.r_[np.diff(edges) @ levels / 2, np.diff(np.exp(1j * k * edges)) / (2j * k) @ levels]


def svd_in_mpmath(a, z, b=None):
    """sigma_min of ``a - z b``, at mpmath's working precision."""
    b = np.eye(*a.shape) if b is None else b
    shifted = mpmath.matrix(a.tolist()) - mpmath.mpmathify(z) * mpmath.matrix(b.tolist())
    return min(mpmath.svd_c(shifted, compute_uv=False))
