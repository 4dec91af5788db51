"""Without --force, --solution replaces only a solution of the same instance."""

import json

import pytest
from file_helpers import GAP, LP, saved

from accpm_sparse.cli.main import main


def solved(path, out, *flags):
    """The exit code; and a refusal must leave the file as it was."""
    before = out.read_bytes() if out.exists() else None
    code = main(["solve", str(path), "--solution", str(out), "--quiet", *flags])
    assert code == 0 or out.read_bytes() == before
    return code


@pytest.mark.parametrize(
    "name, text, looser", [("a.lp", LP, LP.replace("<= 3", "<= 4")), ("a.txt", GAP, GAP.replace("4 2", "5 2"))]
)
def test_the_same_name_and_optimum_do_not_make_the_same_instance(name, text, looser, tmp_path, capsys):
    path, out = saved(tmp_path, name, text), tmp_path / "best.json"
    assert [solved(path, out), solved(saved(tmp_path, "copy of " + name, text), out)] == [0, 0]
    assert solved(path, out, "--maximize") == 2
    assert solved(saved(tmp_path, name, looser), out) == 2 and "--force" in capsys.readouterr().err
    assert solved(path, out, "--force") == 0


def test_other_names_make_another_instance_but_other_blocks_do_not(tmp_path):
    path, out = saved(tmp_path, "a.lp", LP), tmp_path / "best.json"
    assert solved(path, out) == 0 and solved(saved(tmp_path, "b.lp", LP.replace("z", "w")), out) == 2
    assert solved(path, out, "--dec", str(saved(tmp_path, "other.dec", "NBLOCKS 2 BLOCK 1 a BLOCK 2 b"))) == 0


def test_a_solution_without_a_fingerprint_is_known_by_its_name_and_objective(tmp_path):
    old = {"format": "accpm-solution", "version": 1, "instance": "a.lp", "objective": 2.0, "values": {"x": 1, "z": 1}}
    out = saved(tmp_path, "best.json", json.dumps(old))
    assert solved(saved(tmp_path, "b.lp", LP), out) == 2
    assert solved(saved(tmp_path, "a.lp", LP.replace("obj: x", "obj: 3 x")), out) == 2
    assert solved(saved(tmp_path, "a.lp", LP), out) == 0


@pytest.mark.parametrize("text", ['{"values": {"x": 1, "z": 1}}', "notes", "[]"])
def test_a_users_own_file_is_kept(text, tmp_path):
    assert solved(saved(tmp_path, "a.lp", LP), saved(tmp_path, "best.json", text)) == 2


def test_a_table_cannot_say_what_it_solves_so_it_is_kept(tmp_path):
    path, out = saved(tmp_path, "a.lp", LP), tmp_path / "best.csv"
    assert [solved(path, out), solved(path, out), solved(path, out, "--force")] == [0, 2, 0]
