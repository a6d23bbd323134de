"""The main call: find the lines of a signal."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.bands import DEFAULT_HZ, band_in_hz, is_ppm, warn_if_ppm
from .._base.checks import ConvergenceWarning, Digits, choice
from .._base.parallel import thread_count
from .._base.signal import Signal, checked_order, single_signal
from .._native import METHODS
from .assumptions import Assumptions, as_assumptions, checked_assumptions, unmasked
from .band import ZoomedFit, fit_band
from .basis import at_times
from .kernels import check_size
from .known import Known, known_poles
from .outcome import by_frequency, checked_result
from .resonances import Resonances
from .samples import Samples, prepared
from .select import Task, checked_rows, search, with_noise_model
from .tolerance import largest_error, within_tolerance


def fit(
    x: Signal | ArrayLike,
    *,
    method: str = "auto",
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
    times: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    known: Known | None = None,
    tolerance: float | None = None,
    digits: Digits | None = None,
    dwell: float | None = None,
    threads: int | None = None,
) -> Resonances:
    """Find the damped exponentials in a signal.

    The model is ``x(t) = sum(amplitude * exp(1j * phase + (2j * pi * frequency - damping) * t))``
    plus Gaussian noise, at the times ``t = start_time + n * dwell``, or at `times`.

    Parameters
    ----------
    x : Signal or array_like
        The samples, which may be a masked array. Real ones give conjugate pairs of lines. Zeros
        that pad the end are left out.
    method : {"auto", "hsvd", "htls", "pade", "pade+"}
        ``"auto"`` is the maximum-likelihood fit. The others are published methods, which take
        their weights by plain least squares: the Hankel singular value decomposition, Hankel total
        least squares, and the fast Pade transform by forward and by backward prediction.
    order : int, optional
        The number of complex exponentials, at most ``len(x) // 2``. By default, the number
        with the most evidence.
    rows : int or float, optional
        The shape of a published method's Hankel matrix, which has ``len(x) - rows + 1`` columns: a
        number, or a share of the samples. For the Pade transform the rows are the equations, so
        its degree is ``len(x) - rows``. By default the matrix is square, or that degree is chosen.
    noise : float, array_like or "poisson", optional
        The standard deviation of the noise v, with ``E|v|^2 = noise**2``: for complex samples it
        is ``sqrt(2)`` times that of the real part. An array gives one for each sample.
        ``"poisson"`` says that the samples are counts. By default one level is estimated.
    colour : {"auto", "white"} or array_like
        The shape of the noise's spectrum: estimated from the residual, flat, or taken from a
        record of noise alone with the same dwell.
    mask : array_like of bool, optional
        True where a sample is to be left out. Those samples may be NaN.
    offset : bool
        Whether the signal has a constant. It is a line with its pole at 1, and counts in `order`.
    poles : {"any", "decaying", "real", "undamped"}
        ``"decaying"`` allows no line to grow, ``"real"`` none to oscillate, and ``"undamped"`` none
        to grow or decay.
    start_time : float
        The time of the first sample, in seconds. Amplitudes and phases refer to time 0.
    band : (float, float), optional
        Fit only this part of the spectrum, at a cost set by the lines in it.
    unit : {"hz", "ppm"}
        The unit of `band`.
    times : array_like, optional
        The time of each sample in seconds, at any spacing and in any order. Times may repeat.
        Amplitudes and phases refer to time 0.
    covariance : array_like, optional
        The matrix ``E[v v^H]`` of the noise, in place of `noise` and `colour`. For a mean of
        repeats it is their covariance over their number.
    known : mapping or fit, optional
        Lines whose frequency and damping are held: the columns ``"frequency"`` and ``"damping"``,
        or a result that has them. Their amplitudes and phases are fitted, other lines are sought
        beside them, and they count in `order`. In real samples each brings its conjugate.
    tolerance : float, optional
        For samples that were computed and hold no noise: find the fewest lines that match each of
        them to this share of the largest.
    digits : int or "auto", optional
        Work with this many decimal digits, up to 1000, by plain least squares. Samples may then be
        mpmath numbers or decimal strings. ``"auto"`` raises the digits until the lines stay put,
        and the result's `digits` says what it took.
    dwell : float, optional
        Seconds between samples, for an array; 1 by default. At uneven `times`, frequencies up to
        ``0.5 / dwell`` are sought, and the default is one of their finer steps.
    threads : int, optional
        The most threads to use. They serve long, crowded signals, which are fitted by bands.

    Returns
    -------
    Resonances
        The lines by rising frequency, with their errors and significance, the noise and the
        residual.

    Raises
    ------
    ValueError
        If an argument is out of range, too few samples are left for the order, `covariance` is not
        positive definite, or a `known` line lies outside the band.

    Warns
    -----
    FitWarning
        If the model does not describe the data; the errors then widen. Also if other lines in
        other noise explain them nearly as well, or one line with a Gaussian envelope or a chirp
        does; if the noise has a strong peak, or is far below what was given; or if the lines use
        up half of a short record.
    ConvergenceWarning
        If an iteration stops short, `tolerance` is not reached, or lines cancel each other as they
        do at a multiple pole.

    References
    ----------
    Belkic and Belkic, "Fast Pade transform in the theory of resonances: exact solution of the
    harmonic inversion problem", for the two transforms. Van Huffel, Wang, Vanhamme and
    Mastronardi, "Principal Component Analysis versus Hankel Total Least Squares in Magnetic
    Resonance Spectroscopic Quantitation", for HTLS.

    Examples
    --------
    >>> signal = fp.signals.from_lines([50, 120], [10, 30], samples=256, dwell=1e-3, noise=0.02)
    >>> fp.fit(signal).frequency.round()
    array([ 50., 120.])

    A decay to a constant, with a gap:

    >>> t = np.arange(100.0)
    >>> lines = fp.fit(2 + np.exp(-t / 20), mask=(t > 30) & (t < 45), offset=True, poles="real")
    >>> lines.lifetime.round(6)
    array([inf, 20.])

    Two decays at logarithmic times, and three lines that match a computed function:

    >>> t = np.geomspace(1e-3, 10, 40)
    >>> fp.fit(np.exp(-t) + np.exp(-100 * t), times=t).damping.round(6)
    array([  1., 100.])
    >>> len(fp.fit(1 / (1 + np.arange(200) / 10), tolerance=5e-3, poles="real"))
    3
    """
    samples, left_out = unmasked(x, mask)
    signal, start_time = _on_its_axis(samples, times, dwell, start_time, digits is not None)
    is_ppm(unit)
    hertz = None if band is None else band_in_hz(signal, band, unit)
    given = checked_assumptions(
        signal.data,
        noise=noise,
        colour=colour,
        mask=left_out,
        offset=offset,
        poles=poles,
        start_time=start_time,
        covariance=covariance,
    ).on_axis_of(signal)
    if known is not None:
        given = replace(given, known_poles=known_poles(known, signal, given.offset, hertz))
    warn_if_ppm(signal, hertz, unit)
    threads, rows = thread_count(threads), checked_rows(rows)
    if tolerance is None:
        result, warning = fit_signal(signal, method, order, given, hertz, digits, threads, rows)
    else:
        others: dict[str, object] = {
            "order": order,
            "rows": rows,
            "noise": noise,
            "covariance": covariance,
        }
        others |= {"colour": given.colour, "band": band, "digits": digits}
        _check_with_tolerance(method, others)
        result, warning = _fit_to_tolerance(signal, given, tolerance)
    if warning:
        warnings.warn(warning, stacklevel=2)
    return result


def _on_its_axis(
    x: Any, times: ArrayLike | None, dwell: float | None, start_time: float, unbounded: bool
) -> tuple[Signal, float]:
    """The argument `x` as one signal, and the time of its first sample."""
    if isinstance(x, Signal) and x.uneven_times is not None:
        if times is None:
            times, dwell = x.uneven_times, x.dwell if dwell is None and x.dwell_known else dwell
        x = replace(x, uneven_times=None)
    if times is None:
        return single_signal(x, dwell, unbounded), start_time
    if checks.real(start_time, "start_time"):
        raise ValueError("start_time is the earliest of times: leave it out, or shift the times")
    return at_times(single_signal(x, None, unbounded), times, dwell)


def fit_signal(
    signal: Signal,
    method: str,
    order: int | None,
    known: Assumptions | float | None,
    band: tuple[float, float] | None = None,
    digits: Digits | None = None,
    threads: int = 1,
    rows: float | None = None,
) -> tuple[Resonances, Warning | None]:
    """`fit` on one signal and a band in Hz, which returns its warning instead of issuing it."""
    choice(method, "method", METHODS)
    order = None if order is None else checked_order(order, len(signal))
    known = as_assumptions(known)
    if rows is not None:
        _check_with_rows(method, band, digits)
    if order is not None and order < len(known.held_poles):
        raise ValueError(
            f"order {order} counts the {len(known.held_poles)} lines that are known, with any "
            "offset and conjugates: raise it, or leave it out"
        )
    if known.basis and (method != "auto" or band is not None or digits is not None):
        what = "covariance" if signal.uneven_times is None else "uneven times"
        raise ValueError(f"a fit with {what} takes no published method, band or digits")
    if digits is not None:
        _check_with_digits(known, band)
        return _fit_precisely(signal, method, order, known, digits, threads)
    samples = prepared(signal.data, known, order)
    check_method(method, samples.known)
    task = Task(method, order, threads=threads, rows=rows)
    if band is None:
        check_size(len(signal), order or 0)
        found = ZoomedFit.whole(search(samples.x, samples.known, task))
    else:
        cycles = band[0] * signal.dwell, band[1] * signal.dwell
        found = fit_band(samples.x, cycles, method, order, samples.known)
    shape = task.hankel_rows(len(samples.x))
    return checked_result(signal, samples, found, method, known, band, shape, order is None)


def _check_with_tolerance(method: str, others: dict[str, object]) -> None:
    given = [name for name, value in others.items() if value is not None]
    if choice(method, "method", METHODS) != "auto" or given:
        raise ValueError(
            "tolerance chooses the lines of samples without noise, by its own method: leave out "
            + (given or ["method"])[0]
        )


def _fit_to_tolerance(
    signal: Signal, known: Assumptions, tolerance: float
) -> tuple[Resonances, Warning | None]:
    if not 0 < (tolerance := checks.real(tolerance, "tolerance")) < 1:
        raise ValueError(f"tolerance is a share of the largest sample, below 1, not {tolerance:g}")
    samples = prepared(signal.data, known, None, may_be_padded=False)
    found = within_tolerance(samples.x, samples.known, tolerance)
    result = checked_result(signal, samples, ZoomedFit.whole(found), "auto", known, None)[0]
    share = largest_error(found.lines) / (np.abs(samples.x).max() or 1)
    message = f"the lines match the samples to {share:.2g} of the largest"
    warning = None
    if not found.lines.converged:
        message = (
            f"tolerance {tolerance:g} was not reached, and {message}: they hold noise or rounding "
            "at that level, or a jump; raise tolerance, or leave it out"
        )
        warning = ConvergenceWarning(message)
    changes = {"message": message, "converged": not warning, "tolerance": tolerance}
    return replace(result, **changes), warning  # type: ignore[arg-type]


def _check_with_rows(method: str, band: tuple[float, float] | None, digits: Digits | None) -> None:
    if method == "auto":
        raise ValueError("rows is for a published method, such as 'htls': 'auto' has no shape")
    if band is not None or digits is not None:
        raise ValueError("rows is for a fit of the whole signal in doubles: no band or digits")


def check_method(method: str, known: Assumptions) -> None:
    """Refuse what a published method cannot heed."""
    if method != "auto" and (known.is_constrained or known.mask is not None):
        what = (
            "offset or poles, nor known lines"
            if known.is_constrained
            else "mask, but for the end of x"
        )
        raise ValueError(f"the published method {method!r} takes no {what}: use method 'auto'")


def _check_with_digits(known: Assumptions, band: tuple[float, float] | None) -> None:
    if band is not None:
        raise ValueError("band and digits cannot be combined: fit the whole signal with digits")
    if known.is_constrained or known.mask is not None or known.poisson or known.profile is not None:
        raise ValueError(
            "digits is for plain least squares: it takes no mask, offset, poles or unequal noise, "
            "nor known lines"
        )


def _fit_precisely(
    signal: Signal, method: str, order: int | None, known: Assumptions, digits: Digits, threads: int
) -> tuple[Resonances, Warning | None]:
    from .._numbers import conversions
    from .digits import faint_noise, find_precise_lines

    outcome = find_precise_lines(signal, method, order, known.level, digits, threads)
    precise, x, power, digits = outcome
    samples = Samples(x, known.rescaled(-power), power, None)
    near = precise._replace(
        poles=conversions.rounded(precise.poles), weights=conversions.rounded(precise.weights)
    )
    found = ZoomedFit.whole(with_noise_model(x, near, samples.known))
    result, warning = checked_result(signal, samples, found, method, known, None)
    if known.level is None and (level := faint_noise(outcome)) and result.noise_model:
        result = replace(result, noise=level, noise_model=replace(result.noise_model, level=level))
    index = by_frequency(near.poles)
    weights = conversions.ldexp(precise.weights[index], power)
    return replace(
        result,
        weights=conversions.rounded(weights),
        digits=digits,
        precise_poles=precise.poles[index],
        precise_weights=weights,
    ), warning
