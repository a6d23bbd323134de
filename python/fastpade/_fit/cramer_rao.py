"""How noise moves the lines of a fit: the Cramer-Rao bound, under the fit's noise model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from .._base.lines import vandermonde
from .._base.scaling import EPS
from .._native import core
from .noise.model import NoiseModel

# The rows of a white Jacobian that are factored at a time, which bounds the memory.
_BLOCK = 4096
# A Gram matrix whose Cholesky pivots stay above this gives errors to six digits or more.
_SAFE_PIVOT = 1e-3
# The rounding of a pole, and of its logarithm.
_POLE_ROUNDING = EPS
# A column of zeros gets this norm, whose inverse can still be squared.
_LEAST_NORM = 1e-100
_WHITE = NoiseModel(1.0)


@dataclass(frozen=True)
class Sensitivity:
    """How noise of unit level moves the weights and the poles of a fit.

    Each row of `weights` and `moves` maps independent, real unit normal numbers to the change in
    one weight, and in one product ``weight * log(pole)``.
    """

    weights: Array
    moves: Array

    def with_departure(
        self, lines: Array | Sequence[Array], likeliest: Array | Sequence[Array], level: Array
    ) -> "Sensitivity":
        """The same for a published method, from its poles and weights and the `likeliest` ones.

        Its error is that of the likeliest lines, e, plus its departure d from them. That goes in as
        one more source of error, so the variance is s^2 + d^2. By Cauchy and Schwarz, z such
        deviations hold e + d whenever e^2 < (z^2 - 1) s^2: in 90.8 % of fits or more for z = 1.96,
        whatever d is, and in 95 % where d is independent of e, as it is in white noise.
        """
        with np.errstate(all="ignore"):
            move, change = (np.log(new / old) for old, new in zip(lines, likeliest, strict=True))
            steps = np.expm1(change.real) + 1j * change.imag, move
            columns = [lines[1] / level * step for step in steps]
        weights, moves = (
            np.concatenate([rows, np.where(np.isfinite(column), column, 0)[..., None]], axis=-1)
            for rows, column in zip((self.weights, self.moves), columns, strict=True)
        )
        return Sensitivity(weights, moves)

    def first(self, count: int) -> "Sensitivity":
        """That of the first lines."""
        return Sensitivity(self.weights[:count], self.moves[:count])

    def least_level(self, weights: Array) -> Array:
        """For the first lines, of these `weights`: the noise that moves a pole by its last bits.

        A double holds a pole no better, however little noise there is.
        """
        lengths = np.linalg.norm(self.moves[: len(weights)], axis=-1)
        return _POLE_ROUNDING * np.abs(weights) / np.where(lengths > 0, lengths, np.inf)


def _columns(poles: Array, n: Array, level: Array) -> Array:
    columns = vandermonde(poles, n) * level
    return np.hstack([columns, n[:, None] * columns])


def jacobian_factor(poles: Array, count: int, noise: NoiseModel) -> tuple[Array, Array]:
    """The triangle R of the whitened ``[V, diag(n) V] * scales``, and those scales."""
    order, whitening = len(poles), noise.whitening(count)
    gram = whitening.gram(poles, True)
    with np.errstate(all="ignore"):
        scales = 1 / np.sqrt(gram.diagonal().real)
        if np.isfinite(unit := gram * np.outer(scales, scales)).all():
            try:
                factor = np.linalg.cholesky(unit).conj().T
                if np.abs(factor.diagonal()).min(initial=1) > _SAFE_PIVOT:
                    return factor, scales
            except np.linalg.LinAlgError:
                pass
    # Close lines are lost in the Gram matrix, so factor the Jacobian itself. Growing lines are
    # measured from their end, so that no column overflows.
    with np.errstate(divide="ignore", under="ignore"):
        level = np.maximum(np.abs(poles), 1) ** -(count - 1.0)
    factor = np.zeros((2 * order, 2 * order), complex)
    step = _BLOCK if noise.is_white else count
    for first in range(0, count, step):
        block = _columns(poles, np.arange(first, min(first + step, count)), level)
        block = block if noise.is_white else whitening.apply(block)
        factor = np.asarray(np.linalg.qr(np.vstack([factor, block]), mode="r"))
    norms = np.maximum(np.linalg.norm(factor, axis=0), _LEAST_NORM)
    return factor / norms, np.tile(level, 2) / norms


def inverse_root(factor: Array) -> Array:
    """A matrix F with ``F F^H = inv(R^H R)``, for R with unit columns; finite if R is singular."""
    if len(factor) == factor.shape[1] and np.abs(factor.diagonal()).min(initial=1) > _SAFE_PIVOT:
        return np.linalg.inv(factor)
    _, values, right = np.linalg.svd(factor, full_matrices=False)
    return right.conj().T / np.maximum(values, EPS)


def real_linear(rows: Array, partner: Array | None) -> Array:
    """Rows for circular complex noise, as rows for real numbers.

    In real noise, the change of each line is the conjugate of its `partner`'s.
    """
    both = np.concatenate([rows, 1j * rows], axis=-1)
    if partner is None:
        return both / np.sqrt(2)
    partner = np.broadcast_to(partner, both.shape[:-1])[..., None]
    return (both + np.take_along_axis(both, partner, axis=-2).conj()) / 2


def conjugate_partners(poles: Array, real: bool) -> Array | None:
    """The index of each pole's conjugate, for real samples."""
    if not real or not poles.size:
        return None
    return np.abs(poles.conj()[..., None] - poles[..., None, :]).argmin(axis=-1)


def sensitivity(
    poles: Array, count: int, real: bool, noise: NoiseModel = _WHITE, offset: bool = False
) -> Sensitivity:
    """That of a fit to `count` samples. With `offset`, the pole at 1 was held."""
    order = len(poles)
    free = np.ones(2 * order, bool)
    if offset and order:
        free[order + np.abs(poles - 1).argmin()] = False
    factor, scales = jacobian_factor(poles, count, noise if noise.weighted else _WHITE)
    rows = np.zeros((2 * order, free.sum()), complex)
    rows[free] = inverse_root(factor[:, free]) * scales[free, None]
    if order and not noise.weighted and not noise.is_white:
        rows = rows @ _unweighted_spread(poles, count, rows, noise)
    partner = conjugate_partners(poles, real)
    return Sensitivity(real_linear(rows[:order], partner), real_linear(rows[order:], partner))


def plain_factors(poles: Array, count: int) -> tuple[Array, Array, Array]:
    """For rows of `poles` in white noise: those that a Gram matrix serves, and for each of those
    its `jacobian_factor`.
    """
    with np.errstate(all="ignore"):
        gram = core.plain_grams(poles, count).conj()
        scales = 1 / np.sqrt(np.einsum("rkk->rk", gram).real)
        gram = gram * scales[:, None] * scales[:, :, None]
    gram[~np.isfinite(gram).all(axis=(1, 2))] = 0
    are_apart = np.linalg.eigvalsh(gram).min(axis=1, initial=1) > _SAFE_PIVOT**3
    return are_apart, np.linalg.cholesky(gram[are_apart]).conj().swapaxes(1, 2), scales[are_apart]


def plain_sensitivities(poles: Array, count: int, real: bool) -> tuple[Array, Sensitivity]:
    """The same rows, and their sensitivities, stacked."""
    are_apart, factors, scales = plain_factors(poles, count)
    halves = np.split(np.linalg.inv(factors) * scales[..., None], 2, axis=1)
    partner = conjugate_partners(poles[are_apart], real)
    return are_apart, Sensitivity(*(real_linear(half, partner) for half in halves))


def _unweighted_spread(poles: Array, count: int, rows: Array, noise: NoiseModel) -> Array:
    """A root of ``Q^H C Q``: the noise's covariance C along the Jacobian's orthonormal basis Q."""
    profile = np.ones(count) if noise.profile is None else noise.profile[:count]
    form = core.covariance_along(noise.reflection, profile, poles, rows)
    form[~np.isfinite(form)] = 0
    try:
        return np.linalg.cholesky(form)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(form)
        return vectors * np.sqrt(np.maximum(values, 0))


def with_real_poles(found: Sensitivity, weights: Array) -> Sensitivity:
    """The same, given that no pole can turn. That is the part of the noise that turns none."""
    turns = (found.moves * np.exp(-1j * np.angle(weights))[:, None]).imag
    lengths = np.linalg.norm(turns, axis=1)
    basis = np.linalg.qr((turns[lengths > 0] / lengths[lengths > 0, None]).T)[0]
    return Sensitivity(*(rows - rows @ basis @ basis.T for rows in (found.weights, found.moves)))
