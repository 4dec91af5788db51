import numpy as np
import pytest
from pricing.block_pool import disguised
from pricing.block_shapes import INF
from pricing.special_blocks import graph, solved

from accpm_sparse.pricing import conflict, diagram


def test_a_search_that_pauses_agrees_with_the_diagram(monkeypatch):
    monkeypatch.setattr(conflict.solver, "PORTION", 1e-6)
    random = np.random.default_rng(6)
    blocks = [disguised(graph(random, count, 0.8), random) for count in (64, 65, 130)]
    best = solved(diagram.recognise, blocks)[2].least
    assert solved(conflict.recognise, blocks)[2].least == pytest.approx(best)
    _, query, stopped = solved(conflict.recognise, blocks, stop=lambda: True)
    assert stopped.found.tolist() == [True, False, False] and (stopped.least[1:] == -INF).all()
    assert -INF < stopped.least[0] < best[0] <= query.cost[:64] @ stopped.x[:64] + 1e-9
