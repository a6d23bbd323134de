"""Double-double, mpmath and `verify`."""

import dataclasses

import mpmath
import numpy as np
import pytest

import fastpade as fp
from fastpade._native import core
from references import (
    FIVE,
    METHODS,
    distance,
    grcar,
    poles_and_weights,
    samples,
    svd_in_mpmath,
    white,
)


def belkic_truth():
    """Poles and amplitudes from the table, by mpmath alone, at the current precision."""
    table = fp.signals.belkic_table()
    shifts = [
        mpmath.mpc(str(a), str(b)) for a, b in zip(table["ppm"], table["half_width"], strict=True)
    ]
    poles = [mpmath.exp(2j * mpmath.pi * shift * mpmath.mpf("0.063864")) for shift in shifts]
    return poles, [mpmath.mpf(str(a)) for a in table["amplitude"]]


def true_digits(poles, weights, true_poles, true_weights):
    def worst(pole, weight):
        k = min(range(len(poles)), key=lambda k: abs(poles[k] - pole))
        return max(abs(poles[k] / pole - 1), abs(weights[k] / weight - 1))

    return float(-mpmath.log10(max(map(worst, true_poles, true_weights))))


def assert_all_twelve_digits(lines):
    assert len(lines) == 25
    table, precise = fp.signals.belkic_table(), lines.precise
    with mpmath.workdps(60):
        half_width = precise.linewidth / (2 * mpmath.mpf("63.864"))
        for name, found in (
            ("ppm", precise.ppm),
            ("half_width", half_width),
            ("amplitude", precise.amplitude),
        ):
            assert (
                max(abs(mpmath.mpf(str(a)) - b) for a, b in zip(table[name], found, strict=True))
                < 5e-13
            )
        assert abs((precise.ppm[11] - precise.ppm[10]) / mpmath.mpf("1e-11") - 1) < 0.01


def test_generators_are_correctly_rounded():
    with mpmath.workdps(80):
        poles, weights = belkic_truth()
        true = [mpmath.fdot(weights, [z**n for z in poles]) for n in (0, 1, 219)]
        found = fp.signals.belkic(220, digits=60).exact[[0, 1, 219]]
        assert max(abs(a / b - 1) for a, b in zip(found, true, strict=True)) < 1e-60
        assert abs(fp.signals.sinc(9, noise=0, digits=60).exact[7] - mpmath.sin(7) / 7) < 1e-61
    np.testing.assert_array_equal(fp.signals.belkic(220).data[[0, 1, 219]], np.array(true, complex))
    np.testing.assert_allclose(
        fp.signals.from_lines(*FIVE, samples=99).data, samples(FIVE, 99), atol=1e-13
    )
    noise = fp.signals.from_lines(0, 0, 0, samples=4000, noise=2, digits=40).data
    assert noise.std() == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [180, 220])
def test_belkics_table_2_in_double_double(count, method):
    assert_all_twelve_digits(fp.fit(fp.signals.belkic(count, digits=31), method=method, digits=31))


@pytest.mark.parametrize(
    ("method", "order"), [("auto", None), ("pade", None), ("pade+", 25), ("htls", 25)]
)
def test_the_algebraic_minimum_with_100_digits(method, order):
    x = fp.signals.belkic(50, digits=100)
    assert_all_twelve_digits(fp.fit(x, method=method, order=order, digits=100))
    assert mpmath.mp.dps == 15


@pytest.mark.parametrize(
    ("count", "digits", "least"), [(220, 31, 22), (220, 50, 40), (50, 100, 20)]
)
@pytest.mark.parametrize("variant", "-+")
def test_pade_keeps_its_digits(count, digits, least, variant):
    found = fp.pade(fp.signals.belkic(count, digits=digits), variant=variant, digits=digits)
    assert found.genuine.sum() == 25
    with mpmath.workdps(120):
        lines = found.precise_poles[found.genuine], found.precise_weights[found.genuine]
        assert true_digits(*lines, *belkic_truth()) > least


@pytest.mark.parametrize("digits", [31, 45])
def test_strings_are_not_rounded_on_the_way_in(digits):
    with mpmath.workdps(60):
        pole = mpmath.mpc("0.1", "-0.9")
        text = [mpmath.nstr(3 * pole**n, 55) for n in range(12)]
        lines = fp.fit(text, digits=digits)
        assert abs(lines.precise.poles[0] - pole) < 10.0 ** (2 - digits)
    assert lines.poles[0] == 0.1 - 0.9j


@pytest.mark.parametrize("digits", [31, 40])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_noisy_fits_agree_across_arithmetics(part, method, digits):
    x = part(samples(FIVE[:, 3:], 48, 0.01)) * 1e100
    plain, precise = fp.fit(x, method=method), fp.fit(x, method=method, digits=digits)
    np.testing.assert_allclose(precise.poles, plain.poles, atol=1e-8)
    np.testing.assert_allclose(precise.weights, plain.weights, rtol=1e-7)
    assert precise.noise == pytest.approx(plain.noise, rel=1e-6)


@pytest.mark.parametrize("digits", [31, 40])
def test_double_samples_gain_no_lines_from_more_digits(digits):
    lines = fp.fit(samples(FIVE, 64), digits=digits)
    assert len(lines) == 5
    assert distance(lines.poles, poles_and_weights(FIVE)[0]) < 1e-14
    assert len(fp.fit(np.zeros(8), digits=digits)) == len(fp.fit(white(40), digits=digits)) == 0


@pytest.mark.parametrize(("digits", "rtol"), [(31, 1e-5), (60, 1e-33)])
def test_a_sigma_min_near_1e_minus_25(digits, rtol):
    a, z = np.triu(grcar(20), 1), "0.025+0.05j"
    with mpmath.workdps(90):
        expected = svd_in_mpmath(a, z)
        found = fp.sigma_min(a, z, digits=digits)
        assert 1e-27 < expected < 1e-23
        assert abs(found.precise.item() / expected - 1) < rtol
    assert found == pytest.approx(float(expected), rel=1e-5)


@pytest.mark.parametrize("digits", [31, 50])
def test_sigma_min_of_every_kind_of_operand(digits):
    x, z, a, b = white(12), np.array([0.3 - 0.2j, 1j, 2.5]), white((7, 5)), white((7, 5), 1)
    pencil = fp.HankelPencil(x)
    with mpmath.workdps(70):
        c = mpmath.inverse(mpmath.matrix(pencil.U0.tolist())) * mpmath.matrix(pencil.U1.tolist())
        c = np.array(c.tolist())
        cases = [(pencil, "secular", c, None), (pencil, "lanczos", c, None), (a, "auto", a, None)]
        for operand, method, first, second in [*cases, ((a, b), "auto", a, b)]:
            found = fp.sigma_min(operand, z, method=method, digits=digits).precise
            for value, point in zip(found, z, strict=True):
                assert abs(value / svd_in_mpmath(first, point, second) - 1) < 10.0 ** (3 - digits)


@pytest.mark.parametrize(
    ("count", "method", "sample_digits", "digits"),
    [
        (256, "hsvd", None, None),
        (180, "pade", None, None),
        (180, "hsvd", 40, None),
        (180, "auto", None, 31),
        (140, "htls", 31, 31),
    ],
)
def test_verify_is_within_a_digit_of_the_truth(count, method, sample_digits, digits):
    x = fp.signals.belkic(count, digits=sample_digits)
    lines = fp.fit(x, method=method, order=25, digits=digits)
    found = fp.verify(lines, digits=30)
    values = lines.precise or lines
    with mpmath.workdps(60):
        true = true_digits(values.poles, values.weights, *belkic_truth())
    assert found.stable
    assert abs(found.digits - true) < 1
    if sample_digits == 40:
        assert found.sample_digits > found.arithmetic_digits + 15
    if sample_digits is None and digits:
        assert found.arithmetic_digits > found.sample_digits + 5


def test_verify_exposes_a_spoiled_result_without_the_core(monkeypatch):
    x = samples(FIVE, 40, 1e-3)
    results = [fp.fit(x, method="htls"), fp.fit(x, method="hsvd", digits=31), fp.pade(x, 10)]
    for name in filter(lambda name: callable(getattr(core, name)) and name[0] != "_", dir(core)):
        monkeypatch.setattr(core, name, None)
    for result in results:
        assert fp.verify(result).digits > 9
        spoiled = result.poles.copy()
        spoiled[abs(result.weights).argmax()] *= 1 + 1e-5
        found = fp.verify(dataclasses.replace(result, poles=spoiled))
        assert found.digits == pytest.approx(5, abs=0.1)
        assert np.sum(found.poles < 9) == 1


def test_verify_a_likelihood_fit_and_a_mahalanobis_estimate():
    x = samples(FIVE[:, :2], 64, 0.01)
    assert fp.verify(fp.fit(x)).digits > 7
    assert fp.verify(fp.pade(x, 2, weighting="mahalanobis")).digits > 7


@pytest.mark.parametrize("a", [grcar(12), fp.HankelPencil(white(16))], ids=type)
def test_verify_samples_a_pseudospectrum(a):
    grid = fp.Grid(shape=(4, 5))
    result = fp.pseudospectrum(a, grid, rtol=1e-10)
    assert fp.verify(result, digits=30).digits >= 10
    spoiled = fp.verify(dataclasses.replace(result, values=result.values * 1.001), digits=30)
    np.testing.assert_allclose(spoiled.values, 3, atol=0.01)
    assert fp.verify(fp.pseudospectrum(a, grid, digits=31), points=2).arithmetic_digits > 27


def test_convergence_over_length_and_order():
    study = fp.convergence(fp.signals.belkic(260), lengths=[100, 220, 260], method="pade")
    assert study.table()["lines"].tolist()[1:] == [25, 25]
    assert study.table()["stable"][-1] == 25 > study.table()["stable"][1]
    study = fp.convergence(samples(FIVE, 200, 0.02), orders=[5, 10, 20], method="hsvd")
    assert study.stable(2)[study.fits[2].amplitude > 0.4].tolist() == [True] * 5
    assert not study.stable(0).any()


def test_the_precision_benchmark_counts_digits():
    table = fp.precision_benchmark([50, 220], [None, 31])
    assert table.precision.tolist() == [16, 16, 31, 31]
    assert table.digits[0] == table.digits[2] == 0
    assert 8 < table.digits[1] < 14
    assert table.digits[3] > 22


@pytest.mark.parametrize("method", ["auto", "pade"])
def test_a_line_below_double_double_is_counted_with_more_digits(method):
    x = fp.signals.from_lines([0.1, 0.3], [0.01, 0.02], ["1", "1e-40"], samples=24, digits=60)
    lines = fp.fit(x, method=method, digits=60)
    np.testing.assert_allclose([lines.frequency, lines.amplitude], [[0.1, 0.3], [1, 1e-40]], 1e-12)
