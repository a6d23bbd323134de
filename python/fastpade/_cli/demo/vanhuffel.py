"""The two experiments of Van Huffel et al.: 91 copies of one line, at rising amplitude."""

import sys
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._base.parallel import thread_count
from ..._base.tables import text_table
from ..._montecarlo.study.study import study
from ..._plot import new_figure
from ..._sets import SetFit
from ..montecarlo import area

METHODS = {"each": "HTLS", "sum": "HTLSsum", "stack": "HTLSstack", "pca": "PCA"}
_STEPS = np.arange(1, 92)
_STROKES = (("-", 1.5), ("-", 4), ("-", 1.5), ("k:", 1.5))  # Three curves nearly coincide.


def mean_errors(gaussian: bool, unit: float, repeats: int) -> dict[str, Array]:
    """Each method's mean relative error in the peak area, for amplitudes of 1 to 91 `unit`."""
    t, areas = np.arange(128) * 1e-3, unit * _STEPS
    line = np.exp(2j * np.pi * 260 * t - (100 * t) ** (2 if gaussian else 1))

    def relative_error(fit: SetFit) -> Array:
        return np.abs(area(fit) / areas - 1)  # A signal that failed has the area 0.

    found = study(
        np.outer(areas, line),
        np.sqrt(10),
        methods=list(METHODS),
        order=5 if gaussian else 1,
        statistic=relative_error,
        truth=0,
        colour="white",
        replicates=repeats,
        threads=thread_count(None),
        progress=sys.stderr.isatty(),
    )
    assert found.statistic is not None
    return dict(zip(found.methods, found.statistic.mean[:, 0], strict=True))


def run() -> Any:
    """Print the errors, and return the figure."""
    figure = new_figure(11, 8)
    cases = [(gaussian, unit) for unit in (100, 1) for gaussian in (False, True)]
    for ax, (gaussian, unit) in zip(figure.subplots(2, 2).flat, cases, strict=True):
        errors = mean_errors(gaussian, unit, 100)
        title = f"{'Gaussian' if gaussian else 'Lorentzian'}, amplitudes {unit} to {91 * unit}"
        shown = [0, 4, 19, 90]
        columns = {METHODS[name]: (100 * each[shown]).round(4) for name, each in errors.items()}
        print(f"{title}: mean error in %")
        print(text_table({"amplitude": unit * _STEPS[shown], **columns}))
        for (method, each), (style, width) in zip(errors.items(), _STROKES, strict=True):
            ax.loglog(unit * _STEPS, each, style, lw=width, label=METHODS[method])
        ax.set(title=title, xlabel="amplitude", ylabel="mean relative error of the area")
        ax.legend(frameon=False)
    return figure
