"""Files: signals, series and matrices in; signals and saved results out."""

from .archive import load
from .reading import read, read_series

__all__ = ["load", "read", "read_series"]
