"""One call in a process of its own.

SciPy's dense eigenvalue solvers hold Python's lock and cannot be stopped, so on a thread they would
freeze the window. `multiprocessing` would run the user's script again.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from .._base import stopping

_LOOK_SECONDS = 0.02

Answer = TypeVar("Answer")


def in_child(call: Callable[[], Answer]) -> Answer:
    """Return ``call()``, with its warnings or its exception. A cancelled job kills the process.

    A call that holds a function of the user's cannot be sent, and is made on this thread.
    """
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with tempfile.TemporaryFile() as question, tempfile.TemporaryFile() as reply:
        try:
            pickle.dump(call, question)
        except (pickle.PicklingError, AttributeError, TypeError):
            return call()
        question.seek(0)
        # In a session of its own, or a group on Windows, Ctrl-C is left to the parent.
        with subprocess.Popen(
            command,
            stdin=question,
            stdout=reply,
            env=environment,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        ) as child:
            try:
                while child.returncode is None:
                    stopping.checkpoint()
                    with suppress(subprocess.TimeoutExpired):
                        child.wait(_LOOK_SECONDS)
            finally:
                child.kill()
        if child.returncode:
            raise ChildProcessError(f"its process ended with status {child.returncode}")
        if reply.seek(0, os.SEEK_END) == 0:
            return call()
        reply.seek(0)
        answer, caught = pickle.load(reply)
    for warning in caught:
        warnings.warn(warning, stacklevel=1)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _serve() -> None:
    try:
        call = pickle.load(sys.stdin.buffer)
    except (AttributeError, ImportError):  # It names something of the parent's own script.
        return
    with warnings.catch_warnings(record=True) as caught:
        try:
            answer = call()
        except Exception as error:
            answer = error
    pickle.dump((answer, [each.message for each in caught]), sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
