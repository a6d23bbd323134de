"""Distributions of relaxation times, of one curve or of a volume."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.result import Result
from .._base.volumes import LEFT_OUT, Maps, check_pick, failures

_BY_CURVE = ("density", "components", "m0", "m_inf", "residual", "values", "noise", "message")


@dataclass(frozen=True, eq=False, repr=False)
class Relaxation(Result):
    """``y(t) = m_inf + (m0 - m_inf) * sum(density * exp(-t / relaxation_times))``.

    For a volume, what belongs to a curve has the volume's shape first, and is NaN for a curve that
    was left out or shows no relaxation.

    Attributes
    ----------
    relaxation_times : ndarray
        Equally spaced in the logarithm, in the unit of the times.
    density : ndarray
        The mass at each: not negative, with sum 1.
    components : ndarray
        One row for each peak of the density, heaviest first: its geometric mean time, and its
        share. For ``"pade"`` the rows are the fewest exponentials that fit. Shares below 1 %
        are left out. In a volume, rows of NaN fill up the curves that have fewer.
    m0, m_inf : float or ndarray
        The signal at time zero and at infinity.
    residual, times, values : ndarray
        The phased samples less the model, and those samples with their times.
    noise : float or ndarray
        The standard deviation that the closest fit leaves.
    kind, method : str
        For one curve the method is ``"auto"`` only if pools were taken.
    message : str or ndarray of str
        Why the fit is to be distrusted; or empty.
    cutoff : float or None
        The time that `share` refers to.
    share_bounds : ndarray or None
        Along a last axis, the least and the greatest share of any density whose chi-square is
        within 4 of the best. They assume no shape, as `share` does. None if they were not found.
    """

    relaxation_times: Array
    density: Array
    components: Array
    m0: float | Array
    m_inf: float | Array
    residual: Array
    times: Array
    values: Array
    noise: float | Array
    kind: str
    method: str
    message: str | Array = ""
    cutoff: float | None = None
    share_bounds: Array | None = None

    @property
    def failed(self) -> Array:
        """True for each curve that has a `message`."""
        return np.asarray(np.asarray(self.message) != "")

    @property
    def mean_time(self) -> float | Array:
        """The geometric mean of the relaxation times."""
        return np.exp(np.sum(self.density * np.log(self.relaxation_times), axis=-1))

    @property
    def share(self) -> float | Array:
        """The mass below `cutoff`, such as the fraction of myelin water."""
        if self.cutoff is None:
            raise AttributeError("the share needs a time to end at: give relaxometry cutoff=")
        return np.sum(self.density * (self.relaxation_times < self.cutoff), axis=-1)

    def pick(self, *index: int) -> "Relaxation":
        """Return the result for one curve of a volume, as to plot its distribution."""
        check_pick(index, self.failed.shape)
        own: dict[str, Any] = {key: np.asarray(getattr(self, key))[index] for key in _BY_CURVE}
        own |= {key: value.item() for key, value in own.items() if not value.ndim}
        own["components"] = own["components"][~np.isnan(own["components"][:, 0])]
        own["share_bounds"] = None if self.share_bounds is None else self.share_bounds[index]
        return replace(self, **own)

    def _maps(self) -> Maps:
        """What `write` makes images of."""
        names = ["mean_time", *["share"] * (self.cutoff is not None), "m0", "m_inf", "noise"]
        values = {key: np.asarray(getattr(self, key)) for key in names}
        if (bounds := self.share_bounds) is not None:
            values |= {"share_low": bounds[..., 0], "share_high": bounds[..., 1]}
        return Maps(values, {}, self.failed, None, f"relaxometry of {self.kind.upper()}")

    def table(self) -> Mapping[str, Array]:
        """Return the distribution; for a volume, a row for each curve, counted in C order."""
        if not self.failed.ndim:
            return {"relaxation_times": self.relaxation_times, "density": self.density}
        columns = {**self._maps().values, "failed": self.failed}
        return {"curve": np.arange(self.failed.size), **{k: v.ravel() for k, v in columns.items()}}

    def _shown(self) -> Mapping[str, Array]:
        if self.failed.ndim:
            return self.table()
        return {self.kind.upper(): self.components[:, 0], "share": self.components[:, 1]}

    def _summary(self) -> str:
        head = f"by {self.method!r}"
        if self.failed.ndim:
            return f"{head}; {failures(self.failed, int(np.sum(self.message == LEFT_OUT)))}"
        head += f", m0 {self.m0:.5g}, m_inf {self.m_inf:.5g}, noise {self.noise:.3g}"
        head += "" if self.cutoff is None else f", share below {self.cutoff:g}: {self.share:.3g}"
        if self.share_bounds is not None:
            head += " (from {:.3f} to {:.3f})".format(*self.share_bounds)
        return f"{head}; failed: {self.message}" if self.message else head
