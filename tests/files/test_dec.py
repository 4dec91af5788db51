import accpm_generators
import pytest
from file_helpers import CASES, LP, saved

from accpm_sparse import InputError, Model, read, solve, write
from accpm_sparse.core.options import Options
from accpm_sparse.families.general.by_variables import chosen_parts


@pytest.mark.parametrize(
    "dec, cause",
    [
        ("NBLOCKS\n2\nBLOCK 1\na\nBLOCK 2\nc\n", "line 6: the model has no row 'c'"),
        ("NBLOCKS 2\nBlock 1\na\nBlock 2\nb\na\n", "line 6: row 'a' is already in block 1, on line 3"),
        ("NBLOCKS\n1\nBLOCK 1\na\nBLOCK 2\nb\n", "line 5: NBLOCKS is 1"),
        ("NBLOCKS\n1\nBLOK 1\na\n", "line 3: expected a keyword"),
        ("NBLOCKS 1\nBLOCKVARS 1\nw\n", "line 3: the model has no variable 'w'"),
        ("a\nb\n", "line 1: expected a keyword"),
    ],
)
def test_a_faulty_decomposition_is_named(dec, cause, tmp_path):
    saved(tmp_path, "a.dec", dec)
    with pytest.raises(InputError, match="a.dec: " + cause):
        read(saved(tmp_path, "a.lp", LP))


def test_blocks_by_variable(tmp_path):
    dec = saved(tmp_path, "other.blk", "NBlocks\n2\nBlock 1\n x\nBlock 2\n y\n z\n")
    assert read(saved(tmp_path, "a.lp", LP), dec=dec).linear.row_block.tolist() == [-1, 1, 2]


@pytest.mark.parametrize("name", sorted(path.name for path in (CASES / "dec").iterdir() if path.suffix != ".lp"))
def test_the_parts_of_the_format(name):
    model = read(CASES / "dec" / "m.lp", dec=CASES / "dec" / name)
    assert model.linear.row_block.tolist() == [1, 2, -1] and solve(model).objective == pytest.approx(7)
    assert bool(model.notes) == (name == "empty_block.dec")


CHAIN = (
    "min\n a\nst\n p: a + b <= 1\n q: b + c <= 1\n r: c + d <= 1\n s: d + e <= 1\n t: f + g <= 1\n u: a + f <= 1\nend"
)


@pytest.mark.parametrize(
    "dec, blocks",
    [
        ("NBLOCKS 1 BLOCK 1 p", [1, -1, -1, -1, -1, -1]),
        ("INCOMPLETE 1 NBLOCKS 1 BLOCK 1 p MASTERCONSS u", [1, 1, 1, 1, 2, -1]),
        ("CONSDEFAULTMASTER 0 NBLOCKS 0 MASTERCONSS u r", [1, 1, -1, 2, 3, -1]),
        ("INCOMPLETE 1 NBLOCKS 2 BLOCK 1 p BLOCK 2 s MASTERCONSS u", [1, -1, -1, 2, 3, -1]),
        ("INCOMPLETE 1 NBLOCKS 2 BLOCK 1 p BLOCK 2 t", [1, 1, 1, 1, 2, -1]),
        ("INCOMPLETE 1 NBLOCKS 0 MASTERCONSS u LINKINGVARS c", [1, -1, -1, 2, 3, -1]),
        ("Written on Monday\nNBLOCKS 2 BLOCKVARS 1 a b c BLOCKVARS 2 d e STATICVARS g", [1, 1, -1, 2, -1, -1]),
    ],
)
def test_rows_that_are_left_out(dec, blocks, tmp_path):
    saved(tmp_path, "m.dec", dec)
    model = read(saved(tmp_path, "m.lp", CHAIN))
    assert model.linear.row_block.tolist() == blocks
    assert ("not listed are linking" in " ".join(model.notes)) == (dec == "NBLOCKS 1 BLOCK 1 p")


def test_a_dropped_row_and_a_name_with_a_blank(tmp_path):
    rows = "ROWS\n N  obj\n N  spare\n L  row one\n L  block\n"
    saved(tmp_path, "m.dec", "NBLOCKS\n1\nBLOCK 1\nrow one\nspare\nMASTERCONSS\nblock\n")
    model = read(saved(tmp_path, "m.mps", rows + "COLUMNS\n    x         row one   1\nENDATA\n"))
    assert model.linear.row_block.tolist() == [1, -1]


@pytest.mark.filterwarnings("ignore:names that")
@pytest.mark.parametrize("name", ["a.mps", "a.lp", "a.dec"])
def test_linking_variables_are_written_and_read_with_the_parts_that_they_leave(name, tmp_path):
    arrays, names = ([1, 1, 1], [[1, 1, 0], [0, 1, 1], [0, 1, 0]], [1, 1, 1]), ["x", "build-now", "y"]
    write(Model(*arrays, names=names), tmp_path / "a.json")
    write(Model(*arrays, names=names, linking_variables=["build-now"]), tmp_path / name)
    again = read(tmp_path / name.replace(".dec", ".json"), dec=tmp_path / "a.dec").linear
    assert (again.linking_variables.tolist(), again.row_block.tolist()) == ([1], [1, 2, -1])
    (tmp_path / "only.dec").write_text("LINKINGVARS\nbuild-now\n")
    alone = read(tmp_path / "a.json", dec=tmp_path / "only.dec").linear
    assert (alone.linking_variables.tolist(), alone.row_block) == ([1], None)


def test_a_model_that_is_split_by_variables_is_still_so_after_it_is_written(tmp_path):
    model = accpm_generators.capacity_expansion(1800)
    write(model, tmp_path / "grid.mps")
    before, after = (chosen_parts(each, Options()) for each in (model, read(tmp_path / "grid.mps")))
    assert before.count > 1 and (before.column == after.column).all() and (before.row == after.row).all()


@pytest.mark.parametrize(
    "block",
    [
        "0 0\n0 1\n1 4\n1 3\n",
        "0 p\r\n1 t\r\n\r\n0 q\r\n1 s",
        "0 2\n0 1\n1 2\n3 4\n",
        "0 2\np q\n1 2\ns t\n",
        "# lists may wrap\n0 2 0\n1\n1 2 3 4\n",
    ],
)
def test_the_forms_of_a_dip_file(block, tmp_path):
    saved(tmp_path, "a.block", block)
    model = read(saved(tmp_path, "a.lp", CHAIN))
    assert model.linear.row_block.tolist() == [0, 0, -1, 1, 1, -1] and not model.notes


def test_dip_pairs_may_begin_like_a_list(tmp_path):
    saved(tmp_path, "a.block", "0 2\n0 1\n1 3\n1 4\n")
    assert read(saved(tmp_path, "a.lp", CHAIN)).linear.row_block.tolist() == [-1, 0, 0, 1, 1, -1]


@pytest.mark.parametrize(
    "block, cause",
    [
        ("0 0\n1 6\n", "line 2: there is no row 6: the model's 6 rows count from 0"),
        ("0 p\n1 w\n", "line 2: the model has no row 'w'"),
        ("0 1\n1 3\n2 1\n", "line 3: row '1' is already in block 0, on line 1"),
        ("0 3\n0 1 2\n1 3\n4\n", "line 3: block 1 should have 3 rows, and the file ends after 1"),
        ("0 0\n0 1\n1\n", "line 3: expected a block's number and one row"),
        ("block row\n0 1\n", "line 1: expected a block's number, found 'block'"),
        ("# nothing\n", "no row is listed"),
    ],
)
def test_a_faulty_dip_file_is_named(block, cause, tmp_path):
    saved(tmp_path, "a.block", block)
    with pytest.raises(InputError, match="a.block: " + cause):
        read(saved(tmp_path, "a.lp", CHAIN))
