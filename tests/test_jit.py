"""The kernels' cache never holds stale code, and never fails a run."""

import ast
import errno
import importlib
import sys

import pytest
from helpers import ROOT
from numba.core.caching import IndexDataCacheFile, _CacheLocator

from accpm_sparse import jit

KERNEL = "from accpm_sparse.jit import kernel\n{}\n@kernel\ndef value():\n    return {}\n"


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A kernel that calls one that reads a constant, each in a file of its own."""
    folder = tmp_path / "toy"
    folder.mkdir()
    (folder / "__init__.py").write_text("")
    (folder / "constant.py").write_text("N = 1\n")
    (folder / "inner.py").write_text(KERNEL.format("from .constant import N", "N"))
    (folder / "outer.py").write_text(KERNEL.format("from . import (\n    inner,\n)", "10 * inner.value()"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(jit.numba.config, "CACHE_DIR", "")
    return folder


def fresh_run():
    """The value, and whether its code came from the cache, as a new process would find them."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    jit._source.cache_clear()
    jit._stamp.cache_clear()
    value = importlib.import_module("toy.outer").value
    return value(), bool(value.stats.cache_hits)


def full_disk(*arguments):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_only_a_change_within_reach_compiles_again(package):
    assert fresh_run() == (10, False)
    (package / "unrelated.py").write_text("N = 3\n")
    assert fresh_run() == (10, True)
    (package / "constant.py").write_text("N = 2\n")
    assert [fresh_run(), fresh_run()] == [(20, False), (20, True)]


@pytest.mark.parametrize(
    "step",
    [(IndexDataCacheFile, "_save_index"), (IndexDataCacheFile, "_save_data"), (_CacheLocator, "ensure_cache_path")],
)
def test_a_failed_save_is_no_error_and_leaves_no_stale_code(package, monkeypatch, step):
    fresh_run()
    (package / "constant.py").write_text("N = 2\n")
    with monkeypatch.context() as patch:
        patch.setattr(*step, full_disk)
        assert fresh_run() == (20, False)
    assert fresh_run() == (20, False)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 60])
def test_a_truncated_file_is_replaced(package, suffix, kept):
    fresh_run()
    for file in package.rglob(f"*.{suffix}"):
        file.write_bytes(file.read_bytes()[:kept])
    assert [fresh_run(), fresh_run()] == [(10, False), (10, True)]


def test_every_import_that_a_kernel_could_use_is_followed():
    for path in (ROOT / "accpm_sparse").rglob("*.py"):
        if "kernel\n" in (text := path.read_text()):
            for statement in ast.parse(text).body:
                for node in () if isinstance(statement, ast.FunctionDef | ast.ClassDef) else ast.walk(statement):
                    if isinstance(node, ast.ImportFrom) and node.level:
                        base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                        file = base / "__init__.py" if base.is_dir() else base.with_suffix(".py")
                        assert file in jit.reachable(path), (path, node.module)
