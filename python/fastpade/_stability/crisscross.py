"""The outermost point of a pseudospectrum, by searches outwards and along lines or circles.

Each part of a pseudospectrum holds an eigenvalue. So a path beyond all the eigenvalues, on which
sigma_min is nowhere below epsilon, has all of it on one side (Burke, Lewis and Overton, "Robust
stability and a criss-cross algorithm for pseudospectra"). The searches use only values of
sigma_min, after Benner and Mitchell, so that most often only the last path needs a proof.
"""

from typing import NamedTuple

import numpy as np

from .._base.scaling import EPS
from .objective import TIGHT, Objective
from .paths import Path
from .scan import GAP, Scan

_MAX_PATHS = 100
_UNPROVED_PATHS = 3  # for a small pair, which the subspace method is about to change anyway
_STRIDE = 8.0  # the ratio of one outward step to the one before
_MAX_STRIDES = 120  # which cross 100 powers of ten
_INWARD_STRIDES = 16  # and these, the digits of a double


class Boundary(NamedTuple):
    """A point where sigma_min is epsilon, in the coordinates of its path."""

    position: float
    t: float
    converged: bool = True
    proved: bool = False


def boundary(
    objective: Objective,
    kind: type[Path],
    eps: float,
    position: float,
    t: float,
    batch: int = 4,
    slack: float = 0.0,
) -> float:
    """A position near the given one where sigma_min is `eps`: outwards if it is less there.

    The steps that bracket it are solved `batch` at a time. The logarithm of sigma_min may miss
    by `slack`.
    """
    from scipy.optimize import brentq

    known: dict[float, float] = {}

    def excess(at: float) -> float:
        if at not in known:
            known[at] = objective.value(kind.points(at, t))
        logarithm = float(np.log(max(known[at] / eps, 1e-300)))
        return logarithm if abs(logarithm) > slack else 0.0

    inside = excess(position) < 0
    first = max(objective.first_step(position, abs(eps - known[position])), 4 * EPS * abs(position))
    near = position
    for stride in range(0, _MAX_STRIDES if inside else _INWARD_STRIDES, batch):
        steps = first * _STRIDE ** np.arange(stride, stride + batch)
        positions = position + (steps if inside else -steps)
        values = objective.solve(kind.points(positions, t), TIGHT, eps).values
        if batch == 1:
            known[positions[0]] = values[0]
        crossed = (values < eps) != inside
        if crossed.any():
            index = int(crossed.argmax())
            near, far = positions[index - 1] if index else near, positions[index]
            if excess(near) * excess(far) > 0:  # One end is the root, to rounding.
                return float(min(near, far, key=lambda at: abs(excess(at))))
            return float(brentq(excess, near, far, xtol=1e-14 * abs(far - near), rtol=1e-14))
        near = positions[-1]
    return position


def outermost(
    objective: Objective, kind: type[Path], eps: float, start: complex, prove: bool = True
) -> Boundary:
    """Climb from `start`, in the pseudospectrum, to its outermost point.

    With `prove`, no eigenvalue may lie beyond `start`.
    """
    position, t = kind.coordinates(start)
    if objective.value(start) < eps:
        position = boundary(objective, kind, eps, position, t)
    for _ in range(_MAX_PATHS if prove else _UNPROVED_PATHS):
        scan = Scan(objective, kind(position), t)
        level = eps * (1 - GAP) - objective.floor(scan.point, eps)
        is_global = scan.try_proof() if prove and scan.least >= level else None
        before = position
        if scan.least < eps:
            t = scan.where
            position = boundary(objective, kind, eps, position, t)
        # A step that rounding swallows cannot be improved on, and leaves only the proof.
        stalled = position - before <= 4 * EPS * abs(before)
        if stalled and prove and is_global is None and scan.least < level:
            is_global, t = scan.try_proof(), scan.where
        if is_global is not False and (stalled or scan.least >= level):
            return Boundary(position, t, True, bool(is_global) and scan.is_clear)
    return Boundary(position, t, False)
