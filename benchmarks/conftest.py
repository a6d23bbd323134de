"""Runs each benchmark on one core, and prints the tables. A missed target fails nothing."""

import inspect
import platform
import re
import signal
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pytest
from cpuinfo import get_cpu_info
from threadpoolctl import threadpool_info

import fastpade
from fastpade._native import SIMD
from harness import Report, on_cores
from tables import Section, update_manual, update_readme

_ROOT = Path(__file__).parents[1]
_SECTIONS: dict[str, Section] = {}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("fastpade's benchmarks")
    group.addoption("--slow", action="store_true", help="run the long records too")
    group.addoption(
        "--publish",
        action="store_true",
        help="rewrite the figures of the files that ran in README.md and docs/benchmarks.md",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "slow: a long record, which runs only with --slow")
    # The peers are given an order, so we are too, even where real data hold more lines.
    config.addinivalue_line("filterwarnings", "ignore:.*the residual holds a line")
    # A shell starts a background job with Ctrl-C ignored, and its benchmarks would never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for name in fastpade.__all__:  # so that no loading of them is timed
        getattr(fastpade, name)


def pytest_runtest_setup(item: pytest.Item) -> None:
    if item.get_closest_marker("slow") and not item.config.getoption("slow"):
        pytest.skip("a long record; add --slow")


@pytest.fixture
def report(benchmark: Any, request: pytest.FixtureRequest) -> Iterator[Report]:
    """Where a benchmark records its rows. The benchmark runs on one core."""
    if benchmark.disabled:
        pytest.fail("pytest-benchmark is off, as under xdist, and would time only a first call")
    name = request.path.name
    section = _SECTIONS.setdefault(name, Section(name, inspect.getdoc(request.module) or name))
    with on_cores(1):
        yield Report(benchmark, section.rows)


def _processor() -> str:
    name = get_cpu_info().get("brand_raw", platform.machine())
    model = re.sub(r"\(R\)| Processor", "", name)
    return f"one core of an {model} processor, {SIMD}"


def _publish(sections: list[Section]) -> None:
    packages = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "python-flint"))
    kernels = sorted({pool["architecture"] for pool in threadpool_info() if "architecture" in pool})
    packages += f", and the BLAS on its {' and '.join(kernels)} kernel" * bool(kernels)
    machine = f"{_processor()}, with Python {platform.python_version()}, {packages}"
    update_manual(_ROOT / "docs" / "benchmarks.md", sections, machine)
    update_readme(_ROOT / "README.md", sections)


def pytest_terminal_summary(terminalreporter: Any, config: pytest.Config) -> None:
    """Print the rows with their targets, and write them without."""
    sections = [section for section in _SECTIONS.values() if section.rows]
    for section in sections:
        terminalreporter.section(f"{section.title}: one core, {SIMD}")
        terminalreporter.write_line(section.table(targets=True))
    if config.getoption("publish", False):
        failed = {Path(test.fspath).name for test in terminalreporter.stats.get("failed", [])}
        _publish([section for section in sections if section.file not in failed])
        if failed:
            terminalreporter.write_line(f"not published, for a failure: {', '.join(failed)}")
