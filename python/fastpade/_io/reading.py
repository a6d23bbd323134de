"""From a file of any supported format to a `Signal`."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.saving import MANIFEST
from .._base.signal import Signal, exact_samples, require_even, without_bad_signals
from . import archive, arrays, touchstone
from .formats import harwell_boeing, jmrui, lcmodel
from .formats.bruker import read_bruker
from .formats.nifti import read_nifti
from .formats.philips import read_philips
from .formats.siemens import read_rda
from .formats.varian import read_varian
from .formats.wav import read_wav
from .recording import MAX_MHZ, Recording, warn_of
from .source import (
    CONVERT,
    PathLike,
    check_variable,
    checked_path,
    contents,
    decode,
    ending,
    naming,
    shown,
)
from .tables import prospa
from .tables.instruments import instrument_table
from .tables.selection import Columns, checked_columns
from .tables.signals import Request, table_recording, table_series
from .tables.table import Table
from .tables.units import checked_time_unit

_HEAD = 8192  # a text format shows itself within this many characters


class MissingDwellWarning(UserWarning):
    """Nothing gave the time between samples."""


def read(
    path: PathLike,
    *,
    dwell: float | None = None,
    mhz: float | None = None,
    centre_ppm: float | None = None,
    variable: str | None = None,
    exact: bool = False,
    zero_bad: bool = False,
    uneven: bool = False,
    columns: Columns | None = None,
    time_unit: str | float | None = None,
) -> Signal:
    """Read samples, with their axis, from a file.

    The formats are NIfTI-MRS, Bruker, Varian, Philips SDAT/SPAR, Siemens RDA, LCModel RAW,
    jMRUI text, ``.npy``, ``.npz``, MATLAB, Octave, HDF5, WAV, and tables in CSV or text, such as
    oscilloscopes write. Samples are conjugated where the format needs it, so that
    ``ppm = centre_ppm + frequency / mhz``. Channels become a set of signals, one in each row.

    Parameters
    ----------
    path : str or path-like
        A file, a Bruker, Varian or Prospa folder, or ``"-"`` for standard input.
    dwell, mhz, centre_ppm : float, optional
        Seconds between samples, spectrometer frequency and the chemical shift of 0 Hz.
        Each overrides the file.
    variable : str, optional
        The array to take from a file that holds several, or the column from a table.
    exact : bool
        Keep every digit of samples written as text, in `Signal.exact`.
    zero_bad : bool
        In a file of several signals, set those that hold NaN or infinity to zeros instead of
        refusing the file. ``fit_set(method="each")`` flags them as failed.
    uneven : bool
        Take a table whose times are not equally spaced too, and keep them in
        `Signal.uneven_times`. Only `fit` and `monte_carlo` take such a signal.
    columns : str, sequence or mapping, optional
        What the columns of a table are, where its header does not say. Give a role for each, as
        in ``"time,real,imag"``; or roles with names or numbers from 0, as in
        ``"time=x,signal=y"``; or the columns to keep, as in ``["CH1", "CH3"]``. The roles are
        time, signal, real, imag, magnitude, radians, degrees and skip. The channels of a WAV
        file, the vectors of an array file and the columns of one array count as a table.
    time_unit : str or float, optional
        The unit of the time column, such as ``"ms"``, or its length in seconds. It overrides the
        file.

    Returns
    -------
    Signal
        The samples, with time along the last axis. Where the file gives the time of the first
        sample, ``header["start_time"]`` holds it in seconds.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous or of another format.

    Warns
    -----
    UserWarning
        If nothing gives the dwell. It is then 1, and `Signal.dwell_known` is False. Also if
        something had to be assumed, such as a unit; the warning says how to settle it.

    References
    ----------
    Clarke et al., "NIfTI-MRS: A standard data format for magnetic resonance spectroscopy".

    Examples
    --------
    >>> np.savetxt("decay.txt", [[8, 0], [4, 2], [2, 4], [1, 6]])
    >>> signal = fp.read("decay.txt", columns="signal,time", time_unit="ms")
    >>> signal.data.tolist(), signal.dwell
    ([8.0, 4.0, 2.0, 1.0], 0.002)
    """
    source = checked_path(path)
    dwell = None if dwell is None else checks.positive(dwell, "dwell")
    mhz = None if mhz is None else checks.positive(mhz, "mhz")
    centre_ppm = None if centre_ppm is None else checks.real(centre_ppm, "centre_ppm")
    request = replace(
        _request(variable, columns, time_unit), dwell=dwell, exact=exact, uneven=uneven
    )
    # Damaged bytes may be signalling NaNs, which warn when cast; Signal then refuses them.
    with naming(source), np.errstate(invalid="ignore"):
        found = _recording(source, request)
        dwell = found.dwell if dwell is None else dwell
        try:
            signal = Signal(
                without_bad_signals(found.data) if zero_bad else found.data,
                1.0 if dwell is None else dwell,
                found.mhz if mhz is None else mhz,
                found.centre_ppm if centre_ppm is None else centre_ppm,
                dims=found.dims,
                header=found.header,
                dwell_known=dwell is not None,
                uneven_times=found.uneven_times,
            )
        except TypeError as error:  # the file is at fault, not the type of an argument
            raise ValueError(str(error)) from None
    if dwell is None and found.uneven_times is None:
        warnings.warn(
            f"{shown(source)} gives no dwell time, so frequencies will be in cycles a sample; "
            "give dwell=, in seconds, to get Hz",
            MissingDwellWarning,
            stacklevel=2,
        )
    if mhz is not None and mhz >= MAX_MHZ:
        warnings.warn(f"mhz is {mhz:g}; if that is in Hz, give mhz={mhz / 1e6:.12g}", stacklevel=2)
    warn_of(found.doubts, source, dwell=request.dwell, centre_ppm=centre_ppm, time_unit=time_unit)
    return signal


def read_series(
    path: PathLike,
    *,
    variable: str | None = None,
    columns: Columns | None = None,
    time_unit: str | float | None = None,
) -> tuple[Array, Array]:
    """Read times, at any spacing, and real or complex values, as `relaxometry` takes them.

    Parameters
    ----------
    path : str or path-like
        A table in CSV or text, a minispec ``.dps`` file, a Prospa folder, or a file of arrays.
    variable : str, optional
        The column of values, or the array that holds the table.
    columns : str, sequence or mapping, optional
        What the columns are, as for `read`.
    time_unit : str or float, optional
        The unit of the times, such as ``"ms"``, or its length in seconds. It overrides the file.

    Returns
    -------
    times, values : ndarray
        The times are in seconds.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous, or lacks times.

    Warns
    -----
    UserWarning
        If something had to be assumed, such as a unit; the warning says how to settle it.

    Examples
    --------
    >>> np.savetxt("t2.txt", [[1, 0.9], [3, 0.7], [10, 0.4]], header="time_ms signal")
    >>> fp.read_series("t2.txt")[0].tolist()
    [0.001, 0.003, 0.01]
    """
    source, request = checked_path(path), _request(variable, columns, time_unit)
    with naming(source), np.errstate(invalid="ignore"):
        file = prospa.samples_file(source)
        kind = arrays.kind_of(content := contents(file), file)
        if kind in arrays.KINDS:
            table, request = _array_table(arrays.named_arrays(kind, content), request)
        elif kind == "text":
            table = _text_table(decode(content), file, request, several=True)
        elif kind == "prospa":
            table = prospa.binary_table(content, file)
        else:
            raise ValueError("a series must be a table of times and values, in text or in arrays")
        times, values = table_series(table, request)
    warn_of(table.doubts, source, time_unit=time_unit)
    return times, values


def _request(variable: str | None, columns: Columns | None, time_unit: object) -> Request:
    check_variable(variable)
    return Request(variable, checked_columns(columns), checked_time_unit(time_unit))


def _array_table(named: Mapping[str, Any], request: Request) -> tuple[Table, Request]:
    """The table in a file of arrays, where `variable` may name all of it or one column."""
    if request.variable is not None and arrays.is_matrix(arrays.pick(named, request.variable)):
        return arrays.array_table(named, request.variable), replace(request, variable=None)
    return arrays.array_table(named, None), request


def _recording(path: Path, request: Request) -> Recording:
    path = prospa.samples_file(path)
    if reader := _reader_of_several_files(path):
        _check_no_table(request)
        return reader()
    content = contents(path)
    kind = arrays.kind_of(content, path)
    if kind in arrays.KINDS:
        return _from_arrays(arrays.named_arrays(kind, content), kind, request)
    if kind == "mtx":
        raise ValueError(
            f"a Matrix Market file holds a matrix, not a signal; {arrays.USE_AS_MATRIX}"
        )
    if kind == "wav" and request.columns:
        sound = read_wav(content)
        table = arrays.matrix_table(np.atleast_2d(sound.data).T)
        return table_recording(replace(table, step=sound.dwell), request)
    if kind == "prospa":
        return table_recording(prospa.binary_table(content, path), request)
    if kind != "text":
        _check_no_table(request)
        return {"nifti": read_nifti, "rda": read_rda, "wav": read_wav}[kind](content)
    decoded = decode(content)
    if jmrui.SIGNATURE.search(decoded, 0, _HEAD):
        _check_no_table(request)
        return jmrui.read_jmrui(decoded, request.exact)
    if lcmodel.SIGNATURE.search(decoded, 0, _HEAD):
        _check_no_table(request)
        return lcmodel.read_raw(decoded, request.exact)
    if ending(path) in (".raw", ".h2o"):  # as a plain table, its sign would be wrong
        raise ValueError(
            "not an LCModel RAW file, despite its ending: it has no $NMID header; if it is a "
            "plain table, rename it to .txt"
        )
    return table_recording(_text_table(decoded, path, request, request.several), request)


def _text_table(text: str, path: Path, request: Request, several: bool | None) -> Table:
    """A table of samples in time, unless the text is in a format that holds none."""
    if harwell_boeing.SIGNATURE.match(text):
        raise ValueError(f"a Harwell-Boeing file holds a matrix; {arrays.USE_AS_MATRIX}")
    if touchstone.is_touchstone(path, text) and not request.columns:
        raise ValueError(touchstone.NO_SIGNAL)
    return instrument_table(text, path, several)


def _from_arrays(named: Mapping[str, Any], kind: str, request: Request) -> Recording:
    if kind == "zip" and MANIFEST in named and request.variable is None:
        _check_no_table(request)
        return _saved(archive.restore(named), request)
    if request.columns or request.time_unit:
        return arrays.on_axis_of(named, table_recording(*_array_table(named, request)))
    return arrays.array_recording(named, request.variable, kind)


def _check_no_table(request: Request) -> None:
    """Refuse the arguments that only a table can use."""
    check_variable(request.variable, usable=False)
    if request.columns or request.time_unit:
        name = "columns" if request.columns else "time_unit"
        raise ValueError(f"{name} picks nothing here: the format has its own layout; leave it out")


def _reader_of_several_files(path: Path) -> Callable[[], Recording] | None:
    """Return the reader for a format that keeps its parameters beside its samples."""
    if path.suffix.lower() in (".sdat", ".spar"):
        return partial(read_philips, path)
    if path.is_dir() and str(path) != "-":
        folder, names = path, ("fid", "ser")
    elif path.name in ("fid", "ser", "acqus", "procpar") and path.exists():
        folder, names = path.parent, (path.name if path.name == "ser" else "fid", "ser")
    else:
        return None
    samples = next((folder / name for name in names if (folder / name).is_file()), None)
    for name, reader in (("acqus", read_bruker), ("procpar", read_varian)):
        if samples and (folder / name).is_file():
            return partial(reader, samples)
    raise ValueError(
        "a Bruker folder needs acqus beside fid or ser, a Varian folder procpar beside fid, and a "
        f"Prospa folder acqu.par; {CONVERT}"
    )


def _saved(result: object, request: Request) -> Recording:
    if not isinstance(result, Signal):
        raise ValueError(
            f"it holds a saved {type(result).__name__}, not a signal; open it with fastpade.load"
        )
    if not request.uneven:
        require_even(result, "the saved signal")
    return Recording(
        exact_samples(result),
        result.dwell if result.dwell_known else None,
        result.mhz,
        result.centre_ppm,
        result.dims,
        result.header,
        uneven_times=result.uneven_times,
    )
