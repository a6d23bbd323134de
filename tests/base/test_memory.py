"""Work that cannot fit is refused at once, under whatever limits the process has."""

import os
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from fastpade._base import checks, memory, parallel
from fastpade._cli import main


@pytest.mark.parametrize(
    ("entry", "folder", "name"),
    [
        ("0::/jobs/ours", "", "memory.max"),
        ("4:memory:/jobs/ours", "memory", "memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_control_group_above_ours_counts(entry, folder, name, tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text(f"1:cpu:/\n{entry}\n")
    used = SimpleNamespace(rss=2**28, shared=0, vms=0, data=0)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: used)
    (tmp_path / folder / "jobs" / "ours").mkdir(parents=True)
    (tmp_path / folder / "jobs" / name).write_text(f"{2**29}\n")
    (tmp_path / folder / "jobs" / "ours" / name).write_text("max\n")
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    checks.within_memory(2**28, "this", "do less")
    with pytest.raises(ValueError, match=r"0\.25 GiB that its control group leaves .*; do less"):
        checks.within_memory(2**28 + 1, "this", "do less")


def limited(code):
    """Run `code` with 2 GiB more address space than the imports take."""
    start = (
        "import psutil, resource, numpy as np, fastpade as fp\n"
        "size = psutil.Process().memory_info().vms + 2**31\n"
        "resource.setrlimit(resource.RLIMIT_AS, (size, size))\n"
    )
    command = [sys.executable, "-c", start + code]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


CALLS = [
    "fp.condensed_density(np.arange(9.0), fp.Grid(shape=(15000, 15000)), noise=1, replicates=1)",
    "fp.pseudospectrum(np.eye(3), fp.Grid(shape=(30000, 30000)))",
    "fp.pseudospectrum(np.eye(3), fp.Grid(shape=(10000, 10000)), digits=50)",
    "fp.HankelPencil(np.ones(16000)).qz()",
]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_an_address_space_limit_gives_one_clear_line():
    done = limited("".join(f"try: {call}\nexcept ValueError as e: print(e)\n" for call in CALLS))
    assert done.stderr == ""
    assert ["GiB of memory" in line for line in done.stdout.splitlines()] == [True] * len(CALLS)


def test_the_command_turns_running_out_of_memory_into_one_line(tmp_path, monkeypatch, capsys):
    def exhausted(*arguments):
        raise MemoryError

    (tmp_path / "x.txt").write_text("1\n2\n4\n8\n")
    monkeypatch.setattr(checks, "within_memory", exhausted)
    assert main(["fit", str(tmp_path / "x.txt"), "--dwell", "1", "--order", "1"]) == 2
    assert capsys.readouterr().err == "fastpade: error: out of memory\n"


@pytest.mark.parametrize(
    ("entry", "files", "cores"),
    [
        ("0::/job", {"job/cpu.max": "250000 100000", "cpu.max": "max 100000"}, 3),
        (
            "3:cpu,cpuacct:/job",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"},
            1,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_threads_heed_a_quota_and_openmp(entry, files, cores, tmp_path, monkeypatch):
    for name, text in (files | {"cgroup": entry}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(parallel, "core_quota", memory.core_quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for asked, most in (("", 64), ("0", 64), ("many", 64), ("2,1", 2), ("500", 64)):
        monkeypatch.setenv("OMP_NUM_THREADS", asked)
        assert parallel.thread_count(None) == min(cores, most)
    assert parallel.thread_count(7) == 7


def test_the_headroom_shrinks_by_what_the_process_fills():
    before = memory.headroom()[0]
    filled = b"x" * 2**27
    assert before - memory.headroom()[0] == pytest.approx(len(filled), rel=0.5)


def test_a_large_machine_has_no_fixed_limit(monkeypatch):
    monkeypatch.setattr(checks, "headroom", lambda: (2**40, "this machine's memory"))
    checks.within_memory(2**39, "this", "do less")
    with pytest.raises(ValueError, match=r"1,024\.00 GiB that this machine's memory leaves"):
        checks.within_memory(2**41, "this", "do less")
