"""The commands for systems and matrix functions."""

import json

import numpy as np
import pytest
from scipy.io import savemat

import fastpade as fp

A, B, C = np.array([[0, 1], [-1, -0.1]]), np.array([[0], [1.0]]), np.array([[1.0, 0]])
SYSTEM = fp.System(A, B, C)


@pytest.fixture(autouse=True)
def files(tmp_path):
    savemat(tmp_path / "plant.mat", {"A": A, "B": B, "C": C})
    savemat(tmp_path / "terms.mat", {"A": A, "E": np.eye(2), "lag": B @ C})
    savemat(tmp_path / "sampled.mat", {"A": 0.5, "Ts": 0.1})


@pytest.mark.parametrize(
    ("line", "call"),
    [
        ("hinf-norm plant.mat", lambda: fp.hinf_norm(SYSTEM)),
        ("hinf-norm plant.mat --variable A", lambda: fp.hinf_norm(A)),
        ("abscissa plant.mat --system --eps 0.1", lambda: fp.abscissa(SYSTEM, 0.1)),
        ("stability-radius plant.mat", lambda: fp.stability_radius(A)),
        (
            "hinf-norm gallery:channel_flow --order 6",
            lambda: fp.hinf_norm(fp.matrices.channel_flow(6)),
        ),
    ],
)
def test_measures(run, line, call):
    assert run(f"{line} --save found.npz")[0] == 0
    assert fp.load("found.npz").value == pytest.approx(call().value)


def test_gains_against_frequency(run, tmp_path):
    status, output, _ = run(
        "gains plant.mat --frequencies 0.1 10 --samples 3 --format json --plot gains.png"
    )
    assert status == 0
    assert "gain 1" in json.dumps(json.loads(output))
    run("gains plant.mat --frequencies 0.1 10 --samples 3 --save gains.npz")
    z = 1j * np.array([0.1, 1, 10])
    np.testing.assert_allclose(fp.load("gains.npz").values[:, 0], 1 / abs(z * z + 0.1 * z + 1))
    assert (tmp_path / "gains.png").stat().st_size > 0


def test_a_delay_problem(run):
    terms = "--polynomial A E --delayed lag 2 --term-weights 1 0 1"
    assert run(f"pseudomode terms.mat {terms} --z 1j --save mode.npz")[0] == 0
    least = np.linalg.svd(A + 1j * np.eye(2) + np.exp(-2j) * B @ C).S[-1]
    assert fp.load("mode.npz").value == pytest.approx(least / 2)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("pseudospectrum terms.mat", "--system"),
        ("pseudospectrum terms.mat --delayed lag 1", "need --polynomial"),
        ("pseudospectrum terms.mat --polynomial A --delayed lag long", "a number"),
        ("pseudospectrum plant.mat --system --variable A", "--variable"),
        ("pseudospectrum plant.mat --system --digits 30", "a System"),
        ("hinf-norm sampled.mat", "--discrete"),
        ("hinf-norm gallery:damped_beam", "takes no MatrixFunction"),
    ],
)
def test_errors_take_one_line(run, line, words):
    status, _, errors = run(line)
    assert (status, errors.count("\n")) == (2, 1)
    assert words in errors


def test_taking_only_a_of_a_system_is_pointed_out(run):
    assert "give --system" in run("stability-radius plant.mat")[2]
    assert run("stability-radius plant.mat --variable A")[2] == ""
    assert run("stability-radius plant.mat --system")[2] == ""


def test_a_file_keeps_its_kind_of_time(run):
    savemat("continuous.mat", {"A": -0.5, "Ts": 0})
    for command in "hinf-norm", "resolvent-gains --frequencies 0 1":
        status, _, err = run(f"{command} continuous.mat --discrete")
        assert status == 2
        assert "leave out --discrete" in err
