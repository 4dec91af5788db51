"""SMPS as the format describes it, and as the public files spell it."""

import gzip
import json

import numpy as np
import pytest
from helpers import SHARED, WORKED
from two_stage_programs import assert_same_numbers, farmer

from accpm_sparse import InputError, Model, TwoStage, read, solve
from accpm_sparse.cli.main import main

PUBLIC = SHARED.parent / "real" / "data" / "smps"
INF = np.inf
CORE = """NAME toy
ROWS
 N  obj
 L  budget
 G  need
 E  band
COLUMNS
    x  obj 1  budget 1
    x  need 2
    y  obj 3  need 1
    y  band 1
    z  obj 4  band 5
RHS
    B  budget 10  need 6
    B  band 7
RANGES
    R  band 2
BOUNDS
 UP BND z 9
ENDATA
"""
TIME = "TIME toy\nPERIODS LP\n  x budget T1\n  y need T2\nENDATA\n"
TWO_NEEDS = "INDEP DISCRETE\n B need 1 T2 0.25\n B need 2 T2 0.75"
NEEDS = {"row_lower": [[1, 7], [2, 7]], "probability": [0.25, 0.75]}


def triple(folder, stoch=TWO_NEEDS, time=TIME, core=CORE):
    for ending, text in (".cor", core), (".tim", time), (".sto", f"STOCH toy\n{stoch}\nENDATA\n"):
        (folder / f"toy{ending}").write_text(text)
    return folder / "toy.cor"


def toy(first=None, **changes):
    arrays = {"q": [3, 4], "T": [[2], [0]], "W": [[1, 0], [1, 5]], "h": [INF, 9], "row_lower": [6, 7]}
    return TwoStage(first or Model([1], [[1]], [10]), **arrays | {"upper": [INF, 9]} | changes)._linear()


@pytest.mark.parametrize(
    ("stoch", "expected"),
    [
        (TWO_NEEDS, NEEDS),
        ("indep\n* a comment\n rhs\tneed\t1\t.25\nRHS1 need .2D+01 .75", NEEDS),
        ("INDEP DISCRETE ADD\n B need -5 0.25\n B need -4 0.75", NEEDS),
        ("SCENARIOS\n SC a 'ROOT' 0.25 T1\n  B need 1\n SC b ROOT 0.75 T2\n  B need 2", NEEDS),
        (
            "INDEP DISCRETE\n y obj 1 0.5\n B need 1 0.25\n y obj 2 0.5\n B need 2 0.75",
            {
                "q": [[1, 4], [1, 4], [2, 4], [2, 4]],
                "row_lower": [[1, 7], [2, 7]] * 2,
                "probability": [1 / 8, 3 / 8] * 2,
            },
        ),
        (
            "BLOCKS DISCRETE\n BL b T2 0.5\n x band 8\n z need 1 obj 0\n BL b T2 0.5\n z need 0",
            {"q": [3, 0], "T": [[2], [8]], "W": [[[1, 1], [1, 5]], [[1, 0], [1, 5]]]},
        ),
        (
            "BLOCKS DISCRETE MULTIPLY\n BL b T2 0.5\n x need 2\n BL c T2 1\n y obj 2\n BL b T2 0.5\n x need 3",
            {"q": [6, 4], "T": [[[4], [0]], [[6], [0]]]},
        ),
        (
            "SCENARIOS DISCRETE\n SC a ROOT 0.25 T1\n y obj 1\n SC b a 0.25 T2\n z obj 2\n SC c ROOT 0.5 T2",
            {"q": [[1, 4], [1, 2], [3, 4]], "probability": [0.25, 0.25, 0.5]},
        ),
        (
            "SCENARIOS DISCRETE\n SC a ROOT 0.5 T2\n B band 1\n SC b ROOT 0.5 T2\n R band -3",
            {"row_lower": [[6, 1], [6, 4]], "h": [[INF, 3], [INF, 7]]},
        ),
        (
            "SCENARIOS DISCRETE\n SC a ROOT 0.5 T2\n UP BND z 1e30\n LO BND y -1\n SC b ROOT 0.5 T2\n FX BND z 2",
            {"lower": [[-1, 0], [0, 2]], "upper": [[INF, INF], [INF, 2]]},
        ),
        ("INDEP DISCRETE\n FX BND y 1 0.5\n FX BND y 2 0.5", {"lower": [[1, 0], [2, 0]], "upper": [[1, 9], [2, 9]]}),
        ("INDEP DISCRETE\n UP BND y 1 T2 0.5\n UP BND y 2 0.5", {"upper": [[1, 9], [2, 9]]}),
        (
            "SCENARIOS\n SC a ROOT 0.25 T1\n x obj 5 budget 2\n B budget 3 obj 4\n SC b a 0.75 T2\n x obj 1\n B obj 8",
            {"first": Model([2], [[2]], [3], offset=-7), "probability": [0.25, 0.75]},
        ),
    ],
)
def test_each_way_to_state_scenarios(stoch, expected, tmp_path):
    assert_same_numbers(read(triple(tmp_path, stoch))._linear(), toy(**expected))


def test_each_way_to_state_stages(tmp_path):
    explicit = "TIME\nPERIODS EXPLICIT\n A\n B\nROWS\n budget A\n need B\n band B\nCOLUMNS\n x A\n y B\n z B\nENDATA"
    for time in explicit, TIME.replace("x budget", "x obj"):
        assert_same_numbers(read(triple(tmp_path, time=time))._linear(), toy(**NEEDS))
    without_rows = read(triple(tmp_path, time=TIME.replace("y need", "y budget")))
    assert (without_rows.first.matrix.shape, without_rows.second.matrix.shape) == ((0, 1), (3, 2))


def test_fixed_format_may_have_blanks_in_names(tmp_path):
    for ending in ".cor", ".tim", ".sto":
        (tmp_path / f"a{ending}").write_text((WORKED / f"farmer{ending}").read_text().replace("SOWWHEAT", "SOW HEAT"))
    assert read(tmp_path / "a.cor")._fingerprint() == read(WORKED / "farmer.cor")._fingerprint()


def test_only_a_comment_may_be_in_another_encoding(tmp_path):
    path = triple(tmp_path)
    path.write_bytes(CORE.replace("ROWS", "* \u201cSizes\u201d\nROWS").encode("cp1252"))
    assert_same_numbers(read(path)._linear(), toy(**NEEDS))
    path.write_bytes(CORE.replace("band", "b\xe4nd").encode("cp1252"))
    with pytest.raises(InputError, match="toy.cor: this is not UTF-8 text, near .*b[?]nd"):
        read(path)


def test_any_file_of_the_triple_names_it(tmp_path):
    expected = read(triple(tmp_path))._fingerprint()
    (tmp_path / "TOY.STOCH.gz").write_bytes(gzip.compress((tmp_path / "toy.sto").read_bytes()))
    (tmp_path / "toy.sto").unlink()
    (tmp_path / "toy.cor").rename(tmp_path / "toy.mps")
    (tmp_path / "list.smps").write_text("toy.mps\ntoy.tim\nTOY.STOCH.gz\n")
    for name in "toy.mps", "toy.tim", "TOY.STOCH.gz", "list.smps":
        assert read(tmp_path / name)._fingerprint() == expected
    (tmp_path / "toy.tim").unlink()
    with pytest.raises(InputError, match=r"toy.mps: .* no time file \(.tim\)"):
        read(tmp_path / "toy.mps")


def test_a_sample_follows_the_distributions_and_the_seed(tmp_path):
    path = triple(tmp_path, f"{TWO_NEEDS}\nINDEP NORMAL ADD\n y obj 1 T2 4\nINDEP UNIFORM\n x need 1 T2 3")
    program = read(path, scenarios=20_000, seed=1)
    drawn = [program.by_scenario(what)[:, 0] for what in ("row_lower", "cost", "technology")]
    assert np.mean(drawn, axis=1) == pytest.approx([1.75, 4, 2], abs=0.04)
    assert np.cov(drawn) == pytest.approx(np.diag([3 / 16, 4, 1 / 3]), rel=0.04, abs=0.03)
    again, other = (read(path, scenarios=20_000, seed=seed)._fingerprint() for seed in (1, 2))
    assert program._fingerprint() == again != other
    with pytest.raises(InputError, match="infinitely many scenarios.*--scenarios N"):
        read(path)
    with pytest.raises(InputError, match="too many to hold"):
        read(path, scenarios=10**12)


def test_too_many_combinations_name_the_flag(tmp_path):
    outcomes = "".join(f"\n {place} {k} 0.001" for place in ("B need", "y obj", "z obj") for k in range(1000))
    with pytest.raises(InputError, match="toy.sto: there are 1,000,000,000 scenarios.*--scenarios N"):
        read(triple(tmp_path, "INDEP DISCRETE" + outcomes))


def test_rounded_probabilities_are_used_with_a_notice(tmp_path):
    program = read(triple(tmp_path, TWO_NEEDS.replace("0.75", "0.749")))
    assert program.probability.tolist() == [0.25, 0.749] and "add up to 0.999" in program.notes[0]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"time": TIME.replace("ENDATA", " z band T3\nENDATA")}, r"tim: the program has 3 stages \(T1, T2, T3\)"),
        ({"time": TIME.replace("y need", "w need")}, "tim: line 4: the core has no column 'w'"),
        ({"time": TIME.replace("y need", "y band")}, "tim: row 'need' is of the first stage"),
        ({"time": TIME.replace("y need", "x need")}, "tim: stage T1 has no variables"),
        ({"time": TIME.replace("ENDATA", "")}, "tim: line 4: the file stops before ENDATA"),
        ({"core": CORE.replace("need 2", "need two")}, "cor: line 9: expected a number"),
        ({"stoch": ""}, "sto: there are no scenarios"),
        ({"stoch": " B need 1 1"}, "sto: line 2: expected a section such as INDEP"),
        ({"stoch": "CHANCE\n G B need 0.9"}, "line 2: a section CHANCE cannot be read"),
        ({"stoch": "INDEP GAMMA\n B need 1 1"}, "line 2: INDEP 'GAMMA' cannot be read"),
        ({"stoch": "INDEP DISCRETE\n yy need 1 1"}, "line 3: the core has no column, RHS or RANGES called 'yy'"),
        ({"stoch": "INDEP DISCRETE\n y nee 1 1"}, "line 3: the core has no row 'nee'"),
        ({"stoch": "INDEP DISCRETE\n y need 1"}, "line 3: expected a column, a row, a value"),
        ({"stoch": "INDEP DISCRETE\n y need 1 T2"}, "line 3: expected a number, found 'T2'"),
        ({"stoch": "INDEP DISCRETE\n y need inf 1"}, "line 3: the coefficient 'inf' is too large"),
        ({"stoch": "INDEP DISCRETE\n B need 1e30 1"}, "line 3: the side of row need is infinite on the wrong side"),
        ({"stoch": "INDEP DISCRETE\n y need 1 25"}, "line 3: the probability 25 is not between"),
        ({"stoch": "INDEP DISCRETE\n y need 1 0.5"}, "line 3: the probabilities .* add up to 0.5,"),
        ({"stoch": "INDEP NORMAL\n y need 1 -1"}, "line 3: the variance -1 is negative"),
        ({"stoch": TWO_NEEDS.replace("need", "budget")}, "line 3: the side of row budget is of the first stage"),
        ({"stoch": "INDEP\n UP BND x 1 0.5\n UP BND x 2 0.5"}, "line 3: a bound of x is of the first stage"),
        ({"stoch": "INDEP\n y budget 1 1"}, "line 3: the entry of y in row budget is of the first stage"),
        ({"stoch": TWO_NEEDS + "\nBLOCKS\n BL b T2 1\n B need 3"}, "line 6: the side of row need already has"),
        ({"stoch": "BLOCKS\n B need 3"}, "line 3: expected a line that begins with BL"),
        ({"stoch": "SCENARIOS\n SC a b 1 T2"}, "line 3: the parent 'b' is neither"),
        ({"stoch": "SCENARIOS\n SC a ROOT 1 T2\n y obj 1\n y obj 2"}, "line 5: .* has a second value"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(files, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(triple(tmp_path, **files))


def test_scenarios_are_only_for_smps(tmp_path):
    for count in 0, 2.5, True:
        with pytest.raises(InputError, match="scenarios must be a whole number"):
            read(triple(tmp_path), scenarios=count)
    (tmp_path / "alone.mps").write_text(CORE)
    with pytest.raises(InputError, match="only an SMPS"):
        read(tmp_path / "alone.mps", scenarios=3)


def test_the_command_solves_checks_and_converts_a_sample(tmp_path, capsys):
    sample, plan = [str(triple(tmp_path)), "--scenarios", "7", "--seed", "3"], str(tmp_path / "plan.csv")
    assert main(["solve", *sample, "--engine", "highs", "--json", "--solution", plan]) == 0
    result = json.loads(capsys.readouterr().out)
    assert "the answer is the sample's" in result["notices"][0]
    assert main(["check", *sample, plan]) == 0
    for ending in ".mps", ".h5":
        assert main(["convert", *sample, str(tmp_path / f"toy{ending}")]) == 0
    whole, stored = read(tmp_path / "toy.mps"), read(tmp_path / "toy.h5")
    assert whole.linear.matrix.shape == (15, 15) and whole.linear.linking_variables.tolist() == [0]
    assert solve(whole, engine="highs").objective == pytest.approx(result["objective"])
    assert stored.notes == tuple(result["notices"][:1])


def test_the_farmer_is_the_published_one():
    ours, theirs = read(WORKED / "farmer.cor")._linear(), farmer()._linear()
    assert ours.cost == pytest.approx(theirs.cost)
    theirs.cost[:] = ours.cost
    assert_same_numbers(ours, theirs)


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public instances are not beside the checkout")
def test_the_public_files_have_their_published_sizes():
    for name, scenarios in {
        "stormG2_125": 125,
        "env_5292": 5292,
        "rand0_2000": 2000,
        "sizes5": 5,
        "smkp_1": 20,
    }.items():
        assert read(PUBLIC / f"{name}.cor").scenarios == scenarios
    with pytest.raises(InputError, match=r"about 10\^70 scenarios"):
        read(PUBLIC / "ssn.cor")
