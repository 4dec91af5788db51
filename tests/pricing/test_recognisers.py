"""What the conformance test leaves open: that a shape is recognised in disguise, answered, and not confused."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from pricing.block_pool import disguised, layout_from, optimum, query_from
from pricing.block_shapes import INF, ModelDraft

from accpm_sparse.pricing.conflict import solver as conflicts
from accpm_sparse.pricing.diagram import solver as diagram
from accpm_sparse.pricing.lot_sizing import solver as lot_sizing
from accpm_sparse.pricing.lot_sizing import storage
from accpm_sparse.pricing.protocol import reply_for


def lots(random, periods=12, capacity=INF, backlog=False, start=0, free=0):
    draft, demand, carried = ModelDraft(), random.integers(1, 50, periods), []
    if free:
        carried = [(draft.variable(0, 0, free), 1)]
    for t in range(periods):
        x, stock, owed = draft.variable(random.uniform(1, 3)), draft.variable(1), []
        draft.row([(x, 1), (draft.binary(random.uniform(-20, 150)), -min(capacity, demand.sum()))], upper=0)
        if backlog and t + 1 < periods:
            owed = [draft.variable(2)]
        wanted = demand[t] - start * (t == 0)
        draft.row([*carried, (x, 1), (stock, -1), *((j, 1) for j in owed)], wanted, wanted)
        carried = [(stock, 1), *((j, -1) for j in owed)]
    return draft.block()


def battery(random, hours=24, size=6.0, loss=1.0, cyclic=True):
    draft = ModelDraft()
    level = [draft.variable(0, 0, size) for _ in range(hours)]
    for t in range(hours):
        price = random.uniform(1, 3)
        terms = [(level[t], -1), (draft.variable(price, 0, 2), 0.9), (draft.variable(-price, 0, 2), -1.1)]
        draft.row(terms + [(level[t - 1], loss)] * (cyclic or t > 0), 0.2, 0.2)
    return draft.block()


def graph(random, count=70, density=0.5, switch=False, room=None):
    draft = ModelDraft()
    x, y = [draft.binary(-random.uniform(1, 2)) for _ in range(count)], [(draft.binary(3), -1)] if switch else []
    for a, b in itertools.combinations(x, 2):
        if random.random() < density:
            draft.row([(a, 1), (b, 1), *y], upper=1 - switch)
    if room:
        draft.row(zip(x, random.integers(20, 100, count), strict=True), upper=room)
    return draft.block()


def windows(random, days=40):
    draft = ModelDraft()
    x = [draft.variable(random.normal(), 0, 2, True) for _ in range(days)]
    for t in range(days - 3):
        draft.row([(j, 1) for j in x[t : t + 4]], 2, 5)
    draft.row([(j, 1) for j in x], days, days)
    return draft.block()


def solved(recognise, blocks, stop=lambda: False):
    layout, query = layout_from(blocks), query_from(blocks)
    solver, reply = recognise(layout, np.ones(len(blocks), bool)), reply_for(layout)
    assert solver is not None and solver.member.all()
    solver.price(np.arange(len(blocks)), query, reply, stop)
    return solver, query, reply


@pytest.mark.parametrize(
    "recognise, shape, settings",
    [
        (lot_sizing.recognise, lots, {}),
        (lot_sizing.recognise, lots, {"backlog": True}),
        (lot_sizing.recognise, lots, {"start": 80}),
        (lot_sizing.recognise, lots, {"free": 80}),
        (storage.recognise, battery, {}),
        (storage.recognise, battery, {"cyclic": False, "loss": 0.95}),
        (storage.recognise, battery, {"loss": 0.95}),
        (storage.recognise, battery, {"size": 500.0}),
        (storage.recognise, battery, {"size": INF}),
        (diagram.recognise, windows, {}),
        (diagram.recognise, graph, {"count": 16, "switch": True}),
        (conflicts.recognise, graph, {"count": 16, "switch": True}),
        (conflicts.recognise, graph, {"count": 70, "density": 0.03, "room": 300}),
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
        (storage.recognise, plan),
        (storage.recognise, with_row(store, store.cost > 0, -INF, 9)),  # a limit on all charging
        (storage.recognise, replace(store, integer=store.cost > 0)),
        (conflicts.recognise, with_row(edges, np.ones(10), 2, INF)),
        (conflicts.recognise, replace(edges, upper=2 * edges.upper)),
        (diagram.recognise, replace(edges, integer=np.arange(10) > 0)),
        (diagram.recognise_small, graph(random, 70, 0.2)),
    ]:
        assert recognise(layout_from([disguised(block, random)]), np.ones(1, bool)) is None


def test_a_huge_m_is_not_taken_for_rounding():
    block = lots(np.random.default_rng(7))
    setups = block.integer
    huge = replace(
        block,
        matrix=np.where(setups, -1e13 * block.matrix, block.matrix),
        lower=np.where(setups, -1.0, 0.0),
        upper=np.where(setups, 0.0, 999.0),
        cost=np.where(setups, -block.cost, block.cost),
    )
    assert solved(lot_sizing.recognise, [huge])[2].least[0] == pytest.approx(optimum(block))


def test_a_huge_store_is_priced_rightly_or_passed_on():
    random = np.random.default_rng(8)
    blocks = [disguised(battery(random, size=INF), random) for _ in range(60)]
    huge = [replace(block, upper=np.minimum(block.upper, 1e15)) for block in blocks]
    least = solved(storage.recognise, huge)[2].least
    assert (np.isnan(least) | np.isclose(least, [optimum(block) for block in blocks])).all()


def test_lot_sizing_passes_on_a_binding_capacity_and_overproduction_that_pays():
    random = np.random.default_rng(3)
    paying = lots(random)
    paying.cost[0] = -50.0
    assert np.isnan(solved(lot_sizing.recognise, [lots(random, capacity=50), paying])[2].least).all()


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


def test_identical_blocks_share_a_diagram_and_shuffling_keeps_its_size():
    random = np.random.default_rng(5)
    block = windows(random)
    scaled = replace(
        block, matrix=-0.3 * block.matrix, row_lower=-0.3 * block.row_upper, row_upper=-0.3 * block.row_lower
    )
    pools = [block], [block, scaled, block], [disguised(block, random)]
    assert len({len(solved(diagram.recognise, blocks)[0].diagrams.children) for blocks in pools}) == 1


def test_a_search_that_pauses_agrees_with_the_diagram(monkeypatch):
    monkeypatch.setattr(conflicts, "PORTION", 1e-6)
    random = np.random.default_rng(6)
    blocks = [disguised(graph(random, count, 0.8), random) for count in (64, 65, 130)]
    best = solved(diagram.recognise, blocks)[2].least
    assert solved(conflicts.recognise, blocks)[2].least == pytest.approx(best)
    _, query, stopped = solved(conflicts.recognise, blocks, stop=lambda: True)
    assert stopped.found.tolist() == [True, False, False] and (stopped.least[1:] == -INF).all()
    assert -INF < stopped.least[0] < best[0] <= query.cost[:64] @ stopped.x[:64] + 1e-9
