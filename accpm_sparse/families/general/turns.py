"""Under `auto`, HiGHS takes turns with branch and price on a MIP, and keeps the model only if its bound gets ahead."""

import math

from ...branch_price.pricing import Blocks
from ...core.status import Status
from ...reformulation.solutions import Solutions
from .handover import hand_over

_EARLIER = 0.75  # of the time at which the run would be paused, from which the end of a round starts a turn instead
_SHORTEST = 1.5  # seconds of a turn, in which HiGHS gets through the cuts at the root of a small model
_SMALL = 30_000  # nonzeros; the trial of such a model comes after that long, however well decomposition is doing
_AHEAD = 0.03  # of the gap
_AFTER_SAMPLE = 2.0  # times the time so far, for the first round on all blocks
_BACKOFF = 4.0  # times the time so far, until the turn after one that HiGHS has lost


class Turns:
    """A turn is taken between two rounds of pricing, so the search loses nothing by it. Solutions go both ways."""

    def __init__(self, solutions: Solutions, blocks: Blocks) -> None:
        self._solutions, self._blocks, clock = solutions, blocks, solutions.run.clock
        self._trial = clock.spent() + _SHORTEST if solutions.structure.whole.matrix.nnz <= _SMALL else math.inf
        self.ended: Status | None = None  # if HiGHS has ended the run
        clock.pause /= _EARLIER

    def spare_sample(self) -> None:
        """A sample of the blocks takes a limited number of rounds, and has no bound to be judged by."""
        _, clock, record = self._solutions.run
        if self._blocks.pricer.sampling and not record.root.rounds and not clock.stopped():
            clock.pause = max(clock.pause, _AFTER_SAMPLE * clock.spent())

    def is_due(self) -> bool:
        """Blocks that general solvers price are themselves MIPs of no known shape, so HiGHS gets an early trial."""
        clock, blocks = self._solutions.run.clock, self._blocks
        if clock.pause == math.inf or self.ended or clock.stopped():
            return False
        tried = clock.spent() > self._trial and blocks.pricer.general_share() > 0.5
        return tried or clock.spent() > _EARLIER * clock.pause

    def take(self) -> None:
        _, clock, record = self._solutions.run
        end, ours = clock.spent() + max(_SHORTEST, clock.spent()), record.bound
        gap = record.best - ours if record.best < math.inf else _AHEAD * record.objective.scale(ours)
        ahead = ours + _AHEAD * gap if ours > -math.inf else math.inf  # without a bound of ours, nothing is settled

        def has_lost() -> bool:
            return clock.spent() > end and record.bound <= ahead

        self._trial = clock.pause = math.inf
        self.ended = hand_over(self._solutions, "decomposition has not closed the gap, so for a turn ", has_lost)
        if self.ended:
            clock.pause = -math.inf
        elif has_lost():
            record.notify("HiGHS's bound is not ahead, so decomposition goes on")
            clock.pause = _BACKOFF * clock.spent() / _EARLIER
