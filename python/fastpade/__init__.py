"""Harmonic inversion: find the damped exponentials in a signal, and how far to trust each.

The names in ``__all__`` and `fastpade.compat` are public. Modules that start with an underscore
are not.
"""

import importlib as _importlib
import typing as _typing

from . import _native  # noqa: F401 (a core that cannot run here is an error at once)

__version__ = "0.2.0"

# A name loads its module on first use. Loading them all would double the start of a script, and of
# each worker process.
_PACKAGES = ("matrices", "signals")
_MODULES = {
    "_base.checks": "ConvergenceWarning FitWarning",
    "_base.grid": "Grid",
    "_base.signal": "Signal",
    "_eigenvalues.calls": "eig roots",
    "_eigenvalues.result": "Eigenvalues",
    "_explore.explorer": "Explorer explore",
    "_fit.fit": "fit",
    "_fit.line_values": "LineValues Modes",
    "_fit.noise.model": "NoiseModel",
    "_fit.resonances": "Resonances",
    "_imaging.dering": "dering",
    "_imaging.edges": "PiecewiseConstant piecewise_constant",
    "_io": "load read read_matrix read_series write",
    "_matrices.matrix_function": "MatrixFunction",
    "_matrices.system": "System",
    "_montecarlo.density": "Density condensed_density",
    "_montecarlo.poles": "sample_poles",
    "_montecarlo.refits": "monte_carlo",
    "_montecarlo.result": "MonteCarlo",
    "_montecarlo.study.result": "Study",
    "_montecarlo.study.statistic": "Statistic",
    "_montecarlo.study.study": "study",
    "_pade.approximant": "PadeApproximant",
    "_pade.multipoint": "RationalInterpolant multipoint_pade",
    "_pade.pencil": "GeneralisedSchur HankelPencil",
    "_pade.transform": "DegreeWarning pade",
    "_pseudospectra.projection": "project",
    "_pseudospectra.pseudospectrum": "pseudospectrum",
    "_pseudospectra.reduction": "Reduction",
    "_pseudospectra.result": "Pseudospectrum",
    "_pseudospectra.sigma_min": "sigma_min",
    "_relaxometry": "Relaxation relaxometry",
    "_sets": "SetFit fit_set",
    "_spectroscopy.coils": "combine_coils",
    "_spectroscopy.peaks.amounts": "Ratios",
    "_spectroscopy.peaks.fit_peaks": "fit_peaks",
    "_spectroscopy.peaks.result": "Peaks",
    "_spectroscopy.priors.prior": "Prior",
    "_spectroscopy.quantify": "Quantities quantify",
    "_spectroscopy.remove_band": "remove_band",
    "_spectroscopy.repeats": "align_repeats average_repeats",
    "_stability.extremum": "Extremum",
    "_stability.gains": "Gains resolvent_gains",
    "_stability.hinf": "hinf_norm",
    "_stability.kreiss": "kreiss",
    "_stability.measures": "abscissa radius stability_radius",
    "_stability.modes": "ConditionNumbers Pseudomode condition_numbers pseudomode",
    "_stability.numerical_range": "NumericalRange numerical_range",
    "_stability.perturbed": "PerturbedEigenvalues perturbed_eigenvalues",
    "_stability.transient": "Transient transient",
    "_verify.benchmark": "PrecisionBenchmark precision_benchmark",
    "_verify.convergence": "Convergence convergence",
    "_verify.verify": "Verification verify",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}

if _typing.TYPE_CHECKING:
    from . import matrices as matrices
    from . import signals as signals
    from ._base.checks import ConvergenceWarning as ConvergenceWarning
    from ._base.checks import FitWarning as FitWarning
    from ._base.grid import Grid as Grid
    from ._base.signal import Signal as Signal
    from ._eigenvalues.calls import eig as eig
    from ._eigenvalues.calls import roots as roots
    from ._eigenvalues.result import Eigenvalues as Eigenvalues
    from ._explore.explorer import Explorer as Explorer
    from ._explore.explorer import explore as explore
    from ._fit.fit import fit as fit
    from ._fit.line_values import LineValues as LineValues
    from ._fit.line_values import Modes as Modes
    from ._fit.noise.model import NoiseModel as NoiseModel
    from ._fit.resonances import Resonances as Resonances
    from ._imaging.dering import dering as dering
    from ._imaging.edges import PiecewiseConstant as PiecewiseConstant
    from ._imaging.edges import piecewise_constant as piecewise_constant
    from ._io import load as load
    from ._io import read as read
    from ._io import read_matrix as read_matrix
    from ._io import read_series as read_series
    from ._io import write as write
    from ._matrices.matrix_function import MatrixFunction as MatrixFunction
    from ._matrices.system import System as System
    from ._montecarlo.density import Density as Density
    from ._montecarlo.density import condensed_density as condensed_density
    from ._montecarlo.poles import sample_poles as sample_poles
    from ._montecarlo.refits import monte_carlo as monte_carlo
    from ._montecarlo.result import MonteCarlo as MonteCarlo
    from ._montecarlo.study.result import Study as Study
    from ._montecarlo.study.statistic import Statistic as Statistic
    from ._montecarlo.study.study import study as study
    from ._pade.approximant import PadeApproximant as PadeApproximant
    from ._pade.multipoint import RationalInterpolant as RationalInterpolant
    from ._pade.multipoint import multipoint_pade as multipoint_pade
    from ._pade.pencil import GeneralisedSchur as GeneralisedSchur
    from ._pade.pencil import HankelPencil as HankelPencil
    from ._pade.transform import DegreeWarning as DegreeWarning
    from ._pade.transform import pade as pade
    from ._pseudospectra.projection import project as project
    from ._pseudospectra.pseudospectrum import pseudospectrum as pseudospectrum
    from ._pseudospectra.reduction import Reduction as Reduction
    from ._pseudospectra.result import Pseudospectrum as Pseudospectrum
    from ._pseudospectra.sigma_min import sigma_min as sigma_min
    from ._relaxometry import Relaxation as Relaxation
    from ._relaxometry import relaxometry as relaxometry
    from ._sets import SetFit as SetFit
    from ._sets import fit_set as fit_set
    from ._spectroscopy.coils import combine_coils as combine_coils
    from ._spectroscopy.peaks.amounts import Ratios as Ratios
    from ._spectroscopy.peaks.fit_peaks import fit_peaks as fit_peaks
    from ._spectroscopy.peaks.result import Peaks as Peaks
    from ._spectroscopy.priors.prior import Prior as Prior
    from ._spectroscopy.quantify import Quantities as Quantities
    from ._spectroscopy.quantify import quantify as quantify
    from ._spectroscopy.remove_band import remove_band as remove_band
    from ._spectroscopy.repeats import align_repeats as align_repeats
    from ._spectroscopy.repeats import average_repeats as average_repeats
    from ._stability.extremum import Extremum as Extremum
    from ._stability.gains import Gains as Gains
    from ._stability.gains import resolvent_gains as resolvent_gains
    from ._stability.hinf import hinf_norm as hinf_norm
    from ._stability.kreiss import kreiss as kreiss
    from ._stability.measures import abscissa as abscissa
    from ._stability.measures import radius as radius
    from ._stability.measures import stability_radius as stability_radius
    from ._stability.modes import ConditionNumbers as ConditionNumbers
    from ._stability.modes import Pseudomode as Pseudomode
    from ._stability.modes import condition_numbers as condition_numbers
    from ._stability.modes import pseudomode as pseudomode
    from ._stability.numerical_range import NumericalRange as NumericalRange
    from ._stability.numerical_range import numerical_range as numerical_range
    from ._stability.perturbed import PerturbedEigenvalues as PerturbedEigenvalues
    from ._stability.perturbed import perturbed_eigenvalues as perturbed_eigenvalues
    from ._stability.transient import Transient as Transient
    from ._stability.transient import transient as transient
    from ._verify.benchmark import PrecisionBenchmark as PrecisionBenchmark
    from ._verify.benchmark import precision_benchmark as precision_benchmark
    from ._verify.convergence import Convergence as Convergence
    from ._verify.convergence import convergence as convergence
    from ._verify.verify import Verification as Verification
    from ._verify.verify import verify as verify
else:
    __all__ = sorted([*_PACKAGES, *_HOMES])

    def __getattr__(name: str) -> object:
        if name in _PACKAGES:
            return _importlib.import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
