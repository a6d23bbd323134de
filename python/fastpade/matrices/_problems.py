"""Examples that are no single matrix: a system with a constraint, a polynomial and a delay."""

from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .._base import checks
from .._base.checks import Array
from .._matrices.matrix_function import MatrixFunction
from .._matrices.system import System
from ._order import dense_order


def channel_flow(
    n: int = 40, reynolds: float = 2000.0, alpha: float = 1.0, beta: float = 1.0
) -> System:
    """Return plane Poiseuille flow in velocities and pressure, as a `System` in the energy norm.

    Disturbances ``exp(1j * (alpha * x + beta * z))`` of the flow ``U = 1 - y**2`` obey the
    linearised Navier-Stokes equations and vanish at the walls. Galerkin's method takes `n`
    polynomials in y for each of u, v, w and p. Incompressibility makes E singular, with index 2.
    The inputs are forces and the outputs velocities, both in the norm of L2.

    Parameters
    ----------
    n : int
        A quarter of the number of states.
    reynolds : float
    alpha, beta : float
        The wavenumbers along the flow and across it.

    Returns
    -------
    System

    Raises
    ------
    ValueError
        If `reynolds` is not positive, both wavenumbers are 0, or it would not fit in memory.

    References
    ----------
    Trefethen and Embree, "Spectra and Pseudospectra".

    Examples
    --------
    Streaks grow to 196 times the energy of the vortices that make them.

    >>> flow = fp.matrices.channel_flow(16, reynolds=1000, alpha=0, beta=2.04)
    >>> round(fp.transient(flow).peak ** 2)
    196
    """
    from scipy.linalg import block_diag, cholesky

    n, reynolds = (
        dense_order(4 * checks.integer(n, "n")) // 4,
        checks.positive(reynolds, "reynolds"),
    )
    alpha, beta = checks.real(alpha, "alpha"), checks.real(beta, "beta")
    if alpha == beta == 0:
        raise ValueError("alpha and beta cannot both be 0, which leaves the pressure undetermined")
    y, weights = legendre.leggauss(n + 3)
    # Differences of Legendre polynomials vanish at the walls, and these have slopes of norm 1.
    series = (np.eye(n + 2, n) - np.eye(n + 2, n, -2)) / np.sqrt(4 * np.arange(n) + 6)
    velocity, slope = (legendre.legval(y, s).T for s in (series, legendre.legder(series)))
    pressure = legendre.legvander(y, n - 1)

    def integrals(first: Array, second: Array, factor: Array | float = 1.0) -> Array:
        return np.asarray(first.T * (weights * factor) @ second)

    mass = integrals(velocity, velocity)
    viscous = (integrals(slope, slope) + (alpha**2 + beta**2) * mass) / reynolds
    momentum = np.kron(np.eye(3), -1j * alpha * integrals(velocity, velocity, 1 - y**2) - viscous)
    momentum[:n, n : 2 * n] = integrals(velocity, velocity, 2 * y)  # v lifts slow fluid
    along = integrals(pressure, velocity)
    divergence = np.hstack([1j * alpha * along, integrals(pressure, slope), 1j * beta * along])
    a = np.block([[momentum, divergence.conj().T], [divergence, np.zeros((n, n))]])
    energy = np.kron(np.eye(3, 4), cholesky(mass))
    return System(a, energy.T, energy, E=block_diag(mass, mass, mass, 0 * mass))


def damped_beam(n: int = 40, damping: float = 10.0) -> MatrixFunction:
    """Return a beam with a damper at its middle, as the `MatrixFunction` ``K + z C + z**2 M``.

    It is ``u_tt + damping * delta(x - 1/2) u_t + u_xxxx = 0`` on (0, 1), simply supported, in
    ``n / 2`` cubic elements. The modes with a node at the damper are not damped.

    Parameters
    ----------
    n : int
        The order, a multiple of 4.
    damping : float

    Returns
    -------
    MatrixFunction

    Raises
    ------
    ValueError
        If `n` is no multiple of 4, or it would not fit in memory.

    References
    ----------
    Trefethen and Embree, "Spectra and Pseudospectra".

    Examples
    --------
    >>> fp.matrices.damped_beam(100)
    MatrixFunction: 100 x 100, of degree 2
    """
    if dense_order(n, 4) % 4:
        raise ValueError(f"n must be a multiple of 4, so that a node is in the middle, not {n}")
    # Each node has a deflection, and a slope times the length of an element.
    length, (stiffness, friction, mass) = 2 / n, np.zeros((3, n + 2, n + 2))
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    inertia = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]])
    for first in range(0, n, 2):
        stiffness[first : first + 4, first : first + 4] += bending / length**3
        mass[first : first + 4, first : first + 4] += inertia * length / 420
    friction[n // 2, n // 2] = checks.real(damping, "damping")
    free = np.r_[1:n, n + 1]
    return MatrixFunction([matrix[np.ix_(free, free)] for matrix in (stiffness, friction, mass)])


def _delay_terms(delay: float, z: Any) -> list[Any]:
    return [z, -1, -np.exp(-delay * z)]


def delayed_diffusion(n: int = 50, delay: float = 1.0, gain: float = 4.0) -> MatrixFunction:
    """Return diffusion with delayed feedback, as the function ``z I - A - exp(-delay z) B``.

    It is ``u_t = 0.1 u_xx - u_x - gain * u(x, t - delay)`` on (0, 1), with u = 0 at the ends, in
    central differences. Each mode of A gives an endless chain of eigenvalues.

    Parameters
    ----------
    n : int
        The order.
    delay, gain : float

    Returns
    -------
    MatrixFunction

    Raises
    ------
    ValueError
        If `delay` is not positive, or it would not fit in memory.

    References
    ----------
    Trefethen and Embree, "Spectra and Pseudospectra".

    Examples
    --------
    >>> fp.matrices.delayed_diffusion(20)
    MatrixFunction: 20 x 20, with 3 terms
    """
    one, cells = np.eye(dense_order(n)), n + 1
    up, down = np.eye(n, k=1), np.eye(n, k=-1)
    a = 0.1 * cells**2 * (up + down - 2 * one) - cells * (up - down) / 2
    terms = partial(_delay_terms, checks.positive(delay, "delay"))
    return MatrixFunction([one, a, -checks.real(gain, "gain") * one], terms)
