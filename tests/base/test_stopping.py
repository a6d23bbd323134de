"""Work stops when its caller leaves, on whichever thread it runs."""

import itertools
import signal
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
import pytest

import fastpade as fp
from fastpade._base import stopping
from fastpade._base.parallel import map_pieces
from fastpade._native import core
from references import white

# Only a failure waits this long.
PATIENCE = 60


@pytest.mark.parametrize("where", ["threads", "executor", "nested"])
def test_ctrl_c_stops_kernels_on_worker_threads(where):
    started, stopped, give_up = threading.Barrier(2), threading.Semaphore(0), threading.Event()

    def endless(piece):
        if started.wait(PATIENCE) == 0:
            signal.raise_signal(signal.SIGINT)
        try:
            while not give_up.is_set():
                core.estimate(white(64), 0, 4)
        except CancelledError:
            stopped.release()
            raise

    def nested(piece):
        return list(map_pieces(endless, [0, 1], threads=2))

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with ThreadPoolExecutor(2) as pool:
        runs = {
            "threads": map_pieces(endless, [0, 1], threads=2),
            "executor": map_pieces(endless, [0, 1], pool),
            "nested": map_pieces(nested, [0], threads=2),
        }
        try:
            with pytest.raises(KeyboardInterrupt):
                list(runs[where])
            assert stopped.acquire(timeout=PATIENCE)
            assert stopped.acquire(timeout=PATIENCE)
        finally:
            give_up.set()
            signal.signal(signal.SIGINT, previous)
        # The executor's threads are free for other work.
        assert len(pool.submit(fp.fit, [1, 2, 4, 8]).result()) == 1


LONG_KERNELS = {
    "LU": lambda: core.companion_column(white(5000)),
    "QZ": lambda: core.hankel_qz(white(4000), 2),
    "roots": lambda: core.polynomial_roots(white(30000)),
    "weights": lambda: core.project(white(20000), np.exp(1j * np.linspace(0, 6, 3000)), False),
    "fit": lambda: core.estimate(white(4000), 4, 1000),
}


@pytest.mark.kernels
@pytest.mark.parametrize("name", LONG_KERNELS)
def test_a_long_kernel_keeps_looking_for_a_stop(name, monkeypatch):
    looks = itertools.count(1)

    def checkpoint():
        if next(looks) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(stopping, "checkpoint", checkpoint)
    with pytest.raises(KeyboardInterrupt):
        LONG_KERNELS[name]()
