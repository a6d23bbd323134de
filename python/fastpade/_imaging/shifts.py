"""Gibbs ringing removed by local sub-voxel shifts (Kellner and others)."""

import numpy as np

from .._base.checks import Array

# Shifts that are tried within one voxel.
_SHIFTS = 32
# The oscillation is measured over these steps away from the voxel, as in the paper. Leaving out the
# first keeps the edge itself out of it.
_STEPS = (1, 2, 3)


def shifted_line(line: Array, size: int) -> Array:
    """The image of a `line` of k-space on `size` pixels, centred and scaled as by zero filling.

    An edge rings as a sinc does, which is 0 on one lattice of voxels. Each pixel takes the lattice
    that oscillates least on either side of it, and interpolates linearly between its voxels.
    """
    count = len(line) * _SHIFTS
    spectrum = np.zeros(count, complex)
    spectrum[np.arange(len(line)) - len(line) // 2] = line
    fine = np.fft.ifft(spectrum) * (count / size)
    steps = np.abs(np.roll(fine, -_SHIFTS) - fine)
    right = np.sum([np.roll(steps, -n * _SHIFTS) for n in _STEPS], axis=0)
    left = np.sum([np.roll(steps, (n + 1) * _SHIFTS) for n in _STEPS], axis=0)
    places = (np.arange(size) - size // 2) * (count / size)
    # The smallest shift comes first, and so wins a tie.
    shifts = sorted(range(-_SHIFTS // 2, _SHIFTS // 2), key=abs)
    candidates = np.add.outer(np.rint(places).astype(int), shifts)
    best = candidates[np.arange(size), np.minimum(left, right)[candidates % count].argmin(axis=1)]
    beyond = (places - best) / _SHIFTS
    neighbour = best + _SHIFTS * np.sign(beyond).astype(int)
    return fine[best % count] * (1 - np.abs(beyond)) + fine[neighbour % count] * np.abs(beyond)
