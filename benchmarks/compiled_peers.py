"""Compiled peers for sigma_min(A - zI): many shifts at once, by BLAS 3 and compiled loops.

`multishift` is the blocked triangular solve of Moon and Poulson (Elemental) under a batched
Lanczos iteration. `banded` is the same iteration on a Givens QR of a band. Vectors are stored as
(row, real or imaginary part, shift), so that every inner loop runs along the shifts.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numba import njit
from scipy.linalg import bandwidth, blas

from fastpade._base.checks import Array

Peer = Callable[[Array, float], Array]
"""sigma_min at some points, by an iteration that stops at the given tolerance."""

Task = tuple[Array, slice, slice | None]

compiled = njit(fastmath={"contract", "reassoc", "nsz"}, error_model="numpy")
MAX_STEPS, LEAF = 1000, 12


@compiled
def _largest(alpha: Array, beta: Array, k: int, x: float) -> float:
    """The top eigenvalue of a tridiagonal matrix, by Laguerre's iteration from above."""
    for _ in range(60):
        p0, p, d0, d, e0, e = 0.0, 1.0, 0.0, 0.0, 0.0, 0.0
        for j in range(k):
            a, b = x - alpha[j], beta[j] ** 2
            e0, e, d0, d, p0, p = (
                e,
                a * e + 2 * d - b * e0,
                d,
                a * d + p - b * d0,
                p,
                a * p - b * p0,
            )
            if not 1e-60 < abs(d) < 1e60:
                s = 1 / abs(d)
                e0, e, d0, d, p0, p = e0 * s, e * s, d0 * s, d * s, p0 * s, p * s
        step = k * p / (d + np.sqrt(max((k - 1) * ((k - 1) * d * d - k * p * e), 0.0)))
        x -= step
        if not abs(step) > 1e-11 * x:
            break
    return x


@compiled
def _advance(
    w: Array,
    q: Array,
    old: Array,
    alpha: Array,
    beta: Array,
    state: Array,
    point: Array,
    values: Array,
    steps: Array,
    tolerance: float,
) -> None:
    """One step in each lane, from w = inv(M* M) q. The next vector is left in `old` and in w."""
    rows, lanes = w.shape
    a, b, back = np.zeros(lanes), np.zeros(lanes), state[0].copy()
    for i in range(rows):
        for s in range(lanes):
            a[s] += q[i, s] * w[i, s]
    for i in range(rows):
        for s in range(lanes):
            old[i, s] = w[i, s] - a[s] * q[i, s] - back[s] * old[i, s]
            b[s] += old[i, s] ** 2
    for s in range(lanes):
        p, norm = point[s], np.sqrt(b[s])
        b[s] = state[0, s] = 0.0
        if p < 0:
            continue
        k = steps[p] = steps[p] + 1
        if not a[s] < 1e32 or not norm < 1e100:  # far below the rounding level
            values[p], point[s] = (a[s] ** -0.5 if 0 < a[s] < 1e300 else 0.0), -1
            continue
        if k == 1:
            state[1, s], state[2, s] = a[s], 0.0
        alpha[s, k - 1], beta[s, k] = a[s] / state[1, s], norm / state[1, s]
        stride = 1 if k <= 16 else 4
        if k % stride == 0:
            before = state[2, s]
            top = state[2, s] = _largest(
                alpha[s],
                beta[s],
                k,
                3 * max(before, 1.0) if k <= 1 else _above(alpha[s], beta[s], k, stride, before),
            )
            if top - before < stride * tolerance * top or k >= MAX_STEPS:
                values[p], point[s] = (top * state[1, s]) ** -0.5, -1
                continue
        state[0, s], b[s] = norm, 1 / norm
    for i in range(rows):
        for s in range(lanes):
            w[i, s] = old[i, s] = old[i, s] * b[s] if b[s] > 0 else 0.0


@compiled
def _above(alpha: Array, beta: Array, k: int, new: int, top: float) -> float:
    """A bound on the top eigenvalue, after `new` rows have been added."""
    for j in range(k - new, k):
        top = (top + alpha[j]) / 2 + np.hypot((top - alpha[j]) / 2, beta[j])
    return top


def batched_lanczos(
    n: int,
    shift: Callable[[Array, Array], None],
    solve: Callable[[Array], None],
    points: Array,
    tolerance: float,
    lanes: int,
) -> Array:
    """sigma_min. It stops as EigTool does, and a lane that ends takes a new point."""
    start = np.random.default_rng(0).normal(size=(2 * n, 1))
    start /= np.linalg.norm(start)
    w, q, old = np.zeros((3, 2 * n, lanes))
    alpha, beta = np.zeros((2, lanes, MAX_STEPS + 1))
    state, point, given = np.zeros((3, lanes)), np.full(lanes, -1), 0
    values, steps = np.empty(len(points)), np.zeros(len(points), int)
    while True:
        free = np.flatnonzero(point < 0)[: len(points) - given]
        if len(free):
            point[free], given = given + np.arange(len(free)), given + len(free)
            shift(free, points[point[free]])
            w[:, free] = q[:, free] = start
            old[:, free] = 0
        elif point.max() < 0:
            return values
        solve(w)
        _advance(w, q, old, alpha, beta, state, point, values, steps, tolerance)
        q, old = old, q


@compiled
def _leaf(t: Array, x: Array, z: Array, backwards: int) -> None:
    """x = inv(t - z) x for a small triangle t."""
    size, lanes = len(t), x.shape[1]
    for done in range(size):
        i = size - 1 - done if backwards else done
        re, im, tr, ti = x[2 * i], x[2 * i + 1], t[i, i].real, t[i, i].imag
        for s in range(lanes):
            dr, di = tr - z[0, s], ti - z[1, s]
            unit = 1 / (dr * dr + di * di)
            re[s], im[s] = (re[s] * dr + im[s] * di) * unit, (im[s] * dr - re[s] * di) * unit
        for j in range(0 if backwards else i + 1, i if backwards else size):
            yr, yi, tr, ti = x[2 * j], x[2 * j + 1], t[j, i].real, t[j, i].imag
            for s in range(lanes):
                yr[s] -= tr * re[s] - ti * im[s]
                yi[s] -= tr * im[s] + ti * re[s]


def multishift(triangle: Array, lanes: int = 192) -> Peer:
    """For an upper triangle."""
    z = np.full((2, 2, lanes), 1e3)

    def plan(t: Array, low: int, high: int, backwards: bool) -> list[Task]:
        """Leaves, and products with the blocks between them as real matrices."""
        if high - low <= LEAF:
            return [(t[low:high, low:high].copy(), slice(2 * low, 2 * high), None)]
        middle = low + -(-(high - low) // (2 * LEAF)) * LEAF
        (a, b), (c, d) = [(low, middle), (middle, high)][:: -1 if backwards else 1]
        block = np.kron(t[c:d, a:b].real, np.eye(2)) + np.kron(t[c:d, a:b].imag, [[0, -1], [1, 0]])
        product = np.ascontiguousarray(block), slice(2 * c, 2 * d), slice(2 * a, 2 * b)
        return [*plan(t, a, b, backwards), product, *plan(t, c, d, backwards)]

    n = len(triangle)
    plans = plan(triangle.conj().T, 0, n, False), plan(triangle, 0, n, True)

    def shift(free: Array, at: Array) -> None:
        z[:, 0, free], z[0, 1, free], z[1, 1, free] = at.real, -at.imag, at.imag

    def solve(x: Array) -> None:
        for backwards, tasks in enumerate(plans):
            for block, into, source in tasks:
                if source is None:
                    _leaf(block, x[into], z[backwards], backwards)
                else:
                    blas.dgemm(-1.0, x[source].T, block.T, 1.0, x[into].T, overwrite_c=True)

    return partial(batched_lanczos, n, shift, solve, lanes=lanes)


@compiled
def _band_qr(band: Array, below: int, r: Array, free: Array, at: Array) -> None:
    """Row j of r gets the inverse of R's diagonal, and then the entries to the right of it."""
    n, width = len(r), band.shape[1]
    rows = np.zeros((below + 1, width + 1), np.complex128)
    for s, z in zip(free, at):  # noqa: B905
        rows[:] = 0
        for j in range(-below, n):
            for k in range(width):
                rows[below, k] = band[j + below, k]
            if j + below < n:
                rows[below, below] -= z
            for i in range(1, below + 1 if j >= 0 else 0):
                f, g = rows[0, 0], rows[i, 0]
                unit = 1 / np.sqrt(f.real**2 + f.imag**2 + g.real**2 + g.imag**2 + 1e-300)
                f, g = f * unit, g * unit
                for k in range(width):
                    u, v = rows[0, k], rows[i, k]
                    rows[0, k], rows[i, k] = f.conjugate() * u + g.conjugate() * v, f * v - g * u
            for k in range(width if j >= 0 else 0):
                u = rows[0, k]
                u = u if k else u.conjugate() * (1 / (u.real**2 + u.imag**2))
                r[j, k, 0, s], r[j, k, 1, s] = u.real, u.imag
            for i in range(below):
                for k in range(width):
                    rows[i, k] = rows[i + 1, k + 1]


@compiled
def _band_solves(r: Array, x: Array) -> None:
    """x = inv(R* R) x"""
    n, width, _, lanes = r.shape
    for sign in (-1, 1):
        for done in range(n):
            j = done if sign < 0 else n - 1 - done
            for k in range(min(width - 1, done), 0, -1):
                i = j + sign * k
                row = min(i, j)
                for s in range(lanes):
                    tr, ti = r[row, k, 0, s], sign * r[row, k, 1, s]
                    re, im = x[2 * i, s], x[2 * i + 1, s]
                    x[2 * j, s] -= tr * re - ti * im
                    x[2 * j + 1, s] -= tr * im + ti * re
            for s in range(lanes):
                tr, ti, re, im = r[j, 0, 0, s], sign * r[j, 0, 1, s], x[2 * j, s], x[2 * j + 1, s]
                x[2 * j, s], x[2 * j + 1, s] = tr * re - ti * im, tr * im + ti * re


def banded(a: Array, lanes: int = 16) -> Peer:
    """For a dense copy of a band."""
    (below, above), n = bandwidth(a), len(a)
    band = np.zeros((n + below, below + above + 1), complex)
    for k in range(-below, above + 1):
        band[max(-k, 0) : n - max(k, 0), below + k] = a.diagonal(k)
    r = np.zeros((n, below + above + 1, 2, lanes))
    shift, solve = partial(_band_qr, band, below, r), partial(_band_solves, r)
    return partial(batched_lanczos, n, shift, solve, lanes=lanes)


@compiled
def _companion_qr(column: Array, r: Array, free: Array, at: Array) -> None:
    """Row j of r gets the inverse of R's diagonal, the entry beside it, and the last column's."""
    n = len(column)
    for s, z in zip(free, at):  # noqa: B905
        f, last = -z, column[0]
        for j in range(n - 1):
            unit = 1 / np.sqrt(f.real**2 + f.imag**2 + 1)
            c, below = f * unit, column[j + 1] - (z if j == n - 2 else 0)
            beside, end = -z * unit * (j < n - 2), c.conjugate() * last + unit * below
            r[j, 0, s], r[j, 1, s], r[j, 2, s] = unit, beside.real, beside.imag
            r[j, 3, s], r[j, 4, s] = end.real, end.imag
            f, last = -z * c, c * below - unit * last
        r[n - 1, 0, s] = 1 / abs(last)


@compiled
def _companion_solves(r: Array, x: Array) -> None:
    """x = inv(R* R) x"""
    n, _, lanes = r.shape
    v = np.zeros((4, lanes))
    for j in range(n - 1):
        for s in range(lanes):
            re, im = (x[2 * j, s] - v[0, s]) * r[j, 0, s], (x[2 * j + 1, s] - v[1, s]) * r[j, 0, s]
            x[2 * j, s], x[2 * j + 1, s] = re, im
            v[0, s], v[1, s] = r[j, 1, s] * re + r[j, 2, s] * im, r[j, 1, s] * im - r[j, 2, s] * re
            v[2, s] += r[j, 3, s] * re + r[j, 4, s] * im
            v[3, s] += r[j, 3, s] * im - r[j, 4, s] * re
    x[-2:] = v[2:] = (x[-2:] - v[2:]) * r[-1, 0] ** 2
    for j in range(n - 2, -1, -1):
        for s in range(lanes):
            a, b, c, d = v[0, s], v[1, s], v[2, s], v[3, s]
            re = x[2 * j, s] - r[j, 1, s] * a + r[j, 2, s] * b - r[j, 3, s] * c + r[j, 4, s] * d
            im = x[2 * j + 1, s] - r[j, 1, s] * b - r[j, 2, s] * a - r[j, 3, s] * d - r[j, 4, s] * c
            x[2 * j, s] = v[0, s] = re * r[j, 0, s]
            x[2 * j + 1, s] = v[1, s] = im * r[j, 0, s]


def companion(column: Array, lanes: int = 32) -> Peer:
    """The same in O(n) a step, for ones below the diagonal and this last column."""
    r = np.zeros((len(column), 5, lanes))
    shift, solve = partial(_companion_qr, column, r), partial(_companion_solves, r)
    return partial(batched_lanczos, len(column), shift, solve, lanes=lanes)
