"""The pseudospectral abscissa and radius, and the stability radius."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import ConvergenceWarning
from .._base.parallel import thread_count
from .._base.scaling import EPS
from .._matrices.interface import ShiftedMatrix
from .._pseudospectra.solvers import LARGEST_DENSE
from .balanced import below_floor
from .crisscross import Boundary, boundary, outermost
from .extremum import Extremum
from .landscape import (
    CLEARANCE,
    Landscape,
    SquareInput,
    checked_epsilon,
    checked_flag,
    checked_point,
)
from .paths import Circle, Path, path_kind
from .scan import Scan
from .subspace import outermost_by_subspace
from .triplet import Direct, needs_care, recomputed
from .verdict import (
    EIGENVALUE_REMEDY,
    RESOLUTION,
    Outermost,
    is_surely_not_stable,
    outermost_pole,
    verdict,
)

if TYPE_CHECKING:
    from .._pseudospectra.reduction import Matrix, Operand

METHODS = ("auto", "criss-cross", "subspace")

# Up to this order a sparse matrix is made dense, and gets the global optimum in seconds.
_MOST_GLOBAL = 1000

# Where the reduced and the original matrix disagree by more than this share of sigma_min,
# rounding has moved the optimum too far for a correction at one point.
_MOST_DISAGREEMENT = 0.02

FAR = complex(np.inf, 0)
"""The point of an optimum that is attained only in the limit."""


class Doubted(NamedTuple):
    """An optimum, and why it did not converge, with a remedy; an empty `cause` if it did."""

    found: Boundary
    cause: str = ""


def reported(result: Extremum, cause: str) -> Extremum:
    """Warn the caller of a public function if `result` did not converge, and return it."""
    if not result.converged:
        message = f"the {result.quantity} did not converge: {cause}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return result


def _near_floor(shifted: ShiftedMatrix) -> str:
    floor = shifted.floor(0)
    return (
        f"eps is too near the rounding floor, {floor:.3g}, or the search ran out of steps; try an "
        f"eps above {10 * CLEARANCE * floor:.0e}"
    )


def _lost(worst: Outermost) -> str:
    return (
        f"rounding errors put the outermost eigenvalue anywhere from {worst.low:.7g} to "
        f"{worst.high:.7g}; {EIGENVALUE_REMEDY}"
    )


def _spectral(shifted: ShiftedMatrix, kind: type[Path]) -> Doubted:
    """The outermost eigenvalue, if rounding leaves it in place."""
    worst = Outermost.of(shifted.spectrum, kind)

    def is_sharp() -> bool:
        return bool(worst.width <= RESOLUTION * abs(kind.coordinates(worst.point)[0]))

    if not is_sharp():
        # An abscissa of 0 has no digits of its own, and needs an exact reason for its sign.
        is_slight = (
            worst.width
            <= 1e3
            * EPS
            * np.linalg.norm(shifted.spectrum.values / (shifted.norm or 1))
            * shifted.norm
        )
        if (
            kind is not Circle
            and is_slight
            and worst.low <= 0
            and is_surely_not_stable(shifted, False)
        ):
            return Doubted(Boundary(0.0, worst.point.imag, True, True))
        worst = Outermost.of(shifted.refined_spectrum, kind)
    found = Boundary(*kind.coordinates(worst.point), is_sharp(), is_sharp())
    return Doubted(found, "" if is_sharp() else _lost(worst))


def _checked(landscape: Landscape, kind: type[Path], eps: float, found: Boundary) -> Boundary:
    """What a search has `found`, corrected by factors of the original matrix if rounding shows."""
    z = kind.points(found.position, found.t)
    miss = abs(recomputed(landscape, z, eps) / eps - 1)
    if miss > _MOST_DISAGREEMENT or not landscape.is_clear(z, eps):
        return Boundary(found.position, found.t, False)
    if miss > 1e-11:
        solver = Direct(landscape.shifted, needs_care(landscape.shifted.floor(abs(z)), eps))
        direct = replace(landscape, solver=solver)
        found = found._replace(position=boundary(direct, kind, eps, *found[:2], batch=1))
    return found


def _below_floor(landscape: Landscape, kind: type[Path], eps: float) -> Boundary:
    """In the balanced form, from the nearest path that is clear of the eigenvalues' errors."""
    balanced, (values, errors) = below_floor(landscape), landscape.shifted.sensitivity
    worst, reach = Outermost.of(landscape.shifted.spectrum, kind), errors + EPS * np.abs(values)
    nearest = float(np.max(kind.coordinates(values)[0] + 2 * CLEARANCE * reach))
    if np.isfinite(nearest):
        scan = Scan(balanced, kind(nearest))
        is_beyond = scan.least > eps and scan.is_clear and scan.prove() and scan.least > eps
        if scan.least <= eps:
            found = _checked(balanced, kind, eps, outermost(balanced, kind, eps, scan.point))
            return found._replace(converged=found.proved)
        # The answer lies between the eigenvalue and that path.
        if is_beyond and nearest - worst.low <= RESOLUTION * abs(nearest):
            position, t = kind.coordinates(worst.point)
            if balanced.value(worst.point) < eps:
                position = min(boundary(balanced, kind, eps, position, t, batch=1), nearest)
            return Boundary(position, t, True, True)
    found = outermost(balanced, kind, eps, worst.point, prove=False)
    return Boundary(found.position, found.t, False)


def _global(landscape: Landscape, kind: type[Path], eps: float) -> Doubted:
    shifted = landscape.shifted
    if eps > (limit := shifted.far_field[1]):
        is_sure = limit == 0 or eps - limit > CLEARANCE * shifted.floor(0)
        return Doubted(Boundary(np.inf, 0.0, is_sure, is_sure), _near_floor(shifted))
    if (start := outermost_pole(shifted, kind)) is None:
        raise ValueError("(A, B) has no finite eigenvalue, so this pseudospectrum is empty")
    found = None
    if landscape.is_clear(start, eps):
        # Such an eps holds the rounding errors, and so the eigenvalues as they were computed.
        found = _checked(landscape, kind, eps, outermost(landscape, kind, eps, start))
    if found is None or not found.converged:
        found = _below_floor(landscape, kind, eps)
    return Doubted(found, _near_floor(shifted))


def _local(shifted: ShiftedMatrix, kind: type[Path], eps: float, start: complex | None) -> Doubted:
    """By the subspace method, from `start` or from the outermost eigenvalues."""
    starts, cause = np.array([start]), ""
    if start is None:
        outer, reached = shifted.outer_eigenvalues(kind is Circle)
        starts = outer.values
        if not reached:
            dense = ", or method='criss-cross'" * (shifted.shape[0] <= LARGEST_DENSE)
            cause = (
                "Arnoldi's method stalled, so the outermost eigenvalue may have been missed; give "
                f"a start= near it{dense}"
            )
    if eps > 0:
        found = outermost_by_subspace(shifted, kind, eps, starts)
        return Doubted(
            found._replace(converged=found.converged and not cause), cause or _near_floor(shifted)
        )
    if start is not None:
        outer = shifted.eigenvalues_near(start, 1)
    if len(outer.values) == 0:
        raise ValueError("eps is 0, and Arnoldi found no eigenvalue of A; give a positive eps")
    outer = outer.take(kind.coordinates(outer.values)[0].argmax(keepdims=True))
    if outer.errors[0] == np.inf and len(
        (near := shifted.eigenvalues_near(outer.values[0], 1)).values
    ):
        outer = near._replace(errors=near.errors + np.abs(near.values - outer.values))
    worst = Outermost.of(outer, kind)
    position, t = kind.coordinates(worst.point)
    cause = cause or _lost(worst) * bool(worst.width > RESOLUTION * abs(position))
    return Doubted(Boundary(position, t, not cause), cause)


def _outermost(
    quantity: str,
    a: "Operand",
    eps: float,
    weight: "Matrix | None",
    method: str,
    start: complex | None,
    threads: int | None,
) -> tuple[Extremum, str]:
    level, threads = checked_epsilon(eps), thread_count(threads)
    checks.choice(method, "method", METHODS)
    square_input, discrete = SquareInput.of(a, weight, quantity), quantity == "radius"
    shifted, kind = square_input.shifted, path_kind(discrete)
    if method == "auto":
        large = shifted.sparse and shifted.shape[0] > _MOST_GLOBAL
        method = "subspace" if large or start is not None else "criss-cross"
    if method == "subspace":
        first = None if start is None else checked_point(start, "start")
        found, cause = _local(shifted, kind, level, first)
    elif start is not None:
        raise ValueError("start is for method 'subspace'; 'criss-cross' needs none")
    else:
        square_input = square_input.dense("method 'criss-cross'")
        if level == 0 and len(square_input.shifted.spectrum.values):
            found, cause = _spectral(square_input.shifted, kind)
        else:
            found, cause = _global(square_input.landscape(threads), kind, level)
    value = float(found.position)
    point = complex(kind.points(value, found.t)) if value < np.inf else FAR
    converged, proved = bool(found.converged), bool(found.proved and found.converged)
    result = Extremum(value, point, converged, quantity, level, discrete, proved, shifted.source)
    kept = square_input.given if method == "subspace" else square_input.reduction
    return result._keeping(kept), cause


def abscissa(
    A: "Operand",
    eps: float,
    *,
    weight: "Matrix | None" = None,
    method: str = "auto",
    start: complex | None = None,
    threads: int | None = None,
) -> Extremum:
    """Return the largest real part in a pseudospectrum.

    That is the largest ``Re z`` with ``sigma_min(A - z B) <= eps``: the growth rate of the least
    stable system that a perturbation of A of norm `eps` can give.

    Parameters
    ----------
    A : array_like, sparse matrix, pair of them, HankelPencil or Reduction
        Square, and otherwise as in `sigma_min`.
    eps : float
        The norm of the perturbations. At 0 the result is the spectral abscissa.
    weight : array_like, optional
        A vector or matrix W: lengths are measured as ``norm(W x)``.
    method : {"auto", "criss-cross", "subspace"}
        ``"criss-cross"`` finds the global optimum in O(n^3). ``"subspace"`` finds a local one at
        one LU factorisation a step. ``"auto"`` takes it for a sparse matrix of more than 1000
        rows, and where `start` is given.
    start : complex, optional
        Where the subspace method starts. By default, at the outermost eigenvalues it can find.
    threads : int, optional
        By default, every core that this process may use.

    Returns
    -------
    Extremum
        Infinite if a singular B makes the pseudospectrum unbounded.

    Raises
    ------
    ValueError
        If `eps` is negative, A is tall, or `weight` is singular.

    Warns
    -----
    ConvergenceWarning
        If rounding could change the answer, or the search stops short.

    References
    ----------
    Burke, Lewis and Overton, "Robust stability and a criss-cross algorithm for pseudospectra".

    Kressner and Vandereycken, "Subspace methods for computing the pseudospectral abscissa and
    the stability radius".

    Examples
    --------
    >>> found = fp.abscissa(fp.matrices.grcar(100), 1e-4)
    >>> round(found.value, 8), found.certified
    (2.41276492, True)
    """
    return reported(*_outermost("abscissa", A, eps, weight, method, start, threads))


def radius(
    A: "Operand",
    eps: float,
    *,
    weight: "Matrix | None" = None,
    method: str = "auto",
    start: complex | None = None,
    threads: int | None = None,
) -> Extremum:
    """Return the largest modulus in a pseudospectrum.

    That is the largest ``|z|`` with ``sigma_min(A - z B) <= eps``. It is to the powers of A what
    `abscissa` is to ``exp(t A)``.

    Parameters
    ----------
    A, eps, weight, method, start, threads
        As in `abscissa`.

    Returns
    -------
    Extremum

    Raises
    ------
    ValueError
        If `eps` is negative, A is tall, or `weight` is singular.

    Warns
    -----
    ConvergenceWarning
        If rounding could change the answer, or the search stops short.

    References
    ----------
    Mengi and Overton, "Algorithms for the computation of the pseudospectral radius and the
    numerical radius of a matrix".

    Examples
    --------
    >>> round(fp.radius(fp.matrices.grcar(100), 1e-4).value, 8)
    2.8521561
    """
    return reported(*_outermost("radius", A, eps, weight, method, start, threads))


def _distance(landscape: Landscape, discrete: bool) -> tuple[float, complex, bool, str]:
    """The least sigma_min on the stability boundary, its point, whether proved, and any doubt."""
    shifted, kind = landscape.shifted, path_kind(discrete)
    if (limit := shifted.far_field[1]) == 0:
        # The least perturbation turns an infinite eigenvalue into an unstable one.
        worst = Outermost.of(shifted.spectrum, kind)
        return 0.0, worst.point if worst.low >= discrete else FAR, True, ""
    found = verdict(landscape, discrete, refine=True)
    if (scan := found.scan) is None:
        worst = found.worst
        if (
            found.state == "unstable"
            or worst.low >= discrete
            or is_surely_not_stable(shifted, discrete)
        ):
            return 0.0, worst.point, True, ""
        return 0.0, worst.point, False, f"it cannot be told from 0, since {_lost(worst)}"
    doubt = (
        f"A is stable, but it is too near the rounding floor, {shifted.floor(0):.3g}; "
        "sigma_min(A, point, digits='auto') bounds it from above, and a weight= may suit A's units"
    )
    if limit < scan.least:
        is_clear = landscape.is_clear(0, limit)
        return limit, FAR, found.proved and is_clear, "" if is_clear else doubt
    value = recomputed(scan.landscape, scan.point, scan.least)
    is_sound = scan.is_clear and abs(value - scan.least) <= _MOST_DISAGREEMENT * value
    if is_sound and (found.proved or scan.landscape.normwise):
        return value, scan.point, found.proved, ""
    return max(value, np.finfo(float).tiny), scan.point, False, doubt


def stability_radius(
    A: "Operand",
    *,
    discrete: bool = False,
    weight: "Matrix | None" = None,
    threads: int | None = None,
) -> Extremum:
    """Return the norm of the smallest complex perturbation of A that makes it unstable.

    For a stable matrix that is the least sigma_min on the imaginary axis, or with `discrete` on
    the unit circle. An unstable matrix, or one with an eigenvalue on that boundary, gives 0.

    Parameters
    ----------
    A : array_like, sparse matrix, pair of them, HankelPencil or Reduction
        Square, and otherwise as in `sigma_min`. A sparse matrix is made dense.
    discrete : bool
        False for ``B x' = A x``; true for ``B x[k + 1] = A x[k]``.
    weight, threads
        As in `abscissa`.

    Returns
    -------
    Extremum
        Its `point` is the eigenvalue that the perturbation puts on the boundary.

    Raises
    ------
    ValueError
        If A is tall, or sparse with more than 4000 rows, or if `weight` is singular.

    Warns
    -----
    ConvergenceWarning
        If rounding hides the radius even in the balanced form, or whether A is stable at all.

    References
    ----------
    Boyd and Balakrishnan, "A regularity result for the singular values of a transfer matrix and
    a quadratically convergent algorithm for computing its L-infinity norm".

    Examples
    --------
    >>> round(fp.stability_radius(fp.matrices.demmel(5, 5)).value, 10)
    0.0080275408
    """
    discrete = checked_flag(discrete, "discrete")
    square_input = SquareInput.of(A, weight, "stability_radius").dense("stability_radius")
    landscape = square_input.landscape(threads)
    value, point, proved, cause = _distance(landscape, discrete)
    source, quantity = square_input.shifted.source, "stability radius"
    result = Extremum(value, point, not cause, quantity, value, discrete, proved, source)
    return reported(result._keeping(square_input.reduction), cause)
