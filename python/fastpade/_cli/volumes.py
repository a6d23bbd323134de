"""The flags of commands that fit whole volumes."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

import numpy as np

from .._base.checks import Array
from .._base.result import Result
from .._base.volumes import along_signals
from .._io import write
from .._io.formats.images import Geometry, map_files, read_aligned
from .output import output_path, protect_input


def _maps_path(text: str) -> str:
    if Path(text).is_dir():
        return text
    if Path(text).suffix and not map_files(Path(text)):
        raise ArgumentTypeError(f"{text} must be a folder, or end in .nii or .nii.gz")
    return output_path(text)


def add_volume(parser: ArgumentParser) -> None:
    """`--roi` and `--maps`."""
    parser.add_argument("--roi", metavar="FILE", help="fit only where this NIfTI image is not 0")
    parser.add_argument(
        "--maps",
        type=_maps_path,
        metavar="PATH",
        help="write NIfTI maps: a file each into a folder, or all in one .nii.gz",
    )


def protect_from_maps(options: Namespace, *sources: str | None) -> None:
    """Refuse maps that would replace an input."""
    maps = map(str, map_files(Path(options.maps))) if options.maps else ()
    outputs = [*maps, options.save, options.plot]
    for source in filter(None, (options.file, options.roi, *sources)):
        protect_input(source, *outputs)


def left_out(options: Namespace, geometry: Geometry | None, lead: tuple[int, ...]) -> Array | None:
    """The mask of the signals outside `--roi`."""
    if options.roi is None:
        return None
    image = np.nan_to_num(read_aligned(options.roi, geometry))
    if not (inside := along_signals(image != 0, lead, options.roi)).any():
        raise ValueError(f"{options.roi} is 0 everywhere, so there is nothing to fit")
    return ~inside


def deliver_maps(result: Result, options: Namespace, like: str | None = None) -> None:
    """Write the maps, if they were asked for."""
    if options.maps:
        write(result, options.maps, like=like)
