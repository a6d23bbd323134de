"""Classic nonnormal matrices, each built from its definition and each with its usual window.

Every function returns a new array, or a SciPy sparse array, and its first argument ``n`` is the
order unless it says otherwise. `GALLERY` maps their names to them. `PROBLEMS` does so for those
that return a `System` or a `MatrixFunction`.

Examples
--------
>>> fp.matrices.grcar(100).shape
(100, 100)
>>> fp.matrices.window("grcar").real
(-1.5, 3.5)
"""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

from .._base import checks
from .._base.grid import Grid
from ._algebraic import (
    companion,
    demmel,
    frank,
    gallery3,
    gauss_seidel,
    godunov,
    kahan,
    random_triangular,
    wilkinson_companion,
)
from ._banded import (
    convection_diffusion_2d,
    grcar,
    hatano_nelson,
    jordan,
    olmstead,
    skew_laplacian,
    twisted,
)
from ._operators import (
    airy,
    chebspec,
    chebyshev_weight,
    convection_diffusion,
    davies,
    landau,
    orr_sommerfeld,
    orr_sommerfeld_weight,
)
from ._problems import channel_flow, damped_beam, delayed_diffusion

__all__ = [
    "GALLERY",
    "PROBLEMS",
    "airy",
    "channel_flow",
    "chebspec",
    "chebyshev_weight",
    "companion",
    "convection_diffusion",
    "convection_diffusion_2d",
    "damped_beam",
    "davies",
    "delayed_diffusion",
    "demmel",
    "frank",
    "gallery3",
    "gauss_seidel",
    "godunov",
    "grcar",
    "hatano_nelson",
    "jordan",
    "kahan",
    "landau",
    "olmstead",
    "orr_sommerfeld",
    "orr_sommerfeld_weight",
    "random_triangular",
    "skew_laplacian",
    "twisted",
    "wilkinson_companion",
    "window",
]

_WINDOWS: dict[Callable[..., Any], Grid] = {
    airy: Grid((-2, 0.2), (-1.2, 1.2)),
    chebspec: Grid((-10, 60), (-40, 40)),
    companion: Grid((-12, 12), (-12, 12)),
    convection_diffusion: Grid((-200, 20), (-80, 80)),
    convection_diffusion_2d: Grid((-300, 30), (-110, 110)),
    davies: Grid((0, 20), (0, 20)),
    demmel: Grid((-5, 2), (-4, 4)),
    frank: Grid((-20, 140), (-50, 50)),
    gallery3: Grid((-0.5, 4.5), (-2, 2)),
    gauss_seidel: Grid((-1, 1.2), (-1, 1)),
    godunov: Grid((-15, 15), (-15, 15)),
    grcar: Grid((-1.5, 3.5), (-4, 4)),
    hatano_nelson: Grid((-4, 4), (-1.5, 1.5)),
    jordan: Grid((-1.3, 1.3), (-1.3, 1.3)),
    kahan: Grid((-1, 1.5), (-1, 1)),
    landau: Grid((-1.1, 1.2), (-1.1, 1.1)),
    olmstead: Grid((-15, 10), (-10, 10)),
    orr_sommerfeld: Grid((-1, 0.2), (-1.05, 0)),
    random_triangular: Grid((-1, 1), (-1, 1)),
    skew_laplacian: Grid((-650, 50), (-200, 200)),
    twisted: Grid((-2.5, 2.5), (-2.5, 2.5)),
    wilkinson_companion: Grid((-2, 23), (-8, 8)),
}

GALLERY: Mapping[str, Callable[..., Any]] = MappingProxyType(
    {build.__name__: build for build in _WINDOWS}
)
"""Each example's function, by its name. All can be called without arguments."""

_PROBLEM_WINDOWS: dict[Callable[..., Any], Grid] = {
    channel_flow: Grid((-1, 0.2), (-1.1, 0)),
    damped_beam: Grid((-150, 100), (-300, 300)),
    delayed_diffusion: Grid((-3, 1.5), (-10, 10)),
}

PROBLEMS: Mapping[str, Callable[..., Any]] = MappingProxyType(
    {build.__name__: build for build in _PROBLEM_WINDOWS}
)
"""The same for the examples that are no single matrix."""


def window(example: str | Callable[..., object]) -> Grid:
    """Return the window in which an example is usually drawn, with its default arguments.

    Parameters
    ----------
    example : str or function
        A name in `GALLERY` or `PROBLEMS`, or the function of that name.

    Returns
    -------
    Grid
        Of 200 x 200 points.

    Raises
    ------
    ValueError
        If there is no such example.

    Examples
    --------
    >>> fp.matrices.window(fp.matrices.davies).imag
    (0.0, 20.0)
    """
    windows = {build.__name__: grid for build, grid in (_WINDOWS | _PROBLEM_WINDOWS).items()}
    return windows[checks.choice(getattr(example, "__name__", example), "example", windows)]
