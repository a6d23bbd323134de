"""The least sigma_min along one line or circle: found by sampling, then proved to be global."""

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array
from .objective import TIGHT, Objective
from .paths import Circle, Path

GAP = 1e-10
"""A minimum counts as global if nothing lies this share below it, besides rounding."""

_ROUGH = 1e-2  # the relative error of a sample that is far above the lowest
_NEAR = 4.0  # a sample lies at least this many of its errors above the lowest
_FINE = GAP / (5 * _NEAR)  # an error with which even the lowest sample clears the level of a proof
_SPREAD = 24  # first samples of each kind: beside eigenvalues, and evenly spaced
_DIPS_AT_ONCE = 4
_MAX_ROUNDS = 60  # of refining; each at least halves a bracket

# The eigenvalues that give the crossings cost this many times n**3 in the units of `Solver.cost`,
# and thrice that in complex arithmetic. Covering the path may cost as much.
_CROSSINGS_COST = 500
_MAX_SAMPLES = 2e5
_BALANCED_COST, _MAX_BALANCED = 5e11, 4000  # the same below the floor: some ten seconds
_MAX_PIECES = 8  # expected of a gap: one between two dips needs far fewer than it seems to
_SPARE = 1.1  # a gap is cut this much finer than it seems to need, which saves a round
_ENTRIES_AT_ONCE = 2**20
_MAX_CROSSINGS_ORDER = 2500  # above which they would take many minutes


class Scan:
    """Samples of sigma_min along `path`, refined until their lowest is a local minimum.

    A real problem is symmetric about the real axis, so only t >= 0 is kept.
    """

    def __init__(self, objective: Objective, path: Path, hints: ArrayLike = ()) -> None:
        self.objective, self.path, self.reach = objective, path, path.reach(objective)
        self.t, self.values, self.lower = np.empty(0), np.empty(0), np.empty(0)
        self._add(np.concatenate([np.ravel(hints), self._first_samples()]))
        self._refine()

    @property
    def least(self) -> float:
        """The lowest value so far."""
        return float(self.values.min())

    @property
    def where(self) -> float:
        """The t of `least`."""
        return float(self.t[self.values.argmin()])

    @property
    def point(self) -> complex:
        """The z of `least`."""
        return complex(self.path.points(self.path.position, self.where))

    @property
    def floor(self) -> float:
        """The rounding error of `least`."""
        return self.objective.floor(self.point, self.least)

    @property
    def avoids_eigenvalues(self) -> bool:
        """Whether the path keeps clear of their errors, where the objective needs that."""
        path = self.path
        return self.objective.is_clear_along(
            lambda z: np.abs(path.coordinates(z)[0] - path.position)
        )

    @property
    def is_clear(self) -> bool:
        """Whether the values on this path stand well above their rounding errors."""
        return self.avoids_eigenvalues and self.objective.is_clear(self.point, self.least)

    def _first_samples(self) -> Array:
        positions, t = self.path.coordinates(self.objective.poles)
        nearest = t[np.argsort(-positions, kind="stable")[:_SPREAD]]
        if isinstance(self.path, Circle) or len(t) == 0:
            even = np.linspace(-self.reach, self.reach, _SPREAD + 1)
        else:
            even = np.linspace(t.min(), t.max(), _SPREAD + 1)
        if not (self.objective.normwise or isinstance(self.path, Circle) or len(t) == 0):
            # Between eigenvalues of very different sizes, the dips need not lie beside any.
            sizes = np.quantile(np.abs(self.objective.poles), np.linspace(0, 1, _SPREAD // 2))
            even = np.r_[even, sizes, -sizes]
        return np.concatenate([[-self.reach, 0, self.reach], nearest, even])

    def _add(self, t: Array, rtol: float = _ROUGH) -> bool:
        """Solve at those of `t` that are new, and tell whether there were any.

        A value that `rtol` cannot tell from the lowest is solved again in full.
        """
        if isinstance(self.path, Circle):
            t = np.where(np.abs(t) > np.pi, t - np.copysign(2 * np.pi, t), t)
        t = np.setdiff1d(np.abs(t) if self.objective.shifted.real else t, self.t)
        # Two samples that only rounding parts would give a parabola through noise.
        t = t[np.diff(t, prepend=-np.inf) > 1e-14 * np.abs(t)]
        if len(t) == 0:
            return False
        z = self.path.points(self.path.position, t)
        values, lower, _ = self.objective.solve(z, rtol)
        doubt = _NEAR * rtol if rtol > _FINE else 0
        near = values <= (1 + doubt) * self.values.min(initial=values.min())
        if rtol > TIGHT and near.any():
            values[near], lower[near], _ = self.objective.solve(z[near])
        order = np.argsort(np.append(self.t, t))
        self.t = np.append(self.t, t)[order]
        self.values = np.append(self.values, values)[order]
        self.lower = np.append(self.lower, lower)[order]
        return True

    def _continued(self) -> tuple[Array, Array]:
        """The samples, with a neighbour beyond each end where symmetry gives one."""
        t, values, last = self.t, self.values, len(self.t) - 1
        real, circle = self.objective.shifted.real, isinstance(self.path, Circle)
        if circle and not real:
            before, after = (t[-2] - 2 * np.pi, last - 1), (t[1] + 2 * np.pi, 1)
        else:
            before, after = (2 * t[0] - t[1], 1), (2 * t[-1] - t[-2], last - 1)
        t, values = np.r_[before[0], t, after[0]], values[np.r_[before[1], : last + 1, after[1]]]
        kept = slice(None) if circle else slice(0 if real else 1, -1)
        return t[kept], values[kept]

    def _refine(self) -> None:
        """Close in on each dip that might hold the minimum, by parabolas through sigma_min**2."""
        for _ in range(_MAX_ROUNDS):
            least, floor = self.least, self.floor
            if least in (0, np.inf):
                return
            t, values = self._continued()
            squares = np.minimum(values / least, 1e100) ** 2
            dips = 1 + np.flatnonzero(squares[1:-1] <= np.minimum(squares[:-2], squares[2:]))
            dips = dips[np.argsort(squares[dips], kind="stable")[:_DIPS_AT_ONCE]]
            flat = float(np.clip(floor / least, GAP, 1e-6))
            trials = [_trials(t[i - 1 : i + 2], squares[i - 1 : i + 2], flat) for i in dips]
            if not self._add(np.concatenate([np.empty(0), *trials]), TIGHT):
                return

    def _phase(self, t: Array) -> Array:
        """The phase of the Blaschke product of the eigenvalues, which turns once for each."""
        values = self.objective.poles
        pieces = np.array_split(t, 1 + len(t) * len(values) // _ENTRIES_AT_ONCE)
        return np.concatenate([self.path.phases(values, piece).sum(axis=1) for piece in pieces])

    def _pieces(self, level: float, phase: Array) -> tuple[Array, Array]:
        """For each gap, a number that is at most 1 if no global minimum below `level` is in it.

        It is the smaller of two. First, ``sigma_min**2 - (speed * t)**2`` is concave, which serves
        where sigma_min is large. Second, each entry of the resolvent is a rational function, and
        falls from its largest modulus no faster than the cosine of half the change in `phase`
        (Borwein and Erdelyi, "Sharp extensions of Bernstein's inequality to rational spaces").
        That holds however small sigma_min is, and asks for about one sample an eigenvalue.

        Each sample so clears a stretch beside it. Also returned is the ratio of that of a gap's
        right end to that of its left.
        """
        lower = np.maximum(self.lower, level)
        room = np.sqrt(lower - level) * np.sqrt(lower + level)
        angle = np.arctan2(room, level)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            speed = self.path.speed(self.objective, level)
            concave = speed * np.diff(self.t) / (room[:-1] + room[1:])
            rational = np.abs(np.diff(phase)) / 2 / (angle[:-1] + angle[1:])
            ratios = np.where(concave < rational, room[1:] / room[:-1], angle[1:] / angle[:-1])
        return np.fmin(concave, rational), ratios

    def _add_between(self, gaps: Array, shares: Array) -> bool:
        """Sample at these `shares` of these `gaps`, each well enough to tell it from `least`."""
        t = self.t[gaps] + shares * (self.t[gaps + 1] - self.t[gaps])
        # Beside a dip the excess over the lowest grows as a square, so its root is linear.
        roots = np.sqrt(np.minimum(self.values / self.least - 1, 1))
        rtols = np.interp(t, self.t, roots) ** 2 / (5 * _NEAR)
        rough = rtols >= _ROUGH
        finest = max(float(rtols.min()), _FINE)
        return self._add(t[rough], _ROUGH) | self._add(t[~rough], finest)

    def _cover(self, level: float) -> bool:
        """Sample until no gap can hide a value below `level`, or one shows; False if too slow."""
        shifted = self.objective.shifted
        if (far := self.objective.beyond(self.path, level)) == np.inf:
            return False
        if far > min(self.t[-1], np.inf if shifted.real else -self.t[0]):
            self._add(np.array([-far, far]))
        cost = _CROSSINGS_COST * shifted.shape[0] ** 3 * (1 if shifted.real else 3)
        allowed = min(len(self.t) + cost / self.objective.solver.cost, _MAX_SAMPLES)
        if not self.objective.normwise:  # There is no other proof to turn to.
            allowed = len(self.t) + min(_BALANCED_COST / self.objective.solver.cost, _MAX_BALANCED)
        known, phase = np.empty(0), np.empty(0)
        while self.least >= level:
            new = np.setdiff1d(self.t, known, assume_unique=True)
            phase = np.append(phase, self._phase(new))[np.argsort(np.append(known, new))]
            known, (pieces, ratios) = self.t, self._pieces(level, phase)
            gaps = np.flatnonzero(pieces > 1)
            if len(gaps) == 0:
                break
            owners, shares = _geometric_cuts(pieces[gaps], ratios[gaps])
            if len(self.t) + len(shares) > allowed or not self._add_between(gaps[owners], shares):
                return False
        return True

    def _cross(self, level: float) -> None:
        """Sample at and between the crossings of `level`, where any lower value must show.

        Every eigenvalue is taken, however far from the path: rounding moves those of a double
        crossing far, and no tolerance on that is safe.
        """
        t = self.objective.crossings(self.path, level)
        t = np.unique(np.r_[np.abs(t) if self.objective.shifted.real else t, self.t[[0, -1]]])
        t = np.concatenate([t, (t[:-1] + t[1:]) / 2])
        z = self.path.points(self.path.position, t)
        self._add(t[self.objective.solve(z, TIGHT, level).values < level])

    def try_proof(self) -> bool | None:
        """Try to prove `least` global. False if a lower dip was found.

        None if `least` is rounding error, or the proof would take too long.
        """
        least, floor = self.least, self.floor
        level = least * (1 - GAP)
        if level <= floor:
            return None
        if not self._cover(level - floor):
            if (
                self.objective.shifted.shape[0] > _MAX_CROSSINGS_ORDER
                or not self.objective.normwise
            ):
                return None
            self._cross(level)
        if self.least < least:
            self._refine()
        return self.least >= level - floor

    def prove(self) -> bool:
        """Go on to the global minimum, and tell whether it was proved."""
        for _ in range(_MAX_ROUNDS):
            if (is_global := self.try_proof()) is not False:
                return bool(is_global)
        return False


def _geometric_cuts(pieces: Array, ratios: Array) -> tuple[Array, Array]:
    """Cuts that should clear gaps in one round: for each, the index of its gap and its share of it.

    If the stretch that a sample clears changes linearly along a gap, as it does beside a dip, the
    widths of the parts form a geometric series. Halving would take a round for each factor of two.
    """
    logs = np.log(np.clip(np.nan_to_num(ratios, nan=1), GAP, 1 / GAP))
    logs = np.where(np.abs(logs) < GAP, GAP, logs)
    wanted = _SPARE * np.minimum(pieces, _MAX_PIECES)
    counts = np.ceil(logs / 2 / np.arctanh(np.tanh(logs / 2) / wanted)).astype(int)
    owners, numbers = np.nonzero(np.arange(1, counts.max()) < counts[:, None])
    return owners, np.expm1(logs[owners] * (numbers + 1) / counts[owners]) / np.expm1(logs[owners])


def _trials(t: Array, squares: Array, flat: float) -> Array:
    """Where to sample next around the middle one of three points; the lowest square of all is 1."""
    width = t[2] - t[0]
    left, right = (t[1] - t[0]) / width, (t[2] - t[1]) / width
    rise_left, rise_right = squares[0] - squares[1], squares[2] - squares[1]
    if max(rise_left, rise_right) <= 8 * flat or min(left, right) < 1e-100:
        return np.empty(0)
    curvature = rise_left / left + rise_right / right
    vertex = (right - rise_right / right / curvature) / 2
    # Leave a dip that stays above the lowest sample even if it is far deeper than it looks.
    if squares[1] - 4 * curvature * max(abs(vertex), 0.1 * min(left, right)) ** 2 > 1:
        return np.empty(0)
    near = max(abs(vertex) / 8, np.sqrt(flat / curvature))
    steps = np.array(
        [vertex, vertex - near, vertex + near, right / 2 if right > left else -left / 2]
    )
    return t[1] + width * steps[(-left < steps) & (steps < right)]
