"""At ten times the size.

Each time is that of one call in a fresh process, and the memory is that process's peak. Some rows
make another call first, so that loading is not timed. A fit's FFTs are padded to a power of two,
which is 16 times as long for 655,360 points as for 65,536. The sparse `abscissa` changes its
method above 1000 rows, so its row compares two methods.
"""

from pathlib import Path

import pytest

from harness import Report, duration, in_fresh_process

PENCIL = "a = fp.HankelPencil(fp.signals.sinc({}))"
POLES = "x = fp.signals.sinc({}); fp.sample_poles(x, 4, noise=1e-4)"
MATRIX = "fp.pseudospectrum(a, fp.Grid(*WINDOW, (30, 30)), method={!r})"
# These import, or call once, whatever would otherwise load inside the timed call.
LANDAU = "import scipy.linalg; a = fp.matrices.landau({}, 12)"
TILES = "fp.pseudospectrum(a, fp.Grid((-1.1, 1.2), (-1.1, 1.1), ({})), method='tiles')"
STABLE = "import scipy.optimize; a = made_full(grcar(s)) - 3.2 * np.eye(s)"
SPARSE = "import scipy.sparse.linalg; a = fp.matrices.convection_diffusion_2d(round(s**0.5))"
STUDY = "x = fp.signals.from_lines([0.1, 0.2], 0.02, samples=128); fp.study(x, [0.1], replicates=2)"
SCAN = "x = fp.signals.brain({})"
REPEATS = SCAN.format("repeats=s") + "; fp.align_repeats(x.data[:2], 0)"
FULL = "import scipy.linalg; a = white(s, s).real / s**0.5"
SYSTEM = f"{FULL}; a = fp.System(a - 2 * np.eye(s), a[:, :3], a[:3])"
FRINGE = "t = np.geomspace(0.01, 9, s); x = np.exp(-t) * np.cos(9 * t) + white(s).real / 100"
NOTCH = "f = np.linspace(-4, 4, s); x = (1 - 0.7 / (1 + 1j * f)) * np.exp(-0.1j * f)"
DECAYS = "t = 0.03 * np.arange(64); x = np.exp(-t / 0.2) + 3 * np.exp(-t) + white(s, 64).real / 100"

# Seconds. A shorter time is the better of two runs, since one is too easily disturbed.
SHORT = 0.05

# The work, with its size s; the usual s; the set-up; the call.
JOBS = [
    (
        "sinc pencil, n = 256, s x 1000",
        1000,
        PENCIL.format(512),
        "fp.pseudospectrum(a, fp.Grid(shape=(s, 1000)))",
    ),
    (
        "sinc pencil, n = s, 300 x 300",
        256,
        PENCIL.format("2 * s"),
        "fp.pseudospectrum(a, fp.Grid(shape=(300, 300)))",
    ),
    (
        "Grcar, n = s, 30 x 30, `lanczos`",
        100,
        "import scipy.linalg; a = grcar(s)",
        MATRIX.format("lanczos"),
    ),
    (
        "Grcar, n = s, 30 x 30, `banded`",
        100,
        "import scipy.linalg; a = grcar(s)",
        MATRIX.format("banded"),
    ),
    (
        "HSVD, 20 lines in s points",
        4096,
        "x = twenty_lines(s)",
        "fp.fit(x, method='hsvd', order=20)",
    ),
    (
        "HSVD, 20 lines in s points",
        65536,
        "x = twenty_lines(s)",
        "fp.fit(x, method='hsvd', order=20)",
    ),
    ("default fit, 20 lines in s points", 4096, "x = twenty_lines(s)", "fp.fit(x)"),
    ("default fit, 20 lines in s points", 65536, "x = twenty_lines(s)", "fp.fit(x)"),
    (
        "`sample_poles`, order s, 500 replicates",
        50,
        POLES.format("2 * s"),
        "fp.sample_poles(x, noise=1e-4, replicates=500)",
    ),
    (
        "density, order 16, s replicates",
        10000,
        POLES.format(32),
        "fp.condensed_density(x, noise=1e-4, replicates=s)",
    ),
    (
        "`digits=31`, Belkic's s points",
        220,
        "x = fp.signals.belkic(s, digits=31)",
        "fp.fit(x, method='pade', digits=31)",
    ),
    (
        "`digits=50`, Belkic's s points",
        100,
        "x = fp.signals.belkic(s, digits=50)",
        "fp.fit(x, method='hsvd', digits=50)",
    ),
    (
        "default fit in coloured noise, with a gap; 20 lines in s points",
        1024,
        "from scipy.signal import lfilter\n"
        "x = twenty_lines(s) + lfilter([0.1], [1, -0.8], white(s)[::-1])",
        "fp.fit(x, mask=np.arange(s) // 30 == 5)",
    ),
    ("Landau, n = 120, s x 100, `tiles`", 100, LANDAU.format(120), TILES.format("s, 100")),
    ("Landau, n = s, 60 x 60, `tiles`", 40, LANDAU.format("s"), TILES.format("60, 60")),
    (
        "2-D convection-diffusion, n = s, 5 x 5, `sparse`",
        400,
        SPARSE,
        "fp.pseudospectrum(a, fp.Grid((-20, 5), (-10, 10), (5, 5)), method='sparse')",
    ),
    ("the same matrix, `project` to 50", 10000, SPARSE, "fp.project(a, 50)"),
    ("the same matrix, `pseudomode`", 2500, SPARSE, "fp.pseudomode(a, -5 + 2j)"),
    ("the same matrix, `abscissa`", 600, SPARSE, "fp.abscissa(a, 0.01)"),
    *(
        (f"Grcar made full, n = s, `{name}`", size, STABLE, f"fp.{name}({arguments})")
        for name, arguments, size in (
            ("abscissa", "a, 0.01", 40),
            ("radius", "a, 0.01", 40),
            ("stability_radius", "a", 40),
            ("kreiss", "a, certify=False", 40),
            ("condition_numbers", "a", 40),
            ("numerical_range", "a", 20),
            ("transient", "a", 12),
        )
    ),
    (
        "`study`, 2 lines in 128 points, s replicates",
        500,
        STUDY,
        "fp.study(x, [0.1], replicates=s)",
    ),
    ("`eig`, n = s, with radii", 50, FULL, "fp.eig(a)"),
    ("`eig`, n = s, `correct=50`", 20, FULL, "fp.eig(a, correct=50)"),
    ("`roots`, degree s, `correct=50`", 100, "", "fp.roots(white(s + 1), correct=50)"),
    (
        "`multipoint_pade`, s points",
        20,
        "z = 1j * np.arange(1, s + 1)",
        "fp.multipoint_pade(z, np.log((z + 1) / (z - 1)))",
    ),
    ("`hinf_norm`, s states", 100, SYSTEM, "fp.hinf_norm(a)"),
    (
        "`resolvent_gains`, s states at 200 points",
        100,
        SYSTEM,
        "fp.resolvent_gains(a, np.linspace(0, 3j, 200), 2)",
    ),
    (
        "delayed diffusion, n = s, 60 x 60",
        50,
        "import scipy.linalg; a = fp.matrices.delayed_diffusion(s)",
        "fp.pseudospectrum(a, fp.Grid((-3, 1.5), (0, 10), (60, 60)))",
    ),
    ("`perturbed_eigenvalues`, n = s", 20, FULL, "fp.perturbed_eigenvalues(a, 1e-3)"),
    ("`fit` at s logarithmic times", 200, FRINGE, "fp.fit(x, times=t)"),
    (
        "`fit` with a covariance, s samples",
        100,
        "n = np.arange(s); c = 1e-4 * 0.8 ** abs(n - n[:, None])\n"
        "x = np.exp(-3 * n / s) + np.linalg.cholesky(c) @ white(s).real",
        "fp.fit(x, covariance=c)",
    ),
    (
        "`fit` to a tolerance, s samples",
        1000,
        "x = (1 + np.linspace(0, 20j, s)) ** -2",
        "fp.fit(x, tolerance=1e-4)",
    ),
    (
        "`fit_response` with a delay, s points",
        1000,
        NOTCH + " + white(s) / 100",
        "fp.fit_response(100 + f, x, delay=True)",
    ),
    ("`relaxometry`, s curves", 100, DECAYS, "fp.relaxometry(t, x)"),
    (
        "`dering` by sub-voxel shifts, s x 128",
        128,
        "x = white(s, 128)",
        "fp.dering(x, method='shifts')",
    ),
    (
        "`fit_peaks`, s spectra of a brain",
        2,
        SCAN.format("repeats=s") + "; fp.fit_peaks(fp.signals.brain(), 'brain-1h')",
        "fp.fit_peaks(x, 'brain-1h')",
    ),
    (
        "`combine_coils`, s coils of 8 repeats",
        8,
        SCAN.format("coils=s, repeats=8"),
        "fp.combine_coils(x)",
    ),
    ("`align_repeats`, s repeats", 16, REPEATS, "fp.align_repeats(x)"),
    ("`average_repeats`, s repeats", 16, REPEATS, "fp.average_repeats(x)"),
    ("`signals.brain`, s repeats of 8 coils", 16, "", "fp.signals.brain(coils=8, repeats=s)"),
    ("`matrices.orr_sommerfeld`, n = s", 60, "", "fp.matrices.orr_sommerfeld(s)"),
    ("`read`, Tektronix CSV of s rows", 5000, "write_tektronix('a.csv', s)", "fp.read('a.csv')"),
    ("`read`, Octave text of s samples", 10000, "write_octave('a.mat', s)", "fp.read('a.mat')"),
    ("`read`, WAV of s samples", 200000, "write_wav('a.wav', s)", "fp.read('a.wav')"),
    ("`read`, HDF5 of s samples", 200000, "write_hdf5('a.h5', s)", "fp.read('a.h5', dwell=1)"),
    (
        "`read_series`, CSV of s rows",
        5000,
        "fp.write(fp.Signal(white(s), 1e-3), 'a.csv')",
        "fp.read_series('a.csv')",
    ),
    (
        "`read_matrix`, Matrix Market of s rows",
        5000,
        SPARSE + "; import scipy.io; scipy.io.mmwrite('a.mtx', a)",
        "fp.read_matrix('a.mtx')",
    ),
    ("`Prior.read`, s tied peaks", 20, "write_prior('a.toml', s)", "fp.Prior.read('a.toml')"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("work", "size", "setup", "call"), JOBS, ids=range(len(JOBS)))
def test_growth(
    report: Report, tmp_path: Path, work: str, size: int, setup: str, call: str
) -> None:
    def run(s: int) -> tuple[float, float]:
        start = f"import os; from sample_files import *; os.chdir({str(tmp_path)!r}); s = {s}"
        return in_fresh_process(f"{start}\n{setup}", call)

    def both() -> list[tuple[float, float]]:
        first = run(size)
        return [min(first, run(size)) if first[0] < SHORT else first, run(10 * size)]

    (seconds, memory), (more_seconds, more_memory) = report.time(both, 1).result
    report.figure(
        f"{work}; s = {size} and {10 * size}",
        f"{duration(seconds)} and {duration(more_seconds)} ({more_seconds / seconds:.3g}x); "
        f"{memory:.0f} and {more_memory:.0f} MB",
    )
