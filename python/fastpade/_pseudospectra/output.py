"""The array that a sweep fills, kept so that an interrupted sweep can go on where it stopped.

A point that is not yet solved holds NaN. A checkpoint keeps the array with the sweep's settings.
Without one, a NaN in the block that is filled last carries a digest of the sweep in the 51 bits
that it has to spare. Only the same sweep finds its own digest there, so values of another matrix,
grid or tolerance are never taken over.
"""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base.checkpoints import CheckpointFile
from .._base.checks import Array
from .._base.grid import Grid
from .._matrices.inputs import MatrixInput, arrays_of

_QUIET_NAN = 0x7FF8 << 48
_SPARE_BITS = 51


def _digest(settings: object, arrays: list[Array]) -> bytes:
    digest = hashlib.sha256(repr(settings).encode())
    for array in arrays:
        digest.update(f"{array.shape}{array.dtype}".encode())
        if array.dtype == object:
            from .._numbers.conversions import exactly, to_text

            array = to_text(exactly(array))
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()


class Checkpoint:
    """The file of a sweep of `source`, and what an earlier run left in it.

    It holds the grid too, so a default window is not chosen again on another machine.
    """

    def __init__(self, path: Any, source: MatrixInput, settings: Mapping[str, object]) -> None:
        matrix = _digest(type(source).__name__, arrays_of(source)).hex()
        self.file = CheckpointFile(path, "sweep", {"A": matrix, **settings})
        self.grid: Grid | None = None
        self.values, self.exact, self.finished = np.empty((0, 0)), np.empty(0, bytes), False
        self.method = ""
        if (members := self.file.read("ends", "values", "exact", "finished", "method")) is not None:
            ends, self.values, self.exact, finished = members[:4]
            self.method = str(members[4])
            fits = ends.shape == (2, 2) and self.values.ndim == 2 and self.values.dtype == float
            if (
                not fits
                or self.exact.dtype.kind != "S"
                or self.exact.size not in (0, self.values.size)
            ):
                raise self.file.damaged()
            real, imag = map(tuple, ends)
            self.grid, self.finished = Grid(real, imag, self.values.shape), bool(finished)


class Output:
    """The `values` of a sweep of `grid`: the caller's array `out`, or a new one."""

    def __init__(
        self, grid: Grid, out: Array | None = None, checkpoint: Checkpoint | None = None
    ) -> None:
        self.grid, self._checkpoint = grid, checkpoint
        self.values = np.full(grid.shape, np.nan) if out is None else out
        self.exact = np.empty(0, object)
        """With digits, a flat array of the values as `conversions.to_text` writes them."""
        self.finished = checkpoint is not None and checkpoint.finished
        self.method = "" if checkpoint is None else checkpoint.method
        self._is_marked = out is not None and checkpoint is None
        if checkpoint is not None:
            self.values[...] = np.nan if checkpoint.grid is None else checkpoint.values
            self._flush()
            self.exact, checkpoint.values = checkpoint.exact.astype(object), np.empty((0, 0))

    def _flush(self) -> None:
        if isinstance(self.values, np.memmap):
            self.values.flush()

    def _save(self) -> None:
        if self._checkpoint is not None:
            ends, exact = [self.grid.real, self.grid.imag], self.exact.astype(bytes)
            members = {"values": self.values, "exact": exact, "finished": self.finished}
            self._checkpoint.file.write(ends=ends, method=self.method, **members)

    def holds(self, rows: Array, columns: slice) -> bool:
        """Whether an earlier run has filled this block."""
        return not np.isnan(self.values[rows, columns]).any()

    def has_begun(self, rows: Array, columns: slice) -> bool:
        """Whether it has filled a part of it, and the mark has not taken the place of a value."""
        block = self.values[rows, columns]
        lacking = np.isnan(block)
        return not lacking.all() and not (block[lacking].view(np.uint64) % 2**_SPARE_BITS).any()

    def put(self, places: tuple[Array, Array], values: Array) -> None:
        """Take the `values` of some points, and save if that is due."""
        self.values[places] = values
        if self._checkpoint is not None and self._checkpoint.file.is_due:
            self._save()

    @contextmanager
    def filling(
        self, last: tuple[int, int], source: MatrixInput, levels: Array | None, settings: object
    ) -> Iterator[None]:
        """Around the work, whose `last` block holds that point. If it stops, what is done stays."""
        mark = None
        if self._is_marked:
            digest = _digest(
                settings, [*arrays_of(source), np.empty(0) if levels is None else levels]
            )
            payload = int.from_bytes(digest, "little") % 2**_SPARE_BITS
            mark = np.array(_QUIET_NAN | payload, np.uint64).view(float)
            if self.values[last].tobytes() != mark.tobytes():
                # The mark must not reach the disk while anything older is still there.
                self.values.fill(np.nan)
                self._flush()
                self.values[last] = mark
        was_finished = self.finished
        try:
            yield
            self.finished = True
        finally:
            if mark is not None and not self.finished:
                self.values[last] = mark
            self._flush()
            if not was_finished:
                self._save()
