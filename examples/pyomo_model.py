"""Lot sizing in Pyomo, with a Block for each item. The Blocks are taken as the decomposition."""

import random

import pyomo.environ as pyo

import accpm_sparse.pyomo  # noqa: F401  (it registers the solver)

random.seed(1)
ITEMS, WEEKS, HOURS, SETUP_HOURS = range(6), range(8), 500, 10
demand = [[random.randint(20, 80) for _ in WEEKS] for _ in ITEMS]
setup_cost = [random.randint(80, 300) for _ in ITEMS]


def item(b, i):
    b.make = pyo.Var(WEEKS, within=pyo.NonNegativeReals)
    b.stock = pyo.Var(WEEKS, within=pyo.NonNegativeReals)
    b.setup = pyo.Var(WEEKS, within=pyo.Binary)
    b.rules = pyo.ConstraintList()
    for t in WEEKS:
        b.rules.add((b.stock[t - 1] if t else 0) + b.make[t] == demand[i][t] + b.stock[t])
        b.rules.add(b.make[t] <= sum(demand[i][t:]) * b.setup[t])
    b.cost = pyo.Expression(expr=sum(setup_cost[i] * b.setup[t] + b.stock[t] for t in WEEKS))


model = pyo.ConcreteModel("lots")
model.item = pyo.Block(ITEMS, rule=item)
model.hours = pyo.Constraint(
    WEEKS, rule=lambda m, t: sum(m.item[i].make[t] + SETUP_HOURS * m.item[i].setup[t] for i in ITEMS) <= HOURS
)
model.cost = pyo.Objective(expr=sum(model.item[i].cost for i in ITEMS))

results = pyo.SolverFactory("accpm").solve(model, timelimit=60)

print(f"{results.solver.termination_condition}: cost {model.cost():g}, bound {results.problem.lower_bound:g}")
for i in ITEMS:
    print(f"item {i}:", *(f"{model.item[i].make[t].value:4.0f}" for t in WEEKS))
