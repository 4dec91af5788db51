import numpy as np
import pytest
from scipy.optimize import linprog

from accpm_sparse.families.telecom.facility_location import FacilityLocation
from accpm_sparse.families.telecom.node import FREE
from accpm_sparse.families.telecom.subproblem import price_stations, pricing_for
from accpm_sparse.families.telecom.transportation import solve_transportation


def random_cflp(random, stations=6, cells=12):
    """Whole costs, so that many gains tie."""
    station, cell = np.ascontiguousarray(np.nonzero(random.random((stations, cells)) < 0.6))
    start, cost = np.searchsorted(station, np.arange(stations + 1)), random.integers(0, 6, len(cell)) + 0.0
    fixed_cost, capacity = random.uniform(0, 9, stations), random.integers(0, 7, stations)
    return station, FacilityLocation(start, cell, cost, fixed_cost, capacity, np.arange(len(cell)), cells)


def test_the_transportation_problem_agrees_with_highs():
    random, feasible = np.random.default_rng(0), 0
    for _ in range(60):
        (station, cflp), opened = random_cflp(random), random.random(6) < 0.9
        rows = np.eye(6)[:, station], cflp.capacity * opened, np.eye(12)[:, cflp.cell], np.ones(12)
        truth, flow = linprog(cflp.cost, *rows), solve_transportation(cflp, np.where(opened, 0.0, np.inf))
        assert flow.cost == (pytest.approx(truth.fun) if truth.success else np.inf)
        feasible += truth.success
    assert 15 < feasible < 55


def test_a_station_takes_its_largest_gains_whatever_it_took_before():
    random = np.random.default_rng(1)
    for _ in range(60):
        station, cflp = random_cflp(random)
        pricing = pricing_for(cflp)
        for u in random.integers(-2, 9, (4, 12)) + 0.0:
            price_stations(cflp, pricing, np.full(6, FREE), u, 0, 6)
            gain = u[cflp.cell] - cflp.cost
            best = [np.sort(np.maximum(gain[station == i], 0))[::-1][: cflp.capacity[i]].sum() for i in range(6)]
            assert pricing.value == pytest.approx(cflp.fixed_cost - best)
            assert np.bincount(station, gain * pricing.chosen, 6) == pytest.approx(best)
            assert (np.bincount(station, pricing.chosen, 6) <= cflp.capacity).all()
