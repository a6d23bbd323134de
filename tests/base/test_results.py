"""Every kind of result shows, plots, saves and loads."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import sparse

import fastpade as fp
from fastpade._base.result import Result
from results import SAVED, one_of_each

FILES = sorted(SAVED.glob("v*/*.npz"))


@pytest.fixture(scope="module")
def results():
    return one_of_each()


def assert_same(first, second):
    assert type(first) is type(second)
    if dataclasses.is_dataclass(first):
        for item in dataclasses.fields(first):
            assert_same(getattr(first, item.name), getattr(second, item.name))
    elif isinstance(first, Mapping | tuple):
        assert len(first) == len(second)
        for key in first if isinstance(first, Mapping) else range(len(first)):
            assert_same(first[key], second[key])
    elif sparse.issparse(first):
        assert_same(first.toarray(), second.toarray())
    else:
        np.testing.assert_array_equal(first, second, strict=True)


def test_every_exported_kind_has_a_kept_file():
    exported = (getattr(fp, name) for name in fp.__all__)
    kinds = {kind for kind in exported if isinstance(kind, type) and issubclass(kind, Result)}
    assert {type(fp.load(path)) for path in FILES} == kinds


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_kept_files_open_and_new_ones_round_trip(path, results, tmp_path):
    kept, fresh = fp.load(path), results[path.stem]
    for name in ("poles", "frequency", "values", "amplitude", "levels", "data"):
        if isinstance(old := getattr(kept, name, None), np.ndarray) and path.stem != "verification":
            # A phase near 0 is only as exact as the descent's last step, 1e-3 of its error.
            atol = 1e-5 if isinstance(kept, fp.Peaks) and name == "values" else 1e-9
            np.testing.assert_allclose(old, getattr(fresh, name), rtol=1e-5, atol=atol)
    assert repr(kept).startswith(type(kept).__name__)
    assert ("<table>" in kept._repr_html_()) == bool(kept.table())
    ax = Figure().subplots()
    assert kept.plot(ax) is ax
    assert ax.has_data()
    fresh.save(tmp_path / "result.npz")
    assert_same(fp.load(tmp_path / "result.npz"), fresh)


def test_the_fit_plot_has_its_four_parts_on_a_reversed_axis(results):
    ax = results["resonances"].plot(Figure().subplots())
    labels = ["components", "data", "model", "residual (shifted)"]
    assert ax.get_legend_handles_labels()[1] == labels
    assert ax.xaxis_inverted()
