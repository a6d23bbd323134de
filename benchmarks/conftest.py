"""Prints one table at the end of the run. A missed target shows there and fails nothing."""

from dataclasses import astuple
from typing import Any

import pytest

from fastpade._native import SIMD
from harness import CORES, Report, Row

_ROWS: list[Row] = []


@pytest.fixture
def report(benchmark: Any) -> Report:
    """Where a benchmark records its rows."""
    return Report(benchmark, _ROWS)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    """Write the rows as a Markdown table."""
    terminalreporter.section(f"fastpade beside its peers: {CORES} cores, {SIMD}")
    lines = [("work", "fastpade", "peer", "ratio", "target", "error: ours / peer"), ("---",) * 6]
    for row in _ROWS:
        *cells, target, error, met = astuple(row)
        lines.append((*cells, target + " **missed**" * (met is not None and not met), error))
    for line in lines:
        terminalreporter.write_line(f"| {' | '.join(line)} |")
