"""Telecom's side of the tree search: it branches on stations, and then on who serves whom."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...core.record import Record
from ...core.run import Run
from ...models.telecom import Telecom
from ...pricing.packing import Knapsack, knapsack_for
from ...search.worker import WORK_PER_SECOND, Expansion, Node, Once, node_with, random_for
from .flow import assign
from .neighbourhood import Districts
from .oracle import stations_of
from .pricing import ascend, fix_stations, prices_for
from .relaxation import CLOSED, FREE, OPEN, Relaxed, relax
from .start import complete, dive

_STEPS = 40
_FEW_STATIONS = 500  # among more, asking for enough total capacity is slow and gains nothing


@dataclass
class PlanSearch:
    """What the workers have in common."""

    plan: Telecom
    run: Run
    room: Floats
    root: Relaxed
    u: Floats
    reduced: Floats
    dearest: float
    districts: Once[Districts] = field(default_factory=Once)


def node_of(state: Ints, alive: Mask, u: Floats, bound: float) -> Node:
    return node_with(bound, (state.astype(np.int8), np.packbits(alive), u))


def offer(plan: Telecom, node: Relaxed, free_pair: Ints, record: Record, source: str) -> None:
    """Offer the plan in which the node's free cells take these of its pairs."""
    pair = node.owner.copy()
    pair[free_pair >= 0] = node.pair[free_pair[free_pair >= 0]]
    record.offer({"station": plan.station[pair]}, source)


class TelecomWorker:
    def __init__(self, shared: PlanSearch, number: int) -> None:
        self._shared, self._plan, self._run = shared, shared.plan, shared.run
        self._sack = knapsack_for(shared.plan.stations)
        self._random = random_for(self._run.options.seed, number)

    def expand(self, node: Node, limit: float) -> Expansion:
        plan, run, (state, packed, u) = self._plan, self._run, node.state
        work = 150_000 + 100 * len(plan.cell)
        here = relax(plan, self._shared.room, state.astype(np.int64), np.unpackbits(packed, count=len(plan.cell)) > 0)
        children: list[Node] = []
        if here is not None and not len(here.pair):
            run.record.offer({"station": plan.station[here.owner]}, "tree")
        elif here is not None:
            threshold = min(run.objective.threshold(limit), self._shared.dearest)
            children, spent = self._split(here, u, node.bound, threshold)
            work += spent
        return Expansion(children, 1, work / WORK_PER_SECOND)

    def _bound(self, here: Relaxed, u: Floats, bound: float, threshold: float) -> tuple[float, int, bool, Floats, int]:
        """The node's bound, a station to branch on (or -1), whether that is likely to open, new multipliers, the work.

        Stations that the bound decides are marked in `here.state`.
        """
        net, state, prices = here.net, here.state, prices_for(here.net)
        prices.best_u[:] = u * net.need
        aim = min(1.3 * threshold - 0.3 * bound, bound + 0.1 * self._run.objective.scale(bound)) - here.constant
        local, few = threshold - here.constant, bool(np.count_nonzero(state == FREE) < _FEW_STATIONS)
        bound = max(bound, here.constant + ascend(net, prices, state, self._sack, few, local, aim, _STEPS))
        pick = fix_stations(prices, state, local)
        return bound, pick, prices.share[pick] > 0.5, prices.best_u.copy(), int(prices.notes[1])

    def _split(self, here: Relaxed, u: Floats, bound: float, threshold: float) -> tuple[list[Node], int]:
        net, state = here.net, here.state
        bound, pick, likely, u, work = self._bound(here, u, bound, threshold)
        if bound > threshold:
            return [], work
        if pick >= 0:
            choices = (CLOSED, OPEN) if likely else (OPEN, CLOSED)
            states = [np.where(np.arange(len(state)) == pick, choice, state) for choice in choices]
            return [node_of(child, here.alive, u, bound) for child in states], work

        # Every station is decided. The flow is a plan, and a bound that sees only the certain interference.
        flow = assign(net, np.where(state == OPEN, 0.0, np.inf))
        if flow.cost == np.inf:
            return [], work
        offer(self._plan, here, flow.pair, self._run.record, "tree")
        floor = here.constant + flow.cost + net.opening[state == OPEN].sum()
        threshold = min(threshold, self._run.record.cutoff())
        bound, taken = max(bound, floor), flow.pair[flow.pair >= 0]
        if bound > threshold:
            return [], work + flow.work
        priced = net.cost + flow.price[stations_of(net)]
        regret = priced - priced[flow.pair[net.cell]]
        regret[taken] = np.inf
        alive = here.alive.copy()
        alive[here.pair[(floor + regret > threshold) & ~np.isin(np.arange(len(regret)), taken)]] = False
        pair = here.pair[flow.pair[net.cell[np.argmin(regret)]]]  # the cell that could most easily go elsewhere
        without, only = alive.copy(), alive & (self._plan.cell != self._plan.cell[pair])
        without[pair], only[pair] = False, True
        return [node_of(state, mask, u, bound) for mask in (without, only)], work + flow.work

    def improve(self) -> float:
        shared, run = self._shared, self._run
        if run.record.solution is None:
            return first_plan(shared.plan, shared.root, shared.u, self._sack, run, self._random) / WORK_PER_SECOND
        districts = shared.districts.get(lambda: Districts(shared.plan, run, shared.room, shared.u, shared.reduced))
        return districts.improve(self._sack, self._random) / WORK_PER_SECOND


def first_plan(plan: Telecom, root: Relaxed, u: Floats, sack: Knapsack, run: Run, random: np.random.Generator) -> float:
    """Dive. If the plan has too much interference, spread the cells over more stations. Returns the work."""
    toll, work = dive(root.net, root.state, u, sack, run, random)
    net = root.net
    for _ in range(12):
        pair, spent = complete(net, toll, run.clock)
        work += spent + 300_000
        if pair is None:
            break
        offer(plan, root, pair, run.record, "dive")
        if run.record.solution is not None or run.clock.stopped():
            break
        fewer = net.capacity * random.uniform(0.6, 1.0, len(toll))
        net, toll = net._replace(capacity=np.ceil(fewer).astype(np.int64)), np.where(toll < np.inf, 0.3 * toll, toll)
    return work
