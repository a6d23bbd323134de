"""Studies.

Each `study` includes its noise, errors, matching and statistics. The five lines in 128 samples are
a model of a phosphorus spectrum. With a deviation of 1.8 in each part of the noise they lie at the
threshold, and the cell is the share of the fits that found the weakest. A published method
descends too, to learn its errors.

Van Huffel's experiment is one Lorentzian line in 91 signals of 128 samples, with amplitudes from
100 to 9100. The peer is a loop of `fit_set` that does nothing else, and is given the noisy copies.
It is timed on the first of them and scaled up. Both sides are told the order, and that the noise is
white; the loop is told its level too. The cell is the mean relative error of the amplitudes in
those copies. With a statistic, a study builds each replicate's whole `SetFit`.
"""

from operator import attrgetter

import numpy as np
import pytest

import fastpade as fp
from harness import Report
from test_replicates import copies

FIVE_LINES = (
    "fp.signals.from_lines([-1379, -685, -271, 353, 478], [208, 256, 197, 117, 808], "
    "[6.1, 9.9, 6.0, 2.8, 17], [np.deg2rad(15)] * 5, samples=128, dwell=1e-4)"
)
FIVE, THRESHOLD = eval(FIVE_LINES), 1.8 * 2**0.5

AMPLITUDES, NOISE = 100.0 * np.arange(1, 92), 10**0.5
SET = np.outer(AMPLITUDES, np.exp((0.52j * np.pi - 0.1) * np.arange(128)))
METHODS, SETS, SAMPLE = ("stack", "sum"), 300, 40


def five_lines(method: str, threads: int = 1) -> fp.Study:
    return fp.study(FIVE, [THRESHOLD], methods=[method], replicates=3000, threads=threads)


def van_huffel(threads: int = 1, replicates: int = SETS, **options: object) -> fp.Study:
    options |= {"methods": METHODS, "colour": "white", "threads": threads}
    return fp.study(SET, [NOISE], replicates=replicates, **options)


def test_at_the_threshold(report: Report) -> None:
    report.ratio(
        '`study`, five lines at the threshold, `"auto"`, 3000 replicates',
        report.time(lambda: five_lines("auto"), 3),
        '`"htls"`',
        report.time(lambda: five_lines("htls"), 3),
        lambda found: f"{found.detection.min():.1%} found",
        0.2,
    )


@pytest.mark.parametrize("has_statistic", [False, True])
def test_van_huffel(report: Report, has_statistic: bool) -> None:
    sets, told = copies(SET, NOISE, SAMPLE), {"order": 1, "noise": NOISE, "colour": "white"}
    options = {"statistic": attrgetter("amplitude")} if has_statistic else {}
    ours = report.time(lambda: van_huffel(**options), 3)
    theirs = report.time(
        lambda: [fp.fit_set(x, method=each, **told).amplitude for each in METHODS for x in sets], 3
    )
    first = van_huffel(replicates=SAMPLE, keep=True).estimates.amplitude
    report.ratio(
        f"Van Huffel's experiment{', with a statistic' * has_statistic}, {SETS} replicates",
        ours.then(lambda _: first),
        "a loop of `fit_set`",
        theirs.scaled(SETS / SAMPLE),
        lambda found: f"{np.mean(abs(np.squeeze(found) / AMPLITUDES - 1)):.3e}",
        None if has_statistic else 3,
    )


def test_threshold_on_two_threads(report: Report) -> None:
    report.scaling(
        '`study`, five lines at the threshold, `"auto"`, 3000 replicates',
        lambda threads: five_lines("auto", threads).rmse.poles,
    )


def test_van_huffel_on_two_threads(report: Report) -> None:
    report.scaling(
        f"Van Huffel's experiment, {3 * SETS} replicates",
        lambda threads: van_huffel(threads, 3 * SETS).rmse.weights,
    )


@pytest.mark.slow
def test_a_million_cold_fits(report: Report) -> None:
    setup = f"x = {FIVE_LINES}; fp.study(x, [{THRESHOLD}], replicates=2)"
    call = f"fp.study(x, [{THRESHOLD}], replicates=10**6)"
    report.footprint(
        '`study`, five lines at the threshold, `"auto"`, a million replicates', setup, call, 500
    )
