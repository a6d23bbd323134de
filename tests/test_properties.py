"""Symmetries and kinds of array, over all the public calls."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fastpade as fp
from fastpade.compat import harminv, hlsvdpropy
from references import FIVE, METHODS, distance, samples, white

few = settings(max_examples=6)
seeds, powers = st.integers(0, 999), st.integers(-140, 140)
GRID = fp.Grid(shape=(9, 9))


def of_lines(lines):
    return lines.poles, lines.weights


def of_pade(approximant):
    return approximant.poles[approximant.genuine], approximant.weights[approximant.genuine]


def of_set(found):
    lines = np.exp(2j * np.pi * found.frequency - found.damping)
    return np.atleast_2d(lines)[0], (found.amplitude * np.exp(1j * found.phase))[0]


def of_modes(found):
    poles = np.exp(-2j * np.pi * found["frequency"] - found["decay"])
    return poles, found["amplitude"] * np.exp(1j * found["phase"])


def of_hlsvd(found):
    return np.exp(2j * np.pi * found[2] + found[3]), found[4] * np.exp(1j * found[5])


# Each gives poles and weights.
FITS = {
    **{method: lambda x, m=method: of_lines(fp.fit(x, method=m)) for method in METHODS},
    "31 digits": lambda x: of_lines(fp.fit(x, method="hsvd", order=5, digits=31)),
    "pade()": lambda x: of_pade(fp.pade(x, 30, rank=5)),
    "monte_carlo": lambda x: of_lines(fp.monte_carlo(x, replicates=2).resonances),
    "convergence": lambda x: of_lines(fp.convergence(x, orders=[4, 5]).fits[-1]),
    **{
        f"fit_set {method}": lambda x, m=method: of_set(fp.fit_set([x, 2 * x], method=m, order=5))
        for method in ("stack", "sum", "each")
    },
    "harminv": lambda x: of_modes(harminv.modes(x, -0.5, 0.5)),
    "hlsvdpro": lambda x: of_hlsvd(hlsvdpropy.hlsvdpro(x, 5)),
}


@pytest.mark.parametrize("name", FITS)
@few
@given(seeds, powers, st.floats(-0.5, 0.5), st.booleans())
def test_scale_shift_and_conjugation_carry_through_to_the_lines(name, seed, power, shift, mirror):
    x, factor = samples(FIVE, 96, 1e-3, seed), 10.0**power * np.exp(1j * seed)
    turn, mirrored = np.exp(2j * np.pi * shift), np.conj if mirror else np.asarray
    assume(len(fp.fit(x)) == 5)  # One draw of noise in 200 has a line of its own.
    poles, weights = FITS[name](x)
    new_poles, new_weights = FITS[name](mirrored(factor * x * turn ** np.arange(96)))
    assert len(poles) == len(new_poles) == 5
    match = np.abs(mirrored(new_poles) / turn - poles[:, None]).argmin(axis=1)
    np.testing.assert_allclose(mirrored(new_poles)[match] / turn, poles, atol=1e-8)
    np.testing.assert_allclose(mirrored(new_weights)[match] / factor, weights, atol=1e-6)
    np.testing.assert_allclose(poles ** np.arange(96)[:, None] @ weights, x, atol=0.02)


@pytest.mark.parametrize("band", [None, (10, 250)])
@few
@given(seeds, st.integers(64, 3000), st.floats(20, 900))
def test_the_documented_formula_rebuilds_the_signal(band, seed, count, mhz):
    signal = fp.Signal(samples(FIVE, count, 0.01, seed), 1e-3, mhz, 4.7)
    lines = fp.fit(signal, band=band)
    hertz, damping = (lines.ppm - 4.7) * mhz, np.pi * lines.linewidth
    waves = np.exp(np.outer(signal.times, 2j * np.pi * hertz - damping) + 1j * lines.phase)
    assert len(lines) >= 2
    np.testing.assert_allclose(waves @ lines.amplitude, lines.model(), atol=1e-9)
    np.testing.assert_allclose(lines.model() + lines.residual, signal.data, atol=1e-9)


@few
@given(seeds, powers, st.integers(-200, 200), st.booleans())
def test_a_band_moves_with_its_signal(seed, power, bins, mirror):
    x, sign, shift = (
        samples(FIVE * [[1], [0.1], [1], [1]], 2048, 0.01, seed),
        1 - 2 * mirror,
        bins / 2048,
    )
    moved = 10.0**power * (x.conj() if mirror else x) * np.exp(2j * np.pi * shift * np.arange(2048))
    band = np.array([0.17, 0.23])
    lines, new = fp.fit(x, band=band), fp.fit(moved, band=np.sort(sign * band + shift))
    assert len(lines) == len(new) == 1
    assert abs(sign * (new.frequency - shift) - lines.frequency) < lines.errors.frequency
    assert abs(new.amplitude / 10.0**power - lines.amplitude) < lines.errors.amplitude
    dry = fp.remove_band(moved, np.sort(sign * band + shift)).data / 10.0**power
    np.testing.assert_allclose(abs(dry), abs(fp.remove_band(x, band).data), atol=1e-6)


@few
@given(seeds, powers, st.floats(-np.pi, np.pi), st.integers(1, 24))
def test_a_pencils_plane_turns_and_mirrors_with_its_signal(seed, power, angle, n):
    x, z, turn = white(2 * n, seed), white(20, seed + 1), np.exp(1j * angle)
    pencil = fp.HankelPencil(x)
    other = fp.HankelPencil(10.0**power * (x * turn ** np.arange(2 * n)).conj())
    assert distance(other.eigenvalues().conj() / turn, pencil.eigenvalues()) < 1e-9
    np.testing.assert_allclose(
        fp.sigma_min(other, (z * turn).conj()), fp.sigma_min(pencil, z), 3e-6
    )


@pytest.mark.parametrize("method", ["banded", "lanczos", "svd"])
@few
@given(seeds, powers, st.integers(1, 20))
def test_sigma_min_follows_scale_shift_and_adjoint(method, seed, power, n):
    a, z, factor = white((n, n), seed), white(20, seed + 1), 10.0**power * np.exp(1j * seed)
    other, points = (factor * (a + 2j * np.eye(n))).conj().T, (factor * (z + 2j)).conj()
    found = fp.sigma_min(other, points, method=method) / abs(factor)
    np.testing.assert_allclose(found, fp.sigma_min(a, z, method=method), 3e-6)


@few
@given(seeds, st.integers(-400, 400))
def test_replicates_do_not_notice_the_scale(seed, power):
    x, scale = samples(FIVE, 48, 0.01), 2.0**power
    for call in (
        lambda s: fp.sample_poles(s * x, 8, noise=0.01 * s, seed=seed, replicates=9),
        lambda s: fp.condensed_density(s * x, GRID, noise=0.01 * s, seed=seed, replicates=9).values,
        lambda s: fp.monte_carlo(s * x, seed=seed, replicates=9).std.amplitude / s,
    ):
        np.testing.assert_allclose(call(scale), call(1), rtol=1e-9)


# Whole numbers, which every kind of array holds exactly.
SIGNAL = np.round(1000 * samples(FIVE[:, 3:], 80).real)
DECAY = np.round(5000 * np.exp(-np.arange(80) / 15))
MATRIX = np.round(100 * white((16, 16)).real)
STEP = np.round(10000 * np.sinc(np.arange(17) / np.pi))
CALLS = {
    "Signal": (SIGNAL, lambda x: fp.Signal(x).data),
    "fit": (SIGNAL, lambda x: fp.fit(x).poles),
    "fit in a band": (SIGNAL, lambda x: fp.fit(x, band=(0.1, 0.3)).poles),
    "fit with digits": (SIGNAL, lambda x: fp.fit(x, method="hsvd", order=4, digits=31).poles),
    "fit in mpmath": (SIGNAL[:12], lambda x: fp.fit(x, method="hsvd", order=4, digits=40).poles),
    "pade": (SIGNAL, lambda x: fp.pade(x, 4).poles),
    "HankelPencil": (SIGNAL, lambda x: fp.HankelPencil(x, 4).eigenvalues()),
    "sigma_min of A": (MATRIX, lambda a: fp.sigma_min(a, white(9))),
    "sigma_min of B": (MATRIX, lambda b: fp.sigma_min((MATRIX.T, b), white(9))),
    "sigma_min at z": (SIGNAL, lambda z: fp.sigma_min(MATRIX, z)),
    "sigma_min with digits": (MATRIX, lambda a: np.asarray(fp.sigma_min(a, [1j], digits=31))),
    "pseudospectrum": (MATRIX, lambda a: fp.pseudospectrum(a, GRID).values),
    "sample_poles": (SIGNAL, lambda x: fp.sample_poles(x, 4, replicates=3)),
    "condensed_density": (SIGNAL, lambda x: fp.condensed_density(x, GRID, order=4).values),
    "monte_carlo": (SIGNAL, lambda x: fp.monte_carlo(x, replicates=3).std.frequency),
    "convergence": (SIGNAL, lambda x: fp.convergence(x, orders=[4]).fits[0].poles),
    "quantify": (SIGNAL, lambda x: fp.quantify(x, [(0.1, 0.3)], unit="hz").amplitude),
    "remove_band": (SIGNAL, lambda x: fp.remove_band(x, (0.1, 0.3)).data),
    "fit_set": (np.array([SIGNAL, -SIGNAL]), lambda x: fp.fit_set(x).amplitude),
    "fit_set each": (np.array([SIGNAL] * 2), lambda x: fp.fit_set(x, method="each").amplitude),
    "relaxometry of y": (DECAY, lambda y: fp.relaxometry(np.arange(80), y).density),
    "relaxometry at times": (np.arange(80.0), lambda t: fp.relaxometry(t, DECAY).density),
    "piecewise_constant": (STEP, lambda a: fp.piecewise_constant(a).edges),
    "dering": (np.outer(np.r_[STEP[:0:-1], STEP[:-1]], [1, 2]), fp.dering),
    "dering by shifts": (MATRIX, lambda k: fp.dering(k, method="shifts")),
    "harminv": (SIGNAL, lambda x: harminv.modes(x, 0.1, 0.3)["frequency"]),
    "hlsvd": (SIGNAL, lambda x: hlsvdpropy.hlsvd(x, 4, 1.0)[2]),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_kind_of_array_gives_the_same_result(name):
    x, call = CALLS[name]
    expected, locked = call(x), x.copy()
    locked.flags.writeable = False
    strided = np.repeat(x, 2, axis=-1)[..., ::2]
    typed = [x.astype(kind) for kind in (np.int16, np.float32, ">f8", ">i4", np.longdouble)]
    assert np.size(expected)
    for kind in (x.tolist(), strided, np.asfortranarray(x), locked, *typed):
        np.testing.assert_allclose(call(kind), expected, rtol=1e-12, atol=1e-12)


TAKE_MASKS = {"fit", "fit in a band", "fit with digits", "fit in mpmath", "fit_set", "fit_set each"}
TAKE_MASKS |= {"monte_carlo", "quantify"}


@pytest.mark.parametrize("name", sorted(CALLS.keys() - TAKE_MASKS))
def test_masked_arrays_are_refused_by_name(name):
    x, call = CALLS[name]
    masked = np.ma.masked_equal(x, x.flat[3])
    for kind in (masked, list(masked)):
        with pytest.raises(TypeError, match="is a masked array"):
            call(kind)
