"""Studies of a statistic, and of a mapping of signals."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from operator import attrgetter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import fastpade as fp
from fastpade._cli import main
from fastpade._montecarlo.noise import white_copies
from noises import quietly

N = np.arange(64)
GAUSSIAN = np.exp(0.7j * N - (N / 20) ** 2)


def pair(gap, samples=64):
    return fp.signals.from_lines([100, 100 + gap], [20, 30], samples=samples, dwell=1e-3)


def area(lines):
    return abs(lines.weights.sum())


def same(x):
    return x


def assert_same(first, second):
    np.testing.assert_equal(first.table(), second.table())
    np.testing.assert_equal(vars(first.statistic), vars(second.statistic))


@given(st.integers(-150, 150), st.sampled_from([0, 1, 1e9]), st.booleans())
def test_the_moments_and_their_errors_are_numpys_in_any_unit(power, shift, is_real):
    def skewed(x):
        return ((x[:2] + 0.3 * abs(x[:2]) ** 2) + shift) * 10.0**power

    x = np.ones(8) if is_real else np.full(8, 1j)
    options = {"methods": [same], "statistic": skewed, "truth": 0, "keep": True}
    found = fp.study(x, [0.5], replicates=50, **options).statistic
    values = np.array([skewed(each) for each in white_copies(x, 0.5, 0, 0, 50)])
    np.testing.assert_array_equal(found.values[0, 0], values)
    assert np.isrealobj(found.mean) == is_real
    values = values / 10.0**power
    squares, centred = abs(values) ** 2, abs(values - values.mean(axis=0)) ** 2
    expected = {
        "mean": values.mean(axis=0),
        "bias": values.mean(axis=0),
        "std": values.std(axis=0, ddof=1),
        "rmse": np.sqrt(squares.mean(axis=0)),
        "bias_error": values.std(axis=0, ddof=1) / np.sqrt(50),
        "std_error": centred.std(axis=0, ddof=1) / np.sqrt(200 * centred.mean(axis=0)),
        "rmse_error": squares.std(axis=0, ddof=1) / np.sqrt(200 * squares.mean(axis=0)),
    }
    for name, value in expected.items():
        np.testing.assert_allclose(getattr(found, name)[0, 0] / 10.0**power, value, 1e-5, 0, name)


@pytest.mark.parametrize("order", ["true", None, 3])
@pytest.mark.parametrize("real", [False, True])
def test_a_statistic_gets_what_fit_returns(order, real):
    x, seen = pair(40).with_data(pair(40).data.real) if real else pair(40), []
    options = {"methods": ["auto", "htls"], "order": order, "truth": 0, "replicates": 4}
    found = fp.study(x, [0.03], statistic=lambda lines: seen.append(lines) or 0, **options)
    assert len(seen) == 8
    for own in seen:
        lines = quietly(fp.fit, own.signal, method=own.method, order=found.order)[0]
        assert repr(own) == repr(lines)
        assert vars(own.noise_model).keys() == vars(lines.noise_model).keys()
        np.testing.assert_allclose(own.residual, lines.residual, atol=1e-12, strict=True)


def test_the_lines_are_judged_beside_a_statistic():
    methods = {"auto": "auto", "mine": lambda x: fp.fit(x, order=2, dwell=1e-3)}
    options = {"methods": methods, "replicates": 30}
    found = fp.study(pair(40), [0.01, 0.05], statistic=attrgetter("frequency"), **options)
    np.testing.assert_allclose(found.statistic.truth, np.broadcast_to([100, 140], (2, 2, 2)))
    for name in ("bias", "rmse", "bias_error", "rmse_error"):
        np.testing.assert_allclose(getattr(found.statistic, name), getattr(found, name).frequency)
    found = fp.study(pair(40), [0.01], methods=["auto", np.sum], statistic=np.size, replicates=2)
    np.testing.assert_array_equal(found.detection[:, 0], [[1, 1], [np.nan, np.nan]])


@pytest.mark.parametrize(
    "x",
    [
        GAUSSIAN,
        GAUSSIAN.astype("complex64"),
        GAUSSIAN.round(4),
        GAUSSIAN * 1e-90,
        [GAUSSIAN, 2 * GAUSSIAN],
        np.exp(0.7j * N - N / 30 - (N / 500) ** 2),
        np.exp(-((N / 20) ** 0.7)),
        1 / (1 + N),
        np.exp(1e-3j * N**2),
        (1 + N) * 0.9**N,
    ],
)
def test_lines_that_only_approximate_a_signal_are_no_truth(x):
    with pytest.raises(ValueError, match="statistic="):
        fp.study(x, [0.01 * np.abs(x).max()], replicates=2)


def test_a_double_pole_is_no_truth_in_the_faintest_noise():
    with pytest.raises(ValueError, match="double pole"):
        fp.study(1e-3 * N, [1e-10], replicates=2)
    opposed = fp.signals.from_lines(
        [100, 100.2], [20, 20], phase=[0, np.pi], samples=64, dwell=1e-3
    )
    assert len(fp.study(opposed, [1e-3], replicates=2).truth) == 2


def test_a_checkpoint_tells_two_tolerances_apart(tmp_path):
    def run(limit, replicates):
        options = {"methods": [same], "replicates": replicates, "checkpoint": tmp_path / "file"}
        return fp.study(np.zeros(2), [1], statistic=lambda x: abs(x[0]) < limit, **options)

    assert run(9, 1).statistic.mean == run(9, 99).statistic.mean == run(9, 200).statistic.mean == 1
    with pytest.raises(ValueError, match="other settings"):
        run(1.8, 300)


@pytest.mark.parametrize("x", [pair(0.05).data, pair(20).data.astype("complex64")])
def test_true_lines_stay_true_however_deep_in_the_noise(x):
    assert len(fp.study(x, [30], replicates=2).truth) == 2


def test_a_gaussian_peak_has_an_area():
    methods = ["htls", {"method": "htls", "order": 1}]
    found = fp.study(GAUSSIAN, [0.003], methods=methods, statistic=area, truth=1, replicates=20)
    assert found.methods == ("htls", "htls, order 1")
    assert (found.truth, found.rmse, found.order) == (None, None, None)
    assert found.statistic.rmse[0, 0] < 0.01 < 0.1 < found.statistic.bias[1, 0]
    assert "htls, order 1" in repr(found)


def test_the_scatter_of_fit_peaks_is_its_error():
    x = fp.signals.from_lines([100, 200], [20, 30], samples=128, dwell=1e-3, mhz=100)
    prior = fp.Prior({"A": {"shift": 1}, "B": {"shift": 2}})

    def peaks(samples):
        return quietly(fp.fit_peaks, x.with_data(samples), prior)[0]

    def amounts(fit):
        return [fit.amplitude, fit.error]

    found = fp.study(x, [0.05], methods=[peaks], statistic=amounts, replicates=30).statistic
    np.testing.assert_allclose(found.truth[0, 0, 0], 1, rtol=1e-3)
    np.testing.assert_allclose(found.std[0, 0, 0], found.mean[0, 0, 1], rtol=0.4)


def test_counts_have_a_truth_at_each_exposure():
    options = {"methods": [np.sum], "statistic": float, "exposure": [1, 100], "replicates": 400}
    found = fp.study(np.full(25, 4.0), "poisson", **options).statistic
    np.testing.assert_array_equal(found.truth, [[100, 10000]])
    np.testing.assert_allclose(found.rmse, [[10, 100]], rtol=0.1)
    given = fp.study(np.full(25, 4.0), "poisson", truth=[100, 10000], **options).statistic
    np.testing.assert_array_equal(given.rmse, found.rmse)


def test_a_statistic_that_raises_fails_its_replicate_and_is_reported_once():
    def fussy(x):
        return [{False: x[0]}[x[0] > 0], x[1] if x[1] > 0 else np.nan]

    with warnings.catch_warnings(record=True, action="always") as caught:
        found = fp.study(np.zeros(4), [1], methods=[same], statistic=fussy, truth=0, threads=3)
    (warning,), x = caught, white_copies(np.zeros(4), 1, 0, 0, 1000)
    assert warning.category is fp.ConvergenceWarning
    assert f"KeyError(np.True_) in replicate {np.argmax(x[:, 0] > 0)} of same" in str(
        warning.message
    )
    x = x[x[:, 0] <= 0]
    assert found.failed.tolist() == [[1000 - len(x)]]
    assert f"{np.sum(x[:, 1] <= 0)} values of the statistic were not finite" in found.message
    np.testing.assert_allclose(
        found.statistic.mean[0, 0], [x[:, 0].mean(), x[x[:, 1] > 0, 1].mean()]
    )
    with pytest.warns(fp.ConvergenceWarning, match="5 of 5 replicates failed"):
        found = fp.study(pair(9), [0.1], statistic=lambda _: 1 / 0, truth=[1, 2], replicates=5)
    np.testing.assert_array_equal(found.statistic.rmse, np.full((1, 1, 2), np.nan), strict=True)


ONE = fp.signals.from_lines([100], [20], samples=50, dwell=1e-3)
MAPPING = {40: pair(40), 10: pair(10, 90), 0: ONE}
SETTINGS = {"methods": ["auto", "hsvd"], "statistic": area, "keep": True, "replicates": 21}


@pytest.fixture(scope="module")
def whole():
    return fp.study(MAPPING, [0.01, 0.03], **SETTINGS)


def test_a_mapping_stacks_the_study_of_each_label(whole, tmp_path):
    assert whole.labels == (40, 10, 0)
    assert whole.order == (2, 2, 1)
    assert whole.rmse.frequency.shape == whole.detection.shape == (3, 2, 2, 2)
    assert whole.statistic.std.shape == whole.failed.shape == whole.false_lines.shape == (3, 2, 2)
    assert whole.noise.shape == whole.snr.shape == (3, 2)
    assert np.isnan(whole.bound.phase[2, ..., 1]).all()
    whole.save(tmp_path / "study.npz")
    for label, x in MAPPING.items():
        alone, own = (
            fp.study(x, [0.01, 0.03], **SETTINGS),
            fp.load(tmp_path / "study.npz").pick(label),
        )
        assert_same(own, alone)
        for name in ("estimates", "coverage", "bound"):
            np.testing.assert_equal(vars(getattr(own, name)), vars(getattr(alone, name)))
    truths = dict.fromkeys(MAPPING, 2) | {0: 1}
    given = fp.study(MAPPING, [0.01, 0.03], truth=truths, **SETTINGS)
    np.testing.assert_allclose(given.statistic.rmse, whole.statistic.rmse, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_processes_and_interruptions_change_no_bit(whole, tmp_path):
    def run(x=MAPPING, **changes):
        return fp.study(x, [0.01, 0.03], **(SETTINGS | changes))

    def interrupt(done, total):
        if done > 25:
            raise KeyboardInterrupt

    with ProcessPoolExecutor(2) as pool:
        assert_same(run(executor=pool), whole)
    path = tmp_path / "checkpoint"
    run(replicates=2, checkpoint=path)
    with pytest.raises(KeyboardInterrupt):
        run(checkpoint=path, threads=5, progress=interrupt)
    assert_same(run(checkpoint=path, threads=3), whole)
    with pytest.raises(ValueError, match=r"other settings \(methods or statistic\)"):
        run(checkpoint=path, statistic=attrgetter("noise"))
    with pytest.raises(ValueError, match=r"other settings \(labels\)"):
        run({str(label): x for label, x in MAPPING.items()}, checkpoint=path)


def test_the_plot_runs_along_the_labels(whole):
    def curves(**options):
        ax = whole.plot(Figure().subplots(), **options)
        return {line.get_label(): line.get_xydata() for line in ax.lines}

    expected = np.c_[[0, 10, 40], whole.statistic.rmse[::-1, 1, 1]]
    np.testing.assert_array_equal(curves(level=1)["hsvd"], expected)
    drawn = curves(field="damping", line=0, level=0)
    np.testing.assert_array_equal(drawn["auto"][:, 1], whole.rmse.damping[::-1, 0, 0, 0])
    np.testing.assert_array_equal(
        drawn["Cramér-Rao bound"][:, 1], whole.bound.damping[::-1, 0, 0, 0]
    )


def test_the_command_takes_a_statistic_and_several_files(whole, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for label, x in MAPPING.items():
        np.save(f"{label}.npy", x.data)
    command = "study 40.npy --more 10.npy 0.npy --dwell 1e-3 --noise 0.01 0.03 --methods auto hsvd"
    command += " --statistic area --replicates 21 --save s.npz --labels 40 10"
    assert main([*command.split(), "0", "--truth", "2", "2", "1"]) == 0
    np.testing.assert_allclose(fp.load("s.npz").statistic.rmse, whole.statistic.rmse, rtol=1e-6)
    assert main(command.split()) == 2
    assert "each of the 3 files" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("x", "options", "text"),
    [
        (ONE, {"statistic": 3}, "statistic must be a function"),
        (ONE, {"truth": 3}, "give that too"),
        (ONE, {"statistic": area, "truth": [1, 2]}, r"truth has the shape \(2,\)"),
        (ONE, {"statistic": area, "truth": np.nan}, "truth must be finite"),
        (ONE, {"statistic": area, "truth": {1: 2}}, "x must be one"),
        (ONE, {"statistic": same}, "must be a number or an array"),
        (ONE, {"statistic": lambda _: None}, "must be a number or an array"),
        (ONE, {"statistic": lambda _: []}, "must be a number or an array"),
        (ONE, {"statistic": lambda _: "1"}, "must be a number or an array"),
        (ONE, {"statistic": lambda lines: lines.nothing}, "no true value.*AttributeError"),
        (ONE, {"methods": [same], "statistic": lambda x: x[x.real > 0]}, "changed its shape"),
        (pair(1), {"order": None, "statistic": attrgetter("phase")}, "changed its shape"),
        (MAPPING, {"statistic": attrgetter("phase")}, "label 0: statistic changed its shape"),
        ({}, {}, "empty mapping"),
        ({"wide": GAUSSIAN}, {}, "label 'wide': x does not determine"),
        ({1: ONE, 2: [ONE.data] * 2}, {}, "all must be single"),
        (ONE, {"methods": [{"order": 2}]}, "the options of"),
        (ONE, {"methods": ["stack"]}, "x is one signal"),
        (ONE, {"methods": {"method": "hsvd", "rows": 50}}, "at most 49"),
        (ONE, {"rows": 20}, "rows is for a published method"),
        (ONE, {"methods": ["hsvd"], "rows": 50}, "at most 49"),
        (ONE, {"methods": ["hsvd"], "offset": True}, "takes no offset"),
    ],
)
def test_bad_input_is_named(x, options, text):
    with pytest.raises((ValueError, TypeError), match=text):
        fp.study(x, [0.1], replicates=20, **options)
