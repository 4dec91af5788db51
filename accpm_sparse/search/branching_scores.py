"""What to branch on."""

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.jit import inner_kernel


@inner_kernel
def doubt(share: float) -> float:
    """How undecided a choice is that the relaxation takes this share of the time."""
    return share * (1.0 - share)


class PseudoCosts:
    """The rise of the bound per unit by which a branch moved its variable, down (0) and up (1)."""

    def __init__(self, prior: Floats) -> None:
        """`prior` weighs the variables that have not been tried."""
        self._prior, self._gain, self.count = prior, np.zeros((len(prior), 2)), np.zeros((len(prior), 2))
        self._total = np.zeros((2, 2))  # of the gains, and of the counts

    def learn(self, variable: int, direction: int, gain: float) -> None:
        self._gain[variable, direction] += gain
        self.count[variable, direction] += 1.0
        self._total[:, direction] += gain, 1.0

    def scores(self, candidates: Ints, part: Floats, least: float) -> Floats:
        """The product of both expected rises. `part` is how far each value is above a whole number."""
        usual = (self._total[0] + least) / (self._total[1] + 1)
        rate = (self._gain[candidates] + usual * self._prior[candidates, None]) / (self.count[candidates] + 1)
        return np.asarray(rate[:, 0] * part * rate[:, 1] * (1 - part))
