"""``--digits auto``, and ``precision`` on a user's own lines."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import fastpade as fp
from fastpade._cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("x.txt").write_text("".join(f"{2**n + 3**n}e-{n}\n" for n in range(8)))
    Path("lines.csv").write_text("frequency,damping,amplitude\n10,5,1\n10.000001,5,2\n")

    def call(line):
        assert main([*line.split(), "--format", "json"]) == 0
        return json.loads(capsys.readouterr().out)

    return call


def test_auto(run):
    assert "took 50 digits" in run("fit x.txt --dwell 1 --digits auto")["message"]
    found = run("pseudospectrum gallery:godunov --digits auto --shape 4 4 --save p.npz")
    assert found["digits"] == 50
    assert abs(fp.load("p.npz").eigenvalues).max() == 4
    assert run("pseudospectrum x.txt --order 2 --digits 40 --shape 2 2")["floor"] < 1e-39


@pytest.mark.parametrize("kind", ["csv", "json"])
def test_more_digits_keep_the_errors(run, capsys, kind):
    np.savetxt("noisy.txt", 0.9 ** np.arange(30) + np.random.default_rng(0).normal(size=30) / 100)
    found = []
    for flags in "", "--digits 40":
        assert main(f"fit noisy.txt --dwell 1 --order 1 --format {kind} {flags}".split()) == 0
        out = capsys.readouterr().out
        rows = csv.reader(out.splitlines())
        found.append(
            json.loads(out) if kind == "json" else {c[0]: c[1:] for c in zip(*rows, strict=True)}
        )
    plain, precise = found
    assert list(precise) == list(plain)
    assert len(precise["damping"][0]) > 35
    assert float(precise["damping_error"][0]) == pytest.approx(
        float(plain["damping_error"][0]), 1e-3
    )


def test_precision(run):
    found = run("precision --lines lines.csv --lengths 20 --digits 16 60 --peers")
    assert found["library"][:3] == ["fastpade", "fastpade", "mpmath"]
    assert found["digits"][0] < 5 < 30 < found["digits"][1]
    assert run("precision --signal x.txt --dwell 1 --digits 60")["digits"][0] > 55


def test_the_true_lines_as_a_spreadsheet_saves_them(run):
    text = "Frequency;Damping;Amplitude;ppm\r\n10;5;1;nan\r\n10,000001;5;2;nan\r\n;;;\r\n"
    Path("saved.csv").write_bytes(text.encode("utf-16"))
    plain, saved = (
        run(f"precision --lines {name} --lengths 20 --digits 60")["digits"]
        for name in ("lines.csv", "saved.csv")
    )
    assert saved == plain
