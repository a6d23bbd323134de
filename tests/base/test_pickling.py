"""Pickles, copies and other processes keep every digit."""

import copy
import copyreg
import dataclasses
import inspect
import lzma
import multiprocessing
import pickle
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import mpmath
import numpy as np
import pytest

import fastpade as fp
from fastpade._base.parallel import map_pieces
from fastpade._base.pickling import PortableArray, Sealed
from references import FIVE, samples
from results import SAVED

COPIES = {
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    **{f"pickle {k}": lambda x, k=k: pickle.loads(pickle.dumps(x, k)) for k in (0, 4, 5)},
}


def hilbert(n):
    with mpmath.workdps(80):
        return np.array([[mpmath.mpf(1) / (i + j + 1) for j in range(n)] for i in range(n)])


def assert_whole(found, original):
    assert type(found) is type(original)
    if isinstance(original, np.ndarray):
        assert found.flags.writeable == original.flags.writeable
        np.testing.assert_array_equal(found, original, strict=True)
    if dataclasses.is_dataclass(original) or isinstance(original, PortableArray):
        assert_whole(vars(found), vars(original))
    elif isinstance(original, Mapping | tuple):
        assert len(found) == len(original)
        for key in original if isinstance(original, Mapping) else range(len(original)):
            assert_whole(found[key], original[key])


@pytest.mark.parametrize("how", COPIES)
def test_every_kind_of_result(how):
    for path in sorted(SAVED.glob("v*/*.npz")):
        result = fp.load(path)
        assert_whole(COPIES[how](result), result)


@pytest.mark.parametrize("how", COPIES)
def test_exact_samples_and_cached_values(how):
    lines = fp.fit(fp.Signal(hilbert(12)[0], mhz=1), order=2, digits=40, method="hsvd")
    damping, table = lines.precise.damping, dict(copyreg.dispatch_table)
    found = COPIES[how](lines)
    assert_whole(found, lines)
    assert list(found.precise.damping) == list(damping)
    assert found.signal.exact[2] != mpmath.mpf(1) / 3
    assert not found.poles.flags.writeable
    assert mpmath.mp.prec == 53
    assert copyreg.dispatch_table == table


@pytest.mark.parametrize("how", COPIES)
def test_precise_arrays_and_reductions(how):
    values = fp.sigma_min(hilbert(4), [0, 1j], digits=40)
    assert_whole(COPIES[how](values), values)
    reduction = fp.Reduction(fp.HankelPencil(hilbert(6)[0]))
    assert_whole(COPIES[how](reduction).source, reduction.source)
    assert not COPIES[how](fp.Reduction(np.triu(np.ones((3, 3))))).source.flags.writeable


@pytest.mark.parametrize("how", COPIES)
def test_a_reduction_with_its_long_eigenvalues(how):
    reduction = fp.Reduction(hilbert(3), digits=40)
    values = reduction.eigenvalues
    assert_whole(COPIES[how](reduction).eigenvalues, values)


def test_special_numbers_private_contexts_and_shared_parts():
    context = mpmath.mp.clone()
    context.dps = 60
    third, shared = context.mpf(1) / 3, fp.Signal([1.0, 2.0])
    value = [third, context.mpc(0, third), mpmath.inf, mpmath.nan, shared, shared]
    found = pickle.loads(pickle.dumps(Sealed(value))).value
    assert found[:3] == value[:3]
    assert mpmath.isnan(found[3])
    assert found[4] is found[5]


class Pair(NamedTuple):
    first: object
    second: object


@dataclasses.dataclass
class Holder:
    item: object

    def get(self):
        return self.item


@pytest.mark.parametrize("how", list(COPIES)[1:])
def test_digits_inside_functions_records_and_cycles(how):
    third = hilbert(2)[1, 1]
    holder = Holder({"a": [Pair(third, -mpmath.inf)]})
    holder.item["itself"] = holder
    found = COPIES[how](Sealed(partial(dict, method=holder.get))).value()["method"]()
    assert found["a"] == [Pair(third, -mpmath.inf)]
    assert found["itself"].item is found
    assert holder.item["a"][0].first is third


def test_public_classes_pickle_under_their_public_names():
    for name in fp.__all__:
        if inspect.isclass(kind := getattr(fp, name)):
            assert pickle.dumps(kind, 0).startswith(f"cfastpade\n{name}\n".encode())


def test_pickles_of_version_0_2(tmp_path):
    """Each result with the file that it saved, and each reduction with its values at two points."""
    results, reductions = pickle.loads(lzma.decompress((SAVED / "pickles-0.2.xz").read_bytes()))
    assert len(results) > 30
    for result, saved in results:
        (tmp_path / "a.npz").write_bytes(saved)
        fp.load(tmp_path / "a.npz").save(tmp_path / "a.npz")
        result.save(tmp_path / "b.npz")
        assert (tmp_path / "a.npz").read_bytes() == (tmp_path / "b.npz").read_bytes()
        assert repr(result).startswith(type(result).__name__)
    for reduction, values in reductions:
        np.testing.assert_allclose(fp.sigma_min(reduction, [0.3, 2j]), values, 1e-6)


def test_a_deep_copy_shares_no_array_and_needs_nothing_to_pickle():
    signal = fp.Signal([1.0, 2.0], header={"note": lambda: 1})
    found = copy.deepcopy(signal)
    assert found.header["note"]() == 1
    assert not np.shares_memory(found.data, signal.data)


def test_a_process_pool_keeps_the_digits_both_ways():
    matrix, x = hilbert(8), fp.Signal(hilbert(16)[0])
    jobs = [
        lambda **how: fp.sigma_min(matrix, [0, "0.1"], digits=60, **how).precise,
        lambda **how: fp.sigma_min(matrix, [0], digits=31, **how).precise,
        lambda **how: fp.convergence(x, orders=[3], digits=40, **how).fits[0].precise_poles,
        lambda **how: next(map_pieces(np.transpose, [matrix], **how)),
    ]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for job in jobs:
            np.testing.assert_array_equal(job(executor=pool), job())


def test_dask_keeps_the_digits_both_ways():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        found = fp.sigma_min(hilbert(8), [0], digits=60, executor=client.get_executor())
        lines = client.submit(fp.fit, fp.Signal(samples(FIVE, 24)), order=5, digits=31).result()
    assert found.precise[0] == fp.sigma_min(hilbert(8), [0], digits=60).precise[0]
    assert_whole(lines, fp.fit(samples(FIVE, 24), order=5, digits=31))
