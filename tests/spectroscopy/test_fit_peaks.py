"""The fit with prior knowledge, against closed forms, SciPy and the scatter under noise."""

import os
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares, lsq_linear

import fastpade as fp
from results import SAVED

DWELL, MHZ = 1e-3, 100.0
T = np.arange(400) * DWELL
PAIR = fp.Prior({"A": {"shift": 1.0, "linewidth": 5}, "B": {"shift": 1.2, "linewidth": "A"}})


def line(ppm, lorentz, gauss=0.0, t=T):
    decay = np.pi * lorentz * t + (np.pi * gauss * t) ** 2 / np.log(16)
    return np.exp(2j * np.pi * ppm * MHZ * t - decay)


def signal(x, noise=0.0, count=(), seed=0):
    draws = np.random.default_rng(seed).normal(size=(*count, np.shape(x)[-1], 2)) @ [1, 1j]
    return fp.Signal(x + noise * draws / np.sqrt(2), DWELL, MHZ)


CLEAN = np.exp(2j) * (3 * line(1.03, 9) + 2 * line(1.17, 9))


@given(st.integers(0, 10**6), st.integers(1, 8))
def test_bounded_amplitudes_agree_with_scipy(seed, size):
    random = np.random.default_rng(seed)
    shifts = 1 + 0.03 * random.permutation(size)
    columns = np.array([line(shift, 9) for shift in shifts])
    x = signal(random.normal(size=size) @ columns, 0.5, seed=seed)
    low, high = random.choice([-np.inf, -0.3, 0, 0.1], size), random.choice([0.2, np.inf], size)
    cells = {
        f"P{k}": {"amplitude": f"0.15 in ({low[k]}, {high[k]})", "shift": f"{shifts[k]} fixed"}
        for k in range(size)
    }
    with warnings.catch_warnings(action="ignore", category=fp.FitWarning):
        found = fp.fit_peaks(x, fp.Prior(cells, {"linewidth": "9 fixed", "phase": "0 fixed"}))
    expected = lsq_linear(columns.view(float).T, x.data.view(float), (low, high), method="bvls").x
    np.testing.assert_allclose(found.amplitude, expected, atol=1e-7)


def test_each_shape_is_recovered_exactly_at_time_zero():
    t = T + 0.0023
    x = 2 * line(-3, 8, t=t) + 3 * line(-1, 0, 12, t) + 4 * line(1, 4, 9, t)
    x += 5 * line(3, 6, t=t) * np.cos(np.pi * 16 * t) ** 2
    prior = fp.Prior(
        {
            "lorentz": {"shift": -3.04, "linewidth": 5},
            "gauss": {"shift": -0.97, "gaussian": 5},
            "voigt": {"shift": 1.02, "linewidth": 5, "gaussian": 5},
            "triplet": {"shift": 3, "splittings": [16, 16]},
        }
    )
    peaks = fp.fit_peaks(signal(-1j * x), prior, start_time=0.0023)
    np.testing.assert_allclose(peaks.amplitude, [2, 3, 4, 5], rtol=1e-7)
    np.testing.assert_allclose(peaks.ppm, [-3, -1, 1, 3], rtol=1e-7)
    np.testing.assert_allclose(peaks.linewidth, [8, 12, 11.33, 6], rtol=1e-3)
    np.testing.assert_allclose(peaks.phase, -np.pi / 2, rtol=1e-7)
    np.testing.assert_allclose(peaks.model(), -1j * x, atol=1e-6)
    np.testing.assert_allclose(peaks.components()[1], -3j * line(-1, 0, 12, t), atol=1e-6)
    late = fp.fit_peaks(signal(-1j * x), prior.updated(shared={"delay": "0 in (0, 3 ms)"}))
    assert late.delay == pytest.approx(0.0023)
    np.testing.assert_allclose(late.amplitude, peaks.amplitude, rtol=1e-6)


def test_values_and_errors_with_bounds_and_a_soft_prior_agree_with_scipy():
    x = signal(CLEAN, 0.4)
    prior = PAIR.updated({"A": {"linewidth": "5 in (0, 8.5)"}, "B": {"shift": "A + 0.15 +- 0.002"}})
    peaks = fp.fit_peaks(x, prior, noise=0.6)

    def residual(p):
        rest = x.data - np.exp(1j * p[5]) * (p[0] * line(p[2], p[4]) + p[1] * line(p[3], p[4]))
        return np.append(rest.view(float) * np.sqrt(2) / 0.6, (p[3] - p[2] - 0.15) / 0.002)

    high = [np.inf] * 4 + [8.5, np.inf]
    best = least_squares(residual, [3, 2, 1.03, 1.17, 8, 2], bounds=(0, high))
    assert peaks.linewidth[0] == pytest.approx(best.x[4], rel=1e-4)
    np.testing.assert_allclose(peaks.amplitude, best.x[:2], rtol=1e-3)
    covariance = np.linalg.inv(best.jac.T @ best.jac)
    np.testing.assert_allclose(peaks.covariance, covariance[:2, :2], rtol=0.03)
    np.testing.assert_allclose(peaks.ppm_error**2, covariance.diagonal()[2:4], rtol=0.03)


def test_errors_of_amounts_and_ratios_match_their_scatter():
    peaks = fp.fit_peaks(signal(CLEAN, 0.3, (150,)), PAIR, threads=1)
    ratios = peaks.ratio("B")
    assert peaks.misfit.mean() == pytest.approx(1, abs=0.05)
    assert peaks.noise.mean() == pytest.approx(0.3, rel=0.03)
    np.testing.assert_allclose(peaks.covariance.mean(axis=0), np.cov(peaks.amplitude.T), rtol=0.3)
    assert ratios.error[:, 0].mean() == pytest.approx(ratios["A"].std(), rel=0.15)
    assert np.all(ratios["B"] == 1)
    assert not ratios.error[:, 1].any()
    np.testing.assert_allclose(peaks.percent_error, 100 * peaks.error / peaks.amplitude)


def test_errors_carry_the_uncertainty_of_a_held_width():
    def fitted(cell):
        return fp.fit_peaks(signal(CLEAN, 0.01), PAIR.updated({"A": {"linewidth": cell}}))

    held, exact = fitted("9 +- 0.5 fixed"), fitted("9 fixed")
    np.testing.assert_allclose(held.amplitude, exact.amplitude, rtol=1e-4)
    moved = (fitted("9.5 fixed").amplitude - fitted("8.5 fixed").amplitude) / 2
    np.testing.assert_allclose(held.error, np.hypot(exact.error, moved), rtol=0.03)
    # Both amplitudes follow the width, so their ratio follows it less.
    assert held.ratio("B").percent_error[0] == pytest.approx(np.ptp(held.percent_error), rel=0.1)
    wrong = fitted("8.3 +- 0.02 fixed")
    assert np.all(np.abs(wrong.amplitude - [3, 2]) < 2 * wrong.error)


@pytest.mark.parametrize("unit", [1e-150, 1.0, 3e150])
def test_amplitude_cells_are_in_the_unit_of_the_samples(unit):
    cells = {"A": {"amplitude": f"{3 * unit} fixed"}, "B": {"amplitude": f"0 in (0, {1.9 * unit})"}}
    peaks = fp.fit_peaks(signal(unit * CLEAN, unit / 10), PAIR.updated(cells))
    np.testing.assert_allclose(peaks.amplitude / unit, [3, 1.9])
    assert peaks.error[0] == 0 < peaks.ratio("A").error[1] < 0.02


@pytest.mark.parametrize("unit", [1e-150, 3e150])
def test_a_brain_in_any_unit(unit):
    x = fp.signals.brain()
    plain, other = (fp.fit_peaks(x.with_data(x.data * by), "brain-1h") for by in (1, unit))
    np.testing.assert_allclose(other.amplitude / unit, plain.amplitude, rtol=1e-6)
    np.testing.assert_allclose(other.ratio("Cr").error, plain.ratio("Cr").error, rtol=1e-6)
    assert other.misfit == pytest.approx(plain.misfit)


def test_peaks_are_found_anywhere_within_their_bounds_and_at_any_phase():
    cells = {
        n: {"shift": f"{c} in ({c - 0.9}, {c + 0.9})", "phase": 0}
        for n, c in zip("ABC", (-2, 0, 2), strict=True)
    }
    x = 1j * line(-2.7, 4) - 2 * line(0.6, 5) + 3 * line(1.8, 6)
    peaks = fp.fit_peaks(signal(x, 0.05), fp.Prior(cells))
    np.testing.assert_allclose(peaks.amplitude, [1, 2, 3], rtol=0.03)


@pytest.mark.parametrize("starts", [(0.98, 1.02), (1.18, 1.22), (1.09, 1.11), (0.9, 1.0)])
@pytest.mark.parametrize("sizes", [(3, 1), (1, 3)])
def test_peaks_that_pass_each_other_get_their_names_back(starts, sizes):
    cells = {n: {"shift": f"{s} in (0.8, 1.4)"} for n, s in zip("AB", starts, strict=True)}
    x = signal(sizes[0] * line(1.03, 9) + sizes[1] * line(1.17, 9), 0.05)
    np.testing.assert_allclose(fp.fit_peaks(x, PAIR.updated(cells)).amplitude, sizes, rtol=0.03)


@pytest.mark.parametrize("samples", [256, 257, 400])
def test_a_range_of_any_length_agrees_with_numpy(samples):
    x = signal(CLEAN[:samples], 0.3)
    cells = {"A": {"shift": "1.03 fixed", "linewidth": "9 fixed"}, "B": {"shift": "1.17 fixed"}}
    peaks = fp.fit_peaks(x, PAIR.updated(cells, {"phase": "2 fixed"}, range=(0.401, 1.801)))
    inside = np.abs(np.fft.fftfreq(samples, DWELL) / MHZ - 1.101) <= 0.7
    rows = [np.exp(2j) * line(1.03, 9, t=x.times), np.exp(2j) * line(1.17, 9, t=x.times), x.data]
    *columns, target = np.fft.fft(rows)[:, inside].copy(order="C").view(float)
    np.testing.assert_allclose(peaks.amplitude, np.linalg.lstsq(np.transpose(columns), target)[0])


def test_a_baseline_and_a_solvent_do_not_move_the_peaks():
    prior = PAIR.updated(range=(0, 2.5), baseline=0.8, solvent=3)
    x = CLEAN + 100j * line(3.02, 6) + 5 * line(1.5, 400)
    peaks = fp.fit_peaks(signal(x, 0.02), prior)
    np.testing.assert_allclose(peaks.amplitude, [3, 2], rtol=0.01)
    inside = np.abs(np.fft.fftfreq(len(T), DWELL) / MHZ - 1.25) < 1.2
    assert np.fft.fft(x - peaks.model(), norm="ortho")[inside].std() < 0.02


@pytest.mark.parametrize("ending", ["npz", "nii.gz", "npy"])
def test_a_basis_from_a_file_on_any_axis(tmp_path, ending):
    def molecule(t):
        return 4 * line(0.5, 3, t=t) + 2j * line(1.4, 3, t=t) * np.cos(np.pi * 7 * t)

    # A bare array shares the signal's axis. The others have another dwell and centre.
    t, centre = (T, 0) if ending == "npy" else (np.arange(1500) * 4e-4, 1)
    fp.write(
        fp.Signal(molecule(t) / line(centre, 0, t=t), t[1], MHZ, centre), tmp_path / f"m.{ending}"
    )
    text = f'[peaks]\nM = {{ basis = "m.{ending}", shift = 0 }}\nS = {{ shift = -2 }}\n'
    (tmp_path / "prior.toml").write_text(text)
    t = T + 0.0005
    x = signal(5 * molecule(t) * line(0.02, 6, t=t) + line(-2, 5, t=t))
    peaks = fp.fit_peaks(x, tmp_path / "prior.toml", start_time=0.0005)
    np.testing.assert_allclose(peaks.amplitude, [5 * abs(4 + 2j), 1], rtol=1e-3)
    assert peaks.ratio("S", molar=True)["M"] == pytest.approx(5, rel=1e-3)
    peaks.save(tmp_path / "peaks.npz")
    np.testing.assert_array_equal(fp.load(tmp_path / "peaks.npz").model(), peaks.model())


def test_a_basis_for_another_field_or_too_short_is_refused():
    for basis, cause in [(fp.Signal(CLEAN, DWELL, 300), "300 MHz"), (CLEAN[:20], "undecayed")]:
        with pytest.raises(ValueError, match=f"basis of M.*{cause}"):
            fp.fit_peaks(signal(CLEAN), fp.Prior({"M": {"basis": basis}}))


def test_water_gives_the_line_shape_and_the_eddy_currents():
    shape = (0.7 + 0.3 * line(0.08, 0)) * line(0, 0, 6) * np.exp(2.5j * np.exp(-T / 0.04))
    x, water = signal(CLEAN * shape, 0.02), signal(900j * shape * line(4, 12), 0.1, seed=1)
    with pytest.warns(fp.FitWarning, match="does not describe"):
        assert fp.fit_peaks(x, PAIR).failed
    peaks = fp.fit_peaks(x, PAIR, water=water)
    np.testing.assert_allclose(peaks.amplitude, [3, 2], rtol=0.015)
    assert peaks.misfit < 1.3
    assert (x.data - peaks.model()).std() < 0.023
    assert peaks.ratio("water")["A"] == pytest.approx(3 / 900, rel=0.015)
    both = fp.fit_peaks(signal([x.data, x.data]), PAIR, water=[water.data, 2 * water.data])
    np.testing.assert_allclose(both.ratio("water")["A"], peaks.ratio("water")["A"] / [1, 2])


def test_a_fit_with_water_that_version_0_2_saved_keeps_its_model():
    peaks = fp.load(SAVED / "peaks-with-water-0.2.npz")
    assert (peaks.signal.data - peaks.model()).std() < 1.1 * 0.02
    assert peaks.pick(0).concentration(water=450)["A"] == pytest.approx(3, rel=0.015)


def test_zero_filling_changes_nothing():
    x = signal(CLEAN, 0.2)
    plain, filled = fp.fit_peaks(x, PAIR), fp.fit_peaks(x.with_data(np.pad(x.data, (0, 600))), PAIR)
    np.testing.assert_array_equal(filled.error, plain.error)
    assert filled.model().shape == (1000,)


@pytest.fixture(scope="module")
def volume():
    data = signal(np.arange(1, 13).reshape(3, 2, 2, 1) * CLEAN, 0.2, (3, 2, 2)).data.copy()
    data[0, 0, 0], data[0, 1, 0, 7] = 0, np.nan
    data[1, 0, 1] = signal(0 * T, 0.2).data
    data[2, 1, 1] += 40 * line(-2, 5)
    return data


def test_a_volume_flags_the_voxels_that_fail(volume):
    seen = []
    with pytest.warns(fp.FitWarning) as caught:
        peaks = fp.fit_peaks(volume, PAIR, dwell=DWELL, mhz=MHZ, progress=lambda *s: seen.append(s))
    assert "2 of 12 signals failed (first at 0, 0, 0)" in str(caught[0].message)
    assert np.argwhere(peaks.failed).tolist() == [[0, 0, 0], [0, 1, 0], [1, 0, 1], [2, 1, 1]]
    assert np.isnan(peaks["A"][0, :, 0]).all()
    assert "stands above the noise" in peaks.message[1, 0, 1]
    good = ~peaks.failed
    np.testing.assert_allclose(peaks["B"][good], 2 * np.arange(1, 13)[good.ravel()], rtol=0.05)
    assert seen[-1] == (12, 12)
    assert len(peaks.table()["name"]) == 24
    one, alone = peaks.pick(2, 0, 1), fp.fit_peaks(signal(volume[2, 0, 1]), PAIR)
    assert repr(one) == repr(alone)
    np.testing.assert_array_equal(peaks.model()[2, 0, 1], alone.model())


def test_threads_and_processes_change_no_bit_and_the_blas_only_the_last():
    x = fp.signals.brain(repeats=3)
    expected = fp.fit_peaks(x, "brain-1h", threads=1)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        others = [
            fp.fit_peaks(x, "brain-1h", **how) for how in ({"threads": 3}, {"executor": pool})
        ]
    script = (
        "import sys, pickle, fastpade as fp\n"
        "pickle.dump(fp.fit_peaks(fp.signals.brain(repeats=3), 'brain-1h'), sys.stdout.buffer)"
    )
    count = "2" if os.environ.get("OPENBLAS_NUM_THREADS") == "1" else "1"
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": count}
    blas = pickle.loads(subprocess.check_output([sys.executable, "-c", script], env=environment))
    for name in ("values", "error", "correlation", "misfit"):
        for other in others:
            np.testing.assert_array_equal(getattr(other, name), getattr(expected, name))
        # LAPACK diagonalises the spin systems.
        np.testing.assert_allclose(getattr(blas, name), getattr(expected, name), 1e-8, 1e-9)


def test_monte_carlo_takes_the_result():
    peaks = fp.fit_peaks(signal(CLEAN, 0.3), PAIR)
    spread = fp.monte_carlo(peaks, replicates=100, threads=1)
    assert spread.name.tolist() == ["A", "B"]
    np.testing.assert_allclose(spread.mean.amplitude, peaks.amplitude, rtol=0.02)
    np.testing.assert_allclose(spread.std.amplitude, peaks.error, rtol=0.25)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (fp.Signal(CLEAN, DWELL), {}, "mhz"),
        (CLEAN, {"dwell": DWELL}, "mhz"),
        (CLEAN, {"mhz": MHZ}, "dwell"),
        (fp.Signal(CLEAN.real, DWELL, MHZ), {}, "x must be complex"),
        (signal(CLEAN[:6]), {}, "too short"),
        (signal(0 * CLEAN), {}, "all zeros"),
        (signal(CLEAN), {"centre_ppm": 50}, "shift of A: 1 ppm lies outside the spectrum"),
        (signal(CLEAN), {"start_time": 300}, "start_time is in seconds"),
        (signal(CLEAN), {"noise": -1}, "noise"),
        (signal(CLEAN), {"water": signal(0 * T, 1)}, "water reference holds no line"),
        (signal(CLEAN), {"water": [CLEAN, CLEAN]}, "water must be one signal"),
        (signal(CLEAN), {"water": fp.Signal(CLEAN, DWELL, 300)}, "water was measured at 300"),
    ],
)
def test_bad_input_is_named(x, options, message):
    with pytest.raises(ValueError, match=message):
        fp.fit_peaks(x, PAIR, **options)


def test_a_ratio_to_what_was_not_fitted():
    peaks = fp.fit_peaks(signal(CLEAN, 0.1), PAIR)
    with pytest.raises(ValueError, match="one of A, B, not 'Cr'"):
        peaks.ratio("Cr")
    with pytest.raises(ValueError, match="needs a water reference"):
        peaks.ratio("water")
