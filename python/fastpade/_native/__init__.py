"""Loads the build of the C++ core that suits this processor.

The environment variable ``FASTPADE_SIMD`` (``baseline``, ``avx2`` or ``avx512``) forces one.
"""

import os
import platform
import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from . import _cpu

__all__ = ["INSTALLED", "METHODS", "PUBLISHED", "SIMD", "core"]

METHODS = ("hsvd", "htls", "pade", "pade+", "auto")
"""The methods of `fit`, in the order of the core's enumeration."""

PUBLISHED = METHODS[:-1]
"""Those that are applied as published, and do not seek the maximum of the likelihood."""

_FOLDER = Path(_cpu.__file__).parent
_SOURCE = _FOLDER / "source"

INSTALLED = tuple(name for name in _cpu.supported() if any((_FOLDER / name).glob("_core.*")))
"""The instruction sets that this processor runs and that need no compiler, widest first."""


def _chosen() -> str:
    usable = _cpu.supported() if (_SOURCE / "recipe.json").exists() else INSTALLED
    if not usable:
        raise ImportError("fastpade was built for another processor; install it again here")
    wanted = os.environ.get("FASTPADE_SIMD", "").lower() or (INSTALLED or usable)[0]
    if wanted not in usable:
        raise ImportError(
            f"FASTPADE_SIMD={wanted} cannot run here; this processor and build allow "
            + ", ".join(usable)
        )
    return wanted


def _loaded(name: str) -> ModuleType:
    module_name = f"{__name__}.{name}._core"
    if name in INSTALLED:
        return import_module(module_name)
    from .deferred import Recipe

    spec = spec_from_file_location(module_name, Recipe(_SOURCE).library(name))
    assert spec is not None
    assert spec.loader is not None
    sys.modules[module_name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


_PATH = _chosen()
_BASELINES = {"x86_64": "baseline (SSE2)", "aarch64": "baseline (NEON)", "arm64": "baseline (NEON)"}

SIMD = {"avx512": "avx512 (AVX-512)", "avx2": "avx2 (AVX2+FMA)"}.get(
    _PATH, _BASELINES.get(platform.machine(), _PATH)
)
"""The instruction set in use."""

if TYPE_CHECKING:
    from . import _core as core
else:
    core = _loaded(_PATH)
