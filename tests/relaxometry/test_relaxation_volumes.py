"""Whole volumes of curves, and the share of a short time."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

import fastpade as fp
from fastpade._cli import main

TIMES = 0.01 * np.arange(1, 33)


def curves(shape, share=0.15, short=0.02, long=0.08, snr=300, seed=0):
    clean = share * np.exp(-TIMES / short) + (1 - share) * np.exp(-TIMES / long)
    return clean + np.random.default_rng(seed).normal(0, clean[0] / snr, (*shape, 32))


@pytest.mark.parametrize(
    ("share", "short", "long", "snr"),
    [(0.15, 0.02, 0.08, 300), (0.1, 0.015, 0.07, 500), (0.3, 0.02, 0.1, 200), (0, 0.02, 0.08, 300)],
)
def test_the_share_of_a_short_time_is_not_biased(share, short, long, snr):
    found = fp.relaxometry(TIMES, curves((200,), share, short, long, snr), cutoff=0.04)
    assert found.share.mean() == pytest.approx(share, rel=0.04, abs=0.003)
    assert found.share.std() < 0.03


@pytest.mark.parametrize("method", ["auto", "nnls", "pade", "potential"])
def test_each_voxel_is_as_its_curve_alone(method):
    y, options = curves((2, 2), snr=3000) * [[[1], [1e-90]], [[-3], [1e90]]], {"method": method}
    found = fp.relaxometry(TIMES, y, replicates=10, **options)
    for index in np.ndindex(2, 2):
        one, alone = found.pick(*index), fp.relaxometry(TIMES, y[index], replicates=10, **options)
        for name in ("density", "components", "m0", "m_inf", "residual", "noise"):
            np.testing.assert_array_equal(getattr(one, name), getattr(alone, name))


@given(st.integers(0, 10**6), st.floats(-100, 100), st.floats(-6, 6), st.floats(-3, 3))
def test_units_and_phase_change_nothing(seed, decades, time_decades, phase):
    y = curves((), seed=seed)
    plain = fp.relaxometry(TIMES, y)
    other = fp.relaxometry(TIMES * 10**time_decades, y * 10**decades * np.exp(1j * phase))
    np.testing.assert_allclose(other.density, plain.density, atol=1e-4)
    assert other.m0 / 10**decades == pytest.approx(plain.m0, rel=1e-4)


def test_threads_and_processes_change_no_bit():
    y, seen = curves((150,)), []
    expected = fp.relaxometry(TIMES, y, threads=1, progress=lambda *n: seen.append(n)).density
    assert seen == [(64, 150), (128, 150), (150, 150)]
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for how in ({"threads": 3}, {"executor": pool}):
            np.testing.assert_array_equal(fp.relaxometry(TIMES, y, **how).density, expected)


@pytest.mark.parametrize("method", ["auto", "nnls", "pade"])
def test_voxels_without_a_curve_are_flagged(method, tmp_path):
    y = curves((2, 3))
    y[0, 0], y[0, 1, 5], y[0, 2] = 0, np.nan, np.random.default_rng(0).normal(size=32)
    mask = np.arange(6).reshape(2, 3) == 5
    with pytest.warns(
        fp.FitWarning, match=r"3 of 5 signals failed \(first at 0, 0\).*no relaxation"
    ):
        fp.relaxometry(TIMES, y, mask=mask, method=method, cutoff=0.04).save(tmp_path / "r.npz")
    found = fp.load(tmp_path / "r.npz")
    assert found.failed.tolist() == np.isnan(found.share).tolist() == [[1, 1, 1], [0, 0, 1]]
    assert "3 failed, 1 left out" in repr(found)
    assert "failed: y shows no" in repr(found.pick(0, 0))


def test_a_cutoff_in_another_unit_is_refused():
    with pytest.raises(ValueError, match="cutoff has the unit of the times"):
        fp.relaxometry(TIMES, curves(()), cutoff=40)


def test_the_command_from_an_image_to_maps(tmp_path, monkeypatch, capsys):
    nibabel = pytest.importorskip("nibabel")
    monkeypatch.chdir(tmp_path)
    y, affine = (1e4 * curves((3, 2, 2))).astype(np.int16), np.diag([2, -2, 5, 1.0])
    nibabel.save(nibabel.Nifti1Image(y, affine), "echoes.nii.gz")
    assert main(["relaxometry", "echoes.nii.gz"]) == 2
    assert "--echo-spacing" in capsys.readouterr().err
    command = "relaxometry echoes.nii.gz --echo-spacing 0.01 --cutoff 0.04 --maps maps --plot m.png"
    assert main(command.split()) == 0
    image = nibabel.load("maps/share.nii.gz")
    np.testing.assert_array_equal(image.affine, affine)
    np.testing.assert_array_equal(image.get_fdata(), fp.relaxometry(TIMES, y, cutoff=0.04).share)
    assert main([*command.split(), "--bounds"]) == 0
    low, high = (nibabel.load(f"maps/share_{end}.nii.gz").get_fdata() for end in ("low", "high"))
    assert np.all((low < image.get_fdata()) & (image.get_fdata() < high))


@pytest.mark.parametrize(("share", "snr"), [(0.15, 100), (0.05, 200), (0, 100), (0.15, 3000)])
def test_the_bounds_hold_a_share_that_noise_hides(share, snr):
    found = fp.relaxometry(TIMES, curves((30,), share, snr=snr), cutoff=0.04, bounds=True)
    low, high = found.share_bounds.T
    assert np.mean((low <= share) & (share <= high)) >= 0.9
    assert np.all((low <= found.share) & (found.share <= high))
    assert np.median(high - low) < 6 / np.sqrt(snr)


def test_a_density_at_each_bound_raises_chi_square_by_four():
    found = fp.relaxometry(TIMES, y := curves(()), cutoff=0.04)
    kernel = np.exp(-TIMES[:, None] / found.relaxation_times)
    design = np.column_stack([kernel, np.ones(32), -np.ones(32)])
    least = lsq_linear(design, y, (0, np.inf), "bvls", tol=1e-14).cost
    for share in found.share_bounds:
        held = np.vstack(
            [design, np.append(100 * ((found.relaxation_times < 0.04) - share), [0, 0])]
        )
        cost = lsq_linear(held, np.append(y, 0), (0, np.inf), "bvls", tol=1e-14).cost
        assert 2 * (cost - least) / found.noise**2 == pytest.approx(4, abs=0.15)


def test_the_bounds_of_a_volume_are_those_of_its_curves(tmp_path):
    y = curves((3,)) * [[-1e50], [0], [1]]
    with pytest.warns(fp.FitWarning):
        fp.relaxometry(TIMES, y, cutoff=0.04, bounds=True).save(tmp_path / "r.npz")
    found, alone = fp.load(tmp_path / "r.npz"), fp.relaxometry(TIMES, y[0] / -1e50, cutoff=0.04)
    np.testing.assert_allclose(found.pick(0).share_bounds, alone.share_bounds, atol=1e-3)
    assert np.isnan(found.share_bounds[1]).all()
    assert f"to {alone.share_bounds[1]:.3f})" in repr(alone)
    assert fp.relaxometry(TIMES, y[::2], cutoff=0.04).share_bounds is None
    exact = fp.relaxometry(TIMES, curves((), snr=np.inf), cutoff=0.04)
    np.testing.assert_allclose(exact.share_bounds, 0.15, atol=0.01)
    with pytest.raises(ValueError, match="give cutoff"):
        fp.relaxometry(TIMES, y, bounds=True)
