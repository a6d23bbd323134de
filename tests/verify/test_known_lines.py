"""`precision_benchmark` on any signal, and `verify` on fits that are not plain least squares."""

import dataclasses

import numpy as np
import pytest
from matplotlib import pyplot

import fastpade as fp
from fastpade._numbers.arithmetic import Arithmetic
from references import white

# An alias, a constant, an undamped line and a negative amplitude.
LINES = {"frequency": [1100, 0, 250], "damping": [20, 0, 0], "amplitude": [1, -2, 3], "phase": 1}


def test_any_lines_beside_the_peers():
    table = fp.precision_benchmark([8, 12], [None, 40], lines=LINES)
    assert table.lines.tolist() == [3] * 4
    np.testing.assert_allclose(table.digits, table.precision - 1.5, atol=2)
    assert table.peers["mpmath"].length.tolist() == [8, 12]
    np.testing.assert_allclose(table.peers["mpmath"].digits, 38.5, atol=2)  # as ours, above
    assert set(table.with_peers()["library"]) == {"fastpade", *table.peers}
    for against, scale in (("time", "log"), ("length", "linear")):
        ax = table.plot(against=against)
        assert "mpmath, 40 digits" in ax.get_legend_handles_labels()[1]
        assert ax.get_xscale() == scale
    pyplot.close("all")


def test_python_flint_where_it_is_installed():
    pytest.importorskip("flint")
    assert fp.precision_benchmark([6], [40], lines=LINES).peers["python-flint"].digits[0] > 33


def test_a_fit_or_a_signal_gives_the_truth():
    x = fp.signals.from_lines(*LINES.values(), samples=12, dwell=1e-3, digits=80)
    for options in ({"x": x}, {"x": x, "lines": LINES}, {"lines": fp.fit(x, digits=80)}):
        table = fp.precision_benchmark([12], [60], method="hsvd", peers=False, **options)
        assert table.digits[0] > 57
    wrong = {**LINES, "amplitude": [1, -2, "3.0003"]}
    table = fp.precision_benchmark(digits=[60], x=x, lines=wrong, peers=False)
    assert table.digits[0] == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lines": {"frequency": [1]}}, "no column 'damping'"),
        ({"lines": {**LINES, "damping": [1, 2]}}, "differ in length"),
        ({"lines": LINES, "x": white(8), "lengths": [9]}, "lengths must be at most 8"),
    ],
)
def test_bad_lines(options, cause):
    with pytest.raises(ValueError, match=cause):
        fp.precision_benchmark(**options)


N = np.arange(40)
DECAY = np.exp(-N / 9) + 0.01 * white(40)


@pytest.mark.parametrize(
    ("x", "options"),
    [
        (DECAY, {"noise": np.linspace(0.005, 0.02, 40), "mask": N % 7 == 3}),
        (DECAY + 2, {"offset": True, "poles": "real", "order": 2}),
        (np.exp((0.002 + 1j) * N) + 0.1 * white(40), {"poles": "decaying", "order": 1}),
        (DECAY, {"colour": np.convolve(white(400, 1), [1, 0.9]), "order": 1}),
    ],
    ids=["weights and mask", "offset and real", "on the unit circle", "colour"],
)
def test_verify_minimises_what_the_fit_did(x, options):
    lines = fp.fit(x, **options)
    assert fp.verify(lines, digits=20).digits > 6
    spoiled = dataclasses.replace(lines, weights=lines.weights * 1.001)
    assert fp.verify(spoiled, digits=20).digits == pytest.approx(3, abs=0.01)


def test_verify_runs_none_of_the_long_kernels(monkeypatch):
    x = DECAY[:12]
    results = [
        fp.fit(x, order=1, digits=40),
        fp.pade([1, -1, 2, -6, 24], 2, numerator_degree=2, digits=40),
        fp.pseudospectrum(fp.HankelPencil(x, 3), fp.Grid(shape=(2, 2)), digits=40),
    ]
    monkeypatch.setattr(Arithmetic, "run", None)
    for result in results:
        assert fp.verify(result, points=1).arithmetic_digits > 37
