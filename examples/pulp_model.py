"""Lot sizing in PuLP: items share a machine, and each lot costs a set-up. Only the line that solves is ours."""

import random

import pulp

from accpm_sparse.pulp import ACCPM

random.seed(1)
ITEMS, WEEKS, HOURS, SETUP_HOURS = range(6), range(8), 500, 10
demand = [[random.randint(20, 80) for _ in WEEKS] for _ in ITEMS]
setup_cost = [random.randint(80, 300) for _ in ITEMS]

model = pulp.LpProblem("lots", pulp.LpMinimize)
make = model.add_variable_dicts("make", (ITEMS, WEEKS), 0)
stock = model.add_variable_dicts("stock", (ITEMS, WEEKS), 0)
setup = model.add_variable_dicts("setup", (ITEMS, WEEKS), cat="Binary")
model += pulp.lpSum(setup_cost[i] * setup[i][t] + stock[i][t] for i in ITEMS for t in WEEKS)
for t in WEEKS:
    model += pulp.lpSum(make[i][t] + SETUP_HOURS * setup[i][t] for i in ITEMS) <= HOURS, f"hours_{t}"
    for i in ITEMS:
        model += (stock[i][t - 1] if t else 0) + make[i][t] == demand[i][t] + stock[i][t]
        model += make[i][t] <= sum(demand[i][t:]) * setup[i][t]

solver = ACCPM(timeLimit=60)  # it finds the items as blocks, and the hours as linking rows
model.solve(solver)

print(f"{solver.result.status}: cost {model.objective.value():g}, bound {solver.result.bound:g}")
for i in ITEMS:
    print(f"item {i}:", *(f"{make[i][t].value():4.0f}" for t in WEEKS))
