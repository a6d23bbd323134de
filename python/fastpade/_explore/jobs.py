"""Work in the background, whose answers the window's own thread collects."""

import threading
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any

from .._base import stopping
from . import garbage


@dataclass(frozen=True, eq=False)
class _Job:
    name: str
    deliver: Callable[[Any], None]
    stop: threading.Event = field(default_factory=threading.Event)


class Jobs:
    """Named jobs, each on a thread that ends with it. A new job cancels the old one of its name."""

    def __init__(self, fail: Callable[[str, Exception], None], desktop: bool = False) -> None:
        self._fail, self._desktop = fail, desktop
        self._wanted: dict[str, _Job] = {}
        self._threads: dict[_Job, threading.Thread] = {}
        self._answers: SimpleQueue[tuple[_Job, Any]] = SimpleQueue()
        # A job need not wait for the one that it cancels, but those held up in LAPACK do not pile.
        self._turns: dict[str, threading.Semaphore] = defaultdict(lambda: threading.Semaphore(2))

    def __contains__(self, name: str) -> bool:
        return name in self._wanted

    def __len__(self) -> int:
        return len(self._wanted)

    def start(self, name: str, work: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        """Run `work`. `collect` gives its answer to `deliver`, or its exception to `fail`."""
        self.cancel(name)
        job = self._wanted[name] = _Job(name, deliver)
        arguments = job, work, self._turns[name]
        thread = threading.Thread(None, self._run, f"fastpade {name}", arguments, daemon=True)
        self._threads[job] = thread
        if self._desktop:
            garbage.pause(self)
        thread.start()

    def _run(self, job: _Job, work: Callable[[], Any], turn: threading.Semaphore) -> None:
        try:
            with turn, stopping.heeding((job.stop,)):
                answer = work()
        except Exception as error:
            answer = error
        self._answers.put((job, answer))

    def cancel(self, name: str) -> None:
        """Stop a job at its next checkpoint, and forget its answer."""
        if (job := self._wanted.pop(name, None)) is not None:
            job.stop.set()

    def collect(self, seconds: float = 0.0) -> bool:
        """Hand over the answers, after waiting so long for one. Return whether there were any."""
        found = False
        with suppress(Empty):
            while True:
                job, answer = self._answers.get(timeout=0 if found else seconds)
                self._threads.pop(job).join()
                if self._wanted.get(job.name) is job:
                    found = True
                    del self._wanted[job.name]
                    if isinstance(answer, Exception):
                        self._fail(job.name, answer)
                    else:
                        job.deliver(answer)
        garbage.tend()
        if self.is_idle():
            garbage.resume(self)
        return found

    def is_idle(self) -> bool:
        """Whether even the cancelled jobs have ended."""
        return not self._threads

    def close(self, keep: str) -> None:
        """Cancel the jobs whose names do not start with `keep`, and wait for every thread."""
        for name in list(self._wanted):
            if not name.startswith(keep):
                self.cancel(name)
        for thread in self._threads.values():
            thread.join()
        self.collect()
