"""Loads the build of the C++ core that suits this processor.

The environment variable ``FASTPADE_SIMD`` (``baseline``, ``avx2`` or ``avx512``) forces one.
"""

import os
import platform
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ._cpu import supported

__all__ = ["METHODS", "SIMD", "core"]

METHODS = ("hsvd", "htls", "pade", "pade+", "auto")
"""The methods of `fit`, in the order of the core's enumeration."""


def _chosen() -> str:
    usable = [name for name in supported() if (Path(__file__).parent / name).is_dir()]
    wanted = os.environ.get("FASTPADE_SIMD", "").lower() or usable[0]
    if wanted not in usable:
        raise ImportError(
            f"FASTPADE_SIMD={wanted} cannot run here; this processor and build allow "
            + ", ".join(usable)
        )
    return wanted


_PATH = _chosen()
_BASELINES = {"x86_64": "baseline (SSE2)", "aarch64": "baseline (NEON)", "arm64": "baseline (NEON)"}

SIMD = {"avx512": "avx512 (AVX-512)", "avx2": "avx2 (AVX2+FMA)"}.get(
    _PATH, _BASELINES.get(platform.machine(), _PATH)
)
"""The instruction set in use."""

if TYPE_CHECKING:
    from . import _core as core
else:
    core = import_module(f"{__name__}.{_PATH}._core")
