"""The work that every point shares, done once."""

from functools import cached_property
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.scaling import EPS, exponent, scaled
from .._estimate.pencil import GeneralisedSchur, HankelPencil
from .._native import core
from . import solvers
from .operand import Operand, companion_column, matrices, operand

METHODS = ("auto", "secular", "lanczos", "svd")

# A Schur form costs about as much as this many SVDs.
_FEW_POINTS = 6


class Reduction:
    """A matrix, pair or `HankelPencil`, reduced once for any number of sweeps.

    Pass it as `A` to `sigma_min` and `pseudospectrum`.

    Parameters
    ----------
    A : array_like, (array_like, array_like) or HankelPencil
        As in `sigma_min`.
    method : {"auto", "secular", "lanczos", "svd"}
        As in `sigma_min`.

    Attributes
    ----------
    method : str
        The method in use. ``"auto"`` may also pick ``"normal"``: the distance to the nearest
        eigenvalue.
    """

    def __init__(self, A: Any, method: str = "auto") -> None:
        checks.choice(method, "method", METHODS)
        self.source: Operand = operand(A)
        self._a, self._b = matrices(self.source)
        self._real = not (self._a.imag.any() or (self._b is not None and self._b.imag.any()))
        self._eigenvalues: Array | None = None
        self.method, self._solver = self._choose(method)

    def __repr__(self) -> str:
        return f"Reduction: {self._a.shape[0]} x {self._a.shape[1]} by {self.method!r}"

    def _choose(self, method: str) -> tuple[str, solvers.Solver]:
        a, b = self._a, self._b
        if method == "svd":
            return method, solvers.Svd(a, b)
        if method != "lanczos" and b is None and (column := companion_column(a)) is not None:
            return "secular", solvers.Secular(column)
        if method == "secular":
            raise ValueError("method 'secular' needs a HankelPencil or a companion matrix as A")
        if a.shape[0] > a.shape[1]:
            return "lanczos", solvers.Lanczos(*_tall_form(a, b))
        a, b = self._triangular_form()
        self._eigenvalues = a.diagonal().copy() if b is None else GeneralisedSchur(a, b).eigenvalues
        if method == "auto" and b is None and _is_diagonal(a):
            return "normal", solvers.Nearest(self._eigenvalues)
        return "lanczos", solvers.Lanczos(a, b)

    def _triangular_form(self) -> tuple[Array, Array | None]:
        if not isinstance(self.source, HankelPencil):
            return _schur(self._a, self._b)
        from scipy.linalg import solve_triangular

        # Barone's route: inv(U0) U1 = Z inv(T) S Z^H.
        form = self.source.qz(vectors=False)
        power = -exponent(form.T)
        return solve_triangular(scaled(form.T, power), scaled(form.S, power)), None

    @property
    def eigenvalues(self) -> Array:
        """The finite eigenvalues. A tall matrix has none in general, and gives none."""
        if self._eigenvalues is None:
            if isinstance(self._solver, solvers.Secular):
                self._eigenvalues = core.polynomial_roots(np.append(self._solver.column, -1))[0]
            else:
                tall = self._a.shape[0] > self._a.shape[1]
                self._eigenvalues = np.empty(0, complex) if tall else self._square_eigenvalues()
        return self._eigenvalues[np.isfinite(self._eigenvalues)]

    def _square_eigenvalues(self) -> Array:
        """The eigenvalues of the top square block."""
        n = self._a.shape[1]
        a, b = _schur(self._a[:n], None if self._b is None else self._b[:n])
        return a.diagonal().copy() if b is None else GeneralisedSchur(a, b).eigenvalues

    @cached_property
    def norm(self) -> float:
        """The 2-norm of A; for a companion matrix, a bound at most 1 above it."""
        if isinstance(self._solver, solvers.Secular):
            return float(np.hypot(len(self._a) > 1, np.linalg.norm(self._solver.column)))
        return _norm(self._a)

    @cached_property
    def _slope(self) -> float:
        """The most that sigma_min can change for a unit step in z."""
        return 1.0 if self._b is None else _norm(self._b)

    def _floor(self, radius: float) -> float:
        """The rounding level of sigma_min within `radius` of the origin."""
        return EPS * (self.norm + (0 if self._b is None else radius * self._slope))


def reduced(a: Any, method: str, points: int) -> Reduction:
    """`a` as a `Reduction` that suits this many `points`."""
    if isinstance(a, Reduction):
        return (
            a
            if checks.choice(method, "method", METHODS) in ("auto", a.method)
            else Reduction(a.source, method)
        )
    if method == "auto" and points <= _FEW_POINTS and not isinstance(a, HankelPencil):
        source = operand(a)
        if isinstance(source, tuple) or companion_column(matrices(source)[0]) is None:
            return Reduction(source, "svd")
    return Reduction(a, method)


def _norm(a: Array) -> float:
    power = exponent(a)
    return float(np.ldexp(np.linalg.norm(scaled(a, -power), 2), power))


def _is_diagonal(triangle: Array) -> bool:
    """Whether what lies above the diagonal is no more than the Schur form's own rounding."""
    unit = scaled(triangle, -exponent(triangle))
    allowed = 8 * EPS * np.sqrt(len(unit)) * np.linalg.norm(unit)
    return bool(np.linalg.norm(np.triu(unit, 1)) <= allowed)


def _schur(a: Array, b: Array | None) -> tuple[Array, Array | None]:
    """Upper triangles that are unitarily equivalent to `a` and `b`."""
    for turn in (np.asarray, np.transpose):
        if not (np.tril(turn(a), -1).any() or (b is not None and np.tril(turn(b), -1).any())):
            return turn(a).astype(complex), None if b is None else turn(b).astype(complex)
    if b is None and np.array_equal(a, a.conj().T):
        return np.diag(np.linalg.eigvalsh(a)).astype(complex), None
    from scipy.linalg import lapack

    def unsorted(*_: complex) -> None:
        return None

    if b is None:
        work = 64 * len(a)
        s, *_, info = lapack.zgees(unsorted, a, compute_v=0, lwork=work)
        t = None
    else:
        s, t, *_, info = lapack.zgges(unsorted, a, b, jobvsl=0, jobvsr=0, lwork=64 * len(a))
    if info != 0:
        raise np.linalg.LinAlgError("the Schur reduction did not converge; use method='svd'")
    return np.triu(s), None if t is None else np.triu(t)


def _tall_form(a: Array, b: Array | None) -> tuple[Array, Array | None]:
    """A triangular pencil over at most n rows that do not depend on z (Wright and Trefethen)."""
    from scipy.linalg import qr, qz, schur

    n = a.shape[1]
    if b is None:
        top, right = schur(a[:n], output="complex")
    else:
        both = qr(np.hstack([b, a]), mode="r")[0][: 2 * n]
        a, b = both[:, n:], both[:, :n]
        top, b_top, _, right = qz(a[:n], b[:n], output="complex")
    below = np.linalg.qr(a[n:] @ right, mode="r")
    stacked = np.vstack([np.triu(top), below])
    return stacked, None if b is None else np.vstack([np.triu(b_top), np.zeros_like(below)])
