"""Sets of spectra (Van Huffel, Wang, Vanhamme and Mastronardi)."""

import math
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._base import checks
from .._base.bands import band_in_hz, in_band, is_ppm
from .._base.checks import Array, ConvergenceWarning
from .._base.parallel import Progress, map_pieces, reporter, thread_count
from .._base.result import Result
from .._base.scaling import exponent, scaled
from .._base.signal import Signal, as_signal, checked_order
from .._estimate.kernels import Lines, check_size, project
from .._estimate.noise import noise_variance
from .._estimate.order import MOST_CHOSEN, rounding_floor, survey
from .._estimate.resonances import line_values
from .._estimate.selection import fit_lines
from .._native import core
from .sets_spectra import signals_of

METHODS = ("stack", "sum", "each", "pca")
_BLOCK = 8  # signals in one piece of work


@dataclass(frozen=True, eq=False, repr=False)
class SetFit(Result):
    """The lines of a set of signals, sorted by frequency.

    Attributes
    ----------
    amplitude, phase : ndarray
        The leading shape of the set, then the lines.
    frequency, damping, ppm : ndarray
        One value a line; for ``"each"``, shaped like `amplitude`. A signal with fewer lines than
        others has NaN in its last places.
    failed : ndarray of bool
        The signals that were not finite, were all zeros, or could not be fitted. They hold NaN.
    method : str
    lineshape : ndarray or None
        For ``"pca"``, the first component as a signal of unit amplitude. `frequency` and
        `damping` are those of the one line nearest to it.
    """

    amplitude: Array
    phase: Array
    frequency: Array
    damping: Array
    ppm: Array
    failed: Array
    method: str
    lineshape: Array | None = None

    def table(self) -> Mapping[str, Array]:
        """Return a row for each line of each signal; signals count in C order."""
        shape = self.amplitude.shape
        signal, line = np.indices((self.failed.size, shape[-1])).reshape(2, -1)
        names = ("frequency", "damping", "ppm", "amplitude", "phase")
        values = {name: np.broadcast_to(getattr(self, name), shape).ravel() for name in names}
        return {"signal": signal, "line": line, **values}

    def _summary(self) -> str:
        head = f"{self.failed.size} signals, {self.amplitude.shape[-1]} lines, by {self.method!r}"
        return head + f", {self.failed.sum()} failed" * bool(self.failed.any())


def principal_component(rows: Array) -> tuple[Array, Array]:
    """The scores and the shape whose outer product is nearest to `rows`."""
    left, values, right = np.linalg.svd(rows, full_matrices=False)
    return left[:, 0] * values[0], right[0]


def _stack_order(rows: Array, subspace: core.Subspace, size: int, noise: float | None) -> int:
    count, samples = rows.shape
    if noise is None:
        fits = [survey(row, None).lines for row in rows[:: -(-count // 5)]]
        variances = [noise_variance(each.residual, len(each.poles)) for each in fits]
        noise = math.sqrt(np.median(variances))
    # Noise gives the highest of N bins in the sum of the signals' periodograms.
    tail = math.log(samples) + 5
    limit = noise * math.sqrt((samples - size + 1) * (count + math.sqrt(2 * count * tail) + tail))
    steps = min(48, size)
    while True:
        values = subspace.values(steps)
        order = int(np.sum(values > max(limit, 30 * rounding_floor(rows[0]) * values[0])))
        if 2 * order + 8 <= steps or steps >= min(size, MOST_CHOSEN):
            return min(order, size - 1)
        steps *= 2


def _stack_poles(rows: Array, order: int | None, noise: float | None) -> tuple[Array, bool]:
    size = max((rows.shape[1] + 1) // 2, (order or 1) + 1)
    subspace = core.Subspace(rows.T, size)
    order = _stack_order(rows, subspace, size, noise) if order is None else order
    converged = subspace.converge(order)
    return subspace.poles(order, True), converged


def _sum_poles(rows: Array, order: int | None, noise: float | None) -> tuple[Array, bool]:
    # Signals of different phase would cancel in a plain sum.
    total = np.sign(principal_component(rows)[0]).conj() @ rows
    lines, _ = fit_lines(total, "htls", order, noise and noise * math.sqrt(len(rows)))
    return lines.poles, lines.converged


def _own_lines(order: int | None, noise: float | None, x: Array) -> Lines:
    return fit_lines(x, "htls", order, noise)[0]


def _given_lines(poles: Array, real: bool, _noise: float | None, x: Array) -> Lines:
    return project(x, poles, paired=real)


def _fit_block(
    fitter: Callable[[float | None, Array], Lines], noise: float | None, rows: Array
) -> list[Array | None]:
    """Poles and weights of each row, by frequency, or None where it cannot be fitted."""
    found: list[Array | None] = []
    for row in rows:
        power = exponent(row)
        try:
            lines = fitter(noise and math.ldexp(noise, -power), scaled(row, -power))
        except (RuntimeError, OverflowError):
            found.append(None)
            continue
        both = np.array([lines.poles, scaled(lines.weights, power)])
        found.append(both[:, np.argsort(np.angle(lines.poles))] if lines.converged else None)
    return found


def _pca(signal: Signal, band: tuple[float, float] | None, domain: str) -> SetFit:
    count, power = len(signal), exponent(signal.data)
    spectra = np.fft.fft(scaled(signal.data, -power).reshape(-1, count))
    if band is not None:
        f = np.fft.fftfreq(count, signal.dwell)
        outside = (f < band[0]) | (f > band[1])
        if outside.all():
            raise ValueError(f"band holds no bin of the spectrum: they are {abs(f[1]):g} apart")
        spectra[:, outside] = 0
    if not spectra.any():
        raise ValueError("X is all zeros" + " in the band" * (band is not None))
    scores, shape = principal_component(np.fft.ifft(spectra) if domain == "time" else spectra)
    # The paper's normalisation: a first sample of 1, which is a spectrum of unit area.
    unit = shape[0] if domain == "time" else shape.mean()
    if abs(unit) < 1e-12 * np.abs(shape).max() / count:
        raise ValueError("the first component of X has no area, so PCA gives no amplitudes")
    lineshape = (shape if domain == "time" else np.fft.ifft(shape)) / unit
    weights = scaled(scores * unit, power).reshape(*signal.data.shape[:-1], 1)
    line = line_values(fit_lines(lineshape, "auto", 1, None)[0].poles, weights, signal)
    failed = np.zeros(weights.shape[:-1], bool)
    return SetFit(
        line.amplitude, line.phase, line.frequency, line.damping, line.ppm, failed, "pca", lineshape
    )


def _htls(
    signal: Signal,
    method: str,
    order: int | None,
    noise: float | None,
    hertz: tuple[float, float] | None,
    threads: int,
    executor: Executor | None,
    progress: Progress,
) -> SetFit:
    count, shape = len(signal), signal.data.shape[:-1]
    check_size(count, order or 0)
    rows, shared, converged = signal.data.reshape(-1, count), None, True
    fitter = partial(_own_lines, order)
    if method != "each":
        checks.within_memory(160 * rows.size, f"a set of shape {signal.data.shape}", "split it")
        power, solve = exponent(rows), _stack_poles if method == "stack" else _sum_poles
        shared, filled = np.empty(0, complex), rows.any(axis=1)
        if filled.any():  # Masked voxels hold no noise, and would mislead the choice of order.
            level = noise and math.ldexp(noise, -power)
            shared, converged = solve(scaled(rows[filled], -power), order, level)
        shared = shared[np.argsort(np.angle(shared))]
        fitter = partial(_given_lines, shared, not rows.imag.any())
    found: list[Array | None] = []
    blocks = (rows[first : first + _BLOCK] for first in range(0, len(rows), _BLOCK))
    with reporter(progress, len(rows), "signals") as advance:
        for block in map_pieces(partial(_fit_block, fitter, noise), blocks, executor, threads):
            found += block
            advance(len(block))

    failed = np.array([each is None for each in found]) | (~rows.any(axis=1) & (shared is None))
    kept = [np.empty((2, 0), complex) if each is None else each for each in found]
    if hertz is not None:
        kept = [each[:, in_band(each[0], signal.dwell, hertz)] for each in kept]
    lines = np.full((2, len(rows), max(each.shape[1] for each in kept)), complex(np.nan, np.nan))
    for index, each in enumerate(kept):
        lines[:, index, : each.shape[1]] = each
    if failed.any() or not converged:
        message = f"{failed.sum()} of {len(rows)} signals could not be fitted; see `failed`"
        warnings.warn(message if converged else "the SVD did not converge", ConvergenceWarning, 3)
    poles, weights = lines.reshape(2, *shape, lines.shape[2])
    values = line_values(poles if shared is None else lines[0, failed.argmin()], weights, signal)
    return SetFit(
        amplitude=values.amplitude,
        phase=values.phase,
        frequency=values.frequency,
        damping=values.damping,
        ppm=values.ppm,
        failed=(failed | (not converged)).reshape(shape),
        method=method,
    )


def _without_bad_signals(x: Any) -> Any:
    """`x` with every signal that is not finite set to zeros."""
    if isinstance(x, np.ndarray | list | tuple) and not np.ma.isMaskedArray(x):
        try:
            array = np.asarray(x)
        except ValueError:
            return x
        if array.dtype.kind in "fc" and array.ndim > 1:
            return np.where(np.isfinite(array).all(axis=-1, keepdims=True), array, 0)
    return x


def _checked_set(X: Any, method: str, dwell: float | None) -> Signal:
    signal = as_signal(_without_bad_signals(X) if method == "each" else X, dwell, "X")
    if len(signal) < 2:
        raise ValueError("X is too short: time is its last axis, and needs at least 2 samples")
    return signal if signal.data.ndim > 1 else signal.with_data(signal.data[None])


def _from_spectra(
    spectra: Signal, frequencies: Any, method: str, band: object, unit: str
) -> tuple[Signal, float, tuple[float, float] | None]:
    """The signals of `spectra`, the frequency of their centre, and the band about that centre."""
    if spectra.dwell_known:
        raise ValueError(
            "frequencies says that X holds spectra, but a dwell says that it holds samples in "
            "time: give only one"
        )
    if method != "pca" and not spectra.data.imag.any():
        raise ValueError(
            f"method {method!r} needs complex spectra, since real ones do not determine the "
            "first sample: use method 'pca' with a band"
        )
    signal, centre = signals_of(spectra, frequencies)
    signal = replace(
        signal, mhz=spectra.mhz, centre_ppm=float(np.nan_to_num(spectra.to_ppm(centre)))
    )
    if band is None or is_ppm(unit):
        return signal, centre, None if band is None else band_in_hz(signal, band, unit)
    low, high = checks.interval(band, "band")
    first, last = np.min(frequencies), np.max(frequencies)
    if low > last or high < first:
        raise ValueError(
            f"band ({low:g}, {high:g}) lies outside frequencies, {first:g} to {last:g}"
        )
    return signal, centre, (low - centre, high - centre)


def _shifted(result: SetFit, centre: float, signal: Signal) -> SetFit:
    """`result`, with its frequencies raised by `centre`."""
    shape = result.lineshape
    if shape is not None:
        shape = shape * np.exp(2j * np.pi * centre * signal.times)
    return replace(result, frequency=result.frequency + centre, lineshape=shape)


def fit_set(
    X: Any,
    *,
    method: str = "stack",
    order: int | None = None,
    noise: float | None = None,
    band: tuple[float, float] | None = None,
    unit: str = "hz",
    domain: str = "time",
    dwell: float | None = None,
    frequencies: Any = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> SetFit:
    """Fit many signals of one length. They need not be phased.

    Parameters
    ----------
    X : Signal or array_like
        Any leading shape, with time last.
    method : {"stack", "sum", "each", "pca"}
        ``"stack"`` and ``"sum"`` find poles that all signals share, by HTLS on their stacked
        Hankel matrices or on their sum. ``"each"`` is HTLS on every signal, and flags those it
        cannot fit. ``"pca"`` takes one peak of any shape.
    order, noise, unit, dwell
        As in `fit`.
    band : (float, float), optional
        The part of the spectrum that ``"pca"`` sees. The other methods fit everything, and
        report the lines in the band.
    domain : {"time", "frequency"}
        Where ``"pca"`` works. Both give the same amplitudes.
    frequencies : array_like, optional
        Says that `X` holds spectra, scaled as by `numpy.fft.fft`, and gives the frequency of each
        bin: equally spaced, in any order. `noise` is then that of one bin. Only ``"pca"`` takes
        real spectra.
    threads, executor, progress
        As in `sigma_min`.

    Returns
    -------
    SetFit
    """
    checks.choice(method, "method", METHODS)
    checks.choice(domain, "domain", ("time", "frequency"))
    is_ppm(unit)
    signal = _checked_set(X, method, dwell)
    order = None if order is None else checked_order(order, len(signal))
    noise, threads = checks.noise_level(noise), thread_count(threads)
    if frequencies is None:
        centre, hertz = 0.0, None if band is None else band_in_hz(signal, band, unit)
    else:
        signal, centre, hertz = _from_spectra(signal, frequencies, method, band, unit)
        noise = noise and noise / math.sqrt(len(signal))
    if method != "pca":
        result = _htls(signal, method, order, noise, hertz, threads, executor, progress)
    elif order in (None, 1):
        with reporter(progress, total := signal.data.size // len(signal), "signals") as advance:
            result = _pca(signal, hertz, domain)
            advance(total)
    else:
        raise ValueError(f"method 'pca' measures one peak, so order cannot be {order}")
    return _shifted(result, centre, signal) if centre else result
