"""The searches behind the measures of a system."""

from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS
from .._matrices.errors import Eigenvalues
from .._matrices.inputs import entries
from .._matrices.outermost import along_right_edge
from .._matrices.system_kind import SystemMatrix
from .._pseudospectra.reduction import Reduction
from .._pseudospectra.solvers import LARGEST_DENSE, NO_LEVELS
from .._pseudospectra.system_solvers import DirectGain
from .classification import RESOLUTION, Outermost, classify, is_surely_not_stable
from .crisscross import Boundary, boundary, outermost
from .objective import CLEARANCE, TIGHT, SquareInput
from .paths import Circle, Path, path_kind
from .scan import GAP, Scan
from .searches import (
    FAR,
    MAX_DISAGREEMENT,
    MAX_GLOBAL,
    Optimum,
    eigenvalue_uncertainty,
    local_optimum,
    spectral,
)
from .system_objective import SystemObjective

_VISIBLE = 1e-11  # the share of a value from which its rounding error calls for a second way
_TOWARDS_INFINITY = 10.0 ** np.array([1, 2, 3, 4, 6, 8, 12, 16])  # by which G is D to rounding
_SAMPLES_A_DECADE = 4
_MAX_CLIMBS = 20
_ROUNDING = "rounding errors in the gain are as large as a hundredth of it there"


class Peak(NamedTuple):
    """The least sigma_min on the stability boundary, and why it did not converge if it did not."""

    value: float
    point: complex
    proved: bool
    cause: str = ""


def check_time(system: SystemMatrix, discrete: bool, other_call: str = "") -> None:
    """Refuse a question in the other kind of time than the model says it has."""
    if system.source.discrete and not discrete:
        remedy = f"use {other_call}" if other_call else "pass discrete=True"
        raise ValueError(f"this system has a sampling time, so it is in discrete time; {remedy}")
    if system.source.continuous and discrete:
        remedy = f"use {other_call}" if other_call else "leave out discrete=True"
        raise ValueError(f"this system is in continuous time; {remedy}, or discretise it first")


def searched(given: SquareInput, dense: bool | None = None) -> Reduction:
    """The reduction of a system for a search: `dense` by default if it is of moderate size."""
    system, order = given.shifted, given.shifted.shape[0]
    dense = order <= MAX_GLOBAL or not system.sparse if dense is None else dense
    if dense and system.sparse and order > LARGEST_DENSE:
        raise ValueError(f"a global search is dense, and this system has {order} sparse states")
    method = "lanczos" if dense or not system.sparse else "sparse"
    if given.given and given.given.method == method and not (dense and system.sparse):
        return given.given
    return Reduction(system.dense if dense else system, method)


def _outer_eigenvalues(system: SystemMatrix, discrete: bool) -> Array:
    """Of a sparse system, those that may be the least stable."""
    states = system.states
    if states.b is None or discrete:
        return states.outer_eigenvalues(discrete)[0].values
    slow: Eigenvalues = states.spectrum
    if len(slow.values):
        slow = along_right_edge(states.eigenvalues_near, slow, system.unit, system.real)
    return slow.values


def _instability(system: SystemMatrix, discrete: bool, threads: int) -> Peak | None:
    """The result for a dense system that is not surely stable."""
    kind = path_kind(discrete)
    if Outermost.of(system.quick_spectrum, kind).high < discrete:
        return None
    states = system.states
    if Outermost.of(states.spectrum, kind).high < discrete:
        return None
    found = classify(SquareInput(states).objective(threads), discrete, refine=True)
    if found.state == "stable":
        return None
    worst = found.worst
    if found.state == "unstable" or worst.low >= discrete or is_surely_not_stable(states, discrete):
        return Peak(0.0, worst.point, True)
    return Peak(
        0.0, worst.point, False, f"it may be unstable, since {eigenvalue_uncertainty(worst)}"
    )


def _recomputed(objective: SystemObjective, z: complex, value: float) -> tuple[float, bool]:
    """The `value` at `z`, from an LU if rounding may show; and whether it is sound."""
    if objective.floor(z, value) <= _VISIBLE * value:
        return value, True
    direct = DirectGain(objective.shifted.balanced)
    other = float(direct(np.array([z], complex), TIGHT, NO_LEVELS, 1).values[0])
    return other, objective.is_clear(z, value) and abs(other / value - 1) <= MAX_DISAGREEMENT


def _heights(objective: SystemObjective, kind: type[Path]) -> Array:
    """Frequencies of every size that the poles span: the gain may peak far from any of them."""
    poles = objective.poles
    with np.errstate(divide="ignore"):
        sizes = np.abs(np.log(poles + 0j)) if kind is Circle else np.abs(poles)
    top = np.pi if kind is Circle else objective.reach(0)
    low = max(sizes.min(initial=top) / 4, EPS * top)
    heights = np.geomspace(low, top, 2 + int(_SAMPLES_A_DECADE * np.log10(top / low)))
    if objective.known is not None:
        heights = np.r_[heights, np.abs(kind.coordinates(poles)[1])]
    elif kind is not Circle and objective.shifted.at_infinity[1] < np.inf:
        heights = np.r_[heights, top * _TOWARDS_INFINITY]
    return np.r_[heights, -heights]


def _local_peak(reduction: Reduction, system: SystemMatrix, discrete: bool, threads: int) -> Peak:
    kind, known = path_kind(discrete), _outer_eigenvalues(system, discrete)
    if len(known) and (positions := kind.coordinates(known)[0]).max() >= discrete:
        return Peak(0.0, complex(known[positions.argmax()]), False)
    objective = SystemObjective(system, reduction.solver, threads, kind, known)
    scan = Scan(objective, kind(float(discrete)), _heights(objective, kind))
    if discrete or abs(scan.where) < scan.reach:
        is_clear = objective.is_clear(scan.point, scan.least)
        return Peak(scan.least, scan.point, False, "" if is_clear else _ROUNDING)
    # G tends to its limit as 1 / z, or else grows as a power of z.
    near, far = objective.solve(scan.point * np.array([1e3, 1e6])).values
    return Peak(0.0 if far < near / 2 else float(min(far, scan.least)), FAR, False)


def peak_gain(reduction: Reduction, discrete: bool, threads: int) -> Peak:
    """That of a system, as `searched` gives it. Its value is 0 if the system is not stable."""
    system, kind = reduction.shifted, path_kind(discrete)
    assert isinstance(system, SystemMatrix)
    check_time(system, discrete)
    if system.sparse:
        return _local_peak(reduction, system, discrete, threads)
    limit = system.at_infinity[1]
    if (unstable := _instability(system, discrete, threads)) is not None:
        return unstable
    if limit == 0 or not entries(system.proper.b).any():
        return Peak(limit, FAR, True)
    objective = SystemObjective(system, reduction.solver, threads, kind)
    scan = Scan(objective, kind(float(discrete)), _heights(objective, kind))
    proved = scan.least == np.inf or scan.prove()
    if scan.least == np.inf or (not discrete and scan.least >= limit * (1 - GAP / 100)):
        return Peak(limit, FAR, proved)
    value, is_sound = _recomputed(objective, scan.point, scan.least)
    return Peak(value, scan.point, proved and is_sound, "" if is_sound else _ROUNDING)


def _climbed(objective: SystemObjective, kind: type[Path], eps: float, z: complex) -> Boundary:
    """To a local optimum, without proofs."""
    for _ in range(_MAX_CLIMBS):
        if (found := outermost(objective, kind, eps, z, prove=False)).converged:
            break
        z = kind.points(*found[:2])
    return found


def _checked(objective: SystemObjective, kind: type[Path], eps: float, found: Boundary) -> Optimum:
    z = complex(kind.points(*found[:2]))
    is_sound = _recomputed(objective, z, objective.value(z))[1]
    if not is_sound:
        return Optimum(Boundary(*found[:2], False), f"{_ROUNDING}; try a larger eps")
    around = kind.points(found.position * (1 + np.array([-1, 0, 1]) * RESOLUTION), found.t)
    ratios = objective.solve(around).values / eps - 1
    if ratios.min() > MAX_DISAGREEMENT or ratios.max() < -MAX_DISAGREEMENT:
        found = Boundary(*found[:2], False)  # It is not on the edge at all.
    return Optimum(found, "the search ran out of steps")


def _local_outermost(
    objective: SystemObjective, kind: type[Path], eps: float, start: complex | None
) -> Optimum:
    system = objective.shifted
    if objective.value(1e3 * objective.reach(0) * np.exp(0.7j)) < eps:
        return Optimum(Boundary(np.inf, 0.0))
    if start is not None and not objective.value(start) < eps:
        near = system.eigenvalues_near(start, 1).values
        start = complex(near[0]) if len(near) else None
    if start is None:
        if len(poles := objective.poles) == 0:
            raise ValueError(
                "found no eigenvalue to start from; give a start= in the pseudospectrum"
            )
        start = complex(poles[kind.coordinates(poles)[0].argmax()])
    return Optimum(_climbed(objective, kind, eps, start), "the search ran out of steps")


def system_optimum(
    reduction: Reduction,
    kind: type[Path],
    eps: float,
    local: bool,
    start: complex | None,
    threads: int,
) -> Optimum:
    """The outermost point at which z is an eigenvalue, or the gain is at least ``1 / eps``."""
    system = reduction.shifted
    assert isinstance(system, SystemMatrix)
    check_time(system, kind is Circle, "abscissa" if kind is Circle else "radius")
    if eps == 0 and local:
        return local_optimum(system.states, kind, 0, start)
    if local:
        known = _outer_eigenvalues(system, kind is Circle) if system.sparse else None
        return _local_outermost(
            SystemObjective(system, reduction.solver, threads, kind, known), kind, eps, start
        )
    if eps > system.at_infinity[1] or eps == system.at_infinity[1] > 0:
        return Optimum(Boundary(np.inf, 0.0, True, eps > system.at_infinity[1]))
    worst = Outermost.of(system.quick_spectrum, kind)
    if worst.high == -np.inf:
        raise ValueError("the system has no finite eigenvalue, so this pseudospectrum is empty")
    if eps == 0 or not entries(system.proper.b).any():
        return spectral(system.states, kind)
    # An eigenvalue that the gain does not show is a point of the set all the same, and no path
    # through it is clear. So the search starts a little way beyond.
    objective, (position, t) = (
        SystemObjective(system, reduction.solver, threads, kind),
        kind.coordinates(worst.point),
    )
    clear = position + RESOLUTION / 100 * abs(position) + 10 * CLEARANCE * EPS * system.unit
    start = complex(kind.points(clear, t))
    if not objective.value(start) < eps:
        scan = Scan(objective, kind(clear), t)
        proved = scan.least < eps or scan.prove()
        if scan.least >= eps:
            sharp, cause = spectral(system.states, kind)
            if objective.value(worst.point) < eps:
                position = min(boundary(objective, kind, eps, position, t, batch=1), clear)
            position = max(position, sharp.position)
            return Optimum(Boundary(position, t, sharp.converged, sharp.proved and proved), cause)
        start = scan.point
    return _checked(objective, kind, eps, outermost(objective, kind, eps, start))
