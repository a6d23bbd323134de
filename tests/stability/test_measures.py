"""The pseudospectral abscissa and radius, and the stability radius."""

import numpy as np
import pytest
from classics import SLICOT, least_on_circle, least_on_line
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, linalg, sparse

import fastpade as fp
from fastpade import matrices
from fastpade._matrices import schur
from fastpade._stability import paths, scan
from level_sets import criss_cross
from references import white


@pytest.fixture(params=["covering", "crossings"])
def each_proof(request, monkeypatch):
    """Run with either way to prove a minimum global, the other being shut off."""
    if request.param == "covering":
        monkeypatch.setattr(scan, "_CROSSINGS_COST", 1e9)
        for kind in (paths.Line, paths.Circle):
            monkeypatch.setattr(kind, "crossings", None)
    else:
        monkeypatch.setattr(scan, "_CROSSINGS_COST", 0)


# Guglielmi and Overton's and EigTool's values.
@pytest.mark.parametrize(
    ("call", "a", "eps", "value"),
    [
        (fp.abscissa, matrices.grcar(100), 1e-4, 2.412764923593),
        (fp.radius, matrices.grcar(100), 1e-4, 2.852156096332),
        (fp.abscissa, matrices.grcar(100), 1e-2, 2.739914450044),
        (fp.radius, matrices.grcar(100), 1e-2, 3.073508959046),
        (fp.abscissa, matrices.frank(100), 1e-4, 431.8069454371),
        (fp.abscissa, matrices.demmel(5, 5), 1e-2, 0.1228557540721),
        (fp.radius, matrices.demmel(5, 5), 1e-2, 4.642406235313),
    ],
)
def test_published_values(call, a, eps, value, each_proof):
    found = call(a, eps, threads=1)
    assert float(found) == pytest.approx(value, rel=1e-10)
    assert (found.converged, found.certified, found.local) == (True, True, False)
    assert fp.sigma_min(a, found.point) == pytest.approx(eps, rel=1e-7)


def test_published_stability_radii(each_proof):
    assert fp.stability_radius(SLICOT).value == pytest.approx(0.003919647231712, rel=1e-9)
    found = fp.stability_radius(matrices.demmel(5, 5))
    assert found.value == pytest.approx(0.008027540834793, rel=1e-10)


def test_the_boeing_767(data):
    a = io.loadmat(data / "matrices" / "boeing767.mat")["opt_mtx"]
    assert fp.stability_radius(a).value == pytest.approx(7.223136e-07, rel=1e-6)
    assert fp.kreiss(a).value == pytest.approx(36254.10532185, rel=1e-7)


@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from(["real", "triangle", "pair"]))
def test_optima_are_global(seed, n, kind):
    a, b, eps = white((n, n), seed), np.eye(n), 10.0 ** -(seed % 4)
    a = {"real": a.real, "triangle": np.triu(a) + 2 * np.triu(a, 1), "pair": a}[kind]
    b = b + 0.15 * white((n, n), seed + 1) * (kind == "pair")
    values = linalg.eigvals(a, b)

    def source(first):
        return (first, b) if kind == "pair" else first

    x, r = fp.abscissa(source(a), eps).value, fp.radius(source(a), eps).value
    assert x > values.real.max()
    assert r > abs(values).max()
    assert least_on_line((a, b), x) == pytest.approx(eps, rel=1e-7)
    assert least_on_circle((a, b), r) == pytest.approx(eps, rel=1e-7)
    # Moving or shrinking the pseudospectrum to the stability boundary makes eps the radius.
    assert fp.stability_radius(source(a - x * b)).value == pytest.approx(eps, rel=1e-8)
    found = fp.stability_radius(source(a / r), discrete=True)
    assert found.value == pytest.approx(eps / r, rel=1e-8)


@pytest.mark.parametrize("lead", [1e-3, 1e-7])
def test_a_dip_far_from_the_outer_eigenvalues_wins(lead, each_proof):
    # Thirty normal eigenvalues stand in front of a Jordan block, whose disc passes them a little.
    eps, block = 1e-3, 4 * matrices.jordan(3)
    disc = criss_cross(block, eps)
    row = np.diag(disc - eps - lead + 1j * np.arange(30.0))
    a = linalg.block_diag(row, block + 11.37j * np.eye(3))
    assert fp.abscissa(a, eps).value == pytest.approx(disc, rel=1e-10)
    assert fp.stability_radius(a - disc * np.eye(33)).point.imag == pytest.approx(11.37, abs=1e-4)


def test_a_disc_about_the_origin_has_its_radius():
    # sigma_min is constant on each circle, which makes the symplectic pencil singular.
    assert fp.radius(matrices.jordan(2), 0.01).value == pytest.approx(np.sqrt(0.01 * 1.01))
    found = fp.stability_radius(0.5 * matrices.jordan(2), discrete=True)
    assert found.value == pytest.approx((np.sqrt(17) - 1) / 4)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_results_follow_the_unit(scale, each_proof):
    a = matrices.demmel(5, 5)
    for call in (fp.abscissa, fp.radius):
        assert call(scale * a, scale * 0.01).value / scale == pytest.approx(call(a, 0.01).value)
    found = fp.stability_radius((scale * a, scale * np.eye(5)))
    assert found.value / scale == pytest.approx(fp.stability_radius(a).value)


def test_unstable_and_marginal_matrices_have_radius_zero():
    for a in (matrices.grcar(6), np.zeros((2, 2)), [[0, 1], [-1, 0]]):
        assert fp.stability_radius(a).value == 0
    assert fp.stability_radius([[-1.5]], discrete=True).value == 0
    assert fp.abscissa(np.diag([-3, 2j - 1]), 0).point == 2j - 1


def test_a_singular_b():
    pair = np.array([[-1, 0, 0], [0, -2, 0], [0, 0, 0.3]]), np.diag([1.0, 1, 0])
    assert fp.abscissa(pair, 0.1).value == pytest.approx(-0.9)
    assert fp.abscissa(pair, 0.4).value == fp.radius(pair, 0.4).value == np.inf
    assert fp.stability_radius(pair).value == pytest.approx(0.3)
    index_two = linalg.block_diag([[-1.0]], np.eye(2)), linalg.block_diag([[1.0]], np.eye(2, k=1))
    assert fp.abscissa(index_two, 0).value == -1
    assert fp.stability_radius(index_two).value == 0


def test_eps_below_the_floor_warns_unless_it_cannot_matter():
    assert fp.abscissa(np.diag([-1, -2.0]), 1e-30).value == pytest.approx(-1, abs=1e-14)
    with pytest.warns(fp.ConvergenceWarning, match="rounding floor"):
        found = fp.abscissa(matrices.godunov(), 1e-20)
    assert not found.converged
    assert "NOT converged" in repr(found)


CALLS = {
    "abscissa": lambda a, **options: fp.abscissa(a, 0.01, **options).value,
    "radius": lambda a, **options: fp.radius(a, 0.01, **options).value,
    "stability_radius": lambda a, **options: fp.stability_radius(a, discrete=True, **options).value,
    "kreiss": lambda a, **options: fp.kreiss(a, discrete=True, **options).value,
    "numerical_range": lambda a, **options: fp.numerical_range(a, points=8, **options).radius,
    "transient": lambda a, **options: fp.transient(a, discrete=True, **options).peak,
    "pseudomode": lambda a, **options: fp.pseudomode(a, 0.3j, **options).value,
    "condition_numbers": lambda a, **options: fp.condition_numbers(a, **options).values.max(),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_call_takes_every_kind_of_input(name, monkeypatch):
    call, weight = CALLS[name], np.eye(3) + 0.3 * white((3, 3))
    pencil = fp.HankelPencil(np.power.outer([0.8, 0.5j, -0.6], np.arange(6)).sum(axis=0))
    a = np.linalg.solve(pencil.U0, pencil.U1)
    plain, similar = call(a), call(weight @ a @ np.linalg.inv(weight))
    assert call(pencil) == pytest.approx(plain)
    assert call(sparse.csr_array(a)) == pytest.approx(plain)
    assert call((a, np.eye(3))) == pytest.approx(plain)
    assert call(pencil, weight=weight) == pytest.approx(similar)
    reduction = fp.Reduction(a, weight=weight)
    monkeypatch.setattr(schur, "_at_unit_size", None)
    assert call(reduction) == pytest.approx(similar)


@pytest.mark.parametrize("name", CALLS)
def test_every_call_refuses_bad_input(name):
    with pytest.raises(ValueError, match="weight is singular"):
        CALLS[name](np.eye(2), weight=np.ones((2, 2)))
    if name != "pseudomode":
        with pytest.raises(ValueError, match=f"{name} needs a square A"):
            CALLS[name](np.ones((3, 2)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fp.abscissa([[1]], -1e-3), "cannot be negative"),
        (lambda: fp.radius([[1]], np.nan), "finite"),
        (lambda: fp.radius([[1]], 1, method="fast"), "method must be one of"),
        (lambda: fp.radius([[1]], 1, method="criss-cross", start=0), "start is for"),
        (lambda: fp.stability_radius([[1]], discrete="no"), "True or False"),
        (lambda: fp.kreiss(matrices.grcar(5000, sparse=True)), "sparse of order 5000"),
        (lambda: fp.transient([[1]], [-1]), "negative"),
        (lambda: fp.transient([[1]], [0.5], discrete=True), "whole numbers"),
        (lambda: fp.transient((np.eye(2), np.zeros((2, 2)))), "no finite eigenvalue"),
        (lambda: fp.pseudomode([[1]], [1, 2]), "one complex number"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("call", [fp.abscissa, fp.radius])
@pytest.mark.parametrize("a", [matrices.grcar(30), matrices.landau(30, 3), matrices.jordan(9)])
def test_the_subspace_method_reaches_the_optimum_and_calls_it_local(call, a):
    found = call(a, 0.03, method="subspace")
    assert found.value == pytest.approx(call(a, 0.03).value, rel=1e-9)
    assert found.local
    assert "local" in repr(found)


def test_a_large_sparse_matrix_is_never_made_dense(monkeypatch):
    # Normal blocks, and one Jordan block that decides.
    a = sparse.block_diag([sparse.diags_array(-np.linspace(1, 9, 1100)), [[-0.5, 1], [0, -0.5]]])
    monkeypatch.setattr(schur, "_at_unit_size", None)
    found = fp.abscissa(a, 0.01)
    assert found.value == pytest.approx(np.sqrt(0.0101) - 0.5, rel=1e-10)
    assert found.local
    assert fp.radius(a, 0.01, start=-9.5).value == pytest.approx(9.01, rel=1e-10)
    pair = a, 2j * sparse.eye_array(1102)
    assert fp.radius(pair, 0.01).value == pytest.approx(9.01 / 2, rel=1e-10)
    mode = fp.pseudomode(a, -1)
    assert mode.value == 0
    assert abs(mode.right[0]) == pytest.approx(1)


def test_the_tolosa_matrix_whose_rightmost_eigenvalue_stalls_arnoldi(data):
    # Its rightmost eigenvalue is -0.156 + 156i, far above those that lie near the origin.
    a = io.mmread(data / "matrices" / "tols4000.mtx")
    found = fp.abscissa(a, 1e-3)
    assert found.value > -0.156
    assert found.point.imag == pytest.approx(156, abs=0.01)
    assert fp.sigma_min(a, found.point) == pytest.approx(1e-3, rel=1e-5)
