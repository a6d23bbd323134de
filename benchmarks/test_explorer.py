"""The explorer.

These rows use both cores, and the wall's clock. The matrices are complex and full, so that no band
or symmetry helps, and each view has 200 x 200 points when it is finished. A zoom halves both sides
of the view, at a moment when the finer pictures of the last view are still being computed.

"First picture" is the time from the change of the limits until Agg has rendered the whole window
with the new view's contours, and "going back" the same for a finished view. "Cancelling" is the
time until the old work has ended. Each is the median of 15 zooms, with the longest
in brackets. The copy to the screen, or to a browser, is not timed.
"""

import threading
import time
from concurrent.futures import Future, wait
from typing import Any

import numpy as np
import pytest
from matplotlib import pyplot

import fastpade as fp
from harness import CORES, Report, on_cores
from inputs import grcar, made_full, white
from tables import duration

ZOOMS = 15


def run_until(explorer: fp.Explorer, seconds: float = np.inf) -> None:
    """Stand in for a window's timer: so long, or by default until the view has a picture."""
    end = time.perf_counter() + seconds
    while time.perf_counter() < end:
        if seconds == np.inf and explorer.result.grid.real == explorer.ax.get_xlim():
            return
        time.sleep(0.01)
        explorer._tick()


def show(explorer: fp.Explorer, centre: complex, side: float) -> float:
    """The seconds until a view is drawn."""
    start, ends = time.perf_counter(), np.array([-side, side]) / 2
    explorer.ax.set(xlim=centre.real + ends, ylim=centre.imag + ends)
    explorer.ax.figure.canvas.draw()
    run_until(explorer)
    return time.perf_counter() - start


def note_end(jobs: list[Future[Any]], start: float, times: list[float]) -> None:
    wait(jobs)
    times.append(time.perf_counter() - start)


def record(report: Report, work: str, times: list[float], target: float | None) -> None:
    figure = f"{duration(float(np.median(times)))} ({duration(max(times))})"
    wanted = ("", None) if target is None else (duration(target), max(times) <= target)
    report.figure(work, figure, *wanted)


@pytest.mark.parametrize(("n", "target"), [(200, 0.1), (1000, 0.5)])
@pytest.mark.parametrize("name", ["Grcar made full", "Gaussian"])
def test_zoom(report: Report, name: str, n: int, target: float) -> None:
    if len(CORES) < 2:
        pytest.skip("the explorer is timed on two cores")
    pyplot.switch_backend("agg")
    a, size = (white(n, n) / np.sqrt(2 * n), 1) if name == "Gaussian" else (made_full(grcar(n)), 3)
    reduction = report.time(lambda: fp.Reduction(a), 1).result
    first, cancelling, back = [], [], []
    with on_cores(2):
        explorer = fp.explore(reduction, fp.Grid((-size, size), (-size, size)), threads=2)
        if n == 200:
            explorer.wait()
        for turn in np.arange(ZOOMS) / ZOOMS:
            centre = 0.7 * size * np.exp(2j * np.pi * turn)
            show(explorer, centre, 2 * size)
            run_until(explorer, (0.1 + 0.3 * turn) * n / 200)
            old = [job for job in explorer._jobs._running if not job.done()]
            arguments = old, time.perf_counter(), cancelling if old else []
            (watcher := threading.Thread(target=note_end, args=arguments)).start()
            first.append(show(explorer, centre, size))
            watcher.join()
            back.append(show(explorer, 0j, 2 * size))
        explorer.close()
    record(report, f"first picture, {name}, n = {n}", first, target)
    record(report, f"cancelling, {name}, n = {n}", cancelling, 0.1)
    if n == 200:
        record(report, f"going back, {name}, n = {n}", back, None)
