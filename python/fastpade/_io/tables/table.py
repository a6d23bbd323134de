"""Columns of numbers, whether from text or from arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..._base.checks import Array
from ..recording import Doubt
from .names import meaning
from .numerals import complex_digits


@dataclass(frozen=True, eq=False)
class Column:
    """One column: its name ("" if it has none), its numbers, and any digits as written."""

    name: str
    values: Array
    digits: Sequence[str] = ()

    @property
    def meaning(self) -> str:
        """What its name suggests."""
        return meaning(self.name)

    @property
    def is_complex(self) -> bool:
        """Whether its numbers are."""
        return np.iscomplexobj(self.values)

    @cached_property
    def steps(self) -> Array:
        """The differences of neighbouring rows."""
        with np.errstate(over="ignore"):
            return np.clip(np.diff(self.values.real), -1e300, 1e300)

    @cached_property
    def usual_step(self) -> float:
        """Their median; 0 for one row."""
        return float(np.median(self.steps)) if self.steps.size else 0.0


@dataclass
class Table:
    """Columns of equal length, and the line of the file that each row came from."""

    columns: list[Column]
    lines: Sequence[int]
    title: str = ""
    """A line that was taken for a title, but may be meant to name the columns."""
    unit: str = ""
    """The unit of time, where the file gives it outside the time column's name."""
    has_row_names: bool = False
    """Whether the header leaves the first column blank, as pandas and R do for row names."""
    start: float | None = None
    step: float | None = None
    """In seconds, where an instrument's settings give the times instead of a column."""
    doubts: list[Doubt] = field(default_factory=list)
    blank_line: int | None = None
    """The first blank line among the rows, unless one follows every row."""
    left_out: tuple[str, ...] = ()
    """The names in the header that have no numbers under them."""

    def doubt(self, text: str, *settled_by: str) -> None:
        """Note what had to be assumed, and the arguments that would settle it."""
        self.doubts.append(Doubt(text, settled_by))

    def rename(self, names: Sequence[str]) -> None:
        """Give the columns other names."""
        self.columns = [replace(c, name=name) for c, name in zip(self.columns, names, strict=True)]


def samples(real: Column, imag: Column | None, exact: bool) -> Array:
    """Return one column, or a pair of them, as numbers or as decimal strings."""
    exact = exact and bool(real.digits)
    if imag is None:
        return np.array(real.digits[:], object) if exact else real.values
    if real.is_complex or imag.is_complex:
        raise ValueError(
            "a column of complex numbers cannot be a real or an imaginary part; give it the "
            "role signal in columns="
        )
    if exact:
        return np.array([*map(complex_digits, real.digits, imag.digits)], object)
    return np.column_stack([real.values, imag.values]).view(complex)[:, 0]


def conjugate(column: Column) -> Column:
    """Return a column of imaginary parts with the other sign."""
    digits = [cell[1:] if cell[0] == "-" else "-" + cell.lstrip("+") for cell in column.digits]
    return Column(column.name, -column.values, digits)
