"""Images without Gibbs ringing, from k-space that is truncated along one axis."""

import warnings
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._base.parallel import Progress, map_pieces, reporter, thread_count
from .._base.scaling import energy, exponent, scaled
from .._fit.assumptions import white
from .._fit.kernels import project
from .._fit.select import find_lines
from .shifts import shifted_line

METHODS = ("jumps", "shifts")

_MIN_SAMPLES = 16
# The share of the held-out energy that the jumps must predict to be used at all, and in full.
_MIN_EXPLAINED, _FULL_EXPLAINED = 0.5, 0.8
# A blurred edge keeps this share of a sharp one's amplitude at the cut.
_BLURS = (0.85, 0.65, 0.45, 0.25)
# If the lines that were continued hold under this share of the ringing, the image is as it was.
_MIN_CHANGED_SHARE = 0.01


def _continued(b: Array, first: int, k: Array) -> Array:
    """The jumps in `b`, which starts at index `first`, as undamped exponentials at `k`."""
    poles = find_lines(b, "hsvd", None, white(None)).poles
    # A pole far from the unit circle is no sharp edge.
    poles = poles[np.abs(np.abs(poles) - 1) < 4 / len(b)]
    lines = project(b, np.sign(poles))
    return np.sum(lines.weights * np.exp(1j * np.outer(k - first, np.angle(lines.poles))), axis=1)


def _responses(k: Array, count: int) -> list[Array]:
    """What a jump's exponential is multiplied by, for each kind of edge; arbitrary at k = 0."""
    size, nonzero = len(k), np.where(k == 0, 1, k)
    # Steps of a continuous object, steps between pixels, and steps under a Gaussian blur.
    sharp, pixels = size / nonzero, np.pi / np.sin(np.pi * nonzero / size)
    return [sharp, pixels, *(sharp * blur ** ((2 * k / count) ** 2) for blur in _BLURS)]


def _image_line(size: int, method: str, line: Array) -> tuple[Array, float]:
    """The image of one line of k-space, and the weight that its continuation by jumps got."""
    count, k = len(line), np.arange(size) - size // 2
    known = slice(size // 2 - count // 2, size // 2 - count // 2 + count)
    power, held = exponent(line), max(count // 10, 2)
    x, inner = np.where(k[known] == 0, 0, scaled(line, -power)), slice(held, count - held)
    first, held_out = k[known][0], energy(np.delete(x, inner)) + 1e-300
    out, trials, weight = np.zeros(size, complex), [], 0.0
    for response in _responses(k, count) if size > count and x.any() else ():
        b = x / response[known]
        missed = x - response[known] * _continued(b[inner], first + held, k[known])
        trials.append((1 - energy(np.delete(missed, inner)) / held_out, response, b))
        if trials[-1][0] > 1 - 1e-12:
            break
    for explained, response, b in sorted(trials, key=lambda trial: -trial[0]):
        if explained <= _MIN_EXPLAINED:
            break
        beyond = _continued(b, first, k)
        # A continuation that outgrows the measured samples comes from cancelling jumps.
        if np.mean(np.abs(beyond) ** 2) <= 4 * np.mean(np.abs(b) ** 2):
            weight = min((explained - _MIN_EXPLAINED) / (_FULL_EXPLAINED - _MIN_EXPLAINED), 1)
            out = scaled(weight * beyond * response, power)
            break
    # What the jumps leave of the zero-filled line is the share 1 - weight, which shifts take over.
    shifted = 1 - weight if method == "shifts" else 0
    out[known] = (1 - shifted) * line
    image = _centred_inverse(out, 0)
    return image + shifted * shifted_line(line, size) if shifted else image, weight


def _centred_inverse(values: Array, axis: int) -> Array:
    return np.fft.fftshift(np.fft.ifft(np.fft.ifftshift(values, axis), axis=axis), axis)


def zero_filled(kspace: Array, shape: tuple[int, ...]) -> Array:
    """The plain Fourier image of this `shape`."""
    before = [size // 2 - count // 2 for size, count in zip(shape, kspace.shape, strict=True)]
    after = np.subtract(shape, kspace.shape) - before
    padded = np.pad(kspace, np.column_stack([before, after]))
    return _centred_inverse(_centred_inverse(padded, 0), 1)


def dering(
    kspace: ArrayLike,
    *,
    axis: int = 0,
    size: int | None = None,
    method: str = "jumps",
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> Array:
    """Reconstruct an image, continuing k-space beyond its cut by the jumps of each line.

    Each jump of a line adds an undamped exponential to its samples times their index. The measured
    samples are kept exactly. A line is continued only if the jumps found in its inner samples
    predict its outer ones, as sharp or as blurred edges; otherwise it is zero-filled. Measured
    images seldom have such lines, and need ``method="shifts"``.

    Parameters
    ----------
    kspace : array_like
        Two axes, each with its centre at index ``n // 2``.
    axis : int
        The truncated axis.
    size : int, optional
        Pixels along that axis; by default twice its samples.
    method : {"jumps", "shifts"}
        ``"shifts"`` resamples each line that jumps do not explain at the sub-voxel shifts where it
        oscillates least. That blurs it a little, and does not keep its measured samples.
    threads : int, optional
        How many lines are continued at once; by default, as many as there are cores.
    executor : concurrent.futures.Executor, optional
        Continues the lines instead.
    progress : bool or callable
        True for a bar on standard error, or a function of ``(done, total)``.

    Returns
    -------
    ndarray
        Complex, scaled and centred as ``fftshift(ifft2(ifftshift(zero_filled)))`` is.

    Raises
    ------
    ValueError
        If `kspace` has not two axes, or under 16 samples along `axis`, or more than `size`.

    Warns
    -----
    UserWarning
        If ``"jumps"`` changed nothing, or next to nothing.

    References
    ----------
    Barone, "Random matrices in Magnetic Resonance signal processing".
    Kellner, Dhital, Kiselev and Reisert, "Gibbs-ringing artifact removal based on local
    subvoxel-shifts".

    Examples
    --------
    A quarter of k-space restores a box to rounding error.

    >>> from numpy.fft import fft2, fftshift, ifftshift
    >>> box = np.zeros((128, 4))
    >>> box[30:90] = 1
    >>> kspace = fftshift(fft2(ifftshift(box)))[48:80]
    >>> np.allclose(fp.dering(kspace, size=128), box)
    True
    """
    checks.choice(method, "method", METHODS)
    data = checks.numeric_array(kspace, "kspace")
    if data.ndim != 2 or data.size == 0:
        raise ValueError(f"kspace must have two axes with samples, not the shape {data.shape}")
    lines = np.moveaxis(data, checks.integer(axis, "axis", -2, 1), 1)
    count = lines.shape[1]
    if count < _MIN_SAMPLES:
        raise ValueError(f"kspace needs {_MIN_SAMPLES} samples along axis {axis}, not {count}")
    size = 2 * count if size is None else checks.integer(size, "size", count)
    checks.within_memory(64 * size * len(lines), f"an image of size {size}", "ask for fewer pixels")
    rows, work, power = [], partial(_image_line, size, method), exponent(lines)
    lines = _centred_inverse(scaled(lines, -power), 0)
    with reporter(progress, len(lines), "lines") as advance:
        for row in map_pieces(work, lines, executor, thread_count(threads)):
            rows.append(row)
            advance(1)
    images, weight = map(np.array, zip(*rows, strict=True))
    # A line rings as strongly as its samples are where they are cut.
    ringing = np.sum(np.abs(lines[:, [0, 1, -2, -1]]) ** 2, axis=1)
    if method == "jumps" and np.sum(weight * ringing) < _MIN_CHANGED_SHARE * ringing.sum():
        warnings.warn(
            f"jumps continue {np.count_nonzero(weight)} of {len(lines)} lines, so the image is the "
            "zero-filled one, with its ringing unchanged; give method='shifts'",
            stacklevel=2,
        )
    return np.moveaxis(scaled(images, power), 1, axis)
