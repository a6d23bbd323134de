"""The quantities that describe a line, and their errors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from .._base.result import Result
from .._base.scaling import EPS
from .._base.signal import Signal
from .._base.tables import line_units, readable
from .cramer_rao import Sensitivity
from .known import HasLines

FIELDS = ("frequency", "damping", "linewidth", "amplitude", "phase", "ppm")
DERIVED = ("quality", "lifetime", "damping_ratio")


@dataclass(frozen=True, eq=False, repr=False)
class LineValues(Result):
    """One number for each line under each field name of `Resonances`: errors, means and such.

    The lines are the last axis.

    Attributes
    ----------
    frequency, damping, linewidth, amplitude, phase, ppm, poles, weights : ndarray
        In the units of `Resonances`.
    quality, lifetime, damping_ratio : ndarray or None
        Given for standard errors, and otherwise None.

    Examples
    --------
    >>> signal = fp.signals.from_lines([50], [10], samples=256, dwell=1e-3, noise=0.01)
    >>> bool(fp.fit(signal).errors.frequency[0] < 0.01)
    True
    """

    frequency: Array
    damping: Array
    linewidth: Array
    amplitude: Array
    phase: Array
    ppm: Array
    poles: Array
    weights: Array
    quality: Array | None = None
    lifetime: Array | None = None
    damping_ratio: Array | None = None

    def __len__(self) -> int:
        return len(self.frequency)

    def table(self) -> Mapping[str, Array]:
        """Return the real fields as named columns, with any leading axes in C order."""
        columns = np.broadcast_arrays(*(getattr(self, name) for name in FIELDS))
        return {name: column.ravel() for name, column in zip(FIELDS, columns, strict=True)}

    def _summary(self) -> str:
        return f"{' x '.join(map(str, self.amplitude.shape))} lines"


@dataclass(frozen=True, eq=False, repr=False)
class Modes(LineValues):
    """The real oscillations ``amplitude * exp(-damping t) * cos(2 pi frequency t + phase)``.

    It has the fields of `Resonances`, `significance` among them, and their standard errors in
    `errors`. Times are in seconds if `dwell_known`, and otherwise in samples. Those of a set are
    shaped as in `SetFit`.

    Examples
    --------
    >>> t = np.arange(200) / 1000
    >>> modes = fp.fit(3 * np.exp(-8 * t) * np.cos(100 * np.pi * t), dwell=1e-3).modes()
    >>> modes.frequency.round(6), modes.amplitude.round(6)
    (array([50.]), array([3.]))
    """

    errors: LineValues | None = None
    dwell_known: bool = True
    significance: Array | None = None

    def table(self) -> Mapping[str, Array]:
        """Return each field, and its standard error as ``name_error``."""
        names = ("frequency", "damping", "amplitude", "phase", *DERIVED)
        errors = {f"{name}_error": getattr(self.errors, name) for name in names if self.errors}
        lost = {} if self.significance is None else {"significance": self.significance}
        columns = {**{name: getattr(self, name) for name in names}, **errors, **lost}
        shape = self.amplitude.shape
        if len(shape) > 1:
            columns = {
                "signal": np.arange(math.prod(shape[:-1])).reshape(*shape[:-1], 1),
                **columns,
            }
        return {name: np.broadcast_to(column, shape).ravel() for name, column in columns.items()}

    def _shown(self) -> Mapping[str, Array]:
        table = self.table()
        stems = ("signal", "frequency", "lifetime", "quality", "amplitude", "phase", "significance")
        names = [stem + end for stem in stems for end in ("", "_error") if stem + end in table]
        return readable(table, names, line_units(self.dwell_known))

    def _summary(self) -> str:
        *lead, count = self.amplitude.shape
        return f"{count} oscillations" + f" in {math.prod(lead)} signals" * bool(lead)


def real_modes(
    lines: LineValues, errors: LineValues, significance: Array | None, signal: Signal
) -> Modes:
    """Join each conjugate pair of a real signal's `lines` into one. NaN stands for no line."""
    poles = lines.poles
    is_paired = (np.abs(poles.imag) > 0) & np.isrealobj(signal.data)
    is_mirror = is_paired & (poles.imag < 0)
    has_partner = np.any(poles.conj()[..., None] == poles[..., None, :], axis=-1)
    kept = ~(is_mirror & has_partner | np.isnan(poles))
    places = np.abs(lines.frequency) if is_paired.any() else np.zeros(poles.shape)
    count = kept.sum(axis=-1).max(initial=0)
    index = np.argsort(np.where(kept, places, np.inf), kind="stable")[..., :count]

    def picked(column: Array) -> Array:
        return np.take_along_axis(column, np.broadcast_to(index, (*column.shape[:-1], count)), -1)

    def present(column: Array) -> Array:
        return np.where(picked(kept), picked(column), np.nan)

    def rows(source: LineValues) -> dict[str, Array]:
        names = (*FIELDS, "poles", "weights", *DERIVED)
        columns = {name: present(getattr(source, name)) for name in names}
        for name in ("amplitude", "weights"):
            columns[name] = columns[name] * (1 + picked(is_paired))
        return columns

    # A band of negative frequencies holds only the mirror images.
    columns, mirrored = rows(lines), picked(is_mirror)
    for name in ("frequency", "phase"):
        columns[name] = np.where(mirrored, -columns[name], columns[name])
    for name in ("poles", "weights"):
        columns[name] = np.where(mirrored, columns[name].conj(), columns[name])
    return Modes(
        **columns,
        errors=LineValues(**rows(errors)),
        dwell_known=signal.dwell_known,
        significance=None if significance is None else present(significance),
    )


def at_time_zero(poles: Array, weights: Array, lead: float) -> Array:
    """The weights of lines `lead` samples before their first."""
    if not lead:
        return weights
    with np.errstate(all="ignore"):
        return np.abs(poles) ** -lead * np.exp(-1j * lead * np.angle(poles)) * weights


def line_values(
    poles: Array, weights: Array, signal: Signal, start_time: float = 0.0
) -> LineValues:
    """The parameters of lines, in the units of `signal`, whose first sample is at `start_time`."""
    frequency = np.angle(poles) / (2 * np.pi) / signal.dwell
    lead = start_time / signal.dwell
    amplitude, phase = np.abs(weights), np.angle(weights)
    with np.errstate(all="ignore"):
        # No double lies nearer the unit circle, so such a pole is undamped.
        radius = np.where(np.abs(np.abs(poles) - 1) <= EPS, 1, np.abs(poles))
        damping = 0 - np.log(radius) / signal.dwell
        if lead:
            amplitude = amplitude * radius**-lead
            phase = np.angle(np.exp(1j * (phase - lead * np.angle(poles))))
    ppm = signal.to_ppm(frequency)
    return LineValues(frequency, damping, damping / np.pi, amplitude, phase, ppm, poles, weights)


def derived_values(frequency: Array, damping: Array) -> dict[str, Array]:
    """Q, the time to fall by e, and the share of critical damping."""
    turn = 2 * np.pi * np.abs(frequency)
    with np.errstate(all="ignore"):
        quality = np.where(turn == 0, 0.0, turn / (2 * damping))
        # A constant does not oscillate, just as a decay does not.
        ratio = np.where(
            turn == 0, np.where(damping < 0, -1.0, 1.0), damping / np.hypot(damping, turn)
        )
        values = quality, 1 / damping, ratio
    return dict(zip(DERIVED, values, strict=True))


class DerivedFields:
    """The `derived_values` of a result that has a frequency and a damping."""

    @property
    def quality(self: HasLines) -> Array:
        """The quality factor Q, ``pi * abs(frequency) / damping``; for a sweep, the loaded one."""
        return derived_values(self.frequency, self.damping)["quality"]

    @property
    def lifetime(self: HasLines) -> Array:
        """The time in which a line falls by a factor e, ``1 / damping``, in seconds."""
        return derived_values(self.frequency, self.damping)["lifetime"]

    @property
    def damping_ratio(self: HasLines) -> Array:
        """The share of critical damping, ``damping / hypot(damping, 2 * pi * frequency)``."""
        return derived_values(self.frequency, self.damping)["damping_ratio"]


class LineErrors:
    """The errors of lines, from their sensitivity to noise of a given `level`.

    `weights` and `level` may have leading axes. The rows stay at unit scale, and lengths are
    multiplied last, so that nothing overflows on the way. The frequency 0 of `signal` stands for
    `centre`.
    """

    def __init__(
        self,
        found: Sensitivity,
        poles: Array,
        weights: Array,
        level: Array | float,
        signal: Signal,
        start_time: float = 0.0,
        *,
        undamped: bool = False,
        centre: float = 0.0,
    ) -> None:
        self._poles, self._signal, self._level, self._centre = poles, signal, level, centre
        count, lead = weights.shape[-1], start_time / signal.dwell
        turn = np.exp(-1j * np.angle(weights))[..., None]
        # Along and across each weight: its modulus and phase, or a pole's decay and angle.
        self._weights = found.weights[..., :count, :] * turn
        self._moves = found.moves[..., :count, :] * turn
        if undamped:
            self._moves = 1j * self._moves.imag
        self._early = self._weights - lead * self._moves if lead else self._weights
        with np.errstate(all="ignore"):
            self._relative = np.where(weights != 0, level / np.abs(weights), np.inf)
            self._absolute = level * np.abs(poles) ** -lead

    def _deviation(self, rows: Array, scale: Array | float = 1.0) -> Array:
        """That of a quantity whose change is `rows` for each unit of noise over amplitude."""
        with np.errstate(all="ignore"):
            lengths = np.linalg.norm(rows, axis=-1) * self._relative * scale
        return np.fmin(lengths, np.inf)  # NaN becomes infinity.

    def values(self) -> LineValues:
        """The standard errors; for `poles` and `weights`, of the complex value's modulus."""
        dwell, moves = self._signal.dwell, self._moves
        frequency = self._deviation(moves.imag, 1 / (2 * np.pi * dwell))
        damping = self._deviation(moves.real, 1 / dwell)
        with np.errstate(all="ignore"):
            # With the logarithm of a pole as -decay + i angle, Q is |angle| / (2 decay). It and
            # the damping ratio change with the direction of that logarithm alone.
            decay, angle = -np.log(np.abs(self._poles)), np.angle(self._poles)
            angle = angle + 2 * np.pi * dwell * self._centre
            swing = self._deviation(decay[..., None] * moves.imag + angle[..., None] * moves.real)
            decay = np.where(damping == 0, np.inf, decay)  # A pole that was held has no error.
            return LineValues(
                frequency=frequency,
                damping=damping,
                linewidth=damping / np.pi,
                amplitude=np.linalg.norm(self._early.real, axis=-1) * self._absolute,
                phase=self._deviation(self._early.imag),
                ppm=frequency / (self._signal.mhz or np.nan),
                poles=self._deviation(moves, np.abs(self._poles)),
                weights=np.linalg.norm(self._weights, axis=-1) * self._level,
                quality=swing / (2 * decay**2),
                lifetime=damping * dwell / decay * dwell / decay,
                damping_ratio=swing * np.abs(angle) / np.hypot(decay, angle) ** 3,
            )

    def covariance(self) -> Array:
        """That of each line's frequency, damping, amplitude and phase, line after line."""
        dwell, relative = self._signal.dwell, self._relative[:, None]
        with np.errstate(all="ignore"):
            parts = [
                self._moves.imag * relative / (2 * np.pi * dwell),
                -self._moves.real * relative / dwell,
                self._early.real * self._absolute[:, None],
                self._early.imag * relative,
            ]
            rows = np.stack(parts, axis=1).reshape(4 * len(relative), self._moves.shape[-1])
            return rows @ rows.T

    def of_sum(self, index: Array, early_weights: Array) -> tuple[float, float]:
        """The modulus of the sum of some lines' weights at time 0, and its error."""
        total = early_weights[index].sum()
        turns = np.exp(1j * (np.angle(early_weights[index]) - np.angle(total)))
        scale = self._absolute[index].max(initial=0) or 1.0
        row = np.sum(
            self._early[index] * (turns * (self._absolute[index] / scale))[:, None], axis=0
        )
        return float(abs(total)), float(np.linalg.norm(row.real) * scale)
