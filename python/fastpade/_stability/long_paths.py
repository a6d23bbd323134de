"""Lines, rays and circles beyond double precision, and where a singular value has a given level.

Each is the image of the real axis under ``z = (a + b t) / (c + d t)``. With ``s = c + d t`` and
``M = s (A - z B)``, the level is a singular value where ``[[M, -level s], [-level conj(s), M^H]]``
is singular. That matrix is linear in a real t, so the crossings are the real eigenvalues of one
pair (Byers, "A bisection method for measuring the distance of a stable matrix to the unstable
matrices").
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._numbers.long_array import LongArray
from .._roots.discs import Discs
from .long_problem import LongProblem

# The angle at which a circle's t is infinite. Any serves at which the level is no singular value.
_SEAM = 2.7
# Each round tries so many points, and narrows the search to the neighbours of the best.
_POINTS, _ROUNDS = 8, 12


class Crossing(NamedTuple):
    """A value of t, and how far rounding may have moved it."""

    t: Any
    radius: Any


def crossings(problem: LongProblem, level: Any, a: Any, b: Any, c: Any, d: Any) -> list[Crossing]:
    """In rising order, the eigenvalues t that may be real. If there is none, that is proved."""

    def hermitian(of_a: Any, of_b: Any) -> LongArray:
        shifted = problem.combination(of_a, of_b)
        side = shifted.like(np.eye(len(shifted))) * np.array(-level * of_a, object)
        return LongArray.blocks([[shifted, side], [side.H, shifted.H]])

    first, n = hermitian(c, a), len(problem.pair[0])
    pair: tuple[Array, Array | None]
    if problem.pair[1] is None and d == 0:
        # The second matrix is diagonal, with b and its conjugate, which have the modulus 1.
        rows = np.repeat(np.array([b.conjugate(), b], object), n)
        pair = (first * first.like(rows)[:, None]).to_mpmath(), None
    else:
        pair = first.to_mpmath(), (-hermitian(d, b)).to_mpmath()
    discs = problem.eigenvalues(*pair).system.discs
    discs = discs[discs.centres.imag.log2() <= discs.radii + 1]
    ctx = problem.context
    found = zip(discs.centres.to_mpmath(), discs.precise_radii(), strict=True)
    return sorted(Crossing(ctx.convert(t.real), ctx.convert(radius)) for t, radius in found)


@dataclass(frozen=True)
class Paths:
    """Vertical lines, or if `discrete` circles about the origin, as in `paths`."""

    problem: LongProblem
    discrete: bool

    def coordinates(self, z: Any) -> tuple[Any, Any]:
        """The position of the path through `z`, and its height or angle there."""
        z = self.problem.context.mpc(z)
        return (abs(z), self.problem.context.arg(z)) if self.discrete else (z.real, z.imag)

    def point(self, position: Any, t: Any) -> Any:
        """The inverse of `coordinates`."""
        ctx = self.problem.context
        return position * ctx.expj(t) if self.discrete else ctx.mpc(position, t)

    def outermost(self, discs: Discs) -> tuple[Any, Any, Any]:
        """The outermost centre, and bounds on the position of the outermost value."""
        centres, radii = discs.centres.to_mpmath(), discs.precise_radii()
        positions = np.array([self.coordinates(z)[0] for z in centres])
        return centres[positions.argmax()], max(positions - radii), max(positions + radii)

    def outward(self, level: Any, t: Any) -> Crossing | None:
        """The outermost position with that `level` at the height or angle `t`."""
        ctx = self.problem.context
        origin, direction = (0, ctx.expj(t)) if self.discrete else (ctx.mpc(0, t), ctx.one)
        found = crossings(self.problem, level, origin, direction, 1, 0)
        return found[-1] if found else None

    def between(self, position: Any, level: Any) -> list[Any]:
        """A height or angle between each two crossings of a path; none if it has no crossing."""
        ctx = self.problem.context
        if not self.discrete:
            ends = [t for t, _ in crossings(self.problem, level, position, ctx.j, 1, 0)]
        else:
            start = self.point(position, _SEAM - ctx.pi)
            found = crossings(self.problem, level, start, ctx.j * start, 1, -ctx.j)
            ends = [_SEAM - ctx.pi + 2 * ctx.atan(t) for t, _ in found]
            ends += [end + 2 * ctx.pi for end in ends[:1]]
        return [(low + high) / 2 for low, high in pairwise(ends)] or ends

    def least(self, position: Any, places: list[Any]) -> tuple[Any, Any]:
        """The least sigma_min at these heights or angles of a path, and where."""
        values = self.problem.sigma_min([self.point(position, t) for t in places])
        return values.min(), places[values.argmin()]

    def local_least(self, position: Any, places: list[Any], reach: Any) -> tuple[Any, Any]:
        """The same, after closing in on the best of them from so far on either side."""
        best = self.least(position, places)
        for _ in range(_ROUNDS):
            steps = [reach * (2 * k + 1 - _POINTS) / _POINTS for k in range(_POINTS)]
            best = min(best, self.least(position, [best[1] + step for step in steps]))
            reach *= 2 / _POINTS
        return best
