"""The stoch file, as independent distributions of some of the core's numbers.

The format is that of Gassmann and Kristjánsson, "The SMPS format explained" (2007).
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models.model import INFINITE
from ...models.two_stage import checked_total
from ...support.arrays import Floats, Ints, Mask
from ...support.errors import InputError, shown
from ...support.fields import LARGEST_NUMBER, MOST_ENTRIES
from ..milp.parsed import LineError, refuse
from ..milp.spans import UNKNOWN, numbering
from ..mps.reader import AT_LEAST, AT_MOST
from ..mps.records import Records
from ..repeats import first_repeat
from .core import LOWER, RANGE, SIDE, UPPER, Core, Section

_READ = {"INDEP": ("DISCRETE", "UNIFORM", "NORMAL"), "BLOCKS": ("DISCRETE",), "SCENARIOS": ("DISCRETE",)}
_NOT_READ = "NODES", "DISTRIB", "SIMPLE", "ROBUST", "PLINQUAD", "CHANCE", "ICC"
_OPERATIONS = "REPLACE", "ADD", "MULTIPLY"
_FIXED = 2  # a type of bound that sets both
_BOUNDS = {"LO": LOWER, "UP": UPPER, "FX": _FIXED}
_SIDE_NAMES = "RHS", "RIGHT"  # public stoch files use these even where their core has another


class Distribution(NamedTuple):
    """Of the core's numbers at `places`. Its `law` is DISCRETE, UNIFORM or NORMAL.

    A discrete one has a row of `values` for each outcome. The others have two rows: the ends of the range, or the
    mean and the standard deviation.
    """

    law: str
    line: int
    places: Ints
    values: Floats
    probability: Floats

    def drawn(self, random: np.random.Generator, count: int) -> Floats:
        if self.law == "DISCRETE":
            return self.values[random.choice(len(self.values), count, p=self.probability / self.probability.sum())]
        if self.law == "UNIFORM":
            return self.values[0] + (self.values[1] - self.values[0]) * random.random((count, 1))
        return self.values[0] + self.values[1] * random.standard_normal((count, 1))

    def varies(self) -> Mask:
        if self.law == "NORMAL":
            return np.asarray(self.values[1] != 0.0)
        return np.asarray((self.values != self.values[0]).any(axis=0))


class _Entries(NamedTuple):
    """The numbers that a section states."""

    record: Ints
    place: Ints
    value: Floats
    line: Ints

    def only(self, kept: Ints) -> "_Entries":
        return _Entries(self.record[kept], self.place[kept], self.value[kept], self.line[kept])


def read_distributions(text: str, core: Core) -> tuple[list[Distribution], tuple[str, ...]]:
    """And what the user should hear."""
    found, notes = list[Distribution](), list[str]()
    for section in core.sections(text, "STOCH", (*_READ, *_NOT_READ)):
        kind, *words = section.heading
        if kind in _NOT_READ:
            raise LineError(section.line, f"a section {kind} cannot be read, only INDEP, BLOCKS and SCENARIOS")
        operation = words.pop() if words and words[-1] in _OPERATIONS else "REPLACE"
        if (law := " ".join(words) or "DISCRETE") not in _READ[kind]:
            raise LineError(section.line, f"{kind} {shown(law)} cannot be read, only {', '.join(_READ[kind])}")
        if len(section.records):
            stated = _independent(section.records, core, law) if kind == "INDEP" else _joint(section, core)
            found += [_applied(each, core, operation) for each in stated]
    if not found:
        raise InputError("there are no scenarios: INDEP, BLOCKS or SCENARIOS is needed")
    places = np.concatenate([each.places for each in found])
    if (k := first_repeat(places)) is not None:
        line = np.repeat([each.line for each in found], [len(each.places) for each in found])[k]
        raise LineError(int(line), f"{core.described(places[k])} already has a distribution")
    for each in found:
        notes += checked_total(each.probability, f"line {each.line}: the probabilities that begin here")
    return found, tuple(note + f" ({len(notes) - 1:,} more like it)" * (len(notes) > 1) for note in notes[:1])


def _independent(records: Records, core: Core, law: str) -> Iterator[Distribution]:
    """A line is a place, a value, perhaps a period, and a probability or the law's second parameter."""
    bound, plain = _without_bound_types(records, core)
    records.expect((plain.size == 4) | (plain.size == 5), "a column, a row, a value, perhaps a period, and a number")
    entries = _entries(replace(plain, size=np.full(len(plain), 3)), bound, core)
    last = records.first + records.size - 1
    second = _probabilities(records, last) if law == "DISCRETE" else records.numbers(last, records.line)
    if law != "DISCRETE":
        records.expect(np.isfinite(entries.value) & np.isfinite(second), "finite parameters")
        records.refuse((second < 0) & (law == "NORMAL"), lambda k: f"the variance {second[k]:g} is negative")
    for own in _groups(entries.place if law == "DISCRETE" else entries.record):
        line, places = int(entries.line[own[0]]), _with_both_bounds(entries.only(own[:1]), core).place
        values = np.tile(entries.value[own, None], len(places))
        if law == "DISCRETE":
            yield Distribution(law, line, places, values, second[own])
        else:
            other = np.sqrt(second[own]) if law == "NORMAL" else second[own]
            yield Distribution(law, line, places, np.vstack((values, np.tile(other, len(places)))), np.ones(1))


def _joint(section: Section, core: Core) -> Iterator[Distribution]:
    """An outcome of a block inherits from the block's first, and a scenario from its parent. NaN is the core's."""
    records, words, mark = section.records, section.records.words, "BL" if section.heading[0] == "BLOCKS" else "SC"
    opens = words.looked_up(records.first, {mark: 0}, str.upper) != UNKNOWN
    if mark in core.columns:
        opens[opens] = words.looked_up((records.first + (records.size > 1))[opens], core.rows) == UNKNOWN
    heads, data = records.only(opens), records.only(~opens)
    records.expect(np.cumsum(opens) > 0, f"a line that begins with {mark}")
    if mark == "BL":
        heads.expect((heads.size == 3) | (heads.size == 4), "BL, a block, its period and a probability")
        probability, group = (
            _probabilities(heads, heads.first + heads.size - 1),
            words.mapped(heads.first + 1, numbering().__getitem__),
        )
        first = np.unique(group, return_index=True)[1][group]
        parent = np.where(first == np.arange(len(heads)), UNKNOWN, first)
    else:
        heads.expect((heads.size == 4) | (heads.size == 5), "SC, a scenario, its parent, a probability and a period")
        probability, group, parent = (
            _probabilities(heads, heads.first + 3),
            np.zeros(len(heads), np.int64),
            _parents(heads),
        )
    bound, plain = _without_bound_types(data, core)
    data.expect(
        (plain.size == 3) | ((plain.size == 5) & (bound == UNKNOWN)),
        "a column, then one or two rows with a number each",
    )
    entries = _with_both_bounds(_entries(plain, bound, core), core)
    outcome = (np.cumsum(opens) - 1)[~opens][entries.record]
    order = np.argsort(group[outcome], kind="stable")
    stated = np.split(order, np.searchsorted(group[outcome][order], np.arange(1, group.max() + 1)))
    for outcomes, own in zip(_groups(group), stated, strict=True):
        line = int(heads.line[outcomes[0]])
        places, table = _table(entries.only(own), np.searchsorted(outcomes, outcome[own]), len(outcomes), core)
        for k in np.flatnonzero((parent[outcomes] != UNKNOWN) & np.isnan(table).any(axis=1)):
            np.copyto(table[k], table[np.searchsorted(outcomes, parent[outcomes[k]])], where=np.isnan(table[k]))
        yield Distribution("DISCRETE", line, places, table, probability[outcomes])


def _table(entries: _Entries, outcome: Ints, outcomes: int, core: Core) -> tuple[Ints, Floats]:
    places, column = np.unique(entries.place, return_inverse=True)
    if outcomes * len(places) > MOST_ENTRIES:
        size = f"{outcomes:,} outcomes of {len(places):,} numbers"
        raise LineError(int(entries.line[0]), f"{size} are more than the limit of {MOST_ENTRIES:,} in all")
    table = np.full((outcomes, len(places)), np.nan)
    first = np.unique(outcome * len(places) + column, return_index=True)[1]
    table[outcome[first], column[first]] = entries.value[first]
    second = table[outcome, column] != entries.value
    refuse(second, entries.line, lambda k: f"{core.described(entries.place[k])} has a second value in this outcome")
    return places, table


def _parents(heads: Records) -> Ints:
    known, parent = dict[str, int](), np.full(len(heads), UNKNOWN)
    names, parents = (heads.words.texts(heads.first + at) for at in (1, 2))
    for k, (name, other) in enumerate(zip(names, parents, strict=True)):
        if (other := other.strip("'\"")) in known:
            parent[k] = known[other]
        elif other.upper() != "ROOT":
            raise LineError(int(heads.line[k]), f"the parent {shown(other)} is neither ROOT nor an earlier scenario")
        known[name.strip("'\"")] = k
    return parent


def _probabilities(records: Records, words: Ints) -> Floats:
    values = records.numbers(words, records.line)
    records.refuse((values < 0) | (values > 1), lambda k: f"the probability {values[k]:g} is not between 0 and 1")
    return values


def _without_bound_types(records: Records, core: Core) -> tuple[Ints, Records]:
    """Each record's type of bound or UNKNOWN, and the records without it."""
    bound = records.words.looked_up(records.first, _BOUNDS, str.upper)
    possible = np.flatnonzero(bound != UNKNOWN)
    row = records.words.looked_up((records.first + (records.size > 1))[possible], core.rows)
    bound[possible[row != UNKNOWN]] = UNKNOWN  # a column of that name
    return bound, replace(records, first=records.first + (bound != UNKNOWN), size=records.size - (bound != UNKNOWN))


def _entries(records: Records, bound: Ints, core: Core) -> _Entries:
    """A record is a column and one or two rows with a number each; or, for a bound, a set, a column and a number."""
    (record, word), words, variables = records.pairs(), records.words, len(core.columns)
    line, is_bound = records.line[record], bound[record] != UNKNOWN
    named = np.where(is_bound, word, records.first[record])
    sets = {core.stated.range_set: variables + RANGE, core.stated.side_set: variables + SIDE}
    column = words.looked_up(named, sets | core.columns)
    if len(other := np.flatnonzero((column == UNKNOWN) & ~is_bound)):
        is_side = words.mapped(named[other], lambda name: name.upper().rstrip("0123456789") in _SIDE_NAMES, np.bool_)
        column[other[is_side]] = variables + SIDE
    unknown = (column == UNKNOWN) | (is_bound & (column >= variables))
    refuse(unknown, line, lambda k: f"the core has no column, RHS or RANGES called {shown(words.text(named[k]))}")
    row = np.where(is_bound, len(core.rows) + bound[record], words.looked_up(word, core.rows))
    refuse(row == UNKNOWN, line, lambda k: f"the core has no row {shown(words.text(word[k]))}")
    value = records.numbers(word + 1, line)
    coefficient = ~is_bound & ((column < variables) | (row == core.stated.objective))
    too_large = coefficient & (np.abs(value) > LARGEST_NUMBER)
    refuse(too_large, line, lambda k: f"the coefficient {shown(words.text(word[k] + 1))} is too large")
    place, side = row * core.width + column, column == variables + SIDE
    open_above, open_below = is_bound & (bound[record] == UPPER), is_bound & (bound[record] == LOWER)
    open_above[side], open_below[side] = (core.stated.kind[row[side]] == kind for kind in (AT_MOST, AT_LEAST))
    wrong = (side | is_bound) & (((value >= INFINITE) & ~open_above) | ((value <= -INFINITE) & ~open_below))
    refuse(wrong, line, lambda k: f"{core.described(place[k])} is infinite on the wrong side")
    return _Entries(record, place, value, line)


def _with_both_bounds(entries: _Entries, core: Core) -> _Entries:
    """FX becomes LO and UP."""
    fixed = entries.place // core.width == len(core.rows) + _FIXED
    if not fixed.any():
        return entries
    both = entries.only(np.repeat(np.arange(len(fixed)), 1 + fixed))
    both.place[np.repeat(fixed, 1 + fixed)] += np.tile([LOWER - _FIXED, UPPER - _FIXED], fixed.sum()) * core.width
    return both


def _applied(stated: Distribution, core: Core, operation: str) -> Distribution:
    """With the values that the core's numbers take."""
    old, values = core.values(stated.places), stated.values
    if operation != "REPLACE":
        if len(wrong := stated.places[~np.isfinite(old)]):
            raise LineError(
                stated.line, f"{operation} needs a finite number for {core.described(wrong[0])} in the core"
            )
        values = values + old if operation == "ADD" else values * old
        if stated.law == "NORMAL":
            values[1] = stated.values[1] * (1.0 if operation == "ADD" else np.abs(old))
    return stated._replace(values=np.where(np.isnan(values), old, values))


def _groups(keys: Ints) -> list[Ints]:
    """The places of each key, in the order in which the keys first appear."""
    order = np.argsort(keys, kind="stable")
    return sorted(np.split(order, np.flatnonzero(np.diff(keys[order])) + 1), key=lambda group: group[0])
