"""The measures of stability beyond double precision.

They are the same searches as in doubles, by criss-cross and by level sets. But each eigenvalue
comes in a disc, so what the discs exclude is proved, and no floor has to be guessed.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Digits
from .._base.scaling import EPS
from .._numbers import conversions
from .._numbers.long_algebra import solve
from .._roots.discs import Discs
from .extremum import KREISS, KREISS_GAP, Extremum
from .kreiss_search import MAX_CERTIFIED, RATIO, KreissSearch
from .long_paths import Paths
from .long_problem import LongProblem
from .numerical_range import numerical_abscissa, numerical_radius
from .searches import FAR

GAP = 1e-10
"""A certified value lies within this fraction of the true one."""

# Both searches converge quadratically.
_MAX_STEPS = 60
_TOO_FEW = "rounding errors at this precision decide it; give more digits, or digits='auto'"


class Found(NamedTuple):
    """An optimum in mpmath numbers, and a bound on its relative `error`, where it converged."""

    value: Any
    point: Any
    epsilon: Any
    certified: bool
    error: Any = 0


def _spectrum(problem: LongProblem, call: str) -> Discs:
    discs = problem.matrix.eigenvalues().discs
    if len(discs) < problem.matrix.shape[0]:
        raise ValueError(f"with digits, {call} needs a B that is not singular; leave digits out")
    return discs


def _outermost(eps: Any, paths: Paths) -> Found:
    """The abscissa or the radius."""
    problem = paths.problem
    level = problem.context.convert(eps)
    point, low, high = paths.outermost(_spectrum(problem, "this measure"))
    start, t = paths.coordinates(point)
    if level == 0:
        error = 0 if high == low else (high - low) / abs(start) if start else math.inf
        return Found(start, point, level, error <= GAP, error)
    if level * GAP <= problem.floor(point) or (found := paths.outward(level, t)) is None:
        return Found(start, point, level, False, math.inf)
    for _ in range(_MAX_STEPS):
        if not (places := paths.between(found.t + 4 * found.radius, level)):
            break
        value, place = paths.least(found.t + 4 * found.radius, places)
        farther = paths.outward(level, place) if value < level else None
        if farther is None or farther.t <= found.t + found.radius:
            break
        found, t = farther, place
    # Each part of a pseudospectrum holds an eigenvalue, so a path beyond them all that it does not
    # cross has it all on one side.
    size = abs(found.t)
    beyond = found.t + GAP * size
    error = found.radius / size if size else math.inf
    is_proved = error <= GAP and high < beyond and not (places and paths.between(beyond, level))
    return Found(
        found.t, paths.point(found.t, t), level, is_proved, error if is_proved else math.inf
    )


class _Boundary:
    """The least sigma_min on the paths outside a stable spectrum."""

    def __init__(self, paths: Paths, discs: Discs) -> None:
        self._paths = paths
        self._poles = [paths.coordinates(z) for z in discs.centres.to_mpmath()]

    def local(self, position: Any) -> tuple[Any, Any]:
        """Near the eigenvalue beside which it is least: the value, and its height or angle."""
        places = sorted({t for _, t in self._poles})
        place = self._paths.least(position, places)[1]
        reach = min(abs(position - own) + abs(place - t) for own, t in self._poles)
        return self._paths.local_least(position, [place], reach)

    def proved(self, position: Any, best: tuple[Any, Any], gap: Any) -> tuple[Any, Any, bool]:
        """By level sets from the `best` so far; and whether none is lower by a relative `gap`."""
        for _ in range(_MAX_STEPS):
            if not (places := self._paths.between(position, best[0] * (1 - gap))):
                return *best, True
            if (lower := self._paths.least(position, places))[0] >= best[0] * (1 - gap / 2):
                break
            best = lower
        return *best, False


def _unstable(paths: Paths, discs: Discs, value: Any) -> Found | None:
    """That `value`, unless every eigenvalue is proved to lie inside the stability boundary."""
    point, low, high = paths.outermost(discs)
    if high < paths.discrete:
        return None
    is_sure = low > paths.discrete or (low == paths.discrete and value == 0)
    return Found(value, point, 0, is_sure, 0 if is_sure else math.inf)


def _stability_radius(paths: Paths) -> Found:
    problem, position = paths.problem, int(paths.discrete)
    discs = _spectrum(problem, "stability_radius")
    if (found := _unstable(paths, discs, problem.context.zero)) is not None:
        return found
    boundary = _Boundary(paths, discs)
    value, t = boundary.local(position)
    is_proved, floor = False, problem.floor(paths.point(position, t))
    if floor < GAP * value:
        value, t, is_proved = boundary.proved(position, (value, t), GAP)
        value, t, _ = boundary.proved(position, (value, t), floor / value)
    is_proved &= floor < GAP * value
    return Found(
        value, paths.point(position, t), value, is_proved, floor / value if is_proved else math.inf
    )


class _Lowest(NamedTuple):
    least: float
    best: tuple[Any, Any]


class _LongKreissSearch(KreissSearch):
    """The same enclosure of the supremum between paths, on other values of sigma_min."""

    def __init__(self, paths: Paths, discs: Discs) -> None:
        self.paths, self.discrete, self.boundary = paths, paths.discrete, _Boundary(paths, discs)
        self.growth = float(paths.coordinates(paths.outermost(discs)[0])[0] - paths.discrete)
        self.lowest: dict[float, _Lowest] = {}
        self.scans = self.lowest  # type: ignore[assignment]

    def position(self, distance: float) -> Any:
        return self.paths.problem.context.mpf(distance) + self.discrete

    def least(self, distance: float) -> float:
        if distance not in self.lowest:
            best = self.boundary.local(self.position(distance))
            self.lowest[distance] = _Lowest(float(best[0]), best)
        return self.lowest[distance].least

    def prove(self, distance: float) -> bool:
        """Whether the least value on one path is global, once any lower one has been found."""
        best = self.lowest[distance].best
        value, t, is_proved = self.boundary.proved(self.position(distance), best, KREISS_GAP / 100)
        self.lowest[distance] = _Lowest(float(value), (value, t))
        return is_proved


def _highest(search: _LongKreissSearch, certified: bool) -> Found:
    """The supremum of the product, which is 1 at infinity."""
    search.polish()
    problem = search.paths.problem
    epsilon, t = search.lowest[distance := search.best()].best
    if distance < epsilon:
        return Found(problem.context.one, FAR, math.inf, certified)
    point = search.paths.point(search.position(distance), t)
    return Found(distance / epsilon, point, epsilon, certified, problem.floor(point) / epsilon)


def _kreiss(certify: bool | None, paths: Paths) -> Found:
    problem, discrete = paths.problem, paths.discrete
    discs, (a, b) = _spectrum(problem, "kreiss"), problem.pair
    if b is not None:
        paths = Paths(problem := problem.with_matrix(a := solve(b, a)), discrete)
    doubles, ctx = a.rounded(), problem.context
    numerical = numerical_radius(doubles) - 1 if discrete else numerical_abscissa(doubles)
    numerical += 8 * EPS * (np.linalg.norm(doubles) + discrete)
    if numerical <= 0:
        return Found(ctx.one, FAR, math.inf, True)
    search = _LongKreissSearch(paths, discs)
    if (found := _unstable(paths, discs, ctx.inf)) is not None:
        if found.certified or not problem.is_last:
            return found
        # An eigenvalue may lie on the boundary. Paths well outside it still give a lower bound.
        nearest = float(max(EPS * numerical, problem.floor(1) / GAP))
        search.descend(RATIO * max(numerical, nearest), RATIO * nearest, nearest / RATIO)
        return _highest(search, False)._replace(error=math.inf)
    if search.least(0.0) * GAP <= problem.floor(1):
        return Found(ctx.one, FAR, math.inf, False, math.inf)
    certify = len(a) <= MAX_CERTIFIED if certify is None else certify
    search.descend(RATIO * max(numerical, -search.growth), -search.growth / RATIO, 0.0)
    proofs: dict[float, bool] = {}
    most = search.max_paths(certify)
    while True:
        is_enclosed = search.enclose(numerical, most)
        if not (wanted := set(search.lowest if certify else [search.best()]) - set(proofs)):
            break
        proofs |= {distance: search.prove(distance) for distance in sorted(wanted)}
    return _highest(search, certify and is_enclosed and all(proofs.values()))


def measure(
    quantity: str,
    a: Any,
    weight: Any,
    digits: Digits,
    threads: int | None,
    discrete: bool,
    argument: Any = None,
) -> tuple[Extremum, str]:
    """The result, and why it did not converge. The `argument` is `eps`, or Kreiss's `certify`.

    ``"auto"`` rises until the error is below the last place of a double.
    """
    search: Callable[[Paths], Found] = _stability_radius
    if quantity != "stability radius":
        search = partial(_kreiss if quantity == KREISS else _outermost, argument)
    for problem in LongProblem.each(a, weight, digits, threads, quantity.replace(" ", "_")):
        if (found := search(Paths(problem, discrete))).error <= EPS / 4:
            break
    converged, value = bool(found.error <= GAP), problem.context.convert(found.value)
    result = Extremum(
        float(value),
        complex(found.point),
        converged,
        quantity,
        float(found.epsilon),
        discrete,
        bool(found.certified) and converged,
        problem.weighted.source,
        digits=problem.digits,
        precise_value=conversions.public(value),
        precise_point=conversions.public(problem.context.mpc(found.point)),
    )
    return result, _TOO_FEW if digits != "auto" else f"{problem.digits} digits do not decide it"
