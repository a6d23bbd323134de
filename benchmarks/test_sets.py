"""Sets of spectra."""

import hlsvdpropy
import numpy as np
import pytest

import fastpade as fp
from harness import Report, in_fresh_process, peer_time


def test_each(report: Report) -> None:
    noise = np.random.default_rng(0).normal(size=(1024, 2048)).view(complex)
    voxels = hlsvdpropy.get_testdata() + 10 * noise
    theirs, fits = peer_time(lambda: [hlsvdpropy.hlsvdpro(x, 20, sparse=True) for x in voxels[:10]])
    seconds, found = report.time(lambda: fp.fit_set(voxels, method="each", order=20), 3)
    model = hlsvdpropy.create_hlsvd_fids(fits[0], 1024, 1.0, sum_results=True)
    residuals = fp.fit(voxels[0], method="htls", order=20).residual.std(), (voxels[0] - model).std()
    assert not found.failed.any()
    work, shown = "`fit_set`, each of 1024 x 1024, order 20", "residual {:.1f} / {:.1f}"
    report.ratio(work, seconds, "hlsvdpropy, sparse", theirs * 102.4, 15, shown.format(*residuals))


@pytest.mark.parametrize("count", [256, 2560])
def test_stack(report: Report, count: int) -> None:
    setup = (
        f"import hlsvdpropy; x = np.random.default_rng(0).normal(size=({count}, 2048))\n"
        "x = hlsvdpropy.get_testdata() + 10 * x.view(complex)"
    )
    work = f"`fit_set`, stack of {count} x 1024, order 20"
    report.footprint(work, lambda: in_fresh_process(setup, "fp.fit_set(x, order=20)"), 0)
