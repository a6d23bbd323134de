"""The amounts of known peaks, in one signal or in many."""

import math
import os
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks
from ..._base.checks import Array, ConvergenceWarning, FitWarning
from ..._base.parallel import Progress, map_pieces, reporter, thread_count
from ..._base.signal import Signal, as_signal, without_bad_signals
from ..._base.volumes import LEFT_OUT, checked_mask, geometry_of, warn_of_failures
from ..priors.prior import Prior, prior_for
from .design import Design, design_of
from .outcome import EMPTY, MESSAGES, NO_WATER, NOT_CONVERGED, fields_of, fit_rows
from .result import ECHO_TIME_ASSUMED, Peaks, of_fields

# A reference from the same session differs in frequency by parts in a million.
_SAME_FIELD = 0.01
# So many signals go to the core at once, which spreads the cost of a call, unless a thread would
# then get fewer than so many calls.
_BATCH, _CALLS_A_THREAD = 8, 8
_WARNINGS = dict.fromkeys(MESSAGES[1:], FitWarning) | {NOT_CONVERGED: ConvergenceWarning}


def _checked_signal(
    x: Signal | ArrayLike, dwell: float | None, mhz: float | None, centre_ppm: float | None
) -> Signal:
    signal = as_signal(without_bad_signals(x), dwell)
    if mhz is not None:
        signal = replace(signal, mhz=mhz)
    if centre_ppm is not None:
        signal = replace(signal, centre_ppm=centre_ppm)
    if signal.mhz is None:
        raise ValueError("a prior in ppm needs the spectrometer frequency: give the signal mhz")
    if not signal.dwell_known:
        raise ValueError("a prior in ppm needs the time between samples: give the dwell")
    if not np.iscomplexobj(signal.data):
        raise ValueError(
            "x must be complex: real samples cannot tell a shift from its mirror image"
        )
    return signal


def _checked_water(water: Signal | ArrayLike, signal: Signal) -> Signal:
    reference = as_signal(without_bad_signals(water), None, "water")
    if not reference.dwell_known:
        reference = replace(reference, dwell=signal.dwell, dwell_known=True)
    if not np.iscomplexobj(reference.data):
        raise ValueError("water must be complex: real samples hold no phase")
    if signal.mhz and abs((reference.mhz or signal.mhz) / signal.mhz - 1) > _SAME_FIELD:
        raise ValueError(f"water was measured at {reference.mhz:g} MHz, but x at {signal.mhz:g}")
    if reference.data.size == len(reference):
        return reference.with_data(reference.data.ravel())
    ours, theirs = signal.data.shape[:-1], reference.data.shape[:-1]
    if theirs != ours[: len(theirs)]:
        raise ValueError(
            f"water must be one signal, or one for each voxel of x, which holds {ours or 'one'}; "
            f"it holds {theirs}"
        )
    own, scan = (geometry_of(each.header.get("nifti")) for each in (reference, signal))
    if own and scan and math.prod(own["dim"][1:4]) > 1:
        import_module("fastpade._io.formats.images").check_aligned(own, scan, "water")
    return reference.with_data(
        reference.data.reshape(*theirs, *[1] * (len(ours) - len(theirs)), -1)
    )


def _fitted(
    design: Design,
    signal: Signal,
    water: Signal | None,
    left_out: Array,
    threads: int,
    executor: Executor | None,
    progress: Progress,
) -> dict[str, Array]:
    """The fields of every signal, with the leading shape; NaN for those that are `left_out`."""
    lead, chosen = left_out.shape, np.flatnonzero(~left_out)
    rows = signal.data.reshape(-1, len(signal))
    size = int(np.clip(len(chosen) // (_CALLS_A_THREAD * threads), 1, _BATCH))

    def batch(first: int) -> tuple[Array, Array | None]:
        some = chosen[first : first + size]
        if water is None:
            return rows[some], None
        shape = lead or (1,)
        references = np.broadcast_to(water.data, (*shape, len(water)))
        return rows[some], references[np.unravel_index(some, shape)]

    parts, batches = [], map(batch, range(0, len(chosen), size))
    with reporter(progress, len(chosen), "signals") as advance:
        for part in map_pieces(
            partial(fit_rows, design), batches, executor, min(threads, len(chosen))
        ):
            parts.append(part)
            advance(len(part["status"]))
    found = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    fields = {}
    for name, column in fields_of(design, found).items():
        nothing = LEFT_OUT if name == "message" else np.nan
        whole = np.full((left_out.size, *column.shape[1:]), nothing, column.dtype)
        whole[chosen] = column
        fields[name] = whole.reshape(lead + column.shape[1:])
    return fields | {"message": fields["message"].astype(str)}


def fit_peaks(
    x: Signal | ArrayLike,
    prior: Prior | str | os.PathLike[str],
    *,
    start_time: float = 0.0,
    water: Signal | ArrayLike | None = None,
    mask: ArrayLike | None = None,
    echo_time: float | None = None,
    noise: float | None = None,
    dwell: float | None = None,
    mhz: float | None = None,
    centre_ppm: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> Peaks:
    """Fit the peaks that a prior describes, and return their amounts with errors.

    Each peak is ``amplitude * pattern(t) * exp(1j*phase + 2j*pi*frequency*t - pi*linewidth*t -
    (pi*gaussian*t)**2 / log(16))``, where the pattern is that of a multiplet or a basis signal.
    The fit maximises the posterior under the prior's ties, bounds and soft priors, with a smooth
    baseline projected out. The signals need not be phased, nor free of water. This is for
    research, and not for diagnosis.

    Parameters
    ----------
    x : Signal or array_like
        Complex samples, with time last. Any leading shape is a set, such as an MRSI volume, whose
        signals are fitted one by one.
    prior : Prior, str or path-like
        ``"brain-1h"``, ``"brain-31p"``, a `Prior`, or what `Prior.read` opens: an LCModel
        ``.BASIS`` file, a folder of basis signals, or a file of cells.
    start_time : float
        The time of the first sample (the dead time), in seconds. Amplitudes refer to time 0.
    water : Signal or array_like, optional
        An unsuppressed water signal: one for all, or one for each voxel. Its phase corrects the
        eddy currents, its decay is a prior for the peaks' shape, and `Peaks.concentration` refers
        to its amplitude.
    mask : array_like of bool, optional
        True for each voxel to leave out, as in `fit`. Those hold NaN, and raise no warning.
    echo_time : float, optional
        In seconds, in place of the prior's. ``"brain-1h"`` takes it from the signal's header. If
        that gives none, 0 is assumed, and the result says so.
    noise : float, optional
        The standard deviation of one sample, ``E|v|**2 = noise**2``. By default it is taken from
        the later half of the residual, within the prior's range.
    dwell, mhz, centre_ppm : float, optional
        The axis of an array. The last two also override those of a `Signal`.
    threads : int, optional
        How many signals are fitted at once; by default, one for each core.
    executor : concurrent.futures.Executor, optional
        Fits the signals in place of threads. Neither changes a bit of the result.
    progress : bool or callable
        True for a bar on standard error, or a function of ``(done, total)``.

    Returns
    -------
    Peaks

    Raises
    ------
    ValueError
        If `x` has no `mhz` or dwell, is real or too short, or the prior is faulty, lies outside
        the spectrum, or is a basis set for another field or echo time; or if the voxels of `water`
        lie elsewhere.

    Warns
    -----
    FitWarning
        If no peak is found or the prior does not describe a signal. `Peaks.failed` flags it.
    ConvergenceWarning
        If the iteration stopped short. `Peaks.failed` flags that too.

    References
    ----------
    Vanhamme, van den Boogaart and Van Huffel, "Improved method for accurate and efficient
    quantification of MRS data with use of prior knowledge".
    Provencher, "Estimation of metabolite concentrations from localized in vivo proton NMR
    spectra".

    Examples
    --------
    >>> peaks = fp.fit_peaks(fp.signals.brain(), "brain-1h")
    >>> ratios = peaks.ratio("Cr")
    >>> print(f"{ratios['NAA']:.1f} +- {ratios.error[ratios.index('NAA')]:.1f}")
    1.5 +- 0.1
    """
    signal = _checked_signal(x, dwell, mhz, centre_ppm)
    prior, assumed = prior_for(signal, prior, echo_time)
    start_time, threads = checks.real(start_time, "start_time"), thread_count(threads)
    if abs(start_time) >= len(signal) * signal.dwell:
        raise ValueError(f"start_time is in seconds, and {start_time:g} is longer than the signal")
    reference = None if water is None else _checked_water(water, signal)
    design = design_of(prior, signal, start_time, reference, checks.noise_level(noise))
    left_out = checked_mask(mask, signal.data.shape[:-1])
    fields = _fitted(design, signal, reference, left_out, threads, executor, progress)
    if not left_out.ndim and fields["message"].item() in (EMPTY, NO_WATER):
        raise ValueError(fields["message"].item())
    warn_of_failures(fields["message"], _WARNINGS)
    fields["ppm"] = signal.to_ppm(fields.pop("frequency"))
    fields["ppm_error"] = fields.pop("frequency_error") / design.mhz
    fields |= {"name": np.array(prior.names), "failed": np.array(fields["message"] != "")}
    if assumed:
        reasons = np.char.add(fields["message"], np.where(fields["failed"], "; ", ""))
        fields["message"] = np.asarray(np.char.add(reasons, ECHO_TIME_ASSUMED))
    given = {"signal": signal, "prior": prior, "start_time": start_time, "water": reference}
    return of_fields({**fields, **given, "echo_time_assumed": assumed})
