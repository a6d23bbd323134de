"""Siemens RDA: a text header, then complex doubles."""

import math
import re

import numpy as np

from ..recording import Parameters, Recording, in_vivo_centre, nucleus_name
from ..source import check_exact_size, decode


def read_rda(content: bytes) -> Recording:
    """Read one voxel or a grid, conjugated: Siemens stores a higher shift at a lower frequency."""
    end = re.search(rb">>> End of header <<<\r?\n", content)
    if end is None:
        raise ValueError("the RDA header has no end: the file is truncated")
    header = Parameters.from_lines(decode(content[: end.start()]).split("\n"))
    grid = [header.count(f"CSIMatrixSize[{axis}]", 1) for axis in (2, 1, 0)]
    points, voxels = header.count("VectorSize"), math.prod(grid)
    check_exact_size(16 * points * voxels, len(content) - end.end())
    data = np.frombuffer(content[end.end() :], "<c16").conj()
    nucleus = nucleus_name(header.text("Nucleus")) or "1H"
    return Recording(
        data.reshape(*grid, points).transpose(2, 1, 0, 3) if voxels > 1 else data,
        header.positive("DwellTime", 1e6),
        header.frequency("MRFrequency"),
        in_vivo_centre(nucleus),
        ("x", "y", "z") if voxels > 1 else (),
        header.header("Siemens RDA", nucleus),
    )
