"""A `SetFit` answers as `Resonances` does, and every result keeps its errors in one place."""

import numpy as np
import pytest
from matplotlib import pyplot

import fastpade as fp
from results import SAVED

T = np.arange(256) / 1000
SHAPES = np.array([[1, 2, 0.5], [3, -1, 1], [2, 1, -2]])
WAVES = np.exp(-np.outer([5, 8, 20], T)) * np.cos(2 * np.pi * np.outer([0, 50, 120], T))
X = SHAPES @ WAVES + 1e-4 * np.random.default_rng(0).normal(size=(3, 256))
FIELDS = "poles", "weights", "linewidth", "quality", "lifetime", "damping_ratio"


@pytest.mark.parametrize("method", ["stack", "sum", "each", "auto"])
def test_each_signal_agrees_with_its_own_fit(method):
    found, alone = fp.fit_set(X, dwell=1e-3, method=method), fp.fit(X[1], dwell=1e-3)
    for ours, theirs in ((found, alone), (found.modes(), alone.modes())):
        for name in FIELDS:
            row = np.broadcast_to(getattr(ours, name), ours.amplitude.shape)[1]
            assert row == pytest.approx(getattr(theirs, name), rel=1e-3)
    modes = found.modes()
    assert modes.amplitude * np.cos(modes.phase) == pytest.approx(SHAPES, rel=1e-3)
    assert modes.errors.amplitude[1] == pytest.approx(alone.modes().errors.amplitude, rel=0.9)
    assert modes.table()["signal"].tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert "3 oscillations in 3 signals" in repr(modes)
    assert modes.plot().get_ylabel() == "amplitude"
    pyplot.close("all")
    assert found.model(300)[1] == pytest.approx(alone.model(300), abs=1e-3)


def test_a_signal_with_fewer_modes_has_nan():
    x = [X[0], WAVES[2] + 1e-4 * np.random.default_rng(1).normal(size=256)]
    modes = fp.fit_set(x, dwell=1e-3, method="each").modes()
    assert modes.frequency[1] == pytest.approx([120, np.nan, np.nan], rel=1e-4, nan_ok=True)
    assert np.isnan(modes.quality[1, 1:]).all()


@pytest.mark.parametrize(
    ("kept", "field", "error"),
    [
        ("peaks", "amplitude", "error"),
        ("peaks", "ppm", "ppm_error"),
        ("ratios", "amplitude", "error"),
        ("quantities", "amplitude", "error"),
        ("study", "detection", "detection_error"),
        ("statistic", "mean", "mean_error"),
    ],
)
def test_errors_go_by_the_names_of_their_fields(kept, field, error):
    result = fp.load(SAVED / "v1" / f"{kept}.npz")
    assert getattr(result.errors, field) is getattr(result, error)


def test_the_errors_of_amounts_are_indexed_by_name():
    peaks = fp.load(SAVED / "v1" / "peaks.npz")
    assert peaks.errors["B"] == np.asarray(peaks.errors)[1] == peaks.error[1]
