"""The layout that docs/architecture.md describes."""

import ast
import tomllib
from collections import Counter
from itertools import pairwise
from pathlib import Path

import networkx as nx
import pytest
from scenarios import ROOT

LAYERS = ["core", "formats", "spatial", "assessment", "policies", "abm", "app"]
MOST_LINES = 400
"""A file that is longer than this has more than one job."""

SOURCE = {
    path.relative_to(ROOT): ast.parse(path.read_text("utf-8"))
    for layer in LAYERS
    for path in sorted((ROOT / layer).rglob("*.py"))
}


def file_of(parts):
    """The source file of a dotted name, if it is a module or a package."""
    candidates = (Path(*parts).with_suffix(".py"), Path(*parts, "__init__.py"))
    return next((path for path in candidates if path in SOURCE), None)


def imported_by(path):
    """Every file that it imports, inside functions and for type checking too."""
    package = path.parts[:-1]
    for node in ast.walk(SOURCE[path]):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = [*package[: len(package) - node.level + 1]]
            module += node.module.split(".") if node.module else []
            for name in node.names:
                yield file_of([*module, name.name]) or file_of(module)


IMPORTS = nx.DiGraph((path, target) for path in SOURCE for target in imported_by(path))


def circles(graph):
    return [
        sorted(map(str, one)) for one in nx.strongly_connected_components(graph) if len(one) > 1
    ]


def test_each_layer_imports_only_those_before_it():
    for source, target in IMPORTS.edges:
        assert LAYERS.index(target.parts[0]) <= LAYERS.index(source.parts[0]), (source, target)
    # The graph is not empty by some fault in reading it.
    for lower, upper in pairwise(["core", "formats", "spatial", "policies", "abm", "app"]):
        assert any((s.parts[0], t.parts[0]) == (upper, lower) for s, t in IMPORTS.edges)


def test_the_projects_own_modules_are_imported_relatively():
    for path, tree in SOURCE.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names = [node.module]
            else:
                continue
            assert not {name.split(".")[0] for name in names} & {"fleetwake", *LAYERS}, path


def test_no_files_import_each_other_in_a_circle():
    assert circles(IMPORTS) == []


@pytest.mark.parametrize("layer", LAYERS)
def test_the_folders_of_a_layer_import_one_way(layer):
    within = (edge for edge in IMPORTS.edges if {path.parts[0] for path in edge} == {layer})
    assert circles(nx.DiGraph((s.parts[1], t.parts[1]) for s, t in within)) == []


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for tree in SOURCE.values()
        for node in tree.body
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_only_the_runner_makes_models_to_run_them_to_their_end():
    """The workbench's map steps one model as a person watches, and a first run steps one to
    learn which kernels to compile."""
    makers = {
        path.as_posix()
        for path, tree in SOURCE.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "FisheryModel"
    }
    assert makers == {
        *("app/runs/batches.py", "app/runs/compiling_ahead.py"),
        "app/workbench/watching.py",
    }


def test_files_are_short():
    lines = {path: len((ROOT / path).read_text("utf-8").splitlines()) for path in SOURCE}
    assert {path: count for path, count in lines.items() if count > MOST_LINES} == {}


def test_the_tests_mirror_the_source():
    tests = [path.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")]
    assert {path.parent for path in tests} <= {Path(), *(path.parent for path in SOURCE)}
    assert {path.parts[0] for path in tests} >= set(LAYERS)
    assert len({path.name for path in tests}) == len(tests)  # pytest needs them to differ


def test_every_package_is_shipped():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {".".join(("fleetwake", *path.parent.parts)) for path in SOURCE}
