"""Loads the build of the C++ core that suits this processor.

The environment variable ``FASTPADE_SIMD`` (``baseline``, ``avx2`` or ``avx512``) forces one.
"""

import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from numpy._core._multiarray_umath import __cpu_features__  # type: ignore[import-not-found]

__all__ = ["INSTALLED", "METHODS", "PUBLISHED", "SIMD", "core"]

METHODS = ("hsvd", "htls", "pade", "pade+", "auto")
"""The methods of `fit`, in the order of the core's enumeration."""

PUBLISHED = METHODS[:-1]
"""Those that are applied as published, and do not seek the maximum of the likelihood."""

_NEEDS = {
    "avx512": ("AVX2", "FMA3", "AVX512F", "AVX512DQ", "AVX512VL"),
    "avx2": ("AVX2", "FMA3"),
    "baseline": (),
}
"""The features, in NumPy's names, that cpp/cmake/instruction_sets.cmake compiles each set for."""

# An editable install keeps the compiled modules in a second folder of this package.
_BUILT = [name for name in _NEEDS if any(any(Path(p, name).glob("_core.*")) for p in __path__)]

INSTALLED = tuple(name for name in _BUILT if all(__cpu_features__[need] for need in _NEEDS[name]))
"""The instruction sets that were built and that this processor runs, widest first."""


def _chosen() -> str:
    if not _BUILT:
        raise ImportError(f"fastpade's core is not in {__path__[0]}; build it with `pip install .`")
    if not INSTALLED:
        raise ImportError(
            f"fastpade was built for {' and '.join(_BUILT)} alone, which this processor lacks; "
            "install it again without FASTPADE_PATHS"
        )
    wanted = os.environ.get("FASTPADE_SIMD", "").lower() or INSTALLED[0]
    if wanted not in INSTALLED:
        raise ImportError(
            f"FASTPADE_SIMD={wanted} cannot run here; this processor and build allow "
            + ", ".join(INSTALLED)
        )
    return wanted


_SET = _chosen()
_BASELINE = " (SSE2)" if __cpu_features__["SSE2"] else " (NEON)" * __cpu_features__["ASIMD"]

SIMD = _SET + {"avx512": " (AVX-512)", "avx2": " (AVX2+FMA)", "baseline": _BASELINE}[_SET]
"""The instruction set in use."""

if TYPE_CHECKING:
    from . import _core as core
else:
    core = import_module(f"{__name__}.{_SET}._core")
