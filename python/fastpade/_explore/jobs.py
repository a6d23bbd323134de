"""Work in the background, whose answers the window's own thread collects."""

import threading
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from typing import Any

from .._base.parallel import Pool
from . import garbage


@dataclass(frozen=True, eq=False)
class _Job:
    name: str
    deliver: Callable[[Any], None]
    stop: threading.Event = field(default_factory=threading.Event)


class Jobs:
    """Named jobs, on threads that end with the last. A new job cancels the old one of its name."""

    def __init__(self, fail: Callable[[str, Exception], None], desktop: bool = False) -> None:
        self._fail, self._desktop = fail, desktop
        self._wanted: dict[str, _Job] = {}
        self._running: dict[Future[Any], _Job] = {}
        # A job need not wait for the one that it cancels, but those held up in LAPACK do not pile.
        self._pools: dict[str, Pool] = defaultdict(lambda: Pool(2))

    def __contains__(self, name: str) -> bool:
        return name in self._wanted

    def __len__(self) -> int:
        return len(self._wanted)

    def start(self, name: str, work: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        """Run `work`. `collect` gives its answer to `deliver`, or its exception to `fail`."""
        self.cancel(name)
        job = self._wanted[name] = _Job(name, deliver)
        if self._desktop:
            garbage.pause(self)
        self._running[self._pools[name].start(work, job.stop)] = job

    def cancel(self, name: str) -> None:
        """Stop a job at its next checkpoint, and forget its answer."""
        if (job := self._wanted.pop(name, None)) is not None:
            job.stop.set()

    def collect(self, seconds: float = 0.0) -> bool:
        """Hand over the answers, after waiting so long for one. Return whether there were any."""
        found = False
        while True:
            wait(self._running, 0 if found else seconds, FIRST_COMPLETED)
            if (future := next(filter(Future.done, self._running), None)) is None:
                break
            job = self._running.pop(future)
            if self._wanted.get(job.name) is job:
                found = True
                del self._wanted[job.name]
                if isinstance(error := future.exception(), Exception):
                    self._fail(job.name, error)
                else:
                    job.deliver(future.result())
        garbage.tend()
        if self.is_idle():
            while self._pools:
                self._pools.popitem()[1].shutdown()
            garbage.resume(self)
        return found

    def is_idle(self) -> bool:
        """Whether even the cancelled jobs have ended."""
        return not self._running

    def close(self, keep: str) -> None:
        """Cancel the jobs whose names do not start with `keep`, and wait for every thread."""
        for name in list(self._wanted):
            if not name.startswith(keep):
                self.cancel(name)
        wait(self._running)
        self.collect()
