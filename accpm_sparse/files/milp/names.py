"""Names that other solvers' readers take. A name that needs it is changed as little as will do."""

import re
import warnings
from collections.abc import Collection, Container, Sequence
from typing import NamedTuple

from ...support.errors import shown

_LONGEST = 240  # CPLEX and Gurobi stop at 255, and a row may get an ending
_ROUND = str.maketrans("[]", "()")
_CALLER_OF_WRITE = 4  # frames up from `warn_of_changes`


class NameRules(NamedTuple):
    """What the readers of a format misread."""

    reserved: Collection[str]  # in lower case
    bad_letter: str  # a regular expression, which matches no letter, digit or underscore
    bad_start: str
    parentheses: bool = False  # whether brackets must be round, and balanced


def portable(names: Sequence[str], *formats: NameRules) -> list[str]:
    """Distinct names that suit all those formats."""
    reserved = {word for rules in formats for word in rules.reserved}
    bad_letter = re.compile("|".join(rules.bad_letter for rules in formats))
    bad_start = re.compile("|".join(rules.bad_start for rules in formats), re.I)
    parentheses, found, taken = any(rules.parentheses for rules in formats), list(names), set(names)
    for k, name in enumerate(names):
        if name.isidentifier() and len(name) <= _LONGEST and name.lower() not in reserved and not bad_start.match(name):
            continue
        plain = bad_letter.sub("_", (name.translate(_ROUND) if parentheses else name)[:_LONGEST])
        if parentheses and plain.count("(") != plain.count(")"):
            plain = re.sub("[()]", "_", plain)
        if not plain or plain.lower() in reserved or bad_start.match(plain):
            plain = "_" + plain
        if plain != name:
            found[k] = unused(plain if plain not in taken else f"{plain}_{k}", taken)
            taken.add(found[k])
    return found


def warn_of_changes(given: Sequence[str], written: Sequence[str], advice: str = "") -> None:
    if changed := [pair for pair in zip(given, written, strict=True) if pair[0] != pair[1]]:
        example = f"{shown(changed[0][0])} to {shown(changed[0][1])}"
        said = f"names that other solvers would misread are changed, such as {example} ({len(changed):,} in all)"
        warnings.warn(said + advice, stacklevel=_CALLER_OF_WRITE)


def unused(name: str, taken: Container[str]) -> str:
    """`name`, with a number after it if it is taken."""
    found, count = name, 1
    while found in taken:
        count += 1
        found = f"{name}_{count}"
    return found
