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
from .._pseudospectra.outliers import count_outside, of_interest, visibly_moved
from .._pseudospectra.pseudospectrum import pseudospectrum
from .._pseudospectra.reduction import Reduction
from .._pseudospectra.sigma_min import sigma_min
from .._pseudospectra.window import default_grid, grid_around
from .._stability.extremum import HINF, Extremum
from .._stability.gains import Gains
from .._stability.modes import ConditionNumbers, Pseudomode
from .._stability.numerical_range import NumericalRange
from .._stability.transient import Transient
from . import new_figure
from .plane import colour_bar, dots, eigenvalue_dots, footnote, frame, moved_rings
from .plane import pseudospectrum as draw_pseudospectrum

_SPARSE_SHAPE = (50, 50)  # each point of a large sparse matrix may cost a factorisation
_LOGARITHMIC = 100.0  # the growth from which norms are drawn on a logarithmic axis
_GALLERY_COLUMNS = 5
_MAX_IN_LEGEND = 10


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


def _without_zeros(ax: Any, gains: Array) -> None:
    """End a logarithmic axis of gains above those of the few points that fall on a zero."""
    usable = gains[(gains > 0) & (gains < np.inf)]
    if len(usable) and usable.min() < (low := np.quantile(usable, 0.02) / 100):
        ax.set_ylim(low, 3 * usable.max())


def _peak_gain(result: Extremum, ax: Any) -> None:
    """The largest gain against frequency, sampled at each pole's too, and its peak."""
    shifted, part = result.reduction.shifted, np.angle if result.discrete else np.imag
    marks = np.append(part(shifted.poles), part(result.point))
    sizes = np.abs(np.r_[shifted.poles, part(result.point)])
    sizes = sizes[sizes > 0] if sizes.any() else np.ones(1)
    count = _SPARSE_SHAPE[0] * (2 if shifted.sparse else 20)
    if result.discrete:
        omega = np.linspace(-np.pi * (not shifted.real), np.pi, count)
    elif shifted.real:
        omega = np.geomspace(sizes.min() / 10, sizes.max() * 10, count)
    else:
        reach = max(np.ptp(marks), sizes.min()) / 2
        omega = np.linspace(marks.min() - reach, marks.max() + reach, count)
    omega = np.union1d(omega, marks[(omega[0] < marks) & (marks < omega[-1])])
    z = np.exp(1j * omega) if result.discrete else 1j * omega
    with np.errstate(divide="ignore"):
        largest = 1 / sigma_min(result.reduction, z, rtol=1e-3)
    ax.plot(omega, largest, lw=1.2)
    ax.axhline(result.value, ls="--", color="C3", lw=0.8)
    if np.isfinite(result.point) and omega[0] <= part(result.point):
        ax.plot(part(result.point), result.value, "o", color="C3", mfc="none")
    ax.set(xlabel=_frequencies(z)[1], ylabel="largest gain", title=_title(result))
    ax.set(xscale="log" if omega[0] > 0 else "linear", yscale="log" if result.value else "linear")
    _without_zeros(ax, largest)


def _title(result: Extremum) -> str:
    level = f", epsilon = {result.epsilon:.3g}" * (result.quantity in ("abscissa", "radius"))
    bound = " (a local optimum)" * result.local if result.converged else " (not converged)"
    return f"{result.quantity} {result.value:.6g}{level}{bound}"


def extremum(result: Extremum, ax: Any) -> None:
    """The pseudospectrum through the point, and the line or circle that touches it there."""
    if result.quantity == HINF and result.value < np.inf:
        _peak_gain(result, ax)
        return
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
    ax.set_title(_title(result))


def _frequencies(z: Array) -> tuple[Array, str]:
    """What changes along the points, and its name."""
    nearly = 1e-12 * np.abs(z).max()
    if np.ptp(z.real) <= nearly:
        return z.imag, "angular frequency, Im z"
    if np.ptp(z.imag) <= nearly:
        return z.real, "Re z"
    if np.ptp(np.abs(z)) <= nearly:
        return np.angle(z), "angle of z, radians a step"
    return np.arange(len(z)), "number of the point"


def gains(result: Gains, ax: Any) -> None:
    """The gains against frequency; at one point, the moduli of the first forcing and response."""
    z, values = result.z.ravel(), result.values.reshape(-1, result.values.shape[-1])
    if len(z) == 0:
        raise ValueError("there are no points to draw")
    best = values[:, 0].argmax()
    if len(z) == 1:
        for name in "forcing", "response":
            mode = np.abs(getattr(result, name)[..., 0].ravel())
            ax.plot(mode, ".-" if len(mode) < 30 else "-", lw=1, label=name)
        ax.set(xlabel="index", ylabel="modulus")
    else:
        x, name = _frequencies(z)
        order = np.argsort(x, kind="stable")
        for k, curve in enumerate(values[order].T):
            ax.plot(x[order], curve, lw=1.4 if k == 0 else 0.9, label=f"gain {k + 1}")
        # Frequencies that were spaced by ratios are drawn so.
        is_geometric = x.min() > 0 and 10 * np.median(x) < x.max()
        ax.set(xlabel=name, ylabel="gain", xscale="log" if is_geometric else "linear")
        ax.set_yscale("log" if values.any() else "linear")
        _without_zeros(ax, values)
    ax.set_title(f"largest gain {values[best, 0]:.4g}, at z = {z[best] + 0.0:.4g}")
    if len(ax.lines) <= _MAX_IN_LEGEND:
        ax.legend(fontsize="small", edgecolor="none")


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
    with np.errstate(over="ignore"):
        modal = np.exp(max(result.growth_rate, -1e3 if result.discrete else -np.inf) * times)
    if result.forcing is None or np.ptp(result.bounds) > 0:  # They say nothing of most outputs.
        ax.plot(times, result.bounds[order], "--", color="C1", lw=1, label=label)
        ax.plot(times, modal, ":", color="0.4", lw=1, label="least stable eigenvalue alone")
    finite = norms[np.isfinite(norms) & (norms > 0)]
    if finite.max(initial=0) > _LOGARITHMIC:
        ax.set(yscale="log", ylim=(max(min(finite.min(), 1), 1e-2) / 2, 3 * finite.max()))
    if np.isfinite(result.peak):
        ax.plot(result.peak_time, result.peak, "o", color="C3", mfc="none")
    name = "A^t" if result.discrete else "e^{tA}"
    name = rf"$\Vert {name if result.forcing is None else f'C {name} B'} \Vert$"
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
    examples = {**matrices.GALLERY, **matrices.PROBLEMS}
    rows = -(-len(examples) // _GALLERY_COLUMNS)
    figure = new_figure(3.3 * _GALLERY_COLUMNS, 3.1 * rows)
    for place, (name, build) in enumerate(examples.items(), 1):
        ax = figure.add_subplot(rows, _GALLERY_COLUMNS, place)
        draw_pseudospectrum(pseudospectrum(build(), rtol=1e-2, **options), ax)
        ax.set(title=name, xlabel=" ", ylabel="")
    return figure
