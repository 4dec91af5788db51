import numpy as np

from accpm_sparse.search.branching_scores import PseudoCosts

ALL, HALVES = np.arange(3), np.full(3, 0.5)


def test_untried_variables_rank_by_their_prior_and_their_fraction():
    assert PseudoCosts(np.array([1.0, 3.0, 2.0])).scores(ALL, HALVES, 1e-6).argsort().tolist() == [0, 2, 1]
    assert PseudoCosts(np.ones(3)).scores(ALL, np.array([0.1, 0.5, 0.8]), 1e-6).argsort().tolist() == [0, 2, 1]


def test_a_variable_that_raises_both_children_beats_one_that_raises_only_one():
    history = PseudoCosts(np.ones(3))
    for _ in range(20):
        for variable, gains in enumerate([(4, 4), (12, 0), (1, 1)]):
            for direction, gain in enumerate(gains):
                history.learn(variable, direction, gain)
    assert history.scores(ALL, HALVES, 1e-6).argmax() == 0 and (history.count == 20).all()
