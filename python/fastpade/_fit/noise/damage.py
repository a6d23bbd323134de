"""Marks that a recorder or an editor leaves in samples: padding, dropouts and clipping."""

import numpy as np

from ..._base.checks import Array
from .. import thresholds as limits


def _finest_step(values: Array) -> float:
    """The least difference between the values' parts, which is the step of quantised samples."""
    parts = np.unique(np.append(np.ascontiguousarray(values).view(float), 0))
    return float(np.diff(parts).min()) if len(parts) > 1 else 0.0


def padding(x: Array) -> int:
    """How many zeros were appended to `x`. A signal that fades below its last digit has none."""
    if x[-1] != 0 or np.count_nonzero(x) < limits.MIN_BEFORE_PADDING:
        return 0
    end = len(x) - int(np.argmax(x[::-1] != 0))
    last = np.abs(x[max(end - limits.MIN_BEFORE_PADDING, 0) : end]).max()
    faded = last <= limits.FADED * max(_finest_step(x[:end]), np.finfo(float).tiny)
    return 0 if faded or len(x) - end < limits.MIN_PADDING else len(x) - end


def dropouts(x: Array, present: Array) -> Array:
    """The places of zeros that chance does not explain, but for those at either end."""
    zero = (x == 0) & present
    if not zero.any() or np.count_nonzero(x) < limits.MIN_TEST_SAMPLES:
        return np.empty(0, int)
    filled, places = np.flatnonzero(x), np.flatnonzero(zero)
    places = places[(places > filled[0]) & (places < filled[-1])]
    after = np.searchsorted(filled, places)
    run = np.add.accumulate(zero, dtype=int)
    lengths = run[filled[after]] - run[filled[after - 1]]
    # A sample falls on zero with the chance of one step over the swing of the samples near it.
    near = np.clip(after[:, None] + np.arange(-limits.NEIGHBOURS, limits.NEIGHBOURS), 0, None)
    around = x[filled[np.minimum(near, len(filled) - 1)]]
    step = _finest_step(x)
    chance = np.minimum(step / np.abs(around).mean(axis=1), 1)
    surprising = np.log(chance) * lengths < np.log(limits.DROPOUT_CHANCE / len(x))
    # One zero is no surprise where the signal crosses zero anyway.
    spread = np.abs(around - around.mean(axis=1, keepdims=True)).max(axis=1) + step
    far = np.abs(around).min(axis=1) > limits.FAR_FROM_ZERO * spread
    return places[far | (surprising & (lengths > 1))]


def clipping(x: Array, present: Array) -> Array:
    """The places of samples that pile up at the top or the bottom of the range."""
    piled = np.zeros(len(x), bool)
    for part in (x.real, x.imag) if np.iscomplexobj(x) else (x,):
        values = part[present]
        for extreme in (values.max(), values.min()):
            count = np.count_nonzero(values == extreme)
            if count < limits.MIN_CLIPPED or extreme == 0:
                continue
            # Quantised samples repeat too, but the levels next to their extreme do so as often.
            distances, repeats = np.unique(np.abs(values - extreme), return_counts=True)
            usual = repeats[1 : 1 + limits.NEIGHBOURS].max(initial=0)
            if len(distances) > limits.MIN_TEST_SAMPLES / 2 and count >= limits.MIN_CLIPPED * usual:
                piled |= (part == extreme) & present
    return np.flatnonzero(piled)
