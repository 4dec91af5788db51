"""GAP instances in the text format of Beasley's OR-Library."""

import re

import numpy as np

from ..models.gap import Gap
from ..support.arrays import Floats
from ..support.errors import InputError, shown
from ..support.fields import MOST_ENTRIES

_COMMENT = re.compile(r"(#|%|//|!).*")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_IN_A_NUMBER = re.compile(r"[^0-9eE.+\-\s]")


def read_orlib(text: str, index: int | None) -> Gap:
    """Agents, tasks, costs, resources, capacities; or a count, then that many of those."""
    text = _COMMENT.sub("", text).replace(",", " ").replace(";", " ")
    body = _without_title(text)
    try:
        values = _numbers(body)
        starts = _problems(values, body)
    except InputError:
        if body != text and _NUMBER.match(text.lstrip()):
            _numbers(text)  # what looked like a title was a line of numbers with a fault in it
        raise
    if not 0 <= (index or 0) < len(starts):
        raise InputError(f"there is no problem {index}: the file holds {len(starts)}, counted from 0")
    first = starts[index or 0] + 2
    agents, tasks = int(values[first - 2]), int(values[first - 1])
    size = agents * tasks
    cost, resource, capacity = np.split(values[first : first + 2 * size + agents], [size, 2 * size])
    if len(negative := np.flatnonzero(np.concatenate((resource, capacity)) < 0)):
        raise InputError(f"{_place(body, first + size + negative[0])}: a resource or capacity is negative")
    gap = Gap(cost.reshape(agents, tasks), resource.reshape(agents, tasks), capacity)
    if len(starts) > 1 and index is None:
        gap.notes = (
            f"the file holds {len(starts)} problems and this is the first; choose with --index, from 0 "
            "(OR-Library's gap1 to gap12 also need --maximize)",
        )
    return gap


def _without_title(text: str) -> str:
    """Blank the lines of words that come before the first line of numbers."""
    for count, line in enumerate(re.finditer(r".*\n?", text)):
        words = line.group().split()
        if words and all(map(_NUMBER.fullmatch, words)):
            return "\n" * count + text[line.start() :]
    return text


def _numbers(text: str) -> Floats:
    try:
        if not _NOT_IN_A_NUMBER.search(text):
            values = np.array(text.split(), dtype=np.float64)
            if np.isfinite(values).all():
                return values
    except ValueError:
        pass
    for count, word in enumerate(text.split()):
        if not _NUMBER.fullmatch(word) or not np.isfinite(float(word)):
            raise InputError(f"{_place(text, count)}: expected a finite number, found {shown(word)}")
    raise InputError("expected only numbers")


def _place(text: str, count: int) -> str:
    """Where the word numbered `count` stands."""
    for row, line in enumerate(text.split("\n"), 1):
        words = len(line.split())
        if count < words:
            return f"line {row}, number {count + 1}"
        count -= words
    return f"line {text.rstrip().count(chr(10)) + 1}"


def _problems(values: Floats, text: str) -> list[int]:
    """Where each problem starts. The numbers must come out even in one of the two layouts."""
    lone_count = len(text.lstrip().partition("\n")[0].split()) == 1
    faults = []
    for counted in (lone_count, not lone_count):
        try:
            return _walk(values, text, counted)
        except InputError as fault:
            faults.append(fault)
    raise faults[0]


def _walk(values: Floats, text: str, counted: bool) -> list[int]:
    def size(at: int, what: str) -> int:
        if at >= len(values):
            raise InputError(f"{_place(text, at)}: the file ends before the number of {what}")
        if values[at] < 1 or values[at] % 1:
            raise InputError(f"{_place(text, at)}: the number of {what} is {values[at]:g}, not a positive whole number")
        return int(values[at])

    starts, at = [], int(counted)
    for _ in range(size(0, "problems") if counted else 1):
        agents, tasks = size(at, "agents"), size(at + 1, "tasks")
        claim = f"{agents:,} agents and {tasks:,} tasks"
        if agents * tasks > MOST_ENTRIES:
            raise InputError(f"{_place(text, at)}: the header claims {claim}; the limit is {MOST_ENTRIES:,} pairs")
        starts.append(at)
        at += 2 + 2 * agents * tasks + agents
        if at > len(values):
            raise InputError(f"{_place(text, at)}: the file ends {at - len(values):,} numbers short of {claim}")
    if at < len(values):
        raise InputError(f"{_place(text, at)}: {len(values) - at:,} numbers are left over after {claim}")
    return starts
