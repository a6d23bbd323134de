import argparse
import json

import numpy as np
import pytest
from scipy.io import savemat

from fastpade._cli import sets
from references import FIVE, samples

ROWS = np.outer([1, 2j, -3], samples(FIVE, 64))


@pytest.fixture
def fitset(capsys):
    def call(path, flags):
        parser = argparse.ArgumentParser()
        sets.register(parser.add_subparsers())
        options = parser.parse_args(["fitset", str(path), "--format", "json", *flags.split()])
        options.run(options)
        return json.loads(capsys.readouterr().out)

    return call


def test_signals(fitset, tmp_path):
    np.save(tmp_path / "set.npy", ROWS)
    found = fitset(tmp_path / "set.npy", "--dwell 1e-3 --method each --band 0 100")
    np.testing.assert_allclose([found["frequency"], found["amplitude"]], [[50] * 3, [0.5, 1, 1.5]])


@pytest.mark.parametrize("arrange", [np.asarray, np.transpose])
def test_spectra_in_rows_or_columns(fitset, tmp_path, arrange):
    savemat(tmp_path / "set.mat", {"s": arrange(np.fft.fft(ROWS)), "f": np.fft.fftfreq(64, 1e-3)})
    found = fitset(tmp_path / "set.mat", "--variable s --frequencies f --band 0 100")
    np.testing.assert_allclose([found["frequency"], found["amplitude"]], [[50] * 3, [0.5, 1, 1.5]])


def test_lactate_in_the_kidney_file(fitset, data):
    flags = "--variable spectra_dynamic --frequencies f --method pca --band -400 -320"
    assert np.argmax(fitset(data / "kidney-13c-series.mat", flags)["amplitude"]) == 7
