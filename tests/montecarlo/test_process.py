"""Monte Carlo leaves the caller's process as it found it."""

import os
import subprocess
import sys

import pytest

UNTOUCHED = """
import multiprocessing, os, threading
import numba, numpy as np
import fastpade as fp

x = fp.signals.sinc(32)
poles = fp.sample_poles(x, noise=1e-3, replicates=64, threads=2, progress=True)
fp.condensed_density(x, fp.Grid(shape=(9, 9)), noise=1e-3, threads=2)
fp.monte_carlo(x, order=4, threads=2)
assert threading.active_count() == 1
multiprocessing.set_start_method("fork")

if os.fork() == 0:  # Starting a pool that the parent has started would abort here.
    numba.get_num_threads()
    again = fp.sample_poles(x, noise=1e-3, replicates=64, threads=2)
    os._exit(0 if np.array_equal(again, poles) else 1)
assert os.wait()[1] == 0
try:
    print("a pool is running:", numba.threading_layer())
except ValueError:
    pass

# A pool that the caller has started gives the same bits, and keeps its number of threads.
numba.set_num_threads(1)
assert np.array_equal(fp.sample_poles(x, noise=1e-3, replicates=64, threads=2), poles)
assert numba.get_num_threads() == 1
"""

FIRST_USED_AFTER_A_FORK = """
import os
import numba, numpy as np
import fastpade as fp

numba.njit(parallel=True)(lambda values: values.sum())(np.ones(99))
if os.fork() == 0:
    fp.sample_poles(fp.signals.sinc(32), noise=1e-3, replicates=64, threads=2)
    os._exit(0)
assert os.wait()[1] == 0
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("script", [UNTOUCHED, FIRST_USED_AFTER_A_FORK], ids=["untouched", "fork"])
def test_no_pool_is_started_and_none_is_entered_after_a_fork(script):
    command = [sys.executable, "-c", script]
    run = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    assert not run.stdout
