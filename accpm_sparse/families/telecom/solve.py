"""From an instance to a result: warm start, first plan, root dual, tree."""

import numpy as np

from ...core.claim import Objective, objective_of
from ...core.run import Run, new_run
from ...core.status import Status
from ...models.telecom import Telecom
from ...pricing.packing import knapsack_for
from ...search.tree import search
from ..root import root_master, solve_root
from .area import area_of
from .flow import assign
from .loads import loads_for, tighten
from .net import CLOSED, Area, Net, Scope, net_for, scope_at, trimmed
from .oracle import capacity_dual, cover_dual, repriced
from .pricing import ascend
from .relaxation import relax
from .start import PlanRoot, first_plan, warm_start
from .worker import PlanSearch, TelecomWorker, node_of

_WIDTH = 0.004  # of a typical multiplier; the warm start is about this close


def solve(plan: Telecom, run: Run) -> Status:
    options, record = run.options, run.record
    area, scopes, constant = area_of(plan)
    scope = scope_at(scopes, 0)
    record.cause = _plain_fault(plan, area, scope)
    if record.cause:
        return Status.INFEASIBLE
    record.cause = "there is too much interference: no assignment has powers within the limits"
    loads, net = loads_for(area), net_for(area)
    if not tighten(area, scope, loads):
        return Status.INFEASIBLE
    relax(area, scope, loads, net, True)
    root = PlanRoot(plan, run, area, scopes, trimmed(net), constant)
    if assign(root.net, np.where(scope.state == CLOSED, np.inf, 0.0)).cost == np.inf:
        return Status.INFEASIBLE
    dearest, sack = _dearest(root), knapsack_for(len(scope.state))
    if options.method == "centres" and not options.bound_only:
        from .centres import CentresWorker

        shared = PlanSearch(root, area.opening, dearest)
        return search(run, node_of(scopes, 0, constant), [CentresWorker(shared, k) for k in range(options.threads)])
    classic_bound = options.relax == "capacity"  # then the cover relaxation must not lend the root its bound
    prices = warm_start(root, loads, sack, new_run(options, run.objective) if classic_bound else run)
    if classic_bound:
        dual, oracle = capacity_dual(root, np.maximum(loads.level, area.floor))
    else:
        typical = float(np.abs(scope.u).mean()) or run.objective.unit
        dual, oracle = cover_dual(root, _WIDTH * typical)
    del loads
    if not options.bound_only:
        first_plan(root, sack, np.random.default_rng(options.seed))
    record.root.resumed_cuts = None if classic_bound else repriced(root.net, record.root.resumed_cuts)
    master = root_master(dual, oracle, run)
    status = solve_root(master, run, dearest)
    if options.bound_only or status is Status.INFEASIBLE:
        return status
    if not classic_bound:
        prices.best_u[:] = scope.u[:] = master.multipliers
        ascend(root.net, prices, scope.state, sack, False, np.inf, 0.0, 1)
    shared = PlanSearch(root, prices.reduced, dearest)
    return search(run, node_of(scopes, 0, record.bound), [TelecomWorker(shared, k) for k in range(options.threads)])


def _dearest(root: PlanRoot) -> float:
    """More than any plan costs."""
    plan, area = root.plan, root.area
    extra = np.maximum.reduceat(area.extra[area.by_cell], area.first[:-1]).sum()
    most = root.constant + area.opening.sum() + extra + plan.power_cost * plan.max_power.sum()
    return 1.001 * float(most) + root.run.objective.unit


def _plain_fault(plan: Telecom, area: Area, scope: Scope) -> str | None:
    """Why there is no plan even without interference, if that is so."""
    allowed = (scope.state != CLOSED)[area.station]
    usable = np.flatnonzero(scope.alive & allowed)
    for kept, fault in (
        (slice(None), "is reached by no station"),
        (allowed, "is reached only by stations that are ruled out"),
        (usable, "lacks the power to reach any station"),
    ):
        if not (count := np.bincount(area.cell[kept], minlength=plan.cells)).all():
            return f"cell {plan._cell(int(np.argmin(count)))} {fault}"
    start = np.searchsorted(usable, area.start)
    net = Net(start, area.cell[usable], area.quiet[usable], area.opening, scope.most, usable, plan.cells)
    flow = assign(net, np.zeros(len(scope.state)))
    if flow.cost < np.inf:
        return None
    full = np.flatnonzero(flow.stuck)
    cells, held = np.count_nonzero(flow.stuck[area.station[usable[flow.pair]]]), scope.most[full].sum()
    names = ", ".join(str(plan._station(i)) for i in full[:8]) + (", ..." if len(full) > 8 else "")
    return f"there is too little capacity: {cells} cells can use only stations {names}, which hold {held}"


def objective(plan: Telecom) -> Objective:
    costs, wishes = plan.station_cost, plan._wishes
    if wishes.given:
        optional = wishes.unserved_cost[np.isfinite(wishes.unserved_cost)]
        costs = np.concatenate((costs, wishes.change_cost, np.unique(wishes.move_cost), np.unique(optional)))
    return objective_of(costs if costs.any() else plan.power_cost * plan._quiet_power, 1.0, plan.power_cost == 0.0)
