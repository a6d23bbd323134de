"""Ordinary files that are easily taken for something else."""

import struct

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from instrument_files import A, B, N, T, Z, check, prospa, rows, write

import fastpade as fp
from fastpade._io import read_columns
from fastpade._io.tables.quadrature import are_unrelated


@pytest.mark.parametrize(
    "second", [B, 1e3 * B, N % 2 * 3.3, 5 + 0 * N, np.sign(np.sin(2.2 * N)), np.exp(-N / 20)]
)
def test_two_channels_that_are_plainly_no_parts(tmp_path, second):
    for pair in ((A, second), (second, A)):
        path = write(tmp_path / "a.csv", rows(T, *pair))
        with pytest.warns(UserWarning, match='different frequencies.*"time,signal,signal"'):
            check(fp.read(path), pair[0] + 1j * pair[1])
        check(fp.read(path, columns="time,signal,signal"), pair)


@given(st.integers(0, 9999), st.sampled_from([16, 50, 512, 5000]), st.sampled_from([0, 1e-3, 1]))
def test_the_parts_of_a_signal_pass_for_such(seed, count, noise):
    rng, n = np.random.default_rng(seed), np.arange(count)
    rates = 2j * np.pi * rng.uniform(0, 0.5, 3) - rng.uniform(0, 30, 3) / count
    water = 10 ** rng.uniform(-1, 3) * np.exp(-n * rng.uniform(0, 30) / count)
    lines = rng.normal(size=3) @ np.exp(np.outer(rates, n) + 1j * rng.uniform(0, 7, (3, 1)))
    for x in (lines, water, lines + water, lines.real * np.exp(1j * rng.uniform(0, 7))):
        x = x + noise * rng.normal(size=(count, 2)) @ [1, 1j]
        assert not are_unrelated(x.real, x.imag)


def test_a_ripple_in_one_part_of_an_echo_train_is_no_channel():
    assert not are_unrelated(np.exp(-N / 50), 0.003 * np.cos(2 * N))


@pytest.mark.parametrize(
    ("name", "top"),
    [("a.s1p", ""), ("a.txt", "! VNA\n# GHz S MA R 50\n"), ("a.dat", "#hz ri s\n"), ("a.S2P", "")],
)
def test_touchstone_is_no_signal(tmp_path, name, top):
    path = write(tmp_path / name, top + rows(1 + T, A, Z.imag, separator=" "))
    for read in (fp.read, fp.read_series):
        with pytest.raises(ValueError, match="Touchstone"):
            read(path)
    check(fp.read(path, columns="time,real,imag"), Z)


@pytest.mark.parametrize("cell", ["", "OVER"])
@pytest.mark.parametrize(
    ("header", "axes"),
    [
        ("time (ms),voltage", [T]),
        ("n,coefficient", [N]),
        ("position,height", [T]),
        ("delay (ms),echo", [np.geomspace(1, 9, 48)]),
        ("n,t,y", [N, T]),
    ],
)
def test_an_axis_without_its_values_is_no_signal(tmp_path, header, axes, cell):
    path = write(tmp_path / "a.csv", header + "\n" + rows(*axes, [cell] * 48, form="{}"))
    with pytest.raises(ValueError, match=r"has no values.*columns="):
        fp.read(path, dwell=1)


def test_a_channel_without_values_is_not_lost_in_silence(tmp_path):
    path = write(tmp_path / "a.csv", "t,I,Q\n" + rows(T, A, [""] * 48, form="{}"))
    with pytest.warns(UserWarning, match="no numbers under 'Q'"):
        check(fp.read(path), A)
    check(fp.read(path, columns="time,signal"), A)


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize(
    ("top", "columns"),
    [
        ("n,coefficient\n0,OVER", (N + 1, A)),
        ("0,clipped", (N + 1, A)),
        ("clipped,-1", (A, N)),
        ("x,y\n3,clipped", (A, B)),
        ("0,clipped,1", (N + 1, A, B)),
        ("coefficient\nclipped", (A,)),
        ("OVER", (A,)),
    ],
)
def test_a_word_in_the_first_row(tmp_path, top, columns, separator):
    text = top.replace(",", separator) + "\n" + rows(*columns, separator=separator)
    for read in (fp.read, fp.read_matrix):
        with pytest.raises(ValueError, match=f"line {top.count(chr(10)) + 1}: "):
            read(write(tmp_path / "a.csv", text))


@pytest.mark.parametrize("top", ["3,clipped", "foo,bar\nclipped,3"])
def test_a_line_that_may_be_the_first_row(tmp_path, top):
    with pytest.warns(UserWarning, match="words and numbers in line"):
        fp.read_matrix(write(tmp_path / "a.csv", f"{top}\n" + rows(A, B)))


@pytest.mark.parametrize("notes", [["5 % drop", "run #2", "", "x; y"], ["", "", "spike", ""]])
@pytest.mark.parametrize("top", ["", "Model,DPO\nPoints,48\n", "Version,1.2,beta\n# "])
@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize("separator", [",", "\t"])
def test_notes_hide_no_row(tmp_path, notes, top, place, separator):
    columns = [["t", *T], ["signal", *A]]
    columns.insert(place, ["note", *notes * 12])
    text = rows(*(np.array(c, object) for c in columns), separator=separator, form="{}")
    check(fp.read(write(tmp_path / "a.csv", top + text)), A)


def test_a_comment_on_every_row_hides_no_column(tmp_path):
    check(fp.read(write(tmp_path / "a.csv", "t,y\n" + rows(T, A).replace("\n", " # ok\n"))), A)


@pytest.mark.parametrize("start", [0, -0.5])
@pytest.mark.parametrize("form", [None, "{:.9g}", "{:.7g}"])
def test_times_that_were_summed_in_single_precision(tmp_path, start, form):
    def read(t):
        if form:
            return fp.read(write(tmp_path / "a.csv", rows(t, y[: len(t)], form=form)))
        np.savez(tmp_path / "a.npz", t=t, y=y[: len(t)])
        return fp.read(tmp_path / "a.npz", columns="time=t,signal=y")

    t, y = np.cumsum(np.r_[start, np.full(4095, 1 / 1280)], dtype="f4"), np.cos(np.arange(4096))
    assert read(t).dwell == pytest.approx(1 / 1280, rel=1e-7)
    with pytest.raises(ValueError, match="gap"):
        read(np.delete(t, 3000))
    with pytest.raises(ValueError, match="uneven"):
        read((t * (1 + 1e-4 * t)).astype("f4"))


def test_hdf5_links_within_the_file(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["detector/y"] = A
        file["data/y"], file["entry"] = file["detector/y"], h5py.SoftLink("/detector")
        file["data/near"], file["loop"] = h5py.SoftLink("y"), h5py.SoftLink("/loop")
        file["outside"], file["far"] = h5py.ExternalLink("b.h5", "data"), h5py.SoftLink("outside/y")
    for variable in (None, "detector/y", "data/y", "/entry/y", "data/near"):
        check(fp.read(path, variable=variable, dwell=1e-3), A)
    for variable in ("loop", "outside/y", "far", "entry", "data/y/z"):
        with pytest.raises(ValueError, match="not among"):
            fp.read(path, variable=variable)


def test_packed_integers_of_netcdf(tmp_path):
    def read(stored, **attributes):
        with h5py.File(tmp_path / "a.nc", "w") as file:
            file.create_dataset("v", data=stored).attrs.update(attributes)
            bare = file.create_dataset("time", (3,), "f4")
            bare.make_scale("This is a netCDF dimension but not a netCDF variable.         3")
        return fp.read(tmp_path / "a.nc", dwell=1).data.tolist()

    stored = np.array([-4, 100, 2], "i1")
    assert read(stored, scale_factor=[0.5], add_offset=5, _FillValue=-127) == [3, 55, 6]
    assert read(stored, add_offset=np.int8(100)) == [96, 200, 102]
    assert read(stored, _Unsigned="true") == [252, 100, 2]
    for name in ("_FillValue", "missing_value"):
        with pytest.raises(ValueError, match="finite"):
            read(stored, scale_factor=2, **{name: 100})


def test_a_prospa_folder(tmp_path):
    table = prospa(tmp_path)
    for path in (tmp_path, tmp_path / "acqu.par"):
        check(fp.read(path), Z, 1e-4)
    np.testing.assert_allclose(fp.read_series(tmp_path), [T / 10, Z])
    table.unlink()
    with pytest.raises(ValueError, match="Prospa folder needs"):
        fp.read(tmp_path)
    for kind, times in ((501, b""), (504, (N / 10).astype("<f4").tobytes())):
        header = b"SORPATAD1.1V" + struct.pack("<5i", kind, 48, 1, 1, 1)
        (tmp_path / "data.1d").write_bytes(header + times + Z.astype("<c8").tobytes())
        np.testing.assert_array_equal(fp.read(tmp_path).data, Z.astype("c8"))
        assert fp.read(tmp_path).dwell == pytest.approx(1e-4, rel=1e-14)
    spinsolve = pytest.importorskip("nmrglue").spinsolve
    np.testing.assert_array_equal(spinsolve.read(str(tmp_path))[1], fp.read(tmp_path).data)


@pytest.mark.parametrize(
    ("title", "encoding"),
    [("\u6837\u54c1 A", name) for name in ("utf-8", "gbk", "utf-16-le", "utf-32")]
    + [("f\u00fcr", "cp437"), ("\u201c25 \u00b0C\u201d", "cp1252")],
)
@pytest.mark.parametrize("count", [3, 48])
def test_an_encoding_never_changes_a_number(tmp_path, title, encoding, count):
    minus = {"utf": "\u2212", "cp1": "\u2013"}.get(encoding[:3], "-")
    text = f"{title}\nt,y\n" + rows(T[:count], -A[:count], form="{:.9e}").replace("-", minus)
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    check(fp.read(tmp_path / "a.csv"), -A[:count])


def test_named_columns_below_a_title(tmp_path):
    text = "sep=;\nMy lines\nFrequency;name;error\n1.250,5;a, b;nan\n2,25;c;\n"
    assert read_columns(write(tmp_path / "a.csv", text)) == {
        "frequency": ["1250.5", "2.25"],
        "name": ["a, b", "c"],
        "error": ["nan", ""],
    }


def test_dates_are_no_fractions(tmp_path):
    for date in ("2024-01-05", "01/02/2024"):
        text = "date,t,y\n" + rows([date] * 48, T, A, form="{}")
        check(fp.read(write(tmp_path / "a.csv", text)), A)
    path = write(tmp_path / "a.csv", "date,t,y\n" + rows(["12/25"] * 48, T, A, form="{}"))
    with pytest.warns(UserWarning, match="'12/25' under 'date', which were taken for notes"):
        check(fp.read(path, columns="time,signal"), A)
    check(fp.read(write(path, path.read_text().replace("date", "value"))), [0.48 + 0 * A, A])
    check(fp.read(write(path, "t,q\n" + rows(T, ["12/25"] * 48, form="{}"))), 0.48 + 0 * A)
    with pytest.raises(ValueError, match=r"line 1: .*start it with #"):
        fp.read(write(path, "12/25\n" + rows(A)))


@pytest.mark.parametrize("row", [0, 7, 47])
def test_a_note_on_one_row_alone(tmp_path, row):
    lines = rows(T, A).splitlines()
    lines[row] += ",hello"
    check(fp.read(write(tmp_path / "a.csv", "\n".join(["time,v,note", *lines, ""]))), A)


def test_the_unit_and_the_default_fill_of_netcdf(tmp_path):
    with h5py.File(path := tmp_path / "a.nc", "w") as file:
        file["time"], file["x"] = N / 2, A
        file["time"].attrs["units"] = np.bytes_("milliseconds since 2024-01-05")
    check(fp.read(path, columns="time=time,signal=x"), A, 5e-4)
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (4,), "i2", fillvalue=-32767)[:3] = 1
    with pytest.raises(ValueError, match="finite"):
        fp.read(path, dwell=1)


def test_tabs_that_align_and_a_comma_in_a_title_separate_nothing(tmp_path):
    body = rows(T, A, separator="\t\t").replace("0.001\t\t", "0.00100000\t")
    check(fp.read(write(tmp_path / "a.txt", "time\t\tsignal\n" + body)), A)
    body = rows(["Monday"] * 48, A, separator=";", form="{}").replace(".", ",")
    with pytest.raises(ValueError, match="no row holds only numbers"):
        fp.read(write(tmp_path / "a.txt", "Phantom, first run\n" + body))
