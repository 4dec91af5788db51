"""What the conformance test leaves open: that a shape is recognised in disguise, answered, and not confused."""

from dataclasses import replace

import numpy as np
import pytest
from pricing.block_pool import disguised, layout_from, optimum
from pricing.block_shapes import INF
from pricing.special_blocks import battery, graph, lots, solved, windows

from accpm_sparse.pricing import conflict, diagram, lot_sizing


@pytest.mark.parametrize(
    "recognise, shape, settings",
    [
        (lot_sizing.recognise, lots, {}),
        (lot_sizing.recognise, lots, {"backlog": True}),
        (lot_sizing.recognise, lots, {"start": 80}),
        (lot_sizing.recognise, lots, {"free": 80}),
        (lot_sizing.recognise_storage, battery, {}),
        (lot_sizing.recognise_storage, battery, {"cyclic": False, "loss": 0.95}),
        (lot_sizing.recognise_storage, battery, {"loss": 0.95}),
        (lot_sizing.recognise_storage, battery, {"size": 500.0}),
        (lot_sizing.recognise_storage, battery, {"size": INF}),
        (diagram.recognise, windows, {}),
        (diagram.recognise, graph, {"count": 16, "switch": True}),
        (conflict.recognise, graph, {"count": 16, "switch": True}),
        (conflict.recognise, graph, {"count": 70, "density": 0.03, "room": 300}),
    ],
)
def test_a_shape_in_disguise_is_solved_without_being_passed_on(recognise, shape, settings):
    random = np.random.default_rng(1)
    blocks = [disguised(shape(random, **settings), random) for _ in range(3)]
    assert solved(recognise, blocks)[2].least == pytest.approx([optimum(block) for block in blocks])


def with_row(block, row, lower, upper):
    sides = {"row_lower": np.append(block.row_lower, lower), "row_upper": np.append(block.row_upper, upper)}
    return replace(block, matrix=np.vstack((block.matrix, row)), **sides)


def test_near_misses_are_turned_down():
    random = np.random.default_rng(2)
    plan, store, edges = lots(random), battery(random), graph(random, 10)
    for recognise, block in [
        (lot_sizing.recognise, with_row(plan, plan.integer, -INF, 3)),  # few set-ups
        (lot_sizing.recognise, replace(plan, row_upper=plan.row_upper + np.isinf(plan.row_lower))),  # some without one
        (lot_sizing.recognise_storage, plan),
        (lot_sizing.recognise_storage, with_row(store, store.cost > 0, -INF, 9)),  # a limit on all charging
        (lot_sizing.recognise_storage, replace(store, integer=store.cost > 0)),
        (conflict.recognise, with_row(edges, np.ones(10), 2, INF)),
        (conflict.recognise, replace(edges, upper=2 * edges.upper)),
        (diagram.recognise, replace(edges, integer=np.arange(10) > 0)),
        (diagram.recognise_small, graph(random, 70, 0.2)),
    ]:
        assert recognise(layout_from([disguised(block, random)]), np.ones(1, bool)) is None


@pytest.mark.parametrize("recognise, shape", [(lot_sizing.recognise, lots), (diagram.recognise, windows)])
def test_penalties_are_exact(recognise, shape):
    random = np.random.default_rng(4)
    block = disguised(shape(random, 8), random)
    solver, query, reply = solved(recognise, [block])
    down, up = np.zeros((2, len(block.cost)))
    solver.penalise(np.arange(1), query, reply, down, up)
    for j in np.flatnonzero(block.integer):
        own = np.arange(len(block.cost)) == j
        for penalty, bounds in (
            (down[j], {"upper": np.where(own, reply.x - 1, block.upper)}),
            (up[j], {"lower": np.where(own, reply.x + 1, block.lower)}),
        ):
            child = replace(block, **bounds)
            assert child.lower[j] > child.upper[j] or reply.least[0] + penalty == pytest.approx(optimum(child))
