"""From an instance to a result: warm start, first plan, root dual, tree."""

import numpy as np

from ...core.claim import Objective, objective_of
from ...core.run import Run, new_run
from ...core.status import Status
from ...models.telecom import TOLERANCE, Telecom
from ...pricing.packing import knapsack_for
from ...search.tree import search
from ..root import root_master, solve_root
from .flow import assign
from .oracle import capacity_dual, cover_dual
from .pricing import ascend
from .relaxation import CLOSED, FREE, Net, capacities, plain_net, relax
from .start import warm_start
from .worker import PlanSearch, TelecomWorker, first_plan, node_of

_WIDTH = 0.004  # of a typical multiplier; the warm start is about this close


def solve(plan: Telecom, run: Run) -> Status:
    room, options = plan._headroom(), run.options
    run.record.cause = _plain_fault(plan, room)
    if run.record.cause:
        return Status.INFEASIBLE
    run.record.cause = "there is too much interference: no assignment has powers within the limits"
    root = relax(plan, room, np.full(plan.stations, FREE), np.ones(len(room), np.bool_))
    if root is None or not _fits(root.net, root.state != CLOSED):
        return Status.INFEASIBLE
    dearest = 1.001 * float(plan.station_cost.sum() + plan.power_cost * plan.max_power.sum()) + run.objective.unit
    sack, random = knapsack_for(plan.stations), np.random.default_rng(options.seed)
    if options.method == "centres" and not options.bound_only:
        from .centres import CentresWorker

        shared = PlanSearch(plan, run, room, root, root.net.need, root.net.opening, dearest)
        workers = [CentresWorker(shared, number) for number in range(options.threads)]
        return search(run, node_of(root.state, root.alive, root.net.need, 0.0), workers)
    classic_bound = options.relax == "capacity"  # then the cover relaxation must not lend the root its bound
    prices = warm_start(root, sack, new_run(options, run.objective) if classic_bound else run)
    if not options.bound_only:
        first_plan(plan, root, prices.best_u, sack, run, random)
    if classic_bound:
        dual, oracle = capacity_dual(plan, root.level, room * (1 + TOLERANCE) >= root.level[plan.cell])
    else:
        typical = float(np.abs(prices.best_u).mean()) or run.objective.unit
        dual, oracle = cover_dual(root, prices.best_u.copy(), _WIDTH * typical, options.threads)
    master = root_master(dual, oracle, run)
    status = solve_root(master, run, dearest)
    if options.bound_only or status is Status.INFEASIBLE:
        return status
    if not classic_bound:
        prices.best_u[:] = master.multipliers
        ascend(root.net, prices, root.state, sack, False, np.inf, 0.0, 1)
    shared = PlanSearch(plan, run, room, root, prices.best_u, prices.reduced, dearest)
    start = node_of(root.state, root.alive, prices.best_u, run.record.bound)
    return search(run, start, [TelecomWorker(shared, number) for number in range(options.threads)])


def _plain_fault(plan: Telecom, room: np.ndarray) -> str | None:
    """Why there is no plan even without interference, if that is so."""
    usable = room * (1 + TOLERANCE) >= 1
    for kept, fault in ((slice(None), "is reached by no station"), (usable, "lacks the power to reach any station")):
        if not (count := np.bincount(plan.cell[kept], minlength=plan.cells)).all():
            return f"cell {plan._cell(int(np.argmin(count)))} {fault}"
    start = np.searchsorted(plan.station[usable], np.arange(plan.stations + 1))
    cost, capacity = plan._quiet_power[usable], capacities(plan)
    flow = assign(
        plain_net(start, plan.cell[usable], cost, plan.station_cost, capacity, np.ones(plan.cells)),
        np.zeros(plan.stations),
    )
    if flow.cost < np.inf:
        return None
    full = np.flatnonzero(flow.stuck)
    cells = np.count_nonzero(flow.stuck[plan.station[usable][flow.pair]])
    names = ", ".join(str(plan._station(i)) for i in full[:8]) + (", ..." if len(full) > 8 else "")
    return (
        f"there is too little capacity: {cells} cells can use only stations {names}, which hold {capacity[full].sum()}"
    )


def _fits(net: Net, allowed: np.ndarray) -> bool:
    return assign(net, np.where(allowed, 0.0, np.inf)).cost < np.inf


def objective(plan: Telecom) -> Objective:
    costs = plan.station_cost if plan.station_cost.any() else plan.power_cost * plan._quiet_power
    return objective_of(costs, 1.0, integral=plan.power_cost == 0.0)
