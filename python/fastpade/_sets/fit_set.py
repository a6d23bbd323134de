"""The lines of many signals at once."""

import math
import warnings
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._base import checks
from .._base.bands import DEFAULT_HZ, band_in_hz, is_ppm, warn_if_ppm
from .._base.parallel import Progress, reporter, thread_count
from .._base.signal import Signal, as_signal, checked_order, without_bad_signals
from .._fit.assumptions import Assumptions, unmasked
from .._fit.kernels import check_size
from .._fit.select import checked_rows
from .each import fit_each
from .htls import Method
from .options import checked_set_assumptions
from .pca import by_pca
from .result import SetFit
from .spectra import from_spectra, of_spectra, sweep_warning
from .together import fit_together

METHODS = ("stack", "sum", "each", "pca", "auto")


def joined_signals(x: Any, dwell: float | None, name: str) -> Any:
    """A sequence of signals as one, on the axis of the first, unless a `dwell` is given."""
    if not isinstance(x, list | tuple) or not x or not all(isinstance(s, Signal) for s in x):
        return x
    if dwell is not None or not any(each.dwell_known for each in x):
        return x
    if len({(each.dwell, each.data.shape) for each in x}) > 1:
        raise ValueError(f"{name} holds signals that differ in shape or in dwell")
    return x[0].with_data([each.data for each in x])


def _checked_set(X: Signal | ArrayLike, method: str, dwell: float | None) -> Signal:
    signal = as_signal(without_bad_signals(X) if method == "each" else X, dwell, "X")
    if len(signal) < 2:
        raise ValueError("X is too short: time is its last axis, and needs at least 2 samples")
    return signal if signal.data.ndim > 1 else signal.with_data(signal.data[None])


def check_rows(method: Method, order: int | None, samples: int, known: Assumptions) -> None:
    """Refuse a shape of the Hankel matrices that the fit would not have."""
    if method.task(order).hankel_rows(samples) is None:
        return
    if method.name in ("auto", "pca"):
        raise ValueError(f"rows is for 'stack', 'sum' and 'each': {method.name!r} has no shape")
    if not known.is_plain:
        raise ValueError(
            "rows is for HTLS, which takes no mask, offset, poles, record of colour, or noise for "
            "each sample"
        )


def fit_set(
    X: Signal | ArrayLike,
    *,
    method: str = "stack",
    order: int | None = None,
    rows: float | None = None,
    noise: float | str | ArrayLike | None = None,
    colour: str | ArrayLike = "auto",
    mask: ArrayLike | None = None,
    offset: bool = False,
    poles: str = "any",
    start_time: float = 0.0,
    band: tuple[float, float] | None = None,
    unit: str = DEFAULT_HZ,
    domain: str = "time",
    dwell: float | None = None,
    frequencies: ArrayLike | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> SetFit:
    """Fit many signals of one length. They need not be phased.

    Parameters
    ----------
    X : Signal or array_like
        Any leading shape, with time last. It may be a masked array, or a list of signals.
    method : {"stack", "sum", "each", "pca", "auto"}
        ``"stack"`` and ``"sum"`` find poles that all signals share, by HTLS on their stacked
        Hankel matrices or on their sum. ``"each"`` is HTLS on every signal, and flags those it
        cannot fit. Where HTLS does not suit the noise, or loses a line at a given `order`, these
        go on to the maximum of the likelihood, as ``"auto"`` always does for shared poles.
        ``"pca"`` takes one peak of any shape.
    noise : float, array_like or "poisson", optional
        As in `fit`, with ``E|v|^2 = noise**2``, or one level for each signal. By default each
        signal's level is estimated, and a noisy one counts for less.
    order, colour, mask, offset, poles, start_time, unit, dwell
        As in `fit`. Signals that share their poles have one colour, unless they differ much in it.
    rows : int or float, optional
        Those of each signal's Hankel matrix, as in `fit`, for the methods that rest on HTLS.
    band : (float, float), optional
        The part of the spectrum that ``"pca"`` sees. The other methods fit everything, and
        report the lines in the band.
    domain : {"time", "frequency"}
        Where ``"pca"`` works. Both give the same amplitudes.
    frequencies : array_like, optional
        Says that `X` holds spectra, scaled as by `numpy.fft.fft`, and gives the frequency of each
        bin: equally spaced, in any order. `noise` is then that of one bin. Only ``"pca"`` takes
        real spectra. A frequency sweep is no such transform: give it to `fit_response`.
    threads, executor, progress
        As in `sigma_min`.

    Returns
    -------
    SetFit

    Raises
    ------
    ValueError
        If the signals are too short for `order`, or `method` does not take an option that was
        given. All methods but ``"each"`` also refuse NaN.

    Warns
    -----
    FitWarning
        If the lines do not describe some of the signals, or those have noise in common that no
        mixing of them removes. Also if the spectra look like a sweep.
    ConvergenceWarning
        If some signals could not be fitted.

    References
    ----------
    Van Huffel, Wang, Vanhamme and Mastronardi, "Principal Component Analysis versus Hankel Total
    Least Squares in Magnetic Resonance Spectroscopic Quantitation".

    Examples
    --------
    >>> x = fp.signals.from_lines([50, 120], [10, 30], samples=128, dwell=1e-3).data
    >>> fp.fit_set(np.outer([1, 2j, -3], x), dwell=1e-3).amplitude[:, 0].round(6)
    array([1., 2., 3.])
    """
    checks.choice(method, "method", METHODS)
    checks.choice(domain, "domain", ("time", "frequency"))
    is_ppm(unit)
    samples, left_out = unmasked(
        joined_signals(X, dwell if frequencies is None else 1, "X"), mask, "X"
    )
    signal, threads = _checked_set(samples, method, dwell), thread_count(threads)
    order = None if order is None else checked_order(order, len(signal))
    check_size(len(signal), order or 0)
    known = checked_set_assumptions(
        signal.data,
        noise,
        colour=colour,
        mask=left_out,
        offset=offset,
        poles=poles,
        start_time=start_time,
    )
    rows = checked_rows(rows)
    check_rows(Method(method, rows), order, len(signal), known.common)
    is_plain = known.common.is_plain and not known.common.start_time
    if not is_plain and (method == "pca" or frequencies is not None):
        what = "method 'pca'" if method == "pca" else "a set of spectra"
        raise ValueError(
            f"{what} takes no mask, offset, poles, start_time, record of colour, or noise for "
            "each sample"
        )
    is_real = not signal.data.imag.any()
    if frequencies is None:
        centre, hertz = 0.0, None if band is None else band_in_hz(signal, band, unit)
        warn_if_ppm(signal, hertz, unit)
    else:
        spectra = signal
        signal, centre, hertz = from_spectra(spectra, frequencies, method, band, unit)
        if method != "pca" and (mismatch := sweep_warning(spectra, frequencies)):
            warnings.warn(mismatch, stacklevel=2)
        if known.levels is not None:
            known = replace(known, levels=known.levels / math.sqrt(len(signal)))
    if method == "each":
        result, warning = fit_each(signal, order, rows, known, hertz, threads, executor, progress)
    elif method == "pca" and order not in (None, 1):
        raise ValueError(f"method 'pca' measures one peak, so order cannot be {order}")
    else:
        with reporter(progress, total := signal.data.size // len(signal), "signals") as advance:
            if method == "pca":
                result, warning = by_pca(signal, hertz, domain, known.levels), None
            else:
                result, warning = fit_together(signal, Method(method, rows), order, known, hertz)
            advance(total)
    if warning:
        warnings.warn(warning, stacklevel=2)
    return result if frequencies is None else of_spectra(result, centre, signal, is_real)
