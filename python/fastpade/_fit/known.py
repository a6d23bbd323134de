"""Lines whose poles are held: an offset, and those that the user knows."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._base.signal import Signal

# Poles that agree to this are one, as a line's conjugate and its mirror image from a fit are.
_SAME_POLE = 1e-13
# A line's square must stay within the range of doubles: over the record, and over one step.
_MAX_GROWTH, _MAX_DECAY = 250, 700


class HasLines(Protocol):
    """A fit, or its modes."""

    @property
    def frequency(self) -> Array: ...
    @property
    def damping(self) -> Array: ...


Known = Mapping[str, ArrayLike] | HasLines
"""The argument `known`."""


def known_columns(known: Any) -> tuple[Array, Array]:
    """The frequency and the damping of the argument `known`."""
    names = ("frequency", "damping")
    if not hasattr(known, "keys"):
        if not all(hasattr(known, name) for name in names):
            raise TypeError(
                "known must be a fit, or a mapping with the columns frequency and damping, not "
                f"{type(known).__name__}"
            )
        known = {name: getattr(known, name) for name in names}
    if missing := [name for name in names if name not in known]:
        raise ValueError(f"known has no column {missing[0]!r}")
    columns = [checks.numeric_array(known[name], f"known[{name!r}]") for name in names]
    if any(np.iscomplexobj(column) or column.ndim > 1 for column in columns):
        raise ValueError("the frequency and damping of known must each be one row of real numbers")
    try:
        frequency, damping = np.broadcast_arrays(*np.atleast_1d(*columns))
    except ValueError:
        raise ValueError("the columns of known differ in length") from None
    return frequency, damping


def known_poles(
    known: Known, signal: Signal, offset: bool, band: tuple[float, float] | None
) -> Array:
    """Check the argument `known`, and return its poles; for real samples, with their conjugates."""
    frequency, damping = known_columns(known)
    is_real, nyquist = not signal.data.imag.any(), 0.5 / signal.dwell
    low, high = band or (-nyquist, nyquist)
    slack = _SAME_POLE * nyquist
    is_inside = np.abs(frequency - (low + high) / 2) <= (high - low) / 2 + slack
    is_inside |= is_real & (np.abs(frequency + (low + high) / 2) <= (high - low) / 2 + slack)
    if not is_inside.all():
        remedy = "widen band" if band else "check its unit, and dwell"
        if signal.uneven_times is not None:
            remedy = "a smaller dwell widens that"
        raise ValueError(
            f"known has a line at frequency {frequency[~is_inside][0]:g}, outside the band from "
            f"{low:g} to {high:g}: {remedy}"
        )
    is_wild = (-damping * np.ptp(signal.times) > _MAX_GROWTH) | (
        damping * signal.dwell > _MAX_DECAY
    )
    if is_wild.any():
        raise ValueError(
            f"known has a line with damping {damping[is_wild][0]:g}, which leaves the range of "
            "doubles: check its unit, and dwell"
        )
    poles = np.exp((2j * np.pi * frequency - damping) * signal.dwell)
    poles = np.where(np.abs(poles.imag) <= _SAME_POLE * np.abs(poles), poles.real, poles)
    if is_real:
        poles = np.where(poles.imag < 0, poles.conj(), poles)
    earlier = np.tril(np.abs(poles[:, None] - poles) <= _SAME_POLE * np.abs(poles), -1)
    poles = poles[~earlier.any(axis=1) & ~(offset & (np.abs(poles - 1) <= _SAME_POLE))]
    return np.append(poles, poles[poles.imag != 0].conj()) if is_real else poles


def held_places(poles: Array, held: Array) -> Array:
    """The index among `poles` of each one that was `held`."""
    distances, places = np.abs(poles - held[:, None]), []
    for row in distances if len(poles) else ():
        places.append(row.argmin())
        distances[:, places[-1]] = np.inf
    return np.array(places, int)


def held_first(poles: Array, held: Array) -> Array:
    """The order in which the core takes `poles`."""
    places = held_places(poles, held)
    return np.append(places, np.delete(np.arange(len(poles)), places))
