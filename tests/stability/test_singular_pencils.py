"""Pairs, systems and polynomials for which every z is an eigenvalue."""

import warnings
from functools import partial

import numpy as np
import pytest
from scipy import linalg

import fastpade as fp


def singular_pair(seed):
    """Its Kronecker form has a block of 1 x 2 and one of 2 x 1, so it has no null vector."""
    random, order = np.random.default_rng(seed), 4 + seed
    a, e = random.normal(size=(order, order)) - order * np.eye(order), np.eye(order)
    a[:3] = a[:, :3] = e[:3] = 0
    a[0, 1] = a[1, 2] = e[0, 0] = e[2, 2] = 1
    left, right = random.normal(size=(2, order, order))
    return left @ a @ right, left @ e @ right


@pytest.mark.parametrize("seed", range(12))
def test_nothing_is_certified_of_a_singular_pair(seed):
    pair = singular_pair(seed)
    with pytest.raises(ValueError, match="every z"):
        fp.kreiss(pair)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fp.ConvergenceWarning)
        assert not fp.stability_radius(pair).certified
        assert not fp.abscissa(pair, 0.1).certified
    assert np.isinf(fp.Reduction(pair).eigenvalue_errors).all()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("functions", [None, lambda z: [1, z, z * z]])
def test_a_singular_polynomial_lists_no_eigenvalues(seed, functions):
    a, e = singular_pair(seed)
    function = fp.MatrixFunction([a @ a, e @ a + a, e], functions)  # (a + z e) (a + z I)
    found = fp.pseudospectrum(function, fp.Grid((-1, 1), (-1, 1), (2, 2)))
    assert not found.eigenvalues_complete
    assert len(found.eigenvalues) == 0


@pytest.mark.parametrize("seed", [0, 4, 26])
@pytest.mark.parametrize("is_seen", [False, True])
def test_a_singular_system_has_no_gain(seed, is_seen):
    a, e = map(linalg.block_diag, singular_pair(seed), (-1, 1))
    ports = np.r_[np.full(len(a) - 1, is_seen), 1.0]
    system = fp.System(a, ports, ports, E=e)
    for call in (
        fp.hinf_norm,
        fp.transient,
        partial(fp.abscissa, eps=0.1),
        partial(fp.resolvent_gains, z=1j),
        partial(fp.sigma_min, z=1j, method="svd"),
        partial(fp.perturbed_eigenvalues, eps=0.1),
    ):
        with pytest.raises(ValueError, match="singular for every z"):
            call(system)


@pytest.mark.parametrize("power", [0, 1])
def test_a_regular_pencil_in_wild_units_is_not_called_singular(power):
    units = np.diag([1e-20, 1, 1e20])
    full = units @ (np.eye(3) + 1) @ units
    system = fp.System(-full * (1 - power), units, units, E=full * power)
    assert fp.sigma_min(system, 2) == pytest.approx(2**power)
