"""What the user knows of a set's noise and lines, checked."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._fit.assumptions import Assumptions, checked_assumptions


@dataclass(frozen=True)
class SetAssumptions:
    """`common` has a row of `mask` and `profile` for each signal, and no level."""

    common: Assumptions
    levels: Array | None  # one for each signal

    @property
    def has_one_profile(self) -> bool:
        """Whether the noise changes in time alike in all signals, so that they can be mixed."""
        each = (rows for rows in (self.common.mask, self.common.profile) if rows is not None)
        return all(np.allclose(rows, rows[0], atol=0) for rows in each)

    def of_signal(self, index: int) -> Assumptions:
        """Those of one signal."""
        mask, profile, rounding = self.common.mask, self.common.profile, self.common.rounding
        return replace(
            self.common,
            level=None if self.levels is None else float(self.levels[index]),
            mask=mask[index] if mask is not None and mask[index].any() else None,
            profile=None if profile is None else profile[index],
            rounding=None if rounding is None else rounding[index],
        )

    def of_each(self, signals: range) -> list[Assumptions]:
        """Those of each of some signals: one object, if they are all the same."""
        if self.common.mask is None and self.common.profile is None:
            levels = None if self.levels is None else self.levels[signals.start : signals.stop]
            if levels is None or not np.ptp(levels):
                return [self.of_signal(signals.start)] * len(signals)
        return [self.of_signal(index) for index in signals]

    def of_signals(self, chosen: Array) -> "SetAssumptions":
        """Those of some signals."""
        levels, mask, profile = (
            None if rows is None else rows[chosen]
            for rows in (self.levels, self.common.mask, self.common.profile)
        )
        return SetAssumptions(replace(self.common, mask=mask, profile=profile), levels)


def checked_set_assumptions(data: Array, noise: Any, **options: Any) -> SetAssumptions:
    """Check the arguments of `fit_set`. `noise` may have the leading shape of `data`."""
    signals, levels = data.size // data.shape[-1], None
    if np.ndim(noise) > 0 and np.shape(noise) == data.shape[:-1]:
        levels, noise = checks.numeric_array(noise, "noise").ravel(), None
        if np.iscomplexobj(levels) or levels.min() <= 0:
            raise ValueError(f"noise must be positive for every signal, not {levels.real.min():g}")
    elif np.ndim(noise) > 0 and np.shape(noise) not in (data.shape, data.shape[-1:]):
        raise ValueError(
            f"noise must be one number, one for each signal, of shape {data.shape[:-1]}, or one "
            f"for each sample, not of shape {np.shape(noise)}"
        )
    known = checked_assumptions(data, noise=noise, **options)
    mask, profile = (
        None if rows is None else rows.reshape(signals, -1) for rows in (known.mask, known.profile)
    )
    if known.level is not None:
        own = np.ones(signals) if profile is None else np.sqrt(np.mean(profile**2, axis=1))
        levels, profile = known.level * own, None if profile is None else profile / own[:, None]
    return SetAssumptions(replace(known, level=None, mask=mask, profile=profile), levels)
