"""The picture of a noise model."""

from typing import Any

import numpy as np

from .._fit.noise.model import NoiseModel

_POINTS = 1001


def noise_model(model: NoiseModel, ax: Any) -> None:
    """The spectrum of the noise; if that is flat but the level is not, the level of each sample.

    A full covariance shows its correlations.
    """
    ax.set_title(model._summary())
    if model.correlation is not None:
        image = ax.imshow(model.correlation.real, cmap="RdBu_r", vmin=-1, vmax=1)
        ax.figure.colorbar(image, ax=ax, label="correlation")
        ax.set(xlabel="sample", ylabel="sample")
        return
    uneven = model.profile if model.profile is not None else model.mask
    if uneven is not None and not len(model.reflection):
        gains = model.gains(len(uneven))
        ax.semilogy(model.level / np.where(gains > 0, gains, np.nan))
        ax.set(xlabel="sample", ylabel="standard deviation of the noise")
        return
    f = np.linspace(-0.5 if model.reflection.imag.any() else 0, 0.5, _POINTS)
    relative = NoiseModel(1.0, model.reflection).spectrum(f)
    ax.semilogy(f, relative)
    ax.set(xlabel="frequency (cycles a sample)", ylabel="power of the noise over its mean")
    ax.set_ylim(relative.min() / 3, relative.max() * 3)
