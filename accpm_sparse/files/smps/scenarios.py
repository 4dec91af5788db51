"""Scenarios of independent distributions: every combination, or a Monte Carlo sample."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.errors import InputError
from ...support.fields import MOST_ENTRIES
from .distributions import Distribution

_MOST_COMBINATIONS = 1_000_000  # beyond this, a sample is what anyone would solve
_FLAG = "--scenarios N (scenarios=N)"


class Scenarios(NamedTuple):
    places: Ints  # in the core
    values: Floats  # a row for each scenario
    probability: Floats


def every_scenario(distributions: Sequence[Distribution], size: int) -> Scenarios:
    """The last distribution changes fastest. `size` is the number of a scenario's variables and rows."""
    count = _count(distributions)
    if count > _most(distributions, size) or (len(distributions) > 1 and count > _MOST_COMBINATIONS):
        raise InputError(f"there are {_in_words(count)} scenarios, too many to solve; sample some with {_FLAG}")
    probability, tables, run = np.ones(int(count)), [], int(count)
    for each in distributions:
        run //= len(each.values)
        outcome = np.arange(len(probability)) // run % len(each.values)
        probability *= each.probability[outcome]
        tables.append(each.values[outcome])
    return Scenarios(_places(distributions), np.hstack(tables), probability)


def sampled_scenarios(distributions: Sequence[Distribution], size: int, count: int, seed: int) -> tuple[Scenarios, str]:
    """Equally likely and drawn with replacement; and a description of the sample."""
    if count > (most := _most(distributions, size)):
        raise InputError(f"{count:,} scenarios are too many to hold; {_FLAG} can be {most:,} at most for this program")
    random = np.random.default_rng(seed)
    values = np.hstack([each.drawn(random, count) for each in distributions])
    sample = f"{count:,} scenarios drawn with seed {seed} from {_in_words(_count(distributions))}"
    return Scenarios(_places(distributions), values, np.full(count, 1.0 / count)), sample


def _places(distributions: Sequence[Distribution]) -> Ints:
    return np.concatenate([each.places for each in distributions])


def _most(distributions: Sequence[Distribution], size: int) -> int:
    return MOST_ENTRIES // (size + len(_places(distributions)))


def _count(distributions: Sequence[Distribution]) -> float:
    """A whole number of any size, or infinity."""
    if any(each.law != "DISCRETE" for each in distributions):
        return math.inf
    return math.prod(len(each.values) for each in distributions)


def _in_words(count: float) -> str:
    if count == math.inf:
        return "infinitely many"
    return f"{count:,}" if count < 10**15 else f"about 10^{round(math.log10(count))}"
