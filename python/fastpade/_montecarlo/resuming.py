"""The run of `monte_carlo`, and the checkpoint that keeps it.

The file holds whole chunks only, whose size does not depend on the threads. So a run that goes on
from it gives the bits of a run that never stopped.
"""

import hashlib
import os
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from .._base.checkpoints import CheckpointFile
from .._base.checks import Array
from .engine import Run
from .sources import RefitJob
from .tally import Chunk, ChunkReducer, MatchedLines, Tally

# In units of the errors. Another processor may move a fit by less, but no other option.
_SAME_ESTIMATE = 1e-3


def _reduced(
    identify: Callable[[Array], MatchedLines], reducer: ChunkReducer, rows: Array, threads: int
) -> Chunk:
    return reducer(identify(rows))


def complete(
    tally: Tally,
    reducer: ChunkReducer,
    job: RefitJob,
    run: Run,
    path: str | os.PathLike[str] | None,
    settings: Mapping[str, object],
) -> None:
    """Add every replicate to the `tally`, from the file `path` as far as that has them."""
    summarise, file = partial(_reduced, job.identify, reducer), None
    if path is not None:
        signal = reducer.reference.signal
        samples = hashlib.sha256(signal.data.tobytes()).hexdigest()
        own = {"x": [samples, *reducer.centre.shape, job.size], "dwell": signal.dwell}
        file = CheckpointFile(path, "Monte Carlo run", {**own, **settings})
        # The fit, its noise and its method are recognised by what they make of one replicate.
        first = summarise(job.source(0, 1, 1), 1).series.units
        _resume(file, tally, run, first)
    for chunk in run.chunks(job.source, job.size, summarise, tally.done):
        tally.add(chunk)
        is_last = run.count - tally.done < job.size
        if file is not None and tally.done % job.size == 0 and (is_last or file.is_due):
            file.write(done=tally.done, failed=run.failed, first=first, **tally.state)


def _resume(file: CheckpointFile, tally: Tally, run: Run, first: Array) -> None:
    if (members := file.read("done", "failed", "first", *tally.state)) is None:
        return
    done, failed, known, *arrays = members
    if done.dtype.kind != "i" or done.ndim or failed.ndim or known.shape != first.shape:
        raise file.damaged()
    if done > run.count:
        raise file.too_long(int(done), run.count)
    if not np.allclose(known, first, _SAME_ESTIMATE, _SAME_ESTIMATE, True):
        raise ValueError(
            f"{file.name} was made with other settings (of the fit or its noise): give the same "
            "ones, or another path"
        )
    tally.done, run.failed = int(done), int(failed)
    for own, saved in zip(tally.state.values(), arrays, strict=True):
        if (own.shape, own.dtype) != (saved.shape, saved.dtype):
            raise file.damaged()
        own[...] = saved
