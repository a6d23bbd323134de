"""Fits at the noise threshold.

Each signal has two lines in 128 samples, at a noise of 0.5.
The peer is ESPRIT at the true order, by NumPy's SVD of the squarest Hankel matrix, and then SciPy's
`least_squares` (MINPACK, with the exact Jacobian), stopped at our gain of 0.001 noise variances.
It gives no errors and checks nothing. It is given the noisy copies, timed on the first of them and
scaled up. The cell is the share of those copies in which both lines were found.
`"each"` is HTLS, which does not descend to the likeliest lines, and so finds fewer.
"""

import numpy as np
import pytest
from scipy import linalg

import fastpade as fp
from fastpade._base.checks import Array
from harness import Report
from test_replicates import copies, scipy_refit

FREQUENCIES, DAMPINGS = np.array([0.08, 0.143]), np.array([0.02, 0.05])
PAIR = fp.signals.from_lines(FREQUENCIES, DAMPINGS, [1, 0.5], samples=128)
NOISE, COUNT, SAMPLE = 0.5, 2000, 200
PEER = "ESPRIT, then `least_squares`"

pytestmark = pytest.mark.filterwarnings("ignore::fastpade.FitWarning")


def esprit_and_descent(x: Array) -> Array:
    """The frequencies of two lines."""
    basis = np.linalg.svd(linalg.hankel(x[:64], x[63:]), full_matrices=False)[0][:, :2]
    poles = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0])
    weights = np.linalg.lstsq(np.vander(poles, len(x), True).T, x)[0]
    with np.errstate(over="ignore", invalid="ignore"):
        return np.angle(scipy_refit(x, poles, weights, 1e-3 / len(x))) / (2 * np.pi)


def both_found(fits: list[Array]) -> str:
    reach = DAMPINGS / (2 * np.pi) + 0.5 / len(PAIR)
    near = [(abs(found[:, None] - FREQUENCIES) < reach).any(axis=0).all() for found in fits]
    return f"{np.mean(near):.0%} found"


def studied(order: int | None, threads: int = 1) -> Array:
    found = fp.study(PAIR, [NOISE], order=order, replicates=COUNT, keep=True, threads=threads)
    return found.estimates.frequency[0, 0]


def each(rows: Array, threads: int = 1) -> Array:
    return fp.fit_set(rows, method="each", threads=threads).frequency


@pytest.mark.parametrize(
    ("work", "target"),
    [
        ("`study`, order given", 5),
        ("`study`, order chosen", 3),
        ('`fit_set`, `"each"`, order chosen', 3),
        ("a loop of `fit`, order given", 1.5),
        ("a loop of `fit`, order chosen", 1.5),
    ],
)
def test_against_esprit(report: Report, work: str, target: float) -> None:
    rows, order = copies(PAIR.data, NOISE, COUNT), 2 if "given" in work else None

    def run() -> Array | list[Array]:
        if "loop" in work:
            return [fp.fit(x, order=order, threads=1).frequency for x in rows]
        return studied(order) if "study" in work else each(rows)

    ours = report.time(run, 3).then(lambda found: found[:SAMPLE])
    theirs = report.time(lambda: [esprit_and_descent(x) for x in rows[:SAMPLE]], 3)
    title = f"{work}, {COUNT} weak pairs"
    report.ratio(title, ours, PEER, theirs.scaled(COUNT / SAMPLE), both_found, target)


def test_study_on_two_threads(report: Report) -> None:
    report.scaling(
        f"`study`, order chosen, {COUNT} weak pairs", lambda threads: studied(None, threads)
    )


def test_each_on_two_threads(report: Report) -> None:
    rows = copies(PAIR.data, NOISE, COUNT)
    report.scaling(f'`fit_set`, `"each"`, {COUNT} weak pairs', lambda threads: each(rows, threads))
