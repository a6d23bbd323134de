"""The stand-ins, against the programs that they replace."""

import io
import shutil
import subprocess

import hlsvdpropy
import numpy as np
import pytest

from fastpade._cli import main
from fastpade.compat import hlsvdpropy as ours
from references import FIVE, samples

X = samples([[0.08, -0.16, 0.3], [0.002, 0.01, 0.004], [2, 1, 0.5], [1, 0.3, -2]], 300)


@pytest.mark.parametrize(
    ("x", "order", "m"),
    [(hlsvdpropy.get_testdata(), 20, None), (samples(FIVE, 101, 0.01), 5, None), (X, 3, 60)],
)
def test_hlsvdpro_gives_the_same_lines_in_the_same_order(x, order, m):
    mine, theirs = ours.hlsvdpro(x, order, m), hlsvdpropy.hlsvdpro(x, order, m)
    assert mine[0] == theirs[0]
    np.testing.assert_allclose(mine[1], np.sort(theirs[1])[::-1][:order], rtol=1e-10)
    np.testing.assert_allclose(mine[2:6], theirs[2:6], rtol=1e-6, atol=1e-8)
    truncated = theirs[6][:, :order] * mine[1] @ theirs[7][:order]
    np.testing.assert_allclose(mine[6] * mine[1] @ mine[7], truncated, atol=1e-6 * abs(x).max())


def test_the_other_three_functions():
    mine, theirs = ours.hlsvd(X, 3, 0.25), hlsvdpropy.hlsvd(X, 3, 0.25)
    assert len(mine) == len(theirs)
    np.testing.assert_allclose(mine[2:], theirs[2:], rtol=1e-7)
    raw = ours.hlsvdpro(X, 3)
    converted = hlsvdpropy.convert_hlsvd_result(raw, 0.25)
    np.testing.assert_allclose(ours.convert_hlsvd_result(raw, 0.25)[2:6], converted[2:6])
    expected = hlsvdpropy.create_hlsvd_fids(theirs, 300, 0.25, True, False)
    np.testing.assert_allclose(ours.create_hlsvd_fids(mine, 300, 0.25, True, False), expected)
    np.testing.assert_allclose(ours.create_hlsvd_fids(raw, 300, 0.25).sum(axis=0), X)


@pytest.fixture
def harminv(monkeypatch, capsys):
    def call(flags, text):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        return (main(["harminv", *flags.split()]), *capsys.readouterr())

    return call


@pytest.mark.skipif(not shutil.which("harminv"), reason="the program harminv is not installed")
@pytest.mark.parametrize("part", [np.asarray, np.real])
@pytest.mark.parametrize(
    ("flags", "low", "high", "column"),
    [
        ("0.1-0.35", 0.1, 0.35, 0),
        ("-n 0.05-0.35", 0.05, 0.35, 0),
        ("-w -t 2 -- -1.2-1.2", -1.2, 1.2, 0),
        ("-T 5-10", 0.1, 0.2, 0),
        ("-s amp -n -a 0.4 0.05-0.35", 0.05, 0.35, 3),
        ("-Q 100 -f 50 -- -0.4--0.05", -0.4, -0.05, 0),
        ("-A 0.4 0.1-0.2 0.14-0.19", 0.1, 0.2, 0),
    ],
)
def test_harminv_prints_the_same_modes(harminv, flags, low, high, column, part):
    text = "# a comment\n" + " ".join(f"{v.real}{v.imag:+}i" for v in part(X).tolist())
    command = ["harminv", *flags.split()]
    theirs = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout
    status, mine, _ = harminv(flags, text)
    assert status == 0
    assert mine.splitlines()[0] == theirs.splitlines()[0]
    mine, theirs = (np.loadtxt(o.splitlines()[1:], delimiter=",", ndmin=2) for o in (mine, theirs))
    # The program also prints modes that it met outside the range, and misses some inside.
    theirs = theirs[(low < theirs[:, 0]) & (theirs[:, 0] < high)]
    assert len(theirs)
    for row in theirs:
        # Where its own error column shows that it has not converged, only the frequency holds.
        count, rtol = (5, 1e-4) if row[5] < 1e-9 else (1, 1e-3)
        match = mine[abs(mine[:, 0] - row[0]).argmin()]
        np.testing.assert_allclose(match[:count], row[:count], rtol=rtol)
    true = np.array([0.08, 0.16, 0.3]) * (np.pi if "-w" in flags else 1)
    assert abs(abs(mine[:, :1]) - true).min(axis=1).max() < 1e-5
    assert np.all(np.diff(mine[:, column]) >= 0)


@pytest.mark.parametrize(
    ("flags", "text", "cause"),
    [("1", "1 2", "no range"), ("0-1", "1\n2,5", "line 2"), ("0-1", "", "no samples")],
)
def test_harminv_names_bad_input(harminv, flags, text, cause):
    status, out, err = harminv(flags, text)
    assert (status, out) == (2, "")
    assert cause in err
