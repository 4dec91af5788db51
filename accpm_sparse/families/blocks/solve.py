"""From a model to a result: root dual, crossover to a vertex, and for a MIP the tree."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.claim import Objective, objective_of
from ...core.master import Master
from ...core.run import Run, new_run
from ...core.status import Status
from ...models.model import Model
from ...pricing.cluster import cluster_for
from ...search.scores import PseudoCosts
from ...search.tree import search
from ..root import root_master, solve_root
from .columns import mixture
from .heuristics import offer, search_near
from .node import PATIENCE, hopeless, summarised
from .oracle import Blocks, Pricing
from .restricted import Restricted
from .start import dual_of, first_multipliers
from .structure import Structure, structure_of
from .worker import ModelWorker, node_of

_FIRST_TRIES = 8
_SIGNIFICANT = 1e-3  # of its block's heaviest weight: lighter columns are left for the crossover to price in


def solve(model: Model, run: Run) -> Status:
    run.record.cause = _plain_fault(model)
    if run.record.cause:
        return Status.INFEASIBLE
    structure = structure_of(model.linear, run.record.notify)
    if run.record.solution is not None:
        run.record.solution = {"values": model._vector(run.record.solution)}
    with cluster_for(run.options, run.clock, run.record.notify) as client:
        status = _solve(structure, run, client)
    if status is Status.UNBOUNDED and structure.whole.integer.any():
        return _unbounded_if_feasible(model, run)
    if (
        run.record.solution is not None
        and run.record.root.multipliers is not None
        and not structure.whole.integer.any()
    ):
        duals = np.bincount(
            structure.link_row, run.objective.sign * run.record.root.multipliers, len(model.linear.row_lower)
        )
        names, rows = model.row_names, np.unique(structure.link_row)
        run.record.solution = run.record.solution | {"duals": {names[i]: float(duals[i]) + 0.0 for i in rows}}
    return status


def _solve(structure: Structure, run: Run, client: Any) -> Status:
    options, whole = run.options, structure.whole
    blocks = Blocks(structure, run, client, options.threads)
    pricing = Pricing(blocks, whole.lower, whole.upper)
    u, width, relaxed = first_multipliers(blocks, run)
    if relaxed is not None and not options.bound_only and (np.diff(structure.row_start) > 1).any():
        random = np.random.default_rng(options.seed)  # pricing will be slow, so look for a solution first
        for _ in range(_FIRST_TRIES):
            if run.record.solution is None and not run.clock.stopped():
                search_near(structure, relaxed, run, random)
    run.record.root.resumed_cuts = None  # a trace holds the cuts but not the points behind them
    restricted = None
    if len(u):
        pricing.seen = None if options.method == "primal-dual" else []
        master = root_master(dual_of(pricing, u, width), pricing, run, patience=PATIENCE)
        status = _centre(master, pricing, run)
        if run.clock.stopped() or run.record.closed() or (options.bound_only and status is Status.CONVERGED):
            return run.clock.stopped() or status
        restricted = Restricted(pricing)
        restricted.take_bound(master.bound, master.multipliers)
        for cuts in pricing.seen or ([master.columns(_SIGNIFICANT)] if master.primal else []):
            restricted.add(cuts)
        pricing.seen, u = None, master.multipliers
    restricted = restricted or Restricted(pricing)
    first = pricing(u)
    restricted.take_bound(first.bound, u)
    restricted.add(first.cuts)
    status = restricted.solve(np.inf)
    run.record.raise_bound(restricted.bound)
    run.record.root.multipliers = restricted.multipliers if restricted.bound > -np.inf else None
    if status is Status.INFEASIBLE:
        run.record.cause = (
            "a block has no solution" if first.bound == np.inf else "the blocks cannot meet the linking rows"
        )
    if status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return status
    root = summarised(status, pricing, restricted)
    if root.x is not None:
        offer(structure, root.x, run, "crossover")
    if options.bound_only or not whole.integer.any() or run.record.closed():
        return Status.STALLED if status is Status.CONVERGED and not options.bound_only else status
    run.record.cause = "no choice of the integer variables meets every row"
    # A variable that dominates a row of its block, such as one that opens a site, decides many others.
    own = abs(structure.own.matrix)
    history = PseudoCosts(1.0 + 10 * (own.T @ (1 / np.maximum(own.sum(axis=1), 1e-300))))
    lanes = [blocks] if client or options.threads == 1 else [Blocks(structure, run) for _ in range(options.threads)]
    workers = [ModelWorker(lane, root, width, history, number) for number, lane in enumerate(lanes)]
    return search(run, node_of(root, root.bound, whole.lower, whole.upper), workers)


def _centre(master: Master, pricing: Pricing, run: Run) -> Status:
    """Solve the root dual. An LP's cut weights are offered as soon as they may be a solution."""
    structure, options = pricing.structure, run.options
    if structure.whole.integer.any():
        return solve_root(master, run, 1e300, patient=True, give_up=hopeless)
    continuous = not options.bound_only and pricing.seen is None

    def enough(master: Master) -> bool:
        primal = master.primal
        if continuous and options.gap > 1e-6 and primal and primal.violation < 1e-3:
            if primal.estimate - master.bound <= options.gap * run.objective.scale(primal.estimate):
                _offer_weights(master, pricing, run)
        return hopeless(master) or (options.gap > 1e-6 and run.record.closed() is not None)

    status = master.solve(options.gap if options.bound_only else min(options.gap, 1e-6), 1e300, enough)
    if continuous and run.clock.stopped() and master.primal:
        _offer_weights(master, pricing, run)
    return status


def _offer_weights(master: Master, pricing: Pricing, run: Run) -> None:
    assert master.primal is not None
    x, whole = mixture(pricing, master.primal.cuts, master.primal.weight), pricing.structure.whole
    if whole.cost @ x + whole.offset >= master.bound:  # otherwise it lives off the checker's tolerance
        offer(pricing.structure, x, run, "centre")


def _plain_fault(model: Model) -> str | None:
    linear = model.linear
    lower = np.where(linear.integer, np.ceil(linear.lower - 1e-9), linear.lower)
    if len(crossed := np.flatnonzero(lower > linear.upper + 1e-9 * linear.integer)):
        return f"variable {model.names[crossed[0]]} has no value between its bounds"
    empty = np.diff(linear.matrix.indptr) == 0
    impossible = (linear.row_lower > linear.row_upper) | (
        empty & ((linear.row_lower > 1e-9) | (linear.row_upper < -1e-9))
    )
    return f"row {model.row_names[int(np.argmax(impossible))]} cannot be met" if impossible.any() else None


def _unbounded_if_feasible(model: Model, run: Run) -> Status:
    """The relaxation is unbounded. With rational data so is the MIP, provided that it has any solution."""
    if run.record.solution is not None:
        return Status.UNBOUNDED
    costless = Model._of(replace(model._linear(), cost=0.0 * model.linear.cost, offset=0.0))
    limit = None if run.options.time_limit is None else max(run.clock.remaining(), 0.0)
    options = replace(run.options, bound_only=False, time_limit=limit, workers=None, scheduler=None)
    aside = new_run(options, objective(costless), lambda solution: 0.0 if costless.check(solution).feasible else None)
    aside.record.observers.append(lambda event, progress: setattr(aside.clock, "interrupted", run.clock.interrupted))
    status = solve(costless, aside)
    run.clock.count(aside.clock.oracle_calls, aside.clock.newton_steps, aside.clock.cg_steps, aside.clock.nodes)
    run.record.cause = aside.record.cause
    return Status.UNBOUNDED if aside.record.solution is not None else status


def objective(model: Model) -> Objective:
    linear, sign = model.linear, -1.0 if model.linear.maximize else 1.0
    integral = bool(linear.integer[linear.cost != 0.0].all() and linear.integer.any())
    return objective_of(linear.cost, sign, integral, sign * linear.offset)
