"""Relaxometry of a volume.

The curves have 32 echoes of two pools, of 20 and 80 ms with shares 0.15 and 0.85, at an SNR of 300.
The peer is SciPy's `nnls` on the same grid and penalty, with ten bisections of the weight, timed
on 40 curves. The cell is the mean share below 40 ms. The rows by SNR are of 200 curves each,
and give the mean share by `"auto"` and by `"nnls"`, the median bounds, and how often those hold the
true share.
"""

from functools import partial

import numpy as np
from scipy.optimize import nnls

import fastpade as fp
from fastpade._base.checks import Array
from harness import Report, duration

TIMES = 0.01 * np.arange(1, 33)
CLEAN = 0.15 * np.exp(-TIMES / 0.02) + 0.85 * np.exp(-TIMES / 0.08)
CURVES = CLEAN + np.random.default_rng(0).normal(0, CLEAN[0] / 300, (64, 64, 32))
SAMPLE = 40


def by_scipy(y: Array) -> float:
    grid = np.geomspace(0.005, 0.64, 160)
    kernel, slope = np.exp(-TIMES[:, None] / grid), np.diff(np.eye(162)[:, 1:-1], axis=0)
    a, b = kernel - kernel.mean(axis=0), y - y.mean()

    def solved(log_weight: float) -> tuple[Array, float]:
        rows = np.vstack([a, 10**log_weight * slope])
        masses = nnls(rows, np.pad(b, (0, len(slope))), maxiter=16000)[0]
        return masses, float(np.sum((a @ masses - b) ** 2))

    low, high = -7.0, 3.0
    best, least = solved(low)
    peaks = np.count_nonzero(np.diff(np.append(0, best > 0)) > 0)
    for _ in range(10):
        masses, misfit = solved(middle := (low + high) / 2)
        if misfit <= least * (1 + 4 / (31 - 2 * peaks)):
            low, best = middle, masses
        else:
            high = middle
    return float(best[grid < 0.04].sum() / best.sum())


def test_volume(report: Report) -> None:
    def shares(method: str, threads: int = 1) -> Array:
        found = fp.relaxometry(TIMES, CURVES, method=method, cutoff=0.04, threads=threads)
        return np.asarray(found.share)

    ours = {method: report.time(lambda m=method: shares(m), 2) for method in ("auto", "nnls")}
    theirs = report.time(lambda: [by_scipy(y) for y in CURVES[0, :SAMPLE]], 2)
    theirs = theirs.scaled(CURVES[..., 0].size / SAMPLE)
    for method, timed in ours.items():
        work = f'`relaxometry`, 64 x 64 curves, `"{method}"`'
        report.ratio(work, timed, "SciPy's `nnls`", theirs, lambda s: f"{np.mean(s):.3f}", 20)
    report.scaling("`relaxometry`, 64 x 64 curves", lambda n: shares("auto", n), None, rounds=2)


def test_bounds(report: Report) -> None:
    noise = np.random.default_rng(0).normal(0, CLEAN[0], (200, 32))
    bounded = partial(fp.relaxometry, TIMES, cutoff=0.04, bounds=True, threads=1)
    for snr in (1000, 300, 100):
        y = CLEAN + noise / snr
        seconds, found = report.time(partial(bounded, y), 1)
        smooth = fp.relaxometry(TIMES, y, cutoff=0.04, method="nnls", threads=1)
        low, high = found.share_bounds.T
        shares = f"{np.mean(found.share):.3f}, {np.mean(smooth.share):.3f}"
        covered = np.mean((low <= 0.15) & (high >= 0.15))
        bounds = f"{np.median(low):.2f} to {np.median(high):.2f}, {100 * covered:.0f} %"
        report.figure(f"the share at an SNR of {snr}", f"{shares}; {bounds}")
    report.figure("one curve with `bounds=True`", duration(seconds / len(noise)))
