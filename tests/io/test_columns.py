"""The role of each column and the unit of time: read rightly, or refused with advice that works."""

import re
import warnings

import numpy as np
import pytest
import scipy.io
from instrument_files import DECAY, UNEVEN, A, B, N, T, Z, check, rows

import fastpade as fp


@pytest.fixture
def put(tmp_path):
    def write(text, name="a.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "header",
    [
        "x-axis,1,2\nsecond,Volt,Volt",
        "x-axis,1,2",
        "X,CH1,CH2",
        "TIME,CH1,CH2",
        ",CH1,CH2\nSecond,Volt,Volt",
        "Second,Volt,Volt",
        "Time (s),Channel A (V),Channel B (mV)",
        "t,north,east",
        "time,0,1",
        "# t,left,right",
        '"V1","V2","V3"',
        "t,I,V",
        "t,on,off",
        "t,with,without",
    ],
)
@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_named_channels_are_a_set(put, header, separator):
    if separator == " ":
        header = re.sub("^,", "X,", header)
    signal = fp.read(
        put(header.replace(",", separator) + "\n" + rows(T, A, B, separator=separator))
    )
    check(signal, [A, B])
    assert signal.dims == ("channel",)


@pytest.mark.parametrize("header", ["left,right", "L,R", "alpha beta", "# CH1 CH2", "V1,V2"])
def test_channels_without_times(put, header):
    text = header + "\n" + rows(A, B, separator="," if "," in header else " ")
    check(fp.read(put(text), dwell=1e-3), [A, B])


@pytest.mark.parametrize(
    ("header", "columns", "expected"),
    [
        ("t,Q,I", (T, Z.imag, A), Z),
        ("t,I (V),Q (V)", (T, A, Z.imag), Z),
        ("t,Quadrature,In-phase", (T, Z.imag, A), Z),
        ("t,I1,I2,Q2,Q1", (T, A, B, 0 * B, Z.imag), [Z, B]),
        ("t,re_a,re_b,im_b,im_a", (T, A, B, 0 * B, Z.imag), [Z, B]),
        ("y,x", (A, T), A),
        ("x,Rate (counts/sec)", (T, 1 - np.exp(-T)), 1 - np.exp(-T)),
        ("x,counts_per_sec", (T, A), A),
        ("G (mS),t", (A, T), A),
        ("t,CH1,t,CH2", (T, A, T, B), [A, B]),
        ("", (N, T, A), A),
        ("", (N + 1, T, A, Z.imag), Z),
        (",0,1", (N, T, A), A),
        (",t,y", (N[::-1] * 3, T, A), A),
        ("Unnamed: 0,t,y", (N, T, A), A),
        ('"","t","y"', ([f"r{n}" for n in N], T, A), A),
        ('"t","y"', ([f'"{n + 1}"' for n in N], T, A), A),
        (",CH1,CH2\nms,V,V", (N, A, B), [A, B]),
        ("Real time,counts", (T, A), A),
        ("Run 3", (T, A), A),
        ("Points,48", (T, A), A),
    ],
)
def test_names_and_contents_together(put, header, columns, expected):
    check(fp.read(put(header + "\n" + rows(*columns, form="{}"))), expected)


@pytest.mark.parametrize(
    ("header", "columns", "expected"),
    [
        ("mag,angle", (abs(Z), np.angle(Z)), Z),
        ("Timestamp,Magnitude,Phase (deg)", (T, abs(Z), np.angle(Z, deg=True)), Z),
        ("t,theta,R", (T, np.angle(Z), abs(Z)), Z),
        ("", (A, T), A),
        ("signal,position", (A, T), A),
        ("y,x", (A, B), [A, B]),
        ("", (A, B, Z.imag), [A, B, Z.imag]),
        ("", (T, A, Z.imag, B, 0 * B), [Z, B]),
        ("", (UNEVEN, A), UNEVEN + 1j * A),
        ("", (-T, A), -T + 1j * A),
        ("ppm,y", (T, A), A),
        ("y,Hz", (A, -T), A),
        ("t,R,I", (T, A, B), [A, B]),
        ("t,y,sigma", (T, A, B), [A, B]),
        ("t1,y1,t2,y2", (T, A, 2 * T, B), [A, 2 * T, B]),
    ],
)
def test_what_is_ambiguous_is_refused_with_columns_that_settle_it(put, header, columns, expected):
    path = put(header + "\n" + rows(*columns))
    with pytest.raises(ValueError, match="columns=") as caught:
        fp.read(path)
    offered = re.findall(r'columns="([^"]+)"', str(caught.value))
    results = [fp.read(path, columns=value, dwell=1e-3).data for value in offered]
    assert any(x.shape == np.shape(expected) and np.allclose(x, expected) for x in results)


@pytest.mark.parametrize(
    "header", ["x,y", "Mx,My", "Brain phantom", "1H spectrum", "Phantom, run 3", "# alpha beta"]
)
def test_a_pair_that_is_only_likely_warns(put, header):
    path = put(header + "\n" + rows(A, Z.imag, separator="," if "," in header else " "))
    with pytest.warns(UserWarning, match='columns="real,imag"'):
        check(fp.read(path, dwell=1e-3), Z)
    check(fp.read(path, dwell=1e-3, columns="real,imag"), Z)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ("time,real,imag,skip", Z),
        (["t", "-", "-", "signal"], B),
        ("real=CH1, imag=CH2", Z),
        ({"time": 0, "signal": ["CH3", 1]}, [B, A]),
        (["CH3", "ch1"], [B, A]),
        ([0, 3], B),
        ("3", B),
    ],
)
def test_the_forms_of_columns(put, columns, expected):
    path = put("X,CH1,CH2,CH3\ns,V,V,V\n" + rows(T, A, Z.imag, B))
    check(fp.read(path, columns=columns), expected)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": "time,signal"}, "2 roles.*3 columns"),
        ({"columns": "time,time,signal"}, "time twice"),
        ({"columns": "time,imag,skip"}, "one real for each imag"),
        ({"columns": "time,skip,skip"}, "no samples"),
        ({"columns": "time,real,imag"}, "contradicts the header"),
        ({"columns": "time,magnitude,radians"}, "negative"),
        ({"columns": "real=1,imag=1"}, "twice"),
        ({"columns": "colour=1"}, "unknown role"),
        ({"columns": "time=0,1"}, "every entry"),
        ({"columns": [7]}, "no column"),
        ({"columns": []}, "empty"),
        ({"columns": 3}, "must list roles"),
        ({"columns": [1.5]}, "must hold roles"),
        ({"columns": "signal=1", "variable": "real"}, "only one"),
        ({"columns": "skip,signal,skip", "time_unit": "ms"}, "no column of times"),
        ({"time_unit": "weeks"}, "time_unit must be"),
        ({"time_unit": 0}, "positive"),
        ({"time_unit": ["s"]}, "time_unit must be"),
    ],
)
def test_bad_arguments_are_named(put, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        fp.read(put("time,imag,real\n" + rows(T, A, B)), **options)


def test_names_that_do_not_line_up_are_not_passed_over(put):
    body = rows(N, A, Z.imag, separator=" ")
    check(fp.read(put("Time (ms) Real part Imaginary part\n" + body)), Z)
    for names in ("North arm East arm", "Imaginary part Real part"):
        with pytest.warns(UserWarning, match="taken for real and imaginary parts"):
            fp.read(put(f"Time (ms) {names}\n" + body))


def test_columns_apply_to_arrays_too(tmp_path):
    np.save(tmp_path / "a.npy", np.c_[N, A, Z.imag])
    check(fp.read(tmp_path / "a.npy", columns="time,real,imag", time_unit="ms"), Z)
    scipy.io.savemat(tmp_path / "a.mat", {"when": T, "y": A, "mhz": 60})
    check(signal := fp.read(tmp_path / "a.mat", columns="time=when,signal=y"), A)
    assert signal.mhz == 60


UNITS = {
    1: "time|t2|Elapsed Time|Time (sec.)|Time - Plot 0|time since start|Time (s) Run #1|x|h (s)",
    60: "time_mins|Time [minutes]|timeMin|t/min|\u65f6\u95f4(\u5206\u949f)",
    3600: "time_hour|t (hrs)|time_h|Time in hours",
    1e-3: "Time (10^-3 s)|t [\u00d710\u207b\u00b3 s]|time 1e-3 s|t (10^{-3} s)|Time (1/1000 s)|"
    "time milli-seconds|\u0412\u0440\u0435\u043c\u044f (\u043c\u0441)|x/ms|t1_ms|Time (in ms)|"
    "\u6642\u9593\uff08\u33b3\uff09|time_since_pulse_ms|msec|"
    "\u03a7\u03c1\u03cc\u03bd\u03bf\u03c2 (ms)",
    1e-2: "time_10ms|Time (10 ms)|t (0.01 s)",
    1e-6: "t (\u00b5s)|t (\u03bcs)|Zeit [Mikrosekunden]",
}


@pytest.mark.parametrize(
    ("name", "seconds"),
    [(name, size) for size, names in UNITS.items() for name in names.split("|")],
)
def test_units_of_time(put, name, seconds):
    signal = fp.read(put(f"{name},y\n" + rows(3 + N / 2, A)))
    check(signal, A, seconds / 2)
    assert signal.header["start_time"] == pytest.approx(3 * seconds)


@pytest.mark.parametrize(
    "header",
    [
        "Time,Signal\nms,V",
        "Time,Signal\n[ms],\n",
        "Time,Signal\n10^-3 s,V",
        "Time,Signal\nmilliseconds,V\ncomment,first run",
        "# time,signal\n# ms,V",
        "Time unit: ms\ntime,y",
        "# times in ms",
        "Time (ms) Echo height",
    ],
)
def test_a_unit_outside_the_name(put, header):
    check(fp.read(put(header + "\n" + rows(N / 2, A))), A, 5e-4)


@pytest.mark.parametrize(
    "header",
    [
        "time_fortnights,y",
        "Time ticks,y",
        "time_m,y",
        "t (m sec),y",
        "t*1000 (s),y",
        "Time x1000,y",
        "Time 100 ms,y",
        "Time (10e-3 s),y",
        "Time (1/s),y",
        "time (hundredths of a second),y",
        "\u03a7\u03c1\u03cc\u03bd\u03bf\u03c2,y",
        "\u0e40\u0e27\u0e25\u0e32 (\u0e19\u0e32\u0e17\u0e35),y",
        "x (mm),y",
        "Time,Signal\nticks,V",
        "Horizontal Units,div\ntime,y",
    ],
)
def test_an_unknown_unit_is_never_seconds(put, header):
    path = put(header + "\n" + rows(N / 2, A))
    for reader in (fp.read, fp.read_series):
        with pytest.raises(ValueError, match=r"unit .* is unknown.*time_unit="):
            reader(path)
    for unit in ("ms", 1e-3, "1e-3", "10^-3 s"):
        check(fp.read(path, time_unit=unit), A, 5e-4)


@pytest.mark.parametrize(("header", "step"), [("", 100), ("Timestamp,y", 20), ("Position,y", 0.5)])
def test_doubtful_seconds_are_said(put, header, step):
    path = put(header + "\n" + rows(N * step, A))
    with pytest.warns(UserWarning, match="seconds were assumed.*time_unit="):
        check(fp.read(path), A, step)
    check(fp.read(path, time_unit="us"), A, step * 1e-6)


def test_the_start_time_follows_the_axis_and_is_written_back(put, tmp_path):
    path = put(rows(N + 13, A))
    signal = fp.read(path, time_unit="ms")
    assert signal.header["start_time"] == 0.013
    fp.write(signal, tmp_path / "b.csv")
    assert fp.read(tmp_path / "b.csv").header["start_time"] == 0.013
    assert fp.read(tmp_path / "b.csv", dwell=1).header["start_time"] == pytest.approx(13)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0\n" + rows(A), A),
        ("0\n" + rows(np.sin(N)), np.sin(N)),
        ("0,1\n" + rows(A, Z.imag), Z),
        ("0,1\n" + rows(T, A), A),
        ("0,1\n" + rows(T + 1e-3, np.exp(-T - 1e-3)), np.exp(-T - 1e-3)),
        ("0\t1\t2\n" + rows(T, A, Z.imag, separator="\t"), Z),
        (",0\n" + rows(N, A), A),
        (",0,1\n" + rows(N, A, Z.imag), Z),
        ('"","x"\n' + rows([f'"{n + 1}"' for n in N], A, form="{}"), A),
    ],
)
def test_what_pandas_and_r_add_is_no_sample(put, text, expected):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*pandas' header, and it was left out")
        check(fp.read(put(text), dwell=1e-3), expected)


def test_samples_that_look_like_pandas_header(put):
    check(fp.read(put(rows(np.sin(N), form="{:.10g}")), dwell=1e-3), np.sin(N))
    check(fp.read(put(rows(T, np.exp(-T), form="{:.10g}"))), np.exp(-T))
    noise = np.random.default_rng(0).normal(size=48).round(6)
    with pytest.warns(UserWarning, match="pandas' header, and it was kept"):
        check(fp.read(put("0\n" + rows(noise)), dwell=1e-3), [0, *noise])
    check(fp.read(put("0.0\n" + rows(noise)), dwell=1e-3), [0, *noise])


@pytest.mark.parametrize(
    "top",
    [
        "signal\nabout 1.0",
        "signal\nabc",
        "CH1\n\n1.O",
        "# note\nabout 1.0",
        "title\nO.5",
        "title\n<0.001",
        "title\nOVERFLOW",
        "real,imag\nbad,bad",
        "real,imag\n1,x",
    ],
)
def test_a_damaged_first_sample_is_not_dropped(put, top):
    body = rows(A, B) if "," in top else rows(A)
    with pytest.raises(ValueError, match=f"line {top.count(chr(10)) + 1}: .*start it with #"):
        fp.read(put(f"{top}\n{body}"), dwell=1)
    above, _, last = top.rpartition("\n")
    assert len(fp.read(put(f"{above}\n#{last}\n{body}"), dwell=1)) == len(A)


@pytest.mark.parametrize(
    ("header", "columns", "times"),
    [
        ("", (N, T + 1, DECAY), T + 1),
        ("", (N + 1, np.geomspace(1, 9, 48), DECAY), np.geomspace(1, 9, 48)),
        ("", (N, UNEVEN, DECAY, 0 * T), UNEVEN),
        ("y,x", (DECAY, UNEVEN), UNEVEN),
        ("x,Rate (counts/sec)", (UNEVEN, DECAY), UNEVEN),
        (",0,1", (N, UNEVEN, DECAY), UNEVEN),
        ("n,t,y", (N, UNEVEN[::-1], DECAY), UNEVEN[::-1]),
        ("t,y", (N, DECAY), N),
    ],
)
def test_the_times_of_a_series(put, header, columns, times):
    found = fp.read_series(put(header + "\n" + rows(*columns)))
    np.testing.assert_array_equal(found, [times, DECAY])


@pytest.mark.parametrize(
    ("header", "columns", "times"),
    [
        ("", (N, UNEVEN, DECAY), UNEVEN),
        ("", (DECAY, T), T),
        ("index,y", (N, DECAY), N),
        ("t,a,b", (UNEVEN, DECAY, A), UNEVEN),
    ],
)
def test_an_ambiguous_series_is_refused_with_advice_that_works(put, header, columns, times):
    path = put(header + "\n" + rows(*columns))
    with pytest.raises(ValueError, match="columns=") as caught:
        fp.read_series(path)
    offered = re.findall(r'columns="([^"]+)"', str(caught.value))[0]
    np.testing.assert_array_equal(fp.read_series(path, columns=offered), [times, DECAY])


def test_echo_times_of_minutes_are_doubted(put):
    with pytest.warns(UserWarning, match="'TE', so seconds were assumed"):
        fp.read_series(put("TE,signal\n" + rows(10 * N, DECAY)))


def test_row_numbers_are_not_silently_the_times_of_a_series(put):
    path = put(rows(N, DECAY))
    with pytest.warns(UserWarning, match="may only number the rows.*time_unit="):
        fp.read_series(path)
    np.testing.assert_allclose(fp.read_series(path, time_unit="ms")[0], T)


@pytest.mark.parametrize(
    ("real", "imag"),
    [("ReZ", "ImZ"), ("Zre", "Zim"), ("realfid", "imagfid"), ("\u5b9e\u90e8", "\u865a\u90e8")],
)
def test_parts_whose_marks_are_not_set_apart(put, real, imag):
    check(fp.read(put(f"t,{real},{imag}\n" + rows(T, Z.real, Z.imag))), Z)
    check(fp.read(put(f"t,{imag},{real}\n" + rows(T, Z.imag, Z.real))), Z)


@pytest.mark.parametrize("header", ["data_r,data_i", "xr,xi"])
def test_names_that_end_in_r_and_i_are_likely_parts(put, header):
    with pytest.warns(UserWarning, match="taken for real and imaginary parts"):
        check(fp.read(put(f"t,{header}\n" + rows(T, Z.real, Z.imag))), Z)


def test_names_with_spaces_above_numbers_with_commas(put):
    check(fp.read(put("# imag real\n" + rows(Z.imag, Z.real)), dwell=1e-3), Z)


def test_a_blank_line_may_be_a_missing_sample(put):
    with pytest.warns(UserWarning, match="blank line 11 among its samples"):
        fp.read(put("y\n" + rows(A[:9]) + "\n" + rows(A[10:])), dwell=1e-3)
    check(fp.read(put(rows(T[:9], A[:9]) + "\n" + rows(T[9:], A[9:]))), A)
    check(fp.read(put(rows(A[:9]) + "# a note\n" + rows(A[9:]) + "\n\n"), dwell=1e-3), A)


@pytest.mark.parametrize("header", ["Var1,Var2", "Column 1,Column 2", "col0,col1", '"","V1","V2"'])
def test_the_placeholders_of_programs_are_no_names(put, header):
    columns = (N + 1, Z.real, Z.imag)[-len(header.split(",")) :]
    with pytest.warns(UserWarning, match="taken for real and imaginary parts"):
        check(fp.read(put(f"{header}\n" + rows(*columns)), dwell=1e-3), Z)
