"""Threads, processes, clusters and Ctrl-C."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import fastpade as fp
from fastpade._cli import main
from fastpade._native import INSTALLED
from references import FIVE, grcar, samples

X = samples(FIVE, 128, 0.05)
GRID = fp.Grid((-1, 3), (-3, 3), (120, 90))
JOBS = {
    "lanczos": lambda **how: fp.pseudospectrum(grcar(60) * 1j, GRID, **how).values,
    "secular": lambda **how: fp.sigma_min(fp.HankelPencil(X), GRID.points, **how),
    "pruned": lambda **how: fp.pseudospectrum(grcar(40), GRID, levels=[1e-3, 0.1], **how).values,
    "poles": lambda **how: fp.sample_poles(X, 64, noise=0.05, replicates=900, **how),
    "density": lambda **how: fp.condensed_density(X, GRID, replicates=300, **how).values,
    "pooled": lambda **how: fp.condensed_density(X, GRID, method="pooled", **how).values,
    "lines": lambda **how: np.array([*fp.monte_carlo(X, replicates=300, **how).table().values()]),
    "study": lambda **how: (
        fp.study(samples(FIVE, 128), [0.01], methods=["hsvd"], replicates=20, **how).rmse.phase
    ),
    "set": lambda **how: (
        fp.fit_set(np.outer(np.arange(1, 41), X), method="each", order=5, **how).amplitude
    ),
}


@pytest.fixture(scope="module")
def expected():
    return {name: job(threads=1) for name, job in JOBS.items()}


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, **options
        ) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


def run_job(name):
    return JOBS[name](threads=2)


@pytest.mark.parametrize("name", JOBS)
def test_threads_and_executors_change_no_bit(name, expected):
    for threads in (2, 5):
        np.testing.assert_array_equal(JOBS[name](threads=threads), expected[name])
    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_array_equal(JOBS[name](executor=pool), expected[name])


def test_calls_from_several_threads_at_once(expected):
    with ThreadPoolExecutor(6) as pool:
        futures = [(name, pool.submit(run_job, name)) for name in [*JOBS, "poles", "poles"]]
        np.testing.assert_array_equal(run_job("poles"), expected["poles"])
        for name, future in futures:
            np.testing.assert_array_equal(future.result(), expected[name])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "start", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods()))
)
def test_calls_from_worker_processes(start, expected):
    run_job("poles")  # The parent's thread pool is now running, which a fork must survive.
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as pool:
        for name, found in zip(JOBS, pool.map(run_job, JOBS, timeout=120), strict=True):
            np.testing.assert_array_equal(found, expected[name])


@pytest.mark.parametrize("name", JOBS)
def test_a_dask_cluster_changes_no_bit(name, expected, client):
    np.testing.assert_array_equal(JOBS[name](executor=client.get_executor()), expected[name])


def test_the_command_runs_on_a_scheduler(client, tmp_path, capsys):
    np.save(tmp_path / "a.npy", grcar(20))
    command = ["pseudospectrum", str(tmp_path / "a.npy"), "--shape", "9", "9", "--format", "csv"]
    assert main(command) == 0
    local = capsys.readouterr().out
    assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert capsys.readouterr().out == local


@pytest.mark.parametrize(
    "job",
    [
        lambda **how: fp.pseudospectrum(grcar(200) * 1j, GRID, **how).values,
        lambda **how: fp.monte_carlo(X, replicates=3000, **how).std.amplitude,
        lambda **how: fp.fit_set(np.tile(X, (1500, 1)), method="each", order=5, **how).amplitude,
    ],
    ids=["sweep", "monte carlo", "set"],
)
def test_a_worker_killed_midway_changes_no_bit(job, client):
    client.wait_for_workers(2)
    alive, killed_at = sorted(client.run(os.getpid).values()), []

    def kill_once(done, total):
        if not killed_at:
            killed_at.append(done / total)
            psutil.Process(alive[0]).kill()

    np.testing.assert_array_equal(job(executor=client.get_executor(), progress=kill_once), job())
    assert killed_at[0] < 0.5
    deadline = time.monotonic() + 60  # The next test needs the worker's replacement.
    while time.monotonic() < deadline:
        pids = [pid for pid in client.run(os.getpid, on_error="ignore").values() if pid != alive[0]]
        if len(pids) == 2:
            break
        time.sleep(0.1)


@pytest.mark.parametrize(
    "job",
    [
        lambda: fp.sigma_min(np.triu(grcar(900)), np.full(200_000, 4.5j)),
        lambda: fp.pseudospectrum(fp.HankelPencil(X), fp.Grid(shape=(20_000, 20_000))),
        lambda: fp.condensed_density(X, replicates=10**10),
        lambda: fp.monte_carlo(X, replicates=10**10),
    ],
    ids=["lanczos", "secular", "density", "monte carlo"],
)
def test_ctrl_c_stops_a_long_call(job, expected):
    timer = threading.Timer(0.7, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            job()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    np.testing.assert_array_equal(run_job("secular"), expected["secular"])


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def test_heavy_packages_load_only_when_needed():
    code = "import sys, fastpade as fp; fp.fit([1, 2, 4, 8]); print(*sys.modules)"
    loaded = python(code).stdout.split()
    assert "numpy" in loaded
    assert not {"numba", "scipy", "mpmath", "matplotlib", "tqdm"} & set(loaded)


def test_the_instruction_set_can_be_forced():
    code = "from fastpade._cli import main; main(['--version'])"
    for name in INSTALLED:
        assert name in python(code, FASTPADE_SIMD=name).stdout
    assert "FASTPADE_SIMD=mmx cannot run here" in python(code, FASTPADE_SIMD="mmx").stderr
