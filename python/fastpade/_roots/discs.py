"""Discs in the complex plane, of which each connected group of m holds exactly m true values.

That stays true when any disc is replaced by one that contains it, and when two sets are joined.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base.checks import Array
from .._native import core
from .._numbers import conversions
from .._numbers.long_array import LongArray

SLACK = 1e-5
"""Added to the logarithm of a bound, it covers the rounding of the doubles that computed it."""


def node_products(z: LongArray, limbs: int) -> tuple[LongArray, Any]:
    """For each of `z` the product of its differences from the others, and those `Differences`."""
    products, differences = core.long_node_products(z.matrix, limbs, z.threads)
    return z.holding(products[0]), differences


def sizes_of(groups: Array) -> Array:
    """For each disc, how many its group has."""
    return np.asarray(np.bincount(groups)[groups])


@dataclass(frozen=True)
class Discs:
    """Complex `centres`, and the base-2 logarithms of the `radii`."""

    centres: LongArray
    radii: Array

    @classmethod
    def joined(cls, pieces: "list[Discs]") -> "Discs":
        """All their discs."""
        radii = np.concatenate([piece.radii for piece in pieces])
        return cls(LongArray.joined([piece.centres for piece in pieces]), radii)

    def __len__(self) -> int:
        return len(self.radii)

    def __getitem__(self, index: Any) -> "Discs":
        return Discs(self.centres[index], self.radii[index])

    def ldexp(self, power: int) -> "Discs":
        """Times ``2**power``."""
        return Discs(self.centres.ldexp(power), self.radii + power)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_differences"}

    @cached_property
    def _differences(self) -> Any:
        return node_products(self.centres, 2)[1]

    @property
    def gaps(self) -> Array:
        """The base-2 logarithms of the distances between each two centres."""
        return np.array(self._differences.logarithms(np.arange(len(self))))

    @cached_property
    def groups(self) -> Array:
        """For each disc, the first of its connected group."""
        radii = np.maximum(self.radii, -(2.0**40))  # Two points at one place are connected too.
        return self._differences.groups(radii) if len(self) else np.empty(0, int)

    def covering_groups(self, real: bool) -> "Discs":
        """Each disc made to cover its group, so that it holds a value by itself.

        The values of a `real` problem are symmetric, so one that is alone in a disc that meets the
        real axis is real, and so is its new centre.
        """
        radii, groups = self.radii.copy(), self.groups
        for first in np.flatnonzero(np.bincount(groups) > 1):
            members = np.flatnonzero(groups == first)
            reach = np.logaddexp2(self._differences.logarithms(members), self.radii[members])
            radii[members] = reach.max(axis=1) + SLACK
        centres = self.centres.resized(self.centres.limbs, 2).copy()
        if real and len(self):
            heights, is_sharp = centres.imag.log2(), radii < centres.log2() - 53
            on_axis = (heights <= radii) & ((sizes_of(groups) == 1) | is_sharp)
            centres[on_axis] = centres[on_axis].real
            radii[on_axis] = np.logaddexp2(radii, heights)[on_axis] + SLACK
        return Discs(centres, radii)

    def missing_bits(self, bits: float, norm: float = -np.inf) -> Array:
        """The bits by which each radius is above ``2**-bits`` of its value's modulus.

        The logarithm of a `norm` stands in for that of a modulus where the disc holds 0.
        """
        sizes = self.centres.log2()
        sizes = np.where(self.hold_zero, np.maximum(sizes, norm), sizes)
        with np.errstate(invalid="ignore"):
            return np.where(self.radii == -np.inf, -np.inf, self.radii - sizes + bits)

    @property
    def hold_zero(self) -> Array:
        """A mask of those that hold 0."""
        return np.asarray(self.radii >= self.centres.log2())

    def centred_on_zero(self) -> "Discs":
        """Those that hold 0 are replaced by discs about 0 that contain them."""
        centres, moved = self.centres.copy(), self.hold_zero
        centres[moved] = 0
        grown = np.logaddexp2(self.radii, self.centres.log2()) + SLACK
        return Discs(centres, np.where(moved, grown, self.radii))

    def rounded(self) -> tuple[Array, Array]:
        """The nearest doubles, and radii for them."""
        values = conversions.rounded(self.centres.to_mpmath())
        finite = np.isfinite(values)
        moved = (self.centres - np.where(finite, values, 0)).log2()
        logs = np.where(finite, np.logaddexp2(self.radii, moved) + SLACK, np.inf)
        with np.errstate(over="ignore", under="ignore"):
            return values, np.where(logs == -np.inf, 0, np.nextafter(np.exp2(logs), np.inf))

    def precise_radii(self) -> Array:
        """As mpmath numbers."""
        radii = LongArray.of_logarithms(np.where(self.radii == np.inf, 0, self.radii + SLACK), 2)
        found = conversions.each(conversions.real_part, radii.to_mpmath())
        found[self.radii == np.inf] = conversions.INFINITY
        return found
