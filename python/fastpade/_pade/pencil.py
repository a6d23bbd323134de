"""The Hankel pencil whose eigenvalues are the Pade poles."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, Digits
from .._base.parallel import thread_count
from .._base.result import Result
from .._base.scaling import EPS, exponent, scaled
from .._base.signal import Signal, checked_order, exact_samples, single_signal
from .._fit.kernels import estimate
from .._native import core
from .equations import checked_roots
from .long_pencil import SHORTEST, long_column
from .thresholds import MIN_RANK_FLOOR, PENCIL_BYTES, WELL_CONDITIONED

_TRIANGLES, _ALL = 1, 2


@dataclass(frozen=True, eq=False, repr=False)
class GeneralisedSchur(Result):
    """``U1 = Q S Z^H`` and ``U0 = Q T Z^H``, with S and T upper triangular.

    It unpacks as ``S, T, Q, Z``, in the order of ``scipy.linalg.qz(U1, U0)``.

    Attributes
    ----------
    S, T : ndarray
    Q, Z : ndarray or None
        Unitary, if they were asked for.
    digits : int or None
        The working precision, if it was not double.
    precise_S, precise_T, precise_Q, precise_Z : ndarray or None
        With `digits`, the mpmath numbers that the matrices round.
    """

    S: Array
    T: Array
    Q: Array | None = None
    Z: Array | None = None
    digits: int | None = None
    precise_S: Array | None = None
    precise_T: Array | None = None
    precise_Q: Array | None = None
    precise_Z: Array | None = None

    def __iter__(self) -> Iterator[Array | None]:
        return iter((self.S, self.T, self.Q, self.Z))

    @property
    def eigenvalues(self) -> Array:
        """``diag(S) / diag(T)``; infinite where T's diagonal is zero.

        With `digits`, the array has the mpmath values in its attribute ``precise``.
        """
        if self.digits and self.precise_S is not None and self.precise_T is not None:
            from .._numbers.evaluation import delivered
            from .pencil_digits import quotients

            diagonals = self.precise_S.diagonal(), self.precise_T.diagonal()
            return delivered(quotients(*diagonals, self.digits), self.digits)
        above, below = self.S.diagonal(), self.T.diagonal()
        with np.errstate(all="ignore"):
            return np.where(below == 0, np.inf, above / below)

    def _summary(self) -> str:
        return f"order {len(self.S)}, {'without' if self.Q is None else 'with'} Q and Z"


@dataclass(frozen=True, eq=False, repr=False, init=False)
class HankelPencil(Result):
    """The pencil ``U1 - z U0``, with ``U0[i, j] = x[offset + i + j]`` and U1 one sample later.

    Parameters
    ----------
    x : Signal or array_like
        The samples; ``2 * order`` of them are used.
    order : int, optional
        The size of the matrices, which is the degree of the Pade denominator. By default, the
        largest that the samples allow.
    offset : int
        The first sample used.
    dwell : float, optional
        Seconds between samples, for an array.
    digits : int or "auto", optional
        The decimal digits, up to 1000, with which its methods, `sigma_min` and `pseudospectrum`
        work unless they are given their own. ``"auto"`` raises them until the answer stops
        changing. Arrays then come back with the attributes ``precise``, their mpmath values, and
        ``digits``.

    Raises
    ------
    ValueError
        If fewer than ``2 * order`` samples follow `offset`.

    References
    ----------
    Barone, "Random matrices in Magnetic Resonance signal processing".

    Examples
    --------
    The eigenvalues are the poles of the signal.

    >>> n = np.arange(4)
    >>> np.sort(fp.HankelPencil(0.9**n + 0.5**n).eigenvalues().real).round(12).tolist()
    [0.5, 0.9]
    """

    x: Signal
    order: int
    offset: int
    digits: Digits | None = None

    def __init__(
        self,
        x: Signal | ArrayLike,
        order: int | None = None,
        offset: int = 0,
        *,
        dwell: float | None = None,
        digits: Digits | None = None,
    ) -> None:
        signal = single_signal(x, dwell)
        offset = checks.integer(offset, "offset", 0, len(signal) - 2)
        left = len(signal) - offset
        self._set(x=signal, order=checked_order(left // 2 if order is None else order, left))
        self._set(offset=offset, digits=None if digits is None else checks.precision(digits))

    @property
    def samples(self) -> Array:
        """The ``2 * order`` samples that the pencil holds."""
        return self.x.data[self.offset : self.offset + 2 * self.order]

    @property
    def precise_samples(self) -> Array:
        """The same with every digit that they came with."""
        return exact_samples(self.x)[self.offset : self.offset + 2 * self.order]

    def _precisely(
        self, digits: Digits | None, threads: int | None
    ) -> tuple[Signal, Digits, int] | None:
        """The arguments for `pencil_digits`, or None in double precision."""
        threads, digits = thread_count(threads), self.digits if digits is None else digits
        if digits is None:
            return None
        return Signal(self.precise_samples), checks.precision(digits), threads

    @property
    def U0(self) -> Array:
        """A read-only view of the first matrix."""
        return np.lib.stride_tricks.sliding_window_view(self.samples[:-1], self.order)

    @property
    def U1(self) -> Array:
        """A read-only view of the shifted matrix."""
        return np.lib.stride_tricks.sliding_window_view(self.samples[1:], self.order)

    def _unit_samples(self) -> Array:
        size = PENCIL_BYTES * self.order**2
        checks.within_memory(size, f"a Hankel pencil of order {self.order}", "give a lower order")
        return scaled(self.samples, -exponent(self.samples))

    def qz(
        self, vectors: bool = True, *, digits: Digits | None = None, threads: int | None = None
    ) -> GeneralisedSchur:
        """Return the generalised Schur form, with Q and Z if `vectors` is true.

        Its backward error is a small multiple of ``order * eps``, for the eps of `digits`.
        """
        if arguments := self._precisely(digits, threads):
            from .._numbers.conversions import rounded
            from .pencil_digits import qz

            parts, used = qz(*arguments, _ALL if vectors else _TRIANGLES)
            named = dict(zip("STQZ", parts if vectors else parts[:2], strict=False))
            fields: dict[str, Any] = {name: rounded(part) for name, part in named.items()}
            fields.update({f"precise_{name}": part for name, part in named.items()})
            return GeneralisedSchur(**fields, digits=used)
        s, t, q, z = core.hankel_qz(self._unit_samples(), _ALL if vectors else _TRIANGLES)
        power = exponent(self.samples)
        return GeneralisedSchur(
            scaled(s, power), scaled(t, power), q if vectors else None, z if vectors else None
        )

    def _column_and_rank(self) -> tuple[Array, int]:
        n = self.order
        if n >= SHORTEST:
            column = long_column(scaled(self.samples, -exponent(self.samples)))
            if column is not None:
                return column, n
            what = f"a Hankel pencil of order {n} whose U0 is singular, or nearly so,"
            checks.within_memory(PENCIL_BYTES * n**2, what, "give a lower order, or add noise")
            # Clean samples have a low rank, which a few steps show without an LU.
            if (rank := self._rank_within(SHORTEST // 2)) < SHORTEST // 4:
                return np.empty(0), rank
        x = self._unit_samples()
        column, rcond = core.companion_column(x)
        if rcond > WELL_CONDITIONED:
            return column, n
        rank = self._rank_within(n)
        return column, rank if rcond > 0 else min(rank, n - 1)

    def _rank_within(self, steps: int) -> int:
        """How many singular values above rounding level this many steps of Lanczos find."""
        values = core.Subspace(self._unit_samples()[:-1, None], self.order).values(steps)
        return int(np.sum(values > max(self.order, MIN_RANK_FLOOR) * EPS * values[0]))

    def rank(self, *, digits: Digits | None = None, threads: int | None = None) -> int:
        """Return the numerical rank of U0."""
        if arguments := self._precisely(digits, threads):
            from .pencil_digits import column

            return column(*arguments).rank
        return self._column_and_rank()[1]

    def companion_column(
        self, *, digits: Digits | None = None, threads: int | None = None
    ) -> Array:
        """Return the last column of ``inv(U0) U1``; the rest is ones below the diagonal."""
        if arguments := self._precisely(digits, threads):
            from . import pencil_digits

            found = pencil_digits.column(*arguments)
            column, rank = found.delivered(), found.rank
        else:
            column, rank = self._column_and_rank()
        if rank < self.order:
            raise ValueError(
                f"U0 is singular, so inv(U0) U1 does not exist: its numerical rank is {rank}, "
                f"below the order {self.order}; clean samples need a lower order, or noise"
            )
        return column

    def eigenvalues(self, *, digits: Digits | None = None, threads: int | None = None) -> Array:
        """Return the eigenvalues, sorted by angle.

        They are the roots that the `companion_column` gives, in O(n^2) time and O(n) memory.
        Clean samples and too high an order make the pencil singular, and most of its
        eigenvalues arbitrary. Then a warning names the rank, and only the true ones come back.
        """
        if arguments := self._precisely(digits, threads):
            from . import pencil_digits

            found = pencil_digits.eigenvalues(*arguments)
            values, rank = found.delivered(), found.rank
        else:
            column, rank = self._column_and_rank()
            if rank < self.order:
                values = estimate(self._unit_samples(), "hsvd", rank).poles
            else:
                values = checked_roots(np.append(column, -1))
            values = values[np.argsort(np.angle(values), kind="stable")]
        if rank < self.order:
            warnings.warn(
                f"U0 has numerical rank {rank}, below the order {self.order}: only the "
                "eigenvalues that the samples determine are returned",
                RuntimeWarning,
                stacklevel=2,
            )
        return values

    def _summary(self) -> str:
        return f"order {self.order}, offset {self.offset}" + f", {self.digits} digits" * bool(
            self.digits
        )
