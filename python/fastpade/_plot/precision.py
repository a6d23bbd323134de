"""Digits and convergence."""

from typing import Any

import numpy as np

from .._base import checks
from .._verify.benchmark import DOUBLE, PrecisionBenchmark
from .._verify.convergence import Convergence
from .._verify.verify import Verification
from .spectra import frequency_axis, occupied, on_axis


def verification(result: Verification, ax: Any) -> None:
    """The digits of each line or point, by quantity and by cause."""
    for index, name in enumerate(name for name in result.arithmetic if name != "amplitude"):
        places = np.arange(1, len(result.arithmetic[name]) + 1)
        colour = f"C{index}"
        ax.plot(places, result.arithmetic[name], "o-", color=colour, label=f"{name}: arithmetic")
        ax.plot(places, result.samples[name], "x--", color=colour, label=f"{name}: rounded input")
    ax.set(xlabel="line" if result.points is None else "point", ylabel="correct digits")
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False, fontsize="small")


def convergence(result: Convergence, ax: Any) -> None:
    """The stabilisation diagram: a genuine line is a column of filled dots."""
    source = result.fits[-1].signal
    x = np.concatenate([on_axis(source, lines.frequency) for lines in result.fits])
    y = np.repeat(result.steps, [len(lines) for lines in result.fits])
    stable = np.concatenate([result.stable(step) for step in range(len(result.fits))])
    ax.plot(x[~stable], y[~stable], "o", mfc="none", color="C3", ms=4, label="new or moved")
    ax.plot(x[stable], y[stable], "o", color="C0", ms=4, label="stable")
    ax.set(ylabel=result.over, title="stabilisation diagram")
    frequency_axis(ax, source, occupied(result.fits[-1]))
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


_STYLES = {"fastpade": "o-", "python-flint": "s--", "mpmath": "^:"}


def benchmark(result: PrecisionBenchmark, ax: Any, against: str = "time") -> None:
    """Correct digits against time or length: a colour an arithmetic, and a marker a library."""
    by_time = checks.choice(against, "against", ("time", "length")) == "time"
    for library, table in {"fastpade": result, **result.peers}.items():
        for index, precision in enumerate(np.unique(result.precision)):
            if not (rows := table.precision == precision).any():
                continue
            arithmetic = "double" if precision == DOUBLE else f"{precision} digits"
            ax.plot(
                (table.seconds if by_time else table.length)[rows],
                table.digits[rows],
                _STYLES.get(library, "x:"),
                color=f"C{index}",
                mfc=None if table is result else "none",
                label=f"{library}, {arithmetic}" if result.peers else arithmetic,
            )
    # Each of our points also says what the axis does not.
    colours = np.unique(result.precision, return_inverse=True)[1]
    for row in np.flatnonzero(result.digits > 0):
        length, seconds = result.length[row], result.seconds[row]
        time = f"{seconds:.2g} s" if seconds >= 0.1 else f"{1e3 * seconds:.2g} ms"
        text, place = (f"N = {length}", seconds) if by_time else (time, length)
        # Neighbouring arithmetics label opposite sides.
        side = 1 if colours[row] % 2 == 0 else -1
        style = {"ha": "left" if side > 0 else "right", "color": f"C{colours[row]}", "fontsize": 7}
        point = place, result.digits[row]
        ax.annotate(text, point, (6 * side, 2), textcoords="offset points", **style)
    if by_time:
        ax.set(xscale="log", xlabel="seconds on one thread")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
        low, high = np.log10(ax.get_xlim())
        ax.set_xlim(10 ** np.floor(low), 10 ** np.ceil(high))
    else:
        ax.set(xlabel="samples")
    ax.margins(x=0.1)
    ax.set(ylabel="correct digits of the worst parameter")
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
