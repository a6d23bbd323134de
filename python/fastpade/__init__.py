"""Harmonic inversion: find the damped exponentials in a signal, and how far to trust each.

The names in ``__all__``, `fastpade.signals` and `fastpade.compat` are public. Modules that
start with an underscore are not.
"""

from ._base.checks import ConvergenceWarning
from ._base.grid import Grid
from ._base.signal import Signal
from ._io import load, read, write

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "Grid",
    "Signal",
    "load",
    "read",
    "write",
]
