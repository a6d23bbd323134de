"""Saved results keep the acquisition's parameters, and nothing of the patient."""

import gzip
from dataclasses import dataclass, replace
from typing import Any

import nibabel
import numpy as np
import pytest
from scanner_files import X, bruker, jmrui, nifti, philips, raw, rda, varian

import fastpade as fp
from fastpade._base.result import Result
from fastpade._cli import main

SECRET = "PLACEHOLDER"


@dataclass(frozen=True, eq=False, repr=False)
class Later(Result):
    """A kind of result that the archive has never heard of."""

    __module__ = "fastpade"

    value: Any


def leaks(path):
    content = path.read_bytes()
    content = gzip.decompress(content) if path.suffix == ".gz" else content
    return SECRET.encode() in content or b"19700101" in content


@pytest.fixture
def scan(tmp_path):
    along = {"EchoTime": {"start": 0.03, "increment": 0.01}, "Who": [SECRET]}
    path = nifti(
        tmp_path,
        X.conj().reshape(1, 1, 1, -1, 1),
        **dict.fromkeys(["PatientName", "ProtocolName", "dim_5_info", "MixingTime"], SECRET),
        PatientDoB=19700101,
        OriginalFile=[SECRET],
        private={SECRET: 1},
        dim_5_header=along,
        RepetitionTime=2.0,
    )
    image = nibabel.load(path)
    image.header["descrip"] = image.header["aux_file"] = SECRET
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension(6, SECRET.encode()))
    image.to_filename(tmp_path / "scan.nii")
    return tmp_path / "scan.nii"


def test_a_signal_is_anonymised_at_any_depth(tmp_path, monkeypatch, scan):
    monkeypatch.setattr(fp, "Later", Later, raising=False)
    signal, path = fp.read(scan), tmp_path / "saved.npz"
    holder = np.empty(1, object)
    holder[0] = signal
    for result in (fp.fit(signal), fp.pade(signal, 1), Later({"a": [(Later(signal), holder)]})):
        result.save(path)
        assert not leaks(path)
        result.save(path, anonymise=False)
        assert leaks(path)
    assert fp.load(path).value["a"][0][0].value.header == signal.header == fp.read(scan).header


def test_the_acquisition_stays(tmp_path, scan):
    fp.fit(fp.read(scan)).save(tmp_path / "saved.npz")
    header = fp.load(tmp_path / "saved.npz").signal.header
    assert header["extension"] == {
        "SpectrometerFrequency": [125.0],
        "ResonantNucleus": ["1H"],
        "dim_5_header": {"EchoTime": {"start": 0.03, "increment": 0.01}},
        "RepetitionTime": 2.0,
    }
    assert "other_extensions" not in header
    assert header["nifti"]["srow_x"] == [0, 20, 0, 1]


@pytest.mark.parametrize(
    ("build", "kept"),
    [
        (rda, "CSIMatrixSize[0]"),
        (philips, "sample_frequency"),
        (raw, "DELTAT"),
        (jmrui, "SamplingInterval"),
        (bruker, "NUC1"),
        (varian, "sw"),
    ],
)
def test_each_vendor_keeps_only_what_is_listed(tmp_path, build, kept):
    signal = fp.read(build(tmp_path))
    parameters = signal.header["parameters"] | {
        "any_name": SECRET,
        "DATE": "19700101",
        "TE": SECRET,
    }
    header = {**signal.header, "parameters": parameters, "subject": SECRET, "start_time": 0.5}
    replace(signal, header=header).save(tmp_path / "saved.npz", anonymise=True)
    assert not leaks(tmp_path / "saved.npz")
    back = fp.load(tmp_path / "saved.npz").header
    assert back["parameters"][kept] == parameters[kept]
    assert (back["format"], back["nucleus"], back["start_time"]) == (header["format"], "1H", 0.5)


@pytest.mark.parametrize("name", ["b.nii.gz", "b.npz"])
def test_a_signal_keeps_its_header_unless_asked(tmp_path, scan, name):
    signal, path = fp.read(scan), tmp_path / name
    fp.write(signal, path)
    assert leaks(path)
    fp.write(signal, path, anonymise=True)
    assert not leaks(path)
    np.testing.assert_array_equal(fp.read(path).data, signal.data)
    with pytest.raises(TypeError, match="anonymise must be True or False"):
        fp.write(signal, path, anonymise="no")


@pytest.mark.parametrize(
    ("line", "flag", "by_default"),
    [
        ("fit scan.nii --save out.npz", "--whole-header", False),
        ("convert scan.nii out.nii", "--anonymise", True),
        ("remove-band scan.nii --band 100 200 --threads 1 out.nii", "--anonymise", True),
    ],
)
def test_the_command(tmp_path, monkeypatch, scan, line, flag, by_default):
    monkeypatch.chdir(tmp_path)
    for words, expected in ((line.split(), by_default), ([*line.split(), flag], not by_default)):
        assert main(words) == 0
        assert leaks(tmp_path / line.split()[-1]) == expected
