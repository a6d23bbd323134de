import csv
import io
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

import fastpade as fp


def column(output, name):
    return [row[name] for row in csv.DictReader(io.StringIO(output))]


def test_eig_reads_every_digit_of_a_file(run):
    Path("a.txt").write_text("1 0.3\n0.3 0.1000000000000000000000000000001\n")
    status, output, _ = run("eig a.txt --correct 40 --format csv")
    assert status == 0
    with mpmath.workdps(60):
        values = list(map(mpmath.mpf, column(output, "value_real")))
        assert abs(sum(values) - mpmath.mpf("1.1000000000000000000000000000001")) < 1e-40
    assert max(map(float, column(output, "radius"))) < 1e-40


def test_roots_takes_negative_fractions_and_saves(run):
    assert run("roots 1 0 -1/4 --correct 30 --save roots.npz")[0] == 0
    assert fp.load("roots.npz").values.tolist() == [-0.5, 0.5]


def test_multipoint_pade_continues_a_table(run):
    Path("f.txt").write_text("".join(f"{z} {1 / (z + 3)}\n" for z in (-2, -1, 1, 2)))
    status, output, _ = run("multipoint-pade f.txt --at 7 --format csv")
    assert status == 0
    assert float(*column(output, "value_real")) == pytest.approx(0.1)


def test_a_measure_with_digits(run):
    Path("a.txt").write_text("-1 1e30\n0 -1\n")
    status, output, _ = run("stability-radius a.txt --matrix --digits auto")
    assert status == 0
    assert "1e-30" in output


def test_a_printed_disc_holds_its_value(run):
    output = run("roots 3 -1 --digits 20 --format csv")[1]
    centre, radius = (Fraction(*column(output, name)) for name in ("value_real", "radius"))
    assert abs(centre - Fraction(1, 3)) <= radius < 1e-20


def test_a_point_and_a_level_keep_their_digits(run):
    Path("a.txt").write_text("0.1 0\n0 -3\n")
    assert "1e-22" in run("pseudomode a.txt --matrix --z 0.1000000000000000000001 --digits 50")[1]
    output = run("abscissa a.txt --matrix --eps 0.2 --digits 50 --format csv")[1]
    assert abs(Fraction(*column(output, "value")) - Fraction(3, 10)) < 1e-45
