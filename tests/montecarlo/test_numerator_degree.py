"""The condensed density of any approximant [l, n], against mpmath's approximants."""

import mpmath
import numpy as np
import pytest

import fastpade as fp
from fastpade._cli import main

X = np.random.default_rng(0).normal(size=(16, 2)) @ [1, 1j] * 0.8 ** np.arange(16)
GRID = fp.Grid((-4, 4), (-4, 4), (81, 81))


def counts(degree, orders):
    with mpmath.workdps(30):
        denominators = [mpmath.pade(X.tolist(), degree, order)[1] for order in orders]
    # The series is in 1 / z, so the rising coefficients fall in z.
    poles = np.concatenate([np.roots(np.array(each, complex)) for each in denominators])
    return np.histogram2d(poles.imag, poles.real, 81, [(-4.05, 4.05)] * 2)[0] / len(poles) / 0.01


@pytest.mark.parametrize("degree", [0, 1, 3, 4, 5, 10])
def test_the_poles_are_those_of_the_approximant(degree):
    for method, orders in [("empirical", [5]), ("pooled", range(1, 6))]:
        found = fp.condensed_density(X, GRID, method=method, order=5, numerator_degree=degree)
        np.testing.assert_allclose(found.values, counts(degree, orders))
    smooth = fp.condensed_density(
        X, GRID, order=5, numerator_degree=degree, noise=1e-9, replicates=9
    )
    poles = GRID.points[counts(degree, [5]) > 0]
    assert np.abs(smooth.peaks(len(poles))[:, None] - poles).min(axis=0).max() < 0.1


def test_the_usual_degree_is_one_below_the_order():
    plain, given = (fp.condensed_density(X, noise=0.1, numerator_degree=d) for d in (None, 7))
    np.testing.assert_array_equal(given.values, plain.values)
    assert fp.condensed_density(X, noise=0.1, numerator_degree=12).order == 3


@pytest.mark.parametrize(("degree", "cause"), [(-1, "at least 0"), (11, "need 17 samples")])
def test_a_degree_that_the_samples_cannot_give(degree, cause):
    with pytest.raises(ValueError, match=f"numerator_degree.*{cause}"):
        fp.condensed_density(X, order=5, numerator_degree=degree)


def test_the_command(tmp_path, capsys):
    np.save(path := tmp_path / "x.npy", X)
    assert main(["condensed-density", str(path), "--noise", "0.1", "--numerator-degree", "2"]) == 0
    assert "numerator of degree 2" in capsys.readouterr().out
