"""The result of a fit with prior knowledge."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.checks import Array, FitWarning
from ..._base.signal import Header, Signal
from ..._base.volumes import (
    LEFT_OUT,
    along_signals,
    check_pick,
    failures,
    geometry_of,
    warn_of_failures,
)
from ..._fit.resonances import Resonances
from ..._montecarlo.protocol import Refits
from ..._native import core
from ..priors.prior import SAME_ECHO, Prior, entries_of
from .amounts import Amounts, Concentrations, Ratios, divided
from .design import Design, design_of
from .outcome import as_lines, refit
from .parameters import DELAY
from .shapes import pattern_table

ECHO_TIME_ASSUMED = (
    "an echo time of 0 was assumed, as the signal states none; at 30 ms multiplets such as Ins and "
    "Glu would read half or less, and singlets a fifth low, so give echo_time= in seconds"
)

_WATER_PROTONS = 2
# No tissue or phantom holds these at over this share of the water's molecules, which is 555 mM.
_DILUTE, _MAX_MOLAR_RATIO = ("NAA", "tNAA", "Cr", "tCr", "Cho", "tCho"), 0.01
_WATER_SUPPRESSED = (
    f"a metabolite comes to over {_MAX_MOLAR_RATIO:.0%} of the water's molecules: the reference "
    "must be unsuppressed, and have the scan's gain"
)


def _factors(value: ArrayLike, lead: tuple[int, ...], name: str) -> Array:
    """A positive number for each signal; in a map, NaN where it is unknown."""
    if (factors := np.asarray(value)).dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a number, or a map of them, not {value!r:.60}")
    if np.any((factors <= 0) | np.isinf(factors)) or np.isnan(factors).all():
        raise ValueError(f"{name} must be positive and finite; in a map, NaN leaves a voxel out")
    return along_signals(factors.astype(float), lead, name)


@dataclass(frozen=True, eq=False, repr=False)
class Peaks(Amounts):
    """The amounts that `fit_peaks` found.

    Arrays by name have the leading shape of the signals, and then one entry for each name.
    Values by signal have that leading shape, and are plain numbers for one signal.
    ``peaks["NAA"]`` gives one amplitude, or its map.

    Attributes
    ----------
    name : ndarray of str
        What the prior reports.
    amplitude : ndarray
        By name: the size of its signal at time 0, summed over its lines, in the samples' unit.
        For a basis set it is that of one proton of the molecule, so ratios are of molecules.
        NaN for a name that lies outside the range.
    error : ndarray
        By name: the standard error of `amplitude`. It holds the noise, grows where the model
        lacks fit, and includes the uncertainty of what the prior holds or confines.
    correlation : ndarray
        Between the amplitudes, over the last two axes. `covariance` is derived from it.
    failed : ndarray of bool
        By signal: true if the fit is to be distrusted; `message` says why.
    message : str or ndarray of str
        By signal: why it failed, then whether the echo time was assumed; or empty. A signal that
        could not be fitted at all holds NaN.
    misfit : float or ndarray
        By signal: the reduced chi-square in the fitted range, which is near 1 if only noise is
        left. No prior is complete, so it grows with the SNR.
    noise : float or ndarray
        By signal: the standard deviation of one sample, ``E|v|**2 = noise**2``.
    snr : float or ndarray
        By signal: the tallest point of the reported peaks, over the noise of the real spectrum.
    ppm, ppm_error : ndarray
        By name: the centre of its lines, and its standard error.
    linewidth : ndarray
        By name: the full width of one line at half height, in Hz.
    phase : ndarray
        By name: at time 0, in radians.
    nuclei : ndarray
        By name: how many nuclei of one molecule give its amplitude.
    values : ndarray
        By signal, the model's parameters: the amplitude of each of the prior's peaks, then their
        frequencies, Lorentzian widths, squared Gaussian widths and phases, then the delay and the
        eddy phases.
    water_amplitude, water_amplitude_error : float or ndarray
        By signal: the amplitude of the water reference at time 0, and its standard error; NaN
        without one.
    water_exponent : float or ndarray
        By signal: the power of the water's decay that the peaks show. Below 1, the water is wider.
        This and `water_amplitude_error` are None in a result that was saved without them.
    signal, prior, start_time, water
        What was fitted, as given to `fit_peaks`. The prior has the echo time that was used.
    echo_time_assumed : bool
        True if the prior asks the header for the echo time, and 0 was taken as it gives none.
    """

    message: str | Array
    misfit: float | Array
    noise: float | Array
    snr: float | Array
    ppm: Array
    ppm_error: Array
    linewidth: Array
    phase: Array
    nuclei: Array
    values: Array
    water_amplitude: float | Array
    signal: Signal
    prior: Prior
    start_time: float = 0.0
    water: Signal | None = None
    echo_time_assumed: bool = False
    water_amplitude_error: float | Array | None = None
    water_exponent: float | Array | None = None

    @cached_property
    def _design(self) -> Design:
        return design_of(self.prior, self.signal, self.start_time, self.water, None)

    @property
    def delay(self) -> float | Array:
        """By signal: the dead time that the fit found beyond `start_time`, in seconds."""
        return self.values[..., DELAY * len(self.prior.peaks)][()]

    def ratio(self, name: str, *, molar: bool = False) -> Ratios:
        """Return every amplitude over that of `name`, with errors and covariance.

        Parameters
        ----------
        name : str
            One of the names, or ``"water"`` for the water reference.
        molar : bool
            Divide each amplitude by its number of nuclei first, to compare molecules. No
            correction is made for relaxation.

        Returns
        -------
        Ratios
        """
        if name == "water" and name not in self.name:
            found, nuclei = self._over_water(), np.array(_WATER_PROTONS)
        else:
            index = self.index(name)
            found = divided(self, self.amplitude[..., index], index)
            nuclei = self.nuclei[..., index, None]
        if molar:
            found |= {key: found[key] * (nuclei / self.nuclei) for key in ("amplitude", "error")}
        return Ratios(**found, reference=name, molar=bool(molar))

    def _over_water(self) -> dict[str, Any]:
        if self.water is None:
            raise ValueError("a ratio to water needs a water reference: give fit_peaks water")
        error = 0.0 if self.water_amplitude_error is None else self.water_amplitude_error
        return divided(self, np.asarray(self.water_amplitude), None, error)

    def concentration(
        self, *, water: ArrayLike, correction: ArrayLike | Mapping[str, ArrayLike] = 1.0
    ) -> Concentrations:
        """Return the concentrations, from the water reference, with their errors.

        Each is ``water * correction * (amplitude / nuclei) / (water_amplitude / 2)``. Both scans
        must have one gain, and each be the mean of its repeats.

        Parameters
        ----------
        water : float or array_like
            The concentration of the visible water, or a map of it. Its unit is the result's.
        correction : float, array_like or mapping
            A factor for relaxation and tissue, such as `tissue_correction` gives, or a map of it.
            A mapping gives one for each of some names, and the others are then NaN.

        Returns
        -------
        Concentrations

        Raises
        ------
        ValueError
            If the fit had no water reference, or a factor is not positive or of another shape.

        Warns
        -----
        UserWarning
            If nothing gave the signal of one nucleus in a basis, or the water has another echo
            time than the scan and there is no `correction`.
        FitWarning
            If the reference is too weak for unsuppressed water. The result's `failed` flags it.

        Examples
        --------
        >>> scan, reference = fp.signals.brain(noise=1), fp.signals.brain(unsuppressed=True)
        >>> found = fp.fit_peaks(scan, "brain-1h", water=reference).concentration(water=40000)
        >>> round(found["NAA"])
        12
        """
        found, lead = self._over_water(), self.failed.shape
        if isinstance(correction, Mapping):
            factors = np.full(self.amplitude.shape, np.nan)
            for name, each in correction.items():
                factors[..., self.index(name)] = _factors(each, lead, f"correction of {name}")
        else:
            factors = _factors(correction, lead, "correction")[..., None]
        factors = factors * _factors(water, lead, "water")[..., None]
        entries = entries_of(self.prior).values()
        if any("basis" in each and not {"scale", "nuclei"} & each.keys() for each in entries):
            warnings.warn(
                "the basis has no singlet of Cr or NAA to give its scale, so one proton is taken "
                "to have the amplitude 1; if it has not, give each peak of the prior its scale",
                stacklevel=2,
            )
        if isinstance(correction, int | float) and correction == 1:
            self._warn_of_echo_times()
        ratios = (found["amplitude"] * _WATER_PROTONS / self.nuclei)[
            ..., np.isin(self.name, _DILUTE)
        ]
        is_weak = (ratios > _MAX_MOLAR_RATIO).any(axis=-1) & ~self.failed
        warn_of_failures(np.where(is_weak, _WATER_SUPPRESSED, ""), {_WATER_SUPPRESSED: FitWarning})
        found["failed"] = np.array(self.failed | is_weak | np.isnan(factors).all(axis=-1))
        for key in ("amplitude", "error"):
            found[key] = found[key] * (factors * _WATER_PROTONS / self.nuclei)
        return Concentrations(**found, reference="water", molar=True)

    def _warn_of_echo_times(self) -> None:
        assert self.water is not None
        stated = import_module("fastpade._io").echo_time
        scan, water = stated(self.signal.header), stated(self.water.header)
        if scan is not None and water is not None and abs(scan - water) > SAME_ECHO:
            warnings.warn(
                f"the water has an echo time of {1e3 * water:g} ms, but the scan of "
                f"{1e3 * scan:g} ms: give a correction for their relaxation",
                stacklevel=3,
            )

    def _geometry(self) -> Header | None:
        return geometry_of(self.signal.header.get("nifti"))

    def _count(self) -> str:
        return failures(self.failed, int(np.char.startswith(self.message, LEFT_OUT).sum()))

    def _each(self) -> Iterator[tuple[Array, Array, Array]]:
        """For each signal: its samples, each of the prior's peaks, and their common factor."""
        design, lead = self._design, self.failed.shape
        sampling, count = design.sampling._replace(samples=len(self.signal)), len(design.patterns)
        references = np.empty(0) if self.water is None else self.water.data
        references = np.broadcast_to(references, (*lead, references.shape[-1]))
        table, is_recent = None, self.water_exponent is not None
        exponents = np.broadcast_to(np.asarray(self.water_exponent if is_recent else 1.0), lead)
        for index in np.ndindex(lead):
            values = np.append(self.values[index], exponents[index] - 1)
            columns = np.full((count + 1, sampling.samples), np.nan, complex)
            if not np.isnan(values).any():
                if table is None or table.delay != values[DELAY * count]:
                    table = pattern_table(design.patterns, sampling, values[DELAY * count])
                water = references[index], design.water_dwell, is_recent
                columns = core.peak_signals(table, sampling, values, *water).T
            yield self.signal.data[index], values[:count, None] * columns[:-1], columns[-1]

    def model(self, baseline: bool = True) -> Array:
        """Return the fitted samples, shaped like the signal's.

        They match the data within the prior's range. The `baseline` is 0 outside it.
        """
        rows = []
        for samples, members, _ in self._each():
            peaks = members.sum(axis=0)
            rows.append(
                peaks + self._design.window.split_baseline(samples - peaks)[0]
                if baseline
                else peaks
            )
        return np.reshape(rows, self.signal.data.shape)

    def components(self) -> Array:
        """Return the fitted samples of each name: the leading shape, then names, then time."""
        rows = [
            np.einsum("mk,kn->mn", self._design.sums, members) for _, members, _ in self._each()
        ]
        return np.reshape(rows, (*self.amplitude.shape, len(self.signal)))

    def _residual(self) -> Array:
        """What the model leaves of one signal within the prior's range, in time."""
        return self._design.window.split_baseline(self.signal.data - self.model(baseline=False))[1]

    def _phase_correction(self) -> Array:
        """The factors that take the phase, eddy currents included, out of one signal's samples."""
        common = next(self._each())[2]
        return np.exp(-1j * (self.phase[np.nanargmax(self.amplitude)] + np.angle(common)))

    def _refits(self) -> Refits:
        """One line for each name, and the fit of other samples, for `monte_carlo`."""
        if self.failed.size > 1:
            raise ValueError("monte_carlo takes the fit of one signal: choose it with pick")
        one = self.pick(*[0] * self.failed.ndim)
        if np.isnan(one.values).any():
            raise ValueError(f"the fit has failed: {one.message}")
        frequency = (one.ppm - one.signal.centre_ppm) * one._design.mhz
        poles, weights = as_lines(one._design, frequency, one.linewidth, one.amplitude, one.phase)
        residual = one.signal.data - one.model()
        lines = Resonances(poles, weights, one.signal, residual, float(one.noise), "peaks")
        reference = None if one.water is None else one.water.data
        names = tuple(one.name[~one._design.out_of_range].tolist())
        return Refits(lines, names, partial(refit, one._design, reference))

    def pick(self, *index: int) -> "Peaks":
        """Return the fit of one signal of a set, as to plot its spectrum."""
        check_pick(index, lead := self.failed.shape)
        shared = {"name": self.name, "prior": self.prior, "start_time": self.start_time}
        shared["echo_time_assumed"] = self.echo_time_assumed
        water = self.water
        if water is not None:
            water = water.with_data(np.broadcast_to(water.data, (*lead, len(water)))[index])
        shared |= {"signal": self.signal.with_data(self.signal.data[index]), "water": water}
        own = {key: getattr(self, key) for key in self.__dataclass_fields__ if key not in shared}
        picked = {k: np.asarray(np.asarray(v)[index]) for k, v in own.items() if v is not None}
        return of_fields(picked | shared)

    def table(self) -> Mapping[str, Array]:
        """Return a row for each name of each signal; signals count in C order."""
        by_name = {key: getattr(self, key) for key in ("ppm", "ppm_error", "linewidth", "phase")}
        return self._rows(by_name, {"misfit": self.misfit, "snr": self.snr})

    def _shown(self) -> Mapping[str, Array]:
        shown = self._readable("ppm", "linewidth")
        shown["linewidth (Hz)"] = np.char.mod("%.3g", shown["linewidth (Hz)"])
        return shown

    def _summary(self) -> str:
        head = f"{len(self)} names by {self.prior.name}"
        head += f" at an echo time of {self.prior.echo_time} s" * bool(self.prior.echo_time)
        if self.failed.ndim:
            return f"{head}; {self._count()}" + f"; {ECHO_TIME_ASSUMED}" * self.echo_time_assumed
        head += f", SNR {self.snr:.3g}, misfit {self.misfit:.3g}, noise {self.noise:.3g}"
        return f"{head}; {'failed: ' * bool(self.failed)}{self.message}" if self.message else head


def of_fields(fields: Mapping[str, Any]) -> Peaks:
    """A result from arrays, with plain numbers and text for the values of one signal."""
    return Peaks(
        **{
            name: value.item()
            if isinstance(value, np.ndarray) and not value.ndim and name != "failed"
            else value
            for name, value in fields.items()
        }
    )
