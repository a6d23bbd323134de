"""The Kreiss constant: the largest product of the resolvent's norm and the distance outside.

Let M(d) be the largest norm of the resolvent on the path at a distance d outside the stability
boundary. By Hadamard's theorems of three lines and three circles, log M is convex in d, or in the
logarithm of the radius. So the chord between two paths bounds ``d M(d)`` from above between them,
and a few dozen paths enclose the supremum.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base.scaling import EPS
from .balanced import below_floor
from .classification import EIGENVALUE_REMEDY, RESOLUTION, classify, is_surely_contraction
from .extremum import KREISS_GAP
from .numerical_range import numerical_abscissa, numerical_radius
from .objective import CLEARANCE, Objective
from .paths import path_kind
from .scan import Scan
from .searches import FAR
from .triplet import recomputed

RATIO = 4.0  # between the distances of the first paths
_MAX_PATHS = 300  # that a proof may take: many only where the product is nearly constant
_UNPROVED_PATHS = 16  # that seek a higher top between the first ones, where no proof will follow
MAX_CERTIFIED = 100  # the order up to which proofs on every path take about a second
_GROWING = 1.1  # a product that rises by this over the last step has not found its top

_STILL_GROWING = "it still grows at the rounding floor, and may be far larger; try a weight="
_HIDDEN = "sigma_min on the stability boundary is too near the rounding floor; try a weight="
_UNKNOWN = f"rounding errors hide whether A is stable; of its eigenvalues, {EIGENVALUE_REMEDY}"


class Peak(NamedTuple):
    """The best product found."""

    value: float
    point: complex
    epsilon: float
    certified: bool
    doubt: str = ""


class KreissSearch:
    """The least sigma_min on paths outside the stability boundary, by their distance from it."""

    def __init__(self, objective: Objective, discrete: bool) -> None:
        self.discrete, self.kind = discrete, path_kind(discrete)
        self.classification = found = classify(objective, discrete)
        # Only if the boundary itself is clear of the floor can the paths span every distance.
        self.whole = found.scan is not None and found.scan.is_clear
        self.objective = found.scan.objective if found.scan and self.whole else objective
        self.scans = {0.0: found.scan} if found.scan and self.whole else {}
        self.worst = found.worst.point
        self.growth = float(self.kind.coordinates(self.worst)[0] - discrete)
        self.floor = EPS * discrete  # A radius near 1 is rounded too.
        self.floor += objective.shifted.floor(0) * self.objective.normwise
        self.doubt = 0.0  # added to sigma_min where the paths reach the floor

    def least(self, distance: float) -> float:
        """The least sigma_min found on one path."""
        if distance not in self.scans:
            hints = [scan.where for scan in list(self.scans.values())[-4:]]
            self.scans[distance] = Scan(self.objective, self.kind(self.discrete + distance), hints)
        return self.scans[distance].least + self.doubt

    def product(self, distance: float) -> float:
        """The lower bound on the constant that one path gives."""
        return distance / self.least(distance)

    def descend(self, distance: float, nearest: float, lowest: float) -> bool:
        """Lay paths inwards, and tell whether the product still grows at the last one.

        They run from `distance` beyond the eigenvalues to `nearest`, or to the `lowest` sigma_min.
        """
        base, products = max(self.growth, 0.0), [np.inf]
        while True:
            products.append(self.product(base + distance))
            if distance <= nearest or self.least(base + distance) <= lowest:
                return products[-1] > _GROWING * products[-2]
            distance /= RATIO

    @property
    def is_unstable(self) -> bool:
        """Whether an eigenvalue lies outside by more than rounding can have moved it."""
        return self.classification.state == "unstable"

    @property
    def is_marginal(self) -> bool:
        """Whether the outermost eigenvalue is well determined, and on the boundary to rounding."""
        if self.classification.state != "unknown":
            return False
        size = np.abs(self.objective.shifted.spectrum.values).max()
        return bool(self.classification.worst.width <= RESOLUTION * size)

    def _ceiling(self, near: float, far: float) -> float:
        """The most that the product can be between two paths."""
        low, high = np.log1p([near, far]) if self.discrete else (near, far)
        slope = np.log(self.least(far) / self.least(near)) / (high - low)
        # The derivative of log d along the chord's variable is 1 / d, or 1 + 1 / d.
        top = 1 / (slope - self.discrete) if slope > self.discrete else far
        top = float(np.clip(top, near, far))
        run = (np.log1p(top) if self.discrete else top) - low
        return float(top / self.least(near) * np.exp(-slope * run))

    def best(self) -> float:
        """The distance of the path with the largest product."""
        return max(self.scans, key=self.product)

    def max_paths(self, certify: bool) -> int:
        """How many there may be in all, with or without a proof to follow."""
        return _MAX_PATHS if certify else len(self.scans) + _UNPROVED_PATHS

    def enclose(self, numerical: float, most: int) -> bool:
        """Add paths until none that is missing could raise the best by `KREISS_GAP`."""
        while len(self.scans) < most:
            distances = sorted(self.scans)
            allowed = max(self.product(self.best()), 1) * (1 + KREISS_GAP)
            # Beyond the numerical range, sigma_min is at least the distance from it.
            if (distances[-1] - numerical) * allowed < distances[-1]:
                self.least(distances[-1] * RATIO)
                continue
            near, far = max(pairwise(distances), key=lambda pair: self._ceiling(*pair))
            if self._ceiling(near, far) <= allowed:
                return True
            self.least(float(np.sqrt(near) * np.sqrt(far)) or far / RATIO)
        return False

    def polish(self) -> None:
        """Find the top between the best path's neighbours."""
        from scipy.optimize import minimize_scalar

        distances, best = sorted(self.scans), self.best()
        index = distances.index(best)
        ends = distances[max(index - 1, 0)], distances[min(index + 1, len(distances) - 1)]
        minimize_scalar(
            lambda ratio: -self.product(float(ratio * best)),
            bounds=(ends[0] / best, ends[1] / best),
            options={"xatol": 1e-6},
        )

    def peak(self, certify: bool) -> Peak:
        """Search for the supremum; with `certify`, prove each path's minimum too."""
        if self.is_unstable:
            return Peak(np.inf, self.worst, 0.0, True)
        shifted, whole = self.objective.shifted, self.whole
        numerical = (
            numerical_radius(shifted.a) - 1 if self.discrete else numerical_abscissa(shifted.a)
        )
        rounding = 8 * (shifted.floor(0) + EPS * self.discrete)
        # Within numerical / KREISS_GAP of the boundary, sigma_min is no lower than on the boundary.
        if numerical <= -rounding or (
            self.classification.proved and self.least(0.0) * KREISS_GAP >= numerical + rounding
        ):
            return Peak(1.0, FAR, np.inf, True)
        if numerical <= rounding and not whole:
            if is_surely_contraction(shifted.a, self.discrete):
                return Peak(1.0, FAR, np.inf, True)
            if self.is_marginal:
                return Peak(1.0, FAR, np.inf, False, _UNKNOWN)
        numerical = max(numerical, 0) + rounding
        first, doubt = RATIO * max(numerical, -self.growth), ""
        if whole:
            self.descend(first, -self.growth / RATIO, 0.0)
        else:
            self.scans.clear()
            self.doubt = self.floor
            if self.descend(first, self.floor, CLEARANCE * self.floor):
                doubt = _STILL_GROWING
            elif not self.is_marginal:
                doubt = _HIDDEN if self.classification.state == "stable" else _UNKNOWN
        proofs: dict[float, bool] = {}
        most = self.max_paths(certify and whole)
        while True:
            enclosed = len(self.scans) > 1 and self.enclose(numerical, most)
            wanted = set(self.scans if certify and whole else [self.best()]) - set(proofs)
            before = [self.scans[distance].least for distance in sorted(wanted)]
            proofs |= {distance: self.scans[distance].prove() for distance in sorted(wanted)}
            after = [self.scans[distance].least for distance in sorted(wanted)]
            if np.allclose(before, after, rtol=KREISS_GAP / 100, atol=0):
                break
        self.polish()
        best = self.best()
        scan = self.scans[best]
        scan.prove()
        epsilon = recomputed(self.objective, scan.point, scan.least)
        certified = certify and whole and enclosed and all(proofs.values())
        if certified and scan.floor > KREISS_GAP * scan.least:
            if self.objective.normwise:
                balanced = KreissSearch(below_floor(self.objective), self.discrete)
                if balanced.whole:
                    return balanced.peak(certify)
            certified, doubt = False, _HIDDEN
        if certify and whole and not (certified or self.objective.normwise):
            doubt = _HIDDEN
        if best < epsilon:
            return Peak(1.0, FAR, np.inf, certified, doubt)
        return Peak(best / epsilon, scan.point, epsilon, certified, doubt)
