"""Sets of spectra."""

import hlsvdpropy
import numpy as np

import fastpade as fp
from harness import Report, duration, in_fresh_process, peer_time
from inputs import white


def test_each(report: Report) -> None:
    noise = white(1024, 1024)
    voxels = hlsvdpropy.get_testdata() + 10 * noise
    theirs, fits = peer_time(lambda: [hlsvdpropy.hlsvdpro(x, 20, sparse=True) for x in voxels[:10]])
    seconds, found = report.time(lambda: fp.fit_set(voxels, method="each", order=20), 3)
    model = hlsvdpropy.create_hlsvd_fids(fits[0], 1024, 1.0, sum_results=True)
    residuals = fp.fit(voxels[0], method="htls", order=20).residual.std(), (voxels[0] - model).std()
    assert not found.failed.any()
    work, shown = "`fit_set`, each of 1024 x 1024, order 20", "residual {:.1f} / {:.1f}"
    report.ratio(work, seconds, "hlsvdpropy, sparse", theirs * 102.4, 15, shown.format(*residuals))


def stack(count: int) -> tuple[float, float]:
    """The seconds and the peak MB of a process that fits `count` signals."""
    setup = f"import hlsvdpropy; x = hlsvdpropy.get_testdata() + 10 * white({count}, 1024)"
    return in_fresh_process(setup, "fp.fit_set(x, order=20)")


def test_stack(report: Report) -> None:
    counts = (256, 1024, 4096)
    idle = stack(1)[1]
    costs = np.array(report.time(lambda: [stack(count) for count in counts], 1)[1])
    for count, (seconds, memory) in zip(counts, costs, strict=True):
        work = f"`fit_set`, stack of {count} x 1024, order 20"
        report.figure(work, f"{duration(seconds)}, {memory:.0f} MB")
    powers = np.polyfit(np.log(counts), np.log(costs - [0, idle]), 1)[0]
    work, shown = "`fit_set`, stack: growth with P signals", "time P^{:.2f}, memory P^{:.2f}"
    report.figure(work, shown.format(*powers), "linear: P^1.15", bool(powers.max() <= 1.15))
