"""From a `Signal` to a file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from .._base.checks import Array
from .._base.files import atomic_path, atomic_stream
from .._base.privacy import acquisition_only, checked_switch
from .._base.signal import Signal, as_signal, exact_samples, start_time
from .._base.tables import csv_text
from .formats.nifti import write_nifti
from .source import PathLike, checked_path


def write(signal: Signal, path: PathLike, *, anonymise: bool = False) -> None:
    """Write a signal, whole or not at all, so that `read` gives the same samples back.

    Parameters
    ----------
    signal : Signal or array_like
        The samples.
    path : str or path-like
        Its ending picks the format: ``.nii`` or ``.nii.gz`` (NIfTI-MRS, under the header that
        the signal was read with, if any), ``.npz`` (every field), ``.npy`` (the samples alone),
        ``.csv`` or ``.txt`` (with a time column where the dwell is known).
    anonymise : bool
        Keep only the acquisition's parameters of the header, and so no patient's details.

    Raises
    ------
    ValueError
        If the ending is unknown, or the format cannot hold the signal.
    OSError
        If the file cannot be written in full. Any old file is then left as it was.

    References
    ----------
    Clarke et al., "NIfTI-MRS: A standard data format for magnetic resonance spectroscopy".

    Examples
    --------
    >>> header = {"EchoTime": 0.03, "PatientName": "private"}
    >>> fp.write(fp.Signal([1.0, 0.5], 1e-3, header=header), "fid.npz", anonymise=True)
    >>> fp.read("fid.npz").header
    {'EchoTime': 0.03}
    """
    signal, target = as_signal(signal, name="signal"), checked_path(path)
    if checked_switch(anonymise):
        signal = replace(signal, data=exact_samples(signal), header=acquisition_only(signal.header))
    name = target.name.lower()
    if name.endswith((".nii", ".nii.gz")):
        write_nifti(signal, target)
    elif name.endswith(".npz"):
        signal.save(target)
    elif name.endswith(".npy"):
        with atomic_stream(target) as stream:
            np.save(stream, signal.data, allow_pickle=False)
    elif name.endswith((".csv", ".txt")):
        _write_text(signal, target, "," if name.endswith(".csv") else "\t")
    else:
        raise ValueError(
            f"path must end in .nii, .nii.gz, .npz, .npy, .csv or .txt, not {target.name!r}"
        )


def _write_text(signal: Signal, path: Path, separator: str) -> None:
    if signal.data.ndim > 2:
        raise ValueError(
            f"a table holds at most 2 axes, but signal has {signal.data.ndim}; write .npz, .npy "
            "or NIfTI-MRS"
        )
    columns: dict[str, Array] = {}
    if signal.dwell_known:
        columns["time_s"] = signal.times + start_time(signal)
    for index, row in enumerate(np.atleast_2d(signal.data)):
        suffix = f"_{index}" if signal.data.ndim > 1 else ""
        columns[f"real{suffix}"] = row.real
        if np.iscomplexobj(row):
            columns[f"imag{suffix}"] = row.imag
    with atomic_path(path) as scratch:
        scratch.write_text(csv_text(columns).replace(",", separator), encoding="utf-8")
