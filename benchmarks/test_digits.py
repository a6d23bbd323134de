"""Extended precision.

The work is the 25 lines of Belkić's signal from 220 exact points, and the error is the number of
correct digits in the worst pole or weight. python-flint solves the square Padé system and finds all
its roots. It gets the lowest precision, in steps of 8 bits, that gives as many digits as we do.
Above 31 digits, we get the lowest `digits` that gives the stated number, from samples of as many.

The pseudospectrum is that of Grcar's matrix of order 100, turned by 0.3 radians so that symmetry
does not help, and our time includes its eigenvalues. python-flint runs inverse iteration at 8 of
the 400 points, and squares its matrix where that converges slowly. The error is the number of
correct digits in the worst of those 8 values, against our own at 120 digits.
"""

import itertools
from contextlib import suppress
from functools import partial
from typing import Any

import flint
import mpmath
import numpy as np
import pytest

import fastpade as fp
import peers
from fastpade._verify.peers import flint_pade
from fastpade._verify.truth import belkic_lines
from harness import Report, Timed, best_time

POINTS = 220
TRUE_DIGITS = 320


def correct_digits(lines: list[Any]) -> int:
    """The digits of the worst pole or weight among the 25."""
    table, worst = belkic_lines(TRUE_DIGITS), 0
    with mpmath.workdps(TRUE_DIGITS):
        for frequency, damping, amplitude in zip(*table.values(), strict=True):
            pole = mpmath.exp((2j * mpmath.pi * mpmath.mpf(frequency) - mpmath.mpf(damping)) / 1000)
            z, w = min(lines, key=lambda line, pole=pole: abs(line[0] - pole))
            worst = max(worst, abs(z / pole - 1), abs(w / mpmath.mpf(str(amplitude)) - 1))
        return int(-mpmath.log10(worst))


def from_flint(lines: list[Any]) -> list[Any]:
    with mpmath.workdps(TRUE_DIGITS):
        return [
            [mpmath.mpc(mpmath.mpf(value.real), mpmath.mpf(value.imag)) for value in line]
            for line in lines
        ]


def flint_at_its_lowest_precision(wanted: int) -> tuple[int, Timed]:
    """The first multiple of 8 bits that gives the `wanted` digits, and the run there."""
    exact = fp.signals.belkic(POINTS, digits=TRUE_DIGITS).exact
    for bits in range(8 * (10 * wanted // 24 + 1), 3 * TRUE_DIGITS, 8):
        with flint.ctx.workprec(bits):
            samples = [(+flint.acb(sample)).mid() for sample in exact]
            for asked in (wanted // 2, wanted):  # Its roots are often far better than asked.
                work = partial(flint_pade, samples, flint.arb(10) ** -asked)
                with suppress(ValueError, ZeroDivisionError):  # It could not part the roots.
                    if correct_digits(from_flint(work())) >= wanted:
                        return bits, best_time(work, 3).then(from_flint)
    raise AssertionError(f"python-flint never reached {wanted} digits")


def our_lines(x: fp.Signal, digits: int) -> list[Any]:
    fit = fp.fit(x, method="pade", digits=digits, threads=1)
    return list(zip(fit.precise_poles, fit.precise_weights, strict=True))


def lowest_digits(wanted: int) -> int:
    """The first `digits` that gives so many correct ones."""
    return next(
        digits
        for digits in itertools.count(wanted)
        if correct_digits(our_lines(fp.signals.belkic(POINTS, digits=digits), digits)) >= wanted
    )


@pytest.mark.parametrize(("stated", "target"), [(31, 10), (50, 3), (100, 3), (250, 2)])
def test_belkic(report: Report, stated: int, target: float) -> None:
    digits = stated if stated == 31 else lowest_digits(stated)
    x = fp.signals.belkic(POINTS, digits=digits)
    ours = report.time(lambda: our_lines(x, digits), 30 if digits < 32 else 5)
    assert correct_digits(ours.result) >= 12
    bits, theirs = flint_at_its_lowest_precision(min(correct_digits(ours.result), stated))
    report.ratio(
        f"Belkić's {POINTS} points, `digits={digits}`",
        ours,
        f"python-flint, {bits} bits",
        theirs,
        lambda lines: f"{correct_digits(lines)} digits",
        target,
        headline=f"25 lines in {stated}-digit arithmetic" if stated == 100 else "",
    )


def test_grcar(report: Report) -> None:
    a, grid = fp.matrices.grcar(100) * np.exp(0.3j), fp.Grid((-1.5, 3.5), (-3, 3.5), (20, 20))
    sample = np.arange(23, grid.size, 47)[:8]
    points, wanted = grid.points.ravel()[sample], 50
    true = fp.sigma_min(a, points, digits=120).precise

    def correct(values: Any) -> int:
        with mpmath.workdps(120):
            errors = (abs(mpmath.mpf(v) / t - 1) for v, t in zip(values, true, strict=True))
            return int(-mpmath.log10(max(errors)))

    digits = next(
        digits
        for digits in itertools.count(wanted)
        if correct(fp.sigma_min(a, points, digits=digits).precise) >= wanted
    )
    ours = report.time(lambda: fp.pseudospectrum(a, grid, digits=digits, threads=1), 1)
    # Below 192 bits python-flint is no faster, since it still takes three words.
    for bits in itertools.count(192, 64):
        with flint.ctx.workprec(bits):
            theirs = best_time(lambda: [peers.flint_sigma_min(a, z, wanted + 1) for z in points], 1)
        if correct(theirs.result) >= wanted:
            break
    report.ratio(
        f"Grcar 100, 20 x 20 points, `digits={digits}`",
        ours.then(lambda result: result.precise_values.ravel()[sample]),
        f"inverse iteration in python-flint, {bits} bits",
        theirs.scaled(grid.size / len(sample)),
        lambda values: f"{correct(values)} digits",
        10,
    )


def test_threads(report: Report) -> None:
    x = fp.signals.belkic(160, noisy=True)
    report.scaling(
        "HSVD of 160 noisy points, order 20, `digits=250`",
        lambda threads: fp.fit(x, method="hsvd", order=20, digits=250, threads=threads).weights,
        target=None,
        rounds=2,
    )
