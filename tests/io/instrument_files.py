"""Known samples, and the files that instruments and other programs would write of them."""

import h5py
import numpy as np
import pytest
import scipy.sparse
from scipy.io import wavfile

N = np.arange(48)
T = N * 1e-3
Z = np.exp((2j * np.pi * 100 - 30) * T + 0.4j)
A, B = Z.real, np.exp(-10 * T) * np.cos(2 * np.pi * 230 * T + 1)
UNEVEN = np.geomspace(1e-3, 2, 48) * (1 + 0.03 * np.sin(N))
DECAY = np.exp(-UNEVEN / 0.3)


def rows(*columns, separator=",", form="{!r}"):
    cells = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    return "".join(separator.join(map(form.format, row)) + "\n" for row in cells)


def check(signal, data, dwell=1e-3):
    np.testing.assert_allclose(signal.data, data, atol=1e-9)
    assert signal.data.shape == np.shape(data)
    assert signal.dwell == pytest.approx(dwell, rel=1e-9)


M = np.array([[1.5, 0, 2], [0, -3, 0], [4, 0, 0.25]])


def write(path, text):
    path.write_text(text)
    return path


def tektronix(folder, channels=(A,), quote=""):
    def side(name):
        settings = ["Record Length,4.8e+01,", "Sample Interval,1e-03,s", ",,", f"Source,{name},"]
        settings += ["Horizontal Units,s,", "Note,TDS 2024B - 10:22,"] + [",,"] * 42
        return [",".join(quote + cell + quote for cell in line.split(",")) for line in settings]

    columns = [
        c for k, x in enumerate(channels) for c in (side(f"CH{k + 1}"), T - 0.01, x, [""] * 48)
    ]
    return write(folder / "a.csv", rows(*columns, form="{}"))


def rigol(folder):
    header = "X,CH1,CH2,CH3,Start,Increment,\nSequence,Volt,Volt,Volt,-2.0e-03,1.0e-03\n"
    return write(folder / "a.csv", header + rows(N + 5, A, B, A).replace("\n", ",\n"))


def prospa(folder, times=N * 100.0, parameters="dwellTime = 100.0\nb1Freq = 14.7d\n"):
    write(folder / "acqu.par", 'experiment = "1Pulse"\nnrPnts = 48\n' + parameters)
    return write(folder / "data.csv", rows(times, A, Z.imag))


def sound(folder):
    wavfile.write(folder / "a.wav", 1000, np.c_[A, Z.imag])
    return folder / "a.wav"


def meep(folder):
    with h5py.File(folder / "a.h5", "w") as file:
        file["ez.r"], file["ez.i"] = A.reshape(1, 1, -1), Z.imag.reshape(1, 1, -1)
    return folder / "a.h5"


def matlab(folder):
    """As MATLAB lays out version 7.3: axes reversed, and a class for each array."""
    sparse, pair = scipy.sparse.csc_array(M), np.dtype([("real", "f8"), ("imag", "f8")])
    with h5py.File(folder / "a.mat", "w", userblock_size=512) as file:
        file["out/fid"], file["set"], file["dwell"] = Z.view(pair)[None], np.c_[A, B], [[1e-3]]
        file["name"], file["#refs#/a"] = np.array([[104], [105]], "u2"), [[1.0, 2.0]]
        file["S/data"], file["S/ir"], file["S/jc"] = sparse.data, sparse.indices, sparse.indptr
        for name in ("out/fid", "set", "dwell", "S", "#refs#/a"):
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
        file["name"].attrs["MATLAB_class"] = np.bytes_("char")
        file["S"].attrs["MATLAB_sparse"] = np.uint64(3)
    with (folder / "a.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\0\2IM")
    return folder / "a.mat"


def octave(folder):
    def variable(name, kind, body, **settings):
        listed = "".join(f"# {key}: {value}\n" for key, value in settings.items())
        return f"# name: {name}\n# type: {kind}\n{listed}{body}\n\n"

    pairs = "".join(f" ({z.real!r},{z.imag!r})" for z in Z.tolist())
    text = "# Created by Octave 8.4.0\n" + "".join(
        [
            variable("t", "double_range", "# base, limit, increment\n0 0.047 0.001"),
            variable("y", "matrix", rows(A), rows=48, columns=1),
            variable("c", "cell", "", rows=1, columns=1),
            variable("<cell-element>", "scalar", "7"),
            variable("s", "scalar struct", "# ndims: 2\n 1 1\n# length: 2"),
            variable("note", "string", "# length: 3\n1 2", elements=1),
            variable("z", "complex matrix", pairs, rows=1, columns=48),
            variable("k", "int32 matrix", " 2 2\n1\n2\n3\n4", ndims=2),
            variable("S", "sparse matrix", "1 1 1.5\n2 3 4", nnz=2, rows=3, columns=3),
            variable("dwell", "scalar", "0.001"),
        ]
    )
    return write(folder / "a.mat", text)


def market(folder, body="2 2 2\n1 1 1.5D+02\n2 1 -3", kind="coordinate real general"):
    return write(folder / "a.mtx", f"%%MatrixMarket matrix {kind}\n% a comment, 1d\n{body}\n")
