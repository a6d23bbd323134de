"""How a set was fitted, as far as that is needed to draw and to refit copies of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._fit.assumptions import Assumptions
from .._fit.noise.colour import Colour


class Origin(NamedTuple):
    """Its saved form is `SetFit.origin`, so a new field needs a default.

    The fit saw the first `samples` of the signals that are `filled`, times ``2**-power``; or, with
    a `mixing`, mixtures of those. The fields of the noise describe what it saw.
    """

    poles: Array  # all of them, in or outside the band; under "each", a row for each signal
    weights: Array  # a row for each signal that is filled
    filled: Array
    samples: int
    levels: Array
    power: int = 0
    colours: Array | None = None  # rows of reflection coefficients: one, or one for each signal
    profile: Array | None = None
    mask: Array | None = None
    poisson: bool = False
    mixing: tuple[Array, Array, Array, Array] | None = None
    divisors: Array | None = None  # of shared lines: what each signal was divided by
    is_published: bool = False  # the shared poles are those of HTLS
    given_levels: Array | None = None
    given_colour: Array | None = None
    offset: bool = False
    pole_range: str = "any"
    start_time: float = 0.0
    rows: float | None = None
    band: tuple[float, float] | None = None
    domain: str = "time"
    are_spectra: bool = False
    centre: float = 0.0  # for spectra, the frequency that 0 Hz of the signals stands for
    has_real_spectra: bool = False

    def under(self, known: Assumptions) -> "Origin":
        """The same with what is `known` of the samples and the lines."""
        return self._replace(
            profile=known.profile,
            mask=known.mask,
            poisson=known.poisson,
            offset=known.offset,
            pole_range=known.pole_range,
            start_time=known.start_time,
        )

    @property
    def known(self) -> Assumptions:
        """The inverse of `under`, with any colour that was given."""
        return Assumptions(
            profile=self.profile,
            poisson=self.poisson,
            colour=None if self.given_colour is None else Colour(self.given_colour),
            mask=self.mask,
            offset=self.offset,
            pole_range=self.pole_range,
            start_time=self.start_time,
            count_unit=2.0**-self.power if self.poisson else 1.0,
        )

    @property
    def reflections(self) -> list[Array]:
        """The rows of `colours`, each of its own length."""
        rows = np.empty((1, 0), complex) if self.colours is None else self.colours
        return [np.trim_zeros(row, "b") for row in rows]


def colour_rows(reflections: Sequence[Array]) -> Array:
    """For `Origin.colours`. Zeros at the end leave an autoregression as it is."""
    rows = np.zeros((len(reflections), max(map(len, reflections), default=0)), complex)
    for row, own in zip(rows, reflections, strict=True):
        row[: len(own)] = own
    return rows
