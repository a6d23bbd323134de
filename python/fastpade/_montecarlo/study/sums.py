"""The sums of a study so far, and the checkpoint that keeps them.

Replicates are added in order, one by one, so a run that goes on from it gives the bits of a run
that never stopped.
"""

import os
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._base import checks
from ..._base.checkpoints import CheckpointFile
from ..._base.checks import Array
from .scores import COVERED
from .statistic import SUMS, check_shape, spread_truth
from .trials import Chunk, Trials

# In units of the bound, or of a statistic's size. Another processor may move a fit by less than
# this, but no other method.
_SAME_ESTIMATE = 1e-4
_NOTHING = np.empty(0)
# A statistic is recognised by so many replicates. One that counts or decides often repeats itself.
_RECOGNISED = 64


class Sums(NamedTuple):
    """It is replaced whole, so that an interruption never leaves it half updated."""

    done: int
    totals: Array
    first: Array  # the terms of the first replicate, by which the methods are recognised
    trouble: str
    marks: Array  # from here on, for a statistic only
    powers: Array = _NOTHING  # until a value has shown its shape


_OF_LINES = Sums._fields[:4]


class RunningSums:
    """Adds the chunks of some `trials` in order, up to so many `replicates`."""

    def __init__(
        self, trials: Trials, replicates: int, truth: Array | None, is_given: bool
    ) -> None:
        """`truth` is that of the statistic: given, or by method and level from the signal."""
        self._is_truth_given = is_given
        self.trials, self.truth, self._replicates = trials, truth, replicates
        self._cells = len(trials.methods), len(trials.experiment.copies)
        shape = (self._cells[0], *trials.scorer.shape) if trials.scorer else (0, 0, 0, 0)
        checks.within_memory(
            8
            * np.prod(shape, dtype=float)
            * (8 + trials.keep * replicates * 30 / max(shape[2], 1)),
            f"a study of {replicates} replicates",
            "leave out keep" if trials.keep else "take fewer levels",
        )
        self.sums = Sums(0, np.zeros(shape), np.zeros(shape), "", np.zeros((2, *self._cells), int))
        self.kept = np.empty((2, *shape[:2], replicates * trials.keep, shape[-1]), complex)
        self.values = _NOTHING

    @property
    def shape(self) -> tuple[int, ...] | None:
        """That of the statistic, once it has given a value."""
        return self.sums.powers.shape[2:-1] if self.sums.powers.ndim > 1 else None

    def _make_room(self, shape: tuple[int, ...]) -> Array:
        """For a statistic of this `shape`. Returns its empty sums."""
        if self.truth is not None and not self._is_truth_given:
            check_shape(shape, self.truth.shape[2:], ", from x without noise to x with it")
        elif self.truth is not None:
            spread_truth(self.truth, (*self._cells, *shape))
        room = self._replicates if self.trials.keep else min(self._replicates, _RECOGNISED)
        kept = (*self._cells, room, *shape)
        size = 24 * np.prod(kept, dtype=float)
        checks.within_memory(size, f"{self._replicates} values of statistic", "leave out keep")
        self.values = np.full(kept, complex(np.nan, np.nan))
        return np.zeros((*self._cells, *shape, SUMS), complex)

    def add(self, chunk: Chunk) -> None:
        """Take the next chunk."""
        from ..loops import add_powers, add_rows

        done, totals, first, trouble, marks, powers = self.sums
        count = chunk.replicates
        if chunk.terms is not None:
            totals, first = totals.copy(), first if done else chunk.terms[0].copy()
            add_rows(totals.reshape(-1), chunk.terms.reshape(count, -1))
        if chunk.kept is not None:
            self.kept[..., done : done + count, :] = chunk.kept
        if chunk.values is not None:
            own = chunk.values.shape[3:]
            check_shape(
                own, own if self.shape is None else self.shape, f", by replicate {done + count}"
            )
            powers = self._make_room(own) if self.shape is None else powers.copy()
            add_powers(powers.reshape(-1, SUMS), chunk.values.reshape(count, -1))
            room = self.values[:, :, done : done + count]
            room[...] = np.moveaxis(chunk.values[: room.shape[2]], 0, 2)
        trouble, marks = trouble or chunk.trouble, marks + chunk.marks
        self.sums = Sums(done + count, totals, first, trouble, marks, powers)

    @property
    def members(self) -> dict[str, object]:
        """What a checkpoint keeps."""
        sums, done = self.sums._asdict(), self.sums.done
        members = {"kept": self.kept[..., :done, :], **{name: sums[name] for name in _OF_LINES}}
        if self.trials.statistic is None:
            return members
        values = self.values if self.shape is None else self.values[:, :, :done]
        return members | sums | {"values": values}

    def resume(self, members: Mapping[str, Array], file: CheckpointFile) -> None:
        """Go on from the `members` of a `file`, if they belong to this study."""
        try:
            arrays = {
                name: members[name].astype(complex if name == "powers" else float)
                for name in members.keys() & {"totals", "first", "powers"}
            }
            sums = self.sums._replace(
                done=int(members["done"]),
                trouble=str(members["trouble"]),
                marks=members.get("marks", self.sums.marks).astype(int),
                **arrays,
            )
        except (TypeError, ValueError) as error:
            raise file.damaged() from error
        if sums.done > self._replicates:
            raise file.too_long(sums.done, self._replicates)
        pairs = [(self.kept[..., : sums.done, :], members["kept"])]
        if sums.powers.ndim > 1:
            empty = self._make_room(sums.powers.shape[2:-1])
            pairs += [(empty, sums.powers), (self.values[:, :, : sums.done], members["values"])]
        fixed = [
            (getattr(self.sums, name), getattr(sums, name)) for name in ("totals", "first", "marks")
        ]
        if any(room.shape != saved.shape for room, saved in pairs + fixed):
            raise ValueError(f"{file.name} is damaged: its arrays do not fit its settings")
        if sums.done and not self._is_recognised(sums, members.get("values", _NOTHING)):
            what = "methods" + " or statistic" * bool(self.trials.statistic)
            raise ValueError(
                f"{file.name} was made with other settings ({what}): one of the same name now "
                "fits the first replicate differently; give another path"
            )
        for room, saved in pairs:
            room[...] = saved
        self.sums = sums

    def _is_recognised(self, sums: Sums, values: Array) -> bool:
        """Whether the first replicates give the estimates that they did, whatever their errors."""
        chunk = self.trials((0, min(sums.done, _RECOGNISED) if self.trials.statistic else 1))
        if chunk.terms is not None:
            before, now = (np.delete(each, COVERED, -2) for each in (sums.first, chunk.terms[0]))
            if not np.allclose(before, now, _SAME_ESTIMATE, _SAME_ESTIMATE, True):
                return False
        before = np.moveaxis(values, 2, 0)[: chunk.replicates] if values.ndim > 1 else values
        if chunk.values is None or before.shape != chunk.values.shape:
            return not any(
                np.isfinite(each).any() for each in (before, chunk.values) if each is not None
            )
        spread = sums.powers[..., 1].real
        return bool(np.allclose(before, chunk.values, 1e-12, _SAME_ESTIMATE * spread, True))


class Checkpoint:
    """The file `path` of the `all_sums` of a study, one for each label. None keeps nothing."""

    def __init__(
        self,
        path: str | os.PathLike[str] | None,
        settings: Mapping[str, object],
        all_sums: Sequence[RunningSums],
    ) -> None:
        self._file = None if path is None else CheckpointFile(path, "study", settings)
        self._all_sums = {f"{k}_" * (k > 0): running for k, running in enumerate(all_sums)}
        names = list(self._members())
        if self._file is not None and (arrays := self._file.read(*names)) is not None:
            members = dict(zip(names, arrays, strict=True))
            for prefix, running in self._all_sums.items():
                own = {name: members[prefix + name] for name in running.members}
                running.resume(own, self._file)
        self._saved = self.done

    @property
    def done(self) -> int:
        """The replicates of all the labels."""
        return sum(running.sums.done for running in self._all_sums.values())

    def _members(self) -> dict[str, object]:
        each = self._all_sums.items()
        return {
            prefix + name: own for prefix, running in each for name, own in running.members.items()
        }

    def save(self, if_due: bool = False) -> None:
        """Write what is new, whole or not at all."""
        if (
            self._file is not None
            and (self._file.is_due or not if_due)
            and self.done != self._saved
        ):
            self._file.write(**self._members())
            self._saved = self.done
