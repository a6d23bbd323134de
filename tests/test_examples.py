"""Every Python example in the README, the docs and the docstrings runs."""

import doctest
import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import fastpade as fp

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {"__name__": "example"}
    for block in BLOCK.findall(text):
        exec(compile(block, str(page), "exec"), names)
    pyplot.close("all")
    for target in re.findall(r"\]\(([\w./-]+\.\w+)(?:#[\w-]+)?\)", text):
        assert (page.parent / target).exists()


def docstring_examples():
    """The package's docstrings that hold examples. Public calls are defined in private modules."""
    for entry in pkgutil.walk_packages(fp.__path__, "fastpade."):
        source = Path(entry.module_finder.find_spec(entry.name).origin)
        if source.suffix == ".py" and ">>>" in source.read_text(encoding="utf-8"):
            found = doctest.DocTestFinder().find(import_module(entry.name), globs={})
            yield from (docstring for docstring in found if docstring.examples)
    # A public class gives the package as its module, and its methods do not.
    for kind in filter(inspect.isclass, (getattr(fp, name) for name in fp.__all__)):
        found = doctest.DocTestFinder().find(kind, module=False, globs={})
        yield from (docstring for docstring in found if docstring.examples)


@pytest.mark.parametrize("docstring", list(docstring_examples()), ids=lambda each: each.name)
def test_docstring_examples(docstring, tmp_path, monkeypatch):
    """An example sees `np` and `fp`, as the manual's do, and nothing of its own module."""
    monkeypatch.chdir(tmp_path)
    docstring.globs = {"__name__": "example", "np": np, "fp": fp}
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    messages = []
    with np.printoptions():
        runner.run(docstring, out=messages.append)
    pyplot.close("all")
    assert not runner.failures, "".join(messages)
