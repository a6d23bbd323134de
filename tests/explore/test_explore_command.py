"""The command, without a display and in a real window with a real pointer."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

import fastpade as fp
from fastpade._cli import main

COMMAND = [sys.executable, "-m", "fastpade", "explore", "gallery:grcar", "--order", "12"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_no_display_gives_one_line_of_advice():
    unset = "DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND"
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    run = subprocess.run(COMMAND, env=environment, capture_output=True, text=True, timeout=100)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert "needs a display" in run.stderr
    assert "--plot" in run.stderr


def test_no_matplotlib_gives_one_line_of_advice(monkeypatch, capfd):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    assert main(["explore", "gallery:grcar"]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert "pip install" in line


@pytest.fixture
def display():
    """A virtual screen of the test's own."""
    pytest.importorskip("tkinter")
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x900x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            number = int(server.stdout.readline())
            yield os.environ | {"DISPLAY": f":{number}", "MPLBACKEND": "TkAgg"}
        finally:
            server.terminate()


def test_a_real_window_follows_the_mouse(display, tmp_path):
    def xdotool(*words):
        command = ["xdotool", *map(str, words)]
        return subprocess.check_output(command, env=display, text=True, timeout=100)

    def saved(is_wanted):
        """Press the key that saves, until it saves such a picture."""
        for _ in range(200):
            xdotool("key", "w")
            time.sleep(0.3)
            for picture in map(fp.load, tmp_path.glob("pseudospectrum-*.npz")):
                if picture.grid.shape == (40, 40) and is_wanted(picture.grid):
                    return picture
        pytest.fail("no such picture was saved")

    flags = ["--real", "-2", "4", "--imag", "-3", "3", "--shape", "40", "40"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(COMMAND + flags, env=display, cwd=tmp_path, **pipes) as process:
        try:
            window = xdotool("search", "--sync", "--onlyvisible", "--name", "^fastpade$").strip()
            xdotool("windowfocus", window, "mousemove", "--window", window, 330, 260)
            saved(lambda grid: grid.real == (-2, 4))
            xdotool("click", "--repeat", 2, 4)
            zoomed = saved(lambda grid: np.isclose(np.ptp(grid.real), 6 * 0.8**2))
            xdotool("mousedown", 1, "mousemove_relative", 80, 0, "mouseup", 1)
            moved = saved(lambda grid: -2 < grid.real[0] < zoomed.grid.real[0] - 0.2)
            xdotool("key", "q")
            printed, complaints = process.communicate(timeout=100)
        finally:
            process.kill()
    assert (process.returncode, complaints) == (0, "")
    assert f"fp.pseudospectrum(A, fp.{moved.grid!r})" in printed
    again = fp.pseudospectrum(fp.matrices.grcar(12), moved.grid)
    np.testing.assert_allclose(moved.values, again.values, rtol=2e-6)
