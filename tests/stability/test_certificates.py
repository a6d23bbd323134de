"""No certificate without a proof: stability in awkward units, against mpmath."""

import re
import warnings

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, signal, sparse
from scipy.sparse import linalg as sparse_linalg

import fastpade as fp
from awkward import (
    MICROBEAM,
    analogue_filter,
    beam,
    chain,
    exact_eigenvalues,
    exact_sigma_min,
    graded,
    rotated,
    similar,
)
from fastpade import matrices
from fastpade._matrices import sparse as sparse_kind
from references import white

STABLE = white((5, 5)) - 3 * np.eye(5)
AWKWARD = {
    "blade": beam(2)[0],
    "microbeam": beam(2, MICROBEAM)[0],
    "microbeam as a pair": beam(2, MICROBEAM, pair=True)[0],
    "filter": analogue_filter(6, 1e4),
    "slow and fast poles": linalg.companion(np.poly([-1, -2e5, -3e5, -4e5, -5e5])),
    "one-way chain": chain(10, 30, 1e-3, 0.1),
    "graded": similar(STABLE, graded(5, 0, 30)),
    "rows in units": tuple(graded(5, 1, 40)[:, None] * m for m in (STABLE, np.eye(5))),
    "stiff": linalg.block_diag([[-1, 20], [0, -1]], -1e20),
}


def outcome(call, *arguments, **options):
    """The result and its warning. Whatever rounding keeps from a certificate must warn."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call(*arguments, threads=1, **options)
    assert all(warning.category is fp.ConvergenceWarning for warning in caught)
    assert result.certified == result.converged == (not caught)
    return result, "".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_units_get_right_certificates(name):
    a, true = AWKWARD[name], exact_eigenvalues(AWKWARD[name])
    spectral, least = fp.abscissa(a, 0), fp.stability_radius(a)
    assert spectral.certified
    assert spectral.value == pytest.approx(true.real.max(), rel=1e-6)
    assert least.certified
    assert least.value == pytest.approx(exact_sigma_min(a, least.point), rel=1e-7, abs=0)
    heights = true.imag[true.imag >= 0]
    assert min(exact_sigma_min(a, 1j * t) for t in heights) >= least.value * (1 - 1e-6)
    found = fp.abscissa(a, least.value / 2)
    assert found.certified
    assert spectral.value < found.value < 0
    inner, outer = found.point + np.array([1e-7, -1e-7]) * found.value
    assert exact_sigma_min(a, outer) > least.value / 2
    assert inner.real < spectral.value or exact_sigma_min(a, inner) < least.value / 2


@pytest.mark.parametrize("name", ["blade", "graded", "stiff"])
def test_the_kreiss_constant_in_awkward_units(name):
    found = fp.kreiss(AWKWARD[name])
    assert found.certified
    true = found.point.real / exact_sigma_min(AWKWARD[name], found.point)
    assert found.value == pytest.approx(true, rel=1e-6)
    for x in found.point.real * np.array([0.5, 0.9, 1.1, 2]):
        assert x / exact_sigma_min(AWKWARD[name], x + 1j * found.point.imag) < found.value


def test_a_steel_blade_and_a_long_chain_are_stable():
    a, rate = beam(20)
    assert float(outcome(fp.abscissa, a, 0)[0]) == pytest.approx(rate, rel=1e-6)
    assert outcome(fp.stability_radius, a)[0].value > 0
    for matrix in (chain(150), chain(150).T):
        found = fp.abscissa(matrix, 0)
        assert (found.value, found.certified) == (pytest.approx(-0.1, rel=1e-12), True)


@pytest.mark.parametrize("coupling", [2, 4, 5, 6, 8, 30])
def test_a_certificate_is_right_on_either_side_of_the_floor(coupling):
    a = rotated(coupling * np.eye(16, k=1) - np.eye(16))
    found, said = outcome(fp.stability_radius, a)
    assert found.certified == (coupling <= 6)
    if found.certified:
        assert found.value == pytest.approx(exact_sigma_min(a, found.point), rel=1e-5, abs=0)
    else:
        assert "digits=" in said


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.floats(-18, -11), st.sampled_from([-1, 1]))
def test_an_eigenvalue_within_rounding_of_the_axis(seed, logarithm, side):
    a = white((4, 4), seed).real
    a -= (np.linalg.eigvals(a).real.max() - side * 10**logarithm) * np.eye(4)
    true = exact_eigenvalues(a, 60).real.max()
    spectral, least = outcome(fp.abscissa, a, 0)[0], outcome(fp.stability_radius, a)[0]
    assert not spectral.certified or spectral.value == pytest.approx(true, rel=1e-6, abs=0)
    assert not least.certified or (least.value == 0) == (true >= 0)


@pytest.mark.parametrize(
    ("a", "discrete"),
    [
        ([[-1e-150]], False),
        ([[-1e-20, 1], [-1, -1e-20]], False),
        (np.diag([-1e-30, -1]), False),
        (np.diag([1 - 2.0**-53, 0]), True),
        (linalg.companion(signal.butter(8, 0.01)[1]), True),
    ],
)
def test_a_stable_matrix_never_gets_a_certified_radius_of_zero(a, discrete):
    values = exact_eigenvalues(np.array(a))
    assert (abs(values) <= 1 if discrete else values.real < 0).all()
    found = outcome(fp.stability_radius, a, discrete=discrete)[0]
    assert found.value > 0 or not found.certified


def test_a_slight_damping_is_resolved():
    skew = white((8, 8)).real - white((8, 8)).real.T
    found = fp.abscissa(skew - 1e-10 * np.eye(8), 0)
    assert (found.value, found.certified) == (pytest.approx(-1e-10, rel=1e-6, abs=0), True)


def test_exact_sums_certify_what_lies_on_the_boundary():
    path = np.diag([1.0, 2, 2, 1]) - np.eye(4, k=1) - np.eye(4, k=-1)
    undamped = np.block([[0 * path, np.eye(4)], [-path - np.eye(4), 0 * path]])
    for a in (-path, undamped, linalg.block_diag(undamped, -1.0)):
        for found in (fp.stability_radius(a), fp.abscissa(a, 0)):
            assert (found.value, found.certified) == (0, True)
    for a in ([[0, 1], [-1, 0]], [[0.75, 0.25], [0.5, 0.5]]):
        assert fp.stability_radius(a, discrete=True).certified
    assert fp.kreiss(-path).certified


def test_a_clear_boundary_proves_instability_whatever_the_errors():
    a = linalg.block_diag(rotated(matrices.jordan(40)) + 0.7 * np.eye(40), -100.0)
    assert fp.Reduction(a).eigenvalue_errors.max() > 0.7
    assert fp.kreiss(a).value == np.inf
    assert fp.stability_radius(a).certified


def test_the_remedies_work():
    a = matrices.godunov() - 5 * np.eye(7)
    remedy = re.search(r"pseudospectrum\(.*\)\.eigenvalues", outcome(fp.abscissa, a, 0)[1])[0]
    assert eval(remedy, {n: getattr(fp, n) for n in fp.__all__}, {"A": a}).real.max() == -1
    eps = float(re.search(r"eps above (\S+)$", outcome(fp.abscissa, a, 1e-20)[1])[1])
    assert fp.abscissa(a, eps).certified
    assert not outcome(fp.kreiss, a)[0].certified


GRID = fp.Grid((-4, 0), (-1, 2), (3, 3))
# Each call on ``unit * a``, in the terms of a.
CALLS = {
    "sigma_min": lambda a, u: fp.sigma_min(a, u * GRID.points, rtol=1e-10) / u,
    "pseudospectrum": lambda a, u: (
        fp.pseudospectrum(a, fp.Grid((-4 * u, 0), (-u, 2 * u), (3, 3)), rtol=1e-10).values / u
    ),
    "Reduction": lambda a, u: np.sort(abs(fp.Reduction(a).eigenvalues)) / u,
    "abscissa": lambda a, u: [fp.abscissa(a, eps * u).value / u for eps in (0, 0.1)],
    "radius": lambda a, u: [fp.radius(a, eps * u).value / u for eps in (0, 0.1)],
    "subspace": lambda a, u: fp.radius(a, 1e-3 * u, method="subspace").value / u,
    "stability_radius": lambda a, u: fp.stability_radius(a).value / u,
    "kreiss": lambda a, u: fp.kreiss(a, certify=False).value,
    "transient": lambda a, u: fp.transient(a, np.array([0.1, 1, 5]) / u).norms,
    "numerical_range": lambda a, u: fp.numerical_range(a, points=3).radius / u,
    "pseudomode": lambda a, u: fp.pseudomode(a, 1j * u).value / u,
    "condition_numbers": lambda a, u: np.sort(fp.condition_numbers(a).values),
    "project": lambda a, u: fp.sigma_min(fp.project(a, 6), u) / u,
}
SHAPES = {
    "full": np.triu(3 * white((6, 6)), 1) + 0.2 * white((6, 6), 1) - 3 * np.eye(6),
    "ring": np.roll(np.diag([1, 2, 3, 1, 2, 1.0]), 1, axis=1) - 2 * np.eye(6),
    "triangle": np.triu(3 * white((6, 6)).real, 1) - np.diag(np.arange(1.0, 7)),
    "companion": linalg.companion(np.poly([-1, -2, -0.5 + 1j, -0.5 - 1j, -3, -1.5])),
}


@pytest.mark.parametrize("name", CALLS)
@settings(max_examples=10)
@given(
    st.sampled_from(sorted(SHAPES)),
    st.integers(-150, 150),
    st.permutations(range(6)),
    st.booleans(),
)
def test_every_call_follows_a_scaling_a_permutation_and_a_transpose(
    name, shape, power, order, turn
):
    a, unit = SHAPES[shape], 10.0**power
    other = unit * (a.T if turn else a)[order][:, order]
    np.testing.assert_allclose(CALLS[name](other, unit), CALLS[name](a, 1.0), rtol=1e-7)


@pytest.mark.parametrize("unit", [1e-150, 1e-40, 1e-20, 1e150])
def test_a_long_ring_is_no_jordan_block_in_any_unit(unit):
    ring = np.roll(np.eye(80), 1, axis=1)
    assert fp.radius(unit * ring, 1e-3 * unit).value / unit == pytest.approx(1.001)
    tall = np.vstack([ring, np.full(80, 0.01)])
    for a in (ring, tall):
        true = linalg.svdvals(a - 0.1j * np.eye(*a.shape))[-1]
        for source in (unit * a, (unit * a, unit * np.eye(*a.shape))):
            z = 0.1j * (1 if isinstance(source, tuple) else unit)
            assert fp.sigma_min(source, z, method="lanczos") / unit == pytest.approx(true)


def norm_of_exponential(a, t):
    with mpmath.workdps(80):
        return np.linalg.norm(
            np.array(mpmath.expm(mpmath.matrix(a.tolist()) * t).tolist(), complex), 2
        )


@pytest.mark.parametrize(
    "a",
    [
        np.array([[-0.3, 50], [0, -0.1 * 3]]),
        np.diag(-np.diff(np.linspace(0, 1, 4))) + 2 * np.eye(3, k=-1),
        np.array([[-0.3 + 1j, 9, 0], [0, -0.1 * 3 + 1j, 9], [0, 0, -0.3 - 1e-9]]),
        np.array([[-1e12, 0, 0], [1e12, -1, 0], [0, 30, -1e-3]])[[1, 0, 2]][:, [1, 0, 2]],
        AWKWARD["stiff"],
        AWKWARD["graded"],
    ],
)
def test_the_whole_transient_is_right(a):
    found = fp.transient(a)
    assert found.converged
    some = np.r_[found.norms.argmax(), 1 : len(found.times) : 20]
    true = [norm_of_exponential(a, float(t)) for t in found.times[some]]
    np.testing.assert_allclose(found.norms[some], true, rtol=1e-9)


@pytest.mark.parametrize(("order", "cutoff"), [(3, 0.01), (5, 0.01), (6, 0.02)])
def test_the_powers_of_a_filter_are_right_past_their_hump(order, cutoff):
    a, times = linalg.companion(signal.butter(order, cutoff)[1]), [96, 192, 193, 384]
    with mpmath.workdps(80):
        powers = [np.array((mpmath.matrix(a.tolist()) ** t).tolist(), float) for t in times]
    found = fp.transient(a, times, discrete=True)
    np.testing.assert_allclose(found.norms, np.linalg.norm(powers, 2, axis=(1, 2)), rtol=1e-6)


def test_rounding_that_spares_the_peak_still_shows():
    a = rotated(3.5 * matrices.jordan(16) - np.eye(16))
    with pytest.warns(fp.ConvergenceWarning, match="in 1 of the norms.*times below 90"):
        found = fp.transient(a, [1.0, 5.0, 90.0])
    assert (found.peak_time, found.converged) == (5, False)


def oscillators(coupling):
    """600 of them, of which one grows. Their frequencies stall ARPACK."""
    rates = np.where(np.arange(600) == 284, 0.05, -1)
    blocks = [
        [[rate, w], [-w, rate]] for rate, w in zip(rates, np.linspace(1, 1e4, 600), strict=True)
    ]
    return sparse.csr_array(sparse.block_diag(blocks) + coupling * sparse.eye_array(1200, k=500))


@pytest.mark.parametrize("coupling", [0, 1e-9], ids=["band", "blocks"])
def test_a_stalled_arpack_is_retried(coupling, monkeypatch):
    monkeypatch.setattr(sparse_kind, "_QUICK_BLOCKS", 0)
    found = fp.abscissa(oscillators(coupling), 1e-3)
    assert (found.value, found.converged) == (pytest.approx(0.051), True)


@pytest.fixture
def arpack_alone(monkeypatch):
    for name in ("_QUICK_BLOCKS", "_LARGEST_RETRY", "_MAX_BAND_WORK"):
        monkeypatch.setattr(sparse_kind, name, 0)


@pytest.mark.usefixtures("arpack_alone")
def test_arpack_does_not_settle_on_another_corner_of_the_spectrum():
    random = np.random.default_rng(0)
    rates = np.where(np.arange(600) == 200, 1, -random.uniform(0.01, 30, 600))
    turning = sparse.kron(sparse.diags_array(np.linspace(1, 1000, 600)), [[0, 1], [-1, 0]])
    poles = random.uniform(0.9, 0.999, 1100) * np.exp(2j * np.pi * random.random(1100))
    poles[5] *= 1.001 / abs(poles[5])
    for call, a, true in (
        (fp.abscissa, sparse.diags_array(np.repeat(rates, 2)) + turning, 1),
        (fp.radius, sparse.diags_array(poles), 1.001),
    ):
        with warnings.catch_warnings(action="ignore", category=fp.ConvergenceWarning):
            found = call(a, 0)
        assert not found.converged or found.value == pytest.approx(true)


@pytest.mark.usefixtures("arpack_alone")
@pytest.mark.parametrize("failure", ["stall", "error"])
def test_a_stall_that_cannot_be_retried_shows(failure, monkeypatch):
    def fail(*_, **__):
        if failure == "stall":
            raise sparse_linalg.ArpackNoConvergence("no", np.empty(0, complex), None)
        raise sparse_linalg.ArpackError(-9999)

    monkeypatch.setattr(sparse_linalg, "eigs", fail)
    with pytest.warns(fp.ConvergenceWarning, match="stalled.*start="):
        assert not fp.abscissa(oscillators(0), 1e-3).converged
    assert fp.abscissa(oscillators(0), 1e-3, start=0.05 + 4741.76j).value == pytest.approx(0.051)
