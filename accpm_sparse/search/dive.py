"""Diving with limited backtracking: solve a relaxation, fix its surest part, and repeat.

A family supplies two functions. `relax` solves the relaxation under a fixing, and `fix` proposes further fixings.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..support.arrays import Floats, Ints

Fixing = TypeVar("Fixing")
Relaxed = TypeVar("Relaxed")


class Dive(NamedTuple, Generic[Relaxed]):
    path: list[Relaxed]  # the relaxations from the start to where the dive ended
    leaf: Relaxed | None  # the last of them, if it left nothing to fix


def dive(
    start: Fixing,
    relax: Callable[[Fixing], Relaxed | None],
    fix: Callable[[Relaxed], Iterable[Fixing]],
    stop: Callable[[], object],
    backtracks: int = 0,
) -> Dive[Relaxed]:
    """Go down from `start` until a leaf is reached, more than `backtracks` dead ends are met, or `stop` is true.

    `relax` returns None at a dead end: an infeasible fixing, or one whose bound passes the cutoff. `fix` yields
    nothing at a leaf. Otherwise it yields its best fixing, and is asked for another only when that has failed, so a
    generator can put off the work. When it runs out, an early step is the likely fault, and half the path is undone.
    """
    path: list[Relaxed] = []
    alternatives: list[Iterator[Fixing]] = []
    fixing: Fixing | None = start
    while fixing is not None and not stop():
        if (relaxed := relax(fixing)) is not None:
            path.append(relaxed)
            alternatives.append(iter(fix(relaxed)))
            if (fixing := next(alternatives[-1], None)) is None:
                return Dive(path, relaxed)
        elif not path or (backtracks := backtracks - 1) < 0:
            break
        else:
            while (fixing := next(alternatives[-1], None)) is None and len(path) > 1:
                depth = len(path) // 2
                del path[depth:], alternatives[depth:]
    return Dive(path, None)


def surest(candidates: Ints, confidence: Floats, pace: float) -> Ints:
    """The candidate of most confidence and the share `pace` of all that come next, in that order."""
    return candidates[np.argsort(-confidence, kind="stable")[: 1 + int(pace * len(candidates))]]
