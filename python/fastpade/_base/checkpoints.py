"""The file from which a long run resumes: a NumPy archive without pickle, with its settings."""

import json
import os
import time
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .checks import Array
from .files import atomic_path, check_writable

# A checkpoint is written this often, in seconds, unless that takes over this share of the time.
_INTERVAL = 1.0
_WRITING_SHARE = 0.05

_UNREADABLE = (
    zipfile.BadZipFile,
    KeyError,
    ValueError,
    TypeError,
    EOFError,
    NotImplementedError,
    OSError,
    RuntimeError,
)


class CheckpointFile:
    """For a run of this `kind`, such as ``"study"``, whose `settings` JSON can hold."""

    def __init__(self, path: Any, kind: str, settings: Mapping[str, object]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path, not {path!r:.60}")
        check_writable(path)
        self.name = f"checkpoint {os.fspath(path)}"
        self._path, self._kind, self._due = Path(path), kind, 0.0
        self._settings = json.dumps({"format": f"fastpade {kind} checkpoint 1", **settings})

    @property
    def is_due(self) -> bool:
        """Whether it is time to `write` again."""
        return time.monotonic() >= self._due

    def write(self, **members: Any) -> None:
        """Replace the file, whole or not at all."""
        began = time.monotonic()
        with atomic_path(self._path) as scratch, scratch.open("wb") as stream:
            np.savez(stream, settings=self._settings, **members)
        now = time.monotonic()
        self._due = now + max(_INTERVAL, (now - began) / _WRITING_SHARE)

    def damaged(self) -> ValueError:
        """The error for a file that cannot be used."""
        return ValueError(
            f"{self.name} is damaged, or is no checkpoint of a {self._kind}: remove it, or give "
            "another path"
        )

    def too_long(self, done: int, replicates: int) -> ValueError:
        """The error for a file that holds more replicates than are asked for."""
        return ValueError(
            f"{self.name} holds {done} replicates already, and cannot be cut to {replicates}: "
            "ask for at least as many, or give another path"
        )

    def read(self, *names: str) -> list[Array] | None:
        """These members, or None if nothing was written yet. Another run's file is refused."""
        if not self._path.exists() or not self._path.stat().st_size:
            return None
        wanted = json.loads(self._settings)
        with self._path.open("rb") as stream:
            try:
                with np.lib.npyio.NpzFile(stream) as members:
                    settings = dict(json.loads(str(members["settings"])))
                    differing = [key for key in wanted if settings.get(key) != wanted[key]]
                    if not differing:
                        return [members[name] for name in names]
            except _UNREADABLE as error:
                raise self.damaged() from error
        if "format" in differing:
            raise self.damaged()
        raise ValueError(
            f"{self.name} was made with other settings ({', '.join(differing)}): "
            "give the same ones, or another path"
        )
