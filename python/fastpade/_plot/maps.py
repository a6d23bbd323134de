"""Maps of the values of voxels."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap

from .._base.checks import Array


def _panels(ax: Any, count: int) -> list[Any]:
    """`ax`, shrunk to the first of `count` panels that fill its place, and the others."""
    place = ax.get_subplotspec()
    if count == 1 or place is None:
        return [ax]
    columns = math.ceil(math.sqrt(count))
    grid = place.subgridspec(math.ceil(count / columns), columns)
    ax.set_subplotspec(grid[0])
    return [ax, *(ax.figure.add_subplot(grid[index]) for index in range(1, count))]


def _mosaic(volume: Array) -> Array:
    """An image of the first two axes, x across and y up, with further slices tiled beside it."""
    slices = np.moveaxis(volume.reshape(*volume.shape[:2], -1), -1, 0)
    columns = math.ceil(math.sqrt(len(slices)))
    tiles = np.pad(slices, ((0, -len(slices) % columns), (0, 1), (0, 1)), constant_values=np.nan)
    rows = [np.vstack(row) for row in tiles.reshape(-1, columns, *tiles.shape[1:])]
    return np.hstack(rows)[:-1, :-1].T


def draw_maps(ax: Any, maps: Mapping[str, Array], failed: Array, label: str | None) -> None:
    """A panel for each map, with the voxels that `failed` in grey."""
    # NaN, which also parts the slices, is transparent, and shows the grey or the page below.
    colours, grey = colormaps["viridis"], ListedColormap(["0.85"])
    for panel, (name, each) in zip(_panels(ax, len(maps)), maps.items(), strict=False):
        values = np.where(failed, np.nan, each).squeeze()
        voxels = _mosaic(np.ones(values.shape))
        image = panel.imshow(_mosaic(values), origin="lower", cmap=colours, interpolation="nearest")
        panel.imshow(voxels, origin="lower", cmap=grey, interpolation="nearest", zorder=-1)
        # A common start at 0 keeps noise in an even map from looking like structure.
        image.set_clim(np.nanmin(values, initial=0), np.nanmax(values, initial=0) or 1)
        panel.figure.colorbar(image, ax=panel, label=label)
        panel.set_title(name, parse_math=False)
        panel.set(xticks=[], yticks=[])
