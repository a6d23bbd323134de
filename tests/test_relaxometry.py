import numpy as np
import pytest
from scipy.stats import wasserstein_distance

import fastpade as fp
from fastpade._io import read_series

TIMES, LOGS = 0.03 * np.arange(256), np.linspace(-2, 1, 600)


def two_peaks(width, seed):
    true = sum(np.exp(-0.5 * ((LOGS - np.log10(centre)) / width) ** 2) for centre in (0.2, 1.2))
    curve = np.exp(-TIMES[:, None] / 10**LOGS) @ true / true.sum()
    return true, curve + 1e-3 * np.random.default_rng(seed).normal(size=256)


@pytest.mark.parametrize("width", [0.065, 0.1])
@pytest.mark.parametrize(("method", "limit"), [("auto", 0.02), ("pade", 0.07)])
def test_two_log_normal_peaks(method, limit, width):
    errors = []
    for seed in range(8):
        true, curve = two_peaks(width, seed)
        found = fp.relaxometry(TIMES, 0.3 + curve, method=method)
        errors.append(
            wasserstein_distance(np.log10(found.relaxation_times), LOGS, found.density, true)
        )
        assert (found.m0, found.m_inf) == pytest.approx((1.3, 0.3), abs=0.01)
        assert found.density.min() >= 0
        assert found.density.sum() == pytest.approx(1)
    assert np.median(errors) < limit


@pytest.mark.parametrize("method", ["nnls", "pade"])
@pytest.mark.parametrize("scale", [1e-150, 1e150 * np.exp(2j)])
def test_a_phased_recovery_that_starts_late(method, scale):
    times = 0.1 + 0.1 * np.arange(60)
    found = fp.relaxometry(
        times, scale * (2 - 3.8 * np.exp(-times / 1.5)), kind="t1", method=method
    )
    np.testing.assert_allclose(found.components[0], [1.5, 1], rtol=2e-3)
    np.testing.assert_allclose([found.m0, found.m_inf], abs(scale) * np.array([-1.8, 2]), rtol=2e-3)


@pytest.mark.parametrize("method", ["auto", "pade"])
@pytest.mark.parametrize(("kind", "expected"), [("t2", 1.70), ("t1", 2.59)])
def test_the_gel(data, kind, expected, method):
    found = fp.relaxometry(*read_series(data / f"gel-{kind}.csv"), kind=kind, method=method)
    assert found.components[0, 0] == pytest.approx(expected, rel=0.05)
    assert found.components[0, 1] > 0.85


def test_the_cement(data):
    times, y = read_series(data / "cement-t2.csv")
    found = fp.relaxometry(times, y)
    assert found.residual.std() < 1.15 * np.diff(found.residual).std() / np.sqrt(2)
    assert found.density[found.relaxation_times < 1e-3].sum() > 0.5
    with pytest.raises(ValueError, match="spacing is unequal"):
        fp.relaxometry(times, y, method="pade")


@pytest.mark.parametrize("method", ["nnls", "pade"])
@pytest.mark.parametrize(
    ("times", "y", "cause"),
    [
        (TIMES, TIMES[1:], "one length"),
        (TIMES[::-1], TIMES, "increasing"),
        (TIMES[:3], TIMES[:3], "too short"),
        (TIMES, np.ones(256), "no relaxation"),
        (TIMES, np.random.default_rng(0).normal(size=256), "no relaxation"),
    ],
)
def test_bad_input(times, y, cause, method):
    with pytest.raises(ValueError, match=cause):
        fp.relaxometry(times, y, method=method)
