"""What the window says, in words, of a point and of a picture."""

import numpy as np

from .._base.checks import Array
from .._base.grid import Grid
from .._matrices.eigenvalues import partners
from .._matrices.inputs import Composite
from .._numbers.escalation import PRECISIONS
from .._pseudospectra.result import Pseudospectrum
from .._stability.modes import ConditionNumbers


def place(z: complex, grid: Grid) -> str:
    """`z` with the digits that tell pixels apart."""
    real, imag = (
        f"{part:+.{int(np.clip(np.log10(abs(part) / np.ptp(ends) + 1e-3) + 4.5, 1, 17))}g}"
        for part, ends in ((z.real, grid.real), (z.imag, grid.imag))
    )
    return f"{real.removeprefix('+')}{imag}j"


def interpolated(picture: Pseudospectrum, z: complex) -> float:
    """sigma_min between the points of the grid, linear in its logarithm; NaN outside."""
    grid = picture.grid
    if not (grid.real[0] <= z.real <= grid.real[1] and grid.imag[0] <= z.imag <= grid.imag[1]):
        return np.nan
    row = int(np.clip(np.searchsorted(grid.y, z.imag), 1, grid.shape[0] - 1))
    rows = slice(row - 1, row + 1)
    logs = np.log(np.maximum(picture.values[rows], max(picture.floor / 2, 1e-307)))
    across = [np.interp(z.real, grid.x, values) for values in logs]
    return float(np.exp(np.interp(z.imag, grid.y[rows], across)))


def value(picture: Pseudospectrum, z: complex, found: float, exact: bool) -> str:
    """A value `found` at `z`, unless it is only rounding error."""
    grid = picture.grid
    nearest = np.abs(grid.y - z.imag).argmin(), np.abs(grid.x - z.real).argmin()
    # A graded companion matrix has points at the floor whose values lie above `floor`.
    lost = picture.at_floor[nearest] and picture.values[nearest] > picture.floor
    if found <= picture.floor or lost:
        return "sigma_min is at the rounding floor"
    digits = int(np.clip(np.log10(found) - np.log10(picture.floor or 1e-320), 1, 4))
    if exact and digits > 1:
        return f"sigma_min = {found:.{digits}g}"
    return f"sigma_min is about {found:.{min(digits, 3)}g}"


def more_digits(picture: Pseudospectrum) -> int | None:
    """The next number of digits to offer."""
    return next((digits for digits in PRECISIONS if digits > (picture.digits or 0)), None)


def floor_offer(picture: Pseudospectrum) -> list[str]:
    """How much of the view is rounding error, beyond lone points on eigenvalues."""
    lost = picture.at_floor
    if not (lost[1:] & lost[:-1]).any():
        return []
    share = f"{lost.mean():.0%}" if lost.mean() >= 0.01 else "under 1%"
    # Below the range of doubles, no digits can lower the floor of a picture.
    may_help = picture.floor > 1e-307 and not isinstance(picture.source, Composite)
    digits = more_digits(picture) if may_help else None
    offer = f": press d for {digits} digits" * (digits is not None)
    return [f"{share} of the view, in grey, is at the rounding floor of {picture.floor:.1g}{offer}"]


def eigenvalue(picture: Pseudospectrum, index: int) -> str:
    """One of the picture's, with its error, and no more digits than that leaves it."""
    z, errors = picture.eigenvalues[index], picture.eigenvalue_errors
    assert errors is not None
    with np.errstate(all="ignore"):
        digits = np.nan_to_num(np.log10(abs(z) / errors[index]) + 1, nan=3)
    return f"eigenvalue {z:.{int(np.clip(digits, 3, 12))}g}\nerror about {errors[index]:.1g}"


def condition(found: ConditionNumbers, among: Array, index: int) -> str:
    """That of the eigenvalue ``among[index]``, which another route has given."""
    if len(among) > len(found.eigenvalues):
        among, index = among[[index]], 0
    own = partners(among, found.eigenvalues)[index]
    number, z = found.values[own], found.eigenvalues
    gap = np.abs(np.delete(z, own) - z[own]).min(initial=np.inf)
    text = f"condition number {number:.3g}"
    if np.isinf(number):
        return f"{text}: it is defective"
    blurred = found.eigenvalue_errors is not None and found.eigenvalue_errors[own] > gap > 0
    return text + ", itself blurred by rounding" * bool(blurred)
