"""Files of oscilloscopes, relaxometers, sound cards and other programs."""

import wave

import h5py
import numpy as np
import pytest
from instrument_files import (
    DECAY,
    UNEVEN,
    A,
    B,
    M,
    N,
    T,
    Z,
    check,
    market,
    matlab,
    meep,
    octave,
    prospa,
    rigol,
    rows,
    sound,
    tektronix,
    write,
)

import fastpade as fp
from fastpade._io import holds_matrix


@pytest.mark.parametrize("quote", ["", '"'])
def test_tektronix(tmp_path, quote):
    signal = fp.read(tektronix(tmp_path, quote=quote))
    check(signal, A)
    assert signal.header["start_time"] == -0.01
    check(fp.read(path := tektronix(tmp_path, (A, B), quote)), [A, B])
    check(fp.read(path, variable="CH2"), B)


def test_rigol(tmp_path):
    signal = fp.read(rigol(tmp_path))
    check(signal, [A, B, A])
    assert signal.header == {"channels": ["CH1", "CH2", "CH3"], "start_time": 0.003}
    check(fp.read(rigol(tmp_path), variable="CH2"), B)
    later = "CH1(V),CH2(V),t0 = -5e-3s, tInc = 1e-3,\n" + rows(A, B).replace("\n", ",,\n")
    check(signal := fp.read(write(tmp_path / "b.csv", later)), [A, B])
    assert signal.header["start_time"] == -0.005
    quoted = "".join('"' + line.replace(",", '","') + '"\n' for line in later.splitlines())
    check(fp.read(write(tmp_path / "b.csv", quoted)), [A, B])


@pytest.mark.parametrize(
    ("name", "skip", "channels", "dwell", "start"),
    [
        ("keysight-2ch.csv", 2, 2, 1e-9, -1e-6),
        ("rigol-3ch-increment.csv", 2, 3, 2e-5, -2e-3),
        ("rigol-4ch-units-row.csv", 2, 4, 8e-6, -0.032768),
    ],
)
def test_real_oscilloscopes(data, name, skip, channels, dwell, start):
    path = data / "instruments" / name
    expected = np.loadtxt(path, delimiter=",", skiprows=skip, usecols=range(1, channels + 1))
    check(signal := fp.read(path), expected.T, dwell)
    assert signal.header["start_time"] == start


def test_other_real_tables(data):
    counts = np.loadtxt(data / "fluorescence-counts.txt", skiprows=10)
    check(fp.read(data / "fluorescence-counts.txt"), counts[:, 1], 2.743484e-11)
    for name, step, unit in (("Lanczos2", 0.05, None), ("MGH17", 10, "s")):
        path = data / "nist" / f"{name}.dat"
        check(fp.read(path, time_unit=unit), np.loadtxt(path, skiprows=60)[:, 0], step)
    found = fp.read_series(data / "instruments" / "minispec.dps")
    np.testing.assert_allclose(found, fp.read_series(data / "cement-t2.csv"), rtol=1e-6)


def test_minispec(tmp_path):
    for parts in ([DECAY], [DECAY, 0 * T]):
        path = write(tmp_path / "a.dps", rows(N, 1e3 * UNEVEN, *parts, separator="\t"))
        np.testing.assert_allclose(fp.read_series(path), [UNEVEN, DECAY])
    np.testing.assert_allclose(fp.read_series(path, time_unit="us")[0], UNEVEN / 1e3)


@pytest.mark.parametrize(
    ("step", "parameters", "dwell"),
    [
        (100, "dwellTime = 100", 1e-4),
        (1, "dwellTime = 1\nechoTime = 1000\nnrEchoes = 9", 1e-6),
        (0.1, "dwellTime = 100", 1e-4),
        (0.2, "dwellTime = 0.2\nbandwidth = 5", 2e-4),
        (0.25, "dwellTime = 1\nechoTime = 250", 2.5e-4),
    ],
)
def test_prospa_gives_the_unit_beside_the_file(tmp_path, step, parameters, dwell):
    check(fp.read(prospa(tmp_path, N * step, parameters)), Z, dwell)


def test_prospa_times_that_disagree(tmp_path):
    with pytest.warns(UserWarning, match="acqu.par gives dwell=0.0001"):
        check(fp.read(path := prospa(tmp_path, N * 100.098)), Z, 1.00098e-4)
    check(fp.read(path, dwell=1e-4), Z, 1e-4)
    with pytest.warns(UserWarning, match="does not settle.*time_unit="):
        fp.read(prospa(tmp_path, N * 0.37))


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_of_whole_numbers_has_full_scale_one(tmp_path, width):
    full = 2 ** (8 * width - 1)
    levels = np.round(0.9 * full * np.c_[A, B]).astype("<i8")
    with wave.open(str(tmp_path / "a.wav"), "wb") as out:
        out.setparams((2, width, 8000, 0, "NONE", ""))
        stored = levels + 128 * (width == 1)
        out.writeframes(stored.reshape(-1, 1).view("u1")[:, :width].tobytes())
    check(fp.read(tmp_path / "a.wav"), levels.T / full, 1 / 8000)


def test_wav_channels(tmp_path):
    path = sound(tmp_path)
    check(fp.read(path), [A, Z.imag])
    check(fp.read(path, columns="real,imag"), Z)
    check(fp.read(path, columns=[1]), Z.imag)
    path.write_bytes(path.read_bytes()[:-32])
    with pytest.raises(ValueError, match="truncated"):
        fp.read(path)


def test_hdf5(tmp_path):
    check(fp.read(path := meep(tmp_path), dwell=1e-3), Z)
    check(fp.read(path, dwell=1e-3, variable="ez.r"), A)
    with h5py.File(tmp_path / "b.dat", "w") as file:
        file.create_dataset("run/x", data=[Z, 2 * Z], compression="gzip").attrs["dwell"] = 1e-3
        file["note"], file["link"] = "text", h5py.ExternalLink(str(path), "ez.r")
        file.create_dataset("outside", (4,), "u1", external=[(str(path), 0, 4)])
    for variable in (None, "run/x", "/run/x"):
        check(fp.read(tmp_path / "b.dat", variable=variable), [Z, 2 * Z])


def test_matlab_7_3(tmp_path):
    path = matlab(tmp_path)
    with pytest.raises(ValueError, match=r"variable=: S \(3 x 3\), out.fid \(48 x 1\), set [^,]*$"):
        fp.read(path)
    check(fp.read(path, variable="out.fid"), Z)
    check(fp.read(path, variable="set"), [A, B])
    np.testing.assert_array_equal(fp.read_matrix(path, variable="S").toarray(), M)


def test_octave_text(tmp_path):
    path = octave(tmp_path)
    with pytest.raises(ValueError, match=r"variable=: t \(1 x 48\), y \(48 x 1\), s.z"):
        fp.read(path)
    check(fp.read(path, variable="y"), A)
    check(fp.read(path, variable="s.z"), Z)
    np.testing.assert_allclose(fp.read_series(path, variable="y"), [T, A])
    assert fp.read_matrix(path, variable="k").tolist() == [[1, 3], [2, 4]]
    assert fp.read_matrix(path, variable="S")[1, 2] == 4
    assert holds_matrix(path, "S")
    diagonal = "# name: d\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n3\n4\n"
    assert fp.read_matrix(write(path, diagonal)).toarray().tolist() == [[3, 0], [0, 4]]
    alone = "# name: a\n# type: matrix\n# rows: 48\n# columns: 2\n" + rows(T, A, separator=" ")
    check(fp.read(write(path, alone)), A)


@pytest.mark.parametrize(
    ("cell", "value"),
    [("1.5D+02", 150), ("2.5d-01", 0.25), ("1.5-101", 1.5e-101), ("+1.5", 1.5), ("+.5E+1", 5)],
)
def test_matrix_market_numbers(tmp_path, cell, value):
    for kind, entry in [("coordinate real", "1 1 1\n1 1"), ("array integer", "1 1\n")]:
        assert fp.read_matrix(market(tmp_path, f"{entry} {cell}", f"{kind} general"))[0, 0] == value
    path = market(tmp_path, f"2 2 1\n2 1 1 {cell}", "coordinate complex hermitian")
    assert fp.read_matrix(path)[0, 1] == complex(1, -value)


@pytest.mark.parametrize(
    "entry", ["1 1 1,5", "1 1 1.5x", "1 1 1.5.2", "1 1 1 2", "1 1.5 2", "1 1 1e"]
)
def test_matrix_market_entries_are_never_cut(tmp_path, entry):
    with pytest.raises(ValueError, match="line 5 is not of the form"):
        fp.read_matrix(market(tmp_path, f"2 2 2\n2 2 1\n{entry}"))


def test_a_symmetric_matrix_with_both_triangles_is_not_doubled(tmp_path):
    with pytest.raises(ValueError, match="call it general"):
        fp.read_matrix(market(tmp_path, "2 2 2\n1 2 3\n2 1 3", "coordinate real symmetric"))


@pytest.mark.parametrize(
    "text",
    [
        "0,1,2\n" + rows(*M.T),
        ",0,1,2\n" + rows(range(3), *M.T),
        ",a,b,c\n" + rows(["a", "b", "c"], *M.T, form="{}"),
        '"","V1","V2","V3"\n' + rows(['"1"', '"2"', '"3"'], *M.T, form="{}"),
        '"V1" "V2" "V3"\n' + rows(['"x"', '"y"', '"z"'], *M.T, form="{}", separator=" "),
        "V1 V2 V3\n" + rows([1, 2, 3], *M.T, separator=" "),
        ", V1, V2, V3\n" + rows(["a", "b", "c"], *M.T, form="{}", separator=", "),
        ",a,b,c,\n" + rows(["a", "b", "c"], *M.T, [""] * 3, form="{}") + ",,,,\n",
        "index,a,b,c\n" + rows(range(3), *M.T),
    ],
)
def test_names_are_no_part_of_a_matrix(tmp_path, text):
    np.testing.assert_array_equal(fp.read_matrix(write(tmp_path / "a.csv", text)), M)


def test_a_square_matrix_of_whole_numbers_is_kept_whole(tmp_path):
    assert fp.read_matrix(write(tmp_path / "a.csv", "0,1\n2,3\n")).tolist() == [[0, 1], [2, 3]]
