"""A model written in PuLP: three plants make two products in batches, and share the demand."""

import tempfile
from pathlib import Path

import pulp

from accpm_sparse import read, solve

hours = {"north": 40, "south": 35, "east": 50}
setup_cost = {"north": 30, "south": 20, "east": 45}
batch_hours, batch_cost, demand = {"gears": 7, "axles": 9}, {"gears": 11, "axles": 13}, {"gears": 6, "axles": 4}

model = pulp.LpProblem("plants", pulp.LpMinimize)
used = {plant: model.add_variable(f"use_{plant}", cat="Binary") for plant in hours}
made = {(p, q): model.add_variable(f"make_{p}_{q}", 0, 10, "Integer") for p in hours for q in demand}
model += pulp.lpSum(setup_cost[p] * used[p] for p in hours) + pulp.lpSum(batch_cost[q] * made[p, q] for p, q in made)
for p in hours:
    model += pulp.lpSum(batch_hours[q] * made[p, q] for q in demand) <= hours[p] * used[p], f"hours_{p}"
for q in demand:
    model += pulp.lpSum(made[p, q] for p in hours) >= demand[q], f"demand_{q}"

with tempfile.TemporaryDirectory() as folder:
    model.writeLP(str(Path(folder, "plants.lp")))
    result = solve(read(Path(folder, "plants.lp")))  # the blocks are detected; a plants.dec beside it would be used

print(*result.notices, f"{result.status}, cost {result.objective:g}", sep="\n")
print({name: value for name, value in result.solution["values"].items() if value})
