"""Fits in noise that is not white."""

from contextlib import nullcontext

import numpy as np
import pytest
from scipy import linalg, optimize, signal

import fastpade as fp
from noises import COLOURS, DWELL, LEVEL, MODES, RINGDOWN, TIMES, covered, noise, quietly
from references import FIVE, METHODS, samples, white

SEEDS = range(16)


@pytest.mark.parametrize("colour", list(COLOURS)[1:])
def test_order_and_coverage(colour):
    alone = [len(quietly(fp.fit, noise(colour, seed))[0]) for seed in SEEDS[:8]]
    fits = [quietly(fp.fit, RINGDOWN + noise(colour, seed), dwell=DWELL)[0] for seed in SEEDS]
    assert np.median(alone) == 0
    assert np.mean([len(lines) == 4 for lines in fits]) >= (0.7 if colour == "1/f" else 0.9)
    assert np.mean([covered(lines) for lines in fits]) >= 0.88
    assert np.median([lines.noise for lines in fits]) == pytest.approx(LEVEL, rel=0.1)
    assert np.median([lines.misfit for lines in fits]) == pytest.approx(1, abs=0.05)


def test_the_fit_and_its_errors_are_those_of_generalised_least_squares():
    x = RINGDOWN[:300] + noise("AR(1)", 0, 300)
    lines = fp.fit(x, dwell=DWELL, order=4, colour=noise("AR(1)", 1, 20000))
    (reflection,) = lines.noise_model.reflection
    root = linalg.cholesky(linalg.toeplitz((-reflection.real) ** np.arange(300)), lower=True)

    def residual(flat):
        f, damping, amplitude, phase = flat.reshape(2, 4).T
        t = TIMES[:300, None]
        model = (amplitude * np.exp(-damping * t) * np.cos(2 * np.pi * f * t + phase)).sum(axis=1)
        return linalg.solve_triangular(root, x - model, lower=True)

    best = optimize.least_squares(residual, MODES.T.ravel(), xtol=1e-14, ftol=1e-14, jac="3-point")
    modes, halved = lines.modes(), np.tile([1, 1, 0.5, 1], 2)
    assert reflection == pytest.approx(-0.9, abs=0.01)
    found = np.array([modes.frequency, modes.damping, modes.amplitude, modes.phase]).T.ravel()
    np.testing.assert_allclose(found, best.x, rtol=1e-6)
    expected = np.linalg.inv(best.jac.T @ best.jac) * np.outer(halved, halved) * lines.noise**2
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    np.testing.assert_allclose(lines.covariance[8:, 8:] / scale, expected / scale, atol=1e-4)


@pytest.mark.parametrize("method", METHODS[1:3])
def test_a_published_method_keeps_its_lines_and_gets_errors_for_the_colour(method):
    signals = [RINGDOWN + noise("Butterworth 8", seed) for seed in SEEDS]
    fits = [fp.fit(x, dwell=DWELL, method=method, order=4) for x in signals]
    plain, _ = quietly(fp.fit, signals[0], dwell=DWELL, method=method, order=4, colour="white")
    np.testing.assert_array_equal(fits[0].weights, plain.weights)
    assert np.mean([covered(lines) for lines in fits]) >= 0.85
    assert len(fp.fit(signals[0], method=method)) == 4


def test_complex_noise_with_an_uneven_spectrum():
    coloured = signal.lfilter([1], [1, -0.9j], white(1500))[500:]
    lines = fp.fit(1e100 * (samples(FIVE, 1000) + 0.02 * coloured))
    assert np.all(abs(lines.frequency - FIVE[0]) < 3.5 * lines.errors.frequency)
    expected = (2e98 / abs(1 - 0.9j * np.exp(-2j * np.pi * FIVE[0]))) ** 2
    np.testing.assert_allclose(lines.noise_model.spectrum(FIVE[0]), expected, rtol=0.3)


def test_a_signal_that_was_filtered_along_with_its_noise():
    sos, t = signal.butter(8, 0.2, output="sos"), np.arange(-300, 1000) * DWELL
    wave = np.exp(-4 * t) * np.cos(80 * np.pi * t)
    x = signal.sosfilt(sos, wave + noise("white", 0, 1300))[300:]
    modes = fp.fit(x, dwell=DWELL).modes()
    assert abs(modes.frequency - 40) < 3 * modes.errors.frequency < 0.03


def test_a_weak_undamped_line_is_not_taken_for_colour():
    x = noise("Butterworth 4", 0) + 0.002 * np.cos(2 * np.pi * 0.33 * np.arange(1000))
    assert fp.fit(x).modes().frequency == pytest.approx([0.33], abs=1e-4)


def test_a_long_record_of_coloured_noise():
    x = noise("AR(1)", 0, 20000) + np.pad(RINGDOWN, (0, 19000))
    assert fp.fit(x, dwell=DWELL).modes().frequency == pytest.approx(MODES[0], abs=0.05)


def test_white_noise_stays_white_and_declaring_it_falsely_is_warned_of():
    assert all(fp.fit(samples(FIVE, 256, 0.05, seed)).noise_model.is_white for seed in SEEDS)
    with pytest.warns(fp.FitWarning):
        fp.fit(RINGDOWN + noise("AR(1)", 0), order=4, colour="white", method="hsvd")


def test_noise_of_the_model_has_its_spectrum():
    with pytest.warns(fp.FitWarning, match="strong peak"):
        model = fp.fit(RINGDOWN + noise("AR(2)", 0)).noise_model
    drawn = model.shape(np.random.default_rng(0).normal(size=(200, 1000)))
    f, power = signal.welch(drawn, nperseg=500, detrend=False)
    assert np.isrealobj(drawn)
    np.testing.assert_allclose(power.mean(axis=0)[1:-1], 2 * model.spectrum(f[1:-1]), rtol=0.25)


@pytest.mark.parametrize("order", [None, 2])
@pytest.mark.parametrize("faint", [0, 1e-4, 3e-3])
def test_samples_far_below_a_given_noise_show_no_colour_of_it(order, faint):
    x = fp.signals.from_lines([0.05, 0.12], [0.01, 0.03], [1, 0.5], samples=256, noise=faint)
    with pytest.warns(fp.FitWarning, match="far below 1") if faint else nullcontext():
        lines, flat = [fp.fit(x, order=order, noise=0.05, colour=c) for c in ("auto", "white")]
    assert lines.noise_model.is_white
    np.testing.assert_allclose(lines.errors.amplitude, flat.errors.amplitude, rtol=1e-6)
