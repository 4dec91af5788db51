"""Models that are tied by variables: build now, then operate in every scenario or hour."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from accpm_sparse.models.model import Model
from accpm_sparse.models.two_stage import TwoStage
from accpm_sparse.support.linear import LINKING, numbered

from .parameters import recorded, whole, within_limit
from .shaped import Shaped

_NEAREST = 4  # sites that may serve a customer
_SHORTAGE = 60.0  # a unit, several times what it costs to build and to serve
_HOURS_A_YEAR = 8760
_PLANTS = "wind", "solar", "gas"
_BUILDING = 110_000, 55_000, 60_000  # for each of those, a MW for a year
_STORE, _TIE, _FUEL = 18_000, 25_000, 70  # a MWh of battery and a MW of line for a year, and a MWh from gas
_BATTERY_HOURS, _EFFICIENCY = 4, 0.95
_GAS_SHARE = 0.15  # of the load, that the cap on emissions allows


def two_stage(
    scenarios: int, sites: int = 10, customers: int = 30, *, integer: bool = False, seed: int = 0
) -> TwoStage:
    """Buy capacity at sites, then serve random demand from them or pay for the shortage.

    With `integer`, a site must be opened before it gets any capacity. The sites and customers do not depend on the
    number of scenarios, and a larger instance begins with a smaller one's scenarios.

    >>> print(two_stage(100, 3, 5))
    two-stage program with 3 variables and 1 rows, then 100 scenarios of 20 variables and 8 rows, minimising
    """
    whole(1, scenarios=scenarios, sites=sites, customers=customers)
    whole(0, seed=seed)
    within_limit(sites * customers)
    within_limit(scenarios * (_NEAREST + 2) * customers, "numbers")
    random, reach = np.random.default_rng(seed), min(_NEAREST, sites)
    distance = np.linalg.norm(random.random((customers, 1, 2)) - random.random((sites, 2)), axis=2)
    site, customer = np.argsort(distance, axis=1)[:, :reach].ravel(), np.repeat(np.arange(customers), reach)
    mean, price, opening = (
        random.uniform(5, 35, customers),
        random.uniform(4, 8, sites),
        random.uniform(200, 600, sites),
    )
    noise = random.standard_normal((scenarios, 1 + customers))
    demand = np.round(mean * np.exp(0.2 * noise[:, :1] + 0.4 * noise[:, 1:] - 0.1), 2)

    first, most = Shaped(), np.ceil(4 * mean.sum() / sites)
    capacity = first.variables("capacity", (sites,), price, upper=most)
    first.rows("total", (1,), LINKING, (capacity[None], 1), upper=np.ceil(1.5 * mean.sum()))
    if integer:
        first.rows(
            "opened", (sites,), LINKING, (capacity, 1), (first.binaries("open", (sites,), opening), -most), upper=0
        )
    pairs, each = np.arange(len(site)), np.arange(customers)
    rows, columns = np.concatenate((customer, each, customers + site)), np.concatenate((pairs, len(site) + each, pairs))
    problem = TwoStage(
        first.model(),
        np.append(np.round(20 * distance[customer, site], 2), np.full(customers, _SHORTAGE)),
        -scipy.sparse.eye_array(customers + sites, sites * (1 + integer), k=-customers),
        scipy.sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape=(customers + sites, len(site) + customers)),
        np.append(np.full(customers, np.inf), np.zeros(sites)),
        row_lower=np.hstack((demand, np.full((scenarios, sites), -np.inf))),
        names=numbered("serve", site, customer) + numbered("short", each),
        row_names=numbered("demand", each) + numbered("supply", np.arange(sites)),
    )
    sizes = {"scenarios": scenarios, "sites": sites, "customers": customers, "integer": integer}
    return recorded(
        problem, f"two-stage-{sites}x{customers}x{scenarios}-{seed}", family="two_stage", **sizes, seed=seed
    )


def capacity_expansion(hours: int, regions: int = 3, *, seed: int = 0) -> Model:
    """An LP that builds wind, solar, gas, batteries and lines in a ring of regions, and runs them in every hour.

    The capacities link all hours, a battery links each hour to the next, and one row caps the gas that is burnt.
    The hours stand for a year and are a cycle. No structure is named, so it is detected.

    >>> print(capacity_expansion(24, 2))
    model with 346 variables and 481 rows, minimising
    """
    whole(2, hours=hours)
    whole(1, regions=regions)
    whole(0, seed=seed)
    within_limit(30 * hours * regions, "entries")
    random, shape, hour = np.random.default_rng(seed), (regions, hours), np.arange(hours)
    day, season = 2 * np.pi * hour / 24, 2 * np.pi * hour / _HOURS_A_YEAR
    load = random.uniform(500, 1500, (regions, 1)) * (1 - 0.2 * np.cos(day) + 0.1 * np.cos(season))
    load = np.round(load * random.uniform(0.97, 1.03, shape), 1)
    sun = np.maximum(-np.cos(day), 0) * (0.7 - 0.2 * np.cos(season)) * (0.4 + 0.6 * _weather(random, shape))
    wind = np.maximum(_weather(random, shape) ** 2, 0.01)

    model, weight = Shaped(), _HOURS_A_YEAR / hours
    built = [
        model.variables(f"build_{name}", (regions,), np.rint(cost * random.uniform(0.9, 1.1, regions)))[:, None]
        for name, cost in zip((*_PLANTS, "battery", "line"), (*_BUILDING, _STORE, _TIE), strict=True)
    ]
    made = [model.variables(name, shape, weight * _FUEL * (name == "gas")) for name in _PLANTS]
    for name, output, capacity, share in zip(_PLANTS, made, built, (wind, sun, 1.0), strict=False):
        model.rows(f"{name}_limit", shape, LINKING, (output, 1), (capacity, -np.round(share, 3)), upper=0)
    level, charge, give = (model.variables(name, shape) for name in ("level", "charge", "give"))
    for name, used, share in (
        ("level", level, 1),
        ("charge", charge, 1 / _BATTERY_HOURS),
        ("give", give, 1 / _BATTERY_HOURS),
    ):
        model.rows(f"{name}_limit", shape, LINKING, (used, 1), (built[-2], -share), upper=0)
    flows = (level, 1), (np.roll(level, 1, axis=1), -1), (charge, -_EFFICIENCY), (give, 1 / _EFFICIENCY)
    model.rows("store", shape, LINKING, *flows, equal=0)
    sent = model.variables("sent", shape, lower=-np.inf)  # to the next region
    for name, sign in ("forward", 1), ("backward", -1):
        model.rows(name, shape, LINKING, (sent, sign), (built[-1], -1), upper=0)
    supply = *((output, 1) for output in made), (give, 1), (charge, -1), (sent, -1), (np.roll(sent, 1, axis=0), 1)
    model.rows("balance", shape, LINKING, *supply, equal=load)
    model.rows("emissions", (1,), LINKING, (made[-1].reshape(1, -1), 1), upper=np.rint(_GAS_SHARE * load.sum()))
    problem, name = Model._of(replace(model.model().linear, row_block=None)), f"expansion-{regions}x{hours}-{seed}"
    return recorded(problem, name, family="capacity_expansion", hours=hours, regions=regions, seed=seed)


def _weather(random: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Between 0 and 1: noise that is smoothed over about a day, and half of which all regions share."""
    noise = random.standard_normal(shape) + random.standard_normal(shape[1])
    smooth = np.fft.irfft(np.fft.rfft(noise) / (1 + (100 * np.fft.rfftfreq(shape[1])) ** 2), shape[1])
    return np.asarray(0.5 + 0.5 * np.tanh(0.75 * smooth / np.sqrt(np.mean(smooth * smooth))))
