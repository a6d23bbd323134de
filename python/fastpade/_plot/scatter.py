"""Amplitudes with their errors."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from .._fit.response.result import Response
from .._montecarlo.result import MonteCarlo
from .._sets import SetFit
from .._spectroscopy.quantify import Quantities
from .sets import MAX_CURVES
from .spectra import frequency_axis, occupied, on_axis


def monte_carlo(result: MonteCarlo, ax: Any) -> None:
    """The histogram of frequency and amplitude, under each line's interval."""
    lines = result.resonances
    if isinstance(lines, SetFit):
        _of_set(result, lines, ax)
        return
    if isinstance(lines, Response):
        _of_response(result, lines, ax)
        return
    mesh = ax.pcolormesh(
        on_axis(lines.signal, result.frequency_edges),
        result.amplitude_edges,
        np.ma.masked_equal(result.histogram.T, 0),
        norm=LogNorm(0.5, max(result.histogram.max(), 2)),
        cmap="Blues",
    )
    ax.figure.colorbar(mesh, ax=ax, label="replicates")
    x = on_axis(lines.signal, lines.frequency)
    for chosen, colour, name in (
        (result.stable, "C2", "stable"),
        (~result.stable, "C3", "unstable"),
    ):
        ax.vlines(x[chosen], result.low.amplitude[chosen], result.high.amplitude[chosen], colour)
        ax.plot(x[chosen], lines.amplitude[chosen], "o", color=colour, ms=3.5, label=name)
    title = f"{result.confidence:.0%} intervals from {result.replicates} replicates"
    ax.set(ylabel="amplitude", ylim=result.amplitude_edges[[0, -1]], title=title)
    frequency_axis(ax, lines.signal, occupied(lines))
    ax.legend(frameon=False, fontsize="small")


def _of_response(result: MonteCarlo, lines: Response, ax: Any) -> None:
    """Each line's intervals of frequency and Q."""
    low, high = result.low, result.high
    ax.vlines(lines.frequency, low.quality, high.quality, "C0")
    ax.hlines(lines.quality, low.frequency, high.frequency, "C0")
    ax.plot(lines.frequency, lines.quality, "o", color="C0", ms=3.5)
    title = f"{result.confidence:.0%} intervals from {result.replicates} replicates"
    ax.set(xlabel="frequency (Hz)", ylabel="Q", title=title)
    ax.margins(0.2)


def _of_set(result: MonteCarlo, lines: SetFit, ax: Any) -> None:
    """Each amplitude over the signals, with its interval."""
    shape, name = (
        (lines.failed.size, len(result)),
        "ppm" if np.isfinite(lines.ppm).any() else "frequency",
    )
    amplitude, low, high, stable, place = (
        np.broadcast_to(each, lines.amplitude.shape).reshape(shape)
        for each in (
            lines.amplitude,
            result.low.amplitude,
            result.high.amplitude,
            result.stable,
            getattr(lines, name),
        )
    )
    signals = np.arange(shape[0])
    for line in np.sort(np.argsort(-np.nansum(amplitude, axis=0))[:MAX_CURVES]):
        label = f"line {line}" if lines.method == "each" else f"{np.nanmax(place[:, line]):.5g}"
        colour = ax.plot(amplitude[:, line], ".-", lw=0.8, ms=4, label=label)[0].get_color()
        ax.vlines(signals, low[:, line], high[:, line], colour, lw=1.5, alpha=0.6)
    doubtful = ~stable & np.isfinite(amplitude)
    if doubtful.any():
        ax.plot(doubtful.nonzero()[0], amplitude[doubtful], "kx", ms=5, label="unstable")
    if shape[1]:
        ax.legend(frameon=False, fontsize="small", title=None if lines.method == "each" else name)
    title = f"{result.confidence:.0%} intervals from {result.replicates} replicates"
    ax.set(xlabel="signal", ylabel="amplitude", title=title)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def quantities(result: Quantities, ax: Any) -> None:
    """A bar for each range, with its standard error."""
    places = np.arange(len(result))
    ax.bar(places, result.amplitude, yerr=result.error, capsize=4)
    ax.set_xticks(places, result.name, parse_math=False)
    ax.set_ylabel("summed amplitude")
