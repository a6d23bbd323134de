"""The reference is whole: every public call is indexed, typed and described."""

import inspect
import re
import types
import typing
from importlib import import_module
from pathlib import Path

import pytest

import fastpade as fp
from fastpade._base.result import Result
from fastpade._plot import _DRAWINGS
from fastpade.compat import harminv, hlsvdpropy

ROOT = Path(__file__).parents[1]
PUBLIC = {
    f"{module.__name__}.{name}".removeprefix("fastpade."): getattr(module, name)
    for module in (fp, fp.signals, fp.matrices, harminv, hlsvdpropy)
    for name in module.__all__
}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
CLASSES = [name for name, value in PUBLIC.items() if inspect.isclass(value)]
# Users call these classes. The others are only returned or raised.
BUILT_BY_USERS = [
    "Grid",
    "HankelPencil",
    "MatrixFunction",
    "Prior",
    "Reduction",
    "Signal",
    "System",
]

# These move data or write out a definition, so there is no method to cite.
WITHOUT_METHOD = {
    "compat.hlsvdpropy.convert_hlsvd_result",
    "compat.hlsvdpropy.create_hlsvd_fids",
    "load",
    "matrices.window",
    "read_matrix",
    "read_series",
    "read_sweep",
    "signals.from_lines",
}
NEVER_RAISE = {"matrices.gallery3", "matrices.godunov", "signals.belkic_table"}


def sections(documented):
    """The sections of a NumPy-style docstring, by their headings."""
    parts = re.split(r"^(\w[\w ]+)\n-{4,}\n", inspect.getdoc(documented), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described_arguments(documented):
    entries = re.findall(r"^(\S[^:\n]*)", sections(documented).get("Parameters", ""), re.MULTILINE)
    return {name for entry in entries for name in re.findall(r"\w+", entry)}


def is_vague(kind):
    """Whether an annotation is missing, `Any`, or a union with `Any`."""
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        return any(map(is_vague, typing.get_args(kind)))
    return kind in (inspect.Parameter.empty, typing.Any, "Any")


def untyped_arguments(call):
    arguments = inspect.signature(call).parameters
    return [name for name in arguments if name != "self" and is_vague(arguments[name].annotation)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_returns_and_raises_and_cites_its_method(name):
    function = PUBLIC[name]
    wanted = {
        "Returns": inspect.signature(function).return_annotation is not None,
        "Raises": name not in NEVER_RAISE,
        "References": name not in WITHOUT_METHOD,
    }
    assert {heading for heading in wanted if wanted[heading]} <= set(sections(function))


@pytest.mark.parametrize("name", FUNCTIONS + BUILT_BY_USERS)
def test_a_call_has_an_example_and_typed_and_described_arguments(name):
    """test_examples.py runs the example."""
    call = PUBLIC[name]
    assert f"{name.rpartition('.')[2]}(" in sections(call).get("Examples", "")
    assert described_arguments(call) == set(inspect.signature(call).parameters)
    assert not untyped_arguments(call)


@pytest.mark.parametrize("name", CLASSES)
def test_methods_are_described_and_typed(name):
    assert PUBLIC[name].__doc__
    for title, method in inspect.getmembers(PUBLIC[name], inspect.isroutine):
        is_public = callable(method) and (not title.startswith("_") or title == "__call__")
        if is_public and (getattr(method, "__module__", None) or "").startswith("fastpade"):
            assert inspect.getdoc(method), title
            assert not untyped_arguments(method), title


def test_the_index_lists_every_public_name():
    index = (ROOT / "docs/reference/index.md").read_text(encoding="utf-8")
    listed = re.findall(r"^   ([\w.]+)$", index, re.MULTILINE)
    assert sorted(listed) == sorted(name for name in PUBLIC if not inspect.ismodule(PUBLIC[name]))


@pytest.mark.parametrize("kind", _DRAWINGS)
def test_each_plot_and_its_options_are_described(kind):
    module, function = _DRAWINGS[kind]
    drawing = getattr(import_module(f"fastpade._plot.{module}"), function)
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    assert f"`{kind}`" in page.partition("## What each plot shows")[2]
    for option in list(inspect.signature(drawing).parameters)[2:]:
        assert re.search(rf"^\|[^|]*`{kind}`[^|]*\| `{option}` \|", page, re.MULTILINE), option
        assert re.search(rf"^{option} :.*\n.*`{kind}`", inspect.getdoc(Result.plot), re.MULTILINE)


def test_the_citation_and_the_changelog_have_this_version():
    assert f"\nversion: {fp.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\n## {fp.__version__}\n" in (ROOT / "docs/changelog.md").read_text(encoding="utf-8")
