"""The settings of a run of belief propagation, and the search for those that suit an instance."""

import threading
from typing import NamedTuple

import numpy as np


class BeliefSettings(NamedTuple):
    sweeps: float  # at most
    heat: float = 1.0  # times the usual temperature
    noise: float = 0.01  # temperatures, added to costs at random ...
    tie_noise: float = 4.0  # ... and on top of that, where there are too many ties


_LEAST, _MOST = np.log(BeliefSettings(250, 0.35, 0.1, 0.5)), np.log(BeliefSettings(1500, 3.0, 2.0, 9.0))
_FRESH = 0.3  # the share of settings that owe nothing to earlier ones
_ELITE = 4  # settings that the others are varied from, ...
_VARIATION = 0.12  # ... by this share of each range


class SettingsSearch:
    """Random search, and mutation of the settings that did best. Shared by all threads."""

    def __init__(self) -> None:
        self.elite: list[tuple[float, BeliefSettings]] = []
        self._lock = threading.Lock()

    def draw(self, random: np.random.Generator) -> BeliefSettings:
        elite = self.elite
        if len(elite) < _ELITE or random.random() < _FRESH:
            logs = random.uniform(_LEAST, _MOST)
        else:
            logs = random.normal(np.log(elite[random.integers(_ELITE)][1]), _VARIATION * (_MOST - _LEAST))
        return BeliefSettings(*np.exp(np.clip(logs, _LEAST, _MOST)).tolist())

    def learn(self, settings: BeliefSettings, cost: float) -> None:
        with self._lock:
            self.elite = sorted([(cost, settings), *self.elite], key=lambda entry: entry[0])[:_ELITE]
