"""Warnings of other readings of a fit: curved lines, and noise that is not what it seems."""

import re

import numpy as np
import pytest

import fastpade as fp

T = np.linspace(0, 2.5, 101)
STEPS = np.arange(28)
MEAN = np.exp(-0.4 * STEPS) + 0.05 * np.exp(-1.1 * STEPS)
COVARIANCE = 4e-6 * np.outer(MEAN, MEAN) * 0.988 ** abs(STEPS[:, None] - STEPS)


def measured(line, seed=1):
    return np.random.default_rng(seed).binomial(1000, 0.5 + 0.47 * line.real) / 1000


def named(x, pattern, **options):
    with pytest.warns(fp.FitWarning, match="close lines") as caught:
        fp.fit(x, **options)
    return [float(each) for each in re.search(pattern, str(caught[0].message)).groups()]


@pytest.mark.parametrize("options", [{}, {"offset": True}, {"offset": True, "order": 5}])
def test_a_gaussian_envelope_is_named_with_its_frequency(options):
    x = measured(np.exp(8j * np.pi * T - T * T))
    time, frequency, error = named(x, r"t / (\S+)\)\^2.* is (\S+) \+- (\S+):", times=T, **options)
    assert time == pytest.approx(1, rel=0.1)
    assert abs(frequency - 4) < 3 * error < 0.02


@pytest.mark.parametrize("curvature", [0.7, -3, 8])
def test_a_chirp_is_named(curvature):
    x = measured(np.exp((8j * np.pi - 0.5) * T + 1j * curvature * T * T))
    (rate,) = named(x, r"chirp of (\S+) Hz/s", dwell=T[1], offset=True)
    assert rate == pytest.approx(curvature / np.pi, rel=0.1)


def test_a_curved_line_at_uneven_times():
    t = 2.5 * np.linspace(0, 1, 101) ** 1.5
    assert named(
        measured(np.exp(8j * np.pi * t - t * t)), r"t / (\S+)\)\^", times=t
    ) == pytest.approx([1], rel=0.1)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_gaussian_decay_is_no_slow_oscillation(seed):
    x = measured(np.exp(-T * T), seed)
    (time,) = named(x, r"t / (\S+)\)\^.*a decay", times=T, offset=True)
    assert time == pytest.approx(1, rel=0.15)
    assert len(fp.fit(measured(np.exp((3j - 1.5) * T)), offset=True)) == 3


@pytest.mark.parametrize("seed", range(5))
def test_true_pairs_are_silent(seed):
    pair = np.exp((8j * np.pi - 0.7) * T) * np.cos(0.43 * np.pi * T + seed)
    assert len(fp.fit(measured(pair, seed), offset=True)) == 5
    noise = np.random.default_rng(seed).normal(size=(101, 2)) @ [1e-3, 1e-3j]
    assert len(fp.fit(np.exp(-T) + np.exp(-3 * T) + noise)) == 2


def test_correlated_noise_is_warned_of_until_its_covariance_is_given():
    x = MEAN + np.linalg.cholesky(COVARIANCE) @ np.random.default_rng(0).normal(size=28)
    with pytest.warns(fp.FitWarning, match="use up over half"):
        fp.fit(x)
    with pytest.warns(fp.FitWarning, match="far below 1.*give covariance"):
        fp.fit(x, noise=2e-3 * MEAN)
    with pytest.warns(fp.FitWarning, match="far below 1.*over their number"):
        fp.fit(x, covariance=225 * COVARIANCE)
    assert len(fp.fit(x, covariance=COVARIANCE)) == 2


def test_times_since_an_epoch_are_warned_of():
    x = measured(np.exp((8j * np.pi - 1) * T))
    with pytest.warns(fp.FitWarning, match="subtract the first time"):
        fp.fit(x, times=T + 1e6, offset=True)
    assert np.isfinite(fp.fit(x, times=T + 100, offset=True).amplitude).all()


def test_a_low_misfit_that_is_chance_or_exact_is_silent():
    rng, t = np.random.default_rng(0), np.arange(8)
    misfits = [
        fp.fit(0.8**t + 0.01 * rng.normal(size=8), order=1, noise=0.01).misfit for _ in range(50)
    ]
    assert min(misfits) < 0.3
    assert len(fp.fit(MEAN, noise=1e-6)) == 2
