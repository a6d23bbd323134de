# The kernels; their headers in cpp/ say what each does. A name that ends in _dd is the same
# kernel in double-double, on arrays with a last axis of high and low parts.
from typing import TypeAlias

from .._base.checks import Array

_Lines: TypeAlias = tuple[Array, Array, Array, float, bool]
_Sweep: TypeAlias = tuple[Array, Array, Array]

FINE_TOLERANCE: float
MOST_STEPS: int
REPLICATE_BATCH: int
REPLICATE_FIT: int
REPLICATE_POLES: int

def estimate(x: Array, method: int, order: int, /) -> _Lines: ...
def project(x: Array, poles: Array, /) -> _Lines: ...
def refine(x: Array, poles: Array, tolerance: float, steps: int, /) -> _Lines: ...
def signal_subspace(
    signals: Array, size: int, rank: int, steps: int, /
) -> tuple[Array, Array, bool]: ...
def shift_poles(basis: Array, total: bool, /) -> Array: ...
def predict(
    x: Array, degree: int, backward: bool, rank: int, rcond: float, noise: float, /
) -> tuple[Array, int, bool]: ...
def approximant(head: Array, denominator: Array, /) -> tuple[Array, Array, Array, Array, bool]: ...
def polynomial_roots(coefficients: Array, /) -> tuple[Array, bool]: ...
def hankel_qz(x: Array, parts: int, /) -> tuple[Array, Array, Array, Array]: ...
def companion_column(x: Array, /) -> tuple[Array, float]: ...
def secular_sweep(
    column: Array, z: Array, rtol: float, levels: Array, threads: int, /
) -> _Sweep: ...
def general_sweep(
    a: Array, b: Array, z: Array, rtol: float, levels: Array, threads: int, /
) -> _Sweep: ...
def pade_poles(x: Array, /) -> Array: ...
def smooth_counts(
    poles: Array, rows: int, cols: int, hx: float, hy: float, softening: float, threads: int, /
) -> Array: ...

class TriangularSweeper:
    def __init__(self, a: Array, b: Array, /) -> None: ...
    def sweep(self, z: Array, rtol: float, levels: Array, threads: int, /) -> _Sweep: ...

estimate_dd = estimate
project_dd = project
refine_dd = refine
signal_subspace_dd = signal_subspace
shift_poles_dd = shift_poles
predict_dd = predict
approximant_dd = approximant
polynomial_roots_dd = polynomial_roots
secular_sweep_dd = secular_sweep
general_sweep_dd = general_sweep
