"""Choosing a method, and doing once the work that every point shares."""

from typing import Any

from .._base import checks
from .._base.checks import Array
from . import solvers
from .operand import operand
from .problem import Problem, tall_form

METHODS = ("auto", "secular", "banded", "lanczos", "svd")

# A Schur form costs about as much as this many SVDs.
_FEW_POINTS = 6


def _is_narrow(problem: Problem) -> bool:
    """Whether a factor of the band at each point costs less than solves with the Schur form."""
    if problem.tall:
        return False
    banded = solvers.banded_cost(len(problem.a), *sorted(problem.bandwidths))
    return banded < solvers.Lanczos(problem.a, problem.b).cost


def _solver_for(problem: Problem, method: str) -> tuple[str, solvers.Solver]:
    a, b = problem.a, problem.b
    if method in ("auto", "secular") and problem.column is not None:
        return "secular", solvers.Secular(problem.column)
    if method == "secular":
        raise ValueError("method 'secular' needs a HankelPencil or a companion matrix as A")
    if method == "auto" and problem.is_normal():
        return "normal", solvers.Nearest(problem.eigenvalues)
    if method == "banded" or (method == "auto" and _is_narrow(problem)):
        if problem.tall:
            raise ValueError(f"method 'banded' needs a square A, not one of shape {a.shape}")
        width = sum(problem.bandwidths) + 1
        what = f"a band of {width} diagonals and size {len(a)}"
        checks.within_memory(1024 * width * len(a), what, "use method 'lanczos'")
        return "banded", solvers.Banded.of(a, b, *problem.bandwidths)
    if method == "svd":
        return "svd", solvers.Svd(a, b)
    return "lanczos", solvers.Lanczos(*(tall_form(a, b) if problem.tall else problem.triangles))


class Reduction:
    """A matrix, pair or `HankelPencil`, reduced once for any number of sweeps.

    Pass it as `A` to `sigma_min` and `pseudospectrum`.

    Parameters
    ----------
    A : array_like, (array_like, array_like) or HankelPencil
        As in `sigma_min`.
    method : {"auto", "secular", "banded", "lanczos", "svd"}
        As in `sigma_min`.

    Attributes
    ----------
    source : ndarray, (ndarray, ndarray) or HankelPencil
        The argument `A`.
    method : str
        The method in use. ``"auto"`` may also pick ``"normal"``: the distance to the nearest
        eigenvalue.
    """

    def __init__(self, A: Any, method: str = "auto") -> None:
        checks.choice(method, "method", METHODS)
        self.problem = A if isinstance(A, Problem) else Problem(operand(A))
        self.source = self.problem.source
        self.method, self.solver = _solver_for(self.problem, method)

    def __repr__(self) -> str:
        rows, columns = self.problem.a.shape
        return f"Reduction: {rows} x {columns} by {self.method!r}"

    @property
    def eigenvalues(self) -> Array:
        """The finite eigenvalues. A tall matrix has none in general, and gives none."""
        return self.problem.eigenvalues

    @property
    def norm(self) -> float:
        """The 2-norm of A; for a companion matrix, a bound at most 1 above it."""
        return self.problem.norm


def reduced(a: Any, method: str, points: int) -> Reduction:
    """`a` as a `Reduction` that suits this many `points`."""
    checks.choice(method, "method", METHODS)
    if isinstance(a, Reduction):
        return a if method in ("auto", a.method) else Reduction(a.problem, method)
    problem = Problem(operand(a))
    if method == "auto" and points <= _FEW_POINTS and problem.column is None:
        method = "banded" if _is_narrow(problem) else "svd"
    return Reduction(problem, method)
