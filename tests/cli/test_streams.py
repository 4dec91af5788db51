"""A stream that cannot be written neither stops a solve nor loses its solution."""

import io
import json
import os
import subprocess
import sys

import pytest
from helpers import COMMAND

from accpm_sparse import Model, solve

MODEL = "Maximize\n 10 a + 13 b + 7 c\nSubject To\n weight: 3 a + 4 b + 2 c <= 7\nBinaries\n a b c\nEnd\n"


@pytest.fixture
def pipe():
    with open((ends := os.pipe())[0], "rb") as reader, open(ends[1], "wb", buffering=0) as writer:
        yield reader, writer


def solved_in(folder, **streams):
    (folder / "m.lp").write_text(MODEL)
    ended = subprocess.run([*COMMAND, "solve", "m.lp", "--solution", "best.json"], cwd=folder, timeout=300, **streams)
    assert json.loads((folder / "best.json").read_text())["objective"] == 23
    return ended


def test_a_pipe_whose_reader_has_gone(tmp_path, pipe):
    pipe[0].close()
    assert solved_in(tmp_path, stdout=pipe[1], stderr=pipe[1]).returncode == 141


def test_a_full_pipe_as_stderr(tmp_path, pipe):
    os.set_blocking(pipe[1].fileno(), False)
    while pipe[1].write(bytes(4096)):
        pass
    os.set_blocking(pipe[1].fileno(), True)
    ended = solved_in(tmp_path, stdout=subprocess.PIPE, stderr=pipe[1])
    assert ended.returncode == 0 and b"optimal" in ended.stdout


def test_closed_streams(tmp_path):
    assert solved_in(tmp_path, preexec_fn=lambda: os.closerange(0, 3)).returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_as_stdout_is_named(tmp_path):
    with open("/dev/full", "w") as full:
        ended = solved_in(tmp_path, stdout=full, stderr=subprocess.PIPE)
    assert ended.returncode == 2 and ended.stderr.endswith(b"accpm: stdout: No space left on device\n")


class LostTerminal(io.StringIO):
    def isatty(self):
        return True

    def write(self, text):
        raise OSError("hung up")


@pytest.mark.parametrize("stream", [None, closed := io.StringIO(), LostTerminal()], ids=["none", "closed", "lost"])
def test_verbose_needs_no_stderr(monkeypatch, capsys, stream):
    closed.close()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        result = solve(Model([10, 13, 7], [[3, 4, 2]], [7], upper=1, integer=True, maximize=True), verbose=True)
    assert result.objective == 23 and not capsys.readouterr().out
