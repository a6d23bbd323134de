"""Which eigenvalues a picture should show.

Discretising an operator adds eigenvalues far out that say nothing about it. They are few and well
conditioned, while those of interest are ill conditioned or lie beside ones that are.
"""

from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.grid import Grid
from .._base.scaling import EPS, scaled
from .._matrices.arnoldi import arnoldi
from .._matrices.infinite import standard_form
from .._matrices.interface import ShiftedMatrix
from .._matrices.kinds import dense_kind
from .band import Banded, rough_conditions

_ILL = 30.0  # the condition number from which an eigenvalue is never an outlier
_NEARLY_NORMAL = 2.0  # and the largest one of a matrix that has no nonnormal part to show
_FAR = 25.0  # Outliers lie this many times as far out as the ill-conditioned eigenvalues reach,
_FAR_IF_FEW = 6.0  # or this many, if at most a tenth of all lie in the outer half of that way.
_GAP = 3.0  # the ratio of distances that parts lone outliers from the rest
_AT_SHIFT = 1e-10  # the share of the spectrum's size within which Arnoldi's first shift lies
_VISIBLE = 0.01  # the share of a picture that the dot of an eigenvalue covers
_SLOW_MODES = 12  # eigenvalues of a stiff matrix function that a window shows
_OUTLINE_STEPS = 60  # of Arnoldi, whose Ritz values outline a sparse matrix's spectrum


class Spectrum(NamedTuple):
    """The points that a window must hold, and the outliers that it may leave out."""

    shown: Array
    outliers: Array

    @property
    def whole(self) -> "Spectrum":
        """The same with nothing left out."""
        return Spectrum(np.concatenate(self), np.empty(0, complex))


def corners(z: Array) -> tuple[complex, complex]:
    """The lower left and upper right corner of the box around `z`."""
    return complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max())


def count_outside(z: Array, grid: Grid) -> int:
    """How many of the points `z` lie outside `grid`."""
    clipped = np.clip(z.real, *grid.real) + 1j * np.clip(z.imag, *grid.imag)
    return int(np.count_nonzero(clipped != z))


def visibly_moved(z: Array, errors: Array | None, grid: Grid) -> Array:
    """A mask of the eigenvalues `z` whose `errors` would show in a picture of `grid`."""
    if errors is None:
        return np.zeros(len(z), bool)
    outside = np.abs(np.clip(z.real, *grid.real) + 1j * np.clip(z.imag, *grid.imag) - z)
    return errors > outside + _VISIBLE * min(np.ptp(grid.real), np.ptp(grid.imag))


def moved_remark(moved: Array) -> str:
    """What `visibly_moved` found, in words."""
    return f"rounding may have moved {moved.sum()} of {len(moved)} eigenvalues visibly"


def of_interest(values: Array, numbers: Array) -> Array:
    """A mask of the eigenvalues that are no outliers, given their condition `numbers`."""
    numbers, everything = np.minimum(numbers, 1 / EPS), np.ones(len(values), bool)
    if len(values) < 3 or numbers.max() < _NEARLY_NORMAL:
        return everything
    worst = numbers >= np.sqrt(numbers.max())
    low, high = corners(values[worst | (numbers >= _ILL)])
    distances, reach = np.abs(values - (low + high) / 2), abs(high - low) / 2
    few = np.count_nonzero(distances > distances.max() / 2) <= len(values) / 10
    if distances.max() < (_FAR_IF_FEW if few else _FAR) * reach:
        return everything
    # Beside the worst conditioned, keep their neighbours on the side of the slow modes.
    low, high = corners(values[worst])
    distances = np.abs(values - (low + high) / 2)
    near = distances <= 2 * abs(high - low)
    # Without a tail that leads away from them, there is no reason to cut through the neighbours.
    if distances[~near].min(initial=np.inf) > _GAP * distances[near].max():
        return near
    return worst | (near & (np.abs(values) <= np.abs(values[worst]).max()))


def _split(shifted: ShiftedMatrix) -> Spectrum:
    values = shifted.values
    if shifted.tall or len(values) == 0:
        return Spectrum(values, values[:0])
    if shifted.b is not None:
        # A pair's own condition numbers follow the size of B as much as its nonnormality.
        matrix = standard_form(shifted.a, shifted.b, len(values) == shifted.shape[0])
        if matrix is None or not np.isfinite(matrix).all():
            return Spectrum(values, values[:0])
        shifted = dense_kind(matrix)
    values = shifted.values
    if shifted.long_band is None:
        kept = of_interest(values, shifted.conditions)
    else:
        kept = of_interest(values, rough_conditions(Banded.of(*shifted.band), values, shifted.norm))
    return Spectrum(values[kept], values[~kept])


def _sampled(shifted: ShiftedMatrix) -> Spectrum:
    """For a sparse matrix: the eigenvalues near the origin, and an outline of the rest."""
    slow, order = shifted.values, shifted.shape[1]
    if (standard := shifted.standard_product()) is None:
        return Spectrum(slow, slow[:0])
    product, power = standard
    steps, dtype = min(_OUTLINE_STEPS, order), float if shifted.real else complex
    hessenberg = arnoldi(product, order, steps, dtype)[1]
    found = Spectrum(slow, scaled(np.linalg.eigvals(hessenberg[:-1]).astype(complex), power))
    # Deep in a pseudospectrum, Arnoldi takes points that hug its shift for eigenvalues.
    ratio = np.abs(slow).max(initial=0) / (np.abs(found.outliers).max() or 1.0)
    stiff = len(slow) > 2 and _AT_SHIFT < ratio < 1 / _FAR
    return found if stiff else found.whole


def _slow_modes(values: Array) -> Spectrum:
    """Those nearest to the origin, if the others reach far beyond them."""
    sizes = np.abs(values)
    reach = np.sort(sizes[sizes > np.sqrt(EPS) * sizes.max(initial=0)])[:_SLOW_MODES].max(initial=0)
    slow = (sizes <= 1.001 * reach) | (sizes.max(initial=0) < _FAR * reach)
    return Spectrum(values[slow], values[~slow])


def spectrum(shifted: ShiftedMatrix, everything: bool) -> Spectrum:
    """What the picture of `shifted` should show: never nothing, and symmetric if it is real."""
    if (framed := shifted.framed) is not None and framed.sparse:
        found = _sampled(framed)
    elif everything:
        found = Spectrum(shifted.values, np.empty(0))
    else:
        found = _slow_modes(shifted.values) if framed is None else _split(framed)
    shown, outliers = found.whole if everything else found
    shown = shown if len(shown) else np.zeros(1, complex)
    return Spectrum(np.append(shown, shown.conj()) if shifted.real else shown, outliers)
