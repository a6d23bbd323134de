"""The companion column in O(n^2) time and O(n) memory, against dense solves."""

import tracemalloc

import numpy as np
import pytest

import fastpade as fp
from fastpade._native import core
from fastpade._pade.long_pencil import long_column
from references import EPS, FIVE, hankel_pair, samples, white


def with_singular_blocks(n):
    """Every leading block of U0 of odd order is singular, from either corner."""
    x = white(2 * n)
    x[1::2] = 0
    x[0] = 0
    return np.roll(x, 1)


@pytest.mark.parametrize(
    "x",
    [
        white(6),
        white(602),
        white(510).real,
        fp.signals.sinc(700).data,
        samples(FIVE, 400, 1e-6),
        with_singular_blocks(128),
        np.tile(np.eye(50)[0], 2),
    ],
    ids=["short", "complex", "real", "sinc", "quiet", "singular blocks", "cyclic"],
)
def test_the_column_is_that_of_the_refined_lu(x):
    expected = core.companion_column(x)[0]
    found = long_column(x)
    assert np.linalg.norm(found - expected) <= 4 * EPS * np.linalg.norm(expected)
    assert x.imag.any() or not found.imag.any()


@pytest.mark.parametrize("margin", [0.5, 0.9, 1.2, 3, 15])
@pytest.mark.parametrize("clean", [samples(FIVE, 600, 0), np.ones(600)], ids=["five", "constant"])
def test_the_fast_solve_serves_right_up_to_the_loss_of_rank(clean, margin):
    def least_over_floor(x):
        values = np.linalg.svd(hankel_pair(x, 300)[0], compute_uv=False)
        return values[-1] / (300 * EPS * values[0])

    noise = 1e-8 * (white(600) if np.iscomplexobj(clean) else white(600).real)
    x = clean + noise * margin / least_over_floor(clean + noise)
    found = long_column(x)
    assert (found is not None) == (least_over_floor(x) > 1) == (margin > 1)
    if found is not None:
        expected = core.companion_column(x)[0]
        assert np.linalg.norm(found - expected) <= 4 * EPS * np.linalg.norm(expected)


@pytest.mark.parametrize("noise", [0, 1e-14])
def test_a_singular_pencil_is_left_to_the_dense_route(noise):
    x = samples(FIVE, 620, noise)
    assert long_column(x) is None
    with pytest.raises(ValueError, match="numerical rank is 5"):
        fp.HankelPencil(x).companion_column()


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_a_long_pencil_is_swept_without_a_matrix(scale):
    n = 1200
    x = white(2 * n)
    fp.pseudospectrum(fp.HankelPencil(x[:600]), fp.Grid(shape=(4, 4)))  # Imports take memory too.
    tracemalloc.start()
    found = fp.pseudospectrum(fp.HankelPencil(scale * x), fp.Grid(shape=(4, 4)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n**2
    assert len(found.eigenvalues) == n
    column = found.reduction.shifted.column
    assert np.linalg.norm(hankel_pair(x, n)[0] @ column - x[n:]) < 1e-12 * np.linalg.norm(x)
