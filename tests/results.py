"""A small result of every kind. Run this file to write those that `saved/` lacks."""

import json
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np

import fastpade as fp
from fastpade._base.saving import VERSION
from references import FIVE, grcar, samples

SAVED = Path(__file__).parent / "saved"


def rewrite(path, change):
    """Apply `change` to the manifest of a saved result."""
    with np.load(path) as archive:
        members = dict(archive)
    manifest = json.loads(members["fastpade"].tobytes())
    change(manifest)
    members["fastpade"] = np.frombuffer(json.dumps(manifest).encode(), np.uint8)
    with path.open("wb") as stream:
        np.savez(stream, **members)


def one_of_each():
    x = fp.Signal(samples(FIVE[:, :2], 32, 0.01), 1e-3, 100, 4.7)
    lines, grid, t = fp.fit(x), fp.Grid(shape=(5, 6)), np.arange(12.0)
    options = {"noise": np.linspace(5e-3, 0.01, 32), "mask": np.arange(32) == 9, "start_time": 1e-3}
    known = fp.fit(x.with_data(x.data.real + 1), offset=True, poles="decaying", **options)
    centres = {name: x.to_ppm(f) for name, f in zip("AB", lines.frequency, strict=True)}
    prior = fp.Prior({n: {"shift": round(c, 1), "phase": 0} for n, c in centres.items()})
    peaks = fp.fit_peaks(x, prior)
    shared = fp.fit_set(x.with_data([x.data, 2 * x.data]))
    system = fp.System(grcar(4) - 2 * np.eye(4), np.eye(4, 2), np.ones(4))
    traces = np.outer([1, 2j], 1 / (2 + 1j * (np.arange(16) - 8)))
    traces += np.random.default_rng(0).normal(0, 0.01, traces.shape)
    response = fp.fit_response(np.arange(100, 116), traces, delay=True)
    return {
        "signal": x,
        "signal-exact": fp.Signal([2**60 + 1, Fraction(1, 3), Decimal("0.1"), "0.2"]),
        "resonances": lines,
        "resonances-digits": fp.fit(x, order=2, digits=40),
        "resonances-noise": known,
        "resonances-times": fp.fit(x.data, times=x.times + 1e-6 * np.sin(np.arange(32))),
        "resonances-covariance": fp.fit(x, covariance=1e-4 * (np.eye(32) + 0.5), known=lines),
        "resonances-tolerance": fp.fit(1 / (1 + t), tolerance=1e-2),
        "response": response,
        "response-errors": response.errors,
        "monte-carlo-of-a-response": fp.monte_carlo(response, replicates=3),
        "noise-model": known.noise_model,
        "modes": known.modes(),
        "set-errors": fp.fit_set([x.data, 2 * x.data]),
        "line-values": lines.errors,
        "pade": fp.pade(x, 4, digits=31),
        "pade-series": fp.pade([1, -1, 2, -6, 24, -120, 720], 3, numerator_degree=3),
        "pade-large": fp.pade([10 ** (200 * k) // (k + 1) for k in range(4)], digits=40),
        "interpolant": fp.multipoint_pade([1j, 3j, "1/3", 2], [1, 2, 3j, 5], digits=35),
        "eigenvalues": fp.eig(grcar(4)),
        "eigenvalues-correct": fp.eig(grcar(3), np.diag([1, 2, 0]), vectors=True, correct=30),
        "extremum-digits": fp.abscissa(grcar(3), 0.1, weight=[1, 2, 3], digits=35),
        "pseudomode-digits": fp.pseudomode(grcar(4), 1j, digits=35),
        "condition-numbers-digits": fp.condition_numbers(grcar(4), digits=35),
        "pencil": fp.HankelPencil(x, 3),
        "schur": fp.HankelPencil(x, 3).qz(),
        "schur-digits": fp.HankelPencil(x, 2).qz(digits=40),
        "pencil-digits": fp.HankelPencil(x, 3, digits="auto"),
        "pade-digits": fp.pade(x, 2, digits=40),
        "pseudospectrum-auto": fp.pseudospectrum(fp.matrices.godunov(), grid, digits="auto"),
        "pseudospectrum": fp.pseudospectrum(fp.HankelPencil(x, 3), grid),
        "pseudospectrum-pair": fp.pseudospectrum((grcar(3), np.eye(3)), grid, digits=31),
        "pseudospectrum-sparse": fp.pseudospectrum(fp.matrices.olmstead(8), grid, method="sparse"),
        "pseudospectrum-tiles": fp.pseudospectrum(grcar(6), grid, method="tiles"),
        "pseudospectrum-errors": fp.pseudospectrum(np.kron(np.eye(60), grcar(2)), grid),
        "extremum": fp.abscissa(grcar(4), 0.1),
        "numerical-range": fp.numerical_range(grcar(4), points=16),
        "transient": fp.transient(grcar(4) - 1.3 * np.eye(4), t),
        "transient-system": fp.transient(system, t),
        "hinf-norm": fp.hinf_norm(system),
        "gains": fp.resolvent_gains(system, 1j * t),
        "pseudospectrum-system": fp.pseudospectrum(fp.matrices.channel_flow(2), grid),
        "pseudospectrum-delay": fp.pseudospectrum(fp.matrices.delayed_diffusion(3), grid),
        "pseudomode": fp.pseudomode(grcar(4), 1j),
        "condition-numbers": fp.condition_numbers(np.triu(grcar(4)) + np.diag(t[:4])),
        "perturbed-eigenvalues": fp.perturbed_eigenvalues(grcar(4), 0.1, replicates=3),
        "density": fp.condensed_density(x, grid, order=3),
        "monte-carlo": fp.monte_carlo(x, replicates=10),
        "monte-carlo-kept": fp.monte_carlo(lines, replicates=10, keep=True),
        "study": fp.study(lines, [0.01, 0.03], methods=("auto", "hsvd"), replicates=5, keep=True),
        "study-of-labels": fp.study(
            {1: lines, "two": lines}, 0.01, statistic=lambda fit: fit.noise, replicates=3, keep=True
        ),
        "study-of-a-set": fp.study(shared, 0.01, methods=("stack", "each"), replicates=3),
        "statistic": fp.study(x, 0.1, methods=[np.sum], statistic=abs, replicates=3).statistic,
        "monte-carlo-of-a-set": fp.monte_carlo(shared, replicates=3),
        "verification": fp.verify(lines),
        "convergence": fp.convergence(x, lengths=[16, 32]),
        "precision": fp.precision_benchmark([220], [None]),
        "precision-peers": fp.precision_benchmark([4], [40], lines=lines),
        "quantities": fp.quantify(lines, {"first": (1, 2)}),
        "prior": prior,
        "peaks": peaks,
        "peaks-set": fp.fit_peaks(x.with_data([x.data, 2 * x.data]), prior, threads=1),
        "ratios": peaks.ratio("B"),
        "concentrations": fp.fit_peaks(x, prior, water=0.95 ** np.arange(32) + 0j).concentration(
            water=1
        ),
        "set": fp.fit_set([x.data, 2 * x.data], method="each"),
        "relaxation": fp.relaxometry(t, np.exp(-t / 3)),
        "relaxation-volume": fp.relaxometry(t, np.exp(-t / [[[3], [4]], [[2], [5]]]), cutoff=3.5),
        "steps": fp.piecewise_constant(np.sinc(t / np.pi)),
    }


if __name__ == "__main__":
    for name, result in one_of_each().items():
        if not (path := SAVED / f"v{VERSION}" / f"{name}.npz").exists():
            result.save(path)
