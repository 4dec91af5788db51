"""The kernels' caches never hold stale code and never fail a run, and stored code takes only its own types."""

import ast
import ctypes
import errno
import gc
import importlib
import os
import pickle
import subprocess
import sys
from contextlib import suppress

import numba
import numpy as np
import pytest
from helpers import HAS_IMAGES, ROOT
from numba.core.caching import IndexDataCacheFile, _CacheLocator

from accpm_sparse import cache
from accpm_sparse.families.blocks.presolve.system import added
from accpm_sparse.jit import compiler, dispatch, elf, linker, pipelines, stamps, store
from accpm_sparse.linalg.rows import times

KERNEL = "import numpy as np\nfrom accpm_sparse.jit import kernel\n{}\n@kernel\ndef value({}):\n    return {}\n"


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A kernel that calls one that reads a constant, each in a file of its own."""
    folder = tmp_path / "toy"
    folder.mkdir()
    (folder / "__init__.py").write_text("")
    (folder / "constant.py").write_text("N = 1\n")
    (folder / "inner.py").write_text(KERNEL.format("from .constant import N", "", "N"))
    (folder / "outer.py").write_text(KERNEL.format("from . import (\n    inner,\n)", "", "10 * inner.value()"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(cache, "folders", lambda: [str(folder / "store")])
    return folder


@pytest.fixture(params=["image", "object file"])
def either_form(request, monkeypatch):
    if request.param == "object file":
        monkeypatch.setattr(elf, "_X86_64_OBJECT", None)


def fresh(module="outer"):
    """The kernel as a new process would find it."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    for cached in stamps._source, stamps._file, stamps.stamp:
        cached.cache_clear()
    importlib.invalidate_caches()
    return importlib.import_module(f"toy.{module}").value


def origin(kernel):
    return "store" if "_for_python" not in vars(kernel) else "numba" if kernel._for_python.stats.cache_hits else "new"


def fresh_run():
    value = fresh()
    return value(), origin(value)


def full_disk(*arguments):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_change_of_the_compiler_compiles_again(package, monkeypatch):
    recipe = package / "flags.py"
    monkeypatch.setattr(stamps, "_RECIPE", [*stamps._RECIPE, str(recipe)])
    for flags in ("fast", "faster"):
        recipe.write_text(flags)
        assert [fresh_run(), fresh_run()] == [(10, "new"), (10, "store")]


def test_only_a_change_within_reach_compiles_again(package):
    assert fresh_run() == (10, "new")
    (package / "unrelated.py").write_text("N = 3\n")
    assert fresh_run() == (10, "store")
    (package / "constant.py").write_text("N = 2\n")
    assert [fresh_run(), fresh_run()] == [(20, "new"), (20, "store")]


@pytest.mark.parametrize(
    "step",
    [
        (IndexDataCacheFile, "_save_index"),
        (IndexDataCacheFile, "_save_data"),
        (_CacheLocator, "ensure_cache_path"),
        (os, "replace"),
    ],
)
def test_a_failed_save_is_no_error_and_leaves_no_stale_code(package, monkeypatch, step):
    fresh_run()
    (package / "constant.py").write_text("N = 2\n")
    with monkeypatch.context() as patch:
        patch.setattr(*step, full_disk)
        assert fresh_run() == (20, "new")
    assert fresh_run() == (20, "new")


@pytest.mark.parametrize("suffix", ["nbi", "nbc", "code"])
@pytest.mark.parametrize("kept", [0, 60])
def test_a_truncated_file_is_replaced(package, suffix, kept):
    fresh_run()
    for file in {*package.rglob(f"*.{suffix}"), *package.rglob("*.code")}:
        file.write_bytes(file.read_bytes()[:kept])
    assert [fresh_run(), fresh_run()] == [(10, "numba" if suffix == "code" else "new"), (10, "store")]


def test_code_for_another_processor_is_not_taken(package, monkeypatch):
    fresh_run()
    monkeypatch.setattr(store, "_platform", lambda: b"another")
    assert fresh_run() == (10, "numba")


def test_code_that_needs_an_unknown_symbol_is_left_to_numba(package, either_form, monkeypatch):
    fresh_run()
    monkeypatch.setattr(dispatch, "link", lambda code: linker.link(code._replace(needs=["numba_of_the_future"])))
    assert fresh_run() == (10, "numba")


def test_stored_code_takes_only_arguments_of_its_own_types(package, either_form):
    (package / "last.py").write_text(KERNEL.format("", "pair, step=1", "pair[0][-1] + pair[1] * step"))
    numbers = np.arange(1, 7)
    cases = [(numbers, 1), (numbers, 0.5), (numbers + 0.5, 1), (numbers[::2], 1), (numbers.astype(np.int32), 1)]
    cases += [(numbers[::-1], np.int64(2)), (numbers, 1, 2)]
    for source in ("new", "store"):
        value = fresh("last")
        assert [value(case) for case in 2 * cases] == [case[0][-1] + case[1] for case in 2 * cases]
        assert value(cases[0], step=3) == 9 and origin(value) == source


def test_stored_code_returns_arrays_and_raises(package, either_form):
    (package / "room.py").write_text(KERNEL.format("", "size", "np.ones(size), size"))
    for source in ("new", "store"):
        value = fresh("room")
        assert value(3)[0].tolist() == [1, 1, 1]
        with pytest.raises(ValueError, match="negative dimensions"):
            value(-1)
        assert origin(value) == source


def test_stored_code_finds_its_constants_and_the_maths_library(package, either_form):
    body = "np.zeros(n) + TABLE[n] * np.exp(x) + np.log(x) + x**x"
    (package / "maths.py").write_text(KERNEL.format("TABLE = np.arange(900.0) / 7", "n, x", body))
    for source in ("new", "store"):
        value = fresh("maths")
        assert value(700, 1.5) == pytest.approx(np.full(700, 100 * np.exp(1.5) + np.log(1.5) + 1.5**1.5), rel=1e-14)
        assert origin(value) == source


@pytest.mark.skipif(not HAS_IMAGES, reason="no images are made here")
@pytest.mark.parametrize("unknown", [None, "_R_X86_64_64", "_PROGBITS", "_COMMON", "_UNWIND"])
def test_an_object_file_becomes_an_image_only_if_all_of_it_is_understood(package, monkeypatch, unknown):
    if unknown:
        monkeypatch.setattr(elf, unknown, 99)
    assert [fresh_run(), fresh_run()] == [(10, "new"), (10, "store")]
    assert isinstance(store.read(fresh().function, (tuple,)).content, bytes) == bool(unknown)


@pytest.mark.skipif(not HAS_IMAGES, reason="no images are made here")
def test_an_image_that_may_not_be_run_is_left_to_numba(package, monkeypatch):
    fresh_run()
    monkeypatch.setattr(ctypes.pythonapi, "mprotect", lambda *arguments: -1)
    assert fresh_run() == (10, "numba")


RUNNING_AT_EXIT = """
import threading, time
import numpy as np
from accpm_sparse.linalg.rows import Rows, times

def again_and_again(rows=Rows(np.arange(100_001), np.zeros(100_000, np.int64), np.ones(100_000)), x=np.ones(1)):
    while True:
        assert times(rows, x)[-1] == 1
        begun.set()

class SlowToGo:
    def __del__(self, sleep=time.sleep):
        sleep(0.05)

begun, last = threading.Event(), SlowToGo()
threading.Thread(target=again_and_again, daemon=True).start()
assert begun.wait(100)
"""


def test_a_kernel_may_still_be_running_at_exit():
    for _ in range(2):  # the first may have to fill the store
        ended = subprocess.run([sys.executable, "-c", RUNNING_AT_EXIT], capture_output=True, text=True)
        assert (ended.returncode, ended.stderr) == (0, "")


def test_a_callee_is_compiled_once_whatever_its_literals(package):
    (package / "inner.py").write_text(KERNEL.format("", "n", "n"))
    (package / "outer.py").write_text(KERNEL.format("from . import inner", "", "inner.value(1) + inner.value(2)"))
    assert fresh_run() == (3, "new")
    assert len(sys.modules["toy.inner"].value._for_kernels.signatures) == 1


def test_an_entry_and_a_callee_share_numbas_own_functions_only_within_a_style():
    def style(**values):
        flags = numba.core.compiler.Flags()
        for name, value in values.items():
            setattr(flags, name, value)
        return pipelines._Style(flags).copy()

    assert len({style(no_cpython_wrapper=True), style(no_cpython_wrapper=False)}) == 1
    assert len({style(), style(nrt=True), style(fastmath={"nnan"}), style(error_model="numpy")}) == 4


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such locks")
def test_a_kernel_that_another_is_compiling_is_waited_for_but_not_for_ever(package, monkeypatch):
    value, waits = fresh(), []
    with value._for_python._cache.turn():
        monkeypatch.setattr(compiler, "_PATIENCE", 0.05)
        monkeypatch.setattr(compiler.time, "sleep", waits.append)
        assert value() == 10 and waits


@pytest.mark.parametrize("body", ["1", "len(1)"])
def test_compiling_leaves_the_garbage_collector_as_it_was(package, body):
    (package / "outer.py").write_text(KERNEL.format("", "", body))
    usual = gc.get_threshold()
    gc.set_threshold(123, 4, 5)
    try:
        with suppress(numba.TypingError):
            fresh()()
        assert gc.get_threshold() == (123, 4, 5)
    finally:
        gc.set_threshold(*usual)


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(times)) is times


def test_every_import_that_a_kernel_could_use_is_followed():
    for path in (ROOT / "accpm_sparse").rglob("*.py"):
        if "kernel\n" in (text := path.read_text()):
            for statement in ast.parse(text).body:
                for node in () if isinstance(statement, ast.FunctionDef | ast.ClassDef) else ast.walk(statement):
                    if isinstance(node, ast.ImportFrom) and node.level and node.module != "jit":
                        base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                        file = base / "__init__.py" if base.is_dir() else base.with_suffix(".py")
                        assert str(file) in stamps.reachable(str(path)), (path, node.module)


def test_no_kernel_takes_a_whole_power_of_a_variable():
    """Numba rounds all of them by the rules of the first kernel to be compiled."""
    files = (ROOT / "accpm_sparse").rglob("*.py")
    defined = [node for path in files for node in ast.parse(path.read_text()).body if isinstance(node, ast.FunctionDef)]
    kernels = [node for node in defined if any(ast.unparse(mark).endswith("kernel") for mark in node.decorator_list)]
    terms = [node for kernel in kernels for node in ast.walk(kernel) if isinstance(node, ast.BinOp)]
    powers = [node for node in terms if isinstance(node.op, ast.Pow) and not isinstance(node.left, ast.Constant)]
    assert powers and not [ast.unparse(node) for node in powers if ast.unparse(node.right).lstrip("-").isdigit()]


def test_a_strict_kernel_keeps_what_rounding_takes_from_a_sum():
    assert added(1e20, 0.0, 1.0) == (1e20, 1.0)
