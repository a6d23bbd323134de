"""Monte Carlo draws the noise that the fit found or was told, and refits under it."""

import numpy as np
import pytest
from scipy import linalg, optimize, stats
from scipy.signal import lfilter

import fastpade as fp
from fastpade._montecarlo.noise import Copies
from references import samples, white

N = np.arange(300)
CLEAN = samples([[0.03, 0.21], [0.01, 0.02], [1, 0.6], [0, 1]], 300)
RED = lfilter([1], [1, -0.9], white(4000))
LEVELS = np.geomspace(0.1, 0.003, 300)
GAP = (N > 20) & (N < 70)
COUNTS = np.random.default_rng(0).poisson(900 * np.exp(-N / 30) + 4)
NOISY = CLEAN + 0.02 * white(300)

CASES = {
    "estimated colour": (CLEAN + 0.01 * RED[-300:], {}),
    "a record, real": ((CLEAN + 0.01 * RED[-300:]).real, {"colour": RED.real}),
    "colour, by hsvd": (CLEAN + 0.01 * RED[-300:], {"colour": RED, "method": "hsvd", "order": 2}),
    "colour in a band": (
        samples([[0.03], [0.004], [1], [0]], 4000) + 0.01 * RED,
        {"band": (0.01, 0.05)},
    ),
    "levels": (CLEAN + LEVELS * white(300), {"noise": LEVELS}),
    "mask": (np.where(GAP, np.nan, NOISY), {"mask": GAP}),
    "masked array": (np.ma.array(NOISY, mask=GAP | (N > 250)), {}),
    "counts": (COUNTS, {"noise": "poisson", "offset": True, "poles": "real"}),
    "offset": (NOISY + 0.5, {"offset": True}),
    "start time": (NOISY, {"start_time": 40}),
}


@pytest.mark.parametrize("name", CASES)
def test_the_scatter_is_the_error_under_the_same_model(name):
    x, options = CASES[name]
    around = "data" if name in ("levels", "mask") else "model"
    found = fp.monte_carlo(x, replicates=150, around=around, threads=1, **options)
    lines = found.resonances
    np.testing.assert_array_equal(lines.poles, fp.fit(x, **options).poles)
    assert found.stable.all()
    assert not found.failed
    # The errors of HSVD hold one draw of its departure from least squares.
    slack = 0.5 if "hsvd" in name else 0.2
    for field in ("frequency", "damping", "amplitude", "phase"):
        error = getattr(lines.errors, field)
        np.testing.assert_allclose(getattr(found.std, field), error, rtol=slack, atol=1e-12)
        assert np.all(
            abs(getattr(found.mean, field) - getattr(lines, field)) <= 0.4 * error + 1e-12
        )


def test_a_line_that_is_noise_is_unstable_under_a_mask_too():
    found = fp.monte_carlo(NOISY, mask=GAP, order=3, replicates=20)
    assert found.stable.sum() == 2


def likeliest(x, lines):
    """SciPy's optimum near `lines`, under their noise and constraints: poles, then weights."""
    model, n, k = lines.noise_model, np.arange(len(x))[:, None], len(lines)
    kept = np.ones(len(x), bool) if model.mask is None else ~model.mask
    shaping = fp.NoiseModel(1, model.reflection, None if model.poisson else model.profile)
    root = shaping.shape(np.eye(len(x))).T[kept]
    whitening = linalg.inv(linalg.cholesky(root @ root.conj().T, lower=True))
    start = np.append(np.log(lines.poles), lines.weights).view(float)
    free, top = np.ones(4 * k, bool), np.full(4 * k, np.inf)
    free[: 2 * k] = np.repeat(lines.poles != 1, 2)
    free[1 : 2 * k : 2] &= lines.pole_range != "real" and not model.poisson
    free[2 * k + 1 :: 2] = not model.poisson
    top[: 2 * k : 2] = 0 if lines.pole_range == "decaying" else np.inf

    def values(parts):
        whole = start.copy()
        whole[free] = parts
        return np.exp(whole.view(complex)[:k]), whole.view(complex)[k:]

    def residual(parts):
        poles, weights = values(parts)
        means = poles**n @ weights
        if not model.poisson:
            return (whitening @ (x - means)[kept]).view(float)
        means, counts = np.maximum(means.real[kept], 1e-9), x[kept]
        deviance = 2 * (means - counts + counts * np.log(np.maximum(counts, 1) / means))
        return np.sign(counts - means) * np.sqrt(np.abs(deviance))

    begin = np.minimum(start, top - 1e-5)[free]
    tight = {"xtol": 1e-13, "ftol": 1e-13, "gtol": None, "x_scale": "jac"}
    return values(optimize.least_squares(residual, begin, bounds=(-np.inf, top[free]), **tight).x)


SHORT, SOME = slice(120), N[:120] % 7 == 3
TONES = samples([[0.03, 0.045, 0.3], [0, 0, 0.02], [1, 0.6, 1], [0, 1, 2]], 120)
DECAYS = 2 * np.exp(-N[SHORT] / 8) + 1j * np.exp(-N[SHORT] / 40)
TURNING = lfilter([1], [1, -0.9j, -0.4], white(4000))
MODELS = {
    "offset": (NOISY[SHORT] + 0.5, {"offset": True, "order": 3}),
    "an offset of zero": (NOISY[SHORT], {"offset": True, "order": 3}),
    "on the circle": (TONES + 0.05 * white(120), {"poles": "decaying", "order": 3}),
    "real, on the circle": (
        (TONES + 0.05 * white(120)).real + 1,
        {"poles": "decaying", "offset": True, "order": 7},
    ),
    "real poles of complex samples": (DECAYS + 0.01 * white(120), {"poles": "real", "order": 2}),
    "complex colour": ((CLEAN + 0.02 * TURNING[:300])[SHORT], {"colour": TURNING, "order": 2}),
    "levels": ((CLEAN + LEVELS * white(300))[SHORT], {"noise": LEVELS[SHORT], "order": 2}),
    "mask": (NOISY[SHORT], {"mask": GAP[SHORT], "order": 2}),
    "all at once": (
        (CLEAN + 0.4 * LEVELS * RED[:300])[SHORT] + 1,
        {"colour": RED, "noise": LEVELS[SHORT], "mask": SOME, "offset": True, "poles": "decaying"},
    ),
    "counts": (COUNTS[:200], {"noise": "poisson", "offset": True, "poles": "real", "order": 2}),
    "masked counts": (
        COUNTS[SHORT],
        {"noise": "poisson", "offset": True, "mask": SOME, "order": 2},
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_each_replicate_is_the_optimum_under_the_same_model(name):
    x, options = MODELS[name]
    lines = fp.fit(x, **options)
    found = fp.monte_carlo(lines, replicates=40, seed=5, keep=True, around="model").estimates
    copies = Copies(lines.model(), lines.noise_model, 5)
    for row in (0, 17, 39):
        poles, weights = likeliest(copies(row, 1)[0], lines)
        # With gaps in colour, our whitening is Vecchia's approximation.
        slack = 0.2 if name == "all at once" else 0.03
        assert np.all(abs(found.poles[row] - poles) <= slack * lines.errors.poles)
        assert np.all(abs(found.weights[row] - weights) <= slack * lines.errors.weights)
    if "circle" in name:
        assert abs(found.poles).max() <= 1
        assert 0 < np.mean(found.damping[:, lines.frequency > 0.01][:, :2] < 1e-14) < 1
    few = fp.monte_carlo(lines, replicates=3, seed=5, keep=True, around="model").estimates
    np.testing.assert_array_equal(few.weights, found.weights[:3])


@pytest.mark.parametrize("mean", [0.02, 3.7, 64.1, 900, 2e5, 1e9])
def test_counts_have_poissons_distribution(mean):
    counts = Copies(np.full(100, float(mean)), fp.NoiseModel(1, poisson=True), 1)(0, 2000)
    edges = np.unique(stats.poisson.ppf([1e-4, 1e-3, *np.arange(1, 50) / 50, 0.999, 0.9999], mean))
    expected = np.diff([0, *stats.poisson.cdf(edges, mean), 1]) * counts.size
    seen = np.bincount(np.searchsorted(edges, counts.ravel()), minlength=len(expected))
    assert stats.chisquare(seen, expected).pvalue > 1e-3
    assert abs(np.corrcoef(counts[:, 1:].ravel(), counts[:, :-1].ravel())[0, 1]) < 0.01


def test_counts_are_drawn_as_counts():
    copies = Copies(np.array([0, 0.25, 500]), fp.NoiseModel(1, poisson=True), 3, unit=0.5)
    counts = copies(0, 3000) / 0.5
    np.testing.assert_array_equal(counts, counts.round())
    np.testing.assert_allclose([counts.mean(axis=0), counts.var(axis=0)], [[0, 0.5, 1000]] * 2, 0.1)
    np.testing.assert_array_equal(copies(17, 1)[0], counts[17] * 0.5)


@pytest.mark.parametrize(
    ("options", "variance"),
    [
        ({"noise": 2.0}, 8),
        ({"noise": 2.0, "colour": RED.real}, 8 * (1 - 0.9)),
        ({"noise": np.where(N == 1, 5, 1.0)}, 26),
        ({"noise": "poisson"}, 2e4),
    ],
)
def test_poles_feel_each_kind_of_noise(options, variance):
    # The one pole is x[1] / x[0], so it moves by the difference of their noise.
    x = np.full(300, 1e4)
    poles = fp.sample_poles(x, 1, replicates=2000, **options)
    assert np.var(poles * 1e4) == pytest.approx(variance, rel=0.15)
    width = 6e-4 * np.sqrt(variance)
    grid = fp.Grid((1 - width, 1 + width), (-width, width), (61, 61))
    along = fp.condensed_density(x, grid, order=1, replicates=2000, **options).values.sum(axis=0)
    assert np.average((grid.x - 1) ** 2, weights=along) == pytest.approx(np.var(poles), rel=0.1)


def test_poles_get_the_colour_that_fit_finds():
    x = 100 + 0.1 * RED[:1000]
    found, flat = (fp.sample_poles(x, 1, noise=level).std() for level in (None, np.std(x)))
    assert found == pytest.approx(flat * np.sqrt(1 - 0.9), rel=0.3)
