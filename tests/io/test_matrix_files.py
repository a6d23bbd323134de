"""Matrices in text: lists of entries, the Boeing formats, fractions and Julia's numbers."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from instrument_files import M, market, rows, write
from scipy import sparse

import fastpade as fp
from fastpade._base.exact import split_complex
from fastpade._io import holds_matrix

S = sparse.coo_array(M)


def fractions(matrix):
    return [[[*map(Fraction, split_complex(str(x)))] for x in row] for row in matrix]


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("header", ["row,col,value", "i,j,x", "Row index,Column index,A_ij"])
def test_triplets(tmp_path, header, first):
    path = write(tmp_path / "a.csv", header + "\n" + rows(S.row + first, S.col + first, S.data))
    np.testing.assert_array_equal(fp.read_matrix(path).toarray(), M)
    np.testing.assert_array_equal(fp.read_matrix(path, exact=True), M)


def test_complex_triplets_in_any_order_add_up(tmp_path):
    path = write(tmp_path / "a.csv", "im,col,row,re\n1,2,1,0.1\n0,1,2,3\n1/3,2,1,0.2\n")
    np.testing.assert_allclose(fp.read_matrix(path).toarray(), [[0, 0.3 + 4j / 3], [3, 0]])
    entry = fractions(fp.read_matrix(path, exact=True))[0][1]
    assert entry == [Fraction(3, 10), Fraction(4, 3)]


@pytest.mark.parametrize("index", ["-1", "1.5", "1e10", "1+2j"])
def test_a_bad_index_makes_no_dense_matrix(tmp_path, index):
    with pytest.raises(ValueError, match="line 3: an index"):
        fp.read_matrix(write(tmp_path / "a.csv", f"row,col,value\n1,1,2\n{index},1,3\n"))


def test_letters_may_name_the_columns_of_a_dense_matrix(tmp_path):
    path = write(tmp_path / "a.csv", "i,j,k\n1,2,3\n2,1,6\n3,3,9\n")
    assert fp.read_matrix(path).tolist() == [[1, 2, 3], [2, 1, 6], [3, 3, 9]]


def test_triplets_that_leave_a_doubt(tmp_path):
    body = rows(S.row + 1, S.col + 1, S.data)
    with pytest.warns(UserWarning, match="header row,col,value"):
        assert fp.read_matrix(write(tmp_path / "a.txt", body)).shape == (5, 3)
    assert fp.read_matrix(write(tmp_path / "a.txt", "a,b,c\n" + body)).shape == (5, 3)
    with pytest.warns(UserWarning, match="size was assumed: 3 x 3"):
        jordan = fp.read_matrix(write(tmp_path / "a.txt", "i j v\n1 2 1\n2 3 1\n"))
    np.testing.assert_array_equal(jordan.toarray(), np.eye(3, k=1))


@given(st.integers(0, 99), st.integers(1, 40))
def test_harwell_boeing_as_scipy_writes_it(tmp_path, seed, size):
    rng = np.random.default_rng(seed)
    dense = np.where(rng.random((size, size)) < 0.3, rng.normal(size=(size, size)), 0)
    dense = (dense + np.eye(size)) * 10.0 ** rng.integers(-150, 150, size)
    scipy.io.hb_write(path := tmp_path / "a.hb", sparse.csc_array(dense))
    np.testing.assert_array_equal(fp.read_matrix(path).toarray(), dense)


def boeing(folder, kind, values, form="(1P,3D9.2)", sides=""):
    """The lower triangle of a matrix of order 2, in fields that touch."""
    cards = [len(values.splitlines()), len(sides.splitlines()[1:])]
    lines = [
        "A title",
        "".join(f"{count:14}" for count in (2 + sum(cards), 1, 1, *cards)),
        f"{kind:14}{2:14}{2:14}{3:14}{0:14}",
        f"{'(3I1)':16}{'(3I1)':16}{form:20}",
        *sides.splitlines()[:1],
        "134",
        "122",
        *values.splitlines(),
        *sides.splitlines()[1:],
    ]
    return write(folder / "a.rua", "\n".join([*lines, ""]))


REAL = "-1.00D-01-2.00D+00-3.00-100"
PARTS = "-1.00D-01 0.00D+00-2.00D+00\n 5.00D+00-3.00D+00 0.00D+00"


@pytest.mark.parametrize(
    ("kind", "values", "expected"),
    [
        ("RUA", REAL, [[-0.1, 0], [-2, -3e-100]]),
        ("RUA", REAL.replace("D+", "D "), [[-0.1, 0], [-2, -3e-100]]),
        ("rsa", REAL, [[-0.1, -2], [-2, -3e-100]]),
        ("RZA", REAL, [[-0.1, 2], [-2, -3e-100]]),
        ("CHA", PARTS, [[-0.1, -2 - 5j], [-2 + 5j, -3]]),
        ("PSA", "", [[1, 1], [1, 1]]),
    ],
)
@pytest.mark.parametrize("sides", ["", "F             1\n 1.00D+00 1.00D+00"])
def test_harwell_boeing_as_fortran_writes_it(tmp_path, kind, values, expected, sides):
    path = boeing(tmp_path, kind, values, sides=sides)
    assert holds_matrix(path)
    np.testing.assert_array_equal(fp.read_matrix(path).toarray(), expected)
    assert fractions(fp.read_matrix(path, exact=True)) == fractions(expected)
    with pytest.raises(ValueError, match="holds a matrix"):
        fp.read(path)


@pytest.mark.parametrize(
    ("kind", "values", "cause"),
    [
        ("RUE", REAL, "finite elements"),
        ("RUA", REAL[:18], "claims 3 values"),
        ("RUA", REAL[:22], "truncated"),
        ("RUA", REAL.replace("2.00", "2,00"), "is not a number"),
        ("RUA", "      1.5      2.5      3.5", "scale factor"),
        ("RUA", "  150E+00  250E+00  300E+00", "only implied"),
    ],
)
def test_harwell_boeing_that_is_refused(tmp_path, kind, values, cause):
    with pytest.raises(ValueError, match=cause):
        fp.read_matrix(boeing(tmp_path, kind, values))


def test_a_file_of_the_suitesparse_collection(tmp_path):
    problem = {"name": "HB/a", "A": S.tocsc(), "Zeros": S.T.tocsc(), "aux": {"coord": np.eye(3)}}
    scipy.io.savemat(path := tmp_path / "a.mat", {"Problem": problem})
    np.testing.assert_array_equal(fp.read_matrix(path).toarray(), M)
    np.testing.assert_array_equal(fp.read_matrix(path, variable="Problem.aux.coord"), np.eye(3))


@pytest.mark.parametrize("separator", [" ", ",", "\t", "; "])
@pytest.mark.parametrize(("top", "bar"), [("", "/"), ("Hilbert\n12/2024\n", "//")])
def test_fractions(tmp_path, separator, top, bar):
    hilbert = [*([Fraction(1, i + j) for j in range(3)] for i in (3, 2, 1)), [1, -2, 3]]
    text = "".join(separator.join(map(str, row)) + "\n" for row in hilbert).replace("/", bar)
    path = write(tmp_path / "a.txt", top + text)
    np.testing.assert_array_equal(fp.read_matrix(path), np.array(hilbert, float))
    assert fractions(fp.read_matrix(path, exact=True)) == fractions(hilbert)


@pytest.mark.parametrize("cell", ["1/0", "1/2/3", "1.5/2", "9" * 400 + "/7"])
def test_what_is_no_fraction(tmp_path, cell):
    with pytest.raises(ValueError, match=r"line 2.*(not a number|overflows)"):
        fp.read_matrix(write(tmp_path / "a.txt", f"1 2\n3 {cell}\n"))


@pytest.mark.parametrize("separator", ["\t", ",", "  "])
@pytest.mark.parametrize(
    "cells", [("1 + 2im", "-0.5 - 4.0e-1im"), ("1.0f0 + 2.0f0im", "-1//2 - 2//5*im")]
)
def test_julia(tmp_path, cells, separator):
    path = write(tmp_path / "a.txt", f"{separator.join(cells)}\n{separator.join(cells[::-1])}\n")
    assert fp.read_matrix(path).tolist() == [[1 + 2j, -0.5 - 0.4j], [-0.5 - 0.4j, 1 + 2j]]


@pytest.mark.parametrize("entry", ["9 9 1.5D+02", "9 9 1.5x", "9 9 1.5 2"])
def test_one_odd_entry_far_down_a_matrix_market_file(tmp_path, entry):
    path = market(tmp_path, "9 9 20001\n" + "1 1 0.5\n" * 20000 + entry)
    if "D" in entry:
        assert fp.read_matrix(path).diagonal()[[0, 8]].tolist() == [10000, 150]
    else:
        with pytest.raises(ValueError, match="line 20004 is not of the form"):
            fp.read_matrix(path)
