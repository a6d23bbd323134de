"""Studies of a mapping: one for each label, stacked along a leading axis."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._fit.line_values import LineValues
from .statistic import Statistic

Label = str | float | bool | tuple["Label", ...] | None


def as_label(key: Any) -> Label:
    """A key as a saved file can hold it: any but numbers and tuples become text."""
    key = key.item() if isinstance(key, np.generic) else key
    if isinstance(key, tuple):
        return tuple(map(as_label, key))
    return key if key is None or type(key) in (str, bool, int, float) else str(key)


def checked_labels(x: Mapping[Any, Any]) -> tuple[Label, ...]:
    """Those of the keys of `x`."""
    labels = tuple(map(as_label, x))
    if not labels:
        raise ValueError("x is an empty mapping: give a signal for each label")
    if len({*labels}) < len(labels) or any(label != label for label in labels):
        raise ValueError(f"x has labels that are NaN, or alike as text: {labels!r:.80}")
    return labels


def _padded(arrays: Sequence[Array]) -> Array:
    shape = tuple(np.max([each.shape for each in arrays], axis=0))
    if all(each.shape == shape for each in arrays):
        return np.stack(arrays)
    whole = np.full((len(arrays), *shape), np.nan, np.result_type(float, *arrays))
    for room, own in zip(whole, arrays, strict=True):
        room[tuple(map(slice, own.shape))] = own
    return whole


def stacked(parts: Sequence[Any]) -> Any:
    """One field of each label's study, with NaN where one has fewer lines or signals."""
    if any(each is None for each in parts):
        return None
    if isinstance(parts[0], np.ndarray):
        return _padded(parts)
    names = [item.name for item in fields(parts[0])]
    return replace(parts[0], **{name: stacked([getattr(p, name) for p in parts]) for name in names})


def picked(field: Any, index: int, last: tuple[int, ...] = ()) -> Any:
    """The inverse of `stacked`, for a label whose `last` axes have these lengths."""
    if isinstance(field, LineValues | Statistic):
        own = {item.name: picked(getattr(field, item.name), index, last) for item in fields(field)}
        return replace(field, **own)
    return None if field is None else field[(index, ..., *map(slice, last))]
