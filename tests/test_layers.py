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


def imported(tree, package, modules):
    """The `modules` that a source imports, or spells out whole in a string."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{source}.{alias.name}" for alias in node.names]
            names = [name if name in modules else source for name in names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.Constant) and str(node.value).startswith("fastpade."):
            names = [node.value]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            name = getattr(node.args[0], "value", "")
            names = [resolve_name(name, package)] if isinstance(name, str) else []
        else:
            names = []
        yield from (name for name in names if name in modules)


@pytest.mark.parametrize(
    "source",
    [
        "from .._io import load",
        "from .. import _io",
        "import fastpade._io",
        "from fastpade._io import load",
        "import_module('fastpade._io').load",
        "importlib.import_module('.._io', __package__)",
        "_READERS = 'fastpade._io'",
    ],
)
def test_every_way_to_import_is_seen(source):
    assert set(imported(ast.parse(source), "fastpade._base", {"fastpade._io"})) == {"fastpade._io"}


@pytest.fixture(scope="module")
def imports():
    """For each module of the package, those of the package that it imports, also by name."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in ROOT.rglob("*.py")
    }
    found = {}
    for name, path in paths.items():
        package = ".".join(path.relative_to(ROOT).parent.parts)
        tree = ast.parse(path.read_text(encoding="utf-8"))
        found[name] = set(imported(tree, package, paths))
    found["fastpade._base.result"].remove("fastpade._plot")  # the one exception: `Result.plot`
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
        if target != "fastpade" and layer(target) > layer(name)
    ]
    assert not upward
    # Through the package itself any layer can be reached. `load` finds a saved class so.
    users = {name for name in inner if "fastpade" in inner[name] and "._cli" not in name}
    assert users == {"fastpade._io.archive"}


def test_there_is_no_cycle(imports):
    assert set(TopologicalSorter(imports).static_order()) >= set(imports)


def test_only_what_takes_a_path_knows_of_files(imports):
    readers = {name for name, targets in imports.items() if any("._io" in t for t in targets)}
    packages = {name.split(".")[1] for name in readers}
    assert packages <= {"_io", "_cli", "_matrices", "_spectroscopy"}  # a `System` and a `Prior`


def test_one_module_touches_the_internals_of_mpmath():
    internals = re.compile(r"libmp|\b_mp[fc]_\b|(from|import) mpmath\.")
    sources = {path: path.read_text(encoding="utf-8") for path in ROOT.rglob("*.py")}
    # The gate reads the numbers of other libraries by the protocol that they offer to mpmath.
    touching = {path.name for path, text in sources.items() if internals.search(text)}
    assert touching == {"binary.py", "exact.py", "long_floats.py"}


def test_one_module_starts_threads():
    starts = re.compile(r"ThreadPool|\bThread\(|\bprange\b|import multiprocessing")
    starting = {path.name for path in ROOT.rglob("*.py") if starts.search(path.read_text("utf-8"))}
    assert starting == {"parallel.py"}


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
