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
from .centres import CentresWorker
from .coverage import coverage_of
from .facility_location import cflp_for, trimmed
from .formulation import network_of
from .heuristics.portfolio import Portfolio
from .infeasibility import infeasibility_cause
from .network import Network
from .node import CLOSED, export, node_at
from .oracles import capacity_dual, cover_dual, repriced
from .propagation import loads_for, propagate
from .region_trees import search_regions
from .relaxation import relax
from .root import Root
from .transportation import solve_transportation
from .warm_start import warm_start
from .worker import TelecomWorker

_DOMINANT = 100.0  # times all other stations: a cost of the existing ones that would hide the rest from a relative gap
_WIDTH = 0.004  # of a typical multiplier; the warm start is about this close
_MANY_PAIRS = 300_000  # with more, the master takes much of a search for the little that it adds to the warm start


def solve(problem: Telecom, run: Run) -> Status:
    options, record = run.options, run.record
    network, stack, constant = network_of(problem)
    node = node_at(stack, 0)
    record.cause = infeasibility_cause(problem, network, node)
    if record.cause:
        return Status.INFEASIBLE
    record.cause = "there is too much interference: no assignment has powers within the limits"
    loads, cflp = loads_for(network), cflp_for(network)
    if not propagate(network, node, loads):
        return Status.INFEASIBLE
    relax(network, node, loads, cflp, True)
    cost_ceiling = constant + _cost_ceiling(problem, network) + run.objective.unit
    root = Root(problem, run, network, stack, trimmed(cflp), constant, cost_ceiling)
    if solve_transportation(root.cflp, np.where(node.state == CLOSED, np.inf, 0.0)).cost == np.inf:
        return Status.INFEASIBLE
    if options.method == "centres" and not options.bound_only:
        return search(run, export(stack, 0, constant), [CentresWorker(root, None, k) for k in range(options.threads)])
    classic_bound = options.relax == "capacity"  # then the cover relaxation must not lend the root its bound
    warm_start(root, loads, new_run(options, run.objective) if classic_bound else run)
    level = np.maximum(loads.level, network.level_floor)
    del loads
    if options.bound_only:
        return _solve_dual(root, level)
    coverage = coverage_of(root.cflp)
    heuristics = Portfolio(root, coverage)
    heuristics.first_plan()
    default = options.relax == "cover" and options.method == "primal-dual" and options.iteration_limit is None
    if default and len(root.cflp.cell) > _MANY_PAIRS:
        record.root.multipliers = node.u.copy()
    elif _solve_dual(root, level) is Status.INFEASIBLE:
        return Status.INFEASIBLE
    if record.solution is not None and (ended := search_regions(root, coverage, heuristics)):
        return ended
    workers = [TelecomWorker(root, heuristics, number) for number in range(options.threads)]
    return search(run, export(stack, 0, record.bound), workers)


def _solve_dual(root: Root, level: Floats) -> Status:
    run, u, shown = root.run, root.node.u, root.run.record.root
    if run.options.relax == "capacity":
        shown.resumed_cuts = None  # their costs may hold other interference
        return solve_root(root_master(*capacity_dual(root, level), run), run, root.cost_ceiling)
    shown.resumed_cuts = repriced(root.cflp, shown.resumed_cuts)
    master = root_master(*cover_dual(root, _WIDTH * (float(np.abs(u).mean()) or run.objective.unit)), run)
    status = solve_root(master, run, root.cost_ceiling)
    u[:] = master.multipliers
    return status


def _cost_ceiling(problem: Telecom, network: Network) -> float:
    serving = np.maximum.reduceat(network.serving_cost[network.by_cell], network.cell_start[:-1]).sum()
    return 1.001 * float(network.fixed_cost.sum() + serving + problem.power_cost * problem.max_power.sum())


def objective(problem: Telecom) -> Objective:
    costs, side = problem.station_cost, problem._side_constraints
    if side.given:
        optional = side.unserved_cost[np.isfinite(side.unserved_cost)]
        costs = np.concatenate((costs, side.change_cost, np.unique(side.move_cost), np.unique(optional)))
    costs = costs if costs.any() else problem.power_cost * problem._quiet_power
    found = objective_of(costs, 1.0, problem.power_cost == 0.0)
    fixed_cost, _, constant = side.station_costs(problem.station_cost)
    return found._replace(baseline=constant) if constant > _DOMINANT * fixed_cost.sum() else found
