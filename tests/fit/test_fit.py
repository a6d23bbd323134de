"""`fit` on signals whose lines are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import hankel, svd

import fastpade as fp
from references import FIVE, METHODS, distance, poles_and_weights, samples, shift_poles, white

each_method = pytest.mark.parametrize("method", METHODS)


def table_1_error(lines):
    """The worst absolute error over Belkic's shifts, widths, amplitudes and phases."""
    table = fp.signals.belkic_table()
    true = np.array([table[name].astype(float) for name in ("ppm", "half_width", "amplitude")])
    found = np.array([lines.ppm, lines.linewidth / 2 / 63.864, lines.amplitude])
    match = np.abs(true[:2, :, None] - found[:2, None]).sum(axis=0).argmin(axis=1)
    assert len(set(match)) == 25
    return max(np.abs(found[:, match] - true).max(), np.abs(lines.phase * lines.amplitude).max())


@each_method
def test_belkics_table_from_256_points(method):
    lines = fp.fit(fp.signals.belkic(256), method=method)
    assert len(lines) == 25
    assert table_1_error(lines) < 1e-11


@each_method
@pytest.mark.parametrize("count", [256, 1024])
def test_belkics_table_from_samples_made_in_double_precision(method, count):
    table = fp.signals.belkic_table()
    shift, width, amplitude = (table[k].astype(float) for k in ("ppm", "half_width", "amplitude"))
    x = np.exp(2j * np.pi * 63.864e-3 * np.outer(np.arange(count), shift + 1j * width)) @ amplitude
    lines = fp.fit(fp.Signal(x, 1e-3, 63.864), method=method)
    assert len(lines) == 25
    assert table_1_error(lines) < 1e-11


@pytest.mark.parametrize("method", ["hsvd", "htls"])
def test_subspace_methods_match_their_definitions(method):
    x = samples(FIVE, 100, 0.3)
    basis = svd(hankel(x[:50], x[49:]))[0][:, :5]
    expected = shift_poles(basis, total=method == "htls")
    assert distance(fp.fit(x, method=method, order=5).poles, expected) < 1e-9


@each_method
def test_fields_follow_the_documented_model(method):
    signal = fp.Signal(samples(FIVE, 300, 0.02), dwell=2e-3, mhz=100.0, centre_ppm=4.7)
    lines = fp.fit(signal, method=method)
    np.testing.assert_allclose(lines.frequency, FIVE[0] / 2e-3, atol=0.2)
    np.testing.assert_allclose(lines.amplitude, FIVE[2], rtol=0.1)
    assert lines.noise == pytest.approx(0.02, rel=0.12)
    poles = np.exp((2j * np.pi * lines.frequency - lines.damping) * 2e-3)
    model = poles ** np.arange(300)[:, None] @ (lines.amplitude * np.exp(1j * lines.phase))
    np.testing.assert_allclose(lines.model(), model, atol=1e-12)
    np.testing.assert_allclose(lines.residual, signal.data - model, atol=1e-12)
    np.testing.assert_allclose(lines.linewidth, lines.damping / np.pi)
    np.testing.assert_allclose(lines.ppm, 4.7 + lines.frequency / 100)
    f = np.fft.fftfreq(8192, 2e-3)
    np.testing.assert_allclose(lines.spectrum(f), np.fft.fft(lines.model(8192)), atol=1e-8)
    assert lines.components(f).shape == (5, 8192)


@each_method
@pytest.mark.parametrize("noise", [0, 0.02])
def test_real_input_gives_exact_conjugate_pairs(method, noise):
    lines = fp.fit(samples(FIVE[:, 2:], 200, noise).real + 0.97 ** np.arange(200), method=method)
    assert len(lines) == 7
    np.testing.assert_array_equal(lines.poles, lines.poles[::-1].conj())
    np.testing.assert_array_equal(lines.weights, lines.weights[::-1].conj())
    np.testing.assert_allclose(lines.frequency[4:], FIVE[0, 2:], atol=1e-3)
    assert np.isrealobj(lines.model())


@each_method
def test_noise_and_zeros_give_no_lines_and_say_why(method):
    for x, why in ((white(500), "above the noise"), (np.zeros(50), "all zeros")):
        lines = fp.fit(x, method=method)
        assert len(lines) == len(lines.errors.amplitude) == 0
        assert why in lines.message
        assert why in repr(lines)
        np.testing.assert_array_equal(lines.residual, x)


@each_method
@pytest.mark.parametrize("scale", [1e-150, 1e150, 1e-300, 1e300])
def test_scale_changes_only_the_amplitudes(method, scale):
    x = samples(FIVE, 128, 0.02)
    plain, scaled = fp.fit(x, method=method), fp.fit(x * scale, method=method)
    np.testing.assert_allclose(scaled.poles, plain.poles, atol=1e-8)
    np.testing.assert_allclose(scaled.weights / scale, plain.weights, atol=1e-7)
    np.testing.assert_allclose(scaled.errors.amplitude / scale, plain.errors.amplitude, rtol=1e-5)
    np.testing.assert_allclose(scaled.errors.frequency, plain.errors.frequency, rtol=1e-5)


@given(st.sampled_from(METHODS), st.floats(-0.5, 0.5), st.integers(0, 999), st.booleans())
def test_shift_and_conjugation_carry_through(method, shift, seed, conjugate):
    x, turn = samples(FIVE, 96, 0.02, seed), np.exp(2j * np.pi * shift)
    flip = np.conj if conjugate else np.asarray
    plain = fp.fit(x, method=method, order=5)
    moved = fp.fit(flip(x * turn ** np.arange(96)), method=method, order=5)
    assert distance(flip(moved.poles), plain.poles * turn) < 1e-7
    assert distance(flip(moved.weights), plain.weights) < 1e-6


@pytest.mark.filterwarnings("ignore:the misfit is .* far below 1")
def test_a_given_noise_level_sets_the_order():
    x = samples(FIVE, 256) + 0.01 * 0.99 ** np.arange(256)
    assert [len(fp.fit(x, noise=noise)) for noise in (0, 1e-3, 0.05, 100)] == [6, 6, 5, 0]
    assert fp.fit(x, noise=0.05).noise == 0.05


def test_an_order_above_the_rank_says_so():
    lines = fp.fit(np.ones(40), order=3)
    assert len(lines) == 1
    assert "only 1 of the 3" in lines.message


@pytest.mark.parametrize(
    ("count", "lines", "noise"), [(64, 20, 0), (1024, 100, 0), (1024, 100, 0.1)]
)
def test_many_lines_of_equal_strength_are_not_taken_for_noise(count, lines, noise):
    random = np.random.default_rng(0)
    frequency = (np.arange(lines) + 0.5 + random.uniform(-0.2, 0.2, lines)) / lines - 0.5
    table = [frequency, np.full(lines, 1 / count), np.ones(lines), random.uniform(0, 6, lines)]
    np.testing.assert_allclose(fp.fit(samples(table, count, noise)).frequency, frequency, atol=1e-4)


@pytest.mark.parametrize("real", [False, True])
def test_a_long_crowded_signal_is_fitted_band_by_band(real):
    frequency = np.linspace(0.02, 0.48, 60)
    x = samples([frequency, np.full(60, 8e-4), np.ones(60), np.arange(60) ** 2], 8192, 0.05)
    lines = fp.fit(x.real if real else x)
    assert "band by band" in lines.message
    np.testing.assert_allclose(lines.frequency[-60:], frequency, atol=1e-5)
    assert len(lines) == 60 * (1 + real)


@each_method
def test_a_long_signal(method):
    assert (
        distance(fp.fit(samples(FIVE, 20000), method=method).poles, poles_and_weights(FIVE)[0])
        < 1e-11
    )
