"""sigma_min of a matrix function, from a factorisation at each point."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.memory import budget
from .._base.parallel import map_pieces
from .._matrices.band_spectrum import sparse_bandwidths
from .._matrices.combination import Combination, as_dense
from .._matrices.function_kind import FunctionMatrix, UnitTerms
from .._native import core
from .operators import reciprocal_norms
from .solvers import LARGEST_DENSE, Values, exactly, warn_of_misses

_STEPS = 25  # of Lanczos, usually
_CACHED_ENTRIES = 16_000  # in eight lanes, beyond which a full QR waits for memory
_MAX_ENTRIES = 4e6  # of a skyline: half a gigabyte for each thread


def _tops(firsts: Array, ends: Array) -> Array:
    """Where each column starts once a QR has filled it, if it starts at the row `firsts`."""
    return np.searchsorted(ends, firsts, "right")


def skyline_cost(firsts: Array, ends: Array, count: int) -> float:
    """The `Solver.cost` of `count` matrices whose columns run from `firsts` to before `ends`."""
    tops, index = _tops(firsts, ends), np.arange(len(ends))
    entries, widths = np.sum(ends - tops), np.searchsorted(tops, index, "right") - index
    speed = 3 if np.max((ends - index) * widths) <= _CACHED_ENTRIES else 4
    steps = _STEPS * (16 * np.sum(index - tops) + 100 * len(ends) + 5000)
    return float(speed * (16 * (ends - index) @ widths.astype(float) + 8 * count * entries + steps))


@dataclass(frozen=True)
class Skyline:
    """Matrices as `cpp/pseudospectra/matrix_function.hpp` takes them."""

    tops: Array
    ends: Array
    entries: Array
    cost: float
    is_gram: bool = False

    @classmethod
    def of(cls, matrices: list[Any], firsts: Array, ends: Array) -> "Skyline":
        """Column j of each has entries only from the row ``firsts[j]`` to before ``ends[j]``."""
        tops = _tops(firsts, ends)
        columns = np.repeat(np.arange(len(ends)), ends - tops)
        rows = np.arange(len(columns)) - (np.cumsum(ends - tops) - ends)[columns]
        entries = np.array([np.ravel(matrix[rows, columns]) for matrix in matrices], complex)
        return cls(tops, ends, entries, skyline_cost(firsts, ends, len(matrices)))

    def __call__(self, rows: Array, rtol: float, threads: int) -> Values:
        """At these `rows` of coefficients."""
        threads = min(threads, max(int(budget() / 256 / self.entries.shape[1]), 1))
        terms = self.tops, self.ends, self.entries, self.is_gram
        return Values(*core.function_sweep(*terms, rows.T, rtol, threads))


def _band(terms: Combination) -> tuple[list[Any], Array, Array]:
    """The matrices in the narrower of their order and Cuthill and McKee's, and their skyline."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    matrices, index = terms.matrices, np.arange(terms.order)
    pattern = csr_array(sum(map(abs, matrices)))
    below, above = sparse_bandwidths(pattern)
    if terms.sparse:
        order = reverse_cuthill_mckee(pattern)
        if sum(other := sparse_bandwidths(pattern[order][:, order])) < below + above:
            matrices, (below, above) = [m[order][:, order] for m in matrices], other
    return matrices, np.maximum(index - above, 0), np.minimum(index + below + 1, terms.order)


@dataclass(frozen=True)
class FunctionSolver:
    """A `Solver`: by the core's QR within a `skyline`, or else by LAPACK's or SuperLU's LU."""

    terms: UnitTerms
    skyline: Skyline | None = None
    by_svd: bool = False

    @property
    def cost(self) -> float:
        terms = self.terms.combination
        if self.by_svd:
            return 100.0 * terms.order**3 + 1e6
        if self.skyline is not None:
            return self.skyline.cost
        return terms.factor_cost + 2 * _STEPS * terms.solve_cost

    def _svd(self, rows: Array, threads: int) -> Array:
        def least(row: Array) -> float:
            matrix = as_dense(self.terms.combination.at(row))
            return float(np.linalg.svd(matrix, compute_uv=False)[-1])

        return np.fromiter(map_pieces(least, rows, threads=threads), float, len(rows))

    def of_rows(self, rows: Array, rtol: float, threads: int) -> Values:
        """sigma_min at these rows of coefficients, as `UnitTerms.at` gives them."""
        terms = self.terms.combination
        if self.by_svd:
            return exactly(self._svd(rows, threads))
        if self.skyline is not None:
            found = self.skyline(rows, rtol, threads)
        else:
            threads = min(threads, max(int(budget() / 128 / terms.factor_entries), 1))
            found = reciprocal_norms(
                lambda k: terms.factors(rows[k]).solve, (terms.order,) * 2, len(rows), rtol, threads
            )
        if terms.order <= LARGEST_DENSE and (failed := found.steps < 0).any():
            found.values[failed] = found.lower[failed] = self._svd(rows[failed], threads)
            found.steps[failed] = 0
        warn_of_misses(found.steps)
        return found

    def __call__(self, z: Array, rtol: float, levels: Array, threads: int) -> Values:
        rows, scales = self.terms.at(z)
        values, lower, steps = self.of_rows(rows, rtol, threads)
        return Values(rescaled(values, scales), rescaled(lower, scales), steps)


def rescaled(values: Array, scales: Array) -> Array:
    """The product. An eigenvalue keeps its 0 even where the weights make the scale infinite."""
    with np.errstate(all="ignore"):
        return np.where(values == 0, 0, values * scales)


def function_solver(function: FunctionMatrix, method: str) -> tuple[str, FunctionSolver]:
    """The name of the method in use, and its solver."""
    terms, factorising = function.terms, FunctionSolver(function.terms)
    if method == "secular":
        raise ValueError("method 'secular' needs a HankelPencil or a companion matrix as A")
    if method == "svd":
        return "svd", FunctionSolver(terms, by_svd=True)
    name, solver = "sparse" if terms.combination.sparse else "lanczos", factorising
    if method != "sparse":
        matrices, firsts, ends = _band(terms.combination)
        fits = np.sum(ends - _tops(firsts, ends)) <= _MAX_ENTRIES
        if method == "banded" and not fits:
            raise ValueError(f"the band of these matrices is too wide; use method {name!r}")
        if method == "banded" or (fits and skyline_cost(firsts, ends, len(matrices)) < solver.cost):
            solver = FunctionSolver(terms, Skyline.of(matrices, firsts, ends))
            name = "banded" if 2 * np.max(ends - firsts) <= len(ends) else name
    return name if method == "auto" else method, solver
