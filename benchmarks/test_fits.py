"""Fits, QZ and start-up.

HSVD runs on the measured FID that hlsvdpropy ships. Its error is the worst relative one of the 20
amplitudes, against a dense SVD. The fastest peer is not hlsvdpropy but HSVD written on SciPy's
PROPACK and FFTs, at its loosest tolerance whose error is within 1e-8; hlsvdpropy's faster setting
is shown for those who use it. `fit` also estimates the noise and tests its residual, which the
peers and the stand-in for hlsvdpropy do not. The error of QZ is the relative residual of Q S Z*.

The rows that name a file need the real measurements. The repeats for `quantify` are a 7 T brain
scan from nifti_mrs_tools, and there a ratio of 1 means an honest error bar.
"""

import subprocess
import sys
from pathlib import Path

import hlsvdpropy
import numpy as np
import pytest
from scipy import linalg

import fastpade as fp
import peers
from fastpade._base.checks import Array
from fastpade.compat import hlsvdpropy as stand_in
from harness import Report, data_file, duration, loosest
from inputs import real_fid


def test_hsvd(report: Report) -> None:
    x, work = real_fid(), "HSVD, order 20, 1024 points"
    expected = np.sort(hlsvdpropy.hlsvdpro(x, 20, 512)[4])

    def error(weights: Array) -> float:
        return np.abs(np.sort(np.abs(weights)) / expected - 1).max()

    ours = report.time(lambda: fp.fit(x, method="hsvd", order=20).weights, 100)
    tolerance = loosest(lambda t: error(peers.propack_hsvd(x, 20, t)[1]), 1e-8)
    theirs = report.time(lambda: peers.propack_hsvd(x, 20, tolerance)[1], 30)
    headline = "HSVD of a real FID, 20 lines in 1024 points"
    report.ratio(work, ours, "PROPACK on FFTs", theirs, error, 3, headline=headline)
    theirs = report.time(lambda: hlsvdpropy.hlsvdpro(x, 20, 512, sparse=True)[4], 7)
    report.ratio(work, ours, "hlsvdpropy, sparse", theirs, error, 8)
    bare = report.time(lambda: stand_in.hlsvdpro(x, 20, 512)[4], 100)
    report.ratio("the same by the stand-in", bare, "hlsvdpropy, sparse", theirs, error, 8)


@pytest.mark.parametrize("n", [128, 256])
def test_qz(report: Report, n: int) -> None:
    pencil = fp.HankelPencil(fp.signals.sinc(2 * n).data * np.exp(0.3j * np.arange(2 * n)))

    def error(form: tuple[Array, Array, Array, Array]) -> float:
        s, _, q, z = form
        return np.linalg.norm(q @ s @ z.conj().T - pencil.U1) / np.linalg.norm(pencil.U1)

    ours = report.time(pencil.qz)
    theirs = report.time(lambda: linalg.qz(pencil.U1, pencil.U0, output="complex"), 3)
    report.ratio(f"complex QZ with Q and Z, n = {n}", ours, "scipy.linalg.qz", theirs, error, 2)


@pytest.mark.parametrize("method", ["hsvd", "auto"])
def test_memory_of_a_long_fit(report: Report, method: str) -> None:
    order, name = (20, "HSVD") if method == "hsvd" else (None, "default fit")
    setup, call = "x = twenty_lines(65536)", f"fp.fit(x, method={method!r}, order={order})"
    report.footprint(f"20 lines in 65536 points, {name}", setup, f"assert len({call}) == 20", 300)


def test_default_fit(report: Report) -> None:
    x = real_fid()
    seconds, lines = report.time(lambda: fp.fit(x), 10)
    report.figure(f"default fit of that FID, {len(lines)} lines", duration(seconds))


@pytest.mark.parametrize(
    ("name", "limit"),
    [("brain-3t-philips.sdat", 1), pytest.param("bruker", 60, marks=pytest.mark.slow)],
)
def test_the_command(report: Report, name: str, limit: float) -> None:
    command = [sys.executable, "-m", "fastpade", "fit", str(data_file(name))]
    seconds, _ = report.time(lambda: subprocess.run(command, capture_output=True, check=True), 2)
    report.figure(
        f"`fastpade fit {name}`, in all", duration(seconds), f"{limit} s", seconds < limit
    )


def test_import(report: Report, tmp_path: Path) -> None:
    command = [sys.executable, "-c", "from fastpade import fit"]
    seconds, _ = report.time(lambda: subprocess.run(command, check=True, cwd=tmp_path))
    report.figure(
        "`from fastpade import fit`, with Python's start", duration(seconds), "0.4 s", seconds < 0.4
    )


@pytest.mark.filterwarnings("ignore:the sums of .* are unstable")
def test_error_bars_against_real_repeats(report: Report) -> None:
    transients = fp.read(data_file("brain-7t-transients.nii.gz"))
    coils, repeats, count = transients.data.shape
    ranges = {"NAA": (1.91, 2.11), "Cr": (2.95, 3.11), "Cho": (3.13, 3.29)}
    # The coils are combined with the weights of their leading singular vector.
    mix = np.linalg.svd(transients.data.mean(axis=1)[:, : count // 8], full_matrices=False)[0][:, 0]
    combined = np.einsum("c,crn->rn", mix.conj(), transients.data)

    def sums() -> list[fp.Quantities]:
        return [fp.quantify(transients.with_data(row), ranges) for row in combined]

    found = report.time(sums, 1).result
    scatter = np.std([each.amplitude for each in found], axis=0, ddof=1)
    for field in ("error", "noise_error"):
        ratios = np.median([getattr(each, field) for each in found], axis=0) / scatter
        shown = ", ".join(f"{name} {ratio:.2f}" for name, ratio in zip(ranges, ratios, strict=True))
        report.figure(
            f"`quantify`'s median `{field}` over the scatter of {repeats} repeats, {coils} coils",
            shown,
        )
