"""Which line of a replicate is which line of the reference."""

from dataclasses import dataclass

import numpy as np

from .._base.checks import Array

# The cost of a pair that is too far apart to match. It exceeds any sum of costs of matches, so the
# assignment first makes as many matches as it can.
_NO_MATCH = 1e6
# Such pairs cost their distance too, but far too little to outweigh a match.
_FAR_WEIGHT = 1e-5
_MAX_FAR_COST = 1e3


@dataclass(frozen=True)
class Matcher:
    """Pairs the lines of replicates with reference lines, one to one, at the least total cost.

    A line matches if its pole lies within the reference's half width plus half a Fourier bin of
    a signal of so many `samples`. The cost is the squared distance in units of that gate, plus the
    squared relative change of the weight, which parts lines whose gates overlap.

    For a set the reference has a row for each signal, with NaN beyond its last line, and the rows
    of the replicates run through the signals.
    """

    poles: Array
    weights: Array
    samples: int

    def __call__(self, poles: Array, weights: Array) -> tuple[Array, Array]:
        """Assign rows of lines, in which NaN marks an empty place.

        For each row and reference line, returns the index of its partner and whether that is a
        match. Lines without a match are paired with the lines that are left, and then with -1.
        """
        cost = self._costs(poles, weights)
        partner = cost.argmin(axis=2)
        least = np.take_along_axis(cost, partner[..., None], axis=2)[..., 0]
        # Where no two lines want the same partner, each one's first choice is the optimum.
        ordered = np.sort(np.where(least < 2 * _NO_MATCH, partner, np.nan), axis=1)
        contested = np.unique(np.nonzero(ordered[:, 1:] == ordered[:, :-1])[0])
        if len(contested):
            from scipy.optimize import linear_sum_assignment

            partner[contested], least[contested] = -1, np.inf
            for row in contested:
                lines, chosen = linear_sum_assignment(cost[row])
                partner[row, lines], least[row, lines] = chosen, cost[row, lines, chosen]
        return np.where(least < 2 * _NO_MATCH, partner, -1), least < _NO_MATCH

    def _costs(self, poles: Array, weights: Array) -> Array:
        """By row, reference line and line of the row."""
        reference = np.atleast_2d(self.poles)
        gate = np.abs(1 - np.abs(reference)) + np.pi / self.samples
        with np.errstate(all="ignore"):
            apart = poles.reshape(-1, len(reference), 1, poles.shape[1]) - reference[..., None]
            moved = (apart.real**2 + apart.imag**2) / gate[..., None] ** 2
            moved = moved.reshape(len(poles), *moved.shape[2:])
            # Far pairs keep their order by distance, and empty places come last.
            cost = np.fmin(moved * _FAR_WEIGHT, _MAX_FAR_COST) + _NO_MATCH * (1 + np.isnan(moved))
            rows, lines, places = np.nonzero(moved <= 1)
            found, own = (
                weights[rows, places],
                np.atleast_2d(self.weights)[rows % len(reference), lines],
            )
            changed = np.fmin(np.abs(found - own) / (np.abs(found) + np.abs(own)), 1)
        cost[rows, lines, places] = moved[rows, lines, places] + changed**2
        return cost


def chosen(values: Array, partner: Array, wanted: Array) -> Array:
    """Each row's `values` in the order of `partner`, with NaN where they are not `wanted`."""
    return np.where(wanted, np.take_along_axis(values, partner, axis=1), complex(np.nan, np.nan))
