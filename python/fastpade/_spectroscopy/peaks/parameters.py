"""A prior as numbers: the unknowns, their bounds and soft priors, and the peaks that follow.

Ties are linear, so the peaks' values are ``mapping @ unknowns + offset``. They come in five
blocks with one entry a peak (see `AMPLITUDE` and the rest), then the delay, the eddy phases, and
the excess over 1 of the exponent on the water's decay.
A Gaussian width is carried as its square, since squares add and the model is smooth in them at 0.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..priors.cells import Cell, CellError, parse_cell
from ..priors.entries import PEAK_FIELDS, SHARED, field_cells
from ..priors.prior import Prior, entries_of

AMPLITUDE, FREQUENCY, LORENTZ, GAUSS, PHASE, DELAY, EDDY, WATER = range(8)

_EDDY_PHASES = 2
_COMMON = 2 + _EDDY_PHASES  # the values after the five blocks

GAUSS_RATE = math.pi**2 / math.log(16)
"""A Gaussian line of full width G decays as ``exp(-GAUSS_RATE * (G * t)**2)``."""

# A water reference measures the eddy currents, but its decay is only a prior for the peaks': the
# scans may differ by motion, and water comes from other tissue too. So that decay has an exponent,
# which scales the square of a Gaussian width, and the peaks may have a little Gaussian width more.
_WITH_WATER = {"gaussian": "0 +- 0.02 ppm", "eddy": "0 fixed", "water": "0 +- 0.5 in (-1, 2)"}


@dataclass(frozen=True)
class Parameters:
    """The unknowns of a prior at one field."""

    mapping: Array
    offset: Array
    start: Array
    low: Array
    high: Array
    kind: Array  # `AMPLITUDE` and so on
    shared: Array  # true for an unknown that acts on all peaks
    held: Array  # the deviation of a value that is held; 0 for one that is fitted
    soft: Array  # the soft priors: ``soft @ unknowns`` is near `target`, within `deviation`
    target: Array
    deviation: Array
    relative: Array  # true where `deviation` is a share of the tied value
    subject: Array  # the unknown that each soft prior is about

    def values(self, unknowns: Array) -> Array:
        """The values of the peaks, and then those that they have in common."""
        return np.einsum("ij,j->i", self.mapping, unknowns) + self.offset

    def rows(self, block: int) -> slice:
        """Where a block of one entry a peak lies among the values."""
        count = (len(self.offset) - _COMMON) // len(PEAK_FIELDS)
        return slice(block * count, (block + 1) * count)


def _squared(cell: Cell) -> Cell:
    """The cell of a Gaussian width's square."""
    width, deviation = cell.constant, cell.deviation
    return cell._replace(
        constant=width * width,
        ties={name: factor * factor for name, factor in cell.ties.items()},
        deviation=deviation and deviation * math.hypot(2 * width, deviation),
        low=cell.low * cell.low,
        high=cell.high * cell.high,
    )


class _Soft(NamedTuple):
    subject: int
    form: Array
    deviation: float
    relative: bool


class _Unknowns:
    """Collects unknowns. A form holds a factor for each of them, and a constant last."""

    def __init__(self, most: int) -> None:
        self.start, self.low, self.high, self.held = np.zeros((4, most))
        self.kind: list[int] = []
        self.shared: list[bool] = []
        self.soft: list[_Soft] = []

    def add(self, cell: Cell, kind: int, known: Mapping[str, Array], owner: str) -> Array:
        """The form of a cell's value, given the forms of the cells that it is tied to."""
        cell = _squared(cell) if kind == GAUSS else cell
        if kind == PHASE and cell.high - cell.low >= 2 * math.pi * (1 - 1e-9):
            cell = cell._replace(low=-math.inf, high=math.inf)  # a whole turn bounds nothing
        form = np.zeros(len(self.start) + 1)
        form[-1] = cell.low if cell.low == cell.high else cell.constant
        if cell.low == cell.high or (cell.fixed and not cell.deviation):
            return form
        for name, factor in cell.ties.items():
            form += factor * known[name]
        if cell.ties and not cell.deviation:
            self._narrow(form, cell, kind, owner)
            return form
        index = len(self.kind)
        self.kind.append(kind)
        self.shared.append(owner == SHARED)
        self.low[index], self.high[index] = cell.low, cell.high
        self.start[index] = min(max(np.sum(form[:-1] * self.start) + form[-1], cell.low), cell.high)
        if cell.deviation and cell.fixed:
            self.held[index] = cell.deviation
        elif cell.deviation:
            self.soft.append(_Soft(index, form, cell.deviation, cell.relative))
        return np.eye(1, len(form), index)[0]

    def _narrow(self, form: Array, cell: Cell, kind: int, owner: str) -> None:
        """Pass the bounds of a tied cell on to the one unknown that it follows."""
        sources = np.flatnonzero(form[:-1])
        if len(sources) == 1:
            index = sources[0]
            ends = sorted((end - form[-1]) / form[index] for end in (cell.low, cell.high))
            low, high = max(self.low[index], ends[0]), min(self.high[index], ends[1])
            if low <= high:
                self.low[index], self.high[index] = low, high
                self.start[index] = min(max(self.start[index], low), high)
                return
        else:
            factors = form[sources]
            reached = np.sort([factors * self.low[sources], factors * self.high[sources]], axis=0)
            least, most = reached.sum(axis=1) + form[-1]
            if cell.low <= least and most <= cell.high:
                return
        cause = (
            "a tie to several peaks cannot keep to bounds: bound those, and give it the range (,)"
            if len(sources) > 1
            else "the range is empty, since the tie allows no value within the bounds"
        )
        raise CellError(owner, PEAK_FIELDS[kind], cause)


def _shared_cells(prior: Prior, mhz: float, water: bool) -> dict[str, Cell]:
    phased = all("phase" in entry for entry in prior.peaks.values())
    texts = {
        "phase": "0 fixed" if phased else "0",
        **prior.shared,
        **(_WITH_WATER if water else {}),
    }
    fields = (*PEAK_FIELDS, "delay", "eddy", "water")
    return {key: parse_cell(str(texts.get(key, "0 fixed")), SHARED, key, mhz) for key in fields}


def parameters_of(prior: Prior, mhz: float, origins: Array, water: bool) -> Parameters:
    """Number the unknowns of `prior`. `origins` is each peak's frequency at a shift of 0."""
    shared = _shared_cells(prior, mhz, water)
    unknowns, blocks = _Unknowns(len(PEAK_FIELDS) * (len(prior.peaks) + 1) + _COMMON), []
    own: list[Array] = []
    for kind, field in enumerate(PEAK_FIELDS):
        known: dict[str, Array] = {}
        for name, cell in field_cells(prior.peaks, field, mhz).items():
            known[name] = unknowns.add(cell, kind, known, name)
        own.append(np.array([known[name] for name in prior.peaks]))
        blocks.append(own[kind] + unknowns.add(shared[field], kind, {}, SHARED))
    blocks[FREQUENCY] *= mhz
    blocks[FREQUENCY][:, -1] += origins
    # AMARES's shape, exp(-pi L t (1 - g + g t)), moves the share g of L to a Gaussian.
    share = np.array([[entry.get("g", 0.0)] for entry in entries_of(prior).values()])
    blocks[LORENTZ] -= share * own[LORENTZ]
    blocks[GAUSS] += share * own[LORENTZ] * math.pi / GAUSS_RATE
    blocks.append(unknowns.add(shared["delay"], DELAY, {}, SHARED))
    blocks += [unknowns.add(shared["eddy"], EDDY, {}, SHARED) for _ in range(_EDDY_PHASES)]
    blocks.append(unknowns.add(shared["water"], WATER, {}, SHARED))
    forms, count = np.vstack(blocks), len(unknowns.kind)
    subject = np.array([soft.subject for soft in unknowns.soft], int)
    means = np.array([soft.form for soft in unknowns.soft]).reshape(len(subject), forms.shape[1])
    return Parameters(
        mapping=forms[:, :count].copy(),
        offset=forms[:, -1].copy(),
        start=unknowns.start[:count],
        low=unknowns.low[:count],
        high=unknowns.high[:count],
        kind=np.array(unknowns.kind, int),
        shared=np.array(unknowns.shared, bool),
        held=unknowns.held[:count],
        soft=np.eye(count)[subject] - means[:, :count],
        target=means[:, -1].copy(),
        deviation=np.array([soft.deviation for soft in unknowns.soft], float),
        relative=np.array([soft.relative for soft in unknowns.soft], bool),
        subject=subject,
    )
