import itertools
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from disguise import disguise

from accpm_sparse import Model
from accpm_sparse.reformulation.structure import structure_of


def copies(own, low, high, link, count, cost=1.0):
    """`count` copies of a block of binaries, under shared linking rows."""
    own, link = np.array(own, float), np.array(link, float)
    matrix = np.vstack((np.tile(link, count), scipy.sparse.block_diag([own] * count).toarray()))
    low, high = (np.r_[np.ones(len(link)), np.tile(np.broadcast_to(side, len(own)), count)] for side in (low, high))
    blocks = len(link) + np.arange(count * len(own)).reshape(count, -1)
    cost = np.tile(np.broadcast_to(cost, own.shape[1]), count)
    return Model(cost, matrix, high, row_lower=low, upper=1, integer=True, blocks=blocks)


def shuffled(model, seed):
    other, rows, _ = disguise(model, seed, columns_too=False)
    return structure_of(replace(other.linear, row_block=model.linear.row_block[rows]))


def points(structure, k):
    """The cost and the linking rows' activities at each solution of a block."""
    own, at = structure.own, slice(*structure.start[k : k + 2])
    rows = slice(*structure.row_start[k : k + 2])
    x = np.array(list(itertools.product((0.0, 1.0), repeat=at.stop - at.start)))
    activity = x @ own.matrix[rows, at].toarray().T
    fits = ((activity >= own.row_lower[rows] - 1e-9) & (activity <= own.row_upper[rows] + 1e-9)).all(1)
    return np.c_[x, x @ own.cost[at], x @ structure.link[:, at].toarray().T][fits]


def cycles(*lengths):
    """A row for each edge."""
    return scipy.sparse.block_diag([np.eye(n) + np.roll(np.eye(n), 1, 1) for n in lengths]).toarray()


@pytest.mark.parametrize("seed", range(60))
def test_shuffled_and_rescaled_copies_line_up(seed):
    random = np.random.default_rng(seed)
    width, height = random.integers(2, 8), random.integers(1, 6)
    own = random.integers(-1, 3, (height, width))
    own[0], own[:, 0] = random.choice([-1, 1, 1], width), 1
    high = random.integers(0, 3, height)
    link, cost = random.integers(0, 2, (random.integers(3), width)), random.integers(0, 2, width)
    structure = shuffled(copies(own, high - random.choice([0, 2, np.inf], height), high, link, 4, cost), seed)
    assert structure.representative.tolist() == [0] * 4
    for k in range(1, 4):
        np.testing.assert_allclose(points(structure, k), points(structure, 0))


@pytest.mark.parametrize("seed", range(5))
def test_variables_that_refinement_cannot_tell_apart_line_up(seed):
    structure = shuffled(copies(cycles(9), -np.inf, 1, np.ones((1, 9)), 5), seed)
    assert structure.representative.tolist() == [0] * 5
    np.testing.assert_allclose(points(structure, 4), points(structure, 0))


def test_blocks_with_the_same_colours_need_not_be_identical():
    ring, triangles = (np.vstack((cycles(*lengths), np.ones(6))) for lengths in ((6,), (3, 3)))
    matrix = scipy.sparse.block_diag([ring, triangles, triangles, ring])
    model = Model(-np.ones(24), matrix, np.tile([1] * 6 + [5], 4), integer=True, blocks=np.arange(28).reshape(4, 7))
    assert structure_of(model.linear).representative.tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("field", ["cost", "upper", "row_upper", "own", "link"])
def test_a_difference_too_small_for_the_hash_is_seen(field):
    linear = copies([[3, 5, 7]], -np.inf, 9, np.eye(3), 4).linear
    linear = replace(linear, integer=~linear.integer)
    for k in (2, 3):
        if field in ("own", "link"):
            linear.matrix[3 + k if field == "own" else 1, 3 * k + 1] *= 1 + 1e-11
        else:
            getattr(linear, field)[3 + k if field == "row_upper" else 3 * k] *= 1 + 1e-11
    assert structure_of(linear).representative.tolist() == [0, 0, 2, 2]


def test_the_first_of_a_kind_keeps_the_users_order():
    structure = shuffled(copies([[3, 5, 7, -9]], -np.inf, 0, np.eye(3, 4), 3), 1)
    assert (np.diff(structure.order[:4]) > 0).all()
