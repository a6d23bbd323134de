"""The largest singular values of a system's gain, with their forcing and response modes."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._base.parallel import Progress, map_pieces, reporter, thread_count
from .._base.result import Result
from .._base.scaling import scaled
from .._matrices.combination import largest_triplets
from .._matrices.inputs import matrices
from .._matrices.kinds import shifted_matrix
from .._matrices.realisation import NO_GAIN
from .._matrices.system import System
from .._matrices.system_kind import SystemMatrix
from .._pade.pencil import HankelPencil
from .._pseudospectra.costs import points_a_piece
from .._pseudospectra.reduction import Reduction, reduced
from .._pseudospectra.system_solvers import DirectGain
from .._pseudospectra.workers import Workers
from .objective import SquareInput

if TYPE_CHECKING:
    from .._pseudospectra.reduction import Operand

_RTOL = 1e-10
_FEW_PORTS = 64  # up to which, or to four for each gain, G is formed; beyond, ARPACK is quicker
_ASIDE = 1e-10  # the share of the system's unit by which a point moves off a pole, for its modes


@dataclass(frozen=True, eq=False, repr=False)
class Gains(Result):
    """Singular values of G with their vectors: ``G(z) @ forcing = response * values``.

    Attributes
    ----------
    z : ndarray
        The points.
    values : ndarray
        Shaped like z and then `count`, the largest first. At a pole the first is infinite.
    forcing, response : ndarray
        For each point a matrix whose orthonormal columns are the modes: inputs, and outputs. The
        largest entry of each forcing is real and positive.
    """

    z: Array
    values: Array
    forcing: Array
    response: Array

    def table(self) -> Mapping[str, Array]:
        """Return each point with its gains."""
        rows = self.values.reshape(-1, self.values.shape[-1])
        return {"z": self.z.ravel()} | {f"gain {k + 1}": gains for k, gains in enumerate(rows.T)}

    def _summary(self) -> str:
        if self.z.size == 0:
            return "no points"
        first = self.values[..., 0].ravel()
        best = self.z.ravel()[first.argmax()] + 0.0
        return f"the largest gain is {first.max():.10g}, at z = {best:.6g}"


def system_input(system: Any, call: str) -> SquareInput:
    """The argument of the function named `call`. A matrix or pair has the identity as B and C."""
    given = SquareInput.of(system, None, call)
    if isinstance(given.shifted, SystemMatrix):
        return given
    given.check_pencil(call)
    source = given.shifted.source
    source = matrices(source)[0] if isinstance(source, HankelPencil) else source
    a, e = source if isinstance(source, tuple) else (source, None)
    return SquareInput(shifted_matrix(System(a, E=e)))


def _by_arpack(solver: DirectGain, count: int, z: complex) -> tuple[Array, Array, Array]:
    product, shape = solver.product(z), solver.form.d.shape
    with np.errstate(all="ignore"):
        if np.isfinite(product(np.ones(shape[1]), False)).all():
            return largest_triplets(product, shape, count)
    return np.zeros((shape[0], count)), np.full(count, np.inf), np.zeros((shape[1], count))


def _decomposed(solver: DirectGain, count: int, threads: int, z: Array) -> list[Array]:
    """The responses, the gains and the forcings, in the solver's units; infinite at a pole."""
    if min(solver.form.d.shape) > max(_FEW_PORTS, 4 * count):
        found = map_pieces(partial(_by_arpack, solver, count), z, threads=min(threads, len(z)))
        return [np.array(part) for part in zip(*found, strict=True)]
    gains = solver.matrices(z, _RTOL, threads)
    gains[poles := ~np.isfinite(gains).all(axis=(1, 2))] = 0
    left, values, right = np.linalg.svd(gains, full_matrices=False)
    values[poles] = np.inf
    return [left[..., :count], values[:, :count], right[:, :count].conj().mT]


def _triplets(count: int, threads: int, solver: Any, z: Array) -> list[Array]:
    z = scaled(z, -solver.form.z_power)
    response, values, forcing = parts = _decomposed(solver, count, threads, z)
    if (poles := np.isinf(values[:, 0])).any():
        beside = _decomposed(solver, count, threads, z[poles] + _ASIDE * (1 + np.abs(z[poles])))
        if np.isinf(beside[1]).any():
            raise ValueError(NO_GAIN)
        for part, more in zip(parts, beside, strict=True):
            part[poles] = more
        values[poles, 0] = np.inf
    largest = np.take_along_axis(forcing, np.abs(forcing).argmax(axis=1)[:, None], 1)
    turn = np.exp(-1j * np.angle(largest))
    return [scaled(values, solver.form.gain_power), forcing * turn, response * turn]


def gains_of(reduction: Reduction, z: complex) -> Gains:
    """The largest one of a reduced system, at one point."""
    point = np.array([z], complex)
    return Gains(point.reshape(()), *(part[0] for part in _triplets(1, 1, reduction.solver, point)))


def resolvent_gains(
    system: "Operand",
    z: ArrayLike,
    count: int = 1,
    *,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> Gains:
    """Return the largest gains of a system, and the forcings and responses that attain them.

    They are the singular values and vectors of ``G(z) = C inv(zE - A) B + D``. A forcing
    ``exp(1j * omega * t)`` has ``z = 1j * omega``.

    Parameters
    ----------
    system : System, state-space object or Reduction
        A square matrix or pair stands for the system whose B and C are the identity.
    z : array_like
        Complex points, in any shape.
    count : int
        How many gains: at most as many as there are inputs, and as there are outputs.
    threads, executor, progress
        As in `sigma_min`.

    Returns
    -------
    Gains

    Raises
    ------
    TypeError
        If `system` is a `MatrixFunction`.
    ValueError
        If `count` is too large, or the modes would not fit in memory.

    References
    ----------
    Trefethen and Embree, "Spectra and Pseudospectra".

    Examples
    --------
    >>> gains = fp.resolvent_gains(fp.System(np.diag([-1, -2])), [0, 1j], count=2)
    >>> gains.values.round(3).tolist()
    [[1.0, 0.5], [0.707, 0.447]]
    >>> gains.forcing.shape
    (2, 2, 2)
    """
    points, threads = checks.numeric_array(z, "z").astype(complex), thread_count(threads)
    given, count = system_input(system, "resolvent_gains"), checks.integer(count, "count")
    source = given.shifted.source
    assert isinstance(source, System)
    outputs, inputs = source.shape
    if count > min(outputs, inputs):
        raise ValueError(
            f"count must be at most {min(outputs, inputs)}, since G has the shape "
            f"{(outputs, inputs)}, not {count}"
        )
    need = 16 * points.size * count * (inputs + outputs)
    checks.within_memory(need, "the modes", "use fewer points, or sigma_min for the largest gain")
    solver = (given.given or reduced(source, "auto", points.size)).solver
    assert isinstance(solver, DirectGain)
    parts = [
        np.empty((points.size, *shape), kind)
        for shape, kind in (
            ((count,), float),
            ((inputs, count), complex),
            ((outputs, count), complex),
        )
    ]
    step = min(points_a_piece(points.size, solver.cost, 2), max(solver.points_at_once, threads))
    firsts, flat = range(0, points.size, step), points.ravel()
    work = partial(_triplets, count, threads if executor is None else 1)
    with reporter(progress, points.size, "points") as advance:
        pieces = Workers(solver, executor).map(work, (flat[k : k + step] for k in firsts))
        for first, piece in zip(firsts, pieces, strict=True):
            for part, found in zip(parts, piece, strict=True):
                part[first : first + step] = found
            advance(len(piece[0]))
    return Gains(points, *(part.reshape(*points.shape, *part.shape[1:]) for part in parts))
