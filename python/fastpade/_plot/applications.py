"""Relaxation, steps and images."""

from typing import Any

import numpy as np

from .._base.checks import Array
from .._imaging.edges import PiecewiseConstant
from .._relaxometry import Relaxation
from .maps import draw_maps


def relaxation(result: Relaxation, ax: Any) -> None:
    """The distribution, with the curve and its model inset; for more curves, their maps."""
    times, failed = result.relaxation_times, result.failed
    if failed.squeeze().ndim > 1:
        shown = {
            key: each
            for key, each in result._maps().values.items()
            if key not in ("m_inf", "noise")
        }
        draw_maps(ax, shown, failed, None)
        return
    if failed.size > 1:
        rows = np.where(failed.reshape(-1, 1), np.nan, result.density.reshape(-1, len(times)))
        mesh = ax.pcolormesh(times, range(len(rows)), rows / np.log10(times[1] / times[0]))
        ax.figure.colorbar(mesh, ax=ax, label="density per decade")
        ax.set(xscale="log", xlabel=result.kind.upper(), ylabel="curve")
        return
    result = result.pick(*[0] * failed.ndim)
    ax.fill_between(times, result.density / np.log10(times[1] / times[0]), alpha=0.7)
    ax.set(xscale="log", xlabel=result.kind.upper(), ylabel="density per decade")
    ax.set_ylim(0, 1.6 * ax.get_ylim()[1])
    inset = ax.inset_axes((0.62, 0.7, 0.35, 0.27))
    inset.plot(result.times, result.values, ".", color="0.4", ms=2)
    inset.plot(result.times, result.values - result.residual, color="C3", lw=0.8)
    inset.tick_params(labelsize=7)


def steps(result: PiecewiseConstant, ax: Any) -> None:
    """The steps; for a real function, over its Fourier sum."""
    t, a = np.linspace(-np.pi, np.pi, 2001), result.coefficients
    if np.isrealobj(result.levels):
        fourier = (2 * np.polyval(a[::-1], np.exp(-1j * t)).real - a[0].real) / np.pi
        ax.plot(t, fourier, color="0.6", lw=0.8, label="Fourier sum")
    else:
        ax.plot(t, result(t).imag, color="C0", label="steps, imaginary part")
    ax.plot(t, result(t).real, color="C3", label="steps")
    ax.set(xlabel="t", ylabel="F(t)")
    ax.legend(frameon=False)


def images(figure: Any, pictures: dict[str, Array]) -> None:
    """Magnitude images side by side, on one grey scale."""
    top = np.quantile(np.abs(next(iter(pictures.values()))), 0.99)
    for ax, (title, image) in zip(figure.subplots(1, len(pictures)), pictures.items(), strict=True):
        ax.imshow(np.abs(image), cmap="gray", vmin=0, vmax=top)
        ax.set(title=title, xticks=[], yticks=[])
