"""Monte Carlo.

Both sides get the same noisy copies; ours draws them in its own time, and the peer is given them.
For `sample_poles` the peer is NumPy's `solve` and `roots`, in real arithmetic on real data, timed
on 40 replicates and scaled up. The error is the worst distance of their poles from LAPACK's QZ
eigenvalues. `monte_carlo` refits hlsvdpropy's FID in white noise, and its cell is the scatter of
the best determined amplitude. The peer of the density is Barone's formula in NumPy.

The other rows of `monte_carlo` include its noise, matching and statistics. Their peer is SciPy's
`least_squares` (MINPACK, with the exact Jacobian), from the same fitted lines and stopped at the
same gain of 0.001 noise variances. It is timed on the first replicates and scaled up, and the cell
is the median scatter of the frequencies over those replicates, in standard errors. Belkic's signal
is Table 1 with noise of 1e-5, at which all 25 lines are resolved; his Figure 7 has 26 times that.

`study` is measured against a loop of `fit` that does nothing else, on the same noise. The lines
stand well above the threshold. The cell is the RMSE of
the first line's frequency over the bound, on the replicates that both fitted.
"""

from collections.abc import Callable

import numpy as np
import pytest
from scipy import linalg, optimize, signal

import fastpade as fp
import peers
from fastpade._base.checks import Array
from fastpade._montecarlo import density
from fastpade._montecarlo.noise import white_copies
from harness import Report, reference
from inputs import real_fid

NOISE, REPLICATES, SAMPLE = 1e-4, 4000, 40
TWO_LINES = fp.signals.from_lines([50, 120], [10, 30], [1, 0.5], samples=256, dwell=1e-3)
TWO_NOISE = 0.05


def copies(x: Array, noise: float, count: int) -> Array:
    """The first replicates of seed 0, drawn outside the peer's time."""
    return white_copies(x, noise, 0, 0, count)


def scipy_refit(
    x: Array,
    poles: Array,
    weights: Array,
    tolerance: float,
    whiten: Callable[[Array], Array] = np.asarray,
) -> Array:
    """The poles of least squares, from the given lines. The powers are shared with the Jacobian."""
    n, count, powers = np.arange(len(x))[:, None], len(poles), {}

    def columns(parts: Array) -> Array:
        if (key := parts.tobytes()) not in powers:
            powers.clear()
            powers[key] = np.vander(np.exp(parts.view(complex)[:count]), len(x), True).T
        return powers[key]

    def residual(parts: Array) -> Array:
        return whiten(columns(parts) @ parts.view(complex)[count:] - x).view(float)

    def jacobian(parts: Array) -> Array:
        slopes = np.vstack([(n * columns(parts) * parts.view(complex)[count:]).T, columns(parts).T])
        slopes = whiten(slopes)
        return np.stack([slopes, 1j * slopes], axis=1).reshape(4 * count, -1).copy().view(float).T

    start = np.append(np.log(poles), weights).view(float)
    best = optimize.least_squares(residual, start, jacobian, method="lm", ftol=tolerance)
    return np.exp(best.x.view(complex)[:count])


@pytest.mark.parametrize("kind", [complex, float])
@pytest.mark.parametrize("n", [50, 128])
def test_sample_poles(report: Report, n: int, kind: type) -> None:
    x = fp.signals.sinc(2 * n).data.astype(kind)
    sample = copies(x, NOISE, SAMPLE)
    true = np.array([linalg.eigvals(each.U1, each.U0) for each in map(fp.HankelPencil, sample)])

    def error(poles: Array) -> float:
        distance = np.abs(true[:, :, None] - poles[:SAMPLE, None]).min(axis=2)
        return np.max(distance / np.maximum(abs(true), 1))

    ours = report.time(lambda: fp.sample_poles(x, n, noise=NOISE, replicates=REPLICATES), 4)
    theirs = report.time(lambda: np.array([peers.numpy_poles(row) for row in sample]), 2)
    name = "real" if kind is float else "complex"
    report.ratio(
        f"`sample_poles`, order {n}, {REPLICATES} {name} replicates",
        ours,
        "NumPy",
        theirs.scaled(REPLICATES / SAMPLE),
        error,
        25 if kind is float else {50: 35, 128: 60}[n],
    )


def test_monte_carlo(report: Report) -> None:
    x, noise, count = real_fid(), 14.0, 200
    sample = copies(x, noise, count)
    options = {"method": "hsvd", "order": 20, "noise": noise, "colour": "white"}
    ours = report.time(lambda: fp.monte_carlo(x, replicates=count, **options), 3)
    theirs = report.time(lambda: [peers.propack_hsvd(row, 20) for row in sample], 2)
    fitted = ours.result.resonances
    line = np.argmin(fitted.errors.amplitude / fitted.amplitude)

    def scatter(fits: list[tuple[Array, Array]]) -> float:
        nearest = [weights[abs(poles - fitted.poles[line]).argmin()] for poles, weights in fits]
        return np.std(np.abs(nearest), ddof=1)

    report.ratio(
        f"`monte_carlo`, HSVD, order 20, {count} replicates",
        ours.then(lambda result: result.std.amplitude[line]),
        "PROPACK on FFTs",
        theirs.then(scatter),
        lambda deviation: f"scatter {deviation:.3g}",
        3,
    )


HEADLINES = {
    "2 lines in 256 samples": "100,000 refits of 2 lines",
    "Belkic's Figure 7": "1000 refits of 25 noisy lines",
}


@pytest.mark.parametrize(
    ("name", "count", "sample", "target"),
    [
        ("2 lines in 256 samples", 100_000, 200, 40),
        ("Belkic's 25 lines in 1024 samples", 2000, 12, 250),
        pytest.param("Belkic's Figure 7", 1000, 8, 250, marks=pytest.mark.slow),
    ],
)
def test_refits(report: Report, name: str, count: int, sample: int, target: int) -> None:
    if name.startswith("2"):
        lines = fp.fit(TWO_LINES, noise=TWO_NOISE)
    elif "Figure" in name:
        lines = fp.fit(fp.signals.belkic(noisy=True), order=25)
    else:
        lines = fp.fit(fp.signals.belkic(), order=25, noise=1e-5)
    rows, tolerance = copies(lines.signal.data, lines.noise, sample), 1e-3 / len(lines.signal)

    def scatter(poles: Array) -> str:
        moves = np.angle(poles[:sample] / lines.poles) / (2 * np.pi * lines.signal.dwell)
        return f"scatter {np.median(np.nanstd(moves, axis=0) / lines.errors.frequency):.2f}"

    ours = report.time(lambda: fp.monte_carlo(lines, replicates=count, keep=True), 3)
    theirs = report.time(
        lambda: [scipy_refit(x, lines.poles, lines.weights, tolerance) for x in rows], 2
    )
    report.ratio(
        f"`monte_carlo`, {name}, {count} replicates",
        ours.then(lambda found: found.estimates.poles),
        "`least_squares`",
        theirs.then(np.array).scaled(count / sample),
        scatter,
        target,
        headline=HEADLINES.get(name, ""),
    )


def two_line_study(method: str, count: int, threads: int = 1) -> fp.Study:
    """A study of `TWO_LINES`, which keeps its estimates."""
    options = {"replicates": count, "keep": True, "threads": threads}
    return fp.study(TWO_LINES, [TWO_NOISE], methods=[method], **options)


@pytest.mark.parametrize("method", ["auto", "hsvd"])
def test_study(report: Report, method: str) -> None:
    count, sample = 3000, 300
    rows = copies(TWO_LINES.data, TWO_NOISE, sample)
    ours = report.time(lambda: two_line_study(method, count), 3)
    theirs = report.time(lambda: [fp.fit(x, method=method, order=2, dwell=1e-3) for x in rows], 3)
    bound = ours.result.bound.frequency[0, 0, 0]
    report.ratio(
        f'`study`, 2 lines in 256 samples, `"{method}"`, {count} replicates',
        ours.then(lambda found: found.estimates.frequency[0, 0, :sample, 0]),
        "a loop of `fit`",
        theirs.then(lambda fits: [each.frequency[0] for each in fits]).scaled(count / sample),
        lambda found: f"RMSE {np.sqrt(np.mean(np.subtract(found, 50) ** 2)) / bound:.3f}",
        3,
    )


def test_density_beside_its_poles(report: Report) -> None:
    x, options = fp.signals.sinc(32), {"order": 16, "noise": NOISE, "replicates": 20_000}
    ours = report.time(lambda: fp.condensed_density(x, **options), 7)
    poles = report.time(lambda: fp.sample_poles(x, **options), 7)
    grid, step = ours.result.grid, ours.result.grid.spacing[0]
    row, column = np.unravel_index(ours.result.values.argmax(), grid.shape)
    # The formula itself, on the 3 x 3 points around the peak.
    around = grid.points[row - 2 : row + 3, column - 2 : column + 3, None]
    terms = np.abs(around - poles.result.ravel()) ** 4 + (density.SOFTENING * step) ** 4
    potential = np.log(terms / terms[2, 2]).mean(axis=-1) / 2
    stencil = np.array([[1, 4, 1], [4, -20, 4], [1, 4, 1]]) / (6 * step**2 * 4 * np.pi)
    exact = signal.convolve2d(potential, stencil, "valid")
    apart = np.abs(ours.result.values[row - 1 : row + 2, column - 1 : column + 2] - exact)
    ratio = ours.seconds / poles.seconds
    report.figure(
        "density, order 16, 201 x 201, 20000 replicates",
        f"{ratio:.1f} times as long as its `sample_poles`",
        "at most 2",
        ratio <= 2,
        f"{apart.max() / exact.max():.0e}",
    )


def test_density(report: Report) -> None:
    x, grid, count = fp.signals.sinc().data, fp.Grid(shape=(300, 300)), 200
    step, sample = grid.spacing[0], copies(x, NOISE, count)
    axis = grid.x[0] + step * np.arange(-1, len(grid.x) + 1)

    def formula() -> Array:
        poles = np.array([peers.numpy_poles(row) for row in sample])
        return peers.numpy_density(poles, axis, density.SOFTENING * step)

    ours = report.time(lambda: fp.condensed_density(x, grid, noise=NOISE, replicates=count).values)
    theirs = report.time(formula, 1)
    report.ratio(
        f"density, {count} replicates, order 50, 300 x 300",
        ours,
        "NumPy",
        theirs,
        lambda values: np.abs(values - theirs.result).max() / theirs.result.max(),
        50,
        peer_error=reference,
    )


@pytest.mark.parametrize("n", [50, 128])
def test_two_threads(report: Report, n: int) -> None:
    x = fp.signals.sinc(2 * n).data.astype(complex)
    report.scaling(
        f"`sample_poles`, order {n}, {REPLICATES} complex replicates",
        lambda threads: fp.sample_poles(x, n, noise=NOISE, replicates=REPLICATES, threads=threads),
    )


def test_refits_on_two_threads(report: Report) -> None:
    lines = fp.fit(TWO_LINES, noise=TWO_NOISE)
    report.scaling(
        "`monte_carlo`, 2 lines in 256 samples, 200000 replicates",
        lambda threads: fp.monte_carlo(lines, replicates=200_000, threads=threads).covariance,
    )


def test_study_on_two_threads(report: Report) -> None:
    report.scaling(
        '`study`, 2 lines in 256 samples, `"auto"`, 6000 replicates',
        lambda threads: two_line_study("auto", 6000, threads).rmse.poles,
    )


def test_density_on_two_threads(report: Report) -> None:
    x, options = fp.signals.sinc(32), {"order": 16, "noise": NOISE, "replicates": 2**18}
    report.scaling(
        f"density, order 16, 201 x 201, {2**18} replicates",
        lambda threads: fp.condensed_density(x, threads=threads, **options).values,
        rounds=2,
    )


@pytest.mark.slow
def test_memory_of_many_replicates(report: Report) -> None:
    setup = "x = fp.signals.sinc(32); fp.sample_poles(x, 16, noise=1e-4)"
    call = "fp.condensed_density(x, order=16, noise=1e-4, replicates=10**6)"
    report.footprint("density, a million replicates, order 16, 201 x 201", setup, call, 500)
