"""The standard streams, which the caller may have closed, or sent to a full disk."""

import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from typing import TextIO

# The readers advise in Python's terms, and the command has a flag for each of these arguments.
_ARGUMENT = re.compile(
    r"""(?<![\w/=,'"-])(variable|columns|time_unit|frequency_unit|dwell|mhz|centre_ppm|echo_time)="""
    r"""(?:"([^"]*)"|(\d))?"""
)


def _as_flag(argument: re.Match[str]) -> str:
    name, value = argument[1], argument[2] or argument[3] or ""
    return f"--{name.replace('_', '-')} {value}".rstrip()


def tell(kind: str, text: object) -> None:
    """Write one line to standard error, if anything can be written there."""
    line = _ARGUMENT.sub(_as_flag, " ".join(str(text).split()))
    line = line.replace("delay=True", "--delay").replace("covariance=", "--noise-covariance")
    try:
        print(f"fastpade: {kind}: {line}", file=sys.stderr, flush=True)
    except OSError:
        _abandon(sys.stderr)


@contextmanager
def standard_error() -> Iterator[None]:
    """Let a closed standard error swallow progress and warnings, as /dev/null would."""
    with ExitStack() as stack:
        if sys.stderr is None:  # print would fall back on standard output, among the results
            stack.enter_context(redirect_stderr(stack.enter_context(open(os.devnull, "w"))))
        yield


@contextmanager
def standard_output() -> Iterator[None]:
    """Refuse a closed standard output at once, and raise if what was printed did not arrive."""
    if sys.stdout is None:
        raise ValueError("standard output is closed; to discard it, send it to /dev/null")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A code page may lack a name's letters.
    try:
        yield
    finally:
        try:
            sys.stdout.flush()
        except OSError as error:
            _abandon(sys.stdout)
            raise OSError(error.errno, error.strerror, "standard output") from None


def _abandon(stream: TextIO) -> None:
    """Drop what `stream` still holds, or Python fails again on it at exit, with status 120."""
    with suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
