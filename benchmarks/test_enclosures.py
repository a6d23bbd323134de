"""Eigenvalues, roots and series with proved digits.

Our times include the conversion from and to Python's numbers, and always the radii. The error is
the number of correct digits in the worst value, against our own discs at 50 more digits. Each
python-flint run gets the fewest words of 64 bits that give the stated digits. Its rigorous
eigenvalues are by the quicker of its two methods. MPSolve runs its secular algorithm on one thread,
as a program that reads the coefficients from a file and prints the roots.

For the series, python-flint runs the three-term recurrence of the denominators in real midpoints,
and then its root finder. We also find the zeros and the weights. The sweep of release 0.2.0 runs
only if FASTPADE_RELEASE names a folder from which that release can be imported.
"""

import itertools
import math
import os
import pickle
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import flint
import mpmath
import numpy as np
import pytest

import fastpade as fp
from harness import Report, Timed, best_time


def correct_digits(found: Iterable[Any], true: Iterable[Any]) -> int:
    """Of the worst among the `true` values, against the nearest of those `found`."""
    with mpmath.workdps(1200):
        found = [mpmath.mpc(mpmath.mpf(z.real), mpmath.mpf(z.imag)) for z in found]
        near = np.array(found, complex)
        worst = max(abs(found[np.abs(near - complex(z)).argmin()] / z - 1) for z in true)
        return int(-mpmath.log10(worst + mpmath.mpf(10) ** -1190))


def with_fewest_words(
    work: Callable[[], Any], true: np.ndarray, digits: int, first: int = 0
) -> tuple[int, Timed]:
    """The bits with which python-flint's `work` gives so many `digits`, and its time there."""
    for bits in itertools.count(first or 64 * math.ceil(digits * math.log2(10) / 64), 64):
        with flint.ctx.workprec(bits), suppress(ValueError, ZeroDivisionError):
            timed = best_time(work, 1)
            if correct_digits(timed.result, true) >= digits:
                return bits, min(timed, best_time(work, 1), key=lambda run: run.seconds)
    raise AssertionError


@pytest.mark.parametrize("kind", ["real", "complex"])
def test_eigenvalues(report: Report, kind: str) -> None:
    parts = np.random.default_rng(0).normal(size=(2, 100, 100))
    a = parts[0] if kind == "real" else parts[0] + 1j * parts[1]
    true = fp.eig(a, correct=150).precise_values
    ours = report.time(lambda: fp.eig(a, correct=100, threads=1).precise_values, 5)
    for algorithm, name in (("approx", "`approx`"), ("vdhoeven_mourrain", "rigorous")):
        bits, theirs = with_fewest_words(
            lambda algorithm=algorithm: flint.acb_mat(a.tolist()).eig(algorithm=algorithm),
            true,
            100,
        )
        report.ratio(
            f"`eig` of a {kind} matrix of order 100, `correct=100`",
            ours,
            f"python-flint, {name}, {bits} bits",
            theirs,
            lambda values: f"{correct_digits(values, true)} digits",
            5,
            headline="100 eigenvalues to 100 proved digits"
            * (kind == "complex" and name == "rigorous"),
        )


def wilkinson() -> list[int]:
    return list(np.poly(np.arange(1, 101, dtype=object)))


def mandelbrot() -> list[int]:
    p = np.array([1], object)
    for _ in range(8):
        p = np.append(np.convolve(p, p), 1)
    return list(p)


@pytest.mark.skipif(not shutil.which("mpsolve"), reason="MPSolve is not installed")
@pytest.mark.parametrize("polynomial", [wilkinson, mandelbrot])
def test_roots(report: Report, polynomial: Callable[[], list[int]], tmp_path: Path) -> None:
    p = [int(value) for value in polynomial()]
    path = tmp_path / "given.pol"
    head = f"Degree={len(p) - 1};\nMonomial;\nReal;\nInteger;\n\n"
    path.write_text(head + "".join(f"{value}\n" for value in p[::-1]))
    command = ["mpsolve", "-as", "-Ga", "-o100", "-j1", "-Ob", str(path)]
    theirs = best_time(lambda: subprocess.check_output(command, text=True))
    with mpmath.workdps(200):
        theirs = theirs.then(lambda text: [mpmath.mpc(*row.split()) for row in text.splitlines()])
    true = fp.roots(p, correct=150).precise_values
    name = polynomial.__name__.title()
    report.ratio(
        f"`roots` of {name}'s polynomial of degree {len(p) - 1}, `correct=100`",
        report.time(lambda: fp.roots(p, correct=100, threads=1).precise_values),
        "MPSolve",
        theirs,
        lambda values: f"{correct_digits(values, true)} digits",
        2,
        headline="255 roots to 100 proved digits" * (polynomial is mandelbrot),
    )


def flint_poles(series: list[int], order: int, digits: int) -> list[flint.acb]:
    """By Chebyshev's algorithm, on the terms after the first."""
    moments, older = flint.arb_poly(series[1:]), flint.arb_poly([])
    q, older_q = flint.arb_poly([1]), flint.arb_poly([])
    older_pivot, older_ratio = flint.arb(1), flint.arb(0)
    for _ in range(order):
        pivot = moments[0].mid()
        ratio = (moments[1] / pivot).mid()
        a, b = (ratio - older_ratio).mid(), (pivot / older_pivot).mid()
        following = moments.right_shift(2) - moments.right_shift(1) * a - older.right_shift(2) * b
        moments, older = following, moments
        q, older_q = q.left_shift(1) - q * a - older_q * b, q
        older_pivot, older_ratio = pivot, ratio
    exact = flint.acb_poly([value.mid() for value in q.coeffs()])
    return exact.roots(tol=flint.arb(10) ** -(digits + 2), maxprec=4 * flint.ctx.prec)


def test_factorial_series(report: Report) -> None:
    series = [(-1) ** k * math.factorial(k) for k in range(401)]

    def poles(digits: int) -> np.ndarray:
        return fp.pade(series, 200, numerator_degree=200, digits=digits, threads=1).precise_poles

    true, ours = poles(1050), report.time(lambda: poles(1000), 3)
    bits, theirs = with_fewest_words(lambda: flint_poles(series, 200, 1000), true, 1000, 3712)
    report.ratio(
        "Stieltjes' series, [200/200] with its poles, `digits=1000`",
        ours,
        f"python-flint, {bits} bits",
        theirs,
        lambda values: f"{correct_digits(values, true)} digits",
        2,
    )


SWEEP = """
import numpy as np, fastpade as fp, pickle, sys, time
random = np.random.default_rng(0)
a = (random.normal(size=(120, 120)) + 1j * random.normal(size=(120, 120))) / 240**0.5
grid = fp.Grid((-1.3, 1.3), (-1.3, 1.3), (20, 20))
fp.pseudospectrum(a[:9, :9], fp.Grid(shape=(2, 2)), digits=50, threads=1)
start = time.process_time()
values = fp.pseudospectrum(a, grid, digits=50, threads=1).precise_values.ravel()[::57]
seconds = time.process_time() - start
sys.stdout.buffer.write(pickle.dumps((seconds, [value._mpf_ for value in values], a, grid.points)))
"""


def test_sweep(report: Report) -> None:
    def swept(**environment: str) -> tuple[Timed, list[np.ndarray]]:
        run = subprocess.check_output([sys.executable, "-c", SWEEP], env=os.environ | environment)
        seconds, values, *problem = pickle.loads(run)
        return Timed(seconds, [mpmath.mp.make_mpf(value) for value in values]), problem

    ours, (a, points) = report.time(swept, 1).result
    true = fp.sigma_min(a, points.ravel()[::57], digits=100).precise
    work = "a full matrix of order 120, 20 x 20 points and its eigenvalues, `digits=50`"
    if "FASTPADE_RELEASE" not in os.environ:
        pytest.skip("FASTPADE_RELEASE is not set")
    theirs = swept(PYTHONPATH=os.environ["FASTPADE_RELEASE"])[0]
    report.ratio(work, ours, "0.2.0", theirs, lambda v: f"{correct_digits(v, true)} digits", 5)
