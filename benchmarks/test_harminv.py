"""Close modes, beside libharminv."""

import ctypes
import ctypes.util

import numpy as np
import pytest

from fastpade._base.checks import Array
from fastpade.compat.harminv import modes
from harness import Report, best_time

COUNT, RANGE = 4000, (0.1, 0.2)
CLOSE = np.array([0.15, 0.15 + 0.3 / COUNT])  # a third of a Fourier bin apart
MODES = np.r_[CLOSE, 0.11, 0.13, 0.17, 0.19, 0.05, 0.25, 0.33, -0.2]


def libharminv(library: ctypes.CDLL, x: Array, basis: int) -> Array:
    """The frequencies that the library finds with `basis` functions."""
    ends = map(ctypes.c_double, RANGE)
    data = ctypes.c_void_p(library.harminv_data_create(len(x), x.ctypes, *ends, basis))
    library.harminv_solve(data)
    found = [library.harminv_get_freq(data, k) for k in range(library.harminv_get_num_freqs(data))]
    library.harminv_data_destroy(data)
    return np.array(found)


def error(found: list[Array]) -> float:
    """The median over the signals of the close pair's worse frequency error."""
    return float(np.median([abs(f - CLOSE[:, None]).min(axis=1, initial=1).max() for f in found]))


def test_close_modes(report: Report) -> None:
    if (name := ctypes.util.find_library("harminv")) is None:
        pytest.skip("libharminv is not installed")
    library = ctypes.CDLL(name)
    library.harminv_data_create.restype = ctypes.c_void_p
    library.harminv_get_freq.restype = ctypes.c_double
    clean = np.exp(np.outer(np.arange(COUNT), -2j * np.pi * MODES - 2e-4)).sum(axis=1)
    signals = clean + 1e-3 * np.random.default_rng(0).normal(size=(9, 2 * COUNT)).view(complex)
    trials = {
        basis: best_time(lambda basis=basis: [libharminv(library, x, basis) for x in signals], 1)
        for basis in (12, 25, 50, 100, 200)
    }
    seconds, found = report.time(lambda: [modes(x, *RANGE)["frequency"] for x in signals])
    # The peer's best setting: its fastest within twice our error, or else its most accurate.
    good = [basis for basis, trial in trials.items() if error(trial[1]) <= 2 * error(found)]
    best = min(good) if good else min(trials, key=lambda basis: error(trials[basis][1]))
    for basis, target in {100: None, best: 10}.items():
        theirs, shown = trials[basis][0], f"{error(found):.0e} / {error(trials[basis][1]):.0e}"
        peer = f"libharminv, {basis} functions"
        report.ratio("close modes in 4000 points", seconds / 9, peer, theirs / 9, target, shown)
