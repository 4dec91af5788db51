"""The bundled bytecode is used where it is current, and nowhere else."""

import importlib
import inspect
import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, with_empty_cache

from accpm_sparse import cache
from accpm_sparse.cli import bundle

NAMES = "kit", "kit.inner", "kit.inner.value"


@pytest.fixture
def source(tmp_path, monkeypatch):
    """The file of a module that has been bundled."""
    file = tmp_path / "first" / "kit" / "inner" / "value.py"
    file.parent.mkdir(parents=True)
    for folder in file.parents[0], file.parents[1]:
        (folder / "__init__.py").touch()
    file.write_text("N = 1\n")
    monkeypatch.syspath_prepend(tmp_path / "first")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    monkeypatch.setattr(cache, "folders", lambda: [str(tmp_path / "cache")])
    importlib.import_module(NAMES[-1])
    bundle.write(NAMES)
    yield file
    for name in NAMES:
        sys.modules.pop(name, None)


def afresh():
    for name in NAMES:
        del sys.modules[name]
    bundle.install()
    module = importlib.import_module(NAMES[-1])
    return module.N, isinstance(module.__loader__, bundle._Loader)


def described():
    modules = [sys.modules[name] for name in NAMES]
    return [(m.__file__, m.__cached__, m.__package__, getattr(m, "__path__", None)) for m in modules]


def test_a_bundled_module_is_like_any_other(source):
    plain = described()
    assert afresh() == (1, True) and described() == plain
    assert inspect.getsource(sys.modules[NAMES[-1]]) == "N = 1\n"


@pytest.mark.parametrize("text, later", [("N = 2\n", 10**6), ("N =  2\n", 0)])
def test_a_changed_source_is_read_again(source, text, later):
    changed = source.stat().st_mtime_ns + later
    source.write_text(text)
    os.utime(source, ns=(changed, changed))
    assert afresh() == (2, False)


def test_a_removed_source_is_missed(source):
    source.unlink()
    with pytest.raises(ModuleNotFoundError):
        afresh()


def test_another_copy_of_the_package_runs_its_own_code(source, tmp_path, monkeypatch):
    shutil.copytree(tmp_path / "first", tmp_path / "second")
    (tmp_path / "second" / "kit" / "inner" / "value.py").write_text("N = 2\n")
    monkeypatch.syspath_prepend(tmp_path / "second")
    assert afresh() == (2, False)


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b.replace(b"\x01N", b"\x01M")])
def test_a_damaged_bundle_is_passed_over(source, tmp_path, damage):
    (file,) = (tmp_path / "cache").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert afresh() == (1, False)


def test_the_command_takes_numpy_and_the_solver_from_the_bundle(tmp_path):
    environment = with_empty_cache(tmp_path)
    subprocess.run([sys.executable, "-m", bundle.__name__], env=environment, check=True)
    command = [sys.executable, "-v", "-m", "accpm_sparse", "solve", ROOT / "data" / "worked" / "pg01.json"]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    bundled = {line.split("'")[1] for line in run.stderr.splitlines() if "bundle._Loader object" in line}
    assert "545" in run.stdout and {"numpy.linalg", "accpm_sparse.core.master"} <= bundled
