"""The records, checked in plain integer arithmetic and without the package."""

import csv
import json

import pytest
from helpers import ROOT, SHARED, needs_shared


@needs_shared
@pytest.mark.parametrize("path", sorted((ROOT / "data" / "records").glob("*.json")), ids=lambda path: path.stem)
def test_a_record_is_feasible_and_beats_the_table(path):
    record = json.loads(path.read_text())
    agents, tasks, *numbers = map(int, (SHARED / "gap" / path.stem).read_text().split())
    size = agents * tasks
    cost, resource, room = numbers[:size], numbers[size : 2 * size], numbers[2 * size :]
    assert (
        len(room) == agents and len(record["assignment"]) == tasks and set(record["assignment"]) <= set(range(agents))
    )
    total = 0
    for task, agent in enumerate(record["assignment"]):
        total += cost[agent * tasks + task]
        room[agent] -= resource[agent * tasks + task]
    with (SHARED / "gap" / "reference.csv").open() as file:
        known = next(row for row in csv.DictReader(file) if row["name"] == path.stem)
    assert min(room) >= 0 and int(known["best_bound"]) <= total == record["objective"] < int(known["best_solution"])
    assert record["bound"] <= total and (record["status"] == "optimal") == (record["bound"] == total)
