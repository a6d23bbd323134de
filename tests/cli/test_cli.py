"""The command, as a user runs it."""

import csv
import io
import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import fastpade as fp
from references import FIVE, dense_sigma_min, grcar, samples, white

X = samples(FIVE, 128, 0.01)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("x.npy", X)
    np.savetxt("x.txt", X.view(float).reshape(-1, 2))


def columns(text):
    rows = list(csv.DictReader(io.StringIO(text)))
    return {name: [row[name] for row in rows] for name in rows[0]}


def is_png(path):
    return path.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["x.npy", "x.txt"])
def test_fit_in_each_format(run, name, tmp_path):
    expected = fp.fit(fp.Signal(X, 1e-3, 100))
    line = f"fit {name} --dwell 1e-3 --mhz 100"
    status, out, err = run(f"{line} --format csv --plot fit.png --save fit.npz")
    assert (status, err) == (0, "")
    as_json = json.loads(run(f"{line} --format json")[1])
    for field in ("frequency", "damping", "linewidth", "amplitude", "phase", "ppm"):
        assert [*map(float, columns(out)[field])] == getattr(expected, field).tolist()
        assert as_json[f"{field}_error"] == getattr(expected.errors, field).tolist()
    assert run(line)[1] == f"{expected}\n"
    assert is_png(tmp_path / "fit.png")
    np.testing.assert_array_equal(fp.load("fit.npz").poles, expected.poles)


def test_a_missing_dwell_is_said(run):
    status, out, err = run("fit x.npy")
    assert status == 0
    assert "cycles a sample" in out
    assert err.startswith("fastpade: warning: x.npy gives no dwell")


def test_standard_input():
    text = "\n".join(str(3 * 0.5**n) for n in range(10))
    command = [sys.executable, "-m", "fastpade", "fit", "-", "--dwell", "1", "--format", "json"]
    out = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout
    assert json.loads(out)["amplitude"] == pytest.approx([3])


def test_digits_reach_the_output(run, tmp_path):
    (tmp_path / "exact.txt").write_text("\n".join(f"{3 * 7**n}e-{n}" for n in range(12)))
    found = columns(run("fit exact.txt --dwell 1 --digits 40 --format csv")[1])
    assert found["damping"][0].startswith("0.35667494393873237891263871124118447796")  # -log 0.7


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit absent.npy", "absent.npy"),
        ("fit x.npy --dwell -1", "dwell must be positive"),
        ("fit x.npy --dwell 1 --order 100", "above N/2"),
        ("fit x.npy --order many", "invalid int"),
        ("fit x.npy --plot nowhere/x.png", "no such folder"),
        ("fit x.npy --plot x.doc", "must end in"),
        ("fit x.npy --dwell 1 --save x.npy", "is the input"),
        ("fit x.npy --dwell 1 --band-ppm 1 2", "mhz"),
        ("fit several.npy --dwell 1", "--index"),
        ("fit several.npy --dwell 1 --index 7", "does not fit"),
        ("pseudospectrum x.npy --shape 0 5", "shape"),
        ("pseudospectrum several.npy --order 2", "read as a matrix"),
        ("density x.npy --replicates 0", "replicates"),
        ("quantify x.npy --dwell 1 --range a b c", "two numbers"),
        ("nonsense", "invalid choice"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, line, cause):
    np.save("several.npy", [X, X])
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert cause in err
    assert err.count("\n") == 1


COMMANDS = (
    "fit monte-carlo study quantify remove-band fit-peaks combine pseudospectrum condensed-density "
    "abscissa radius stability-radius kreiss numerical-range transient pseudomode gallery pade "
    "condition-numbers verify convergence precision-benchmark fit-set relaxometry dering convert "
    "piecewise-constant resolvent-gains harminv demo"
)


@pytest.mark.parametrize(
    ("old", "function"),
    [
        ("fitset", fp.fit_set),
        ("fitpeaks", fp.fit_peaks),
        ("montecarlo", fp.monte_carlo),
        ("density", fp.condensed_density),
        ("relax", fp.relaxometry),
        ("edges", fp.piecewise_constant),
        ("precision", fp.precision_benchmark),
        ("gains", fp.resolvent_gains),
    ],
)
def test_earlier_spellings_work_but_are_not_listed(run, old, function):
    assert run(f"{old} --help") == run(f"{function.__name__.replace('_', '-')} --help")
    assert f"\n  {old} " not in run("--help")[1]


def test_help_lists_each_command_once_under_a_subject(run):
    status, out, _ = run("--help")
    assert status == 0
    assert all(out.count(f"\n  {name} ") == 1 for name in COMMANDS.split())
    assert "\n  kreiss " in out.split("pseudospectra and stability:")[1].split("\n\n")[0]


@pytest.mark.parametrize("command", COMMANDS.split())
def test_help(run, command):
    status, out, _ = run(f"{command} --help")
    assert status == 0
    assert out.startswith(f"usage: fastpade {command}")


@pytest.mark.parametrize("name", ["a.npy", "a.mat", "a.mtx", "a.txt --matrix", "a.npy --b eye.npy"])
def test_pseudospectrum_of_a_matrix(run, name):
    a = grcar(8)
    np.save("a.npy", a)
    np.save("eye.npy", np.eye(8))
    np.savetxt("a.txt", a)
    scipy_io.savemat("a.mat", {"A": a})
    scipy_io.mmwrite("a.mtx", sparse.coo_array(a))
    found = columns(
        run(f"pseudospectrum {name} --real -1 2 --imag -2e0 1 --shape 3 4 --format csv")[1]
    )
    expected = dense_sigma_min(a, fp.Grid((-1, 2), (-2, 1), (3, 4)).points.ravel())
    np.testing.assert_allclose(np.array(found["sigma_min"], float), expected, rtol=1e-6)


def test_pseudospectrum_of_a_signal_then_verify(run, tmp_path):
    status, out, err = run("pseudospectrum x.txt --order 8 --shape 30 30 --plot p.png --save p.npz")
    assert (status, err) == (0, "")
    assert "secular" in out
    assert is_png(tmp_path / "p.png")
    assert json.loads(run("verify p.npz --format json")[1])["digits"] > 5.9


def test_verify_fits_a_signal(run):
    np.save("short.npy", samples(FIVE, 24))
    assert 12 < json.loads(run("verify short.npy --format json")[1])["digits"] < 16


def test_monte_carlo_and_density_show_progress(run):
    status, out, err = run("montecarlo x.npy --dwell 1 --replicates 20 --format csv --progress")
    assert status == 0
    assert "20/20" in err
    expected = fp.monte_carlo(X, replicates=20).std.amplitude
    assert [*map(float, columns(out)["amplitude_std"])] == expected.tolist()
    found = json.loads(run("density x.npy --order 9 --shape 5 6 --format json")[1])["density"]
    assert found == fp.condensed_density(X, fp.Grid(shape=(5, 6)), order=9).values.ravel().tolist()


def test_quantify_keeps_names_as_text(run):
    out = run(
        "quantify x.npy --dwell 1 --unit hz --range =A1 0.1 0.3 --range 007 -0.4 -0.3 --format csv"
    )[1]
    assert out.splitlines()[1].startswith('"\'=A1",')
    assert out.splitlines()[2].startswith('"007",')
    np.testing.assert_allclose(np.array(columns(out)["amplitude"], float), [1.2, 1], atol=0.02)


def test_remove_band_writes_nifti_back_with_its_header(run):
    nibabel = pytest.importorskip("nibabel")
    data = np.stack([X, 2 * X + 0.01 * white(128, 1)])
    fp.write(fp.Signal(data, 1e-3, 100, 4.65, dims=("DIM_DYN",)), "in.nii.gz")
    assert run("remove-band in.nii.gz out.nii.gz --band-ppm 4.9 5.4")[0] == 0
    before, after = (nibabel.load(name).header for name in ("in.nii.gz", "out.nii.gz"))
    assert before == after
    assert json.loads(before.extensions[0].content) == json.loads(after.extensions[0].content)
    rest = samples(np.delete(FIVE, 2, axis=1), 128)
    np.testing.assert_allclose(fp.read("out.nii.gz").data, [rest, 2 * rest], atol=0.08)


def test_studies(run):
    assert columns(run("convergence x.npy --dwell 1 --lengths 64 128 --format csv")[1])[
        "stable"
    ] == ["0", "5"]
    assert (
        columns(run("precision --lengths 220 --digits 16 31 --format csv")[1])["lines"]
        == ["25"] * 2
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [("", "1000 x 1000 points"), ("barone", "peak at (0.5"), ("belkic", "2.67601285972")],
)
def test_demos(run, name, text, tmp_path):
    status, out, err = run(f"demo {name}")
    assert (status, err) == (0, "")
    assert text in out
    assert is_png(tmp_path / out.split()[-1])
