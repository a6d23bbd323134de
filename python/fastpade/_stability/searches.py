"""The searches behind the measures, each with the reason if rounding denies it a certificate."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.scaling import EPS
from .._matrices.errors import BACKWARD_ERROR
from .._matrices.infinite import is_regular
from .._matrices.interface import ShiftedMatrix
from .._pseudospectra.solvers import LARGEST_DENSE
from .balanced import below_floor
from .classification import (
    EIGENVALUE_REMEDY,
    RESOLUTION,
    Outermost,
    classify,
    is_surely_not_stable,
    outermost_pole,
)
from .crisscross import Boundary, boundary, outermost
from .objective import (
    CLEARANCE,
    Objective,
)
from .paths import Circle, Path, path_kind
from .scan import Scan
from .subspace import outermost_by_subspace
from .triplet import Direct, needs_care, recomputed

# Where the reduced and the original matrix disagree by more than this share of sigma_min,
# rounding has moved the optimum too far for a correction at one point.
MAX_DISAGREEMENT = 0.02

MAX_GLOBAL = 1000
"""Up to this order a sparse matrix is made dense, and gets the global optimum in seconds."""

FAR = complex(np.inf, 0)
"""The point of an optimum that is attained only in the limit."""


class Optimum(NamedTuple):
    """An optimum, and why it did not converge, with a remedy; an empty `cause` if it did."""

    found: Boundary
    cause: str = ""


def _near_floor(shifted: ShiftedMatrix) -> str:
    floor = shifted.floor(0)
    return (
        f"eps is too near the rounding floor, {floor:.3g}, or the search ran out of steps; try an "
        f"eps above {10 * CLEARANCE * floor:.0e}"
    )


def eigenvalue_uncertainty(worst: Outermost) -> str:
    return (
        f"rounding errors put the outermost eigenvalue anywhere from {worst.low:.7g} to "
        f"{worst.high:.7g}; {EIGENVALUE_REMEDY}"
    )


def spectral(shifted: ShiftedMatrix, kind: type[Path]) -> Optimum:
    """The outermost eigenvalue, if rounding leaves it in place."""
    worst = Outermost.of(shifted.spectrum, kind)

    def is_sharp() -> bool:
        return bool(worst.width <= RESOLUTION * abs(kind.coordinates(worst.point)[0]))

    if not is_sharp():
        # An abscissa of 0 has no digits of its own, and needs an exact reason for its sign.
        rounding = CLEARANCE * BACKWARD_ERROR * np.abs(shifted.spectrum.values).max()
        is_zero = kind is not Circle and worst.low <= 0 and worst.width <= rounding
        if is_zero and is_surely_not_stable(shifted, False):
            return Optimum(Boundary(0.0, worst.point.imag, True, True))
        worst = Outermost.of(shifted.refined_spectrum, kind)
    found = Boundary(*kind.coordinates(worst.point), is_sharp(), is_sharp())
    return Optimum(found, "" if is_sharp() else eigenvalue_uncertainty(worst))


def _checked(objective: Objective, kind: type[Path], eps: float, found: Boundary) -> Boundary:
    """What a search has `found`, corrected by factors of the original matrix if rounding shows."""
    z = kind.points(found.position, found.t)
    miss = abs(recomputed(objective, z, eps) / eps - 1)
    if miss > MAX_DISAGREEMENT or not objective.is_clear(z, eps):
        return Boundary(found.position, found.t, False)
    if miss > 1e-11:
        solver = Direct(objective.shifted, needs_care(objective.shifted.floor(abs(z)), eps))
        direct = replace(objective, solver=solver)
        found = found._replace(position=boundary(direct, kind, eps, *found[:2], batch=1))
    return found


def _below_floor(objective: Objective, kind: type[Path], eps: float) -> Boundary:
    """In the balanced form, from the nearest path that is clear of the eigenvalues' errors."""
    balanced, (values, errors) = below_floor(objective), objective.shifted.sensitivity
    worst, reach = Outermost.of(objective.shifted.spectrum, kind), errors + EPS * np.abs(values)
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


def global_optimum(objective: Objective, kind: type[Path], eps: float) -> Optimum:
    """By the criss-cross method; in the balanced form if `eps` is too near the rounding floor."""
    shifted = objective.shifted
    if eps > (limit := shifted.at_infinity[1]):
        is_sure = limit == 0 or eps - limit > CLEARANCE * shifted.floor(0)
        proved = is_sure and is_regular(shifted.a, shifted.b)
        return Optimum(Boundary(np.inf, 0.0, is_sure, proved), _near_floor(shifted))
    if (start := outermost_pole(shifted, kind)) is None:
        raise ValueError("(A, B) has no finite eigenvalue, so this pseudospectrum is empty")
    found = None
    if objective.is_clear(start, eps):
        # Such an eps holds the rounding errors, and so the eigenvalues as they were computed.
        found = _checked(objective, kind, eps, outermost(objective, kind, eps, start))
    if found is None or not found.converged:
        found = _below_floor(objective, kind, eps)
    return Optimum(found, _near_floor(shifted))


def local_optimum(
    shifted: ShiftedMatrix, kind: type[Path], eps: float, start: complex | None
) -> Optimum:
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
        return Optimum(
            found._replace(converged=found.converged and not cause), cause or _near_floor(shifted)
        )
    if start is not None:
        outer = shifted.eigenvalues_near(start, 1)
    if len(outer.values) == 0:
        raise ValueError("eps is 0, and Arnoldi found no eigenvalue of A; give a positive eps")
    outer = outer.take(kind.coordinates(outer.values)[0].argmax(keepdims=True))
    near = shifted.eigenvalues_near(outer.values[0], 1) if outer.errors[0] == np.inf else None
    if near is not None and len(near.values):
        outer = near._replace(errors=near.errors + np.abs(near.values - outer.values))
    worst = Outermost.of(outer, kind)
    position, t = kind.coordinates(worst.point)
    cause = cause or eigenvalue_uncertainty(worst) * bool(worst.width > RESOLUTION * abs(position))
    return Optimum(Boundary(position, t, not cause), cause)


def distance_to_instability(
    objective: Objective, discrete: bool
) -> tuple[float, complex, bool, str]:
    """The least sigma_min on the stability boundary, its point, whether proved, and any doubt."""
    shifted, kind = objective.shifted, path_kind(discrete)
    if (limit := shifted.at_infinity[1]) == 0:
        # The least perturbation turns an infinite eigenvalue into an unstable one.
        worst = Outermost.of(shifted.spectrum, kind)
        point = worst.point if worst.low >= discrete else FAR
        return 0.0, point, is_regular(shifted.a, shifted.b), ""
    found = classify(objective, discrete, refine=True)
    if (scan := found.scan) is None:
        worst = found.worst
        if (
            found.state == "unstable"
            or worst.low >= discrete
            or is_surely_not_stable(shifted, discrete)
        ):
            return 0.0, worst.point, True, ""
        return (
            0.0,
            worst.point,
            False,
            f"it cannot be told from 0, since {eigenvalue_uncertainty(worst)}",
        )
    doubt = (
        f"A is stable, but it is too near the rounding floor, {shifted.floor(0):.3g}; "
        "sigma_min(A, point, digits='auto') bounds it from above, and a weight= may suit A's units"
    )
    if limit < scan.least:
        is_clear = objective.is_clear(0, limit)
        return limit, FAR, found.proved and is_clear, "" if is_clear else doubt
    value = recomputed(scan.objective, scan.point, scan.least)
    is_sound = scan.is_clear and abs(value - scan.least) <= MAX_DISAGREEMENT * value
    if is_sound and (found.proved or scan.objective.normwise):
        return value, scan.point, found.proved, ""
    return max(value, np.finfo(float).tiny), scan.point, False, doubt
