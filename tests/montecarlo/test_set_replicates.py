"""Studies of sets, and Monte Carlo of their fits."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.signal import lfilter

import fastpade as fp
from fastpade._cli import main
from fastpade._montecarlo.noise import white_copies
from noises import quietly
from references import white

N = np.arange(96)
POLES = np.exp([0.6j - 0.02, 1.9j - 0.04])
WEIGHTS = np.array([[1, 0.5j], [2j, 1], [-1.5, 0.8], [0.7, -2], [1, 1], [3, 0.6j]])
X = WEIGHTS @ POLES[:, None] ** N
NOISE = 0.05 * white((6, 96))
FIELDS = ("frequency", "damping", "amplitude", "phase")


@pytest.mark.parametrize("method", ["stack", "sum", "auto", "each", "pca"])
@pytest.mark.parametrize("real", [False, True])
def test_a_study_is_a_loop_of_fit_set(method, real):
    x = (X.real if real else X).reshape(2, 3, -1) * 1e30
    seen, order = [], None if method == "pca" else 2 + 2 * real
    options = {"methods": [method], "truth": 0, "replicates": 5, "keep": True, "dwell": 1e-3}
    found = fp.study(x, [3e28], statistic=lambda fit: seen.append(fit) or 0, **options)
    for k, (own, copy) in enumerate(zip(seen, white_copies(x, 3e28, 0, 0, 5), strict=True)):
        fit = quietly(fp.fit_set, copy, method=method, order=order, dwell=1e-3)[0]
        for name, column in fit.table().items():
            np.testing.assert_allclose(own.table()[name], column, rtol=1e-5, err_msg=name)
        np.testing.assert_allclose([own.noise, own.misfit], [fit.noise, fit.misfit], rtol=1e-6)
        if method != "pca":
            np.testing.assert_allclose(found.estimates.amplitude[0, 0, k], fit.amplitude, rtol=1e-6)
    assert found.rmse.frequency.shape == (1, 1, 2, 3, 2 + 2 * real)
    assert found.false_lines.shape == (1, 1, 2, 3)


def test_the_bound_of_a_set_is_fishers_and_its_methods_cover():
    found = fp.study(X, [0.05], methods=["auto", "stack", "sum", "each"], replicates=200)
    lines = POLES ** N[:, None]
    slopes = np.vstack([N[:, None] * lines * own for own in WEIGHTS])
    jacobian = np.hstack([slopes, np.kron(np.eye(6), lines)])
    bound = 0.05 * np.sqrt(np.linalg.inv(jacobian.conj().T @ jacobian).diagonal().real / 2)
    np.testing.assert_allclose(found.bound.damping[0, 0], np.tile(bound[:2], (6, 1)))
    np.testing.assert_allclose(found.bound.amplitude[1, 0].ravel(), bound[2:])
    alone = fp.study(X[3], [0.05], replicates=1).bound.damping[0, 0]
    np.testing.assert_allclose(found.bound.damping[3, 0, 3], alone)
    np.testing.assert_allclose(found.rmse.amplitude[0], found.bound.amplitude[0], rtol=0.2)
    assert min(getattr(found.coverage, name).min() for name in FIELDS) > 0.88
    again = fp.study(X, [0.05], methods=["auto", "stack", "sum", "each"], replicates=200, threads=7)
    np.testing.assert_equal(again.table(), found.table())
    ax = found.plot(Figure().subplots(), line=1)
    drawn = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_array_equal(drawn["sum"], found.rmse.amplitude[2, 0, :, 1])


def test_the_signals_of_a_set_may_have_lines_of_their_own_or_lack_some():
    shifting = np.exp(np.outer(0.5j + 0.1j * np.arange(4) - 0.02, N))
    found = fp.study(shifting, [0.02], methods=["each", "stack"], replicates=40)
    np.testing.assert_allclose(found.truth.frequency[:, 0] * 2 * np.pi, [0.5, 0.6, 0.7, 0.8])
    assert found.detection[0].min() == 1 > found.detection[1].mean()
    lacking = np.array([[2, 0], [0, 1], [1, 1], [0, 0]]) @ POLES[:, None] ** N
    found = fp.study(lacking, [0.02], replicates=10)
    np.testing.assert_allclose(found.truth.amplitude, [[2, 0], [0, 1], [1, 1], [0, 0]], atol=1e-9)


def test_a_function_on_a_set_answers_with_a_fit_or_with_lines():
    methods = ["stack", lambda x: quietly(fp.fit_set, x, order=2)[0], lambda x: POLES]
    found = fp.study(X, [0.05], methods=methods, replicates=6, dwell=1e-3)
    for name in ("rmse", "coverage"):
        np.testing.assert_allclose(*getattr(found, name).damping[:2], rtol=1e-6)
    assert found.rmse.damping[2].max() < 1e-6
    with pytest.raises(TypeError, match="must return a SetFit"):
        fp.study(X, [0.05], methods=[np.sum], replicates=1)
    with pytest.raises(ValueError, match="for a set, must be one of"):
        fp.study(X, [0.05], methods=["htls"])


DECAYS = np.outer([300, 900, 2000], np.exp(-N / 15)) + 8
RED = lfilter([1], [1, -0.8], NOISE)
SPECTRA = np.fft.fft(np.outer(np.arange(1, 13), POLES[0] ** N) + 0.05 * white((12, 96)))
AXIS = {"frequencies": 500 + np.fft.fftfreq(96, 1e-3)}
CASES = {
    "stack": (X + NOISE, {}),
    "sum, real": ((X + NOISE).real.reshape(2, 3, -1), {"method": "sum", "start_time": 3}),
    "levels": (X + NOISE * np.geomspace(0.2, 3, 6)[:, None], {"method": "auto"}),
    "colour": (X + RED, {"method": "auto", "order": 2}),
    "common noise": (X + 0.3 * NOISE + NOISE[0], {"method": "auto", "order": 2}),
    "mask and offset": (X + NOISE + 1, {"mask": (N > 9) & (N < 20), "offset": True, "order": 3}),
    "counts": (
        np.random.default_rng(0).poisson(DECAYS),
        {"noise": "poisson", "offset": True, "poles": "real"},
    ),
    "band": (X + NOISE, {"band": (0.2, 0.4), "method": "auto"}),
    "an empty signal": (np.vstack([X + NOISE, 0 * N]), {"method": "auto"}),
    "each": (np.vstack([X[:2] + NOISE[:2], POLES[0] ** N + NOISE[2], 0 * N]), {"method": "each"}),
    "pca": (np.fft.ifft(SPECTRA), {"method": "pca"}),
    "pca, real": (
        np.outer(np.arange(1, 13), 0.95**N) + 0.05 * white((12, 96)).real,
        {"method": "pca"},
    ),
    "spectra": (SPECTRA, {"method": "auto", **AXIS}),
}


@pytest.mark.filterwarnings("ignore:1 of 4 signals could not")
@pytest.mark.parametrize("name", CASES)
def test_the_scatter_of_a_set_is_its_error(name, tmp_path):
    x, options = CASES[name]
    fp.fit_set(x, **options).save(tmp_path / "set.npz")
    fit = fp.load(tmp_path / "set.npz")
    found = fp.monte_carlo(fit, replicates=200, around="model" if name != "levels" else "data")
    assert not found.failed
    assert np.all(found.stable == (fit.amplitude > 0))
    for field in FIELDS:
        own, error = getattr(fit, field), getattr(fit.errors, field)
        assert getattr(found.std, field).shape == own.shape
        # The errors of HTLS hold one draw of its departure from the likeliest lines.
        slack = 0.2 if options.get("method") == "auto" else 0.7
        np.testing.assert_allclose(getattr(found.std, field), error, slack, 1e-12, err_msg=field)
        assert not np.any(abs(getattr(found.mean, field) - own) > 0.4 * error + 1e-12)
    variances = np.einsum("...kk->...k", found.covariance)[..., 2::4]
    np.testing.assert_allclose(variances, found.std.amplitude**2)
    assert len(found.table()["signal"]) == fit.amplitude.size
    assert found.plot(Figure().subplots()).get_xlabel() == "signal"


def test_the_errors_of_pca_on_real_spectra_are_its_scatter():
    fit = fp.fit_set(SPECTRA.real, method="pca", **AXIS)
    found = fp.monte_carlo(fit, replicates=200, around="model")
    np.testing.assert_allclose(found.std.amplitude, fit.errors.amplitude, rtol=0.2)


def test_a_replicate_is_fit_set_on_a_noisy_copy():
    fit = fp.fit_set(X + NOISE, method="sum", order=2, rows=30, noise=0.05)
    found = fp.monte_carlo(fit, noise=0.01, replicates=3, keep=True).estimates
    again = fp.fit_set(white_copies(X + NOISE, 0.01, 0, 2, 1)[0], method="sum", order=2, rows=30)
    np.testing.assert_allclose(found.frequency[2], again.frequency)
    np.testing.assert_allclose(found.weights[2], again.weights)
    with pytest.raises(ValueError, match="settles order"):
        fp.monte_carlo(fit, order=3)
    with pytest.raises(ValueError, match="saved without its samples"):
        fp.monte_carlo(fp.load(Path(__file__).parents[1] / "saved" / "v1" / "set.npz"))


@pytest.mark.parametrize(("x", "count"), [(X + NOISE, 500), (X[0] + NOISE[0], 12_000)])
def test_monte_carlo_goes_on_from_a_checkpoint_with_the_same_bits(x, count, tmp_path):
    fit, path, seen = (fp.fit_set if x.ndim > 1 else fp.fit)(x), tmp_path / "checkpoint", []
    whole = fp.monte_carlo(fit, replicates=count, keep=True, threads=1)
    fp.monte_carlo(fit, replicates=count * 3 // 5, keep=True, checkpoint=path)
    options = {"keep": True, "checkpoint": path, "progress": lambda done, _: seen.append(done)}
    found = fp.monte_carlo(fit, replicates=count, threads=3, **options)
    assert count / 3 < seen[0] <= count * 3 / 5
    np.testing.assert_equal(found.table(), whole.table())
    np.testing.assert_array_equal(found.covariance, whole.covariance)
    np.testing.assert_array_equal(found.estimates.weights, whole.estimates.weights)
    for changes in ({"noise": 0.2}, {"seed": 1}, {"around": "model"}):
        with pytest.raises(ValueError, match="other settings"):
            fp.monte_carlo(fit, replicates=count, **options, **changes)
    with pytest.raises(ValueError, match="cannot be cut"):
        fp.monte_carlo(fit, replicates=5, **options)


def test_the_commands_take_sets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("x.npy", X + NOISE)
    common = ["x.npy", "--dwell", "1", "--replicates", "4", "--save", "out.npz", "--rows", "30"]
    assert main(["montecarlo", *common, "--method", "stack"]) == 0
    expected = fp.monte_carlo(fp.fit_set(X + NOISE, rows=30), replicates=4)
    np.testing.assert_allclose(fp.load("out.npz").std.amplitude, expected.std.amplitude)
    assert main(["study", *common, "--from-fit", "--methods", "sum", "--noise", "0.1"]) == 0
    assert fp.load("out.npz").rmse.amplitude.shape == (1, 1, 6, 2)


@pytest.mark.parametrize("method", ["stack", "auto", "each"])
def test_a_clean_set_gets_one_level_of_noise_and_its_intervals(method):
    found = fp.monte_carlo(fp.fit_set(X, method=method), noise=0.02, replicates=60, keep=True)
    expected = fp.study(X, [0.02], methods=[method], replicates=60, keep=True).estimates.amplitude
    np.testing.assert_allclose(found.estimates.amplitude, expected[0, 0], atol=1e-3)
    ends = np.quantile(found.estimates.amplitude, [0.025, 0.975], axis=0, method="weibull")
    np.testing.assert_allclose([found.low.amplitude, found.high.amplitude], ends, atol=5e-4)


@pytest.mark.parametrize("method", ["auto", "stack"])
def test_the_number_of_signals_may_be_varied_from_one(method):
    found = fp.study({k: np.tile(X[0], (k, 1)) for k in (1, 4)}, 0.05, methods=method, replicates=3)
    np.testing.assert_allclose(*found.bound.damping[:, 0, 0, 0] * [[1], [2]])
    assert found.pick(1).detection.tolist() == [[[[1, 1]]]]


def test_a_list_of_signals_keeps_its_dwell():
    signals = [fp.Signal(x, 1e-3) for x in X]
    for fit in (fp.fit_set(signals), fp.study(signals, 0.05, replicates=1).truth):
        np.testing.assert_allclose(fit.frequency, np.angle(POLES) / (2e-3 * np.pi))
    with pytest.raises(ValueError, match="differ in shape or in dwell"):
        fp.fit_set([*signals, fp.Signal(X[0], 2e-3)])


def test_a_shared_line_is_not_stable_in_a_signal_that_lacks_it():
    weights = np.r_[5, np.zeros(40)]
    fit = fp.fit_set(np.outer(weights, POLES[0] ** N) + 0.05 * white((41, 96)), order=1)
    stable = fp.monte_carlo(fit).stable[:, 0]
    assert stable[0]
    assert stable[1:].sum() <= 3
