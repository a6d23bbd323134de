"""The number of poles in each cell of a grid, as the Laplacian of their logarithmic potential.

A pole gives something to every point within about 96 steps. With few poles that is summed as it
stands. With many, each is summed exactly over its nearest 14 x 14 points only. What it gives to
the others is about 1e-6 of its peak, and a smooth function of its place in its box, the rectangle
between four points. A polynomial of degree 5 is good to 1e-11 of the peak. So the poles of a box
leave only their 21 moments, and as many convolutions by FFT give the far field of all.
"""

import math
from functools import lru_cache, reduce
from operator import iadd
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.grid import Grid
from .._base.parallel import map_pieces
from .._native import core

# The grid is taken in blocks, so that the transforms have one size: 400 x 400 for square cells.
_BLOCK = 208
# In steps, from the middle of a box to the nearest point that takes the polynomial.
_NEAR = 7.5
# The field of a moment of this degree or more is below 1e-13 of the peak after so many steps, which
# lets its transform be smaller.
_FADING_DEGREE = 3
_FADING_RADIUS = 24
# The transforms cost as much as summing this many poles directly.
_MIN_POLES = 6000
# Narrow cells make the windows and transforms long, since both are measured in the larger step.
_NARROWEST_CELL = 1 / 8


class _Axis(NamedTuple):
    """The boxes along one axis of a block, as the core's `BoxAxis`."""

    boxes: int
    margin: int
    window: int

    @classmethod
    def of(cls, step: float, reach: float) -> "_Axis":
        from scipy.fft import next_fast_len

        margin, multiple = math.ceil(reach / step - 1e-6), core.WINDOW_MULTIPLE
        window = multiple * math.ceil((2 * _NEAR / step + 1) / multiple - 1e-6)
        return cls(next_fast_len(_BLOCK + 2 * margin, real=True), margin, window)


class _FarField(NamedTuple):
    """The transforms of what some `moments` of a box give to the points beyond its window."""

    moments: Array
    up: _Axis
    across: _Axis
    spectra: Array


@lru_cache(maxsize=2)
def _far_fields(hx: float, hy: float, softening: float) -> tuple[_FarField, _FarField]:
    """For the low moments, which reach far, and for the others."""
    degrees = np.add.outer(*[range(core.MOMENT_DEGREE + 1)] * 2)
    is_low = degrees[degrees <= core.MOMENT_DEGREE] < _FADING_DEGREE

    def far_field(moments: Array, reach: float) -> _FarField:
        from scipy import fft

        up, across = _Axis.of(hy, reach), _Axis.of(hx, reach)
        kernels = _kernels(up, across, hx, hy, softening)[degrees <= core.MOMENT_DEGREE][moments]
        # Single precision is enough for a field so far below the peak.
        spectra = fft.rfft2(kernels.astype(np.float32), (up.boxes, across.boxes))
        return _FarField(np.flatnonzero(moments), up, across, spectra)

    return far_field(is_low, core.DENSITY_RADIUS), far_field(~is_low, _FADING_RADIUS)


def _kernels(up: _Axis, across: _Axis, hx: float, hy: float, softening: float) -> Array:
    """The far field of a box as a Legendre series: by the two degrees, the row and the column."""
    terms = core.MOMENT_DEGREE + 1
    nodes, weights = np.polynomial.legendre.leggauss(terms)
    # Gauss's rule gives the coefficients of Legendre's polynomials from the values at its nodes.
    rule = np.polynomial.legendre.legvander(nodes, terms - 1).T * weights
    rule *= np.arange(terms)[:, None] + 0.5
    # The box lies in the middle of an even number of points.
    rows, columns = 2 * up.margin, 2 * across.margin
    poles = np.add.outer((columns - 1 + nodes) / 2 * hx, (rows - 1 + nodes) / 2 * hy * 1j)
    lattice = rows, columns, hx, hy, softening
    fields = np.array([core.smooth_counts(pole, *lattice, 1) for pole in poles.reshape(-1, 1)])
    kernels = np.einsum("ai,ijk->ajk", rule, fields.reshape(terms, terms, -1))
    kernels = np.einsum("bj,ajk->abk", rule, kernels).reshape(terms, terms, rows, columns)
    tall, wide = up.window // 2 - 1, across.window // 2 - 1
    kernels[..., rows // 2 - tall : rows // 2 + tall, columns // 2 - wide : columns // 2 + wide] = 0
    return kernels


def _convolved(field: _FarField, moments: Array, threads: int) -> Array:
    """The `field` of boxes that begin at its own margins, from the block's first point on."""
    from scipy import fft

    shape = field.up.boxes, field.across.boxes

    def term(index: int) -> Array:
        spectrum = fft.rfft2(moments[field.moments[index]], shape)
        spectrum *= field.spectra[index]
        return spectrum

    far = fft.irfft2(
        reduce(iadd, map_pieces(term, range(len(field.moments)), None, threads)), shape
    )
    # The kernels and the moments each begin a margin early. What wraps around misses the block.
    return far[2 * field.up.margin - 1 :, 2 * field.across.margin - 1 :]


def _block_counts(
    poles: Array, shape: tuple[int, int], hx: float, hy: float, softening: float, threads: int
) -> Array:
    if len(poles) < _MIN_POLES or min(hx, hy) < _NARROWEST_CELL:
        return core.smooth_counts(poles, *shape, hx, hy, softening, threads).reshape(shape)
    fields = _far_fields(hx, hy, softening)
    up, across = fields[0].up, fields[0].across
    counts, moments = core.near_counts(poles, *shape, hx, hy, softening, up, across, threads)
    counts = counts.reshape(shape)
    for field in fields:
        own = moments[:, up.margin - field.up.margin :, across.margin - field.across.margin :]
        counts += _convolved(field, own, threads)[: shape[0], : shape[1]]
    return counts


def smooth_counts(grid: Grid, softening: float, poles: Array, threads: int) -> Array:
    """The number of `poles` in each cell, from the Laplacian of ``log|det(U1 - z U0)|^2``.

    `softening` is in units of the grid's larger step. Poles that are not finite are ignored.
    """
    step = max(grid.spacing)
    hx, hy = (h / step for h in grid.spacing)
    with np.errstate(over="ignore", invalid="ignore"):
        poles = poles.ravel() - complex(grid.real[0], grid.imag[0])
        poles.view(float)[:] /= step
    if max(grid.shape) <= _BLOCK:
        return _block_counts(poles, grid.shape, hx, hy, softening, threads)

    def within(places: Array, first: int, spacing: float) -> Array:
        middle, half = (first + _BLOCK / 2) * spacing, _BLOCK / 2 * spacing
        return np.abs(places - middle) < half + core.DENSITY_RADIUS

    counts = np.zeros(grid.shape)
    for top in range(0, grid.shape[0], _BLOCK):
        strip = poles[within(poles.imag, top, hy)]
        for left in range(0, grid.shape[1], _BLOCK):
            block = counts[top : top + _BLOCK, left : left + _BLOCK]
            near = strip[within(strip.real, left, hx)] - complex(left * hx, top * hy)
            block[:] = _block_counts(near, block.shape, hx, hy, softening, threads)
    return counts
