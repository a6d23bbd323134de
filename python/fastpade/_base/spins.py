"""The lines of a multiplet, by the first-order rule or from the spins' Hamiltonian."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .checks import Array, frozen

MAX_SPINS = 8
"""Eight spins have 256 states, and some thousands of lines."""

# Transitions below this share of the whole multiplet are forbidden ones, or too weak to matter.
_WEAKEST = 1e-6

# Shifts in ppm, and couplings as (spin, other spin, Hz), from Govindaraju, Young and Maudsley,
# "Proton NMR chemical shifts and coupling constants for brain metabolites", and its corrigendum.
INOSITOL = (
    (3.5217, 4.0538, 3.5217, 3.6144, 3.2690, 3.6144),
    ((1, 2, 2.889), (2, 3, 3.006), (3, 4, 9.997), (4, 5, 9.485), (5, 6, 9.482), (1, 6, 9.998)),
)
TAURINE = (
    (3.4206, 3.4206, 3.2459, 3.2459),
    ((1, 2, -12.438), (1, 3, 6.742), (1, 4, 6.464), (2, 3, 6.403), (2, 4, 6.792), (3, 4, -12.93)),
)
GLUTAMATE = (
    (3.7433, 2.0375, 2.1200, 2.3378, 2.3520),
    (
        *((1, 2, 7.331), (1, 3, 4.651), (2, 3, -14.849), (2, 4, 6.413)),
        *((2, 5, 8.406), (3, 4, 8.478), (3, 5, 6.875), (4, 5, -15.915)),
    ),
)
GLUTAMINE = (
    (3.753, 2.129, 2.109, 2.432, 2.454),
    (
        *((1, 2, 5.847), (1, 3, 6.500), (2, 3, -14.504), (2, 4, 9.165)),
        *((2, 5, 6.347), (3, 4, 6.324), (3, 5, 9.209), (4, 5, -15.371)),
    ),
)
ASPARTYL = (4.3817, 2.6727, 2.4863), ((1, 2, 3.861), (1, 3, 9.821), (2, 3, -15.592))
ALANINE = (3.7746, 1.4667, 1.4667, 1.4667), ((1, 2, 7.234), (1, 3, 7.234), (1, 4, 7.234))
ASPARTATE = (3.8914, 2.8011, 2.6533), ((1, 2, 3.647), (1, 3, 9.107), (2, 3, -17.426))
# Two of the three residues of glutathione.
GLUTAMYL = (
    (3.769, 2.159, 2.146, 2.510, 2.560),
    (
        *((1, 2, 6.34), (1, 3, 6.36), (2, 3, -15.48), (2, 4, 6.7)),
        *((2, 5, 7.6), (3, 4, 7.6), (3, 5, 6.7), (4, 5, -15.92)),
    ),
)
CYSTEINYL = (4.5608, 2.9264, 2.9747), ((1, 2, 7.09), (1, 3, 4.71), (2, 3, -14.06))
# The two residues of glycerophosphocholine beside its singlet, without their couplings to 31P and
# 14N. Phosphocholine has the first within 0.04 ppm.
CHOLINE = (
    (4.312, 4.312, 3.659, 3.659),
    ((1, 2, -9.32), (1, 3, 3.1), (1, 4, 5.9), (2, 3, 5.9), (2, 4, 3.1), (3, 4, -9.32)),
)
GLYCEROL = (
    (3.605, 3.672, 3.903, 3.871, 3.946),
    ((1, 2, -14.78), (1, 3, 5.77), (2, 3, 4.53), (3, 4, 5.77), (3, 5, 4.53), (4, 5, -14.78)),
)
ALPHA_GLUCOSE = (
    (5.216, 3.519, 3.698, 3.395, 3.822, 3.826, 3.749),
    ((1, 2, 3.8), (2, 3, 9.6), (3, 4, 9.4), (4, 5, 9.9), (5, 6, 1.5), (5, 7, 6.0), (6, 7, -12.1)),
)
BETA_GLUCOSE = (
    (4.630, 3.230, 3.473, 3.387, 3.450, 3.882, 3.707),
    ((1, 2, 8.0), (2, 3, 9.1), (3, 4, 9.4), (4, 5, 8.9), (5, 6, 1.6), (5, 7, 5.4), (6, 7, -12.3)),
)
# With the mean coupling between each two of its CH2 groups.
GABA = (
    (2.284, 2.284, 1.889, 1.889, 3.013, 3.013),
    tuple((a, b, 7.5) for a in (1, 2, 5, 6) for b in (3, 4)),
)


def first_order(splittings: Sequence[float], echo_time: float) -> tuple[Array, Array]:
    """Offsets in Hz and weights of a line that each weakly coupled spin 1/2 splits in two.

    An echo refocuses shifts but not couplings, so each line has turned by its offset.
    """
    offsets = np.zeros(1)
    for splitting in splittings:
        offsets = np.add.outer(offsets, [-splitting / 2, splitting / 2]).ravel()
    return offsets, np.exp(2j * np.pi * offsets * echo_time) / len(offsets)


@lru_cache(maxsize=64)
def coupled(
    offsets: tuple[float, ...],
    couplings: tuple[tuple[int, int, float], ...],
    echo_time: float,
    observed: tuple[int, ...] = (),
) -> tuple[Array, Array]:
    """Frequencies in Hz and weights of spins 1/2 at `offsets` (Hz), at any strength of coupling.

    `couplings` count spins from 1. The pulses are ideal: 90 degrees, then two of 180 degrees at
    a quarter and three quarters of `echo_time`. Without an echo the weights sum to 1. With
    `observed`, the lines are those of these spins alone; such parts add up to the whole.
    """
    states = np.arange(2 ** len(offsets))
    up = (states[:, None] >> np.arange(len(offsets))) & 1
    hamiltonian = np.diag(((up - 0.5) * offsets).sum(axis=1))
    for first, second, strength in couplings:
        # I.S is half the exchange of the two spins, less a constant.
        differ = up[:, first - 1] ^ up[:, second - 1]
        hamiltonian[states, states ^ differ * (2 ** (first - 1) + 2 ** (second - 1))] += (
            strength / 2
        )
    each = np.zeros((len(offsets), *hamiltonian.shape))  # the operators that raise one spin
    for spin in range(len(offsets)):
        down = states[up[:, spin] == 0]
        each[spin, down + 2**spin, down] = 1
    energies, vectors = np.linalg.eigh(hamiltonian)
    seen = each[[spin - 1 for spin in observed]] if observed else each
    raising, seen = (vectors.T @ part.sum(axis=0) @ vectors for part in (each, seen))
    density = (raising + raising.T).astype(complex)
    if echo_time:
        flip = vectors.T @ vectors[::-1]  # a pulse of 180 degrees turns every spin over
        quarter = np.exp(-0.5j * np.pi * energies * echo_time)
        echo = (quarter[:, None] * flip * quarter**2) @ (flip * quarter)
        density = echo @ density @ echo.conj().T
    weights = seen * density.T / np.sum(seen**2)
    kept = np.abs(weights) > _WEAKEST
    return frozen(np.subtract.outer(energies, energies)[kept]), frozen(weights[kept])
