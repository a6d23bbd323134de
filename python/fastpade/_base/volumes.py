"""What fits of whole volumes share: the mask, their failures, and the maps of their results."""

import warnings
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array

LEFT_OUT = "the mask leaves it out"

# The fields of a NIfTI header that place the voxels. All are numbers, so none names anybody.
_GEOMETRY = (
    "dim pixdim xyzt_units qform_code sform_code quatern_b quatern_c quatern_d "
    "qoffset_x qoffset_y qoffset_z srow_x srow_y srow_z"
)


class Maps(NamedTuple):
    """Images of a result, each with the leading shape of its signals."""

    values: Mapping[str, Array]
    errors: Mapping[str, Array]
    failed: Array
    geometry: Mapping[str, Any] | None
    quantity: str  # what the values are, for the images' headers


def geometry_of(nifti: Any) -> dict[str, Any] | None:
    """Where the voxels lie, from the fields of a NIfTI header; None without them."""
    if nifti is None or not all(name in nifti for name in _GEOMETRY.split()):
        return None
    return {name: np.asarray(nifti[name]).tolist() for name in _GEOMETRY.split()}


def along_signals(values: Array, lead: tuple[int, ...], name: str) -> Array:
    """`values`, one for all signals or for each voxel, spread over the leading shape `lead`."""
    # An image has three axes, even of one slice.
    shape = values.shape
    while len(shape) > len(lead) and shape[-1] == 1:
        shape = shape[:-1]
    if shape != lead[: len(shape)]:
        raise ValueError(f"{name} has the shape {values.shape}, but the signals have {lead}")
    return np.broadcast_to(values.reshape(shape + (1,) * (len(lead) - len(shape))), lead)


def checked_mask(mask: ArrayLike | None, lead: tuple[int, ...]) -> Array:
    """True for each signal that is left out."""
    if mask is None:
        return np.zeros(lead, bool)
    if (given := np.asarray(mask)).dtype != bool:
        raise TypeError(
            "mask must hold True for each voxel to leave out, and False for the others; for an "
            "image of the region to fit, give mask=(image == 0)"
        )
    if (left_out := along_signals(given, lead, "mask")).all():
        raise ValueError("mask leaves out every signal: it must be False for those to fit")
    return left_out


def warn_of_failures(messages: Array, categories: Mapping[str, type[Warning]]) -> None:
    """Warn the caller of a public call once of each of the `categories` among the `messages`."""
    listed = messages.ravel().tolist()
    for message, count in Counter(filter(categories.__contains__, listed)).items():
        text = message
        if messages.ndim:
            first = ", ".join(map(str, np.unravel_index(listed.index(message), messages.shape)))
            fitted = len(listed) - listed.count(LEFT_OUT)
            text = f"{count} of {fitted} signals failed (first at {first}): {message}"
        warnings.warn(text, categories[message], stacklevel=3)


def failures(failed: Array, left_out: int = 0) -> str:
    """How many signals there are, and how many failed."""
    head = f"{' x '.join(map(str, failed.shape))} signals, {failed.sum() - left_out} failed"
    return head + f", {left_out} left out" * bool(left_out)


def check_pick(index: tuple[int, ...], lead: tuple[int, ...]) -> None:
    """Refuse an index that is not that of one signal."""
    if len(index) != len(lead) or not all(-n <= i < n for i, n in zip(index, lead, strict=True)):
        raise ValueError(f"index {index} does not pick one of the {lead} signals")
