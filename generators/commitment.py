"""Unit commitment in the formulation and with the keys of the Power Grid Library (pglib-uc)."""

from typing import Any, NamedTuple

import numpy as np

from accpm_sparse.models.model import Model
from accpm_sparse.support.arrays import Ints
from accpm_sparse.support.linear import LINKING

from .parameters import recorded, whole, within_limit
from .shaped import Shaped, Term

Data = dict[str, Any]
_SEGMENTS = 3  # of a generated cost curve


class _Schedule(NamedTuple):
    """A unit's variables, by hour. `power` is what it makes above its minimum."""

    on: Ints
    start: Ints
    stop: Ints
    power: Ints
    reserve: Ints


def unit_commitment(units: int, hours: int = 24, *, seed: int = 0) -> Model:
    """Thermal units, each a block, and a wind farm meet a daily demand and a reserve. Keeping all units on is feasible.

    >>> unit_commitment(3).linear.row_block.max().item()
    2
    """
    whole(1, units=units, hours=hours)
    whole(0, seed=seed)
    within_limit(70 * units * hours, "entries")
    random = np.random.default_rng(seed)
    load = 0.65 - 0.18 * np.cos(2 * np.pi * (np.arange(hours) - 4) / 24) + random.uniform(-0.02, 0.02, hours)
    thermal = {k: _random_unit(random, load[0]) for k in range(units)}
    capacity = sum(unit["power_output_maximum"] for unit in thermal.values())
    wind = {"power_output_minimum": 0.0, "power_output_maximum": np.round(capacity * random.uniform(0, 0.1, hours), 2)}
    demand = np.round(capacity * load, 2)
    data = {"time_periods": hours, "demand": demand, "reserves": np.round(0.03 * demand, 2)}
    model = commitment_model(data | {"thermal_generators": thermal, "renewable_generators": {"wind": wind}})
    return recorded(model, f"uc-{units}x{hours}-{seed}", family="unit_commitment", units=units, hours=hours, seed=seed)


def _random_unit(random: np.random.Generator, first_load: float) -> Data:
    """The larger a unit is, the cheaper it runs and the slower it switches."""
    size = random.random()
    most = round(20 * 25**size)
    least, ramp = round(most * random.uniform(0.2, 0.4)), round(most * random.uniform(0.3, 0.8))
    up, down = (1 + int(size * random.uniform(3, 9)) for _ in range(2))
    price, start_cost = (40 - 22 * size) * random.uniform(0.85, 1.15), round(most * random.uniform(10, 40))
    output = np.linspace(least, most, _SEGMENTS + 1).round(2)
    cost = price * (0.1 * most + 0.8 * output + 0.1 * output**2 / most)
    return {
        "must_run": 0,
        "power_output_minimum": least,
        "power_output_maximum": most,
        "power_output_t0": round(first_load * most, 2),
        **dict.fromkeys(("ramp_up_limit", "ramp_down_limit"), ramp),
        **dict.fromkeys(("ramp_startup_limit", "ramp_shutdown_limit"), max(least, ramp)),
        **{"time_up_minimum": up, "time_down_minimum": down},
        **{"unit_on_t0": 1, "time_up_t0": int(random.integers(1, 2 * up + 1)), "time_down_t0": 0},
        "startup": [{"lag": down, "cost": start_cost}, {"lag": 2 * down + 1, "cost": 2 * start_cost}],
        "piecewise_production": [{"mw": mw, "cost": c} for mw, c in zip(output, cost.round(2), strict=True)],
    }


def commitment_model(data: Data) -> Model:
    """The model of a pglib-uc instance, with a block for each thermal unit."""
    model, hours, units = Shaped(), data["time_periods"], list(data["thermal_generators"].values())
    schedules = [_Unit(model, unit, k, hours).schedule for k, unit in enumerate(units)]
    on, _, _, power, reserve = np.transpose(schedules, (1, 2, 0))
    supply: list[Term] = [(power, 1), (on, [unit["power_output_minimum"] for unit in units])]
    for k, farm in enumerate(data["renewable_generators"].values()):
        least, most = farm["power_output_minimum"], farm["power_output_maximum"]
        supply.append((model.variables("wind", (hours,), lower=least, upper=most, at=(k,)), 1))
    model.rows("demand", (hours,), LINKING, *supply, equal=data["demand"])
    model.rows("spinning", (hours,), LINKING, (reserve, 1), lower=data["reserves"])
    return model.model()


class _Unit:
    """Adds one unit's variables and rows to the model."""

    def __init__(self, model: Shaped, unit: Data, number: int, hours: int) -> None:
        self._model, self._unit, self._at, self._hour = model, unit, (number,), np.arange(hours)
        was_on, state = unit["unit_on_t0"], "up" if unit["unit_on_t0"] else "down"
        held = self._hour < unit[f"time_{state}_minimum"] - unit[f"time_{state}_t0"]
        lower, upper = np.where(held, was_on, unit["must_run"]), np.where(held, was_on, 1)
        idling = unit["piecewise_production"][0]["cost"]
        self.schedule = _Schedule(
            model.variables("on", (hours,), idling, lower=lower, upper=upper, integer=True, at=self._at),
            *(model.binaries(name, (hours,), at=self._at) for name in ("start", "stop")),
            *(model.variables(name, (hours,), at=self._at) for name in ("power", "reserve")),
        )
        self._switching()
        self._starts()
        self._output()
        self._cost_curve()

    def _rows(self, name: str, *terms: Term, **sides: Any) -> None:
        self._model.rows(name, (len(terms[0][0]),), self._at[0], *terms, at=self._at, **sides)

    def _before(self, variables: Ints, sign: int) -> Term:
        """The hour before, which the first hour lacks."""
        return np.roll(variables, 1), sign * (self._hour > 0)

    def _switching(self) -> None:
        (on, start, stop, _, _), unit, hour = self.schedule, self._unit, self._hour
        self._rows(
            "switch", (on, 1), self._before(on, -1), (start, -1), (stop, 1), equal=unit["unit_on_t0"] * (hour == 0)
        )
        for name, state, switches, sign in (("stay_on", "up", start, -1), ("stay_off", "down", stop, 1)):
            span = min(max(unit[f"time_{state}_minimum"], 1), len(hour))
            last = hour[span - 1 :]
            self._rows(name, (switches[last[:, None] - hour[:span]], 1), (on[last], sign), upper=max(sign, 0))

    def _starts(self) -> None:
        """A start is of one kind. Each kind but the coldest needs a stop between its own lag and the next one."""
        (_, start, stop, _, _), hour, kinds = self.schedule, self._hour, self._unit["startup"]
        lags, count = np.array([kind["lag"] for kind in kinds]), hour[:, None] + 1
        allowed = np.ones((len(hour), len(kinds)))
        allowed[:, :-1] = (count >= lags[1:]) | (count + self._unit["time_down_t0"] <= lags[1:])
        costs = [kind["cost"] for kind in kinds]
        chosen = self._model.variables("kind", allowed.shape, costs, upper=allowed, integer=True, at=self._at)
        self._rows("one_kind", (start, -1), (chosen, 1), equal=0)
        for k in range(len(kinds) - 1):
            late = hour[lags[k + 1] - 1 :]
            self._rows(
                f"warm{k}", (chosen[late, k], 1), (stop[late[:, None] - np.arange(*lags[k : k + 2])], -1), upper=0
            )

    def _output(self) -> None:
        (on, start, stop, power, reserve), unit, first = self.schedule, self._unit, self._hour == 0
        least, most, was_on = unit["power_output_minimum"], unit["power_output_maximum"], unit["unit_on_t0"]
        was_at = was_on * (unit["power_output_t0"] - least)
        starting, stopping = (max(most - unit[f"ramp_{event}_limit"], 0) for event in ("startup", "shutdown"))
        self._rows(
            "rise", (power, 1), (reserve, 1), self._before(power, -1), upper=unit["ramp_up_limit"] + was_at * first
        )
        self._rows("fall", (power, -1), self._before(power, 1), upper=unit["ramp_down_limit"] - was_at * first)
        headroom = (power, 1), (reserve, 1), (on, least - most)
        self._rows("top", *headroom, (start, starting), upper=0)
        self._rows("last", *((variables[:-1], a) for variables, a in headroom), (stop[1:], stopping), upper=0)
        if stopping:
            self._rows("first", (stop[:1], stopping), upper=was_on * (most - least) - was_at)

    def _cost_curve(self) -> None:
        """Output and cost are the same mix of the curve's points."""
        output, cost = np.array([(point["mw"], point["cost"]) for point in self._unit["piecewise_production"]]).T
        part = self._model.variables("part", (len(self._hour), len(cost)), cost - cost[0], upper=1, at=self._at)
        self._rows("mix", (self.schedule.power, -1), (part, output - output[0]), equal=0)
        self._rows("whole", (self.schedule.on, -1), (part, 1), equal=0)
