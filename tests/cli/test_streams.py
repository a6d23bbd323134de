"""The command with its standard streams closed or full."""

import io
import json
import subprocess
import sys

import numpy as np
import pytest

from fastpade._cli.streams import standard_output


@pytest.fixture
def shell(tmp_path):
    if sys.platform == "win32":
        pytest.skip("needs a POSIX shell")
    np.save(tmp_path / "x.npy", 3 * 0.5 ** np.arange(12))

    def run(line):
        script = f'fastpade() {{ "$0" -m fastpade "$@"; }}; {line}'
        return subprocess.run(
            ["sh", "-c", script, sys.executable], cwd=tmp_path, capture_output=True, text=True
        )

    return run


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fastpade fit - <&-", "standard input: it is closed"),
        ("fastpade harminv 0-1 <&-", "standard input: it is closed"),
        ("fastpade relaxometry - 0>out", "standard input"),
        ("fastpade fit x.npy >&-", "standard output is closed"),
        ("unset PYTHONUNBUFFERED; ulimit -f 0; fastpade --help >out", "standard output"),
        (
            "export PYTHONUNBUFFERED=1; ulimit -f 1; "
            "fastpade pseudospectrum x.npy --order 1 --shape 9 9 --format csv >out",
            "too large",
        ),
    ],
)
def test_a_stream_that_fails_gets_one_line_and_status_2(shell, line, cause):
    done = shell(line)
    assert done.returncode == 2
    assert cause in done.stderr
    assert done.stderr.count("\n") == 1


def test_warnings_stay_out_of_the_results_when_standard_error_is_closed(shell):
    done = shell("fastpade fit x.npy --format json 2>&-")
    assert done.returncode == 0
    assert json.loads(done.stdout)["amplitude"] == pytest.approx([3])
    assert shell("fastpade fit absent.npy 2>&-").returncode == 2


def test_a_letter_that_the_output_cannot_encode_is_escaped(monkeypatch):
    """Windows writes to a pipe or a file in its legacy code page."""
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252"))
    with standard_output():
        sys.stdout.write("\N{GREEK SMALL LETTER BETA}-ATP \N{PLUS-MINUS SIGN}")
    assert written.getvalue() == b"\\u03b2-ATP \xb1"
