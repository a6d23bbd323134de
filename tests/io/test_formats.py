"""Scanner and array formats: files built here from each layout, real files, and cut ones."""

import gzip
import io
import json
import struct
import sys
import zipfile
from dataclasses import replace

import nibabel
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from scanner_files import (
    DWELL,
    FORMATS,
    MHZ,
    N,
    X,
    bruker,
    jmrui,
    line,
    mat,
    nifti,
    npy,
    npz,
    philips,
    raw,
    rda,
    varian,
)

import fastpade as fp
from fastpade._io import holds_matrix, read_matrix


@pytest.mark.parametrize("build", FORMATS)
def test_every_format_gives_the_same_signal(tmp_path, build):
    signal = fp.read(build(tmp_path))
    np.testing.assert_allclose(signal.data, X, rtol=1e-6)
    assert (signal.dwell, signal.mhz, signal.dims) == (DWELL, MHZ, ())
    assert signal.centre_ppm == pytest.approx(4.65)
    assert json.loads(json.dumps(signal.header, allow_nan=False)) == signal.header


@pytest.mark.parametrize("build", [*FORMATS, npy])
def test_a_truncated_file_says_so(tmp_path, build):
    path = build(tmp_path)
    path.write_bytes(path.read_bytes()[:-416])
    with pytest.raises(ValueError, match="truncated"):
        fp.read(path)


@pytest.mark.parametrize(
    ("build", "name", "before", "after"),
    [
        (npy, "a.npy", b"(128,), }" + b" " * 10, b"(1280000000000,), }"),
        (nifti, "a.nii", struct.pack("<q", N), struct.pack("<q", 2**50)),
        (philips, "a.SPAR", b"rows : 1", b"rows : 1000000000000"),
        (rda, "a.rda", b"Size[1]: 1", b"Size[1]: 1000000000000"),
        (raw, "a.RAW", b"NUNFIL=128", b"NUNFIL=1280000000000"),
        (jmrui, "a.txt", b"Dataset: 128", b"Dataset: 1280000000000"),
        (bruker, "acqus", b"TD= 256", b"TD= 2560000000000"),
        (varian, "fid", struct.pack(">2l", 1, 1), struct.pack(">2l", 2**30, 2**30)),
    ],
)
def test_a_header_that_claims_too_much(tmp_path, build, name, before, after):
    path = build(tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes().replace(before, after, 1))
    with pytest.raises(ValueError, match="header claims"):
        fp.read(path)


def peak(signal, low=-np.inf, high=np.inf):
    ppm = signal.to_ppm(np.fft.fftfreq(2**16, signal.dwell))
    height = abs(np.fft.fft(signal.data, 2**16))
    return ppm[np.argmax(height * ((low < ppm) & (ppm < high)))]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("brain-7t.nii.gz", {}),
        ("brain-3t-philips.sdat", {}),
        ("brain-3t-philips.spar", {}),
        ("brain-3t-siemens.rda", {}),
        ("phantom-lcmodel.raw", {"dwell": 5e-4, "mhz": 127.786142}),
    ],
)
def test_naa_creatine_and_choline_are_in_place(data, name, options):
    signal = fp.read(data / name, **options)
    found = [peak(signal, *window) for window in [(1.5, 2.5), (2.7, 3.1), (3.12, 3.35)]]
    np.testing.assert_allclose(found, [2.01, 3.03, 3.21], atol=0.06)


def test_other_real_files(data):
    assert peak(fp.read(data / "macromolecules-jmrui.txt")) == pytest.approx(2.0, abs=0.05)
    phosphorus = fp.read(data / "brain-31p.txt", dwell=1e-4, mhz=120)
    assert peak(phosphorus, -10, -5) == pytest.approx(-7.56, abs=0.1)
    low_field = fp.read(data / "varian.fid", centre_ppm=0)
    assert peak(low_field) * low_field.mhz == pytest.approx(5570, abs=50)
    repeats = fp.read(data / "brain-7t-transients.nii.gz")
    assert (repeats.data.shape, repeats.dims) == ((4, 16, 4096), ("DIM_COIL", "DIM_DYN"))


def test_the_varian_centre_is_the_transmitters_shift_from_the_reference(data):
    signal = fp.read(data / "varian.fid")
    transmitter, reference = (float(signal.header["parameters"][k]) for k in ("sfrq", "reffrq"))
    assert signal.centre_ppm == pytest.approx(1e6 * (transmitter / reference - 1), abs=0.01)


def test_real_bruker_starts_at_once_and_ends_in_noise(data):
    signal = fp.read(data / "bruker")
    size = abs(signal.data)
    assert peak(signal) == pytest.approx(1.09, abs=0.005)
    assert size.argmax() < 3
    assert size[-100:].max() < 1.5 * size[-1100:-100].max()


@pytest.mark.parametrize(
    ("changes", "delay"),
    [({"GRPDLY": 67.4}, 67.4), ({"GRPDLY": 68}, 68), ({"DSPFVS": 12, "DECIM": 16}, 71.625)],
)
def test_bruker_delay_is_removed_to_the_last_sample(tmp_path, changes, delay):
    signal = fp.read(bruker(tmp_path, line(np.arange(300) - delay), **changes).parent)
    assert len(signal) >= 300 - delay - 32
    np.testing.assert_allclose(signal.data, line(np.arange(len(signal))), rtol=2e-5)


def test_bruker_ser_skips_the_padding(tmp_path):
    x = np.outer([1, 2, 3], X[:100])
    np.testing.assert_array_equal(fp.read(bruker(tmp_path, x, "ser")).data, x)


def test_several_signals_in_a_file(tmp_path):
    x = np.outer(np.arange(1, 7), X)
    np.testing.assert_allclose(fp.read(jmrui(tmp_path, x)).data, x, rtol=1e-6)
    np.testing.assert_allclose(fp.read(raw(tmp_path, x.conj())).data, x, rtol=1e-6)
    grid = fp.read(rda(tmp_path, x, (3, 2, 1)))
    assert grid.dims == ("x", "y", "z")
    np.testing.assert_array_equal(grid.data[1, 1, 0], x[4])


def test_raw_flags_and_digits(tmp_path):
    np.testing.assert_allclose(fp.read(raw(tmp_path, X, "BRUKER=.TRUE.")).data, X, rtol=1e-6)
    with pytest.raises(ValueError, match="SEQACQ"):
        fp.read(raw(tmp_path, extra="SEQACQ=T"))
    (tmp_path / "b").write_text("&NMID\n/\n 1.50D+00-2.25D+00\n 0.10-100 3.00E+00\n")
    signal = fp.read(tmp_path / "b", dwell=1, exact=True)
    assert signal.exact.tolist() == ["1.50e+00+2.25e+00j", "0.10e-100-3.00e+00j"]


def test_only_protons_are_centred_on_water(tmp_path):
    assert fp.read(jmrui(tmp_path, field=7.25)).centre_ppm == 0
    assert fp.read(nifti(tmp_path, ResonantNucleus=["31P"])).centre_ppm == 0
    assert fp.read(nifti(tmp_path, SpecFreqChemShift=4.8)).centre_ppm == 4.8
    assert fp.read(nifti(tmp_path, RxOffset=1.0)).centre_ppm == 5.65


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("meas.dat", struct.pack("<4I", 0, 1, 77, 10240) * 40, "spec2nii"),
        ("P01234.7", b"x", "GE.*spec2nii"),
        ("IM0001", bytes(128) + b"DICM", "DICOM.*spec2nii"),
        ("a.npy", b"1 2\n3 4\n", "not a NumPy"),
        ("a.nii.gz", gzip.compress(b"1 2\n"), "not a NIfTI"),
        ("a.raw", b"1 2\n3 4\n", "NMID"),
        ("a.mat", b"MATLAB 7.3 MAT-file" + bytes(200), "-v7"),
        ("fid", bytes(64), "acqus"),
        ("a.nii", nibabel.Nifti1Image(np.ones((2, 2, 2)), None).to_bytes(), "not NIfTI-MRS"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_wrong_format_is_named(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        fp.read(tmp_path / name)


def test_what_is_missing_is_named(tmp_path, monkeypatch):
    path = philips(tmp_path)
    path.with_suffix(".SPAR").unlink()
    with pytest.raises(FileNotFoundError, match="SPAR"):
        fp.read(path)
    path = nifti(tmp_path)
    monkeypatch.setitem(sys.modules, "nibabel", None)
    with pytest.raises(ImportError, match=r"fastpade\[formats\]"):
        fp.read(path)


def test_variables_of_array_files(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"t": X.real, "out": {"fid": X[:, None], "note": "x"}})
    np.testing.assert_array_equal(fp.read(tmp_path / "a.mat", variable="out.fid", dwell=1).data, X)
    with pytest.raises(ValueError, match=r"variable=.*t \(1 x 128\), out.fid"):
        fp.read(tmp_path / "a.mat")
    with pytest.raises(ValueError, match=r"'x' is not among.*fid"):
        fp.read(npz(tmp_path), variable="x")
    with pytest.raises(ValueError, match="picks nothing"):
        fp.read(rda(tmp_path), variable="x")


def test_a_wrong_tag_in_a_mat_file_is_no_crash(tmp_path):
    path = mat(tmp_path)
    tag = struct.pack("<2I", 9, 8 * N)
    path.write_bytes(path.read_bytes().replace(tag, struct.pack("<2I", 14, 8 * N), 1))
    with pytest.raises(ValueError, match="damaged MATLAB"):
        fp.read(path)


def test_pickles_and_spreadsheets_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([1, None]))
    with pytest.raises(ValueError, match="pickled"):
        fp.read(tmp_path / "a.npy")
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as book:
        book.writestr("xl/workbook.xml", "")
    with pytest.raises(ValueError, match="CSV"):
        fp.read(tmp_path / "a.xlsx")


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("shape", [(1, 1, 1, 8, 1), (1, 1, 1, 8, 2, 1, 3), (2, 3, 1, 8, 4)])
def test_nifti_is_written_back_as_it_was(tmp_path, kind, shape):
    stored = X[np.arange(np.prod(shape)) % N].reshape(shape)
    path = nifti(tmp_path, stored, kind, dim_5="DIM_EDIT", dim_5_info="on, off", EchoTime=0.03)
    signal = fp.read(path)
    np.testing.assert_allclose(
        signal.data.ravel(), np.moveaxis(stored, 3, -1).conj().ravel(), rtol=1e-6
    )
    fp.write(signal.with_data(signal.data), tmp_path / "b.nii.gz")
    before, after = nibabel.load(path), nibabel.load(tmp_path / "b.nii.gz")
    assert after.header.binaryblock[:100] == before.header.binaryblock[:100]
    assert after.header["descrip"] == b"kept"
    np.testing.assert_array_equal(after.affine, before.affine)
    np.testing.assert_array_equal(after.dataobj, before.dataobj)
    old, new = before.header.extensions, after.header.extensions
    assert new[0].json().items() >= old[0].json().items()
    assert new[1].content == b"a comment"


def test_nifti_header_follows_a_changed_signal(tmp_path):
    stored = np.ones((1, 1, 1, 8, 2, 3))
    signal = fp.read(nifti(tmp_path, stored, dim_5_info="coils", dim_6_info="repeats"))
    changed = replace(signal, data=signal.data[0] / 3, dims=("DIM_DYN",), dwell=1e-3, centre_ppm=3)
    fp.write(changed, tmp_path / "b.nii")
    back = fp.read(tmp_path / "b.nii")
    np.testing.assert_array_equal(back.data, changed.data)
    assert (back.dims, back.dwell, back.centre_ppm) == (("DIM_DYN",), 1e-3, 3)
    assert back.header["extension"]["dim_5_info"] == "repeats"
    assert "dim_6_info" not in back.header["extension"]


def test_a_new_nifti_header_follows_the_standard(tmp_path):
    fp.write(fp.Signal([X, X], DWELL, MHZ, header={"nucleus": "31P"}), tmp_path / "a.nii")
    image = nibabel.load(tmp_path / "a.nii")
    header = image.header
    assert isinstance(image, nibabel.Nifti2Image)
    assert header["intent_name"].item().startswith(b"mrs_v0_")
    assert header.get_xyzt_units() == ("mm", "sec")
    assert header.get_zooms()[:4] == (1e4, 1e4, 1e4, DWELL)
    assert header.extensions[0].get_code() == 44
    assert header.extensions[0].json() == {
        "SpectrometerFrequency": [MHZ],
        "ResonantNucleus": ["31P"],
        "dim_5": "DIM_USER_0",
    }
    np.testing.assert_array_equal(image.dataobj[0, 0, 0, :, 1], X.conj())


@pytest.mark.parametrize("name", ["a.nii.gz", "a.npz", "a.NPY", "a.csv", "a.txt"])
@pytest.mark.parametrize("x", [X, X.real, np.outer([1, 2], X), np.outer([1, 2, 3], X.real)])
def test_write_then_read(tmp_path, name, x):
    fp.write(fp.Signal(x, DWELL, MHZ, 2.0), tmp_path / name)
    back = fp.read(tmp_path / name, dwell=DWELL if name == "a.NPY" else None)
    np.testing.assert_array_equal(back.data, x)
    assert back.dwell == DWELL
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["a.npz", "a.csv"])
def test_an_unknown_dwell_stays_unknown(tmp_path, name):
    ramp = np.arange(8) * (0.5 + 1j)
    fp.write(ramp, tmp_path / name)
    with pytest.warns(UserWarning, match="cycles a sample"):
        np.testing.assert_array_equal(fp.read(tmp_path / name).data, ramp)


@pytest.mark.parametrize(
    ("signal", "name", "cause"),
    [
        (fp.Signal(X), "a.xyz", "must end in"),
        (fp.Signal(X), "a.nii", "mhz"),
        (fp.Signal(X, mhz=MHZ, dwell_known=False), "a.nii", "dwell"),
        (fp.Signal(np.ones((2,) * 5), mhz=MHZ), "a.nii", "at most 3"),
        (fp.Signal(np.ones((2,) * 3)), "a.csv", "at most 2"),
    ],
)
def test_a_refused_write_leaves_nothing(tmp_path, signal, name, cause):
    with pytest.raises(ValueError, match=cause):
        fp.write(signal, tmp_path / name)
    assert not list(tmp_path.iterdir())


A = np.array([[1, 0, 2.5], [0, -3j, 0]])


def market(path, matrix):
    out = io.BytesIO()
    scipy.io.mmwrite(out, matrix)
    path.write_bytes(gzip.compress(out.getvalue()) if path.suffix == ".gz" else out.getvalue())


@pytest.mark.parametrize(
    ("name", "save", "sparse"),
    [
        ("a.npy", np.save, False),
        ("a.npz", lambda path, a: np.savez(path, a=a, b=X), False),
        ("a.npz", scipy.sparse.save_npz, True),
        ("a.mat", lambda path, a: scipy.io.savemat(path, {"a": a}), False),
        ("a.mat", lambda path, a: scipy.io.savemat(path, {"Problem": {"A": a}}), True),
        ("a.mtx", market, False),
        ("a.mtx.gz", market, True),
        ("a.txt", np.savetxt, False),
    ],
)
def test_matrices(tmp_path, name, save, sparse):
    save(tmp_path / name, scipy.sparse.csc_array(A) if sparse else A)
    matrix = read_matrix(tmp_path / name)
    assert scipy.sparse.issparse(matrix) == sparse
    np.testing.assert_array_equal(matrix.toarray() if sparse else matrix, A)
    assert holds_matrix(tmp_path / name) == (name != "a.txt")


@pytest.mark.parametrize("build", [*FORMATS, npy])
def test_a_signal_is_no_matrix(tmp_path, build):
    assert not holds_matrix(build(tmp_path))


def test_bad_matrices(tmp_path):
    with pytest.raises(ValueError, match="rows and columns"):
        read_matrix(npy(tmp_path))
    for body in ("array real general\n900000 900000\n1\n", "coordinate real general\n2 2 9\n1 1 1"):
        (tmp_path / "a.mtx").write_text("%%MatrixMarket matrix " + body)
        with pytest.raises(ValueError, match="header claims"):
            read_matrix(tmp_path / "a.mtx")
    fp.Signal(A).save(tmp_path / "a.npz")
    assert not holds_matrix(tmp_path / "a.npz")
    assert holds_matrix(tmp_path / "a.npz", "data")
