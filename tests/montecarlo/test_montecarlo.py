"""Replicates, poles and densities."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import eigvals
from scipy.signal import convolve2d

import fastpade as fp
from fastpade._montecarlo import loops
from fastpade._montecarlo.noise import white_copies
from fastpade._montecarlo.statistics import Accumulator, binned
from references import FIVE, distance, hankel_pair, samples, white

NAMES = ("frequency", "damping", "amplitude", "phase", "poles", "weights")
SINC = fp.signals.sinc()
BRANCH_POINTS = np.exp([1j, -1j])


def noisy_copy(x, noise, seed, replicate):
    return white_copies(x, noise, seed, replicate, 1)[0].astype(complex)


def test_philox_gives_its_authors_known_answers():
    zero, ones = np.uint64(0), np.uint64(0xFFFFFFFF)
    assert loops.philox(zero, zero, zero, zero, zero) == (0x6627E8D5E169C58D, 0xBC57AC4C9B00DBD8)
    assert loops.philox(ones, ones, ones, ones, ~zero) == (0x408F276D41C83B0E, 0xA20BC7C66D5451FD)


def test_the_noise_is_normal_with_the_stated_deviation():
    real, both = (noisy_copy(np.zeros(20000, kind), 2.0, 1, 7) for kind in (float, complex))
    assert not real.imag.any()
    for part in (real.real / 2, both.real / np.sqrt(2), both.imag / np.sqrt(2)):
        assert stats.kstest(part, "norm").pvalue > 0.01
    other = noisy_copy(np.zeros(20000, complex), 2.0, 1, 8)
    assert abs(np.vdot(both, other)) < 4 * 4 * np.sqrt(20000)


@pytest.mark.parametrize("order", [1, 2, 9, 50, 128])
@pytest.mark.parametrize("part", [np.real, np.complex128])
def test_poles_are_the_eigenvalues_of_each_noisy_pencil(order, part):
    x = part(fp.signals.sinc(256).data)
    poles = fp.sample_poles(x, order, noise=1e-4, replicates=11, seed=5)
    assert poles.shape == (11, order)
    for replicate in (0, 10):
        u0, u1 = hankel_pair(noisy_copy(x, 1e-4, 5, replicate), order)
        assert distance(poles[replicate], eigvals(u1, u0)) < 1e-8 * abs(poles[replicate]).max()


def test_a_zero_leading_minor_is_no_obstacle():
    x = white(12)
    x[5] = 0
    u0, u1 = hankel_pair(x, 6)
    assert distance(fp.sample_poles(x, 6, noise=0, replicates=1)[0], eigvals(u1, u0)) < 1e-12


def test_bits_depend_on_the_seed_and_the_replicate_alone():
    poles = fp.sample_poles(SINC, 50, noise=1e-4, replicates=100, threads=1)
    for threads, count in ((2, 100), (3, 37), (1, 1)):
        other = fp.sample_poles(SINC, 50, noise=1e-4, replicates=count, threads=threads)
        np.testing.assert_array_equal(other, poles[:count])
    assert not np.array_equal(fp.sample_poles(SINC, 50, noise=1e-4, seed=1), poles)


def test_failed_replicates_are_counted():
    with pytest.warns(fp.ConvergenceWarning, match="3 of 3 replicates failed"):
        assert np.isnan(fp.sample_poles(np.ones(8), 4, noise=0, replicates=3)).all()


def test_poles_of_pure_noise():
    poles = fp.sample_poles(np.zeros(32, complex), 16, noise=1, replicates=2000)
    assert np.mean(abs(poles) < 1) == pytest.approx(0.5, abs=0.01)
    assert stats.kstest(np.angle(poles.ravel()), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.01


def test_density_of_one_pole_of_pure_noise():
    grid = fp.Grid((-2, 2), (-2, 2), (41, 31))
    found = fp.condensed_density(np.zeros(2, complex), grid, order=1, noise=1, replicates=400_000)
    np.testing.assert_allclose(
        found.values, 1 / (np.pi * (1 + abs(grid.points) ** 2) ** 2), atol=0.015
    )


def test_the_density_is_the_laplacian_of_the_log_determinant():
    x, grid = white(12), fp.Grid((-1, 1), (-1, 1), (41, 41))
    poles = fp.sample_poles(x, 6, noise=0.1, replicates=5).ravel()
    z = fp.Grid((-1.05, 1.05), (-1.05, 1.05), (43, 43)).points[..., None]
    potential = np.log(abs(z - poles) ** 4 + 0.03**4).mean(axis=-1) / 2
    expected = convolve2d(potential, [[1, 4, 1], [4, -20, 4], [1, 4, 1]], "valid")
    expected /= 6 * 0.05**2 * 4 * np.pi
    assert expected.min() > -1e-12
    found = fp.condensed_density(x, grid, order=6, noise=0.1, replicates=5)
    np.testing.assert_allclose(found.values, expected, atol=1e-11)


@pytest.mark.parametrize(("real", "shape"), [((-1.5, 1.5), (151, 151)), ((0.2, 1.4), (201, 40))])
def test_the_sinc_density_integrates_to_the_share_in_the_window(real, shape):
    found = fp.condensed_density(SINC, fp.Grid(real, (-1.5, 1.5), shape), noise=1e-4)
    poles = fp.sample_poles(SINC, 50, noise=1e-4)
    share = np.mean((real[0] < poles.real) & (poles.real < real[1]) & (abs(poles.imag) < 1.5))
    assert found.mass == pytest.approx(share, abs=0.005)


@pytest.mark.parametrize("method", ["montecarlo", "pooled"])
def test_the_sinc_density_peaks_at_the_branch_points_between_gaps(method):
    found = fp.condensed_density(SINC, method=method)
    assert distance(found.peaks(2), BRANCH_POINTS) < 0.03
    z = found.grid.points
    ring, away = abs(abs(z) - 1) < 0.04, abs(np.angle(z)) - 1
    usual = found.values[ring & (abs(away) > 0.4)].mean()
    for side in (-1, 1):
        assert found.values[ring & (abs(away - side * 0.09) < 0.035)].mean() < 0.25 * usual


@pytest.mark.parametrize(("method", "orders"), [("empirical", [20]), ("pooled", range(1, 21))])
def test_histograms_count_the_signals_own_poles(method, orders):
    x, grid = white(40), fp.Grid((-2, 2), (-1, 1), (5, 9))
    poles = np.concatenate([eigvals(*hankel_pair(x, n)[::-1]) for n in orders])
    offsets = poles - grid.points[..., None]
    counts = np.sum((abs(offsets.real) < 0.25) & (abs(offsets.imag) < 0.25), axis=-1)
    found = fp.condensed_density(x, grid, method=method)
    np.testing.assert_allclose(found.values, counts / len(poles) / 0.25)


def test_streamed_statistics_match_numpy_whatever_the_chunks():
    rows = np.random.default_rng(0).exponential(size=(999, 3)) * [1, 50, 1e-2]
    rows[::3, 1] = np.nan
    scale = np.array([1, 1, 1e-2])
    whole, parts = Accumulator(scale, 3), Accumulator(scale, 3)
    whole.add(binned(rows / scale, 3))
    for chunk in np.array_split(rows, 7):
        parts.add(binned(chunk / scale, 3))
    np.testing.assert_array_equal([whole.mean, whole.std], [parts.mean, parts.std])
    np.testing.assert_allclose(whole.mean, np.nanmean(rows, axis=0))
    np.testing.assert_allclose(whole.std, np.nanstd(rows, axis=0, ddof=1))
    expected = np.nanquantile(rows, 0.9, axis=0, method="weibull")
    np.testing.assert_allclose(whole.quantile(0.9), expected, rtol=0.01)


@pytest.mark.parametrize("around", ["data", "model"])
@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_monte_carlo_errors_agree_with_cramer_rao(around, part):
    x = part(samples(FIVE[:, 2:] if part is np.real else FIVE, 256, 0.05))
    found = fp.monte_carlo(x, replicates=1000, around=around, dwell=1e-3)
    lines = found.resonances
    assert found.stable.all()
    assert np.all(found.detection == 1)
    assert found.histogram.sum() == 1000 * len(lines)
    for name in NAMES:
        error = getattr(lines.errors, name)
        np.testing.assert_allclose(getattr(found.std, name), error, rtol=0.1)
        assert np.all(abs(getattr(found.mean, name) - getattr(lines, name)) < 0.2 * error)
    for name in NAMES[:4]:
        width = getattr(found.high, name) - getattr(found.low, name)
        np.testing.assert_allclose(width, 2 * 1.96 * getattr(lines.errors, name), rtol=0.13)


@pytest.mark.parametrize("method", ["hsvd", "htls", "pade", "pade+"])
def test_replicates_are_fits_of_noisy_copies(method):
    x = samples(FIVE, 64, 0.02)
    found = fp.monte_carlo(x, method=method, order=5, noise=0.02, replicates=6, seed=3)
    fits = [fp.fit(noisy_copy(x, 0.02, 3, r), method=method, order=5).amplitude for r in range(6)]
    np.testing.assert_allclose(found.mean.amplitude, np.mean(fits, axis=0), rtol=1e-9)
    np.testing.assert_allclose(found.std.amplitude, np.std(fits, axis=0, ddof=1), rtol=1e-6)


@pytest.mark.parametrize("method", ["hsvd", "auto"])
def test_lines_that_are_noise_are_unstable(method):
    found = fp.monte_carlo(samples(FIVE, 256, 0.05), method=method, order=8, replicates=200)
    true = abs(found.resonances.amplitude[:, None] - FIVE[2]).min(axis=1) < 0.1
    assert true.sum() == 5
    np.testing.assert_array_equal(found.stable, true)


def test_a_line_at_the_band_edge_with_phase_pi_has_small_errors():
    found = fp.monte_carlo(-((-0.99) ** np.arange(128)) + 0.01 * white(128))
    assert found.std.frequency < 1e-4
    assert found.std.phase < 0.01


def test_monte_carlo_in_a_band_and_without_lines():
    table = FIVE * [[1], [0.1], [1], [1]]
    found = fp.monte_carlo(samples(table, 4096, 0.05), band=(0.04, 0.06), replicates=200)
    np.testing.assert_allclose(found.std.amplitude, found.resonances.errors.amplitude, rtol=0.2)
    assert len(found) == 1
    assert len(fp.monte_carlo(white(100))) == 0


@pytest.mark.parametrize("options", [{}, {"method": "htls", "order": 5}, {"band": (0.04, 0.06)}])
def test_a_fit_gives_what_its_signal_gives(options):
    x = samples(FIVE * [[1], [0.2], [1], [1]], 2048, 0.05)
    lines = fp.fit(x, **options)
    direct, given = fp.monte_carlo(x, replicates=8, **options), fp.monte_carlo(lines, replicates=8)
    assert given.resonances is lines
    np.testing.assert_equal(given.table(), direct.table())


def test_a_fit_takes_another_noise_but_no_other_model():
    lines = fp.fit(samples(FIVE, 128, 0.01))
    usual, louder = (fp.monte_carlo(lines, noise=level, replicates=20) for level in (0.01, 0.02))
    np.testing.assert_allclose(louder.std.frequency, 2 * usual.std.frequency, rtol=0.05)
    for name, value in {"order": 3, "method": "hsvd", "band": (0, 0.1), "dwell": 2}.items():
        with pytest.raises(ValueError, match=name):
            fp.monte_carlo(lines, **{name: value})
    with pytest.raises(ValueError, match="double precision"):
        fp.monte_carlo(fp.fit(fp.signals.from_lines(0.1, 0.1, samples=16, digits=31), digits=31))
