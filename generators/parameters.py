"""Checking and recording a generator's parameters."""

import json
from numbers import Integral
from typing import Any, TypeVar

from accpm_sparse.models.base import Problem
from accpm_sparse.support.errors import InputError
from accpm_sparse.support.fields import MOST_ENTRIES

Made = TypeVar("Made", bound=Problem)


def whole(least: int, **values: Any) -> None:
    for name, value in values.items():
        if not isinstance(value, Integral) or int(value) < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def within_limit(count: int, what: str = "pairs", most: int = MOST_ENTRIES) -> None:
    if count > most:
        raise InputError(f"that would be {count:,} {what}, and the limit is {most:,}")


def recorded(problem: Made, name: str, **parameters: Any) -> Made:
    problem.name, problem.origin = name, json.dumps(parameters, default=lambda number: number.item())
    return problem
