"""What is known of a spectrum before it is fitted."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, Literal, cast

import numpy as np

from ..._base import checks
from ..._base.checks import Array
from ..._base.result import Result
from ..._base.signal import Signal
from .basis_set import basis_arguments
from .brain import BUILT_IN
from .cells import CellError
from .entries import (
    FIELD_MISMATCH,
    PEAK_FIELDS,
    SHARED,
    Peak,
    PeakValue,
    check_ties,
    checked_peak,
    checked_shared,
    moderate,
)

# The normal equations have up to five rows a peak, and are solved at every step.
_MAX_PEAKS = 200
# Seconds. No signal outlasts this, so a larger number was meant in milliseconds.
_MAX_ECHO = 3.0
# Seconds. In this time no coupling turns a line by more than a few degrees.
SAME_ECHO = 1.5e-3
# As `Result.save` does, a prior reaches what knows of files at call time only.
_READERS = "fastpade._io.priors"


@dataclass(frozen=True, eq=False, repr=False)
class Prior(Result):
    """The peaks that a spectrum holds, and what is known of each, for `fit_peaks`.

    Each parameter is described by a cell: a number, at which the fit starts, or text of the form
    ``value [+- deviation] [in (low, high)] [fixed]``. A value that names other peaks, such as
    ``"NAA/8"`` or ``"ATP - 16 Hz"``, is a tie to the same field of those. A deviation makes a
    soft (Gaussian) prior of the value or tie. With ``fixed`` the value is held, and its deviation
    goes into the errors.

    Parameters
    ----------
    peaks : mapping of str to mapping
        Each peak's cells: ``shift`` (ppm), ``amplitude``, ``linewidth`` and ``gaussian`` (the
        Lorentzian and Gaussian full widths, Hz) and ``phase`` (radians). Its shape may be given
        by ``splittings`` (Hz, a first-order multiplet), by ``spins`` (ppm) with ``couplings``
        (``[spin, other spin, Hz]``, from 1) and perhaps the spins that are ``observed``, or by
        ``basis`` (a `Signal` or a file); ``shift`` is an offset for the last two. ``report`` holds
        the names that its amplitude is summed into, or False. ``nuclei`` counts the nuclei of one
        molecule that give the peak. ``g`` is the fixed Gaussian share of AMARES's line shape.
        ``scale`` is the size of one nucleus's signal in a basis. An ``optional`` peak may lie
        outside the range, and is then reported as NaN.
    shared : mapping, optional
        Cells that act on all peaks: ``shift``, ``linewidth``, ``gaussian``, ``phase``, ``delay``
        (seconds of dead time beyond `start_time`) and ``eddy`` (radians of a decaying phase).
        The phase is free unless every peak gives its own; the others are absent unless given.
    range : (float, float), optional
        The part of the spectrum to fit, in ppm. By default, all of it.
    baseline : float, optional
        The distance between the knots of a cubic-spline baseline, in ppm. By default, none.
    solvent : float, optional
        The shift in ppm of a strong line outside `range`, whose wing joins the baseline.
    echo_time : float or "header"
        Seconds for which couplings have evolved, under an ideal double spin echo. ``"header"``
        takes the echo time from the signal's file, and assumes 0 if that gives none.
    tolerance : float
        No prior is complete. A fit fails if it leaves, beyond the noise, more than this share of
        the spectrum's root mean square or of its tallest peak.
    name : str
        What results call this prior.

    Raises
    ------
    ValueError
        For a cell that cannot be read, an unknown name, a circular tie or an empty range. The
        message names the cell.

    Examples
    --------
    >>> prior = fp.Prior(
    ...     {
    ...         "PCr": {"shift": "0 in (-0.2, 0.2)", "linewidth": 10},
    ...         "ATP": {"shift": "PCr - 2.5 +- 0.05", "linewidth": 20, "splittings": [16]},
    ...     }
    ... )
    >>> prior.names
    ('PCr', 'ATP')
    >>> fp.Prior.read("brain-1h").updated(echo_time=0.03).names[:3]
    ('NAA', 'Cr', 'Cho')
    """

    peaks: Mapping[str, Mapping[str, PeakValue]]
    shared: Mapping[str, str | float] = field(default_factory=dict)
    range: Sequence[float] | None = None
    baseline: float | None = None
    solvent: float | None = None
    echo_time: float | Literal["header"] = 0.0
    tolerance: float = 0.05
    name: str = "a prior"

    def __post_init__(self) -> None:
        if not isinstance(self.peaks, Mapping):
            raise TypeError(f"peaks must map names to their fields, not be {self.peaks!r:.60}")
        checks.integer(len(self.peaks), "the number of peaks", 1, _MAX_PEAKS)
        shared = checked_shared(self.shared)
        peaks = {name: checked_peak(name, entry, shared) for name, entry in self.peaks.items()}
        check_ties(peaks)
        if (
            self.echo_time != "header"
            and not 0 <= checks.real(self.echo_time, "echo_time") < _MAX_ECHO
        ):
            raise ValueError(f"echo_time is in seconds, and cannot be {self.echo_time:g}")
        self._set(
            peaks=peaks,
            shared=shared,
            range=None if self.range is None else checks.interval(self.range, "range"),
            baseline=None if self.baseline is None else checks.positive(self.baseline, "baseline"),
            solvent=None if self.solvent is None else moderate(self.solvent, "solvent"),
            echo_time="header" if self.echo_time == "header" else float(self.echo_time),
            tolerance=min(checks.positive(self.tolerance, "tolerance"), 1.0),
            name=str(self.name),
        )
        if self.solvent is not None and not (
            self.baseline and self.range and not self.range[0] <= self.solvent <= self.range[1]
        ):
            raise ValueError(
                f"the solvent at {self.solvent:g} ppm needs a baseline, and a range without it"
            )
        if not self.names:
            raise ValueError("the prior reports no peak")

    @classmethod
    def read(cls, source: str | os.PathLike[str], *, like: Signal | None = None) -> "Prior":
        """Return a built-in prior, or read one from a file or a basis set.

        Parameters
        ----------
        source : str or path-like
            ``"brain-1h"``, ``"brain-31p"``, a TOML file that holds the arguments of `Prior`, a
            CSV file in pyAMARES's format, a saved `Prior`, an LCModel ``.BASIS`` file, or a folder
            of basis signals (FSL-MRS's JSON, jMRUI's text, or RAW).
        like : Signal, optional
            The scan to be fitted. It gives a basis set its nucleus, which is otherwise 1H, and any
            dwell or frequency that the set does not state.

        Returns
        -------
        Prior

        Raises
        ------
        ValueError
            If there is no such prior, or the file is faulty. The message names the cell.
        """
        if not isinstance(source, str | os.PathLike):
            raise TypeError(f"prior must be a name, a path or a Prior, not {source!r:.60}")
        if isinstance(source, str) and source.lower() in BUILT_IN:
            return cls(**BUILT_IN[source.lower()](), name=source.lower())
        path = os.fspath(source)
        if not os.path.exists(path):
            listed = ", ".join(map(repr, BUILT_IN))
            raise ValueError(f"prior {path!r} is neither a file nor one of {listed}")
        if not isinstance(like, Signal | None):
            raise TypeError(f"like must be a Signal, not {like!r:.60}")
        arguments, places = import_module(_READERS).read_prior(path)
        try:
            if "signals" in arguments:
                _check_bases(arguments["signals"], "the basis set", like, None)
                arguments = basis_arguments(arguments["signals"], like)
            return cls(**{"name": os.path.basename(os.path.abspath(path)), **arguments})
        except CellError as error:
            place = places.get((error.peak, error.field), f"{error.field} of {error.peak}")
            raise ValueError(f"{path}: {place}: {error.cause}") from None
        except (TypeError, ValueError) as error:  # the file is at fault, not an argument's type
            raise ValueError(f"{path}: {error}") from None

    def updated(
        self,
        peaks: Mapping[str, Mapping[str, PeakValue] | None] | None = None,
        shared: Mapping[str, str | float] | None = None,
        **settings: float | str | Sequence[float] | None,
    ) -> "Prior":
        """Return a copy with some fields changed.

        Parameters
        ----------
        peaks : mapping, optional
            Fields to set, by peak. A new name adds a peak, and None removes one.
        shared : mapping, optional
            Shared cells to set.
        **settings
            New values of the other arguments of `Prior`, such as `range` or `echo_time`.

        Returns
        -------
        Prior
        """
        merged = dict(self.peaks)
        for name, entry in (peaks or {}).items():
            if entry is not None:
                merged[name] = {**merged.get(name, {}), **entry}
            elif merged.pop(name, None) is None:
                raise ValueError(f"the prior has no peak {name!r} to remove")
        changes: dict[str, Any] = {"peaks": merged, "shared": {**self.shared, **(shared or {})}}
        changes.update(settings)
        return replace(self, **changes)

    @property
    def names(self) -> tuple[str, ...]:
        """The names that a fit reports, in order."""
        return tuple(
            dict.fromkeys(n for entry in entries_of(self).values() for n in entry["report"])
        )

    def table(self) -> Mapping[str, Array]:
        """Return each peak's cells as text, and the shared ones in a last row."""
        rows: Mapping[str, Mapping[str, PeakValue]] = {**self.peaks, SHARED: self.shared}
        cells = {key: np.array([row.get(key, "") for row in rows.values()]) for key in PEAK_FIELDS}
        return {"peak": np.array(list(rows)), **cells}

    def _summary(self) -> str:
        parts = [self.name, f"{len(self.peaks)} peaks reported as {', '.join(self.names)}"]
        if self.range:
            parts.append(f"from {self.range[0]:g} to {self.range[1]:g} ppm")
        if self.baseline:
            parts.append(f"baseline knots {self.baseline:g} ppm apart")
        parts += [f"{key} {self.shared[key]}" for key in ("delay", "eddy") if key in self.shared]
        return "; ".join(parts)


def entries_of(prior: Prior) -> Mapping[str, Peak]:
    """The prior's peaks, with the type that their check gave them."""
    return cast(Mapping[str, Peak], prior.peaks)


def _check_bases(
    bases: Mapping[str, Signal], owner: str, scan: Signal | None, echo_time: float | None
) -> None:
    """Refuse a basis signal for another field or echo time than the scan's."""
    if scan is None or scan.mhz is None:
        return
    for name, basis in bases.items():
        what = f"the basis of {name} in {basis.header.get('source', owner)}"
        if basis.mhz and abs(basis.mhz / scan.mhz - 1) > FIELD_MISMATCH:
            raise ValueError(
                f"{what} is for {basis.mhz:g} MHz, but the signal has mhz={scan.mhz:g}"
            )
        own = basis.header.get("EchoTime")
        if isinstance(own, float) and echo_time is not None and abs(own - echo_time) > SAME_ECHO:
            raise ValueError(
                f"{what} is for an echo time of {1e3 * own:g} ms, but the signal has "
                f"{1e3 * echo_time:g} ms; if its header is wrong, give echo_time="
            )


def prior_for(
    signal: Signal, prior: Prior | str | os.PathLike[str], echo_time: float | None = None
) -> tuple[Prior, bool]:
    """Return `prior` as a `Prior` with a number for its echo time, and whether that is assumed."""
    known = prior if isinstance(prior, Prior) else Prior.read(prior, like=signal)
    stated, assumed = import_module("fastpade._io").echo_time(signal.header), False
    if echo_time is not None:
        stated = checks.real(echo_time, "echo_time")
        known = replace(known, echo_time=stated)
    elif known.echo_time == "header":
        known, assumed = replace(known, echo_time=stated or 0.0), stated is None
    bases = {name: entry["basis"] for name, entry in entries_of(known).items() if "basis" in entry}
    _check_bases(bases, known.name, signal, stated)
    return known, assumed
