"""Matrices in awkward units, and their eigenvalues and singular values by mpmath."""

import mpmath
import numpy as np
from scipy import linalg, signal
from scipy.optimize import linear_sum_assignment

from references import white

BLADE = 0.05, 0.005, 0.0002, 2.1e11, 7850
MICROBEAM = 200e-6, 30e-6, 2e-6, 1.69e11, 2330


def cantilever(elements, length, width, thickness, young, density):
    """The stiffness, the mass and the first frequency of a clamped beam, in SI units."""
    h, size = length / elements, 2 * elements + 2
    lengths = np.outer([1, h, 1, h], [1, h, 1, h])
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    inertia = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]])
    stiffness, mass = np.zeros((2, size, size))
    for first in range(0, size - 2, 2):
        own = np.s_[first : first + 4, first : first + 4]
        stiffness[own] += young * width * thickness**3 / 12 / h**3 * lengths * bending
        mass[own] += density * width * thickness * h / 420 * lengths * inertia
    stiffness, mass = stiffness[2:, 2:], mass[2:, 2:]
    unit = np.outer(mass.diagonal(), mass.diagonal()) ** -0.5
    return stiffness, mass, linalg.eigvalsh(unit * stiffness, unit * mass)[0] ** 0.5


def beam(elements, sizes=BLADE, pair=False, damping=0.01):
    """Its equation of first order, and the real part that all its eigenvalues share."""
    stiffness, mass, first = cantilever(elements, *sizes)
    one, rate = np.eye(len(mass)), damping * first
    if pair:
        a = np.block([[0 * one, one], [-stiffness, -2 * rate * mass]])
        return (a, linalg.block_diag(one, mass)), -rate
    return np.block([[0 * one, one], [-np.linalg.solve(mass, stiffness), -2 * rate * one]]), -rate


def analogue_filter(order, cutoff):
    """Butterworth's filter in companion form."""
    return linalg.companion(signal.butter(order, cutoff, analog=True)[1])


def chain(order, forward=1.5, backward=0.5, loss=0.1):
    """Hatano and Nelson's chain, whose eigenvalues all have the real part ``-loss``."""
    return -1j * (backward * np.eye(order, k=1) + forward * np.eye(order, k=-1)) - loss * np.eye(
        order
    )


def rotated(a, seed=0):
    """The same in a basis that no diagonal scaling undoes."""
    turn = np.linalg.qr(white(a.shape, seed).real).Q
    return turn @ a @ turn.T


def graded(size, seed, bits=60):
    """Random powers of two."""
    return np.ldexp(1.0, np.random.default_rng(seed).integers(-bits, bits + 1, size))


def similar(a, factors):
    return a * np.divide.outer(factors, factors)


def exact_eigenvalues(source, digits=120):
    """For a matrix, or a pair with a regular B."""
    a, b = source if isinstance(source, tuple) else (source, None)
    with mpmath.workdps(digits):
        matrix = mpmath.matrix(a.tolist())
        matrix = matrix if b is None else mpmath.matrix(b.tolist()) ** -1 * matrix
        values = mpmath.eig(matrix, left=False, right=False) if len(a) > 1 else [matrix[0]]
        return np.array(values, complex)


def exact_sigma_min(source, z, digits=120):
    a, b = source if isinstance(source, tuple) else (source, np.eye(len(source)))
    with mpmath.workdps(digits):
        inverse = (mpmath.matrix(a.tolist()) - mpmath.mpc(z) * mpmath.matrix(b.tolist())) ** -1
        size = mpmath.mnorm(inverse, 1)
        return float(1 / size) / np.linalg.norm(np.array((inverse / size).tolist(), complex), 2)


def misses(values, errors, true):
    """The distances from the `true` values, over the errors, in the best one-to-one matching."""
    assert len(values) == len(true)
    ratios = np.abs(np.subtract.outer(values, true)) / (errors[:, None] + 1e-300)
    return ratios[linear_sum_assignment(np.clip(ratios, 0, 1e6) ** 2)]
