"""The ``fastpade`` command. Each module here adds its commands through `register`."""

import argparse
import re
import sys
import textwrap
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from .. import __version__
from .._native import SIMD
from .streams import standard_error, standard_output, tell

# The headings of --help, each with the modules whose commands it lists.
_SUBJECTS = {
    "lines in signals": ("lines", "sets", "response", "pade"),
    "noise and error bars": ("montecarlo", "density"),
    "pseudospectra and stability": ("pseudospectrum", "explore", "stability"),
    "correct digits": ("enclosures", "precision"),
    "magnetic resonance": ("peaks", "quantify", "applications"),
    "files and examples": ("convert", "harminv", "demo"),
}

# A command is spelt as its function. These earlier spellings work too, but are not listed.
_ALIASES = {
    "density": "condensed-density",
    "edges": "piecewise-constant",
    "fitpeaks": "fit-peaks",
    "fitset": "fit-set",
    "gains": "resolvent-gains",
    "montecarlo": "monte-carlo",
    "precision": "precision-benchmark",
    "relax": "relaxometry",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviations would break scripts whenever a flag is added.
        super().__init__(**{"allow_abbrev": False, **options})
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fastpade",
        usage="%(prog)s [-h] [--version] COMMAND ...",
        description="Damped exponentials in signals, and pseudospectra of matrices.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"fastpade {__version__}, {SIMD}")
    commands = parser.add_subparsers(
        prog="fastpade", dest="command", required=True, metavar="COMMAND", help=argparse.SUPPRESS
    )
    listing = []
    for subject, modules in _SUBJECTS.items():
        known = len(commands.choices)
        for module in modules:
            import_module(f"{__name__}.{module}").register(commands)
        listing.append(f"{subject}:")
        for name, command in list(commands.choices.items())[known:]:
            entry = f"  {name:22} {command.get_default('summary')}"
            listing.append(textwrap.fill(entry, 79, subsequent_indent=" " * 25))
        listing.append("")
    parser.epilog = "\n".join([*listing, "fastpade COMMAND --help lists the flags of each."])
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    words[:1] = [_ALIASES.get(word, word) for word in words[:1]]
    with standard_error():
        try:
            with standard_output(), warnings.catch_warnings():
                options = _parser().parse_args(words)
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
