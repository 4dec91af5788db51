"""From a model to a result: presolve, the choice of engine, the root, and for a MIP the tree."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...branch_price.branching.variables import pseudo_costs
from ...branch_price.cuts.root_loop import tightened
from ...branch_price.model_worker import ModelWorker, root_node
from ...branch_price.node import NodeSolution, NodeSolver, hopeless
from ...branch_price.pricing import Blocks, Pricing
from ...branch_price.restricted_master import RestrictedMaster
from ...branch_price.root import Root, centred, crossover
from ...branch_price.warm_start import warm_start
from ...core.claim import Objective, objective_of
from ...core.record import Record
from ...core.run import Run
from ...core.status import Status
from ...lagrangian.problem import FREE
from ...models.model import Model
from ...models.two_stage import TwoStage
from ...pricing.batch.cluster import cluster_for
from ...reformulation.equivalents import extensive_form
from ...reformulation.objective_step import objective_step
from ...reformulation.pipeline import Reformulation, reformulate
from ...reformulation.reduction import Reduction, linking_of, without_blocks
from ...reformulation.shifting import (
    FAR,
    largest_value,
    may_lie_far,
    origin_of_costs,
    origin_of_ranges,
    origin_of_relaxation,
    shifted,
    shifted_model,
)
from ...reformulation.solutions import Solutions
from ...search.tree import search
from ...support.arrays import Floats
from ...support.linear import Linear
from .by_variables import chosen_parts, solve_model, solve_program
from .detection import detect_blocks
from .handover import Referee, hand_over, highs_is_reliable
from .knapsack_blocks import form_of, search_knapsacks, subgradient_start
from .shifted_record import ShiftedRecord

_ATTEMPTS = 3  # the last keeps every bound
_SMALL_EXTENSIVE = 2_000_000  # variables and nonzeros of an extensive form that may be built as a last resort
_LP_SHARE = 0.3  # of the time left, for an LP that only chooses the origin
_HEURISTICS = 0.3  # their work per unit of branch and price's, which goes by bounds and meets few solutions itself
_LONG_ROOT = 0.2  # work; after more, inequalities will take long too, and a first solution does not wait for them
_NO_CHOICE = "no choice of the integer variables meets every row"


def objective(model: Model) -> Objective:
    linear = model.linear
    sign, span = -1.0 if linear.maximize else 1.0, linear.upper - linear.lower
    costs = objective_of(linear.cost * np.where((span > 0.0) & (span < 1.0), span, 1.0), sign, False)
    return costs.with_step(objective_step(linear))._replace(origin=sign * linear.offset, baseline=sign * linear.offset)


def solve(model: Model, run: Run) -> Status:
    """By variables if that is chosen, and otherwise, or if it leaves the matter open, by rows."""
    run.record.root.decomposed_by = None
    if parts := chosen_parts(model, run.options, run.record.notify):
        if _settles(status := solve_model(model, parts, run), run):
            return status
        run.record.notify("decomposition by variables is not closing the gap, so from here it is by rows")
    return _by_rows(model, run)


def solve_two_stage(program: TwoStage, run: Run) -> Status:
    if _settles(status := solve_program(program, run), run):
        return status
    if program.scenarios * (program.second.matrix.nnz + len(program.second.cost)) > _SMALL_EXTENSIVE:
        return status
    run.record.notify("decomposition by variables is not closing the gap, so from here the scenarios are one model")
    return extensive_form(program).solved(_by_rows, program, run)


def _settles(status: Status, run: Run) -> bool:
    return bool(status is not Status.STALLED or run.record.closed() or run.clock.stopped())


def _by_rows(model: Model, run: Run) -> Status:
    """Shift, detect, reformulate and solve. Only where large numbers defeat that is another origin tried."""
    ranges = origin_of_ranges(model.linear)
    near, chosen = shifted_model(model, ranges), np.zeros(len(ranges))
    if may_lie_far(near.linear, thorough=run.options.bound_only):
        chosen += _relaxation_origin(near.linear, False, run)
    linking, relax = linking_of(near, detect_blocks, run.record.notify), True
    for attempts_left in reversed(range(_ATTEMPTS)):
        attempt = reformulate(model, linking, ranges + chosen, relax and attempts_left > 0)
        record = ShiftedRecord(run.record, model, attempt.model, objective(attempt.model), attempt.origin, chosen)
        record.may_halt = attempts_left > 0
        status = _solve_reformulated(attempt, model, run, record)
        stuck = status is Status.STALLED and not record.closed() and largest_value(attempt.model.linear) >= FAR
        if not (record.halted() or (stuck and attempts_left)) or run.clock.stopped():
            break
        if record.cancelling is not None:
            ranges = attempt.origin - chosen + origin_of_costs(model.linear, record.cancelling)
        elif (step := _relaxation_origin(shifted(model.linear, ranges + chosen), True, run)).any():
            chosen = chosen + step
        elif record.halted():
            relax = False
        else:
            break
    return Status.STALLED if record.halted() else status


def _relaxation_origin(model: Linear, needed: bool, run: Run) -> Floats:
    return origin_of_relaxation(model, needed, _LP_SHARE * run.clock.remaining(), run.clock.stopped)


def _solve_reformulated(attempt: Reformulation, original: Model, outer: Run, record: ShiftedRecord) -> Status:
    reduction, run = attempt.reduction, outer._replace(record=record)
    if isinstance(reduction, str):
        outer.record.cause = reduction
        return Status.INFEASIBLE
    status, reduction = solve_reduced(reduction, run)
    record.loosen()
    if status is Status.UNBOUNDED and attempt.relaxed:
        record.oversteps = True
    elif status is Status.UNBOUNDED and original.linear.integer.any():
        status = _unbounded_if_feasible(original, run)
    else:
        _report_duals(reduction, original, outer)
    outer.record.cause = record.cause
    if status in (Status.OPTIMAL, Status.GAP_LIMIT) or (status is Status.CONVERGED and not run.options.bound_only):
        return Status.STALLED  # the run's own record says whether it is closed
    return status


def solve_reduced(reduction: Reduction, run: Run) -> tuple[Status, Reduction]:
    """Also the reduction that the root's multipliers belong to."""
    record = run.record
    if reduction.structure is None:
        record.offer(reduction.solution(np.zeros(0)), "presolve")
        record.raise_bound(reduction.presolved.linear.offset)
        record.root.multipliers = np.zeros(0)
        return Status.CONVERGED if run.options.bound_only else Status.STALLED, reduction
    with cluster_for(run.options, run.clock, record.notify) as client:
        status = _by_engine(Solutions(reduction, run), client)
    if status is Status.STALLED and not (
        reduction.model.linear.integer.any() or record.closed() or run.clock.stopped()
    ):
        if not reduction.linking.all() and (whole := without_blocks(reduction)):
            record.notify("the blocks' points do not settle this LP, so every row joins the master")
            return _by_simplex(Solutions(whole, run)), whole
    return status, reduction


def _by_engine(solutions: Solutions, client: Any) -> Status:
    run, reduction, whole = solutions.run, solutions.reduction, solutions.structure.whole
    engine, why = run.options.chosen_engine(), ""
    if engine == "auto" and (reduction.model._pricers or not highs_is_reliable(whole)):
        engine = "decomposition"
    if engine == "auto" and not reduction.linking.all():
        referee = Referee(whole, run)
        run.record.observers.append(referee)
        try:
            status = _decompose(solutions, client, referee)
        finally:
            run.clock.pause = math.inf
            run.record.observers.remove(referee)
        if status is not Status.STALLED or run.record.closed() or run.clock.stopped():
            return status
        why = "decomposition is not closing the gap, so from here "
    if engine != "decomposition":
        if ended := hand_over(solutions, why):
            return ended
        run.record.notify("HiGHS gave no proof that can be relied on, so decomposition goes on")
    return _decompose(solutions, client, None)


def _decompose(solutions: Solutions, client: Any, referee: Referee | None) -> Status:
    solutions.run.record.root.decomposed_by = None if solutions.reduction.linking.all() else "rows"
    blocks = Blocks(solutions.reduction, solutions.run, client, solutions.run.options.threads)
    try:
        start = warm_start(blocks, subgradient_start)
        if referee:
            referee.relaxed = start.bound
        return _from_root(centred(blocks, solutions, start), solutions, client is None, referee)
    finally:
        solutions.run.record.pricing[:] = blocks.report()


def _from_root(root: Root, solutions: Solutions, local: bool, referee: Referee | None) -> Status:
    run, whole = solutions.run, solutions.structure.whole
    options, record = run.options, run.record
    if run.clock.stopped() or (root.status is Status.CONVERGED if options.bound_only else record.closed()):
        return run.clock.stopped() or root.status
    if whole.integer.any() and not options.bound_only:
        status = _compiled_tree(root, solutions, referee)
        if status is not Status.STALLED or run.clock.stopped():
            return status
    bounder, vertex = crossover(root, solutions)
    if vertex.status in (Status.INFEASIBLE, Status.UNBOUNDED) or options.bound_only:
        return vertex.status
    if not whole.integer.any() or record.closed():
        return Status.STALLED if vertex.status is Status.CONVERGED else vertex.status
    return _branch_and_price(bounder, vertex, solutions, options.threads if local else 1)


def _by_simplex(solutions: Solutions) -> Status:
    blocks, whole = Blocks(solutions.reduction, solutions.run), solutions.structure.whole
    root = Root(Status.STALLED, warm_start(blocks), Pricing(blocks, whole.lower, whole.upper), None)
    status = crossover(root, solutions)[1].status
    return Status.STALLED if status is Status.CONVERGED and not solutions.run.options.bound_only else status


def _compiled_tree(root: Root, solutions: Solutions, referee: Referee | None) -> Status:
    """`stalled` if the model is not of its kind, or it cannot finish."""
    blocks, master, run = root.pricing.blocks, root.master, solutions.run
    if master is None or hopeless(master) or (x := root.point()) is None or (form := form_of(blocks)) is None:
        return Status.STALLED
    if referee and (form.switch == FREE).any():
        referee.relaxed = -math.inf  # switches make it a strong search even where the root is no better than the LP
    run.record.cause = _NO_CHOICE
    return search_knapsacks(form, solutions, master.multipliers, master.bound, x)


def _branch_and_price(bounder: NodeSolver, root: NodeSolution, solutions: Solutions, threads: int) -> Status:
    run, whole, history = solutions.run, solutions.structure.whole, pseudo_costs(solutions.structure)
    run.record.cause, workers = _NO_CHOICE, [ModelWorker(bounder, solutions, root, history, 0)]
    if bounder.blocks.work > _LONG_ROOT and run.record.solution is None and not run.clock.stopped():
        with run.record.timed("heuristics"):
            workers[0].improve()
    if not (run.record.closed() or run.clock.stopped()) and (tighter := tightened(bounder, root)):
        bounder, root = tighter
        workers = [ModelWorker(bounder, solutions, root, history, 0)]
    if threads > 1:
        bounder.restricted.move(root.pricing, root.multipliers)
        solvers = (Blocks(solutions.reduction, run).linked_by(bounder.blocks.structure) for _ in range(threads))
        lanes = [RestrictedMaster(Pricing(blocks, whole.lower, whole.upper), bounder.width) for blocks in solvers]
        for lane in lanes:
            lane.add(bounder.restricted.columns)
        workers = [
            ModelWorker(NodeSolver(lane, bounder.width), solutions, root, history, k) for k, lane in enumerate(lanes)
        ]
    return search(run, root_node(root), workers, idle_share=_HEURISTICS)


def _report_duals(reduction: Reduction, model: Model, run: Run) -> None:
    record = run.record
    if (u := record.root.multipliers) is None or len(u) != (len(reduction.structure.rhs) if reduction.structure else 0):
        return
    record.root.reported = reduction.multipliers(model.linear, u)
    if record.solution is not None and not model.linear.integer.any():
        duals, names = run.objective.sign * reduction.duals(u), model.row_names
        rows = np.union1d(*reduction.sides(model.linear))
        record.solution = record.solution | {"duals": {names[i]: float(duals[i]) + 0.0 for i in rows}}


def _unbounded_if_feasible(model: Model, run: Run) -> Status:
    """The relaxation is unbounded. With rational data so is the MIP, provided that it has any solution."""
    if run.record.solution is not None:
        return Status.UNBOUNDED
    costless = Model._of(replace(model.linear, cost=0.0 * model.linear.cost, offset=0.0))
    options = replace(run.options, bound_only=False, workers=None, scheduler=None, engine="decomposition", cutoff=None)
    aside = Record(objective(costless), lambda s: 0.0 if costless.check(s).feasible else None, options, run.clock)
    status = solve(costless, Run(options, run.clock, aside))
    run.record.cause = aside.cause
    return Status.UNBOUNDED if aside.solution is not None else status
