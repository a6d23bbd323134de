import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from scipy import sparse

import fastpade as fp
from fastpade._base.result import Result
from results import rewrite


@dataclass(frozen=True, eq=False, repr=False)
class Box(Result):
    __module__ = "fastpade"

    value: Any
    added: tuple = field(default_factory=lambda: (1, 2))


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(fp, "Box", Box, raising=False)
    return tmp_path / "result"


def round_trip(value, path):
    Box(value).save(path)
    return fp.load(path).value


SCALARS = st.one_of(
    st.none(), st.booleans(), st.integers(), st.floats(), st.complex_numbers(), st.text()
)


@given(
    st.recursive(
        SCALARS | st.fractions(),
        lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner),
        max_leaves=12,
    )
)
def test_python_values_keep_type_and_value(path, value):
    assert repr(round_trip(value, path)) == repr(value)


@given(hnp.arrays(hnp.scalar_dtypes(), hnp.array_shapes(min_dims=0, min_side=0, max_side=3)))
def test_arrays_keep_their_bits(path, array):
    back = round_trip(array, path)
    assert (back.dtype, back.shape, back.tobytes()) == (array.dtype, array.shape, array.tobytes())
    assert not back.flags.writeable


def test_scalars_nesting_and_clashing_names(path):
    value = {
        "numpy": [np.float32(0.1), np.float64(-0.0), np.int8(3), np.True_, np.str_("a")],
        "odd": (math.nan, -math.inf, complex(math.nan, -0.0), 2**200),
        "a/b": np.ones(1),
        "a b": np.zeros(1),
        "grid": fp.Grid((0, 1), (2, 3), (4, 5)),
    }
    assert repr(round_trip(Box(value), path).value) == repr(value)


def test_extended_precision_is_exact_whatever_the_precision_at_load(path):
    with mpmath.workdps(120):
        numbers = [-mpmath.mpf(1) / 3, mpmath.sqrt(-2 + 1j), mpmath.mpf(0), -mpmath.inf]
    items = [*numbers, "0.10000000000000000000000001", -(7**9000), Fraction(1, 3), 2]
    Box((np.array(items, object).reshape(2, 4), mpmath.nan)).save(path)
    with mpmath.workdps(5):
        back, nan = fp.load(path).value
    assert back.shape == (2, 4)
    assert back.ravel().tolist() == items
    assert list(map(type, back.flat)) == list(map(type, items))
    assert mpmath.isnan(nan)


def test_a_signal_keeps_every_field(path):
    digits = [["1.00000000000000000000001", "2-1j"]]
    fp.Signal(digits, 0.5, 60, 4.7, dims=("DIM_DYN",), header={"a": [1, None]}).save(path)
    for back in (fp.load(path), fp.read(path)):
        assert back.exact.tolist() == digits
        assert back.data.tolist() == [[1, 2 - 1j]]
        assert (back.dwell, back.mhz, back.centre_ppm) == (0.5, 60, 4.7)
        assert (back.dims, back.header) == (("DIM_DYN",), {"a": [1, None]})
    assert list(path.parent.iterdir()) == [path]
    with np.load(path, allow_pickle=False) as archive:
        assert archive["data"].shape == (1, 2)


def test_a_field_missing_from_an_old_file_takes_its_default(path):
    Box(1, (3,)).save(path)
    rewrite(path, lambda manifest: manifest["result"][2].pop("added"))
    assert fp.load(path).added == (1, 2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "version 2.*upgrade"),
        ({"result": ["class", "Later", {}]}, "unknown kind.*Later"),
        ({"result": ["class", "read", {"path": "x"}]}, "unknown kind"),
        ({"result": ["class", "pathlib.Path", {}]}, "unknown kind"),
        ({"result": ["class", "Box", {"value": 1, "later": 2}]}, "no field 'later'"),
        ({"result": ["class", "Box", {}]}, "lacks the field 'value'"),
        ({"result": ["class", "Box", {"value": ["array", "absent"]}]}, "damaged"),
        ({"result": ["class", "Box", {"value": ["mpf", 3]}]}, "damaged"),
        ({"result": ["class", "Grid", {"shape": ["tuple", [0, 1]]}]}, "at least 1"),
        ({"result": 3}, "damaged"),
    ],
)
def test_a_file_that_cannot_be_restored_says_why(path, change, cause):
    Box(1).save(path)
    rewrite(path, lambda manifest: manifest.update(change))
    with pytest.raises(ValueError, match=cause):
        fp.load(path)


def test_foreign_and_truncated_files(path):
    np.savez(path.with_suffix(".npz"), x=[1])
    path.with_suffix(".txt").write_text("1 2\n")
    for suffix in (".npz", ".txt"):
        with pytest.raises(ValueError, match="not a result saved by fastpade"):
            fp.load(path.with_suffix(suffix))
    Box(np.ones(99)).save(path)
    with pytest.raises(ValueError, match="saved Box, not a signal"):
        fp.read(path)
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(ValueError, match="truncated"):
        fp.load(path)


@pytest.mark.parametrize("value", [{1: 2}, {3}, Result()])
def test_a_refused_save_keeps_the_old_file(path, value):
    Box(1).save(path)
    with pytest.raises(TypeError, match="cannot save value"):
        Box(value).save(path)
    assert fp.load(path).value == 1


@pytest.mark.parametrize("family", ["array", "matrix"])
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "lil"])
def test_sparse_matrices_stay_sparse(path, layout, family):
    matrix = getattr(sparse, f"{layout}_{family}")(np.array([[0, 0.1j, 0], [3, 0, 0]]))
    back, _ = round_trip((matrix, matrix), path)
    assert type(back) is type(matrix)
    np.testing.assert_array_equal(back.toarray(), matrix.toarray())


def test_a_sparse_matrix_with_wild_indices_is_refused(path):
    Box(sparse.eye_array(3, format="csr")).save(path)
    rewrite(path, lambda manifest: manifest["result"][2]["value"].__setitem__(3, [3, 2]))
    with pytest.raises(ValueError, match="damaged sparse matrix"):
        fp.load(path)
