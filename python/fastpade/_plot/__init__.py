"""Pictures of results. Matplotlib is imported only from here down."""

from importlib import import_module
from typing import Any

from .._base.extras import require

# The module and function that draw each kind of result.
_DRAWINGS = {
    "Concentrations": ("peaks", "amounts"),
    "ConditionNumbers": ("stability", "condition_numbers"),
    "Convergence": ("precision", "convergence"),
    "Density": ("plane", "density"),
    "Eigenvalues": ("enclosures", "eigenvalues"),
    "Extremum": ("stability", "extremum"),
    "Gains": ("stability", "gains"),
    "GeneralisedSchur": ("plane", "schur"),
    "HankelPencil": ("plane", "pencil"),
    "LineValues": ("spectra", "line_values"),
    "Modes": ("spectra", "line_values"),
    "MonteCarlo": ("scatter", "monte_carlo"),
    "NoiseModel": ("noise", "noise_model"),
    "NumericalRange": ("stability", "numerical_range"),
    "PadeApproximant": ("approximant", "approximant"),
    "Peaks": ("peaks", "peaks"),
    "PerturbedEigenvalues": ("plane", "perturbed_eigenvalues"),
    "Prior": ("peaks", "prior"),
    "RationalInterpolant": ("enclosures", "interpolant"),
    "Ratios": ("peaks", "amounts"),
    "PrecisionBenchmark": ("precision", "benchmark"),
    "Pseudomode": ("stability", "pseudomode"),
    "Pseudospectrum": ("plane", "pseudospectrum"),
    "Quantities": ("scatter", "quantities"),
    "PiecewiseConstant": ("applications", "steps"),
    "Relaxation": ("applications", "relaxation"),
    "SetFit": ("sets", "set_fit"),
    "Resonances": ("spectra", "resonances"),
    "Response": ("records", "response"),
    "ResponseErrors": ("spectra", "line_values"),
    "Signal": ("spectra", "signal"),
    "Statistic": ("study", "statistic"),
    "Study": ("study", "study"),
    "Transient": ("stability", "transient"),
    "Verification": ("precision", "verification"),
}


def draw(result: Any, ax: Any, **options: Any) -> Any:
    """Draw `result` on `ax`, or on new pyplot axes, and return the axes."""
    module, function = _DRAWINGS[type(result).__name__]
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot", "Plotting")
        ax = pyplot.subplots(figsize=(8, 5.5), layout="constrained")[1]
    getattr(import_module(f"{__name__}.{module}"), function)(result, ax, **options)
    return ax


def new_figure(width: float, height: float) -> Any:
    """A figure for a file, which needs no screen and no pyplot."""
    figure = require("matplotlib.figure", "plot", "Plotting").Figure
    return figure(figsize=(width, height), dpi=120, layout="constrained")
