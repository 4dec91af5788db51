"""What one worker's heuristics carry from turn to turn."""

from functools import cached_property
from typing import Any

import numpy as np

from ...search.worker import random_for
from ...support.noise import Noise

_FEW_AGENTS = 200  # with more, a dive is long and neighbourhoods are many, so those go first ...
_WAIT = 3e6  # ... for this much work per agent
_BELIEF_WAIT = 3e5  # work per agent before the first run of belief propagation


class Habits:
    """A heuristic has its turn when its credit, which is in work, has become positive."""

    def __init__(self, agents: int, seed: int, worker: int) -> None:
        self._stream, self.noise, self.dives = (seed, worker), Noise(seed, worker), 0
        self.diving_credit = -_WAIT * max(agents - _FEW_AGENTS, 0)
        self.believing_credit = -_BELIEF_WAIT * (agents + 50)

    @cached_property
    def random(self) -> "np.random.Generator":
        return random_for(*self._stream)

    def state(self) -> list[Any]:
        draws = self.noise.state, self.random.bit_generator.state
        return [self.dives, self.diving_credit, self.believing_credit, *draws]

    def restore(self, state: list[Any]) -> None:
        dives, diving, believing, noise, self.random.bit_generator.state = state
        self.dives, self.diving_credit, self.believing_credit = int(dives), float(diving), float(believing)
        self.noise = Noise(noise)
