"""The rows that benchmarks record, and their tables in the terminal, the manual and the README."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

_COLUMNS = {
    "work": "work",
    "ours": "fastpade",
    "peer": "peer",
    "ratio": "ratio",
    "error": "error: ours / peer",
}


@dataclass(frozen=True)
class Row:
    """One line of a table. `met` is None where there is no target."""

    work: str
    ours: str
    peer: str = ""
    ratio: str = ""
    error: str = ""
    target: str = ""
    met: bool | None = None
    headline: str = ""


@dataclass
class Section:
    """The rows of one benchmark file. Its docstring gives their title, and then their method."""

    file: str
    docstring: str
    rows: list[Row] = field(default_factory=list)

    @property
    def title(self) -> str:
        """The docstring's first line."""
        return self.docstring.partition("\n")[0].rstrip(".")

    @property
    def link(self) -> str:
        """The section's address, from the README."""
        anchor = re.sub(r"[^\w -]", "", self.title.lower()).replace(" ", "-")
        return f"docs/benchmarks.md#{anchor}"

    def table(self, targets: bool) -> str:
        """The rows in Markdown, without the columns that all of them leave empty."""
        names = [name for name in _COLUMNS if any(getattr(row, name) for row in self.rows)]
        lines = [[_COLUMNS[name] for name in names] + ["target"] * targets]
        lines.append(["---"] * len(lines[0]))
        for row in self.rows:
            missed = row.met is not None and not row.met
            target = row.target + " **missed**" * missed
            lines.append([getattr(row, name) for name in names] + [target] * targets)
        return "\n".join(map(_line, lines))

    def markdown(self, machine: str) -> str:
        """The section as the manual has it: title, table, method and machine, and no targets."""
        title, method = f"<!-- {self.file} -->\n## {self.title}", self.docstring.partition("\n")[2]
        parts = title, self.table(targets=False), method.strip(), f"Measured on {machine}."
        return "\n\n".join(filter(None, parts)) + "\n"


def duration(seconds: float) -> str:
    """A time for reading, to three digits."""
    value, unit = (seconds, "s") if seconds >= 0.9995 else (1e3 * seconds, "ms")
    return f"{float(f'{value:.3g}'):,g} {unit}"


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def update_manual(page: Path, sections: Sequence[Section], machine: str) -> None:
    """Replace these sections of `page`, or add them at its end. The rest stays."""
    text = page.read_text(encoding="utf-8")
    opening, *old = re.split(r"^(?=<!-- \w+\.py -->$)", text, flags=re.MULTILINE)
    parts = {part.split()[1]: part for part in old}
    parts |= {section.file: section.markdown(machine) for section in sections}
    kept = filter(None, map(str.strip, (opening, *parts.values())))
    page.write_text("\n\n".join(kept) + "\n", encoding="utf-8")


def update_readme(page: Path, sections: Sequence[Section]) -> None:
    """Replace the README's rows that bear the headlines of these sections' rows."""
    rows = {
        f"| [{row.headline}": _line(
            (f"[{row.headline}]({section.link})", row.ours, row.peer, row.ratio)
        )
        for section in sections
        for row in section.rows
        if row.headline
    }
    lines = page.read_text(encoding="utf-8").splitlines()
    text = "".join(f"{rows.get(line.partition('](')[0], line)}\n" for line in lines)
    page.write_text(text, encoding="utf-8")
