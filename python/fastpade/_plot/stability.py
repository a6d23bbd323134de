"""Pictures of the stability measures."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm

from .. import matrices
from .._base.checks import Array
from .._base.grid import Grid
from .._base.parallel import thread_count
from .._pseudospectra.focus import count_outside, of_interest, visibly_moved
from .._pseudospectra.pseudospectrum import pseudospectrum
from .._pseudospectra.reduction import Reduction
from .._pseudospectra.window import default_grid, grid_around
from .._stability.extremum import Extremum
from .._stability.modes import ConditionNumbers, Pseudomode
from .._stability.numerical_range import NumericalRange
from .._stability.transient import Transient
from . import new_figure
from .plane import colour_bar, dots, eigenvalue_dots, footnote, frame, moved_rings
from .plane import pseudospectrum as draw_pseudospectrum

_SPARSE_SHAPE = (50, 50)  # each point of a large sparse matrix may cost a factorisation
_LOGARITHMIC = 100.0  # the growth from which norms are drawn on a logarithmic axis
_GALLERY_COLUMNS = 6


def _extremum_grid(result: Extremum, reduction: Reduction, levels: Array | None) -> Grid:
    if reduction.shifted.sparse and np.isfinite(result.point):
        near = np.append(reduction.shifted.eigenvalues_near(result.point, 6).values, result.point)
        return replace(grid_around(near, 0.5), shape=_SPARSE_SHAPE)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # An unbounded level is drawn as cut.
        grid = default_grid(reduction, thread_count(None), levels)
    corners = np.add(grid.real, 1j * np.array(grid.imag))
    return (
        grid_around(np.append(corners, result.point), 0.04) if np.isfinite(result.point) else grid
    )


def extremum(result: Extremum, ax: Any) -> None:
    """The pseudospectrum through the point, and the line or circle that touches it there."""
    reduction = result.reduction
    levels = np.array([result.epsilon]) if 0 < result.epsilon < np.inf else None
    grid = _extremum_grid(result, reduction, levels)
    draw_pseudospectrum(pseudospectrum(reduction, grid, levels=levels, rtol=1e-3), ax)
    if np.isfinite(result.point):
        style = {"color": "C3", "lw": 0.8}
        if result.discrete:
            dots(ax, abs(result.point) * np.exp(2j * np.pi * np.linspace(0, 1, 721)), "--", **style)
        else:
            ax.axvline(result.point.real, ls="--", **style)
        dots(ax, np.array([result.point]), "o", color="C3", mfc="none")
    level = f", epsilon = {result.epsilon:.3g}" * (result.quantity in ("abscissa", "radius"))
    bound = " (a local optimum)" * result.local if result.converged else " (not converged)"
    ax.set_title(f"{result.quantity} {result.value:.6g}{level}{bound}")


def numerical_range(result: NumericalRange, ax: Any) -> None:
    """The range around the eigenvalues."""
    ax.fill(result.boundary.real, result.boundary.imag, fc="C0", alpha=0.12)
    dots(ax, result.boundary, "-", color="C0", lw=1.2)
    z, grid = result.eigenvalues, grid_around(result.boundary, 0.08)
    notes = eigenvalue_dots(ax, z, visibly_moved(z, result.eigenvalue_errors, grid))
    frame(ax, grid, False)
    footnote(ax, notes)
    ax.set_title(f"numerical range: abscissa {result.abscissa:.4g}, radius {result.radius:.4g}")


def transient(result: Transient, ax: Any) -> None:
    """The norm over time, and what the pseudospectra and the eigenvalues say of it."""
    order = np.argsort(result.times)
    times, norms = result.times[order], result.norms[order]
    ax.plot(times, norms, ".-" if result.discrete or len(times) < 30 else "-", label="norm")
    label = "reached by then, by the pseudospectra"
    ax.plot(times, result.bounds[order], "--", color="C1", lw=1, label=label)
    with np.errstate(over="ignore"):
        modal = np.exp(max(result.growth_rate, -1e3 if result.discrete else -np.inf) * times)
    ax.plot(times, modal, ":", color="0.4", lw=1, label="least stable eigenvalue alone")
    finite = norms[np.isfinite(norms) & (norms > 0)]
    if finite.max(initial=0) > _LOGARITHMIC:
        ax.set(yscale="log", ylim=(max(min(finite.min(), 1), 1e-2) / 2, 3 * finite.max()))
    if np.isfinite(result.peak):
        ax.plot(result.peak_time, result.peak, "o", color="C3", mfc="none")
    name = r"$\Vert A^t \Vert$" if result.discrete else r"$\Vert e^{tA} \Vert$"
    peak = f"peak {result.peak:.4g} at t = {result.peak_time:.4g}"
    ax.set(xlabel="t", ylabel=name, title=peak if result.peak_time < np.inf else "unstable")
    ax.legend(fontsize="small", edgecolor="none")


def pseudomode(result: Pseudomode, ax: Any) -> None:
    """The real part of the mode inside its envelope, and the envelope of the left vector."""
    index, size = np.arange(len(result.right)), np.abs(result.right)
    ax.fill_between(index, -size, size, color="C0", alpha=0.15, lw=0, label="modulus")
    ax.plot(result.right.real, color="C0", lw=1, label="real part")
    ax.plot(np.abs(result.left), "--", color="0.4", lw=0.8, label="modulus of the left vector")
    title = f"pseudomode at z = {result.point:.4g}, sigma_min = {result.value:.3g}"
    ax.set(xlabel="index", ylabel="entry", title=title)
    ax.legend(fontsize="small", edgecolor="none")


def condition_numbers(result: ConditionNumbers, ax: Any) -> None:
    """The eigenvalues, coloured by their condition numbers."""
    z, finite = result.eigenvalues, np.isfinite(result.values)
    if finite.any():
        values = result.values[finite]
        norm = LogNorm(values.min(), max(values.max(), 10 * values.min()))
        points = ax.scatter(z[finite].real, z[finite].imag, 16, values, norm=norm, cmap="viridis")
        colour_bar(points, ax, "condition number")
    dots(ax, z[~finite], "x", color="C3")
    shown = z[of_interest(z, result.values)]
    grid = grid_around(shown, 0.15)
    frame(ax, grid, False)
    ax.set_title("condition numbers of the eigenvalues")
    left_out = count_outside(z, grid)
    notes = [f"{left_out} of {len(z)} eigenvalues lie outside"] * bool(left_out)
    notes += moved_rings(ax, z, visibly_moved(z, result.eigenvalue_errors, grid), 7)
    footnote(ax, notes + ["crosses: defective"] * (not finite.all()))


def gallery(**options: Any) -> Any:
    """A figure of every example's default picture; `options` go to `pseudospectrum`."""
    rows = -(-len(matrices.GALLERY) // _GALLERY_COLUMNS)
    figure = new_figure(3.3 * _GALLERY_COLUMNS, 3.1 * rows)
    for place, (name, build) in enumerate(matrices.GALLERY.items(), 1):
        ax = figure.add_subplot(rows, _GALLERY_COLUMNS, place)
        draw_pseudospectrum(pseudospectrum(build(), rtol=1e-2, **options), ax)
        ax.set(title=name, xlabel=" ", ylabel="")
    return figure
