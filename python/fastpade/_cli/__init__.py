"""The ``fastpade`` command. Each module here adds its commands through `register`."""

import argparse
import re
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from .. import __version__
from .._native import SIMD
from .streams import standard_error, standard_output, tell

_MODULES = (
    "lines",
    "montecarlo",
    "quantify",
    "peaks",
    "plane",
    "stability",
    "explore",
    "precision",
    "enclosures",
    "sets",
    "applications",
    "convert",
    "harminv",
    "demo",
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviations would break scripts whenever a flag is added.
        super().__init__(**{"allow_abbrev": False, **options})
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="fastpade", description="Find the damped exponentials in a signal.")
    parser.add_argument("--version", action="version", version=f"fastpade {__version__}, {SIMD}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in _MODULES:
        import_module(f"{__name__}.{name}").register(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    with standard_error():
        try:
            with standard_output(), warnings.catch_warnings():
                options = _parser().parse_args(arguments)
                warnings.simplefilter("default", UserWarning)
                warnings.simplefilter("default", RuntimeWarning)
                warnings.showwarning = lambda message, *_, **__: tell("warning", message)
                options.run(options)
        except BrokenPipeError:  # The reader, such as `head`, has had enough.
            return 141
        except OSError as error:
            tell("error", f"{error.filename}: {error.strerror}" if error.filename else error)
            return 2
        except (ValueError, TypeError, ImportError, MemoryError) as error:
            tell("error", str(error) or "out of memory")
            return 2
        except KeyboardInterrupt:
            tell("error", "interrupted")
            return 130
    return 0
