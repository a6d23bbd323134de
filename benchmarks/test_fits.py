"""Fits, QZ and start-up."""

import json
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
from harness import Report, data_file, duration, in_fresh_process, peer_time


def test_hsvd(report: Report) -> None:
    x = np.load(data_file("hlsvd-fid.npy"))
    expected = np.sort(json.loads(data_file("hlsvd-expected.json").read_text())["ampl0"])

    def error(amplitudes: Array) -> str:
        return f"{np.abs(np.sort(amplitudes) / expected - 1).max():.0e}"

    seconds, lines = report.time(lambda: fp.fit(x, method="hsvd", order=20), 100)
    for name, work, target in (
        ("hlsvdpropy", lambda: hlsvdpropy.hlsvdpro(x, 20, 512)[4], 50),
        ("hlsvdpropy, sparse", lambda: hlsvdpropy.hlsvdpro(x, 20, 512, sparse=True)[4], 8),
        ("PROPACK on FFTs", lambda: np.abs(peers.propack_hsvd(x, 20)[1]), 3),
    ):
        theirs, amplitudes = peer_time(work, 7)
        errors = f"{error(lines.amplitude)} / {error(amplitudes)}"
        report.ratio("HSVD, order 20, 1024 points", seconds, name, theirs, target, errors)


@pytest.mark.parametrize("n", [128, 256])
def test_qz(report: Report, n: int) -> None:
    pencil = fp.HankelPencil(fp.signals.sinc(2 * n))
    seconds, ours = report.time(pencil.qz)
    theirs, form = peer_time(lambda: linalg.qz(pencil.U1, pencil.U0, output="complex"))
    errors = (
        np.linalg.norm(q @ s @ z.conj().T - pencil.U1) / np.linalg.norm(pencil.U1)
        for s, _, q, z in (ours, form)
    )
    shown = " / ".join(f"{error:.0e}" for error in errors)
    report.ratio(f"complex QZ with Q and Z, n = {n}", seconds, "scipy.linalg.qz", theirs, 2, shown)


@pytest.mark.parametrize("method", ["hsvd", "auto"])
def test_memory_of_a_long_fit(report: Report, method: str) -> None:
    order, name = (20, "HSVD") if method == "hsvd" else (None, "default fit")
    setup, call = "x = twenty_lines(65536)", f"fp.fit(x, method={method!r}, order={order})"
    work = f"20 lines in 65536 points, {name}"
    report.footprint(work, lambda: in_fresh_process(setup, f"assert len({call}) == 20"), 300)


def test_default_fit(report: Report) -> None:
    x = fp.read(data_file("brain-3t-philips.sdat"))
    seconds, lines = report.time(lambda: fp.fit(x), 10)
    report.figure(f"default fit, 3 T brain, {len(x)} points, {len(lines)} lines", duration(seconds))


@pytest.mark.parametrize(("name", "limit"), [("brain-3t-philips.sdat", 1), ("bruker", 60)])
def test_the_command(report: Report, name: str, limit: float) -> None:
    command = [sys.executable, "-m", "fastpade", "fit", str(data_file(name))]
    seconds, _ = report.time(lambda: subprocess.run(command, capture_output=True, check=True), 3)
    report.figure(
        f"`fastpade fit {name}`, in all", duration(seconds), f"{limit} s", seconds < limit
    )


def test_import(report: Report, tmp_path: Path) -> None:
    command = [sys.executable, "-c", "import fastpade"]
    seconds, _ = report.time(lambda: subprocess.run(command, check=True, cwd=tmp_path))
    report.figure(
        "`import fastpade`, with Python's start", duration(seconds), "0.4 s", seconds < 0.4
    )


def test_error_bars_against_real_repeats(report: Report) -> None:
    transients = fp.read(data_file("brain-7t-transients.nii.gz"))
    coils, repeats, count = transients.data.shape
    ranges = {"NAA": (1.91, 2.11), "Cr": (2.95, 3.11), "Cho": (3.13, 3.29)}
    # The coils are combined with the weights of their leading singular vector.
    mix = np.linalg.svd(transients.data.mean(axis=1)[:, : count // 8], full_matrices=False)[0][:, 0]
    combined = np.einsum("c,crn->rn", mix.conj(), transients.data)

    def sums() -> list[fp.Quantities]:
        return [fp.quantify(transients.with_data(row), ranges) for row in combined]

    found = report.time(sums, 1)[1]
    scatter = np.std([each.amplitude for each in found], axis=0, ddof=1)
    for field in ("error", "noise_error"):
        ratios = np.sqrt(np.mean([getattr(each, field) ** 2 for each in found], axis=0)) / scatter
        shown = ", ".join(f"{name} {ratio:.2f}" for name, ratio in zip(ranges, ratios, strict=True))
        report.figure(
            f"`quantify`'s `{field}` over the scatter of {repeats} repeats, {coils} coils", shown
        )
