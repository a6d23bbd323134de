"""Running pieces of a sweep here or on an executor. A Dask worker gets the solver only once."""

import pickle
import sys
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from contextvars import ContextVar
from functools import partial
from typing import Any

from .._base.parallel import Piece, Value, map_pieces
from .solvers import Solver

_IN_FLIGHT = 2048
"""Pieces under way on an executor. Each holds a megabyte at most."""

_resident: ContextVar[Solver] = ContextVar("resident")
"""A worker's own copy of the solver, while one of its tasks runs."""


def _beside(solver: Solver, task: Callable[..., Value], *arguments: Any) -> Value:
    token = _resident.set(solver)
    try:
        return task(*arguments)
    finally:
        _resident.reset(token)


def _with_resident(work: Callable[[Solver, Piece], Value], piece: Piece) -> Value:
    return work(_resident.get(), piece)


class _Cluster(Executor):
    """Dask's executor, with the solver beside each task.

    The solver is the result of a task, which Dask copies to each worker that needs it. Unlike
    scattered data, it is made again if the workers that hold it die.
    """

    def __init__(self, executor: Executor, client: Any, solver: Solver) -> None:
        import dask.config

        self._executor = executor
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": sys.maxsize}):
            self._solver = client.submit(pickle.loads, pickle.dumps(solver), pure=False)

    def submit(self, task: Callable[..., Value], /, *arguments: Any, **_: Any) -> Future[Value]:
        return self._executor.submit(_beside, self._solver, task, *arguments)


class Workers:
    """Maps functions of a solver and a piece over pieces."""

    def __init__(self, solver: Solver, executor: Executor | None) -> None:
        self._solver, self._executor = solver, executor
        distributed, client = sys.modules.get("distributed"), getattr(executor, "_client", executor)
        if executor and distributed and isinstance(client, distributed.Client):
            self._executor = _Cluster(executor, client, solver)

    def map(
        self, work: Callable[[Solver, Piece], Value], pieces: Iterable[Piece], threads: int = 1
    ) -> Generator[Value, None, None]:
        """Yield ``work(solver, piece)`` in order, from the executor or from `threads` threads."""
        on_cluster = isinstance(self._executor, _Cluster)
        bound = partial(_with_resident, work) if on_cluster else partial(work, self._solver)
        yield from map_pieces(bound, pieces, self._executor, threads, _IN_FLIGHT)
