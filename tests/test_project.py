"""The examples, the manual's examples and the scripts."""

import csv
import doctest
import os
import re
import shlex
import subprocess
import sys

import pytest
from helpers import ROOT

from accpm_sparse.cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def script(path, *arguments):
    return subprocess.run([sys.executable, ROOT / path, *map(str, arguments)], capture_output=True, text=True)


@pytest.mark.parametrize(
    "name, expected",
    [
        ("cutting_stock", "bound 452.25"),
        ("multicommodity_flow", "least cost 74.00"),
        ("held_karp", "than 463.5"),
        ("pulp_model", "optimal, cost 183"),
    ],
)
def test_examples(name, expected):
    run = script(f"examples/{name}.py")
    assert expected in run.stdout, run.stderr
    assert len((ROOT / "examples" / f"{name}.py").read_text().splitlines()) < 60


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual(page, tmp_path, monkeypatch):
    """Its links lead somewhere, its Python sessions give what they show, and its `$ accpm` commands succeed."""
    text = page.read_text()
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    monkeypatch.chdir(tmp_path)
    os.symlink(ROOT / "data", "data")
    for command in re.findall(r"^\$ accpm (.*)", text, re.M):
        assert main(shlex.split(command, comments=True)) == 0, command
    session = doctest.DocTestParser().get_doctest(text.replace("```", "\n"), {}, page.name, None, 0)
    assert not doctest.DocTestRunner().run(session).failed


def test_a_study_records_failures_and_continues(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        '[grid]\nfamily = "gap"\nsize = [40, 0]\nbound_only = true\n[presets.more]\nsize = [40, 0, 80]\n', "utf-16"
    )
    assert "2 to do" in script("scripts/study.py", study, "-o", tmp_path).stdout
    assert "1 to do" in script("scripts/study.py", study, "-o", tmp_path, "--preset", "more", "--workers", 1).stdout
    with (tmp_path / "results.csv").open() as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["converged", "failed", "converged"]
    study.write_text('[grid]\nfamily = "gap"\nsize = 40\nlinear_solvr = "dense"\n')
    assert "did you mean 'linear_solver'" in script("scripts/study.py", study, "-o", tmp_path).stderr
