"""The arguments `columns` and `variable`: which columns the user means, and in which roles."""

import numbers
import re
from collections.abc import Mapping, Sequence

from .names import stem
from .table import Column

Key = str | int
Columns = str | Sequence[Key] | Mapping[str, Key | Sequence[Key]]
Entry = tuple[str, Key]
"""A role and the column that has it; or "" and a word that is a role or a column."""

ROLES = ("time", "signal", "real", "imag", "magnitude", "radians", "degrees", "skip")
_ROLE_WORDS = {role: role for role in (*ROLES, "phase")} | {
    "t": "time",
    "value": "signal",
    "channel": "signal",
    "re": "real",
    "im": "imag",
    "imaginary": "imag",
    "index": "skip",
    "-": "skip",
    "_": "skip",
}


def checked_columns(columns: Columns | None) -> tuple[Entry, ...]:
    """Check the argument `columns`, and return its entries."""
    if columns is None:
        return ()
    entries: list[Entry] = []
    if isinstance(columns, Mapping):
        for role, keys in columns.items():
            several = isinstance(keys, list | tuple)
            entries += [(str(role), key) for key in (keys if several else [keys])]  # type: ignore[union-attr, misc]
    elif isinstance(columns, str | Sequence):
        for item in columns.split(",") if isinstance(columns, str) else columns:
            pair = re.fullmatch(r"\s*(\w+)\s*=(.+)", item) if isinstance(item, str) else None
            entries.append((pair[1], pair[2]) if pair else ("", item))
    else:
        raise TypeError(f'columns must list roles, as in "time,real,imag", not {columns!r:.60}')
    if not entries:
        raise ValueError("columns is empty")
    for role, key in entries:
        if isinstance(key, bool) or not isinstance(key, str | numbers.Integral):
            raise TypeError(f"columns must hold roles, names or numbers, not {key!r:.60}")
        if role and role.lower() not in _ROLE_WORDS:
            raise ValueError(f"columns has the unknown role {role!r:.40}; use {', '.join(ROLES)}")
    if len({bool(role) for role, _ in entries}) > 1:
        raise ValueError(
            'columns must give a role to every entry, as in "time=x,signal=y", or none'
        )
    return tuple(
        (_ROLE_WORDS.get(role.lower(), ""), key.strip() if isinstance(key, str) else int(key))
        for role, key in entries
    )


def lists_roles(entries: Sequence[Entry]) -> bool:
    """Tell whether every entry is a bare role."""
    return all(not role and str(key).lower() in _ROLE_WORDS for role, key in entries)


def selected(columns: list[Column], entries: Sequence[Entry]) -> list[tuple[Column, str]]:
    """Return the columns that `entries` mean, each with its role, or "" where none is given."""
    spelt, names = [str(key).lower() for _, key in entries], [c.name.lower() for c in columns]
    if lists_roles(entries) and len(entries) == len(columns):
        if spelt != names and sorted(spelt) == sorted(names):
            example = ",".join(f"{word}={place}" for place, word in enumerate(spelt))
            raise ValueError(
                f"columns contradicts the header, {','.join(names)}; to overrule the header, give "
                f'columns="{example}"'
            )
        pairs = [(column, _ROLE_WORDS[word]) for column, word in zip(columns, spelt, strict=True)]
    elif lists_roles(entries) and not set(spelt) <= {stem(name) for name in names}:
        raise ValueError(
            f"columns gives {len(entries)} roles, but the table has {len(columns)} columns of "
            "numbers; give one for each, with skip for those to leave out"
        )
    else:
        pairs = [(_column(columns, key), role) for role, key in entries]
    if len({id(column) for column, _ in pairs}) < len(pairs):
        raise ValueError("columns names one column twice")
    return [(column, _angle(column) if role == "phase" else role) for column, role in pairs]


def _angle(column: Column) -> str:
    return "degrees" if re.search("(?i)deg|\u00b0", column.name) else "radians"


def _column(columns: list[Column], key: Key) -> Column:
    if isinstance(key, str) and (column := named(columns, key)):
        return column
    if re.fullmatch("[0-9]{1,9}", str(key)) and int(key) < len(columns):
        return columns[int(key)]
    raise ValueError(
        f"{key!r:.40} in columns is no column; give a role for each ({', '.join(ROLES)}), or "
        f"numbers from 0 to {len(columns) - 1}, or names: {known_names(columns)}"
    )


def named(columns: list[Column], name: str) -> Column | None:
    """Return the column called `name`, whose unit and case may be left aside."""
    for matches in (
        [column for column in columns if column.name == name],
        [column for column in columns if stem(column.name) == name],
        [c for c in columns if name.lower() in (c.name.lower(), stem(c.name).lower())],
    ):
        if len(matches) > 1 and name:
            raise ValueError(f"several columns are called {name!r:.40}; give columns= a number")
        if matches and name:
            return matches[0]
    return None


def known_names(columns: list[Column]) -> str:
    """Say what the columns are called."""
    if not any(column.name for column in columns):
        return "the table has no header"
    return "the columns are " + listed(columns)


def listed(columns: Sequence[Column]) -> str:
    """Return the first names, quoted, for a message."""
    return ", ".join(repr(column.name[:30]) for column in columns[:12])
