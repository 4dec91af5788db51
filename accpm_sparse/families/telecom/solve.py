"""From an instance to a result: warm start, first plan, root dual, tree."""

import numpy as np

from ...classic.selection import root_master
from ...core.claim import Objective, objective_of
from ...core.run import Run, new_run
from ...core.status import Status
from ...models.telecom import Telecom
from ...search.root import solve_root
from ...search.tree import search
from ...support.arrays import Floats
from .apart import search_apart
from .area import area_of
from .flow import assign
from .loads import loads_for, tighten
from .net import CLOSED, Area, Net, Scope, net_for, scope_at, trimmed
from .oracle import capacity_dual, cover_dual, repriced
from .planner import Planner
from .relaxation import relax
from .start import PlanRoot, warm_start
from .worker import TelecomWorker, node_of

_DOMINANT = 100.0  # times all other stations: a cost of the existing ones that would hide the rest from a relative gap
_WIDTH = 0.004  # of a typical multiplier; the warm start is about this close
_MANY_PAIRS = 300_000  # with more, the master takes much of a search for the little that it adds to the warm start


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
    root = PlanRoot(
        plan, run, area, scopes, trimmed(net), constant, constant + _dearest(plan, area) + run.objective.unit
    )
    if assign(root.net, np.where(scope.state == CLOSED, np.inf, 0.0)).cost == np.inf:
        return Status.INFEASIBLE
    if options.method == "centres" and not options.bound_only:
        from .centres import CentresWorker

        return search(run, node_of(scopes, 0, constant), [CentresWorker(root, None, k) for k in range(options.threads)])
    classic_bound = options.relax == "capacity"  # then the cover relaxation must not lend the root its bound
    warm_start(root, loads, new_run(options, run.objective) if classic_bound else run)
    level = np.maximum(loads.level, area.floor)
    del loads
    planner = None if options.bound_only else Planner(root)
    if planner:
        planner.first_plan()
    usual = options.relax == "cover" and options.method == "primal-dual" and options.iteration_limit is None
    if planner and usual and len(root.net.cell) > _MANY_PAIRS:
        record.root.multipliers = scope.u.copy()
    elif (status := _solve_dual(root, level)) is Status.INFEASIBLE or planner is None:
        return status
    if record.solution is not None and (ended := search_apart(root, planner)):
        return ended
    workers = [TelecomWorker(root, planner, number) for number in range(options.threads)]
    return search(run, node_of(scopes, 0, record.bound), workers)


def _solve_dual(root: PlanRoot, level: Floats) -> Status:
    run, u, shown = root.run, scope_at(root.scopes, 0).u, root.run.record.root
    if run.options.relax == "capacity":
        shown.resumed_cuts = None  # their costs may hold other interference
        return solve_root(root_master(*capacity_dual(root, level), run), run, root.dearest)
    shown.resumed_cuts = repriced(root.net, shown.resumed_cuts)
    master = root_master(*cover_dual(root, _WIDTH * (float(np.abs(u).mean()) or run.objective.unit)), run)
    status = solve_root(master, run, root.dearest)
    u[:] = master.multipliers
    return status


def _dearest(plan: Telecom, area: Area) -> float:
    extra = np.maximum.reduceat(area.extra[area.by_cell], area.first[:-1]).sum()
    return 1.001 * float(area.opening.sum() + extra + plan.power_cost * plan.max_power.sum())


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
    costs, wishes = plan.station_cost, plan._side_constraints
    if wishes.given:
        optional = wishes.unserved_cost[np.isfinite(wishes.unserved_cost)]
        costs = np.concatenate((costs, wishes.change_cost, np.unique(wishes.move_cost), np.unique(optional)))
    opening, _, constant = wishes.station_costs(plan.station_cost)
    found = objective_of(costs if costs.any() else plan.power_cost * plan._quiet_power, 1.0, plan.power_cost == 0.0)
    return found._replace(baseline=constant) if constant > _DOMINANT * opening.sum() else found
