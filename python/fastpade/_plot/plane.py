"""Pictures of the complex plane."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.transforms import Bbox

from .._base.checks import Array
from .._base.grid import Grid
from .._matrices.eigenvalues import schur_eigenvalues
from .._montecarlo.density import Density
from .._pade.pencil import GeneralisedSchur, HankelPencil
from .._pseudospectra.focus import moved_remark, visibly_moved
from .._pseudospectra.reduction import Reduction
from .._pseudospectra.result import Pseudospectrum

_MOST_PIXELS = 1200
_VISIBLE = 0.002  # the share of a picture that shows from under the eigenvalues' dots
_BAR_INCHES = 0.14
# Viridis without its last yellow, which is faint on paper.
_CONTOUR_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.88, 256)))
AROUND_CIRCLE = Grid((-1.3, 1.3), (-1.3, 1.3))


def frame(ax: Any, grid: Grid, circle: bool) -> None:
    """Limit and label the axes; with `circle`, draw the unit circle."""
    if circle:
        turn = np.exp(2j * np.pi * np.linspace(0, 1, 361))
        ax.plot(turn.real, turn.imag, color="0.5", lw=0.6, ls="--")
    width, height = np.ptp(grid.real), np.ptp(grid.imag)
    aspect = "equal" if 0.2 < width / height < 5 else "auto"
    ax.set(xlim=grid.real, ylim=grid.imag, xlabel="Re z", ylabel="Im z", aspect=aspect)


def dots(ax: Any, z: Array, style: str = ".", **options: Any) -> None:
    """Mark the complex points `z`."""
    ax.plot(z.real, z.imag, style, **options)


def moved_rings(ax: Any, z: Array, moved: Array, size: float = 3.5) -> list[str]:
    """Red rings for the eigenvalues that rounding has `moved`, and the note that says so."""
    if not moved.any():
        return []
    dots(ax, z[moved], "o", color="C3", ms=size, mfc="none", mew=0.8)
    return [f"red rings: {moved.sum()} of {len(moved)} blurred by rounding"]


def eigenvalue_dots(ax: Any, z: Array, moved: Array) -> list[str]:
    """Black dots for those that have not `moved`, and `moved_rings` for the rest."""
    dots(ax, z[~moved], color="black", ms=3)
    return moved_rings(ax, z, moved)


def _beside(ax: Any, bar: Any, renderer: Any) -> Bbox:
    bar.set_box_aspect(None)  # Each constrained layout sets one again.
    box, width = ax.get_position(), _BAR_INCHES * ax.figure.dpi / ax.figure.bbox.width
    return Bbox.from_bounds(box.x1 + width, box.y0, width, box.height)


def colour_bar(mappable: Any, ax: Any, label: str, **options: Any) -> Any:
    """A colour bar beside `ax` that keeps its height, whatever its aspect leaves of that."""
    bar = ax.figure.colorbar(mappable, ax=ax, label=label, fraction=0.08, **options)
    bar.ax.set_axes_locator(partial(_beside, ax))
    return bar


def footnote(ax: Any, lines: list[str]) -> None:
    """Small print under the axes."""
    if lines:
        place = {"xycoords": ax.xaxis.label, "xytext": (0, -3), "textcoords": "offset points"}
        style = {"ha": "center", "va": "top", "fontsize": "x-small", "color": "0.3"}
        ax.annotate("\n".join(lines), (0.5, 0), **place, **style)


def _shade_floor(result: Pseudospectrum, ax: Any, rows: slice, columns: slice) -> bool:
    """Grey the points at the rounding floor, and tell whether that can be seen."""
    lost = result.at_floor[rows, columns]
    # A point alone is an eigenvalue on the grid, which its dot covers.
    if not (lost[1:] & lost[:-1]).any():
        return False
    x, y = result.grid.x[columns], result.grid.y[rows]
    ax.contourf(x, y, lost.astype(float), [0.5, 1.5], colors="0.88", zorder=2)
    return bool(lost.mean() > _VISIBLE)


def pseudospectrum(result: Pseudospectrum, ax: Any, levels: Any = None) -> None:
    """Contours of log10 sigma_min, the eigenvalues, and the unit circle for a Hankel pencil."""
    grid = result.grid
    if min(grid.shape) < 2:
        raise ValueError(f"a contour plot needs a grid of at least 2 x 2, not {grid.shape}")
    if levels is not None:
        result = result.with_levels(levels)
    rows, columns = (slice(None, None, -(-size // _MOST_PIXELS)) for size in grid.shape)
    logs = np.log10(np.maximum(result.values[rows, columns], max(result.floor, 1e-300)))
    powers = np.log10(result.levels)
    style = {"cmap": _CONTOUR_COLOURS} if len(powers) > 1 else {"colors": "C0"}
    curves = ax.contour(grid.x[columns], grid.y[rows], logs, powers, linewidths=1, **style)
    curves.set_linestyle("solid")
    if len(powers) > 1:
        bar = colour_bar(curves, ax, r"$\log_{10}\sigma_{\min}$", format="%g")
        bar.lines[0].set_linewidth(5)
    notes = result.remarks(cut=result.pruned or levels is not None)
    if _shade_floor(result, ax, rows, columns):
        notes.append("grey: rounding floor")
    notes = [note for note in notes if note != moved_remark(result.moved)]
    notes += eigenvalue_dots(ax, result.eigenvalues, result.moved)
    frame(ax, grid, isinstance(result.source, HankelPencil))
    ax.set_title("pseudospectrum" + f", epsilon = {result.levels[0]:g}" * (len(powers) == 1))
    footnote(ax, notes)


def density(result: Density, ax: Any) -> None:
    """The density on a logarithmic scale, over four decades."""
    grid, top = result.grid, result.values.max() or 1.0
    hx, hy = grid.spacing
    extent = (*np.add(grid.real, [-hx / 2, hx / 2]), *np.add(grid.imag, [-hy / 2, hy / 2]))
    image = ax.imshow(
        np.maximum(result.values, top * 1e-4),
        origin="lower",
        extent=extent,
        norm=LogNorm(top * 1e-4, top),
        cmap="magma_r",
        interpolation="nearest",
    )
    colour_bar(image, ax, "poles per unit area")
    frame(ax, grid, True)
    ax.set_title(f"condensed density ({result.method})")


def _eigenvalues(values: Array, errors: Array | None, ax: Any) -> None:
    notes = eigenvalue_dots(ax, values, visibly_moved(values, errors, AROUND_CIRCLE))
    frame(ax, AROUND_CIRCLE, True)
    ax.set_title("eigenvalues")
    footnote(ax, notes)


def pencil(result: HankelPencil, ax: Any) -> None:
    """The eigenvalues."""
    if result.digits is None and result.rank() == result.order:
        _eigenvalues(*Reduction(result).shifted.spectrum, ax)
    else:
        _eigenvalues(result.eigenvalues(), None, ax)


def schur(result: GeneralisedSchur, ax: Any) -> None:
    """The eigenvalues."""
    if result.digits is None:
        _eigenvalues(*schur_eigenvalues((result.S, result.T)), ax)
    else:
        _eigenvalues(result.eigenvalues[np.isfinite(result.eigenvalues)], None, ax)
