"""Awkward input gives the right answer or a clear message."""

import dataclasses
import warnings

import numpy as np
import pytest

import fastpade as fp
from references import FIVE, METHODS, distance, samples, white

N = np.arange(64)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("poles", "weights"),
    [
        ([1.0], [3.0]),
        ([0.9 * np.exp(1j)], [2j]),
        ([np.exp(0.5j), np.exp(-2j)], [1, 1]),
        ([1.1 * np.exp(0.5j), 0.8j], [1, 5]),
        ([2.0], [1]),
        ([0.9, -0.95], [1, 2]),
        ([-1.0], [1]),
        ([0.98j, 0.97], [1, 1e-10]),
    ],
    ids=["constant", "one", "undamped", "growing", "doubling", "0 Hz", "band edge", "range 1e10"],
)
def test_exact_lines(poles, weights, method):
    lines = fp.fit(np.array(poles) ** N[:, None] @ np.array(weights), method=method)
    tolerance = 1e-11 if min(map(abs, weights)) > 1e-5 else 1e-5
    assert len(lines) == len(poles)
    for pole, weight in zip(poles, weights, strict=True):
        k = abs(lines.poles - pole).argmin()
        assert abs(lines.poles[k] - pole) < tolerance
        assert abs(lines.weights[k] / weight - 1) < 10 * tolerance
    assert np.isfinite(lines.errors.amplitude).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("place", [0, 1, 5, 63])
def test_an_impulse_or_leading_zeros_is_fitted_or_explained(method, place):
    for x in (1.0 * (place == N), np.where(place <= N, 0.9**N, 0)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            lines = fp.fit(x, method=method)
        assert all(w.category is fp.ConvergenceWarning for w in caught)
        assert np.allclose(lines.model(), x, atol=1e-7) or (caught and not lines.converged)
        assert str(len(lines)) in repr(lines)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_two_to_five_samples(method, count):
    x = 2 * (0.8j) ** N[:count]
    for order in (None, 1):
        lines = fp.fit(x, method=method, order=order)
        np.testing.assert_allclose([*lines.poles, *lines.weights], [0.8j, 2], atol=1e-14)
    two = x + 0.5 ** N[:count]
    if count >= 4:
        assert distance(fp.fit(two, method=method, order=2).poles, [0.8j, 0.5]) < 1e-13
    assert fp.fit(two, method=method).message


@pytest.mark.parametrize("digits", [None, 31, 50])
@pytest.mark.parametrize("method", ["auto", "hsvd", "pade"])
def test_a_double_pole_is_warned_about(method, digits):
    with pytest.warns(fp.ConvergenceWarning, match="multiple pole"):
        lines = fp.fit((1 + N[:32]) * 0.75 ** N[:32], method=method, digits=digits)
    assert not lines.converged
    np.testing.assert_allclose(lines.poles, [0.75, 0.75], atol=1e-6)


@pytest.mark.parametrize("count", [64, 1024, 4096])
def test_rounding_to_single_precision_adds_no_lines(count):
    assert len(fp.fit(samples(FIVE, count).astype(np.complex64))) == 5


def test_input_is_left_alone_and_results_are_frozen():
    x = samples(FIVE, 64, 0.01)
    lines = fp.fit(x)
    np.testing.assert_array_equal(x, samples(FIVE, 64, 0.01))
    x[0] = 99
    assert lines.signal.data[0] != 99
    with pytest.raises(dataclasses.FrozenInstanceError):
        lines.noise = 0
    with pytest.raises(ValueError, match="read-only"):
        lines.amplitude[0] = 0


@pytest.mark.parametrize("method", METHODS)
def test_any_order_on_any_short_signal_rebuilds_it(method):
    random = np.random.default_rng(0)
    for trial in range(150):
        count = int(random.integers(2, 24))
        x = [white(count, trial), white(count, trial).real, random.integers(-1, 2, count)][
            trial % 3
        ]
        order = int(random.integers(0, count // 2 + 1)) or None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fp.ConvergenceWarning)
            lines = fp.fit(x, method=method, order=order)
            assert np.isfinite(fp.pade(x, order, variant="-+"[trial % 2]).weights).all()
        assert np.isfinite([lines.poles, lines.weights]).all()
        assert not np.isnan(lines.errors.amplitude).any()
        if lines.converged:
            assert np.linalg.norm(lines.residual) <= np.linalg.norm(x) * (1 + 1e-9)
            np.testing.assert_allclose(lines.model() + lines.residual, x, atol=1e-8)
