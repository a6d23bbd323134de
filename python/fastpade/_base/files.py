"""Writing a file whole or not at all."""

import errno
import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PathLike = str | os.PathLike[str]


def checked_path(path: PathLike) -> Path:
    """Return the argument `path` as a `Path`."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, not {type(path).__name__}")
    return Path(path)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Fail before the work is done where `path` cannot be a file."""
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "the output path is a folder", str(target))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "no such folder for the output", str(target.parent))


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which replaces `path` on success.

    Write to it only through Python's own file objects. Other libraries get `atomic_stream`.
    """
    check_writable(path)
    try:
        if Path(path).exists() and not Path(path).is_file():
            yield Path(path)  # a device or a pipe must be written to, not replaced
        else:
            with _replacing(path) as scratch:
                yield scratch
    except OSError as error:
        if error.errno is None:
            raise
        # The error names the scratch file, or no file at all.
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


@contextmanager
def atomic_stream(path: str | os.PathLike[str]) -> Iterator[io.BytesIO]:
    """Yield a stream in memory, whose bytes replace `path` on success.

    Given a real file, NumPy and Pillow write to it from C, and miss a write that falls short.
    """
    check_writable(path)
    stream = io.BytesIO()
    yield stream
    with atomic_path(path) as scratch:
        scratch.write_bytes(stream.getvalue())


@contextmanager
def _replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    target = Path(path).resolve()
    scratch = target.with_name(f".{os.urandom(6).hex()}-{Path(path).name[-200:]}")
    try:
        yield scratch
        with scratch.open("r+b") as written:  # Windows flushes only what is open for writing
            os.fsync(written.fileno())  # a network disk or a quota may refuse the bytes only now
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
