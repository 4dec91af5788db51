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
    generator can put off the work. The first dead end undoes the last step. Each further one makes an early step the
    likelier fault, and keeps a half, a quarter, an eighth of the path.
    """
    path: list[Relaxed] = []
    alternatives: list[Iterator[Fixing]] = []
    fixing: Fixing | None = start
    dead_ends = 0
    while fixing is not None and not stop():
        if (relaxed := relax(fixing)) is not None:
            path.append(relaxed)
            alternatives.append(iter(fix(relaxed)))
            if (fixing := next(alternatives[-1], None)) is None:
                return Dive(path, relaxed)
        elif not path or dead_ends == backtracks:
            break
        else:
            depth, dead_ends = max(len(path) >> dead_ends, 1), dead_ends + 1
            while (fixing := next(alternatives[depth - 1], None)) is None and depth > 1:
                depth -= 1
            del path[depth:], alternatives[depth:]
    return Dive(path, None)


def surest(candidates: Ints, confidence: Floats, pace: float) -> Ints:
    """The candidate of most confidence and the share `pace` of all that come next, in that order."""
    return candidates[np.argsort(-confidence, kind="stable")[: 1 + int(pace * len(candidates))]]
