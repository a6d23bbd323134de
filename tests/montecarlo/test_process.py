"""Monte Carlo leaves the caller's process as it found it."""

import errno
import os
import subprocess
import sys

import numpy as np
import pytest

from fastpade._montecarlo.compiler import compiled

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


EVERY_LOOP = """
import numpy as np, fastpade as fp
x = fp.signals.from_lines([0.1], [0.05], samples=24, noise=0.05)
counts = np.round(300 * 0.8 ** np.arange(24))
found = [
    fp.monte_carlo(x, replicates=9).std.frequency,
    fp.monte_carlo(counts, noise="poisson", order=1, replicates=9).std.damping,
    fp.sample_poles(x, 2, noise=0.1, colour=np.cos(np.arange(99) ** 1.5).cumsum(), replicates=2),
    fp.study(counts, [1], methods=[np.sum], statistic=float, replicates=9).statistic.std,
]
found = repr([each.tolist() for each in found])
"""


def test_the_loops_give_the_same_without_the_compiler():
    command, own = [sys.executable, "-W", "error", "-c", EVERY_LOOP + "print(found)"], {}
    exec(EVERY_LOOP, own)
    plain = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, text=True)
    for first, second in zip(eval(plain), eval(own["found"]), strict=True):
        np.testing.assert_allclose(first, second, rtol=1e-9)


def doubled(x):
    return 2 * x


def test_a_cache_that_is_full_or_cut_short_is_done_without(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert compiled()(doubled)(2) == 4
    files = list(tmp_path.rglob("*.nb?"))
    assert len(files) == 2
    for path in files:
        path.write_bytes(path.read_bytes()[:30])
    assert compiled()(doubled)(3) == 6

    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    for path in files:
        path.unlink()
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", full)
    assert compiled()(doubled)(4) == 8
