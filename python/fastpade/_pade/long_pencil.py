"""The companion column of a long Hankel pencil, in O(n^2) time and O(n) memory.

With its columns reversed, U0 is a Toeplitz matrix T. Shifting T down and shifting it left differ
only in the first row and the last column, and Fourier transforms make both shifts diagonal. That
leaves a Cauchy-like matrix, whose rows can be pivoted without losing the structure. Levinson's
recursion cannot pivot, and fails wherever a leading block is singular.
"""

from functools import cached_property

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS, energy
from .._native import core

SHORTEST = 256
"""Below this order a dense LU is as quick."""

_MAX_PASSES = 24

_ROUGH_LIMIT = 0.1
"""Below this fraction of the condition number at which U0 loses rank, a rough estimate decides."""

_CONVERGED_LIMIT, _ESTIMATE_RTOL = 0.95, 0.005
"""Up to the first fraction, an estimate decides once a pass changes it by less than the second. A
solve at that condition errs by about a hundredth."""

_NORM_STEPS = 24
"""Of Lanczos, for the largest singular value. Only a few strong lines make U0 nearly singular."""


class _Solver:
    """Solves ``U0 c = b`` for two columns b at a time."""

    def __init__(self, x: Array) -> None:
        n = len(x) // 2
        first, last = np.zeros((2, n))
        first[0] = last[-1] = 1
        # The first row and last column of the difference of the shifts; T[i, j] = x[n - 1 + i - j].
        row = np.append(x[2 * n - 2 : n - 1 : -1] - x[n - 2 :: -1], 2 * x[n - 1])
        column = np.append(0, x[: n - 1] + x[n : 2 * n - 1])
        self._twist = np.exp(1j * np.pi * np.arange(n) / n)[:, None]
        self._matrix = (
            np.exp(-1j * np.pi * np.arange(0, 2 * n, 2) / n),
            np.exp(-1j * np.pi * np.arange(1, 2 * n, 2) / n),
            np.fft.fft(np.column_stack([first, column]), axis=0),
            np.fft.ifft(np.column_stack([row, last]) * self._twist, axis=0),
        )
        # U0 is part of a matrix that this transform makes diagonal.
        self.norm_bound = float(np.abs(np.fft.fft(x[:-1], 2 * n)).max())
        self._x = x

    @cached_property
    def norm(self) -> float:
        """The largest singular value of U0."""
        return float(core.Subspace(self._x[:-1, None], len(self._x) // 2).values(_NORM_STEPS)[0])

    def __call__(self, first: Array, second: Array) -> tuple[Array, Array] | None:
        sides = np.fft.fft(np.column_stack([first, second]), axis=0)
        found = core.cauchy_solve(*self._matrix, sides, EPS * self.norm_bound)
        if found.size == 0 or not np.isfinite(found).all():
            return None
        solutions = (np.fft.ifft(found, axis=0) * self._twist)[::-1]
        return solutions[:, 0], solutions[:, 1]


def _norm(values: Array) -> float:
    return float(np.sqrt(energy(values)))


def long_column(x: Array) -> Array | None:
    """The solution of ``U0 c = x[n:]`` to rounding level, or None if U0 is singular to it.

    Exact residuals refine it. Meanwhile a second column estimates the norm of the inverse by the
    power method, in which the conjugate does for the adjoint since U0 is symmetric.
    """
    n, solve = len(x) // 2, _Solver(x)
    column, residual = np.zeros(n, complex), x[n:]
    probe = np.random.default_rng(0).normal(size=n)
    previous, refined = np.inf, False
    for done in range(_MAX_PASSES):
        before = _norm(probe)
        if (found := solve(residual, probe.conj() / before)) is None:
            return None
        step, probe = found
        # U0 loses rank where this times its norm reaches 1.
        condition = _norm(probe) * n * EPS
        is_safe = condition * solve.norm_bound <= _ROUGH_LIMIT
        if not is_safe and condition * solve.norm > _CONVERGED_LIMIT:
            return None
        if not refined:
            if (change := _norm(step)) > previous / 2:
                return None
            column += step if x.imag.any() else step.real
            # The next step would shrink as this one did.
            refined = done > 0 and change * change <= EPS * previous * _norm(column)
            previous = change
        if refined and (is_safe or _norm(probe) <= (1 + _ESTIMATE_RTOL) * before):
            return column
        residual = core.hankel_residual(x, column)
    return None
