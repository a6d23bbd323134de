"""What a result claims, and how to compute that again in `plain` mpmath."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.signal import exact_samples
from .._fit.known import held_places
from .._fit.noise.model import NoiseModel
from .._fit.resonances import Resonances
from .._fit.samples import used_length
from .._matrices.inputs import MatrixInput, companion_matrix, densified
from .._numbers import conversions
from .._numbers.fixed import Fixed
from .._numbers.rounding import jittered
from .._pade.approximant import PadeApproximant
from .._pade.pencil import HankelPencil
from .._pade.thresholds import BITS_PER_DEGREE
from .._pseudospectra.pruning import beside_curves
from .._pseudospectra.result import Pseudospectrum
from .plain import lines, singular
from .plain.algebra import roots
from .plain.descent import Objective, descended

NamedValues = dict[str, Array]

# A residual below this fraction of the signal is the rounding of doubles, and no noise.
_CLEAN = 1e-12
_BLOCK = 256  # columns of a whitening matrix that are formed at once


@dataclass(frozen=True)
class Case:
    """What a result claims, and how to compute it again."""

    claimed: NamedValues
    recompute: Callable[[int, int | None], tuple[NamedValues, bool]]
    """Takes digits and a seed for jittering the input, or None; also says if it converged."""
    points: Array | None = None


def _claimed(doubles: Array, precise: Array | None) -> Array:
    """The full-precision values, except where the doubles no longer agree with them."""
    plain = conversions.exactly(doubles)
    if precise is None or precise.shape != doubles.shape:
        return plain
    agree = np.isclose(conversions.rounded(precise), doubles, rtol=1e-15, atol=np.finfo(float).tiny)
    return np.where(agree, conversions.exactly(precise), plain)


def _given(values: Array, seed: int | None, may_be_rescaled: bool = True) -> Array:
    return values if seed is None else jittered(values, seed, may_be_rescaled)


def _matched(claimed: Array, poles: Array, weights: Array) -> NamedValues:
    """The reference lines in the order of the `claimed` poles; zeros where one has no partner."""
    from scipy.optimize import linear_sum_assignment

    found = conversions.exactly(np.zeros((2, len(claimed))))
    mine, theirs = linear_sum_assignment(conversions.distances(claimed, poles))
    found[0, mine], found[1, mine] = poles[theirs], weights[theirs]
    return {"poles": found[0], "weights": found[1]}


def _diagonals(noise: NoiseModel, count: int) -> dict[int, Array]:
    """Those of the matrix that whitens `count` samples. It defines the fit, so it is an input."""
    diagonals: dict[int, Array] = {}
    whitening = noise.whitening(count)
    for first in range(0, count, _BLOCK):
        block = whitening.apply(np.eye(count, min(_BLOCK, count - first), -first))
        rows, columns = np.nonzero(block)
        for d in np.unique(rows - columns - first).tolist():
            entries = block.diagonal(-first - d)
            diagonals.setdefault(d, np.zeros(count, complex))[first : first + len(entries)] = (
                entries
            )
    return diagonals


def _objective(result: Resonances, count: int) -> Objective:
    """What the fit minimised: its weighting, and the constraints that hold its poles."""
    directions: dict[int, complex] = {}
    for k, pole in enumerate(result.poles):
        if result.pole_range == "decaying" and abs(pole) > 1 - _CLEAN:
            directions[k] = 1j if pole.imag else 0
        elif result.pole_range == "undamped":
            directions[k] = 1j if pole.imag or np.iscomplexobj(result.signal.data) else 0
        elif result.pole_range == "real" and np.iscomplexobj(result.signal.data):
            directions[k] = 1
    directions |= dict.fromkeys(held_places(result.poles, result._held_poles).tolist(), 0)
    noise = result.noise_model and result.noise_model.first(count)
    is_weighted = noise is not None and noise.weighted and not noise.is_white
    return Objective(_diagonals(noise, count) if noise and is_weighted else {}, directions)


def _is_clean(result: Resonances) -> bool:
    return bool(np.abs(result.residual).max() <= _CLEAN * np.abs(result.signal.data).max())


def _fit_poles(
    result: Resonances, x: Fixed, claimed: Array, objective: Objective, digits: int
) -> lines.Poles:
    method, order = result.method, len(claimed)
    if method in ("pade", "pade+"):
        return lines.prediction_poles(x, order, method == "pade+", digits, result.rows)
    if method == "auto" and (objective.diagonals or objective.directions or not _is_clean(result)):
        return descended(x, Fixed.of(claimed, x.bits), objective, digits)
    # On clean samples "auto" is HSVD, unless it had the digits to see noise below a double's.
    found = lines.shift_poles(x, order, method == "htls", digits, result.rows)
    if method == "auto" and result.digits and result.signal.exact is not None:
        return descended(x, found.values, objective, digits)
    return found


def fit_case(result: Resonances) -> Case:
    """The same method at the same order; for ``"auto"``, the nearest optimum."""
    if result.band is not None:
        raise ValueError("a fit of one band cannot be verified: verify a fit of the whole signal")
    claimed = _claimed(result.poles, result.precise_poles)
    mask = result.noise_model.mask if result.noise_model else None
    samples = exact_samples(result.signal)[: used_length(mask, len(result.signal))]
    lines.check_samples(len(samples))
    objective = _objective(result, len(samples)) if len(claimed) else Objective()
    # Multiples of one step that lines fit exactly, with samples to spare, were not rounded to it.
    is_exact = _is_clean(result) and len(samples) > 2 * len(claimed)

    def recompute(digits: int, seed: int | None) -> tuple[NamedValues, bool]:
        x, power = lines.scaled_samples(_given(samples, seed, not is_exact), digits)
        poles, converged = _fit_poles(result, x, claimed, objective, digits)
        weights = conversions.ldexp(objective.weights(x, poles).to_mpmath(), power)
        return _matched(claimed, poles.to_mpmath(), weights), converged

    weights = _claimed(result.weights, result.precise_weights)
    return Case({"poles": claimed, "weights": weights}, recompute)


def _level_series(coefficients: Array, digits: int) -> tuple[float, int]:
    """A unit in which the `coefficients` are level, and the digits that fixed point then needs."""
    sizes = np.array([conversions.binary_size(value) for value in coefficients])
    index = np.flatnonzero(np.isfinite(sizes))
    step = int(np.clip(np.polyfit(index, sizes[index], 1)[0], -1000, 1000)) if len(index) > 1 else 0
    spread = np.ptp(sizes[index] - step * index) + BITS_PER_DEGREE * len(sizes) / 2
    return 2.0**-step, digits + math.ceil(spread * math.log10(2))


def _pade_lines(result: PadeApproximant, samples: Array, digits: int) -> tuple[Array, Array, bool]:
    degree, order = len(result.numerator) - 1, len(result.denominator) - 1
    scale, working = _level_series(samples, digits) if result.series else (result.scale, digits)
    level = samples if scale == 1 else conversions.times_powers(samples, scale)
    head, power = lines.scaled_samples(level, working)
    series = lines.shifted_series(head, degree, order)
    if result.weighting == "mahalanobis" and not result.series:
        start = _claimed(result.poles, result.precise_poles)
        in_unit = Fixed.of(start, head.bits) * Fixed.of(scale, head.bits)
        poles, converged = descended(series, in_unit, Objective(), digits)
        head, polynomial = lines.mahalanobis(head, series, poles)
    else:
        if result.series:
            polynomial = lines.square_denominator(series, order)
        else:
            backward, rank = result.variant == "+", max(result.rank, 1)
            polynomial = lines.predictor(series, order, backward, rank, digits)[0]
        poles, converged = roots(polynomial, working)
    weights = lines.partial_fractions(head[: degree + 1], polynomial, poles).to_mpmath()
    found = conversions.divided(poles.to_mpmath(), scale, digits)
    return found, conversions.ldexp(weights, power), converged


def pade_case(result: PadeApproximant) -> Case:
    """The same equations at the same rank, for the genuine poles."""
    checked = result.genuine & (result.poles != 0)  # Zero has no digits to count.
    claimed = _claimed(result.poles, result.precise_poles)[checked]

    def recompute(digits: int, seed: int | None) -> tuple[NamedValues, bool]:
        *found, converged = _pade_lines(result, _given(exact_samples(result.signal), seed), digits)
        return _matched(claimed, *found), converged

    weights = _claimed(result.weights, result.precise_weights)[checked]
    return Case({"poles": claimed, "weights": weights}, recompute)


def _matrices(source: MatrixInput, seed: int | None, digits: int) -> tuple[Array, Array]:
    """A and B with every digit that they came with."""
    if isinstance(source, HankelPencil):
        samples = _given(source.precise_samples, seed)
        return companion_matrix(singular.companion_column(samples, digits)), np.eye(source.order)
    singular.check_columns((source[0] if isinstance(source, tuple) else source).shape[1])
    source = densified(source)
    if isinstance(source, tuple):
        return _given(source[0], seed), _given(source[1], None if seed is None else seed + 1000)
    assert not isinstance(source, HankelPencil)
    return _given(source, seed), np.eye(*source.shape)


def _moved(values: Any, offsets: Array) -> Array:
    pairs = zip(values, offsets, strict=True)
    return conversions.exactly(
        [conversions.exact_sum(z, conversions.raw(by, 53)) for z, by in pairs]
    )


def _sampled_eigenvalues(result: Pseudospectrum, count: int) -> tuple[Array, Array]:
    """Some of them; and the norm for each that is zero, which has digits only beside that."""
    values, errors = result.eigenvalues, result.eigenvalue_errors
    if len(values) == 0:
        return values, values
    errors = np.full(len(values), np.inf) if errors is None else errors
    with np.errstate(all="ignore"):
        order = np.argsort(-np.nan_to_num(errors / np.abs(values)), kind="stable")
    index = order[np.linspace(0, len(values) - 1, count).astype(int)]
    claimed, offsets = _claimed(values, result.precise_eigenvalues)[index], np.zeros(count)
    digits = (result.digits or 16) + 20
    for place in np.flatnonzero(np.abs(values[index]) <= errors[index]):
        a, b = _matrices(result.source, None, digits)
        sizes = [conversions.exponent_of(part) for part in (a, b)]
        least = singular.nearest_eigenvalue(a, b, conversions.exactly(0).item(), digits)
        norm, size = 2.0 ** (sizes[0] - sizes[1]), conversions.binary_size(least)
        is_zero = size < sizes[0] - sizes[1] - conversions.bits_for(digits)
        offsets[place] = norm * is_zero
    return claimed, offsets


def sweep_case(result: Pseudospectrum, count: int) -> Case:
    """sigma_min at `count` grid points, spread from the least value to the greatest; and as many
    eigenvalues, from the greatest estimated error to the least."""
    candidates = np.arange(0, result.grid.size, max(result.grid.size // 10**6, 1))
    if result.pruned:
        candidates = np.flatnonzero(beside_curves(result.values, result.levels))
    candidates = candidates[np.argsort(result.values.ravel()[candidates], kind="stable")]
    ranks = np.unique(np.linspace(0, len(candidates) - 1, min(count, len(candidates))).astype(int))
    at = np.unravel_index(candidates[ranks], result.grid.shape)
    points = result.grid.x[at[1]] + 1j * result.grid.y[at[0]]
    eigenvalues, offsets = _sampled_eigenvalues(result, len(points))

    def recompute(digits: int, seed: int | None) -> tuple[NamedValues, bool]:
        a, b = _matrices(result.source, seed, digits)
        values = [singular.smallest_singular_value(a, b, z, digits) for z in points]
        found = {"values": conversions.exactly(values)}
        if len(eigenvalues):
            nearest = {z: singular.nearest_eigenvalue(a, b, z, digits) for z in set(eigenvalues)}
            found["eigenvalues"] = _moved([nearest[z] for z in eigenvalues], offsets)
        return found, True

    precise = None if result.precise_values is None else result.precise_values[at]
    claimed = {"values": _claimed(result.values[at], precise)}
    if len(eigenvalues):
        claimed["eigenvalues"] = _moved(eigenvalues, offsets)
    return Case(claimed, recompute, points)
