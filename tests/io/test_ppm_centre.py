"""The ppm axis of scanner files, and written NIfTI-MRS as the nifti-mrs library sees it."""

from dataclasses import replace

import nibabel
import numpy as np
import pytest
from scanner_files import DWELL, MHZ, N, X, bruker, line, nifti, raw

import fastpade as fp

CENTRES = [
    ({}, 4.65),
    ({"RxOffset": -2}, 2.65),
    ({"RxOffset": [-2], "SpecFreqChemShift": 4.7}, 2.7),
    ({"ResonantNucleus": ["2H"]}, 4.8),
    ({"ResonantNucleus": "H1"}, 4.65),
    ({"ResonantNucleus": ["31P"], "RxOffset": -5.0}, -5),
    ({"ChemicalShiftOffset": [4.8], "NumberOfSpectralPoints": [N], "EchoTime": [0.03]}, 4.8),
    ({"SpectrometerFrequency": [MHZ * 1e6]}, 4.65),
    ({"SpectrometerFrequency": 125, "SpectralWidth": 2000}, 4.65),
    ({"EchoTime": "short", "InversionTime": None, "OriginalFile": "a.dat", "Mine": 3}, 4.65),
    ({"dim_6": "DIM_MINE", "dim_4": "x", "dim_7_info": "x", "kSpace": []}, 4.65),
]


def validated(path):
    library = pytest.importorskip("nifti_mrs.nifti_mrs", reason="nifti-mrs is not installed")
    from nifti_mrs.validator import validate_nifti_mrs

    image = library.NIFTI_MRS(path)
    validate_nifti_mrs(image)
    return image


def assert_same_spectrum(signal, path):
    image = validated(path)
    ppm = signal.to_ppm(np.fft.fftshift(np.fft.fftfreq(len(signal), signal.dwell)))
    np.testing.assert_allclose(image.axes.ppmAxisShift, ppm, atol=1e-5)
    np.testing.assert_allclose(np.moveaxis(image[:], 3, -1).ravel(), signal.data.ravel(), rtol=1e-6)
    assert fp.read(path).centre_ppm == pytest.approx(signal.centre_ppm)


@pytest.mark.parametrize(("meta", "centre"), CENTRES)
@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti_shows_the_same_ppm_in_nifti_mrs(tmp_path, capsys, meta, centre, kind):
    signal = fp.read(nifti(tmp_path, kind=kind, **meta))
    assert (signal.mhz, signal.centre_ppm) == (MHZ, pytest.approx(centre))
    changed = replace(signal, data=signal.data[:50], dwell=2e-3, mhz=60, centre_ppm=0)
    for index, version in enumerate([signal, changed]):
        fp.write(version, path := tmp_path / f"{index}.nii", anonymise=bool(index))
        assert_same_spectrum(version, path)
    assert capsys.readouterr().out == ""  # the library prints what it has to mend


@pytest.mark.parametrize("nucleus", ["1H", "2H", "31P"])
@pytest.mark.parametrize(
    ("shape", "dims"),
    [((), ()), ((2,), ("channel",)), ((2, 1), ("DIM_X", "DIM_DYN")), ((2, 3, 2), ())],
)
def test_a_new_nifti_is_valid(tmp_path, nucleus, shape, dims):
    signal = fp.Signal(np.tile(X, (*shape, 1)), DWELL, MHZ, dims=dims, header={"nucleus": nucleus})
    fp.write(signal, tmp_path / "a.nii.gz")
    assert_same_spectrum(signal, tmp_path / "a.nii.gz")


def test_what_varies_along_an_axis_is_kept_if_it_fits(tmp_path):
    along = {"EchoTime": [0.03, 0.06], "b": [0, 1000]}
    path = nifti(tmp_path, np.ones((1, 1, 1, 8, 2, 3)), dim_5_header=along, dim_6_header=along)
    fp.write(fp.read(path), tmp_path / "b.nii")
    meta = validated(tmp_path / "b.nii").hdr_ext.to_dict()
    assert meta["dim_5_header"]["b"]["Value"] == [0, 1000]
    assert meta["Original_dim_6_header"]["EchoTime"] == [0.03, 0.06]


@pytest.mark.parametrize(
    "name",
    ["brain-7t-transients.nii.gz", "brain-3t-philips.sdat", "brain-3t-siemens.rda", "bruker"],
)
def test_real_files_are_written_validly(data, tmp_path, name):
    fp.write(signal := fp.read(data / name), tmp_path / "a.nii")
    assert_same_spectrum(signal, tmp_path / "a.nii")


@pytest.mark.parametrize(("dwell", "mhz"), [(2, MHZ), (DWELL, MHZ * 1e6)])
def test_what_could_not_be_valid_is_not_written(tmp_path, dwell, mhz):
    with pytest.raises(ValueError, match="up to 1 s and a frequency in MHz"):
        fp.write(fp.Signal(X, dwell, mhz), tmp_path / "a.nii")


def test_hertz_for_megahertz(tmp_path):
    path = raw(tmp_path)
    path.write_text(path.read_text().replace("HZPPPM=125.0", "HZPPPM=1.25E8"))
    assert fp.read(path).mhz == MHZ
    with pytest.warns(UserWarning, match="give mhz=125$"):
        fp.read(path, mhz=1.25e8)


def test_bruker_referencing(tmp_path):
    path, procs = bruker(tmp_path), tmp_path / "pdata" / "1" / "procs"
    procs.parent.mkdir(parents=True)
    procs.write_text("##$SF= 124.9999\n##END=\n")
    carrier = MHZ * (1 + 4.65e-6)
    expected = 1e6 * ((carrier - 331e-6) / 124.9999 - 1)
    assert fp.read(path).to_ppm(-331) == pytest.approx(expected, abs=1e-8)
    for text in ("##$SF= 500.13\n##END=\n", "##$SF= 124.9"):
        procs.write_text(text)
        with pytest.warns(UserWarning, match="referencing was not applied.*centre_ppm="):
            assert fp.read(path).centre_ppm == 4.65
        assert fp.read(path, centre_ppm=5).centre_ppm == 5


def test_unusual_bruker_files(tmp_path):
    path = bruker(tmp_path, DTYPA=1)
    path.write_bytes(X.view(float).astype(">f4").tobytes())
    np.testing.assert_allclose(fp.read(path).data, X, rtol=1e-6)
    with pytest.raises(ValueError, match="DTYPA"):
        fp.read(bruker(tmp_path, DTYPA=3))
    rows = np.outer(np.arange(1, 9), X[:32])
    for name in ("fid", "ser"):
        np.testing.assert_array_equal(fp.read(path := bruker(tmp_path, rows, name)).data, rows)
        path.write_bytes(rows.view(float).astype(">f8").tobytes())  # without padding
        np.testing.assert_array_equal(fp.read(path).data, rows)


def test_an_unknown_filter_delay_is_said(tmp_path):
    late, modern = line(np.arange(N) - 20), {"DIGMOD": 1, "DSPFVS": 20, "DECIM": 2000}
    with pytest.warns(UserWarning, match="set GRPDLY in acqus"):
        fp.read(bruker(tmp_path, late, GRPDLY=-1, **modern))
    np.testing.assert_allclose(fp.read(bruker(tmp_path, late, GRPDLY=20, **modern)).data, X[:-20])
