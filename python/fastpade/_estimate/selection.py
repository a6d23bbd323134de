"""One fit in double precision, with the order chosen where it is not given."""

from itertools import pairwise

import numpy as np

from .._base.bands import in_band
from .._base.checks import Array
from .._base.parallel import map_pieces
from .._base.scaling import energy
from .kernels import Lines, estimate, project
from .likelihood import most_likely, polished
from .order import MOST_CHOSEN, CrowdedError, rounding_misfit, survey
from .zoom import Zoom

_BAND_BINS = 768
_MOST_IN_BANDS = 1500


def reason_for(order: int, samples: int, exact: bool) -> str:
    """Say why an order was chosen."""
    if order == 0 and samples < 16:
        return f"{samples} samples are too few to tell a line from noise: give order"
    if order == 0:
        return "no line stands above the noise"
    if exact and 2 * order == samples:
        return "the samples show no noise, so the lines interpolate them"
    if order >= MOST_CHOSEN:
        return f"the order stopped at {MOST_CHOSEN}, short of the noise: fit a band, or give order"
    return "they fit to rounding level" if exact else "the order was chosen against the noise"


def _poles_by_band(x: Array, noise: float | None, threads: int) -> Array:
    """The narrow lines of a crowded signal, from fits of overlapping bands."""
    real = not x.imag.any()
    bands = -(-len(x) // _BAND_BINS)
    edges = np.linspace(0 if real else -0.5, 0.5, bands // (1 + real) + 1)

    def narrow_poles(band: tuple[float, float]) -> Array:
        zoom = Zoom.around(x, band)
        short, level = zoom.samples(x), None if noise is None else noise * zoom.noise_gain
        found = survey(short, level).lines
        # Broad poles model the wings of other bands; the fit of the whole finds the real ones.
        decay = 1 - np.abs(found.poles)
        poles = zoom.to_long(found.poles[(decay < 0.3) & (decay > -5 / zoom.length)])
        return poles[in_band(poles, 1.0, (band[0], band[1] - 1e-10))]  # each in one band only

    poles = np.concatenate(list(map_pieces(narrow_poles, pairwise(edges), threads=threads)))
    if len(poles) > _MOST_IN_BANDS:
        raise ValueError(f"x has about {len(poles)} lines, too many for one fit: fit a band")
    return np.append(poles, poles.conj()) if real else poles


def _of_chosen_order(
    x: Array, method: str, noise: float | None, threads: int, rounding: float
) -> tuple[Lines, str]:
    try:
        lines, exact = survey(x, noise, method == "auto", rounding)
    except CrowdedError:
        lines = most_likely(x, project(x, _poles_by_band(x, noise, threads)), noise)
        return lines, "the order was chosen against the noise, band by band"
    if method == "auto" and not exact:
        lines = most_likely(x, lines, noise)
        return lines, reason_for(len(lines.poles), len(x), exact)
    order = len(lines.poles)
    if not (exact and rounding and method in ("auto", "hsvd")):
        lines = estimate(x, method, order)
    allowed = 1e4 * max(rounding_misfit(x), rounding)
    if exact and lines.misfit > max(1e-12 * energy(x), allowed):
        return lines._replace(converged=False), (
            f"the samples have rank {order} but this method fits no such lines to them, as with "
            "an impulse or a delayed start"
        )
    return lines, reason_for(order, len(x), exact)


def fit_lines(
    x: Array,
    method: str,
    order: int | None,
    noise: float | None,
    threads: int = 1,
    rounding: float = 0.0,
) -> tuple[Lines, str]:
    """Fit samples that are scaled to about 1, and say why there are so many lines.

    `rounding` is as in `survey`.
    """
    if not x.any():
        return project(x, np.empty(0)), "the signal is all zeros"
    if order is None:
        lines, reason = _of_chosen_order(x, method, noise, threads, rounding)
    else:
        lines = estimate(x, method, order)
        reason = shortfall(len(lines.poles), order)
    if method == "auto" and lines.misfit > 100 * rounding:
        lines = polished(x, lines)
    return lines, reason


def shortfall(found: int, order: int) -> str:
    """Say so if fewer lines were found than asked for."""
    return f"the samples determine only {found} of the {order} lines asked for" * (found < order)
