"""Combining the signals of an array of coils."""

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array
from .._base.scaling import exponent, scaled
from .._base.signal import Signal, as_signal
from .scans import COILS, SPACE, tagged_axis, tags, tail, without_axis

# Noise below this share of the largest sample is rounding.
_MIN_NOISE = 1e-14
# The least that correlations are shrunk by. It keeps a duplicated coil from making them singular.
_MIN_SHRINKAGE = 1e-6
# With this many samples of noise for each coil, the least eigenvalue of the correlations is known.
_MIN_SAMPLES_PER_COIL = 4
# Signals share their weights unless weights of their own gain this many times what chance gives.
_MIN_GAIN_OVER_CHANCE = 3.0


def _grouped(signal: Signal, axis: int) -> tuple[Array, list[int]]:
    """The samples as (voxel, coil, repeat, time), and the order that the axes were put in.

    Without tags every signal may be a voxel of its own.
    """
    others = [each for each in range(signal.data.ndim - 1) if each != axis]
    voxels = [each for each in others if not tags(signal) or signal.dims[each] in SPACE]
    order = [*voxels, axis, *(each for each in others if each not in voxels)]
    count = int(np.prod([signal.data.shape[each] for each in voxels]))
    moved = signal.data.transpose(*order, -1)
    return moved.reshape(count, signal.data.shape[axis], -1, len(signal)), order


def _whitening(data: Array) -> tuple[Array, Array]:
    """A matrix that makes the coils' noise white, and its inverse."""
    noise = np.moveaxis(tail(data), 1, 0).reshape(data.shape[1], -1)
    coils, count = noise.shape
    covariance = np.einsum("cn,dn->cd", noise, noise.conj()) / count
    levels = np.maximum(np.sqrt(covariance.diagonal().real), _MIN_NOISE)
    # Correlations from few samples are mostly chance, so they are shrunk towards none.
    correlation = covariance / levels / levels[:, None]
    np.fill_diagonal(correlation, 1)
    shrinkage = coils / (coils + count)
    if count >= _MIN_SAMPLES_PER_COIL * coils:
        # Shrinking adds noise to every combination of coils, and must not swamp the quietest.
        # Chance alone lowers its eigenvalue to Marchenko and Pastur's edge.
        by_chance = (1 - np.sqrt(coils / count)) ** 2
        shrinkage *= min(np.linalg.eigvalsh(correlation)[0] / by_chance, 1)
    correlation *= 1 - max(shrinkage, _MIN_SHRINKAGE)
    np.fill_diagonal(correlation, 1)
    root = np.linalg.cholesky(correlation)
    return np.linalg.inv(root) / levels, levels[:, None] * root


def _directions(source: Array, whitening: Array, may_share: bool) -> Array:
    """For each voxel, the unit vector over the whitened coils that holds most of its signal."""
    white = np.einsum("cd,vdrn->vcrn", whitening, source)
    power = np.sum(np.abs(white) ** 2, axis=(0, 1, 2))
    # The first samples that give the best ratio of signal to noise.
    excess = np.cumsum(power - tail(power).mean())
    early = white[..., : np.argmax(excess / np.sqrt(np.arange(1, len(power) + 1))) + 1]
    grams = np.einsum("vcrn,vdrn->vcd", early, early.conj())
    energies, vectors = np.linalg.eigh(grams)
    if may_share and len(grams) > 1:
        pooled, common = np.linalg.eigh(grams.sum(axis=0))
        # A vector of its own fits the noise of each signal by about 1 for each other coil.
        chance = len(grams) * (len(whitening) - 1) * tail(power).mean() / white[..., 0].size
        if energies[:, -1].sum() - pooled[-1] < _MIN_GAIN_OVER_CHANCE * chance:
            return common[None, :, -1]
    return vectors[:, :, -1]


def combine_coils(
    x: Signal | ArrayLike,
    axis: int | None = None,
    *,
    reference: Signal | ArrayLike | None = None,
    dwell: float | None = None,
) -> Signal:
    """Add the signals of several coils with the weights that give the best SNR.

    With the coils' sensitivities ``s`` and noise covariance ``C``, the weights are proportional to
    ``inv(C) @ s``. ``C`` comes from the last quarter of the samples, and ``s`` is the leading
    singular vector of the first, whitened, ones. The result has the root sum of squares of the
    coils' amplitudes, and the phase of the strongest coil. Each voxel has its own weights,
    which its repeats share. Repeats stay apart, for `average_repeats`.

    Parameters
    ----------
    x : Signal or array_like
        Time is last. Where its axes have no tags, signals share their weights if the data allow.
    axis : int, optional
        The axis of the coils. By default, the one tagged ``DIM_COIL``, or the only leading one.
    reference : Signal or array_like, optional
        A stronger signal from the same coils and voxels, such as unsuppressed water, to take the
        sensitivities from.
    dwell : float, optional
        Seconds between samples, for an array.

    Returns
    -------
    Signal
        Without the axis of the coils, and with the other tags and the header of `x`.

    Raises
    ------
    ValueError
        If the axis of the coils cannot be told, or `reference` has other coils or voxels.

    References
    ----------
    Rodgers and Robson, "Receive array magnetic resonance spectroscopy: Whitened singular value
    decomposition (WSVD) gives optimal Bayesian solution".

    Examples
    --------
    >>> scan = fp.signals.brain(coils=4, repeats=8)
    >>> combined = fp.combine_coils(scan)
    >>> combined.data.shape, combined.dims
    ((8, 2048), ('DIM_DYN',))
    """
    signal = as_signal(x, dwell)
    found = tagged_axis(signal, axis, COILS, "coils")
    data, order = _grouped(signal, found)
    power = -exponent(data)
    data, source, may_share = scaled(data, power), None, not tags(signal)
    if reference is not None:
        strong = as_signal(reference, None, "reference")
        place = None if COILS in tags(strong) or strong.data.ndim == 2 else found
        source = _grouped(strong, tagged_axis(strong, place, COILS, "coils", "reference"))[0]
        if source.shape[1] != data.shape[1] or len(source) not in (1, len(data)):
            raise ValueError(
                f"reference has {source.shape[1]} coils and {len(source)} voxels, but x has "
                f"{data.shape[1]} and {len(data)}"
            )
        source, may_share = scaled(source, -exponent(source)), not tags(strong)
    whitening, colouring = _whitening(data)
    directions = _directions(data if source is None else source, whitening, may_share)
    sensitivities = np.einsum("cd,vd->vc", colouring, directions)
    best = sensitivities[:, np.argmax(np.sum(np.abs(sensitivities) ** 2, axis=0))]
    turn = np.sign(np.where(best == 0, 1, best))
    gains = np.sqrt(np.sum(np.abs(sensitivities) ** 2, axis=1)) * turn
    weights = gains[:, None] * np.einsum("vc,cd->vd", directions.conj(), whitening)
    combined = np.einsum("vc,vcrn->vrn", np.broadcast_to(weights, data.shape[:2]), data)
    kept = [each for each in order if each != found]
    combined = combined.reshape(*(signal.data.shape[each] for each in kept), len(signal))
    return without_axis(signal, found, scaled(combined.transpose(*np.argsort(kept), -1), -power))
