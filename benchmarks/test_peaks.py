"""Fits with prior knowledge.

The phosphorus rows fit pyAMARES's example, 16 lines in 1024 samples, from its own prior file,
which is read outside the time on both sides. The peer is pyAMARES where it can be imported (it
needs pandas below 2.3), by each of its two optimisers. Otherwise it is SciPy's `least_squares` on
the same model, with its own differences for the Jacobian. The cell is the largest departure of
PCr and the three ATP groups from the amplitudes that pyAMARES publishes. The repeats are 16 of a
7 T brain scan, and their cells are for NAA, Cr and Cho. The volume is set 1 of the ISMRM's fitting
challenge (Marjanska, Deelchand and Kreis) with its basis of 21 signals; each voxel has its own
size, shift, phase, width, added noise and water. Its memory is that of the whole process. The
brains are those of `tests/brains.py`, 40 seeds each; a cell is the bias, and then the share within
two errors, of NAA, Cr, Cho, Ins, Glu and Gln. The first group has the spin systems of `"brain-1h"`.
Those marked PRESS are sums of the challenge's basis signals, which have real pulses, measured
macromolecules and more molecules than that prior.
"""

import logging
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import fastpade as fp
from brains import FAULTS, TISSUES, TRUTH, faulty_fit, tissue_fit
from fastpade._base.checks import Array
from fastpade._spectroscopy.peaks.design import design_of
from harness import Report, data_file, duration

PUBLISHED = {"PCr": 4.435, "BATP": 2.594, "AATP": 2.833, "GATP": 2.935}
DEAD_TIME = 3e-4

Peers = Iterator[tuple[str, Callable[[], Mapping[str, float]]]]


def departure(amplitudes: Mapping[str, float]) -> str:
    return f"{max(abs(amplitudes[name] / value - 1) for name, value in PUBLISHED.items()):.2%}"


def pyamares_fits(x: fp.Signal, path: Path) -> Peers:
    import pyAMARES

    start = pyAMARES.initialize_FID(x.data, str(path), x.mhz, 1 / x.dwell, DEAD_TIME)
    for method in ("least_squares", "leastsq"):

        def fit(method: str = method) -> Mapping[str, float]:
            found = pyAMARES.fitAMARES(start, start.initialParams, method=method, ifplot=False)
            return found.result_sum["amplitude"]

        yield f"pyAMARES, `{method}`", fit


def scipy_fits(x: fp.Signal, prior: fp.Prior) -> Peers:
    design = design_of(prior, x, DEAD_TIME, None, None)
    known, t = design.parameters, x.times + DEAD_TIME

    def residual(unknowns: Array) -> Array:
        values = known.mapping @ unknowns + known.offset
        amplitude, frequency, width, _, phase = (values[known.rows(block)] for block in range(5))
        lines = np.exp(np.pi * np.outer(t, 2j * frequency - width))
        return (lines @ (amplitude * np.exp(1j * phase)) - x.data).view(float)

    def fit() -> Mapping[str, float]:
        best = least_squares(residual, known.start, bounds=(known.low, known.high), x_scale="jac")
        return dict(
            zip(prior.names, design.sums @ known.values(best.x)[known.rows(0)], strict=True)
        )

    yield "SciPy's `least_squares`", fit


def test_phosphorus(report: Report) -> None:
    x = fp.read(data_file("brain-31p.txt"), dwell=1e-4, mhz=120.0)
    prior = fp.Prior.read(path := data_file("brain-31p-prior.csv"))
    ours = report.time(lambda: fp.fit_peaks(x, prior, start_time=DEAD_TIME), 30)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyAMARES uses what pandas has deprecated
        logging.disable(logging.INFO)
        try:
            peers = list(pyamares_fits(x, path))
        except ImportError:
            peers = list(scipy_fits(x, prior))
        for name, fit in peers:
            report.ratio("`fit_peaks`, 31P brain", ours, name, report.time(fit, 3), departure, 30)
        logging.disable(logging.NOTSET)


def test_real_repeats(report: Report) -> None:
    repeats = fp.combine_coils(fp.read(data_file("brain-7t-transients.nii.gz")))
    seconds, peaks = report.time(lambda: fp.fit_peaks(repeats, "brain-1h", threads=1), 3)
    amplitudes, errors = peaks.amplitude[:, :3], peaks.error[:, :3]
    scatter = amplitudes.std(axis=0, ddof=1)
    shares, honesty = 100 * scatter / amplitudes.mean(axis=0), np.median(errors, axis=0) / scatter
    report.figure("`fit_peaks`, one 1H repeat", duration(seconds / len(amplitudes)))
    shown = ", ".join(f"{share:.1f}" for share in shares)
    met = bool(np.all(shares <= (9.5, 9.7, 12.2)))
    report.figure("its scatter over the repeats", f"{shown} %", "9.5, 9.7, 12.2 %", met)
    shown = ", ".join(f"{ratio:.2f}" for ratio in honesty)
    report.figure("its median `error` over that scatter", shown, "over 1", bool(honesty.min() > 1))


VOLUME = """
import numpy as np, fastpade as fp
x, w = (fp.read(f"{folder}/dataset1.{{e}}", dwell=2.5e-4, mhz=123.22) for e in ("RAW", "H2O"))
prior, random = fp.Prior.read("{folder}/press3T_30ms.BASIS"), np.random.default_rng(0)
size, shift, phase, width = random.uniform(size=(4, 32, 32, 1))
voxel = np.exp(6j * phase + (50j * shift - 10 * width) * x.times) * (1 - size / 2)
noise = 7 * random.normal(size=(*voxel.shape, 2)).view(complex)[..., 0]
x, w = x.with_data(x.data * voxel + noise), w.with_data(w.data * voxel)
del voxel, noise
"""


def test_volume(report: Report) -> None:
    setup, made = VOLUME.format(folder=data_file("challenge")), {}
    exec(setup, made)
    x, water, prior = made["x"], made["w"], made["prior"]

    def fitted(threads: int) -> Array:
        return fp.fit_peaks(x, prior, water=water, threads=threads).amplitude

    work = "`fit_peaks`, 32 x 32 voxels with a basis"
    report.scaling(work, fitted, rounds=2)
    report.footprint(work, setup, "fp.fit_peaks(x, prior, water=w, threads=1)")


def coverage(report: Report, work: str, found: Array, errors: Array) -> None:
    """Record the bias and the coverage of amounts that were divided by their truth."""
    bias = 100 * (found - 1).mean(axis=0)
    covered = 100 * np.mean(np.abs(found - 1) < 2 * errors, axis=0)
    cells = (", ".join(str(round(each)) for each in row) for row in (bias, covered))
    report.figure(work, " %; ".join(cells) + " %", "85 %", bool(covered.min() >= 85))


def test_coverage(report: Report) -> None:
    for fault, options in FAULTS.items():
        amplitudes, errors, _ = report.time(partial(faulty_fit, range(40), **options), 1).result
        coverage(report, f'`"brain-1h"`: {fault}', amplitudes / TRUTH, errors / TRUTH)


def test_coverage_under_real_pulses(report: Report) -> None:
    basis = fp.Prior.read(data_file("challenge") / "press3T_30ms.BASIS")
    for name, prior in (('`"brain-1h"`', fp.Prior.read("brain-1h")), ("its basis", basis)):
        for tissue, options in TISSUES.items():
            found = report.time(partial(tissue_fit, basis, prior, 40, **options), 1).result
            coverage(report, f"PRESS, {name}: {tissue}", *found)
