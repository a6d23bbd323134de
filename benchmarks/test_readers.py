"""Reading files.

Each peer is told the separator and the header, and checks neither the times nor the form of an
entry. A file is read from the system's cache. Beside the time for its rows, `read` takes about
0.6 ms to work out what the columns are.
"""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy import sparse
from threadpoolctl import threadpool_limits

import fastpade as fp
from harness import Report


@pytest.mark.parametrize(("count", "digits"), [(100_000, 17), (100_000, 6), (1024, 17), (1024, 6)])
def test_csv(report: Report, tmp_path: Path, count: int, digits: int) -> None:
    table = np.c_[np.arange(count) / 1000, np.random.default_rng(0).normal(size=(count, 2))]
    path = tmp_path / "signal.csv"
    np.savetxt(path, table, f"%.{digits}g", ",", header="time,real,imag", comments="")
    ours = report.time(lambda: fp.read(path), 9)
    theirs = report.time(lambda: np.loadtxt(path, delimiter=",", skiprows=1), 9)
    report.ratio(
        f"CSV of {count:,} rows, {digits} digits",
        ours.then(lambda signal: signal.data),
        "`numpy.loadtxt`",
        theirs.then(lambda read: read[:, 1:] @ [1, 1j]),
        lambda x: float(np.abs(x - table[:, 1:] @ [1, 1j]).max()),
        0.33,
    )


@pytest.mark.parametrize("kind", ["general", "symmetric", "complex", "dense"])
def test_matrix_market(report: Report, tmp_path: Path, kind: str) -> None:
    random = np.random.default_rng(0)
    entries = random.normal(size=200_000), random.integers(0, 20_000, (2, 200_000))
    a = sparse.coo_array(entries, shape=(20_000, 20_000)).tocsc()
    dense = random.normal(size=(450, 450))
    a = {"general": a, "symmetric": a + a.T, "complex": a * (1 + 2j), "dense": dense}[kind]
    path = tmp_path / "a.mtx"
    scipy.io.mmwrite(path, a, symmetry=kind if kind == "symmetric" else "general")
    with threadpool_limits(1):  # SciPy's reader has threads of its own
        ours = report.time(lambda: fp.read_matrix(path))
        theirs = report.time(lambda: scipy.io.mmread(path))
    work = f"Matrix Market, 200,000 entries, {kind}"
    report.ratio(work, ours, "`mmread`", theirs, lambda read: float(abs(read - a).max()), 0.25)
