"""One line in each scanner and array format, built here from the format's layout."""

import json
import struct

import nibabel
import numpy as np
import scipy.io
import scipy.sparse

import fastpade as fp

DWELL, MHZ, N = 5e-4, 125.0, 128


def line(n):
    """One line, 331 Hz below the centre."""
    return 1000 * np.exp((-2j * np.pi * 331 - 20) * DWELL * n + 0.3j)


X = line(np.arange(N))
AFFINE = np.array([[0, 20, 0, 1], [-10, 0, 0, 2], [0, 0, 30, 3], [0, 0, 0, 1.0]])


def interleaved(x):
    return np.ascontiguousarray(x).view(float).ravel()


def nifti(folder, stored=None, kind=nibabel.Nifti2Image, **meta):
    stored = X.conj().reshape(1, 1, 1, N) if stored is None else stored
    image = kind(stored.astype("c8"), AFFINE)
    image.header.set_xyzt_units("mm", "msec")
    image.header["pixdim"][4] = DWELL * 1e3
    image.header["intent_name"], image.header["descrip"] = b"mrs_v0_7", b"kept"
    meta = {"SpectrometerFrequency": [MHZ], "ResonantNucleus": ["1H"], **meta}
    for code, content in ((44, json.dumps(meta).encode()), (6, b"a comment")):
        image.header.extensions.append(nibabel.nifti1.Nifti1Extension(code, content))
    image.to_filename(folder / "a.nii")
    return folder / "a.nii"


def philips(folder):
    # A VAX float has the bits of the IEEE float four times its size, with the words swapped.
    words = (4 * interleaved(X)).astype("<f4").view("<u2").reshape(-1, 2)
    (folder / "a.SDAT").write_bytes(words[:, ::-1].tobytes())
    (folder / "a.SPAR").write_text(
        f"! note: x\n\nsamples : {N}\nrows : 1\nsynthesizer_frequency : 125000000\n"
        "sample_frequency : 2000\nnucleus : 1H\n"
    )
    return folder / "a.SDAT"


def rda(folder, x=X, grid=(1, 1, 1)):
    sizes = "".join(f"CSIMatrixSize[{i}]: {size}\r\n" for i, size in enumerate(grid))
    header = (
        ">>> Begin of header <<<\r\nPatientName: M\u00fcller\r\nDwellTime: 500\r\nNucleus: 1H\r\n"
        f"MRFrequency: 125,0\r\nVectorSize: {N}\r\n{sizes}>>> End of header <<<\r\n"
    )
    (folder / "a.rda").write_bytes(header.encode("latin-1") + x.conj().astype("<c16").tobytes())
    return folder / "a.rda"


def raw(folder, x=None, extra=""):
    values = interleaved(X.conj() if x is None else x).reshape(-1, 4)
    (folder / "a.RAW").write_text(
        f" $SEQPAR\n HZPPPM=125.0, NUNFIL={N}\n DELTAT=5.0D-4\n $END\n"
        f" $NMID ID='a/b $END', FMTDAT='(4E13.6)' {extra}\n $END\n"
        + "".join("".join(f"{value:13.6E}" for value in row) + "\n" for row in values)
    )
    return folder / "a.RAW"


def jmrui(folder, signals=(X,), field=2.936):
    text = (
        f"jMRUI Data Textfile\n\nPointsInDataset: {N}\nDatasetsInFile: {len(signals)}\n"
        f"SamplingInterval: 5E-1\nTransmitterFrequency: 1.25E8\nMagneticField: {field}\n"
        "TypeOfNucleus: 0E0\n\nSignal and FFT\nsig(real)\tsig(imag)\tfft(real)\tfft(imag)\n"
    )
    for i, x in enumerate(signals, 1):
        text += f"Signal {i} out of {len(signals)} in file\n"
        text += "".join(f"{z.real:.7E}\t{z.imag:.7E}\t0E0\t0E0\n" for z in x)
    (folder / "a.txt").write_text(text)
    return folder / "a.txt"


def bruker(folder, x=X, name="fid", **changes):
    acqus = {"AQ_mod": 3, "BF1": MHZ, "O1": 4.65 * MHZ, "SW_h": 2000, "TD": 2 * x.shape[-1]}
    acqus |= {"NUC1": "<1H>", "BYTORDA": 1, "DTYPA": 2, "D": "(0..1)\n1 2", **changes}
    (folder / "acqus").write_text("".join(f"##${k}= {v}\n" for k, v in acqus.items()) + "##END=\n")
    blocks = [interleaved(row).astype(">f8").tobytes() for row in np.atleast_2d(x)]
    (folder / name).write_bytes(b"".join(b + bytes(-len(b) % 1024) for b in blocks))
    return folder / name


def varian(folder):
    values = interleaved(X.conj()).astype(">f4").tobytes()
    header = struct.pack(">6lhhl", 1, 1, 2 * N, 4, len(values), len(values) + 28, 0, 0x19, 1)
    (folder / "fid").write_bytes(header + bytes(28) + values)
    entries = {"sw": 2000, "sfrq": MHZ, "rfl": 1000, "rfp": 4.65 * MHZ}
    text = "".join(f"{k} 1 1 0 0 0 2 1 0 1 64\n1 {v}\n0\n" for k, v in entries.items())
    (folder / "procpar").write_text(text + 'tn 2 2 4 0 0 2 1 8 1 64\n1 "H1"\n0\n')
    return folder / "fid"


def npz(folder):
    np.savez(folder / "a.npz", fid=X, dwell=DWELL, mhz=MHZ, centre_ppm=4.65)
    return folder / "a.npz"


def mat(folder):
    scipy.io.savemat(folder / "a.mat", {"fid": X, "dwell": DWELL, "mhz": MHZ, "centre_ppm": 4.65})
    return folder / "a.mat"


def saved(folder):
    fp.Signal(X, DWELL, MHZ, 4.65).save(folder / "a.npz")
    return folder / "a.npz"


def npy(folder):
    np.save(folder / "a.npy", X)
    return folder / "a.npy"


def table(folder):
    fp.write(fp.Signal(X[:12], DWELL), folder / "a.csv")
    return folder / "a.csv"


FORMATS = [nifti, philips, rda, raw, jmrui, bruker, varian, npz, mat, saved]
