"""Harmonic inversion: find the damped exponentials in a signal, and how far to trust each.

The names in ``__all__`` and `fastpade.compat` are public. Modules that start with an underscore
are not.
"""

import lazy_loader as _lazy_loader

from . import _native  # noqa: F401 (a core that cannot run here is an error at once)

__version__ = "0.3.0"

# `__init__.pyi` lists the names, and each loads its module on first use. Loading them all would
# double the start of a script, and of each worker process.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
