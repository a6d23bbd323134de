"""The one description of a signal's noise."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks
from ..._base.checks import Array
from ..._base.result import Result
from ..._native import core
from .correlation import correlation_root, decorrelation


def no_colour() -> Array:
    """The reflection coefficients of white noise."""
    return np.empty(0, complex)


def sample_weights_of(count: int, profile: Array | None, mask: Array | None) -> Array:
    """``1 / profile`` for the first `count` samples, and 0 for those left out."""
    weights = np.ones(count) if profile is None else 1 / profile[..., :count]
    return weights if mask is None else np.where(mask[..., :count], 0, weights)


@dataclass(frozen=True, eq=False, repr=False)
class NoiseModel(Result):
    """Noise ``v[n] = level * profile[n] * u[n]``, where u is stationary and has unit variance.

    Attributes
    ----------
    level : float
        The root mean square of the noise: ``E|v|^2 = level**2`` on average.
    reflection : ndarray
        The reflection coefficients of u as an autoregression; empty for white noise. After a
        zoomed fit of a band they describe the zoomed signal.
    profile : ndarray or None
        The deviation of each sample over `level`, where it is not constant.
    mask : ndarray of bool or None
        The samples that were left out.
    poisson : bool
        Whether the samples are counts, whose variance is the fitted model.
    weighted : bool
        Whether the fit weighted its residual by this noise. If not, it was plain least squares,
        and its errors are those of plain least squares in this noise.
    correlation : ndarray or None
        The matrix of the correlations of u, where a covariance was given. u need then not be
        stationary, and has no `spectrum`.

    Examples
    --------
    >>> model = fp.NoiseModel(2.0, np.array([-0.9]))  # v[n] = 0.9 v[n - 1] + a fresh draw
    >>> model.spectrum([0.0, 0.5]).round(2)
    array([76.  ,  0.21])
    """

    level: float
    reflection: Array = field(default_factory=no_colour)
    profile: Array | None = None
    mask: Array | None = None
    poisson: bool = False
    weighted: bool = False
    correlation: Array | None = None

    @property
    def is_white(self) -> bool:
        """Whether the noise is white and of one level, with no sample left out."""
        is_even = self.profile is None and self.mask is None
        return is_even and not len(self.reflection) and self.correlation is None

    def spectrum(self, f: ArrayLike) -> Array:
        """Return the power spectrum at `f`, in cycles a sample. Its mean is ``level**2``."""
        if self.correlation is not None:
            raise ValueError("noise with a full covariance has no spectrum: see its correlation")
        delay = np.exp(-2j * np.pi * checks.numeric_array(f, "f"))
        innovation_share = np.prod(1 - np.abs(self.reflection) ** 2)
        gain = np.abs(np.polyval(core.error_filter(self.reflection)[::-1], delay))
        return innovation_share * (self.level / gain) ** 2

    def shape(self, white: ArrayLike) -> Array:
        """Turn `white` noise of unit variance, with time last, into noise of this kind."""
        draws = checks.numeric_array(white, "white")
        count = draws.shape[-1]
        if len(self.reflection):
            colour = core.Whitening(self.reflection, np.ones(count))
            coloured = colour.apply_inverse(draws.reshape(-1, count).T).T.reshape(draws.shape)
            is_real = np.isrealobj(draws) and not self.reflection.imag.any()
            draws = coloured.real if is_real else coloured
        if self.correlation is not None:
            draws = np.einsum("mn,...n->...m", self._root[:count, :count], draws)
        return draws * (self.level if self.profile is None else self.level * self.profile[:count])

    @cached_property
    def _root(self) -> Array:
        return correlation_root(cast(Array, self.correlation))

    def gains(self, count: int) -> Array:
        """Return ``1 / profile`` for the first `count` samples, and 0 for those left out."""
        return sample_weights_of(count, self.profile, self.mask)

    def whitening(self, count: int) -> core.Whitening:
        """Return the map that turns `count` samples of this noise into white noise of `level`.

        It leaves out any `correlation`, which `whitened` does not.
        """
        return core.Whitening(self.reflection, self.gains(count))

    def whitened(self, columns: ArrayLike) -> Array:
        """Return `columns` of samples, under the map that makes this noise white, of `level`."""
        columns = checks.numeric_array(columns, "columns")
        count = len(columns)
        white = self.whitening(count).apply(columns.reshape(count, -1)).reshape(columns.shape)
        if self.correlation is None:
            return white
        return decorrelation(self.correlation[:count, :count]) @ white

    def first(self, count: int) -> "NoiseModel":
        """Return the noise of the first `count` samples."""
        if self.profile is None and self.mask is None:
            return self
        has_gaps = self.mask is not None and self.mask[:count].any()
        return replace(
            self,
            profile=None if self.profile is None else self.profile[:count],
            mask=self.mask[:count] if self.mask is not None and has_gaps else None,
            correlation=None if self.correlation is None else self.correlation[:count, :count],
        )

    def _summary(self) -> str:
        order = len(self.reflection)
        kind = "white" if self.correlation is None else "with a full covariance"
        parts = [
            f"level {self.level:.4g}",
            f"coloured, of order {order}" if order else kind,
            "Poisson" if self.poisson else "unequal" * (self.profile is not None),
            "" if self.mask is None else f"{self.mask.sum()} samples left out",
        ]
        return ", ".join(filter(None, parts))
