"""The sums of a study so far, and the checkpoint that keeps them.

Replicates are added in order, one by one, so a run that goes on from it gives the bits of a run
that never stopped.
"""

import os
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..._base.checkpoints import CheckpointFile
from ..._base.checks import Array

# In units of the bound. Another processor may move a fit by less than this, but no other method.
_SAME_ESTIMATE = 1e-4


class Chunk(NamedTuple):
    """What some replicates give."""

    terms: Array  # by replicate, method, level, term and line
    kept: Array | None  # by pole or weight, method, level, replicate and line
    trouble: str  # the first error that a method raised


class Sums(NamedTuple):
    """It is replaced whole, so that an interruption never leaves it half updated."""

    done: int
    totals: Array
    first: Array  # the terms of the first replicate, by which the methods are recognised
    trouble: str


class Ledger:
    """Adds the chunks of a study in order, and keeps them in the file `path` if there is one."""

    def __init__(
        self,
        shape: tuple[int, ...],
        kept: int,
        path: str | os.PathLike[str] | None,
        settings: Mapping[str, object],
    ) -> None:
        """`shape` is that of one replicate's terms, and `kept` the replicates to keep."""
        self._file = None if path is None else CheckpointFile(path, "study", settings)
        self.sums = Sums(0, np.zeros(shape), np.zeros(shape), "")
        self.kept = np.empty((2, *shape[:2], kept, shape[-1]), complex)
        self._saved = 0

    def add(self, chunk: Chunk) -> None:
        """Take the next chunk, and save if that is due."""
        from ..loops import add_rows

        done, totals, first, trouble = self.sums
        count, totals = len(chunk.terms), totals.copy()
        add_rows(totals.reshape(-1), chunk.terms.reshape(count, -1))
        if chunk.kept is not None:
            self.kept[..., done : done + count, :] = chunk.kept
        first = first if done else chunk.terms[0].copy()
        self.sums = Sums(done + count, totals, first, trouble or chunk.trouble)
        if self._file is not None and self._file.is_due:
            self.save()

    def save(self) -> None:
        """Write what is new, whole or not at all."""
        if self._file is not None and self.sums.done != self._saved:
            self._file.write(kept=self.kept[..., : self.sums.done, :], **self.sums._asdict())
            self._saved = self.sums.done

    def resume(self, replicates: int, first_terms: Callable[[], Array]) -> None:
        """Go on from the file, if it exists and belongs to this study."""
        if self._file is None or (members := self._file.read(*Sums._fields, "kept")) is None:
            return
        name, (done, totals, first, trouble, kept) = self._file.name, members
        try:
            sums = Sums(int(done), totals.astype(float), first.astype(float), str(trouble))
        except (TypeError, ValueError) as error:
            raise self._file.damaged() from error
        room = self.kept[..., : sums.done, :]
        if sums.done > replicates:
            raise ValueError(
                f"{name} holds {sums.done} replicates already, and cannot be cut to {replicates}: "
                "ask for at least as many, or give another path"
            )
        shapes = sums.totals.shape, sums.first.shape, kept.shape
        if shapes != (self.sums.totals.shape, self.sums.first.shape, room.shape):
            raise ValueError(f"{name} is damaged: its arrays do not fit its settings")
        if not np.allclose(sums.first, first_terms(), _SAME_ESTIMATE, _SAME_ESTIMATE, True):
            raise ValueError(
                f"{name} was made with other settings (methods): one of the same name now fits "
                "the first replicate differently; give another path"
            )
        room[:] = kept
        self.sums, self._saved = sums, sums.done
