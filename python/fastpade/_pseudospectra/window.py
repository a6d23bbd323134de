"""Choosing a window and contour levels.

A box is the array (left, right, bottom, top). It starts around the eigenvalues to be shown, and
each side moves out by what sigma_min is along it. The norm of A plays no part: it can be
thousands of times the size of the picture.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.grid import Grid
from .outliers import Spectrum, corners, spectrum
from .reduction import Reduction
from .solvers import NO_LEVELS

WINDOWS = ("auto", "all")

_SHAPE = (200, 200)
_OUTWARDS = np.array([-1.0, 1, -1, 1])

# Margins, as shares of the spectrum's longer side.
_MIN_MARGIN, _MAX_MARGIN = 0.15, 0.6
_NARROWEST = 0.5  # the least ratio of the window's sides
_HEADROOM = 500.0  # the edge lies this far above the floor, to leave room for some contours
_STEEP = 10.0  # a window grows while sigma_min on its edge rises faster than this power of its size
_WORTH_LEAVING_OUT = 4.0  # outliers are shown unless they make the window this much larger
_MAX_MOVES = 150
_FUNCTION_MOVES = 12  # which widen a window some ten times; far out, exponentials overflow


def _box(z: Array) -> Array:
    low, high = corners(z)
    return np.array([low.real, high.real, low.imag, high.imag])


def _size(box: Array) -> float:
    return float(max(box[1] - box[0], box[3] - box[2]))


def _widened(box: Array) -> Array:
    """`box` with a side that is too short for a picture stretched about its middle."""
    missing = np.maximum(_NARROWEST * _size(box) - np.diff(box)[::2], 0)
    return box + _OUTWARDS * np.repeat(missing / 2, 2)


def _grid(box: Array, shape: tuple[int, int] = _SHAPE) -> Grid:
    return Grid((box[0], box[1]), (box[2], box[3]), shape)


def grid_around(z: Array, margin: float) -> Grid:
    """A grid that holds the points `z`, with a `margin` that is a share of their extent."""
    box = _box(z if len(z) else np.zeros(1))
    size = max(_size(box), 1e-9 * np.abs(box).max()) or 1.0
    return _grid(_widened(box + _OUTWARDS * margin * size))


@dataclass(frozen=True)
class _Framer:
    """Probes sigma_min to put a box around some eigenvalues."""

    reduction: Reduction
    threads: int

    def values(self, z: Array, level: float | None = None) -> Array:
        """sigma_min roughly, or well enough to tell its side of `level`."""
        rtol, levels = (0.05, NO_LEVELS) if level is None else (1e-6, np.array([level]))
        return self.reduction.solver(z.ravel(), rtol, levels, self.threads).values.reshape(z.shape)

    def sides(self, box: Array, count: int = 11, level: float | None = None) -> Array:
        """The least sigma_min at `count` points along each side."""
        x, y = np.linspace(box[0], box[1], count), np.linspace(box[2], box[3], count)
        edges = [box[0] + 1j * y, box[1] + 1j * y, x + 1j * box[2], x + 1j * box[3]]
        return self.values(np.array(edges), level).min(axis=1)

    def floor(self, box: Array) -> float:
        """The rounding floor in `box`."""
        return self.reduction.shifted.lowest_floor(self.reduction.method, float(np.abs(box).max()))

    def cluster_radius(self, centre: complex) -> float:
        """The distance from a multiple eigenvalue at which sigma_min leaves its first power law."""
        unit = self.reduction.shifted.unit
        radii = unit * np.geomspace(1e-12, 10, 66)
        radii = radii[radii > 1e-10 * abs(centre)]
        least = self.values(centre + np.outer(radii, 1j ** np.arange(0, 4, 0.5))).min(axis=1)
        clear = (least > 100 * self.floor(np.array([abs(centre)]))) & (least < np.inf)
        radii, powers = (
            radii[clear][1:],
            np.diff(np.log(least[clear])) / np.diff(np.log(radii[clear])),
        )
        bent = powers < 0.78 * np.maximum.accumulate(powers)
        return float(radii[bent.argmax()]) if bent.any() and powers.max() > 1.3 else 0.1 * unit

    def _balanced(self, box: Array, closed: Array) -> Array:
        """Margins for which about one contour touches all the `closed` sides."""
        span = _size(box)
        margins = np.full(4, _MIN_MARGIN * span)
        target = self.sides(box + _OUTWARDS * margins)[closed].max() / 2
        while True:
            low = closed & (self.sides(box + _OUTWARDS * margins) < target)
            if not (low := low & (margins < _MAX_MARGIN * span)).any():
                return box + _OUTWARDS * margins
            margins[low] *= 1.25

    def _risen(self, box: Array, closed: Array) -> Array:
        """`box`, grown until its edge is well above the floor and no longer on a steep slope."""
        grown, growth = box, 1.2
        edge = self.sides(box)[closed].min()
        for _ in range(_MAX_MOVES // 3):
            larger = grown + _OUTWARDS * closed * _size(grown) * (growth - 1) / 2
            before, edge = edge, self.sides(larger)[closed].min()
            if before > _HEADROOM * self.floor(grown) and edge < before * growth**_STEEP:
                return grown
            grown = larger
        return box  # sigma_min is small everywhere: the pair is singular.

    def around(self, found: Spectrum) -> Array:
        """A box in which the pseudospectra of the eigenvalues to be shown take shape."""
        box = _box(found.shown)
        if self.reduction.shifted.may_overflow:
            return _widened(
                box + _OUTWARDS * _MIN_MARGIN * (_size(box) or self.reduction.shifted.unit)
            )
        if _size(box) <= 1e-6 * np.abs(box).max():
            box += 1.2 * _OUTWARDS * self.cluster_radius(complex(box[:2].mean(), box[2:].mean()))
            return self._risen(box, np.ones(4, bool))
        # A side that the tail of outliers crosses cannot be cleared.
        beyond = _OUTWARDS * (_box(found.whole.shown) - box)
        closed = (beyond < _size(box)) | (beyond == beyond.min())
        return _widened(self._risen(self._balanced(box, closed), closed))

    def cleared(self, box: Array, level: float, step: float, count: int) -> Array | None:
        """`box`, with each side moved out in growing steps until sigma_min is above `level`."""
        steps, shifted = np.full(4, step), self.reduction.shifted
        for _ in range(_FUNCTION_MOVES if shifted.may_overflow else _MAX_MOVES):
            low = self.sides(box, count, level) <= level
            if not low.any():
                return box
            box = box + _OUTWARDS * steps * low
            steps[low] *= 1.6
            if not shifted.is_standard and level < self.floor(box):
                break  # So far out, rounding in z B passes the level.
        return None

    def holding(self, shown: Array, level: float) -> Array | None:
        """A snug box around the parts of the `level` pseudospectrum that hold `shown`."""
        shifted, inner = self.reduction.shifted, _box(shown)
        coarse, fine = (13, 25) if shifted.sparse else (41, _SHAPE[0])
        level = max(level, 10 * self.floor(inner))
        # A disc of this radius about each eigenvalue is part of the pseudospectrum.
        step = max(level / (shifted.slope or 1), 0.02 * _size(inner), 1e-12 * np.abs(inner).max())
        if (box := self.cleared(inner + _OUTWARDS * step, level, step, coarse)) is None:
            return None
        lattice = _grid(box, (coarse, coarse))
        inside = lattice.points[self.values(lattice.points, level) <= level]
        box = _box(np.append(inside, shown)) + _OUTWARDS * np.repeat(lattice.spacing, 2)
        box = _widened(box + _OUTWARDS * 0.05 * _size(box))
        return self.cleared(box, level, 0.05 * _size(box), fine)


def _framed(framer: _Framer, found: Spectrum, level: float | None) -> Array:
    box = None if level is None else framer.holding(found.shown, level)
    if box is None:
        box = framer.around(found)
    elif not len(found.outliers):
        return box
    if len(found.outliers) and _size(_box(found.whole.shown)) < _WORTH_LEAVING_OUT * _size(box):
        return _framed(framer, found.whole, level)
    return box


def default_grid(
    reduction: Reduction, threads: int, levels: Array | None = None, window: str = "auto"
) -> Grid:
    """The grid for a picture: one that holds the `levels`, or else shows the nonnormal part."""
    everything = checks.choice(window, "window", WINDOWS) == "all"
    framer, level = _Framer(reduction, threads), None if levels is None else float(max(levels))
    shape = _SHAPE
    if (grid := reduction.shifted.usual_grid) is not None:
        usual, shape = np.ravel([grid.real, grid.imag]), grid.shape
        box = usual
        if everything:
            poles = 1.1 * reduction.eigenvalues
            box = _box(np.r_[poles, usual[:2] + 1j * usual[2:]])
        held = box if level is None else framer.cleared(box, level, 0.1, shape[0])
        return _grid(box if held is None else held, shape)
    box = _framed(framer, spectrum(reduction.shifted, everything), level)
    shifted = reduction.shifted
    if level is not None and not shifted.is_standard and (framer.sides(box) <= level).any():
        cause = (
            "this pseudospectrum may be"
            if shifted.b is None
            else "B is singular, and this pseudospectrum is"
        )
        warnings.warn(
            f"no window holds the level {level:g}: {cause} unbounded",
            RuntimeWarning,
            stacklevel=3,
        )
    return _grid(box, shape)


def default_levels(values: Array, floor: float) -> Array:
    """Up to about ten round powers of ten that span most of `values`, above the `floor`."""
    sample = values[:: max(len(values) // 300, 1), :: max(values.shape[1] // 300, 1)]
    finite = sample[np.isfinite(sample)]  # A system whose gain vanishes has infinite values.
    logs = np.log10(np.maximum(finite if len(finite) else 1.0, max(10 * floor, 1e-300)))
    low, high = np.quantile(logs, [0.004, 0.95])
    steps = (0.01, 0.02, 0.05) * bool(high - low < 0.3) + (0.1, 0.25, 0.5, 1, 2, 5, 10, 100)
    step = next(s for s in steps if high - low <= 10 * s)
    powers = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    return 10.0 ** (powers if len(powers) else np.array([(low + high) / 2]))
