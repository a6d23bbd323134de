"""Monte Carlo in other noise, and with constraints.

Each row includes our noise, matching and statistics, for 256 samples. The signal is two damped
lines, with a constant for the offset. Decaying poles are timed on two undamped lines, so that half
of the replicates end at the bound. The counts are one decay from 1000 to a background of 10.

The peer is SciPy's `least_squares` (MINPACK, with the exact Jacobian) on the whitened residual, or
for counts on the deviance residuals in real arithmetic. It starts from the same lines and stops at
the same gain of 0.001 noise variances. It is given the noisy copies, timed on the first of them and
scaled up. The cell is the scatter of the dampings over those copies, in standard errors.
"""

from collections.abc import Callable

import numpy as np
import pytest
from scipy import optimize, signal, special

import fastpade as fp
from fastpade._base.checks import Array
from fastpade._montecarlo.noise import Copies
from harness import Report
from test_replicates import TWO_LINES, TWO_NOISE, copies, scipy_refit

COUNT, SAMPLE, N = 100_000, 200, np.arange(256)
NOISE = copies(np.zeros(256, complex), TWO_NOISE, 2)[1]
TOLERANCE = 1e-3 / len(N)


def fitted(kind: str, is_constrained: bool = True) -> fp.Resonances:
    """The fit whose replicates a row times."""
    if kind == "an offset":
        return fp.fit(TWO_LINES.data + NOISE + 1, order=3, offset=is_constrained)
    if kind == "decaying poles":
        tones = np.exp(0.3j * N) + 0.5 * np.exp(0.75j * N)
        return fp.fit(tones + NOISE, order=2, poles="decaying" if is_constrained else "any")
    if kind == "AR(1) noise":
        lines = fp.fit(TWO_LINES.data + signal.lfilter([0.4], [1, -0.9], NOISE), order=2)
        assert len(lines.noise_model.reflection) == 1
        return lines
    if kind == "a mask":
        return fp.fit(
            TWO_LINES.data + NOISE, order=2, mask=np.random.default_rng(0).random(256) < 0.2
        )
    counts = np.random.default_rng(0).poisson(1000 * np.exp(-N / 40) + 10)
    return fp.fit(counts, order=2, noise="poisson", offset=True, poles="real")


def weighted_refit(lines: fp.Resonances) -> Callable[[Array], Array]:
    """From samples to the dampings of least squares, in AR(1) noise or with a mask."""
    model = lines.noise_model

    def whiten(rows: Array) -> Array:
        if model.mask is not None:
            return rows[..., ~model.mask]
        reflection, whitened = model.reflection[0], rows.copy()
        whitened[..., 1:] += reflection * rows[..., :-1]
        whitened[..., 0] *= np.sqrt(1 - abs(reflection) ** 2)
        return whitened

    return lambda x: -np.log(abs(scipy_refit(x, lines.poles, lines.weights, TOLERANCE, whiten)))


def counts_refit(lines: fp.Resonances) -> Callable[[Array], Array]:
    """The same for counts of one decay on a background."""
    start = np.array([lines.damping[1], *lines.amplitude[::-1]])

    def refit(x: Array) -> Array:
        known, constant = {}, special.xlogy(x, x) - x

        def parts(values: Array) -> tuple[Array, Array, Array]:
            if (key := values.tobytes()) not in known:
                decay = np.exp(-values[0] * N)
                means = values[1] * decay + values[2]
                roots = np.sqrt(2 * abs(means - x * np.log(means) + constant))
                known[key] = decay, means, np.copysign(roots, means - x)
            return known[key]

        def jacobian(values: Array) -> Array:
            decay, means, residual = parts(values)
            slope = (1 - x / means) / residual
            return np.array([-values[1] * N * decay * slope, decay * slope, slope]).T

        best = optimize.least_squares(
            lambda values: parts(values)[2], start, jacobian, method="lm", ftol=TOLERANCE
        )
        return np.array([0, best.x[0]])

    return refit


@pytest.mark.parametrize("kind", ["an offset", "decaying poles"])
def test_constraints(report: Report, kind: str) -> None:
    held, free = fitted(kind), fitted(kind, False)
    ours = report.time(lambda: fp.monte_carlo(held, replicates=COUNT), 3)
    plain = report.time(lambda: fp.monte_carlo(free, replicates=COUNT), 3)
    report.ratio(
        f"`monte_carlo` with {kind}, {COUNT} replicates",
        ours,
        "the same without",
        plain,
        lambda found: f"{found.failed} failed",
        0.5,
    )


@pytest.mark.parametrize("kind", ["AR(1) noise", "a mask", "counts"])
def test_noise_models(report: Report, kind: str) -> None:
    lines = fitted(kind)
    rows = Copies(lines.signal.data, lines.noise_model, 0)(0, SAMPLE)
    refit = (counts_refit if kind == "counts" else weighted_refit)(lines)
    ours = report.time(lambda: fp.monte_carlo(lines, replicates=COUNT), 3)
    theirs = report.time(lambda: np.array([refit(x) for x in rows]), 5)
    first = fp.monte_carlo(lines, replicates=SAMPLE, keep=True).estimates.damping
    report.ratio(
        f"`monte_carlo` with {kind}, {COUNT} replicates",
        ours.then(lambda _: first),
        "`least_squares`",
        theirs.scaled(COUNT / SAMPLE),
        lambda dampings: f"scatter {dampings[:, 1].std() / lines.errors.damping[1]:.3f}",
        40,
    )


@pytest.mark.parametrize("kind", ["an offset", "decaying poles", "AR(1) noise", "a mask", "counts"])
def test_two_threads(report: Report, kind: str) -> None:
    lines, count = fitted(kind), 3 * COUNT
    report.scaling(
        f"`monte_carlo` with {kind}, {count} replicates",
        lambda threads: fp.monte_carlo(lines, replicates=count, threads=threads).covariance,
        rounds=4,
    )
