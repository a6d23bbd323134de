"""Imports point one way."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import fastpade as fp

ROOT = Path(__file__).resolve().parents[1] / "python"
LAYERS = (
    "_base _native _numbers _roots _io signals _fit _pade _matrices matrices _pseudospectra "
    "_eigenvalues _stability _sets _montecarlo _verify _spectroscopy _relaxometry _imaging compat "
    "_plot _explore _cli"
)


@pytest.fixture(scope="module")
def imports():
    """For each module of the package, those of the package that it imports, anywhere in it."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in ROOT.rglob("*.py")
    }
    found = {name: set() for name in paths}
    for name, path in paths.items():
        package = ".".join(path.relative_to(ROOT).parent.parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = resolve_name("." * node.level + (node.module or ""), package)
                targets = (f"{source}.{alias.name}" for alias in node.names)
                found[name] |= {target if target in paths else source for target in targets}
    return {name: targets - {name} for name, targets in found.items()}


def layer(module):
    return LAYERS.split().index(module.split(".")[1])


def test_no_module_imports_from_a_later_layer(imports):
    inner = {name: imports[name] for name in imports.keys() - {"fastpade", "fastpade.__main__"}}
    assert len(inner) > 50
    upward = [
        (name, target)
        for name, targets in inner.items()
        for target in targets
        if (
            not name.startswith("fastpade._cli")
            if target == "fastpade"
            else layer(target) > layer(name)
        )
    ]
    assert not upward


def test_there_is_no_cycle(imports):
    assert set(TopologicalSorter(imports).static_order()) >= set(imports)


def test_only_the_command_and_the_package_itself_know_of_files(imports):
    readers = {name for name, targets in imports.items() if any("._io" in t for t in targets)}
    assert {name.split(".")[1] for name in readers - {"fastpade"}} == {"_io", "_cli"}


def test_one_module_touches_the_internals_of_mpmath():
    internals = re.compile(r"libmp|\b_mp[fc]_\b|(from|import) mpmath\.")
    sources = {path: path.read_text(encoding="utf-8") for path in ROOT.rglob("*.py")}
    # The gate reads the numbers of other libraries by the protocol that they offer to mpmath.
    touching = {path.name for path, text in sources.items() if internals.search(text)}
    assert touching == {"binary.py", "exact.py"}


def test_one_module_starts_threads():
    starts = re.compile(r"ThreadPool|\bThread\(|\bprange\b|import multiprocessing")
    starting = {path.name for path in ROOT.rglob("*.py") if starts.search(path.read_text("utf-8"))}
    assert starting - {"deferred.py"} == {"parallel.py"}


def test_type_checkers_see_the_names_that_load_on_first_use():
    tree = ast.parse((ROOT / "fastpade" / "__init__.pyi").read_text(encoding="utf-8"))
    declared = {
        alias.asname: getattr(import_module(f".{node.module or ''}", "fastpade"), alias.name)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.asname
    }
    assert declared == {name: getattr(fp, name) for name in fp.__all__}
    assert not hasattr(fp, "fits")


def test_a_fit_loads_no_later_layer():
    code = "import sys, fastpade as fp; print(*dir(fp)); fp.fit([1, 2, 4, 8]); print(*sys.modules)"
    names, modules = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert set(names.split()) >= set(fp.__all__)
    loaded = [name for name in modules.split() if name.startswith("fastpade.")]
    assert max(map(layer, loaded)) == layer("fastpade._fit")
