"""Brains with what the built-in prior must not take for metabolites, and a basis set for them."""

import numpy as np

import fastpade as fp
from fastpade._base import spins

MHZ, DWELL, SAMPLES = 123.2, 5e-4, 1024
NAMES = list(fp.signals.BRAIN_AMPLITUDES)
TRUTH = np.array(list(fp.signals.BRAIN_AMPLITUDES.values()))

# Lipids as {ppm: amplitude}, with their Gaussian width in ppm and their phase.
TUMOUR = {0.95: 99, 1.33: 300, 2.1: 105, 2.35: 81}, 0.13, 0
NECROSIS = {0.88: 150, 1.28: 700, 1.6: 50, 2.03: 110, 2.24: 60, 2.77: 30}, 0.1, 0
DROPLETS = {0.89: 22, 1.29: 100, 1.58: 8, 2.03: 13, 2.25: 8, 2.77: 3}, 0.02, 0
SCALP = {0.85: 25, 1.22: 200, 1.5: 15, 1.96: 25, 2.18: 15}, 0.2, 1.0
FAULTS = {
    "healthy": {},
    "tumour lipids": {"lipids": TUMOUR},
    "necrosis": {"lipids": NECROSIS, "echo_time": 0.03},
    "narrow lipids": {"lipids": DROPLETS, "echo_time": 0.03},
    "fat from the scalp": {"lipids": SCALP, "noise": 6},
    "fat of opposite phase": {"lipids": (SCALP[0], 0.14, 3.0), "echo_time": 0.03},
    "glycine": {"glycine": 2.5, "echo_time": 0.03, "noise": 1},
    "glycine of a glioma": {"glycine": 12, "echo_time": 0.03},
    "wide water": {"linewidth": 2, "gaussian": 5.4, "water": 6.6},
    "far wider water": {"water": 8},
    "narrow water": {"gaussian": 7, "water": 5},
    "iron": {"linewidth": 6, "water": 5},
    "all at once": {"lipids": TUMOUR, "glycine": 6, "water": 6.5, "echo_time": 0.03},
}


def line(ppm, t, lorentz=0.0, gauss=0.0, mhz=MHZ):
    decay = np.pi * lorentz * t + (np.pi * gauss * t) ** 2 / np.log(16)
    return np.exp(2j * np.pi * (ppm - 4.65) * mhz * t - decay)


def faulty_fit(seeds, lipids=({}, 0, 0), glycine=0, water=None, noise=3, **options):
    """The amplitudes and errors of `NAMES` under "brain-1h", and the failures: a row a seed."""
    rows = []
    for seed in seeds:
        scan = fp.signals.brain(seed=seed, noise=noise, **options)
        # The water has the scan's phase, eddy current and shim, and is 4.5 Hz wide of its own.
        clean = fp.signals.brain(seed=seed, noise=0, unsuppressed=True, **options).data
        t, (sizes, width, phase) = scan.times, lipids
        shim = np.exp(1j * np.unwrap(np.angle(clean[0]) + 0.4 * np.expm1(-t / 0.05)))
        shim *= line(4.65, t, 0, options.get("gaussian", 5))
        fat = sum(size * line(ppm, t, 5, width * MHZ) for ppm, size in sizes.items())
        rows.append(scan.data + shim * (np.exp(1j * phase) * fat + glycine * line(3.548, t, 2.5)))
    if water is not None:
        water = fp.signals.brain(noise=noise, unsuppressed=True, **options | {"gaussian": water})
    peaks = fp.fit_peaks(scan.with_data(rows), "brain-1h", water=water)
    chosen = [peaks.index(name) for name in NAMES]
    return peaks.amplitude[:, chosen], peaks.error[:, chosen], peaks.failed


# Concentrations in mM under the names of the fitting challenge's basis, whose signals were
# simulated by others, with real pulses and measured macromolecules.
HEALTHY = {"NAA": 11, "NAAG": 1.2, "Cr": 4, "PCr": 4, "GPC": 0.9, "PCho": 0.5, "Ins": 6, "Glu": 10}
HEALTHY |= {"Gln": 3, "Gly": 1, "Lac": 0.6, "Ala": 0.5, "Asp": 2, "Asc": 0.8, "GABA": 1.3, "Glc": 1}
HEALTHY |= {"GSH": 1.3, "sIns": 0.3, "PE": 1.5, "Tau": 1.6, "Mac": 9}
TISSUES = {
    "healthy": {},
    "wide water": {"water": 7},
    "demyelination": {"NAA": 6, "GPC": 2, "Ins": 10, "Lac": 3},
    "glucose and taurine": {"Glc": 5, "Tau": 4, "sIns": 1.2},
    "glioblastoma": {"NAA": 2, "NAAG": 0.3, "Cr": 2, "PCr": 2, "GPC": 2.5, "Gly": 4, "Gln": 8}
    | {"Glu": 5, "Lac": 12, "lipids": 3},
}
_FAT = {0.89: 60, 1.3: 250, 2.05: 30, 2.25: 25, 2.8: 10}
_MEMBERS = [("NAA", "NAAG"), ("Cr", "PCr"), ("GPC", "PCho"), ("Ins",), ("Glu",), ("Gln",)]


def tissue_fit(basis, prior, count, water=0, lipids=0, **changes):
    """The concentrations of `NAMES` and their errors, over the truth, in brains made of `basis`."""
    amounts, random = HEALTHY | changes, np.random.default_rng(1)
    like = basis.peaks["NAA"]["basis"]
    t, peaks = like.times[:2048], basis.peaks
    x = sum(c * peaks[n]["basis"].data[: len(t)] / peaks[n]["scale"] for n, c in amounts.items())
    x = x + lipids * sum(size * line(ppm, t, 0, 14) for ppm, size in _FAT.items())
    noise = 4 * random.normal(size=(count + 1, len(t), 2)) @ [1, 1j] / np.sqrt(2)
    scan = like.with_data(x * line(4.65, t, 3) + noise[1:])
    reference = like.with_data(2 * WATER * line(4.65, t, 5, water) + noise[0])
    found = fp.fit_peaks(scan, prior, water=reference, echo_time=0.03).concentration(water=WATER)
    chosen = [found.index(f"t{name}" if f"t{name}" in found.name else name) for name in NAMES]
    truth = [sum(amounts[name] for name in members) for members in _MEMBERS]
    return found.amplitude[:, chosen] / truth, found.error[:, chosen] / truth


# Each molecule's singlets as {ppm: protons}, its spin system, and its concentration in mM.
MOLECULES = {
    "NAA": ({2.008: 3}, spins.ASPARTYL, 11),
    "NAAG": ({2.042: 3}, None, 1.5),
    "Cr": ({3.027: 3, 3.913: 2}, None, 4),
    "PCr": ({3.029: 3, 3.93: 2}, None, 4.5),
    "GPC": ({3.212: 9, 3.66: 4}, None, 1.2),
    "PCh": ({3.208: 9, 4.28: 2}, None, 0.6),
    "Glu": ({}, spins.GLUTAMATE, 10),
    "Gln": ({}, spins.GLUTAMINE, 3),
    "Ins": ({}, spins.INOSITOL, 6),
}
TOTALS = {"tNAA": 12.5, "tCr": 8.5, "tCho": 1.8, "Glx": 13, "Ins": 6}
WATER = 40000


def molecule(name, t, mhz=MHZ, echo_time=0.03):
    singlets, system, _ = MOLECULES[name]
    x = sum(protons * line(ppm, t, mhz=mhz) for ppm, protons in singlets.items())
    if system:
        offsets = tuple(mhz * (ppm - 4.65) for ppm in system[0])
        hertz, weights = spins.coupled(offsets, system[1], echo_time)
        x = x + len(offsets) * np.exp(2j * np.pi * np.outer(t, hertz)) @ weights
    return x


def basis(dwell=DWELL, samples=SAMPLES, mhz=MHZ, lorentz=2.0, gauss=0.0):
    t = dwell * np.arange(samples)
    return {name: molecule(name, t, mhz) * line(4.65, t, lorentz, gauss) for name in MOLECULES}


def scan_and_water(noise=1.0, shape=(), seed=0, more=0):
    t, random = DWELL * np.arange(SAMPLES), np.random.default_rng(seed)
    x = sum(size * molecule(name, t) for name, (_, _, size) in MOLECULES.items()) + more
    draws = noise * random.normal(size=(2, *shape, SAMPLES, 2)) @ [1, 1j] / np.sqrt(2)
    rows = x * line(4.67, t, 3, 4) * np.exp(2j), 2 * WATER * line(4.67, t, 4, 4)
    header = {"nucleus": "1H", "EchoTime": 0.03}
    return [
        fp.Signal(a + b, DWELL, MHZ, 4.65, header=header) for a, b in zip(rows, draws, strict=True)
    ]


def fortran(values, width=6):
    numbers = [f"{number:13.5E}" for number in np.asarray(values, complex).view(float)]
    return "".join("".join(numbers[k : k + width]) + "\n" for k in range(0, len(numbers), width))


def basis_text(signals, dwell=DWELL, mhz=MHZ, echo_ms=30.0, shift=0):
    """As LCModel's MakeBasis writes it: spectra of the conjugated, zero-filled signals."""
    count = 2 * len(next(iter(signals.values())))
    text = f" $SEQPAR\n HZPPPM = {mhz},\n ECHOT = {echo_ms},\n SEQ = 'PRESS'\n $END\n"
    text += f" $BASIS1\n IDBASI = 'a/b $c',\n FMTBAS = '(6E13.5)',\n BADELT = {dwell},\n"
    text += f" NDATAB = {count}\n $END\n"
    for k, (name, x) in enumerate(signals.items(), 1):
        text += f" $NMUSED\n FILRAW = '{name}.RAW',\n PPMAPP = 0.1 -0.1,\n $END\n $BASIS\n"
        text += f" METABO = '{name:6}',\n CONC = {k}.,\n TRAMP = 3.,\n VOLUME = 2.,\n"
        text += f" ISHIFT = {k * shift}\n $END\n"
        text += fortran(np.roll(np.fft.fft(x.conj(), count, norm="ortho"), k * shift) * k * 2 / 3)
    return text
