"""The roles that a table's columns were given, and the arguments that would give them others."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .table import Column, Table

_LONGEST_EXAMPLE = 12  # columns, so that a message stays one readable line


class Parts(NamedTuple):
    """The columns of one signal."""

    first: Column
    second: Column | None = None
    kind: str = "imag"
    """What `second` holds: "imag", or the phase of `first` in "radians" or "degrees"."""


@dataclass
class Layout:
    """What the columns of a table are."""

    table: Table
    counter: Column | None = None
    time: Column | None = None
    time_is_guessed: bool = False
    """Whether only the contents, and neither a name nor the user, said that `time` is time."""
    may_be_uneven: bool = False
    signals: list[Parts] = field(default_factory=list)

    def example(self, roles: dict[Column, str]) -> str:
        """The argument that gives these `roles`, keeps the time, and skips the other columns."""
        if self.time and "time" not in roles.values():
            roles = {self.time: "time", **roles}
        columns = self.table.columns
        if len(columns) <= _LONGEST_EXAMPLE:
            return 'columns="' + ",".join(roles.get(column, "skip") for column in columns) + '"'
        pairs = [f"{role}={columns.index(column)}" for column, role in roles.items()]
        return 'columns="' + ",".join(pairs[:_LONGEST_EXAMPLE]) + '"'

    def as_samples(self, columns: list[Column]) -> str:
        """The arguments that would read `columns` as complex signals, or as one signal each."""
        separate = self.example(dict.fromkeys(columns, "signal")) + " for separate signals"
        if len(columns) % 2 or any(column.is_complex for column in columns):
            return separate
        parts = {column: ("real", "imag")[place % 2] for place, column in enumerate(columns)}
        return f"{self.example(parts)} for complex samples, or {separate}"
