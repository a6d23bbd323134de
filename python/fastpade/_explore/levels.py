"""The contour levels of a view, and what the controls do to them."""

import numpy as np

from .._base.checks import Array
from .._pseudospectra.result import Pseudospectrum

_MAX_LEVELS = 65
_LARGEST_POWER = 300


def automatic(picture: Pseudospectrum) -> Array:
    """Its own, unless the view is so close that sigma_min changes by a few percent at most."""
    from matplotlib.ticker import MaxNLocator

    least, most = picture.values.min(), picture.values.max()
    if not np.isfinite(most):  # The gain of a system may be 0.
        usable = picture.levels[(picture.levels > 0) & (picture.levels < np.inf)]
        return usable if len(usable) else np.ones(1)
    error = picture.rtol * most + 10 * picture.floor
    if len(picture.levels) > 3 or least <= 10 * picture.floor or most - least < 20 * error:
        return picture.levels
    low, high = np.log10([least, most])
    powers = MaxNLocator(8).tick_values(low, high)
    return 10.0 ** powers[(low < powers) & (powers < high)]


def changed(levels: Array, how: str) -> Array:
    """`levels` after one of the controls; as they are, if it would leave none or too many."""
    powers = np.log10(levels)
    first, last = np.diff(powers)[[0, -1]] if len(powers) > 1 else (1, 1)
    between = (powers[1:] + powers[:-1]) / 2 if len(powers) > 1 else powers[0] + np.array([-1, 1])
    powers = {
        "more": np.append(powers, between),
        "fewer": powers[::-2],
        "lowest down": np.append(powers, powers[0] - first),
        "lowest up": powers[1:] if len(powers) > 1 else powers + 1,
        "highest down": powers[:-1] if len(powers) > 1 else powers - 1,
        "highest up": np.append(powers, powers[-1] + last),
    }[how]
    if len(powers) > max(_MAX_LEVELS, len(levels)) or np.abs(powers).max() > _LARGEST_POWER:
        return levels
    return np.unique(10.0 ** powers.round(12))
