"""Plans over time: lot sizing, and batteries."""

import numpy as np

from accpm_sparse.models.model import Model
from accpm_sparse.support.linear import LINKING

from .parameters import recorded, whole, within_limit
from .shaped import Shaped

_SLOW_START = 4  # periods in which a quarter of the demands are 0
_SUPPLY_STEPS = 15


def lot_sizing(items: int, periods: int = 20, *, seed: int = 0) -> Model:
    """Capacitated lot sizing with set-up times, with a block for each item. Opening stock can be bought, dearly.

    >>> print(lot_sizing(3, 5))
    model with 48 variables (15 integer) and 35 rows, minimising
    """
    whole(1, items=items, periods=periods)
    whole(0, seed=seed)
    within_limit(7 * items * periods, "entries")
    random, shape, item = np.random.default_rng(seed), (items, periods), np.arange(items)[:, None]
    demand = random.integers(0, 181, shape)
    early = demand[:, :_SLOW_START]
    early[random.random(early.shape) < 0.25] = 0
    still_due = demand[:, ::-1].cumsum(1)[:, ::-1]
    setup_time = random.integers(10, 51, items)

    model = Shaped()
    make = model.variables("make", shape)
    setup = model.binaries("setup", shape, random.integers(200, 1001, (items, 1)))
    stock = model.variables("stock", shape, random.integers(1, 6, (items, 1)))
    carried = np.column_stack((model.variables("bought", (items,), 1000), stock[:, :-1]))
    model.rows("balance", shape, item, (carried, 1), (make, 1), (stock, -1), equal=demand)
    model.rows("force", shape, item, (make, 1), (setup, -still_due), upper=0)
    capacity = np.rint(0.95 * (demand.sum() / periods + setup_time.sum()))
    model.rows("capacity", (periods,), LINKING, (make.T, 1), (setup.T, setup_time), upper=capacity)
    name = f"lots-{items}x{periods}-{seed}"
    return recorded(model.model(), name, family="lot_sizing", items=items, periods=periods, seed=seed)


def storage(homes: int, hours: int = 48, *, seed: int = 0) -> Model:
    """An LP of home batteries, each a block, on one feeder whose supply gets dearer in steps. The horizon is a cycle.

    >>> print(storage(2, 24))
    model with 504 variables and 72 rows, minimising
    """
    whole(1, homes=homes)
    whole(2, hours=hours)
    whole(0, seed=seed)
    within_limit((6 * homes + _SUPPLY_STEPS) * hours, "entries")
    random, shape, home = np.random.default_rng(seed), (homes, hours), np.arange(homes)[:, None]
    size, rate, efficiency = random.uniform((5, 1, 0.9), (20, 5, 0.98), (homes, 3)).T[..., None]

    model = Shaped()
    level = model.variables("level", shape, upper=size)
    charge, give = (
        model.variables(name, shape, random.uniform(0, 0.02, shape), upper=rate) for name in ("charge", "give")
    )
    flows = (level, 1), (np.roll(level, 1, axis=1), -1), (charge, -efficiency), (give, 1 / efficiency)
    model.rows("balance", shape, home, *flows, equal=-random.uniform(0, 0.3, shape))
    prices = 0.05 * np.arange(1, _SUPPLY_STEPS + 1) ** 1.5
    supply = model.variables("supply", (hours, _SUPPLY_STEPS), prices, upper=0.4 * homes)
    load = homes * (random.uniform(2, 2.5, hours) + 1.5 * np.sin(2 * np.pi * np.arange(hours) / 24))
    model.rows("feeder", (hours,), LINKING, (supply, 1), (give.T, 1), (charge.T, -1), equal=load)
    name = f"storage-{homes}x{hours}-{seed}"
    return recorded(model.model(), name, family="storage", homes=homes, hours=hours, seed=seed)
