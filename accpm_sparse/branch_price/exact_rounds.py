"""The budget of exact pricing, where a few hard blocks make it cost many rounds of heuristic pricing."""

import math

_DEAR, _NOTICEABLE = 4.0, 0.05  # times a quick round's work, and work, from which an exact round is dear
_MOST_IDLE = 10  # quick rounds in a row that hardly raise the bound; this is well within the master's patience


class ExactRounds:
    """A dear round waits until the quick ones have had as much work as the last one took, or have stopped gaining."""

    def __init__(self, heavy: bool) -> None:
        """On `heavy` blocks they are taken to be dear until one has run."""
        self.are_dear, self._credit, self._idle = heavy, math.inf, 0

    def defer(self, quick_work: float, rising: bool) -> bool:
        self._credit, self._idle = self._credit - quick_work, 0 if rising else self._idle + 1
        return self.are_dear and self._credit > 0.0 and self._idle <= _MOST_IDLE

    def needless(self) -> None:
        """A quick round was exact, or had only special solvers. Unless one was measured, that ends the suspicion."""
        self.are_dear &= self._credit < math.inf

    def ran(self, work: float, quick_work: float) -> None:
        self.are_dear, self._credit, self._idle = work > max(_DEAR * quick_work, _NOTICEABLE), work, 0
