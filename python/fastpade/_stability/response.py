"""Norms of a system's response to an impulse, ``C exp(t A) B``, or of ``C A**t B``."""

import numpy as np

from .._base import stopping
from .._base.checks import Array
from .evolution import Evolution, compared

_TAYLOR_TERMS = 18  # for a step of norm 1
_SQUARINGS = 8  # after which a step is computed afresh, so that slow modes keep their digits
_ENTRIES_AT_ONCE = 2**18


class Response(Evolution):
    """Only the columns of `b` are advanced: by the steps ``2**j`` that a time is the sum of."""

    def __init__(self, a: Array, b: Array, c: Array, discrete: bool) -> None:
        super().__init__(a, discrete, 1)
        self.b, self.c, self.rate = b, c, np.inf  # An output may rise from nothing.
        self.times_at_once = max(_ENTRIES_AT_ONCE // (max(len(a), len(c)) * b.shape[1]), 1)
        self._bent = c @ self.bend
        # Two sequences of repeated squares, which share no rounding error.
        shortest = (1.0, 3.0) if discrete else (self.unit, 0.7 * self.unit)
        self._squares: dict[float, list[Array]] = {step: [] for step in shortest}

    def _step(self, shortest: float, power: int) -> Array:
        squares = self._squares[shortest]
        while len(squares) <= power:
            stopping.checkpoint()
            if self._exponential is not None and len(squares) % _SQUARINGS == 0:
                squares.append(self._exponential(np.ldexp([shortest], len(squares)))[0])
            elif squares:
                squares.append(squares[-1] @ squares[-1])
            else:
                squares.append(np.linalg.matrix_power(self.a, int(shortest)))
        return squares[power]

    def _states(self, times: Array, shortest: float) -> Array:
        """A stack with the advanced columns of b at each time."""

        def times_each(matrix: Array, x: Array) -> Array:
            return np.asarray(np.tensordot(matrix, x, 1))

        counts, rests = np.divmod(times, shortest)
        start = np.repeat(self.b[:, None].astype(np.result_type(self.a, self.b)), len(times), 1)
        x, power = start, 0
        if self.discrete:
            for rest in range(1, int(shortest)):
                x[:, rests >= rest] = times_each(self.a, x[:, rests >= rest])
        else:
            for term in range(_TAYLOR_TERMS, 0, -1):
                x = start + times_each(self.change, x) * (rests / self.unit / term)[:, None]
        while counts.any():
            counts, odd = np.divmod(counts, 2)
            x[:, odd > 0] = times_each(self._step(shortest, power), x[:, odd > 0])
            power += 1
        return x.swapaxes(0, 1)

    def _rows(self, times: Array) -> Array:
        with np.errstate(all="ignore"):
            states, others = (self._states(times, shortest) for shortest in self._squares)
            norms, shares = compared(self.c @ states, self.c @ others)
            # An output that passes through zero has no digits of its own.
            sizes = np.linalg.norm(self.c) * np.linalg.norm(states, axis=(1, 2))
            shares = np.where(shares * norms <= 1e-12 * sizes, 0, shares)
            return np.column_stack(
                [norms, np.linalg.norm(self._bent @ states, axis=(1, 2)), shares]
            )

    def largest_state(self, times: Array) -> float:
        """The largest Frobenius norm of the states at these times."""
        shortest = min(self._squares)
        pieces = np.array_split(times, -(-len(times) // self.times_at_once))
        return max(np.linalg.norm(self._states(t, shortest), axis=(1, 2)).max() for t in pieces)

    def worst_case(self, t: float) -> tuple[Array, Array]:
        """The unit input whose output is largest at the time `t`, and the state then."""
        states = self._states(np.array([t]), min(self._squares))[0]
        worst = np.linalg.svd(self.c @ states, full_matrices=False).Vh[0].conj()
        return worst, states @ worst * self.phase(t)
