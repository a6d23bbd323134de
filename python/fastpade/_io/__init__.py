"""Files: signals, series and matrices in; signals and saved results out."""

from .archive import load
from .echo_time import echo_time
from .matrices import holds_matrix, holds_state_space, read_matrix, read_state_space, read_weight
from .reading import read, read_series
from .sweeps import read_sweep
from .tables.parsing import read_columns
from .writing import write

__all__ = [
    "echo_time",
    "holds_matrix",
    "holds_state_space",
    "load",
    "read",
    "read_columns",
    "read_matrix",
    "read_series",
    "read_state_space",
    "read_sweep",
    "read_weight",
    "write",
]
