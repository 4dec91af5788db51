from dataclasses import replace
from itertools import count, islice

import numpy as np
import pytest
from helpers import model_optimum
from pricing.block_pool import layout_from, optimum
from pricing.block_shapes import shifts
from pricing.special_blocks import solved, windows
from scipy.linalg import block_diag

from accpm_sparse import Model, solve
from accpm_sparse.pricing import diagram


def test_long_rosters_far_from_the_origin_are_priced_exactly():
    blocks = [shifts(np.random.default_rng(seed), days=24) for seed in range(4)]
    move = 3.0 * blocks[0].matrix.sum(axis=1)
    sides = {"row_lower": blocks[0].row_lower + move, "row_upper": blocks[0].row_upper + move}
    blocks.append(replace(blocks[0], lower=blocks[0].lower + 3, upper=blocks[0].upper + 3, **sides))
    solver, query, reply = solved(diagram.recognise_relaxed, blocks)
    assert reply.least == pytest.approx([optimum(block) for block in blocks])
    assert np.add.reduceat(query.cost * reply.x, layout_from(blocks).start[:-1]) == pytest.approx(reply.least)


def staffing(seed, staff=4, days=9):
    """Each day wants half of the staff, and pays for any more or fewer."""
    random = np.random.default_rng(seed)
    drawn = (shifts(random, days) for _ in count())
    blocks = list(islice((block for block in drawn if optimum(block) < np.inf), staff))
    sides = [np.concatenate([getattr(block, side) for block in blocks]) for side in ("row_lower", "row_upper")]
    own = block_diag(*(block.matrix for block in blocks), np.zeros((0, 2 * days)))
    present = [np.kron(np.eye(days), np.ones(len(block.cost) // days)) for block in blocks]
    cover, floored = np.hstack([*present, np.eye(days), -np.eye(days)]), np.isfinite(sides[0])
    matrix = np.vstack((own, -own[floored], cover, -cover))
    rhs = np.concatenate((sides[1], -sides[0][floored], np.repeat([staff // 2, -(staff // 2)], days)))
    cost = np.concatenate([*(block.cost for block in blocks), np.full(2 * days, 3.0)])
    owner = np.repeat(np.arange(staff), [len(block.matrix) for block in blocks])
    groups = [np.flatnonzero(np.append(owner, owner[floored]) == k).tolist() for k in range(staff)]
    return Model(cost, matrix, rhs, upper=np.where(own.any(axis=0), 1, staff), integer=True, blocks=groups)


@pytest.mark.parametrize("seed", range(4))
def test_a_tree_on_labelling_agrees_with_highs(seed, monkeypatch):
    monkeypatch.setattr(diagram.solver, "SMALL_EFFORT", 0)
    monkeypatch.setattr(diagram.solver, "LARGE_EFFORT", 0)
    result = solve(model := staffing(seed), engine="decomposition")
    assert (result.status, result.objective) == ("optimal", pytest.approx(model_optimum(model)[1]))
    assert "labelling" in [used["solver"] for used in result.pricing]


def test_blocks_that_are_too_large_do_not_keep_a_later_one_from_its_diagram():
    random = np.random.default_rng(0)
    easy, small = windows(random, days=26), windows(random, days=24)
    easy = replace(easy, matrix=easy.matrix[:-1], row_lower=easy.row_lower[:-1], row_upper=easy.row_upper[:-1])
    hard = [
        replace(small, matrix=weights, row_lower=np.full(3, -np.inf), row_upper=weights.sum(axis=1))
        for weights in random.integers(1, 999, (3, 3, 24)) + 0.0
    ]
    solver = diagram.recognise_small(layout_from([*hard, easy]), np.ones(4, bool))
    assert solver.member.tolist() == [False] * 3 + [True]
