"""Imports run one way, also inside functions, and a class name means one thing."""

import ast
import graphlib
from collections import Counter

from helpers import ROOT

PACKAGE = ROOT / "accpm_sparse"
BASE = {
    "arrays",
    "blas",
    "cache",
    "cores",
    "extensions",
    "errors",
    "fields",
    "granule",
    "heap",
    "highs",
    "highs_search",
    "jit",
    "linear",
    "noise",
    "notebook",
    "threads",
    "version",
}
SOLVING = {"linalg", "core", "classic", "search", "pricing", "models"}
API = SOLVING | {"families", "files", "trace", "ahead", "guards", "progress", "result", "restating"}
MAY_IMPORT = dict.fromkeys(BASE | {"linalg", "models"}, set()) | {
    "core": {"linalg"},
    "classic": {"linalg", "core"},
    "search": {"linalg", "core"},
    "pricing": {"linalg", "core"},
    "files": {"models", "ahead"},
    "trace": {"linalg", "core", "files"},
    "ahead": {"models"},
    "guards": {"core"},
    "progress": {"core"},
    "result": {"core"},
    "families": SOLVING,
    "restating": SOLVING | {"families"},
    "api": API,
    "interfaces": API | {"api"},
    "pulp": {"interfaces"},
    "pyomo": {"interfaces"},
    "inspection": API | {"api"},
    "studies": API | {"api"},
    "cli": API | {"api", "inspection", "studies"},
    "__main__": {"cli"},
    "__init__": API | {"api", "interfaces"},
}
TREES = {path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}


def imported_by(module):
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = module[: -node.level] + tuple((node.module or "").split(".") if node.module else ())
            for alias in node.names:
                found.add(next(m for m in (base + (alias.name,), base, base + ("__init__",)) if m in TREES))
        elif isinstance(node, ast.Import | ast.ImportFrom):
            assert "accpm_sparse" not in ast.unparse(node), module
    return found


IMPORTS = {module: imported_by(module) for module in TREES}


def test_each_layer_imports_only_those_below_it():
    for module, imported in IMPORTS.items():
        for other in imported:
            assert other[0] in MAY_IMPORT[module[0]] | BASE | {module[0]}, (module, other)
            if module[0] == "pricing" and other[0] == "core":
                assert other[1] in ("clock", "options", "status"), (module, other)


def test_no_family_imports_another():
    for module, imported in IMPORTS.items():
        for other in imported:
            if module[0] == other[0] == "families" and len(other) > 2:
                assert module[1] == other[1], (module, other)


def test_there_is_no_circle():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(TREES)


def test_a_class_name_means_one_thing():
    names = Counter(node.name for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_package_is_installed():
    listed = (ROOT / "pyproject.toml").read_text()
    for module in TREES:
        assert '"{}"'.format(".".join(("accpm_sparse", *module[:-1]))) in listed, module
