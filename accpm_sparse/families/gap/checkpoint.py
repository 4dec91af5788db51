"""A GAP search in a trace: its open nodes, and the state of its heuristics.

With that state a resumed search takes the turns that an unbroken one would. The length of a proof depends on when a
heuristic meets the optimum, so fresh draws could as well double it.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...lagrangian.neighbourhood_search import BlockNeighbourhoods
from ...lagrangian.problem import FREE, ON, Domain
from ...lagrangian.tree import Tree
from ...search.checkpoint import read_from
from ...search.worker import Node, node_with
from ...support.arrays import Floats, Mask
from .belief_settings import BeliefSettings
from .pairs import pair_domain
from .rounding import recentred
from .tree import GapSearch

_LARGEST = float(np.finfo(np.float16).max)
_VERSION = 2  # of the heuristics' state


class SearchCodec:
    """A node is a bit per pair. Any multipliers give a valid bound, so they are kept roughly, less the root's."""

    def __init__(self, search: GapSearch) -> None:
        self._search, self._pairs = search, search.pairs

    @cached_property
    def key(self) -> str:
        digest = hashlib.sha256(b"gap nodes 1")
        for part in self._pairs:
            digest.update(np.ascontiguousarray(part).data)
        return digest.hexdigest()

    def arrays(self, nodes: Sequence[Node]) -> dict[str, Any]:
        root, size = self._search.root, len(self._pairs.task)
        bits, moves = np.empty((len(nodes), (size + 7) // 8), np.uint8), np.empty((len(nodes), len(root.u)), np.float16)
        for row, node in enumerate(nodes):
            bits[row] = np.packbits(self._allowed(node.state))
            moves[row] = np.clip((node.state.u - root.u) / root.margin, -_LARGEST, _LARGEST)
        heuristics = {"share": root.share, "experience": json.dumps(_state_of(self._search)).encode()}
        return heuristics | {"alive": bits, "moves": moves, "origin": root.u, "unit": root.margin}

    def _allowed(self, domain: Domain) -> Mask:
        """A task that has been assigned is left with that one pair."""
        task, taken = self._pairs.task, domain.items[domain.state == ON]
        allowed, assigned = np.zeros(len(task), np.bool_), np.bincount(task[taken], minlength=self._pairs.tasks) > 0
        allowed[domain.items] = (domain.state == FREE) & ~assigned[task[domain.items]]
        allowed[taken] = True
        return allowed

    def nodes(self, bounds: Floats, arrays: Mapping[str, Any]) -> list[Node]:
        pairs, origin, unit = self._pairs, arrays["origin"].reshape(self._pairs.tasks), float(arrays["unit"])
        allowed = (np.flatnonzero(np.unpackbits(bits, count=len(pairs.task))) for bits in arrays["alive"])
        return [
            node_with(float(bound), pair_domain(pairs, items, origin + unit * move.astype(np.float64)))
            for bound, items, move in zip(bounds, allowed, arrays["moves"], strict=True)
        ]


def resumed(fresh: GapSearch, data: bytes) -> GapSearch:
    """The search as it was stored. It stays `fresh` if the trace lacks that, or was made with another seed."""
    return read_from(SearchCodec(fresh), data, lambda arrays: _restored(fresh, arrays)) or fresh


def _state_of(search: GapSearch) -> dict[str, Any]:
    learnt = None
    if near := search.heuristics.neighbourhoods.made:
        assignment = search.assignment_of(point).tolist() if (point := near.current()) else []
        learnt = near.adaptive.state() | {"slack": near.exact_up_to, "assignment": assignment}
    workers = tuple(search.heuristics.states)
    return {
        "version": _VERSION,
        "seed": int(search.run.options.seed),
        "root": search.context.root.bound,
        "workers": [[w.dives, w.diving_credit, w.own_credit, w.random.bit_generator.state] for w in workers],
        "belief_settings": search.belief_settings.elite,
        "neighbourhoods": learnt,
    }


def _upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had other keys, and a second random stream for each worker."""
    if "version" in state:
        return state
    return state | {"workers": [[*old[:3], old[4]] for old in state["habits"]], "belief_settings": state["recipes"]}


def _restored(fresh: GapSearch, arrays: Mapping[str, Any]) -> GapSearch | None:
    pairs, run, state = fresh.pairs, fresh.run, _upgraded(json.loads(arrays["experience"].item()))
    if state["seed"] != run.options.seed:
        return None
    u, share = arrays["origin"].reshape(pairs.tasks), arrays["share"].reshape(len(pairs.task))
    root = recentred(pairs, fresh.root, u.astype(np.float64), share.astype(np.float64))
    search = GapSearch(pairs, root, run, fresh.context.dearest, min(state["root"], run.record.bound))
    for number, (dives, diving_credit, own_credit, draws) in enumerate(state["workers"]):
        worker = search.heuristics.state_of(number)
        worker.dives, worker.diving_credit, worker.own_credit = int(dives), float(diving_credit), float(own_credit)
        worker.random.bit_generator.state = draws
    for cost, settings in reversed(state["belief_settings"]):
        search.belief_settings.learn(BeliefSettings(*map(float, settings)), float(cost))
    if learnt := state["neighbourhoods"]:
        context = search.context
        near = BlockNeighbourhoods(context, Tree(context.problem, context.tuning), float(learnt["slack"]))
        near.adaptive.restore(learnt)
        if learnt["assignment"]:
            assignment = np.reshape(learnt["assignment"], pairs.tasks)
            if np.count_nonzero(assignment[pairs.task] == pairs.agent) != pairs.tasks:
                raise ValueError("a task has an agent that cannot take it")
            near.move_to(search.point_of(assignment))
        search.heuristics.neighbourhoods.made = near
    return search
