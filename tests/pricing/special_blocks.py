"""Blocks that each special solver must take, and a call that prices them."""

import itertools

import numpy as np
from pricing.block_pool import layout_from, query_from
from pricing.block_shapes import INF, ModelDraft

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
