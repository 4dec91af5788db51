"""What a trace keeps beside the open nodes, so that a resumed search takes the turns that an unbroken one would.

The length of a proof depends on when a heuristic meets the optimum, so fresh draws could as well double it.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...pricing.knapsack.workspace import knapsack_workspace
from ...search.checkpoint import read_from
from ...search.worker import Node
from .guide import recentred
from .nodes import NodeCodec, node_of
from .recipes import Recipe
from .searcher import Searcher
from .worker import GapSearch


class SearchCodec(NodeCodec):
    def __init__(self, shared: GapSearch) -> None:
        super().__init__(shared.pairs, shared.guide)
        self._shared = shared

    def arrays(self, nodes: Sequence[Node]) -> dict[str, Any]:
        import json

        shared, near = self._shared, self._shared.neighbourhoods.made
        experience = {
            "seed": int(shared.run.options.seed),
            "root": shared.root.bound,
            "habits": [habits.state() for habits in tuple(shared.habits)],
            "recipes": shared.cookbook.elite,
            "neighbourhoods": near and near.state(),
        }
        return {"share": shared.guide.share, "experience": json.dumps(experience).encode()} | super().arrays(nodes)


def recalled(fresh: GapSearch, data: bytes) -> GapSearch:
    """The search as it was stored. It stays `fresh` if the trace lacks that, or was made with another seed."""
    return read_from(SearchCodec(fresh), data, lambda arrays: _restored(fresh, arrays)) or fresh


def _restored(fresh: GapSearch, arrays: Mapping[str, Any]) -> GapSearch | None:
    import json

    pairs, run, experience = fresh.pairs, fresh.run, json.loads(arrays["experience"].item())
    if experience["seed"] != run.options.seed:
        return None
    u, share = arrays["origin"].reshape(pairs.tasks), arrays["share"].reshape(len(pairs.task))
    guide = recentred(pairs, fresh.guide, u.astype(np.float64), share.astype(np.float64))
    root = node_of(np.arange(len(pairs.task)), guide.u, min(experience["root"], run.record.bound))
    shared = GapSearch(pairs, guide, run, fresh.dearest, root)
    for number, state in enumerate(experience["habits"]):
        shared.habits_of(number).restore(state)
    for cost, recipe in reversed(experience["recipes"]):
        shared.cookbook.learn(Recipe(*map(float, recipe)), float(cost))
    if state := experience["neighbourhoods"]:
        from .neighbourhood import Neighbourhoods

        searcher = Searcher(pairs, knapsack_workspace(pairs.tasks))
        shared.neighbourhoods.made = Neighbourhoods(pairs, guide, run, searcher, state)
    return shared
