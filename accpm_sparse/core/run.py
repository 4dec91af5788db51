"""The three parts of one solve, for the functions that need them all."""

from typing import NamedTuple

from .claim import Objective
from .clock import Clock
from .options import Options
from .record import Judge, Record


class Run(NamedTuple):
    options: Options
    clock: Clock
    record: Record

    @property
    def objective(self) -> Objective:
        return self.record.objective


def new_run(options: Options, objective: Objective, judge: Judge = lambda solution: None) -> Run:
    clock = Clock(options)
    return Run(options, clock, Record(objective, judge, options, clock))
