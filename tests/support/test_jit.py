"""The cache of kernels never goes stale, and kernels also run as plain Python."""

import ast
import os
import subprocess
import sys
from contextlib import contextmanager

import numba
import numpy as np
import pytest
from helpers import ROOT

from accpm_sparse.support.bits import highest_bit, lowest_bit
from accpm_sparse.support.jit import around_compilation, kernel

SOURCES = [path.read_text() for path in (ROOT / "accpm_sparse").rglob("*.py")]
IMPORT = "from accpm_sparse.support.jit import kernel\n"
CALLER = IMPORT + "from .callee import added\n@kernel\ndef f(x): return added(x)\n"
CALLEE = IMPORT + "from .constant import STEP\n@kernel\ndef added(x): return x + STEP\n"


def kernels_in(source):
    functions = [node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)]
    return [node for node in functions if any(ast.unparse(mark).endswith("kernel") for mark in node.decorator_list)]


def printed(program, folder, **environment):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": "1"} | environment
    ended = subprocess.run([sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout.split()


@pytest.fixture
def package(tmp_path):
    (tmp_path / "trial").mkdir()
    for name, text in {"caller": CALLER, "callee": CALLEE, "constant": "STEP = 1\n", "other": ""}.items():
        (tmp_path / "trial" / f"{name}.py").write_text(text)
    return tmp_path


def test_a_kernel_is_compiled_again_only_if_a_source_that_it_reaches_has_changed(package):
    program = "from trial.caller import f; print(f(1), len(f.stats.cache_hits))"
    assert printed(program, package) == ["2", "0"]
    (package / "trial" / "other.py").write_text("STEP = 5\n")
    assert printed(program, package) == ["2", "1"]
    (package / "trial" / "constant.py").write_text("STEP = 7\n")
    assert printed(program, package) == ["8", "0"]


def test_kernels_run_where_no_cache_can_be_written(package):
    (package / "cache").touch()
    assert printed("from trial.caller import f; print(f(1))", package) == ["2"]


def test_numbas_own_cache_folder_is_left_as_it_was():
    before = numba.config.CACHE_DIR
    kernel(lambda: 0)
    assert numba.config.CACHE_DIR == before


def test_a_compilation_is_heard_of_once_with_its_callees():
    heard = []

    @contextmanager
    def listening():
        heard.append("start")
        yield
        heard.append("end")

    callee = numba.njit(lambda x: x + 1)
    caller = numba.njit(lambda x: callee(x))
    with around_compilation(listening):
        assert [caller(1), caller(2)] == [2, 3]
    assert heard == ["start", "end"]


def test_small_solves_work_without_the_compiler(tmp_path):
    program = """
import accpm_generators as made
from accpm_sparse import solve
problems = [made.gap(3, 9, type="d"), made.telecom(12), made.lot_sizing(2, 4), made.colouring(6), made.bin_packing(2)]
problems += [made.unit_commitment(2, 3), made.storage(2, 4), made.multicommodity(2, 2), made.facility_location(3)]
for problem in problems:
    ours, theirs = solve(problem, engine="decomposition"), solve(problem, engine="highs")
    print(ours.status, abs(ours.objective - theirs.objective) <= 1e-5 * abs(theirs.objective))
"""
    assert printed(program, tmp_path, NUMBA_DISABLE_JIT="1") == ["optimal", "True"] * 9


@kernel
def extreme_bits(bits):
    return lowest_bit(bits), highest_bit(bits)


def test_the_lowest_and_highest_bits_are_those_of_the_binary_digits():
    for low in range(64):
        for high in range(low, 64):
            for word in (1 << high | 1 << low, (2 << high) - (1 << low)):
                assert extreme_bits(np.uint64(word).astype(np.int64)) == (low, high)


def test_no_kernel_reaches_into_a_module_that_the_hash_does_not_follow():
    for source in SOURCES:
        statements = [node for node in ast.parse(source).body if isinstance(node, ast.ImportFrom)]
        unhashed = {name.asname or name.name for node in statements if not node.module for name in node.names}
        used = {node.id for kernel in kernels_in(source) for node in ast.walk(kernel) if isinstance(node, ast.Name)}
        assert not used & unhashed


def test_no_kernel_takes_a_whole_power_of_a_variable():
    """Numba rounds all of them by the rules of the first kernel to be compiled."""
    terms = [node for source in SOURCES for kernel in kernels_in(source) for node in ast.walk(kernel)]
    powers = [node for node in terms if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)]
    whole = [node for node in powers if ast.unparse(node.right).lstrip("-").isdigit()]
    assert terms and not [ast.unparse(node) for node in whole if not isinstance(node.left, ast.Constant)]
