"""What we write, we and other solvers read back."""

import re
from dataclasses import replace

import numpy as np
import pytest
from file_helpers import assert_same, read_by_highs
from numpy import inf

from accpm_sparse import Model, read, solve, write

pytestmark = pytest.mark.filterwarnings("ignore:names that other solvers")
NAMES = (
    *"name NAME OBJSENSE RHS Rhs Bnd Obj obj end free st bin inflow nan e1 1 x[0,1] x(0,1) a-b a:b * $a".split(),
    *"'MARKER' BLOCK MASTERCONSS END #1 (a é \\ S1 _name r_upper r".split(),
    *("a b", "a_b", "", "long" * 99),
)


def awkward(seed, ranges):
    random = np.random.default_rng(seed)
    rows, columns = random.integers(0, 8), random.integers(1, 8)

    def values(*shape):
        return random.normal(size=shape) * 10.0 ** random.integers(-9, 10, shape) * (random.random(shape) < 0.7)

    def limits(count, both):
        low, high = np.sort(values(2, count), axis=0)
        kind = random.integers(4 + both, size=count)
        return np.choose(kind, [low, -inf, -inf, low, low]), np.choose(kind, [inf, high, inf, low, high])

    (row_lower, row_upper), (lower, upper) = limits(rows, ranges), limits(columns, True)
    matrix = values(rows, columns)
    return Model(
        values(columns),
        np.where(np.abs(matrix) < 1e-11, 0, matrix),
        row_upper,
        row_lower=row_lower,
        lower=lower,
        upper=upper,
        integer=random.random(columns) < 0.4,
        maximize=random.random() < 0.5,
        offset=values(1)[0],
        blocks=[np.arange(rows // 2)],
        names=random.permutation(NAMES)[:columns],
        row_names=random.permutation(NAMES)[:rows],
    )


@pytest.mark.parametrize("ending", [".mps", ".lp"])
def test_every_digit_comes_back(ending, tmp_path):
    for seed in range(100):
        model, path = awkward(seed, ranges=False), tmp_path / f"{seed}{ending}"
        write(model, path)
        again = read(path)
        assert_same(again.linear, model.linear)
        assert_same(read_by_highs(path), model.linear)
        assert not again.notes and ((again.linear.row_block < 0) == (model.linear.row_block < 0)).all()


def test_ranges_come_back_to_the_last_place(tmp_path):
    for seed in range(50):
        write(model := awkward(seed, ranges=True), path := tmp_path / f"{seed}.mps")
        again, sides = read(path).linear, {"row_lower": model.linear.row_lower, "row_upper": model.linear.row_upper}
        assert_same(again, read_by_highs(path))
        assert_same(replace(again, **sides), model.linear)
        np.testing.assert_allclose([again.row_lower, again.row_upper], list(sides.values()), rtol=5e-16)


@pytest.mark.parametrize("ending", [".mps", ".lp", ".dec"])
def test_a_dec_has_only_names_that_gcg_takes_as_one_word(ending, tmp_path):
    """GCG splits at blanks and at - + : < > =, drops what follows a backslash, and ends a number at a letter."""
    rows = ["a-b", "a+b", "a_b", "a:b", "a<=b", "1st", "42", "inf", "Block", "a b", "a\\b", "fine[1,2]"]
    model = Model(np.ones(12), np.eye(12), np.ones(12), row_names=rows, blocks=[range(5), range(5, 10)])
    write(model, tmp_path / f"m{ending}")
    listed = [line for line in (tmp_path / "m.dec").read_text().split("\n")[4:-1] if not line.isupper()]
    assert len(set(listed)) == 12 and all(re.fullmatch(r"[^\s\d\\+:<>=-][^\s\\+:<>=-]*", name) for name in listed)
    assert not {"inf", "Block"} & set(listed) and "a_b" in listed
    if ending == ".dec":  # it must still fit the model, whose names are as they were
        write(Model(np.ones(12), np.eye(12), np.ones(12), row_names=rows), tmp_path / "m.json")
    again = read(tmp_path / ("m.json" if ending == ".dec" else f"m{ending}"), dec=tmp_path / "m.dec")
    assert again.linear.row_block.tolist() == [1] * 5 + [2] * 5 + [-1] * 2


@pytest.mark.parametrize("ending", [".mps", ".lp"])
def test_free_ranged_and_crossed_rows(ending, tmp_path):
    rows = [[1, 0], [0, 1], [1, 1]]
    for sides, optimum in (([-inf] * 3, 0), ([0.25, 0.5, -inf], 0.75), ([2, 0, -inf], None)):
        write(
            Model([1, 1], rows, [1, 1, inf], row_lower=sides, blocks=[[0], [1]]),
            tmp_path / f"m{ending}",
            overwrite=True,
        )
        assert solve(read(tmp_path / f"m{ending}")).objective == pytest.approx(optimum, abs=1e-6)


def test_only_the_names_that_need_it_change(tmp_path):
    with pytest.warns(UserWarning, match=r"'x\[0,1\]' to 'x\(0,1\)' \(2 in all\)"):
        write(Model([1, 1, 1], [[1, 1, 1]], [1], names=["x[0,1]", "energy", "free"]), tmp_path / "a.lp")
    assert read(tmp_path / "a.lp").names == ("x(0,1)", "energy", "_free")
