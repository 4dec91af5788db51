"""Telecom as a MILP.

Both forms go through Y, each station's received power, so they stay sparse. Both measure a pair's power
as q, in units of what it needs against noise alone: raw powers are so small that tolerances swallow them.
"""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.fields import numbers
from ..support.linear import LINKING, Builder, Linear
from .power_control import Radio, sum_over_stations
from .telecom_side_constraints import UNSERVED, SideConstraints

_NEGLIGIBLE = 1e-10  # a rise of the powers that no solver could see


class Network(Protocol):
    """What is needed of a `Telecom`."""

    stations: int
    cells: int
    station: Ints
    cell: Ints
    gain: Floats
    station_cost: Floats
    station_capacity: Floats
    max_power: Floats
    min_rate: Floats
    min_quality: Floats
    bandwidth: float
    noise: float
    power_cost: float
    _radio: Radio
    _side_constraints: SideConstraints
    _quiet_power: Floats

    def _headroom(self) -> Floats: ...


def exact_model(plan: Network) -> Linear:
    """Each cell has one server, so its quality is one row: Σ_i q_ij ≥ 1 + Σ_s a_sj Y_s."""
    station, cell, cost = plan.station, plan.cell, plan.power_cost * plan._quiet_power
    stations, cells, each = np.arange(plan.stations), np.arange(plan.cells), np.arange(len(cell))
    ceiling, interference = _highest_levels(plan)
    quiet = interference.max() < 1 + _NEGLIGIBLE
    highest = np.minimum(plan._headroom(), ceiling[cell])
    model = Builder()
    z, x, optional, w = _decisions(plan, model, cost * quiet, highest >= 1)
    model.rows("cover", (cells,), LINKING, 1, 1, (cell, x, 1), (optional, w, 1))
    model.rows("capacity", (stations,), stations, -np.inf, 0, (station, x, 1), (stations, z, -_capacity(plan)))
    model.rows("built", (station, cell), station, -np.inf, 0, (each, x, 1), (each, z[station], -1))
    if not quiet:
        unit = plan._radio.share.max() or 1.0
        q, y = model.columns("q", (station, cell), cost, np.inf), model.columns("y", (stations,), 0.0, np.inf)
        model.rows("least", (station, cell), station, 0, np.inf, (each, q, 1), (each, x, -1))
        model.rows("most", (station, cell), station, -np.inf, 0, (each, q, 1), (each, x, -np.minimum(highest, 1e9)))
        model.rows(
            "total", (stations,), stations, 0, 0, (station, q, plan._radio.share[cell] / unit), (stations, y, -1)
        )
        excuse = optional, w, np.minimum(interference[optional], 1e9)
        model.rows("quality", (cells,), LINKING, 1, np.inf, (cell, q, 1), (cell, y[station], -unit), excuse)
    return _finished(plan, model)


def linearised(plan: Network, power: Any, rate: Any) -> Linear:
    """W h p - γ r⁰ I(p) - γ r (I(p⁰) + η₀W) + γ r⁰ I(p⁰) ≥ 0 for every pair, with r in units of the least rate."""
    station, cell, radio = plan.station, plan.cell, plan._radio
    stations, cells, each = np.arange(plan.stations), np.arange(plan.cells), np.arange(len(cell))
    power = _per_pair(plan, plan.max_power if power is None else power, "power")
    rate = _per_pair(plan, plan.min_rate if rate is None else rate, "rate")
    noise, share, unit = plan.noise * plan.bandwidth, radio.share[cell], radio.share.max() or 1.0
    received = plan.gain * power / noise
    before = (
        sum_over_stations(radio, np.bincount(station, received, plan.stations).astype(np.float64))[cell] - received
    )  # I(p⁰), in noises
    demand = (plan.min_quality * plan.min_rate)[cell]
    scale = np.where(demand > 0, demand, 1.0)  # the row is divided by this and by the noise
    pull = plan.min_quality[cell] * rate / scale
    model = Builder()
    z, x, optional, w = _decisions(plan, model, 0.0, 1.0)
    q = model.columns("q", (station, cell), plan.power_cost * plan._quiet_power, np.inf)
    r = model.columns("r", (station, cell), 0.0, np.inf)
    y, t = model.columns("y", (stations,), 0.0, np.inf), model.columns("t", (cells,), 0.0, np.inf)
    model.rows("capacity", (stations,), LINKING, -np.inf, 0, (station, x, 1), (stations, z, -_capacity(plan)))
    model.rows("cover", (cells,), 0, 1, np.inf, (cell, x, 1), (optional, w, 1))
    model.rows("power", (station, cell), 0, -np.inf, 0, (each, q, 1), (each, x, -np.minimum(plan._headroom(), 1e12)))
    model.rows("rate", (station, cell), 0, 0, np.inf, (each, r, 1), (each, x, -1))
    model.rows("total", (stations,), 0, 0, 0, (station, q, share / unit), (stations, y, -1))
    model.rows("heard", (cells,), 0, 0, 0, (cell, y[station], 1), (cells, t, -1))
    terms = (each, q, (plan.bandwidth / scale + pull) * share), (each, t[cell], -pull * unit)
    model.rows("quality", (station, cell), 0, -pull * before, np.inf, *terms, (each, r, -demand / scale * (before + 1)))
    return _finished(plan, model)


def _decisions(plan: Network, model: Builder, cost: Any, usable: Any) -> tuple[Ints, Ints, Ints, Ints]:
    """The columns z and x; and the cells that may go unserved, with their columns."""
    side, stations = plan._side_constraints, np.arange(plan.stations)
    opening = plan.station_cost + np.where(side.had(), -side.change_cost, side.change_cost)
    z = model.columns("z", (stations,), opening, ~side.ruled_out, integer=True)
    pairs, optional = (plan.station, plan.cell), np.flatnonzero(np.isfinite(side.unserved_cost))
    x = model.columns("x", pairs, cost + side.cell_costs(*pairs), usable, integer=True)
    price = side.cell_costs(np.full(len(optional), UNSERVED), optional)
    return z, x, optional, model.columns("unserved", (optional,), price, 1.0, integer=True)


def _finished(plan: Network, model: Builder) -> Linear:
    built, side = model.build(), plan._side_constraints
    built.lower[: plan.stations] = side.existing
    return replace(built, offset=float(side.change_cost[side.had()].sum()))


def _capacity(plan: Network) -> Floats:
    return np.minimum(np.floor(plan.station_capacity), plan.cells)


def _per_pair(plan: Network, value: Any, name: str) -> Floats:
    if np.isscalar(value):
        value = np.full(plan.cells, value)
    value = numbers(value, name, (None,), least=0)
    return value[plan.cell] if len(value) == plan.cells else numbers(value, name, (len(plan.cell),))


def _highest_levels(plan: Network) -> tuple[Floats, Floats]:
    """No assignment's least levels pass these: the first if the cell is served, and the second in any case.

    They start from the power limits, and each sweep keeps them valid.
    """
    radio, level = plan._radio, np.ones(plan.cells)
    np.maximum.at(level, plan.cell, np.minimum(plan._headroom(), 1e100))
    for _ in range(100):
        received, loudest = (radio.share * level)[plan.cell], np.zeros(plan.stations)
        np.maximum.at(loudest, plan.station, received)
        total = np.minimum(loudest * _capacity(plan), np.bincount(plan.station, received, plan.stations))
        interference = 1 + sum_over_stations(radio, total)
        previous, level = level, np.minimum(level, interference)
        if (level > 0.999 * previous).all() and level.max() > 1 + 1e-3 or level.max() < 1 + _NEGLIGIBLE:
            break
    return level, interference
