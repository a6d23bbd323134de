"""The errors of lines that signals share."""

from collections.abc import Iterator
from dataclasses import fields
from itertools import groupby

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS, scaled
from .._base.signal import Signal
from .._fit import cramer_rao
from .._fit.line_values import LineErrors, LineValues
from .._fit.noise.colour import Colour
from .._fit.noise.model import NoiseModel
from .common_noise import Mixing
from .shared import SharedFit

OF_POLES = (
    "frequency",
    "damping",
    "linewidth",
    "ppm",
    "poles",
    "quality",
    "lifetime",
    "damping_ratio",
)
# The sensitivities of so many signals are held at once: under 100 MB for 20 lines.
_BLOCK = 512


def _block(poles: Array, colour: Colour, gains: Array) -> tuple[Array, Array, Array]:
    """For one kind of noise, with the whitened [V, D] as Q [[A, B], [0, C]]: a root of the weights'
    own covariance inv(A), their drift with the poles inv(A) B, and C^H C.
    """
    profile = None if np.all(gains == 1) else 1 / np.where(gains > 0, gains, 1)
    noise = NoiseModel(1.0, colour.reflection, profile, None if gains.all() else gains == 0)
    (factor, scales), order = cramer_rao.jacobian_factor(poles, len(gains), noise), len(poles)
    inverse = np.linalg.pinv(factor[:order, :order], rcond=EPS) * scales[:order, None]
    slopes = factor[:, order:] / scales[order:]
    return inverse, inverse @ slopes[:order], slopes[order:].conj().T @ slopes[order:]


def _blocks(found: SharedFit) -> Iterator[tuple[Array, Array, Array]]:
    """The `_block` of each kind of noise in the set. Neighbours often have the same."""
    kinds = found.likelihood.kinds
    for _, run in groupby(kinds, lambda kind: (kind[0].reflection.tobytes(), kind[1].tobytes())):
        alike = list(run)
        yield from [_block(found.lines.poles, *alike[0])] * len(alike)


def _pole_rows(strengths: Array, curvatures: Array, offset: bool) -> Array:
    """How unit noise moves the logarithms of the poles. `strengths` are weights over levels."""
    if len(curvatures) == 1:
        information = curvatures[0] * (strengths.conj().T @ strengths)
    else:
        information = np.einsum("si,sij,sj->ij", strengths.conj(), curvatures, strengths)
    free = slice(int(offset), None)
    norms = np.sqrt(np.maximum(information.diagonal().real[free], np.finfo(float).tiny))
    values, vectors = np.linalg.eigh(information[free, free] / np.outer(norms, norms))
    rows = np.zeros_like(information)
    rows[free, free] = vectors / np.sqrt(np.maximum(values, EPS)) / norms[:, None]
    return rows


def _unmixed_blocks(
    mixing: Mixing, own: Array, drift: Array, weights: Array, levels: Array
) -> tuple[Array, Array]:
    """The first two `_blocks` of each signal, from those of mixtures that differ in colour."""
    covariances = mixing.variances(own @ own.conj().swapaxes(1, 2) * levels[:, None, None] ** 2)
    values, vectors = np.linalg.eigh(covariances / mixing.variances(levels**2)[:, None, None])
    pulls, sums = mixing.unmixed(drift * weights[:, None]), mixing.unmixed(weights)[:, None]
    return vectors * np.sqrt(np.maximum(values, 0))[:, None], pulls / np.where(sums, sums, 1)


def shared_errors(found: SharedFit, levels: Array, signal: Signal, power: int) -> dict[str, Array]:
    """The fields of `LineValues`, with a row for each signal. `levels` are like `found.levels`."""
    lines, known = found.lines, found.likelihood.known
    weights, order = lines.weights * found.divisors[:, None], lines.order
    levels = np.maximum(levels, EPS**2 * max(np.abs(weights).max(initial=0), 1))
    own, drift, curvatures = (np.array(each) for each in zip(*_blocks(found), strict=True))
    logs = _pole_rows(weights / levels[:, None], curvatures, known.offset)
    if found.mixing is not None and len(own) > 1 and order:
        own, drift = _unmixed_blocks(found.mixing, own, drift, weights, levels)
    weights, levels = found.restored(lines.weights), found.restored_levels(levels)
    strengths = weights / levels[:, None]
    partner = cramer_rao.conjugate_partners(lines.poles, found.likelihood.is_real)
    parts = []
    for first in range(0, len(weights), _BLOCK):
        rows = slice(first, first + _BLOCK)
        kinds = rows if len(own) > 1 else slice(None)
        moves = strengths[rows, :, None] * logs
        alone = np.broadcast_to(own[kinds], moves.shape)
        both = np.dstack([alone, -drift[kinds] @ moves]), np.dstack([0 * moves, moves])
        sensitivity = cramer_rao.Sensitivity(
            *(cramer_rao.real_linear(each, partner) for each in both)
        )
        level = levels[rows, None] * np.ones(order)
        errors = LineErrors(
            sensitivity, lines.poles, weights[rows], level, signal, known.start_time
        )
        parts.append(errors.values())
    names = [item.name for item in fields(LineValues)]
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    for name in OF_POLES:
        columns[name] = np.fmin.reduce(columns[name], axis=0)
    if found.is_published and order and not (lines.missed or found.likelihood.is_clean(lines)):
        _add_distance_from_optimum(columns, found, signal)
    for name in ("amplitude", "weights"):
        columns[name] = scaled(columns[name], power)
    return columns


def _add_distance_from_optimum(columns: dict[str, Array], found: SharedFit, signal: Signal) -> None:
    """HTLS scatters more than the bound, by just as much as it differs from the likeliest lines."""
    lines, best = found.lines, found.likelihood.refit(found.lines.poles)
    if best.order != lines.order:
        return
    weights, likeliest = found.restored(lines.weights), found.restored(best.weights)
    with np.errstate(all="ignore"):
        move = np.nan_to_num(np.log(best.poles / lines.poles))
        lead = found.likelihood.known.start_time / signal.dwell
        change = np.nan_to_num(np.log(likeliest / weights)) - lead * move
        frequency = move.imag / (2 * np.pi * signal.dwell)
        distances = {
            "frequency": frequency,
            "ppm": frequency / (signal.mhz or np.nan),
            "damping": move.real / signal.dwell,
            "linewidth": move.real / signal.dwell / np.pi,
            "poles": best.poles - lines.poles,
            "amplitude": np.expm1(change.real) * weights * np.abs(lines.poles) ** -lead,
            "phase": change.imag,
            "weights": likeliest - weights,
        }
    for name, distance in distances.items():
        columns[name] = np.hypot(columns[name], np.abs(distance))
