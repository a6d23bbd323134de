"""The warnings of `quantify`, and what it takes over from a fit."""

import numpy as np
import pytest

import fastpade as fp

LINES = {"frequency": [-300, 0, 580], "damping": [90, 50, 70], "amplitude": [3, 4, 1]}
X = fp.signals.from_lines(**LINES, samples=512, dwell=2e-4, mhz=120, noise=0.05)
RANGES = {"ATP": (-3, -2), "PCr": (-0.5, 0.5)}


def test_separated_lines_are_stable_and_shown_with_units():
    found = fp.quantify(X, RANGES)
    assert not found.unstable.any()
    np.testing.assert_allclose(found.amplitude, [3, 4], rtol=0.01)
    assert "low (ppm)" in repr(found)
    assert "unstable" not in found.table()


def test_sums_on_a_proton_brain_are_unstable():
    with pytest.warns(fp.FitWarning, match="NAA, Cr are unstable.*fit_peaks"):
        found = fp.quantify(fp.signals.brain(noise=8), {"NAA": (1.91, 2.11), "Cr": (2.95, 3.11)})
    assert found.amplitude[0] > 1.2 * fp.signals.BRAIN_AMPLITUDES["NAA"]


def test_a_gaussian_line_is_unstable():
    t = np.arange(512) / 1000
    x = (
        np.exp(200j * np.pi * t - (25 * t) ** 2)
        + fp.signals.from_lines(0, 1, 0, samples=512, noise=0.1).data
    )
    with pytest.warns(fp.FitWarning, match="unstable"), pytest.warns(match="Gaussian envelope"):
        assert fp.quantify(x, (80, 120), unit="hz", dwell=1e-3).unstable.all()


def test_ranges_in_the_other_unit():
    with pytest.warns(UserWarning, match="taken in Hz, but look like ppm"):
        fp.quantify(X, {"ATP": (-3, -2)}, unit="hz")
    with pytest.warns(UserWarning, match="taken in ppm, but look like Hz"):
        fp.quantify(X, {"PCr": (-60, 60)})
    with pytest.raises(ValueError, match="if range ATP is in Hz, give unit='hz'"):
        fp.quantify(X, {"ATP": (-360, -240)})
    assert fp.quantify(X, {"nothing": (10, 11)}).lines.tolist() == [0]


def test_masked_samples_and_the_start_time_carry_over():
    spoilt = np.ma.masked_greater(X.data.real + 99 * (np.arange(512) == 20), 50)
    x = np.ma.array(spoilt.data + 1j * X.data.imag, mask=spoilt.mask)
    found = fp.quantify(x, (-60, 60), unit="hz", dwell=X.dwell)
    assert abs(found.amplitude - 4) < 3 * found.error < 0.1
    late = fp.quantify(fp.fit(X.with_data(X.data[10:]), start_time=10 * X.dwell), RANGES)
    np.testing.assert_allclose(late.amplitude, [3, 4], rtol=0.015)
    assert np.all(late.order_error < 0.05)
