"""Samples with their axis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Array
from .exact import beyond_doubles
from .result import Result

HeaderValue: TypeAlias = "str | float | bool | Sequence[HeaderValue] | Header | None"
Header: TypeAlias = Mapping[str, HeaderValue]
"""What a file says beside its samples, in the types of JSON."""


@dataclass(frozen=True, eq=False, repr=False)
class Signal(Result):
    """Samples, usually equally spaced, with time along the last axis.

    Parameters
    ----------
    data : array_like
        The samples. They are copied to float64 or complex128.
    dwell : float
        Seconds between samples.
    mhz : float, optional
        Spectrometer frequency, which gives the axis ``ppm = centre_ppm + frequency / mhz``.
    centre_ppm : float
        The chemical shift of 0 Hz.
    dims : tuple of str
        A tag for each leading axis, where the source names them.
    header : mapping
        What the source file said besides, in the types of JSON. Readers set ``format``,
        ``nucleus``, ``channels`` and ``start_time`` (in seconds) where they know them.
    dwell_known : bool
        False if nothing gave the dwell, so that frequencies are in cycles a sample.
    uneven_times : array_like, optional
        The time of each sample, in seconds, where they are not equally spaced. Only `fit` and
        `monte_carlo` take such a signal, and its `dwell` only sets their band.

    Attributes
    ----------
    exact : ndarray or None
        The samples as given, where they have more digits than doubles. For one beyond their range,
        `data` holds the largest double, and only `pade` and a fit with ``digits`` take the signal.

    Raises
    ------
    ValueError
        If `data` is empty or not finite, or `dwell` or `mhz` is not positive.

    Examples
    --------
    >>> fp.Signal([1.0, 0.5, 0.25], dwell=1e-3).times
    array([0.   , 0.001, 0.002])
    """

    data: Array
    dwell: float = 1.0
    mhz: float | None = None
    centre_ppm: float = 0.0
    dims: tuple[str, ...] = field(default=(), kw_only=True)
    header: Header = field(default_factory=dict, kw_only=True)
    dwell_known: bool = field(default=True, kw_only=True)
    uneven_times: Array | None = field(default=None, kw_only=True)
    exact: Array | None = field(default=None, init=False)

    _anonymous = False

    def __post_init__(self) -> None:
        data = checks.numeric_array(self.data, "data", unbounded=True)
        if data.ndim == 0:
            raise ValueError("data must be an array of samples, not a single number")
        if data.size == 0:
            raise ValueError("data is empty: it holds no samples")
        if self.uneven_times is not None:
            times = checks.numeric_array(self.uneven_times, "uneven_times")
            if times.shape != data.shape[-1:] or np.iscomplexobj(times):
                raise ValueError("uneven_times must hold one real time for each sample")
            self._set(uneven_times=np.array(times))
        self._set(
            data=np.array(data, order="C"),
            exact=beyond_doubles(self.data),
            dwell=checks.positive(self.dwell, "dwell"),
            mhz=None if self.mhz is None else checks.positive(self.mhz, "mhz"),
            centre_ppm=checks.real(self.centre_ppm, "centre_ppm"),
            dims=tuple(self.dims),
            header={} if self.header is None else self.header,
        )
        super().__post_init__()

    def __len__(self) -> int:
        """The number of samples in time."""
        return int(self.data.shape[-1])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.data, dtype=dtype, copy=copy)

    @property
    def times(self) -> Array:
        """The time of each sample, in seconds."""
        return np.arange(len(self)) * self.dwell if self.uneven_times is None else self.uneven_times

    def with_data(self, data: ArrayLike) -> "Signal":
        """Return other samples on the same axis."""
        keep = np.ndim(data) == self.data.ndim
        return replace(self, data=cast(Array, data), dims=self.dims if keep else ())

    def to_ppm(self, frequency: ArrayLike) -> Array:
        """Convert Hz to ppm; NaN where `mhz` is unknown."""
        return self.centre_ppm + np.asarray(frequency) / (self.mhz or np.nan)

    def _summary(self) -> str:
        kind = "complex" if np.iscomplexobj(self.data) else "real"
        dwell = f"dwell {self.dwell:g} s" if self.dwell_known else "dwell unknown"
        dwell = dwell if self.uneven_times is None else "at uneven times"
        axis = f", {self.mhz:g} MHz, centre {self.centre_ppm:g} ppm" if self.mhz else ""
        return f"{' x '.join(map(str, self.data.shape))} {kind} samples, {dwell}{axis}"


def as_signal(
    x: Any, dwell: float | None = None, name: str = "x", unbounded: bool = False
) -> Signal:
    """Return the argument `name`, a `Signal` or an array with `dwell`, as a `Signal`.

    Only if it is `unbounded` may a sample lie beyond the range of doubles.
    """
    signal = _signal(x, dwell, name)
    if signal.exact is not None and not unbounded:
        checks.within_range(signal.data, name)
    return signal


def require_even(signal: Signal, name: str) -> None:
    """Refuse a signal, the argument `name`, whose samples are not equally spaced."""
    if signal.uneven_times is not None:
        raise ValueError(f"{name} has uneven times, which only fit and monte_carlo take")


def _signal(x: Any, dwell: float | None, name: str) -> Signal:
    if isinstance(x, Signal):
        require_even(x, name)
        if dwell is not None and checks.positive(dwell, "dwell") != x.dwell:
            raise ValueError(f"dwell={dwell:g} contradicts the dwell of {name}, {x.dwell:g}")
        return x
    try:
        return Signal(x, 1.0 if dwell is None else dwell, dwell_known=dwell is not None)
    except (TypeError, ValueError) as error:
        message = str(error)
        if message.startswith("data "):
            raise type(error)(name + message.removeprefix("data")) from None
        raise


def start_time(signal: Signal) -> float:
    """The time of the first sample on its file's own axis, in seconds."""
    return checks.real(signal.header.get("start_time") or 0.0, "start_time in the header")


def exact_samples(signal: Signal) -> Array:
    """The samples with every digit that they came with."""
    return signal.data if signal.exact is None else signal.exact


def without_bad_signals(x: Any) -> Any:
    """An array of several signals with those that are not finite set to zeros; else `x` itself."""
    if isinstance(x, np.ndarray | list | tuple) and not checks.is_masked(x):
        try:
            array = np.asarray(x)
        except ValueError:
            return x
        if array.dtype.kind in "fc" and array.ndim > 1:
            return np.where(np.isfinite(array).all(axis=-1, keepdims=True), array, 0)
    return x


def single_signal(x: Any, dwell: float | None = None, unbounded: bool = False) -> Signal:
    """Return `x` as one signal of at least two samples; axes of length 1 are dropped."""
    signal = as_signal(x, dwell, unbounded=unbounded)
    if signal.data.size != len(signal):
        raise ValueError(
            f"x must be one signal, but has shape {signal.data.shape} with time as the last "
            "axis; pick or average one, or use fit_set"
        )
    if len(signal) < 2:
        raise ValueError("x is too short: one exponential needs at least 2 samples, not 1")
    if signal.data.ndim > 1:
        return signal.with_data(exact_samples(signal).ravel())
    return signal


def checked_order(order: Any, samples: int) -> int:
    """Check a number of exponentials against the `samples` that must determine them."""
    count = checks.integer(order, "order")
    if 2 * count > samples:
        raise ValueError(
            f"order {count} is above N/2 = {samples // 2}: it needs at least {2 * count} "
            f"samples, and x has {samples}"
        )
    return count
