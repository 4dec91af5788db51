"""An SMPS triple as a `TwoStage`. docs/stochastic.md lists what is read."""

from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...models.two_stage import VECTORS, TwoStage, Varying, scenario_limits
from ...support.arrays import Floats, Ints, Mask
from ...support.errors import InputError, shown
from ...support.linear import Linear
from ..milp.parsed import LineError
from ..milp.spans import UNKNOWN
from ..model import beside
from ..mps.reader import read_mps, row_limits
from ..text import naming, read_text, suffix
from .core import LOWER, RANGE, SIDE, UPPER, Core
from .distributions import Distribution, read_distributions
from .scenarios import Scenarios, every_scenario, sampled_scenarios
from .stages import Stages, read_stages

_ENDINGS = {"core": (".cor", ".core", ".mps"), "time": (".tim", ".time"), "stoch": (".sto", ".stoch", ".stoc")}


class Triple(NamedTuple):
    core: Path
    time: Path
    stoch: Path


def smps_triple(path: Path, is_mps: bool) -> Triple | None:
    """The files of the stochastic program that `path` is one of, or that a .smps lists. None for any other file."""
    role = next((role for role, endings in _ENDINGS.items() if suffix(path) in endings), None)
    plain = role is None or suffix(path) == ".mps"  # its name says nothing of SMPS
    if suffix(path) == ".smps":
        listed = [path.parent / line.strip() for line in read_text(path).splitlines() if line.strip()]
        found = {role: next((each for each in listed if suffix(each) in ends), None) for role, ends in _ENDINGS.items()}
    elif plain and not is_mps:
        return None
    else:
        found = {role: beside(path, [e + gz for e in ends for gz in ("", ".gz")]) for role, ends in _ENDINGS.items()}
        # An .mps is a core only for want of another: beside a .cor it is likely to be the extensive form.
        if plain and (found["core"] and suffix(found["core"]) != ".mps" or not (found["time"] or found["stoch"])):
            return None
        role = role or "core"
        found[role] = path
    for part, file in found.items():
        if file is None:
            where = "it lists" if role is None else "beside it there is"
            alone = "; to solve a core alone, copy it to another name that ends in .mps" * (role == "core")
            raise InputError(f"{path}: this is SMPS, and {where} no {part} file ({_ENDINGS[part][0]}){alone}")
    return Triple(*filter(None, found.values()))


def read_smps(files: Triple, count: int | None, seed: int, maximize: bool | None) -> TwoStage:
    """With every scenario, or with `count` that are drawn by `seed`. `maximize` overrides the core's sense."""
    for name, value, least in ("scenarios", 1 if count is None else count, 1), ("seed", seed, 0):
        if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {shown(value)}")
    core_text, time_text, stoch_text = map(read_text, files)
    with naming(files.core):
        parsed = read_mps(core_text, maximize)
        core = Core(parsed)
    with naming(files.time):
        stages = read_stages(time_text, core)
        _refuse_lookahead(core.linear, stages)
    with naming(files.stoch):
        distributions, notes = read_distributions(stoch_text, core)
        for each in distributions:
            _refuse_random_first_stage(each, core, stages)
        size, sample = int(stages.rows.sum() + stages.columns.sum()), None
        if count is None:
            scenarios = every_scenario(distributions, size)
        else:
            scenarios, sample = sampled_scenarios(distributions, size, int(count), int(seed))
        problem = _program(core, stages, scenarios)
    problem.notes = (*parsed.notices.texts(), *(f"{files.stoch.name}: {note}" for note in notes))
    return problem if sample is None else problem._as_sample(sample)


def _refuse_lookahead(model: Linear, stages: Stages) -> None:
    entries = model.matrix.tocoo()
    if len(wrong := np.flatnonzero(~stages.rows[entries.row] & stages.columns[entries.col])):
        assert model.names is not None and model.row_names is not None
        row, column = model.row_names[entries.row[wrong[0]]], model.names[entries.col[wrong[0]]]
        raise InputError(f"row {shown(row)} is of the first stage, but has the second stage's variable {shown(column)}")


def _refuse_random_first_stage(distribution: Distribution, core: Core, stages: Stages) -> None:
    """Its costs may be random, since only their mean counts. Other numbers may change, if in every scenario alike."""
    row, column = np.divmod(distribution.places, core.width)
    later = np.append(stages.columns, [False, False])[column]
    in_first_row = np.append(~stages.rows, False)[core.constraint[row]]
    wrong = (in_first_row & later) | ((in_first_row | ((row >= len(core.rows)) & ~later)) & distribution.varies())
    if wrong.any():
        subject = core.described(distribution.places[wrong][0])
        raise LineError(distribution.line, f"{subject} is of the first stage, so it cannot be random")


def _program(core: Core, stages: Stages, scenarios: Scenarios) -> TwoStage:
    """The first stage takes its own changes, and the second keeps them by scenario."""
    (row, column), probability = np.divmod(scenarios.places, core.width), scenarios.probability
    whole, changes = core.linear, dict[str, Varying]()
    for what, (at, values) in _vectors(core, scenarios).items():
        stage = stages.rows if what.startswith("row_") else stages.columns
        vector, early = getattr(whole, what).copy(), ~stage[at]
        vector[at[early]] = np.average(values[:, early], 0, probability) if what == "cost" else values[0, early]
        whole = replace(whole, **{what: vector})
        changes[what] = Varying(_ranks(stage)[at[~early]], values[:, ~early] if early.any() else values)
    constant = (row == core.stated.objective) & (column == len(core.columns) + SIDE)
    if constant.any():
        whole = replace(whole, offset=-float(np.average(scenarios.values[:, constant][:, 0], weights=probability)))

    entries = np.flatnonzero((core.constraint[row] != UNKNOWN) & (column < len(core.columns)))
    entries = entries[np.argsort(scenarios.places[entries])]
    row, column = core.constraint[row[entries]], column[entries]
    if (early := ~stages.rows[row]).any():
        matrix = whole.matrix.tolil()
        matrix[row[early], column[early]] = scenarios.values[0, entries[early]]
        whole = replace(whole, matrix=matrix.tocsr())
    for what, columns in ("technology", ~stages.columns), ("recourse", stages.columns):
        own = ~early & columns[column]
        places = _ranks(stages.rows)[row[own]] * columns.sum() + _ranks(columns)[column[own]]
        changes[what] = Varying(places, scenarios.values[:, entries[own]])
    first, second = _part(whole, ~stages.rows, ~stages.columns), _part(whole, *stages)
    return TwoStage._of(first, second, whole.matrix[stages.rows][:, ~stages.columns], probability, changes)


def _vectors(core: Core, scenarios: Scenarios) -> dict[str, Varying]:
    """The changes to the core's costs and limits."""
    (row, column), stated, linear = np.divmod(scenarios.places, core.width), core.stated, core.linear

    def table(at: Ints, old: Floats, index: Ints, chosen: Mask) -> Floats:
        """The `old` values at those places, changed by the chosen ones of the scenarios' numbers."""
        values = np.tile(old[at], (len(scenarios.values) if chosen.any() else 1, 1))
        values[:, np.searchsorted(at, index[chosen])] = scenarios.values[: len(values), chosen]
        return values

    variable, found = column < len(core.columns), {}
    for what, own in ("cost", stated.objective), ("lower", len(core.rows) + LOWER), ("upper", len(core.rows) + UPPER):
        at = np.unique(column[chosen := variable & (row == own)])
        found[what] = Varying(at, table(at, getattr(linear, what), column, chosen))
    side, width = ((column == len(core.columns) + kind) & (core.constraint[row] != UNKNOWN) for kind in (SIDE, RANGE))
    at = np.unique(row[side | width])
    limits = row_limits(stated.kind[at], table(at, stated.side, row, side), table(at, stated.width, row, width))
    for what, values in zip(("row_lower", "row_upper"), limits, strict=True):
        found[what] = Varying(core.constraint[at], values)
    for what in VECTORS[1:]:
        at, values = found[what]
        found[what] = Varying(at, scenario_limits(values, f"the random {what}", len(at), 1 if "upper" in what else -1))
    return {what: each for what, each in found.items() if len(each.at)}


def _ranks(kept: Mask) -> Ints:
    return np.cumsum(kept) - 1


def _part(model: Linear, rows: Mask, columns: Mask) -> Linear:
    kept = {what: getattr(model, what)[rows if what.startswith("row_") else columns] for what in (*VECTORS, "integer")}
    names, row_names = (
        tuple(np.array(names or (), object)[own]) or None
        for names, own in ((model.names, columns), (model.row_names, rows))
    )
    return replace(model, matrix=model.matrix[rows][:, columns], names=names, row_names=row_names, **kept)
