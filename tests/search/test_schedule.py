"""The shares of work that the tree and each heuristic get."""

import numpy as np
import pytest

from accpm_sparse.search.schedule import Bandit, Schedule


def share_of_heuristics(schedule, has_solution, gaining):
    while schedule.tree_work < 200:
        if schedule.heuristics_due(has_solution):
            schedule.heuristics_ran(0.1, gaining)
        else:
            schedule.tree_work += 0.1
    return schedule.heuristic_work / schedule.tree_work


def test_heuristics_get_work_as_they_earn_it():
    assert share_of_heuristics(Schedule(0.2), True, False) == pytest.approx(0.2, rel=0.01)
    assert share_of_heuristics(Schedule(0.2), False, False) == pytest.approx(1.0, rel=0.01)
    assert share_of_heuristics(Schedule(0.2), True, True) > 3


def test_grace_holds_heuristics_back_only_if_there_is_a_solution():
    assert share_of_heuristics(Schedule(grace=300), True, True) == 0
    assert share_of_heuristics(Schedule(grace=300), False, False) > 0.9


@pytest.mark.parametrize("gains, works", [((0, 1), (1, 1)), ((1, 1), (20, 1))])
def test_a_bandit_prefers_success_per_work_but_gives_up_no_arm(gains, works):
    bandit, random, draws = Bandit(2), np.random.default_rng(0), []
    for _ in range(600):
        draws.append(arm := bandit.draw(random))
        bandit.learn(arm, gains[arm], works[arm])
    assert 0.8 < np.mean(draws[200:]) < 1


def test_an_uneven_bandit_gives_equally_good_arms_equal_work():
    bandit, random, spent = Bandit(2, uneven=True), np.random.default_rng(0), np.zeros(2)
    for _ in range(3000):
        work = (1.0, 0.1)[arm := bandit.draw(random)]
        bandit.learn(arm, work, work)
        spent[arm] += work
    assert spent[0] == pytest.approx(spent[1], rel=0.2)
