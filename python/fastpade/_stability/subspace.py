"""The outermost point of a large sparse matrix's pseudospectrum, by a subspace method.

For orthonormal columns V, the pseudospectra of the small, tall pair ``(A V, B V)`` lie inside
those of ``(A, B)``, and touch them wherever V holds the least right singular vector. Adding that
vector at the small pair's outermost point climbs to a local optimum, at one sparse LU a step
(Kressner and Vandereycken, "Subspace methods for computing the pseudospectral abscissa and the
stability radius").
"""

from functools import cached_property

import numpy as np

from .._base.checks import Array
from .._matrices.dense import DenseMatrix
from .._matrices.interface import ShiftedMatrix
from .._matrices.outermost import SAME
from .._pseudospectra.solvers import Svd
from .crisscross import Boundary, boundary, outermost
from .objective import Objective
from .paths import Path
from .triplet import Direct, least_triplet, needs_care

_STARTS = 3  # climbs from different eigenvalues
_CANDIDATES = 12  # eigenvalues among which those are chosen
_MAX_STEPS = 100
_SLOW_STEPS = 5  # steps after which longer strides along the boundary are tried
_SETTLED = 1e-11  # the share of epsilon by which sigma_min may miss it at the end


def _candidates(shifted: ShiftedMatrix, kind: type[Path], values: Array) -> Array:
    """The outermost distinct ones of these eigenvalues, the outermost first."""
    if shifted.real:
        values = values.real + 1j * np.abs(values.imag)
    values = values[np.argsort(-kind.coordinates(values)[0], kind="stable")]
    repeats = np.abs(np.diff(values, prepend=np.inf)) <= SAME * np.abs(values)
    return values[~repeats][:_CANDIDATES]


def _inside(shifted: ShiftedMatrix, eps: float, z: complex) -> tuple[complex, float] | None:
    """A point near `z` where sigma_min < `eps`, by Newton's method, and its slope there."""
    for _ in range(_MAX_STEPS):
        value, left, right, *_ = least_triplet(shifted, z)
        slope = complex(np.vdot(left, right if shifted.b is None else shifted.b @ right))
        if value < eps:
            return z, abs(slope)
        if slope == 0:
            break
        z += value / slope
    return None


class _Projection(DenseMatrix):
    """A small, tall pair. No eigenvalue guides its searches."""

    poles = np.empty(0, complex)

    @cached_property
    def at_infinity(self) -> tuple[float, float]:
        return float(np.linalg.svd(np.asarray(self.b), compute_uv=False)[-1]) or 1.0, np.inf


def _projected(objective: Objective, vectors: list[Array]) -> Objective:
    """The small pair of the space that `vectors` span."""
    shifted, basis = objective.shifted, np.linalg.qr(np.column_stack(vectors)).Q
    images = np.hstack([basis if shifted.b is None else shifted.b @ basis, shifted.a @ basis])
    b, a = np.hsplit(np.linalg.qr(images, mode="r"), 2)
    return Objective(_Projection((a, b), a, b), Svd(a, b), 1)


def _climb(shifted: ShiftedMatrix, kind: type[Path], eps: float, z: complex) -> Boundary:
    direct = Direct(shifted, needs_care(shifted.floor(0), eps))
    objective = Objective(shifted, direct, 1)
    position, t = kind.coordinates(z)
    stride = 0.0
    for step in range(_MAX_STEPS):
        value = objective.value(kind.points(position, t))
        if value < eps / 2:  # Deep inside, the small pair sees only a little way.
            position = boundary(objective, kind, 0.75 * eps, position, t, batch=1, slack=0.25)
        z, before, t_before = kind.points(position, t), position, t
        small = _projected(objective, [triplet.right for triplet in direct.latest.values()])
        position, t, *_ = outermost(small, kind, eps, z, prove=False)
        allowed = _SETTLED * eps + objective.floor(z, eps)
        gain = small.value(kind.points(before, t)) - eps
        if step and max(abs(value - eps), abs(gain)) <= allowed:
            return Boundary(position, t, objective.is_clear(z, eps))
        # Where the vectors are wave packets, the small pair only creeps along the boundary.
        stride = 2 * stride if stride * (t - t_before) > 0 else 2 * (t - t_before)
        if step >= _SLOW_STEPS and objective.value(kind.points(position, t + stride)) < eps:
            t += stride
        else:
            stride = 0.0
    return Boundary(position, t, False)


def outermost_by_subspace(
    shifted: ShiftedMatrix, kind: type[Path], eps: float, values: Array
) -> Boundary:
    """The best of a few climbs from the outermost of these eigenvalues, or other starts."""
    candidates = values if len(values) == 1 else _candidates(shifted, kind, values)
    if len(candidates) == 0:
        # It is too nonnormal for Arnoldi, and the eigenvalues' mean then lies deep inside.
        candidates = np.array([shifted.a.diagonal().mean() if shifted.b is None else 0])
    starts = [found for z in candidates if (found := _inside(shifted, eps, complex(z)))]
    if not starts:
        raise ValueError(
            f"found no point where sigma_min is below eps={eps:g}, with the rounding floor at "
            f"{shifted.floor(0):.3g}; raise eps, or give start="
        )
    # To first order a part of the pseudospectrum is a disc of radius eps / slope. That is far too
    # much for an eigenvalue that is nearly defective, so the outermost one is always tried.
    others = sorted(starts[1:], key=lambda s: -kind.coordinates(s[0])[0] - eps / max(s[1], 1e-150))
    climbs = [_climb(shifted, kind, eps, z) for z, _ in [starts[0], *others][:_STARTS]]
    return max(climbs, key=lambda climb: climb.position)
