"""The lines of a set of signals."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from .._sets import SetFit

MAX_CURVES = 10  # the colours of Matplotlib's cycle


def set_fit(result: SetFit, ax: Any) -> None:
    """Amplitudes over the signals: by line where lines are shared, and by frequency otherwise."""
    name = "ppm" if np.isfinite(result.ppm).any() else "frequency"
    if result.method == "each":
        _own_lines(result, ax, name)
    else:
        _shared_lines(result, ax, name)
    if len(failed := np.flatnonzero(result.failed)):
        style = {"transform": ax.get_xaxis_transform(), "color": "C3", "label": "failed"}
        ax.plot(failed, np.full(len(failed), 0.02), "x", **style)
    if ax.get_legend_handles_labels()[0]:
        title = None if result.method == "each" else name
        ax.legend(frameon=False, title=title, fontsize="small")
    ax.set_xlabel("signal")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _own_lines(result: SetFit, ax: Any, name: str) -> None:
    rows = result.table()
    shown = rows["amplitude"] > 0
    signal, place, amplitude = (rows[column][shown] for column in ("signal", name, "amplitude"))
    if shown.any():
        dots = ax.scatter(signal, place, c=amplitude, s=8, norm=LogNorm())
        ax.figure.colorbar(dots, ax=ax, label="amplitude")
    ax.set_ylabel(name)


def _shared_lines(result: SetFit, ax: Any, name: str) -> None:
    amplitude = result.amplitude.reshape(result.failed.size, result.amplitude.shape[-1])
    for line in np.sort(np.argsort(-np.nansum(amplitude, axis=0))[:MAX_CURVES]):
        ax.plot(amplitude[:, line], ".-", label=f"{getattr(result, name)[line]:.5g}")
    ax.set_ylabel("amplitude")
    if amplitude.shape[1] > MAX_CURVES:
        ax.set_title(f"the {MAX_CURVES} strongest of {amplitude.shape[1]} lines")
