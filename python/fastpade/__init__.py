"""Harmonic inversion: find the damped exponentials in a signal, and how far to trust each.

The names in ``__all__``, `fastpade.signals` and `fastpade.compat` are public. Modules that
start with an underscore are not.
"""

from . import signals
from ._apps.dering import dering
from ._apps.edges import PiecewiseConstant, piecewise_constant
from ._apps.quantify import Quantities, quantify
from ._apps.relaxometry import Relaxation, relaxometry
from ._apps.sets import SetFit, fit_set
from ._apps.suppression import remove_band
from ._base.checks import ConvergenceWarning
from ._base.grid import Grid
from ._base.signal import Signal
from ._estimate.approximant import PadeApproximant
from ._estimate.fit import fit
from ._estimate.pade import pade
from ._estimate.pencil import GeneralisedSchur, HankelPencil
from ._estimate.resonances import LineValues, Resonances
from ._io import load, read, write
from ._montecarlo.density import Density, condensed_density
from ._montecarlo.lines import monte_carlo
from ._montecarlo.poles import sample_poles
from ._montecarlo.result import MonteCarlo
from ._precision.benchmark import PrecisionBenchmark, precision_benchmark
from ._precision.convergence import Convergence, convergence
from ._precision.verify import Verification, verify
from ._pseudo.calls import pseudospectrum, sigma_min
from ._pseudo.reduction import Reduction
from ._pseudo.result import Pseudospectrum

__version__ = "0.1.0"

__all__ = [
    "Convergence",
    "ConvergenceWarning",
    "Density",
    "GeneralisedSchur",
    "Grid",
    "HankelPencil",
    "LineValues",
    "MonteCarlo",
    "PadeApproximant",
    "PiecewiseConstant",
    "PrecisionBenchmark",
    "Pseudospectrum",
    "Quantities",
    "Reduction",
    "Relaxation",
    "Resonances",
    "SetFit",
    "Signal",
    "Verification",
    "condensed_density",
    "convergence",
    "dering",
    "fit",
    "fit_set",
    "load",
    "monte_carlo",
    "pade",
    "piecewise_constant",
    "precision_benchmark",
    "pseudospectrum",
    "quantify",
    "read",
    "relaxometry",
    "remove_band",
    "sample_poles",
    "sigma_min",
    "signals",
    "verify",
    "write",
]
