"""All the roots of a monic polynomial that can be evaluated at any precision.

At nodes z, one for each root, the Weierstrass corrections ``w[i] = p(z[i]) / prod(z[i] - z[j])``
turn p into the secular equation ``1 + sum(w / (x - z)) = 0``. The nearer the nodes, the better that
is conditioned, so doubles can solve it for new nodes (Bini and Robol, "Solving secular and
polynomial equations: a multiprecision algorithm"). Its roots are the eigenvalues of
``diag(z) - outer(w, 1)``, and Gershgorin's theorem puts them in the discs of radius ``n |w|``.
"""

import math
from collections.abc import Callable

import numpy as np

from .._base.checks import Array
from .._numbers.long_array import LIMB_BITS, LongArray, limbs_for
from .discs import SLACK, Discs, node_products, sizes_of

Evaluation = Callable[[LongArray], tuple[LongArray, Array]]
"""Gives p at points, in their limbs, and the base-2 logarithms of bounds on the errors."""

# A step gains all the bits of a double but these, besides doubling those of a simple root.
_GAIN = 40
# Each step gains some digits of conditioning, so a root needs fewer steps than limbs.
_SPARE_STEPS, _STEPS_PER_LIMB = 200, 4


def _random_phases(count: int, seed: int) -> Array:
    return np.exp(2j * np.pi * np.random.default_rng(seed).random(count))


def _contracted(
    evaluate: Evaluation, z: LongArray, w: LongArray, groups: Array, moving: Array
) -> Array:
    """Move the nodes of each cluster onto a circle of its true size, and mark those that moved.

    Seen from outside, m close roots are one, which the steps approach by only 16 / m digits at a
    time. But their mean is that of ``z - w``, and where p grows like the m-th power of the distance
    from it, all m lie nearer.
    """
    firsts = np.unique(groups[moving & (sizes_of(groups) > 1)])
    members = groups == firsts[:, None]
    counts = members.sum(axis=1)
    centres = (z.like(members) @ (z - w)[:, None])[:, 0] / counts
    distances = (centres[:, None] - z).log2()
    spread = np.where(members, distances, 0).sum(axis=1) / counts  # geometric means, all
    others = np.where(members, 0, distances).sum(axis=1)

    def mean_distance(points: LongArray, index: Array) -> Array:
        values, errors = evaluate(points)
        return np.asarray((np.logaddexp2(values.log2(), errors) - others[index]) / counts[index])

    index, moved = np.arange(len(firsts)), np.zeros(len(z), bool)
    finest = centres.log2() + z.roundoff + np.log2(counts)
    radii = np.maximum(mean_distance(centres, index), finest) + 1
    while len(index := index[(radii[index] < spread[index] - 3) & np.isfinite(radii[index])]):
        steps = LongArray.of_logarithms(radii[index], 2)
        trials = centres[index] + steps * _random_phases(len(index), 0)
        holds = mean_distance(trials, index) <= radii[index] + 1
        for place in np.flatnonzero(holds):
            group, count = members[index[place]], counts[index[place]]
            circle = np.exp(2j * np.pi * (np.arange(count) + 0.3) / count)
            z[group], moved[group] = centres[index[place]] + steps[place] * circle, True
        index = index[~holds]
        radii[index] = (radii[index] + spread[index]) / 2
    return moved


def enclosed_roots(evaluate: Evaluation, start: LongArray, bits: float, max_limbs: int) -> Discs:
    """Discs with radii of ``2**-bits`` of their centres, or as small as `max_limbs` allow.

    The precision rises from that of `start`, only as far as the roots need.
    """
    n, z = len(start), start.resized(min(start.limbs, max_limbs), 2).copy()
    values, errors = z.copy(), np.zeros(n)
    stale, product_limbs = np.ones(n, bool), 2
    for step in range(_SPARE_STEPS + _STEPS_PER_LIMB * max_limbs, -1, -1):
        products, differences = node_products(z, min(product_limbs, z.limbs))
        while (met := products.is_zero()).any():
            sizes = z.log2()
            sizes = np.where(sizes > -np.inf, sizes, max(sizes.max(), 0))[met]
            nudges = LongArray.of_logarithms(sizes + z.roundoff + 4 + math.log2(n), 2)
            z[met], stale[met] = z[met] + nudges * _random_phases(len(sizes), step), True
            products, differences = node_products(z, min(product_limbs, z.limbs))
        values[stale], errors[stale] = evaluate(z[stale])
        sizes, scale = z.log2(), products.log2()
        corrections, noise = values.log2() - scale, errors - scale
        radii = np.logaddexp2(corrections, noise) + math.log2(n) + SLACK
        unconverged = radii > sizes - bits
        moving = unconverged & (corrections > np.maximum(noise + 1, sizes + z.roundoff))
        if step == 0 or not (moving.any() or (unconverged.any() and z.limbs < max_limbs)):
            break
        groups, limbs, product_limbs = differences.groups(radii), z.limbs, 2
        is_clustered, stale = sizes_of(groups) > 1, moving.copy()
        with np.errstate(invalid="ignore"):
            kept = float(np.min((sizes - noise)[unconverged]))  # the bits that rounding leaves
        if (stalled := unconverged & ~moving & is_clustered).any() and limbs < max_limbs:
            # Where the errors alone join discs, only more digits can separate them.
            if (sizes_of(differences.groups(noise + math.log2(n) + 2))[stalled] > 1).any():
                limbs += (limbs + 1) // 2
        elif not is_clustered[unconverged].any() and kept > 0:
            held = float(np.min((sizes - corrections)[unconverged]))
            coming = min(2 * max(held, 0) + _GAIN, kept)
            wanted = min(2 * coming + _GAIN, bits + math.log2(n) + 4)
            limbs += max(math.ceil((wanted - kept) / LIMB_BITS), 0)
            product_limbs = limbs_for(max(wanted - coming, 0))
        if not moving.any() and limbs == z.limbs:
            limbs += (limbs + 1) // 2
        if moving.any():
            w = values / products
            has_clusters = is_clustered[moving].any()
            if has_clusters and (moved := _contracted(evaluate, z, w, groups, moving)).any():
                # The other corrections belong to the nodes as they were, but hardly differ.
                stale, moving, product_limbs = stale | moved, moving & ~moved, limbs
            index = np.flatnonzero(moving)
            offsets, powers, corrected = differences.steps(index, *w[index].scaled())
            steps = LongArray.of_scaled(offsets, powers, 2).minus_product(w[index], corrected)
            z[index] = z[index] + steps
        if (limbs := min(limbs, max_limbs)) > z.limbs:
            z, values, stale = z.resized(limbs), values.resized(limbs), stale | unconverged
    return Discs(z, radii)
