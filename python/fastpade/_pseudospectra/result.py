"""sigma_min on a grid."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._base.grid import Grid
from .._base.result import Result
from .._matrices.inputs import MatrixInput
from .._matrices.matrix_function import MatrixFunction
from .outliers import count_outside, moved_remark, visibly_moved
from .reduction import METHODS, Reduction


def checked_levels(levels: Any) -> Array:
    """Return `levels` as ascending, positive values of epsilon."""
    values = checks.numeric_array(levels, "levels")
    if values.size == 0:
        raise ValueError("levels is empty; give at least one value of epsilon, or None to choose")
    if np.iscomplexobj(values) or values.min() <= 0:
        raise ValueError("levels must be positive values of epsilon, not their logarithms")
    return np.unique(values)


def _listed(levels: Array) -> str:
    if len(levels) > 3:
        return f"{levels[0]:.3g} to {levels[-1]:.3g}"
    return ", ".join(f"{level:.3g}" for level in levels)


class _Deferred:
    """A field that is None by default, and may be set to a function that gives it on first use."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, result: Result, value: Any) -> None:
        result.__dict__[self._name] = value

    def __get__(self, result: Result | None, owner: type) -> Array | None:
        if result is None:
            return None
        if callable(value := result.__dict__.get(self._name)):
            value = result.__dict__[self._name] = checks.frozen(value())
        return value


@dataclass(frozen=True, eq=False, repr=False)
class Pseudospectrum(Result):
    """The smallest singular value at each point of a grid.

    ``plot(levels=...)`` draws other contours from the same values.

    Attributes
    ----------
    grid : Grid
    values : ndarray
        Shaped like the grid.
    eigenvalues : ndarray
        The finite eigenvalues; empty for a tall matrix.
    levels : ndarray
        Ascending contour levels, as given or as chosen.
    source : ndarray, (ndarray, ndarray), HankelPencil, System or MatrixFunction
        The argument `A`; with a weight W, ``W A inv(W)``.
    method : str
        The method used.
    rtol : float
        The relative error of `values`, besides the rounding `floor`.
    floor : float
        ``eps * norm(A)``. A value below it is rounding error; see `at_floor`. A badly scaled
        companion matrix has a far lower one, and its `at_floor` marks further points.
    pruned : bool
        True if `levels` were given. Values then meet `rtol` only beside those levels' curves;
        elsewhere they are estimates that lie between the right levels.
    digits : int or None
        The working precision, if it was not double; after ``"auto"``, the most that it took.
    precise_values : ndarray or None
        With `digits`, the mpmath numbers that `values` rounds. After a sweep that resumed from
        `out`, which holds only doubles, the first use solves those points again.
    solves : int or None
        How many points were solved in full; None if an earlier release saved the result.
    eigenvalues_complete : bool
        False for a large sparse matrix, unless it is a narrow band of moderate size. `eigenvalues`
        then holds those in the window that Arnoldi found, each once, and may miss some. For a
        `MatrixFunction`, false unless all that the argument principle counts there were found.
    precise_eigenvalues : ndarray or None
        With `digits`, the mpmath numbers that `eigenvalues` rounds.
    point_digits : ndarray or None
        With ``digits="auto"``, the digits that each point took: 16 where doubles were enough.
    eigenvalue_errors : ndarray or None
        An estimate of how far rounding has moved each of the `eigenvalues`; None if an earlier
        release saved the result.
    """

    grid: Grid
    values: Array
    eigenvalues: Array
    levels: Array
    source: MatrixInput
    method: str
    rtol: float
    floor: float
    pruned: bool = False
    digits: int | None = None
    precise_values: Array | None = _Deferred()  # type: ignore[assignment]
    solves: int | None = None
    eigenvalues_complete: bool = True
    precise_eigenvalues: Array | None = None
    point_digits: Array | None = None
    eigenvalue_errors: Array | None = _Deferred()  # type: ignore[assignment]

    @property
    def at_floor(self) -> Array:
        """A mask of the values that are at the rounding floor."""
        mask = self.values <= self.floor
        if self.digits is not None or self.method != "secular":
            return mask
        lost = self.reduction.shifted.lost_points(self.method, self.grid)
        return mask if lost is None else mask | lost

    @property
    def outside(self) -> int:
        """How many of the `eigenvalues` lie outside the grid."""
        return count_outside(self.eigenvalues, self.grid)

    @property
    def moved(self) -> Array:
        """A mask of the `eigenvalues` that rounding may have moved visibly, on this grid."""
        return visibly_moved(self.eigenvalues, self.eigenvalue_errors, self.grid)

    @property
    def cut_levels(self) -> Array:
        """The `levels` whose pseudospectra reach the grid's edge, and so are not shown whole."""
        edge = min(self.values[[0, -1]].min(), self.values[:, [0, -1]].min())
        return self.levels[self.levels >= edge]

    @property
    def hidden_levels(self) -> Array:
        """The `levels` below every value: their curves are smaller than a cell, or elsewhere."""
        return self.levels[self.levels <= max(self.values.min(), self.floor)]

    def _check_level(self, level: float) -> None:
        if self.pruned and not np.isclose(self.levels, level, rtol=1e-12, atol=0).any():
            raise ValueError(f"this sweep was pruned for the levels {self.levels}, not {level:g}")

    def with_levels(self, levels: ArrayLike) -> "Pseudospectrum":
        """Return the same values with other `levels`; of a pruned sweep, some of its own."""
        wanted = checked_levels(levels)
        for level in wanted:
            self._check_level(level)
        other = replace(self, levels=wanted)
        if "_reduction" in self.__dict__:
            other._set(_reduction=self.reduction)
        return other

    def remarks(self, cut: bool = True) -> list[str]:
        """Return what the grid does not show, in words; the `cut_levels` only with `cut`."""
        found = []
        if self.outside:
            found.append(f"{self.outside} of {len(self.eigenvalues)} eigenvalues lie outside")
        if self.moved.any():
            found.append(moved_remark(self.moved))
        if not self.eigenvalues_complete:
            origin = "" if isinstance(self.source, MatrixFunction) else "come from Arnoldi and "
            found.append(f"the eigenvalues {origin}may be incomplete")
        if cut and len(self.cut_levels):
            found.append(f"the grid cuts off epsilon = {_listed(self.cut_levels)}")
        if len(self.hidden_levels):
            found.append(f"the grid does not resolve epsilon = {_listed(self.hidden_levels)}")
        return found

    @property
    def reduction(self) -> Reduction:
        """The reduced problem. Pass it as `A` to zoom without reducing again."""
        if "_reduction" not in self.__dict__:
            method = self.method if self.method in METHODS else "auto"
            self._set(_reduction=Reduction(self.source, method))
        return self.__dict__["_reduction"]

    def contours(self, eps: float) -> list[Array]:
        """Return the curves where sigma_min equals `eps`, interpolated from the `values`.

        Parameters
        ----------
        eps : float
            Any level above the `floor`; of a pruned sweep, one of its `levels`.

        Returns
        -------
        list of ndarray
            Complex points. A closed curve ends where it starts, and an open one on the grid's
            edge. A loop that is smaller than a cell may be missing.

        Raises
        ------
        ValueError
            If the sweep says nothing of this level.

        Examples
        --------
        >>> (circle,) = fp.pseudospectrum([[0.0]], levels=[0.5]).contours(0.5)
        >>> round(float(abs(circle).mean()), 3)
        0.5
        """
        from contourpy import LineType, contour_generator

        level = checks.positive(eps, "eps")
        if level < self.floor:
            raise ValueError(f"eps={level:g} is below the rounding floor, {self.floor:.3g}")
        self._check_level(level)
        if min(self.grid.shape) < 2:
            raise ValueError(f"contours need a grid of at least 2 x 2, not {self.grid.shape}")
        logs = np.log(np.maximum(self.values, 1e-300))
        tracer = contour_generator(self.grid.x, self.grid.y, logs, line_type=LineType.Separate)
        return [np.asarray(line) @ np.array([1, 1j]) for line in tracer.lines(float(np.log(level)))]

    def _summary(self) -> str:
        rows, columns = self.grid.shape
        floored = sum(int(np.count_nonzero(row <= self.floor)) for row in self.values)
        return (
            f"{rows} x {columns} points by {self.method!r}, sigma_min from {self.values.min():.3g} "
            f"to {self.values.max():.3g}, rtol {self.rtol:g}"
            + f", {self.digits} digits" * (self.digits is not None)
            + f", pruned for {len(self.levels)} levels" * self.pruned
            + f"; {floored} points at the rounding floor ({self.floor:.2g})" * (floored > 0)
            + "".join(f"; {remark}" for remark in self.remarks())
        )
