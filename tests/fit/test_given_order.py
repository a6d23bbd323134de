"""A given order is served by the free search, whatever else is asked for."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

import fastpade as fp
from noises import quietly
from references import PARAMETERS, poles_and_weights, samples, white

# A narrow line, and a broad one that the singular values do not show.
TWO = np.array([[0.1, 0.3], [0.01, 0.1], [1, 1.0], [0, 0]])


def has_the_broad_line(frequency):
    return abs(np.asarray(frequency) - 0.3).min() < 0.03


def test_a_given_order_is_no_worse_than_the_free_search():
    for seed in range(30):
        x = samples(TWO, 1024, 0.3, seed)
        free, fixed = fp.fit(x), fp.fit(x, order=2)
        assert has_the_broad_line(fixed.frequency)
        if len(free) == 2:
            assert np.linalg.norm(fixed.residual) <= np.linalg.norm(free.residual) * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_the_other_calls_find_the_broad_line(seed):
    x = samples(TWO, 1024, 0.3, seed)
    assert has_the_broad_line(fp.fit(x, order=2, band=(0, 0.45)).frequency)
    assert has_the_broad_line(fp.fit(x, order=2, digits=31).frequency)
    assert abs(fp.remove_band(x, (0.2, 0.4), order=2).data - x)[0] > 0.5
    rows = [x, samples(TWO, 1024, 0.3, seed + 10)]
    for method in ("stack", "sum", "each", "auto"):
        assert has_the_broad_line(fp.fit_set(rows, order=2, method=method).frequency[..., 1])


@pytest.mark.parametrize("method", ["hsvd", "htls"])
def test_a_published_method_warns_of_the_line_that_it_leaves(method):
    for seed in range(10):
        lines, warnings = quietly(fp.fit, samples(TWO, 1024, 0.3, seed), order=2, method=method)
        assert has_the_broad_line(lines.frequency) or "missed" in warnings[0]


@pytest.mark.parametrize("method", ["auto", "hsvd"])
@pytest.mark.parametrize("order", [5, 8, 40])
def test_too_high_an_order_in_a_band_keeps_the_noise(order, method):
    x = np.exp((0.3j - 2 / 256) * np.arange(256)) + 0.01 * white(256)
    lines, _ = quietly(fp.fit, x, band=(0.04, 0.05), order=order, method=method)
    strongest = lines.amplitude.argmax()
    assert lines.noise == pytest.approx(0.01, rel=0.15)
    assert abs(lines.amplitude[strongest] - 1) < 3 * lines.errors.amplitude[strongest]


@pytest.mark.parametrize("noise", [None, "poisson"])
def test_spare_lines_are_owned_up_to(noise):
    mean, random = 300 * np.exp(-np.arange(256) / 40), np.random.default_rng(0)
    x = random.poisson(mean) if noise else random.normal(mean, 3)
    assert not fp.fit(x, order=1, noise=noise).message
    assert "only 1 of these 3 lines" in quietly(fp.fit, x, order=3, noise=noise)[0].message


@pytest.mark.parametrize(("centre", "count"), [(0, 4096), (0.5, 4095)])
def test_a_real_band_at_either_end_stays_real(centre, count):
    n = np.arange(count)
    x = np.exp(-0.001 * n) * np.cos(2 * np.pi * (centre - 1e-4) * n + 0.2)
    x += 0.01 * np.random.default_rng(0).normal(size=count)
    whole, part = fp.fit(x), fp.fit(x, band=(centre - 0.01, centre + 0.01))
    found = np.append(part.poles, part.other_poles)
    found = found[abs(found.real) > 0.998]
    assert part.zoomed
    assert len(found) == 2
    assert np.isin(found.conj(), found).all()
    for name in PARAMETERS:
        error = getattr(part.errors, name)[-1]
        assert error == pytest.approx(getattr(whole.errors, name)[-1], rel=0.3)
        assert abs(getattr(part, name)[-1] - getattr(whole, name)[-1]) < 2 * error


@pytest.mark.parametrize("level", [1e-11, 1e-12, 3e-13])
def test_a_band_has_no_false_lines_near_rounding(level):
    line = np.exp((2j * np.pi * 0.1 - 1 / 2048) * np.arange(2048))
    for seed in range(8):
        assert len(fp.fit(line + level * white(2048, seed), band=(0.085, 0.12))) == 1


@pytest.mark.parametrize(
    "call",
    [
        fp.remove_band,
        lambda x, band, **unit: fp.fit(x, band=band, **unit),
        lambda x, band, **unit: fp.fit_set(x, band=band, **unit),
    ],
)
def test_a_band_in_hz_that_looks_like_ppm(call):
    signal = fp.Signal(samples(TWO, 256, 0.01), 1e-3, 128, 4.7)
    with pytest.warns(UserWarning, match="looks like ppm"):
        call(signal, (4.4, 5.0))
    call(signal, (4.4, 5.0), unit="hz")
    call(signal, (50, 150))


@settings(max_examples=40)
@given(
    seed=st.integers(0, 9999),
    real=st.booleans(),
    ordered=st.booleans(),
    extra=st.sampled_from(["", "band", "digits", "mask", "weights", "decaying", "offset"]),
    kind=st.sampled_from([np.asarray, list, fp.Signal, np.ma.array]),
    power=st.integers(-100, 100),
)
def test_crossed_options_reach_the_optimum_nearest_the_truth(
    seed, real, ordered, extra, kind, power
):
    random = np.random.default_rng(seed)
    count, scale = int(random.integers(80, 500)), 10.0**power
    frequency = np.array([0.08, 0.22, 0.38]) + random.uniform(-0.04, 0.04, 3)
    table = np.array([frequency, random.uniform(1, 12, 3) / count, *random.uniform(0.5, 2, (2, 3))])
    part = (lambda values: 2 * values.real) if real else np.asarray
    deviations = 0.02 * (1 + np.arange(count) / 50 * (extra == "weights"))
    kept = (random.random(count) > 0.15) | (extra != "mask")
    has_offset = extra == "offset"
    x = part(samples(table, count)) + 3 * has_offset
    x += deviations * (random.normal(size=count) if real else white(count, seed))

    def residual(flat):
        constant = (flat[12] + 1j * flat[13] * (not real)) * has_offset
        model = part(samples(flat[:12].reshape(4, 3), count)) + constant
        return ((model - x) / deviations)[kept].view(float)

    best = least_squares(residual, np.append(table, [3, 0]), xtol=1e-13, ftol=1e-13)
    options = {
        "band": {"band": (-0.49, 0.49)},
        "digits": {"digits": 31},
        "mask": {"mask": ~kept},
        "weights": {"noise": deviations * scale},
        "decaying": {"poles": "decaying"},
        "offset": {"offset": True},
    }.get(extra, {})
    order = 3 * (1 + real) + has_offset
    lines = fp.fit(kind(x * scale), order=order if ordered else None, **options)
    assert order <= len(lines) <= order + 2 * (not ordered)
    if len(lines) == order:
        poles, weights = poles_and_weights(best.x[:12].reshape(4, 3))
        np.testing.assert_allclose(lines.poles[-3:], poles, atol=1e-6)
        np.testing.assert_allclose(lines.weights[-3:] / scale, weights, atol=1e-5)
