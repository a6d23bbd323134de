"""Steps and images."""

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.special import j1

import fastpade as fp
from references import white

EDGES = np.array([-2.8, -2.0, -1.3, -0.4, 0.3, 1.1, 1.9, 2.7])
LEVELS = np.array([1.0, 2.0, 0.5, 1.5, 3.0, 1.0, 2.2])
# Shepp and Logan's ellipses, with Toft's contrast: level, half axes, centre, angle.
ELLIPSES = [
    (1, 0.69, 0.92, 0, 0, 0),
    (-0.8, 0.6624, 0.874, 0, -0.0184, 0),
    (-0.2, 0.11, 0.31, 0.22, 0, -18),
    (-0.2, 0.16, 0.41, -0.22, 0, 18),
    (0.1, 0.21, 0.25, 0, 0.35, 0),
    (0.1, 0.046, 0.046, 0, 0.1, 0),
    (0.1, 0.046, 0.046, 0, -0.1, 0),
    (0.1, 0.046, 0.023, -0.08, -0.605, 0),
    (0.1, 0.023, 0.023, 0, -0.606, 0),
    (0.1, 0.023, 0.046, 0.06, -0.605, 0),
]


def coefficients(edges, levels, top=32):
    k = np.arange(1, top + 1)[:, None]
    return np.r_[np.diff(edges) @ levels / 2, np.diff(np.exp(1j * k * edges)) / (2j * k) @ levels]


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize(
    ("edges", "levels"),
    [
        (EDGES, LEVELS),
        (EDGES, 1e150 * LEVELS * np.exp(1j * np.arange(7))),
        (np.r_[-np.pi, EDGES[1:-1], np.pi], 1e-150 * LEVELS),
        ([-np.pi, -1, 1, np.pi], [1, 2, 1]),
        ([-np.pi, 0.5], [2]),
        ([-np.pi, np.pi], [3]),
    ],
    ids=["real", "complex", "whole", "equal ends", "one end", "constant"],
)
def test_clean_steps_are_exact(edges, levels, given):
    a = coefficients(np.array(edges), np.array(levels))
    found = fp.piecewise_constant(a, pieces=len(levels) if given else None)
    np.testing.assert_allclose(found.edges, edges, atol=1e-11)
    np.testing.assert_allclose(found.levels, levels, rtol=1e-11)
    assert np.isrealobj(found.levels) == np.isrealobj(levels)


@pytest.mark.parametrize("seed", range(5))
def test_noisy_steps_beat_the_fourier_sum_20_times(seed):
    a, t = coefficients(EDGES, LEVELS) + 1e-3 * white(33, seed), np.linspace(-np.pi, np.pi, 40001)
    true, found = np.pad(LEVELS, 1)[np.searchsorted(EDGES, t)], fp.piecewise_constant(a)
    fourier = (2 * np.polyval(a[::-1], np.exp(-1j * t)).real - a[0].real) / np.pi
    assert len(found.levels) == 7
    assert 20 * abs(found(t) - true).mean() < abs(fourier - true).mean()


def test_steps_of_nothing_and_bad_input():
    assert len(fp.piecewise_constant(np.zeros(9)).levels) == 0
    assert len(fp.piecewise_constant(white(17)).levels) == 0
    with pytest.raises(ValueError, match="needs more than"):
        fp.piecewise_constant(white(5), pieces=9)
    with pytest.raises(ValueError, match="size must be at least 32"):
        fp.dering(white((32, 4)), size=8)


def transform(image):
    return np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(image)))


def inverse(kspace):
    return np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(kspace)))


def phantom_kspace(analytic):
    axis = np.arange(256) - 128
    z, total = axis + 1j * axis[:, None], 0
    for level, a, b, x, y, angle in ELLIPSES:
        turn = np.exp(-1j * np.radians(angle))
        if analytic:
            r = np.pi * np.hypot(a * (z * turn).real, b * (z * turn).imag) + 1e-12
            shift = np.exp(-1j * np.pi * (z.real * x + z.imag * y))
            total = total + level * 2 * np.pi * a * b * j1(r) / r * shift * 128**2
        else:
            w = (z / 128 - complex(x, y)) * turn
            total = total + level * (np.hypot(w.real / a, w.imag / b) <= 1)
    return total if analytic else transform(total)


def gain_over_zero_filling(full, kept):
    middle = slice(len(full) // 2 - kept // 2, len(full) // 2 + kept // 2)
    found, filled = fp.dering(full[middle], size=len(full)), np.zeros_like(full)
    filled[middle] = full[middle]
    np.testing.assert_allclose(transform(found)[middle], full[middle], atol=1e-10 * abs(full).max())
    plain, ours = (abs(image - inverse(full)).mean() for image in (inverse(filled), found))
    return plain / ours


@pytest.mark.parametrize("analytic", [False, True])
def test_shepp_logan_from_64_of_256_lines(analytic):
    assert gain_over_zero_filling(phantom_kspace(analytic), 64) > 3


def test_the_knee_is_no_worse_than_zero_filling(data):
    assert (
        gain_over_zero_filling(loadmat(data / "knee-kspace.mat")["kdata"].astype(complex), 166) >= 1
    )


def test_axis_scale_and_threads():
    kspace = phantom_kspace(False)[104:151, 120:136]
    image = fp.dering(kspace, size=101, threads=1)
    np.testing.assert_array_equal(
        fp.dering(kspace.T * 2.0**-400, axis=1, size=101).T * 2.0**400, image
    )
    np.testing.assert_allclose(fp.dering(kspace, size=47), inverse(kspace), atol=1e-9)
