"""The diving driver, on strings of letters."""

import itertools

import numpy as np

from accpm_sparse.search.dive import dive, surest


def dived(alive, backtracks=0, depth=8, stop=lambda: False):
    """Each step appends "a", or else "b". Returns the dive and every string that was relaxed."""
    tried = []

    def relax(word):
        tried.append(word)
        return word if alive(word) else None

    return dive("", relax, lambda word: (word + c for c in "ab" if len(word) < depth), stop, backtracks), tried


def test_without_a_dead_end_the_best_fixings_lead_to_a_leaf():
    (path, leaf), tried = dived(lambda word: True, depth=3)
    assert path == tried == ["", "a", "aa", "aaa"] and leaf == "aaa"


def test_a_dead_end_ends_a_dive_that_may_not_backtrack():
    assert dived(lambda word: word != "aa")[0] == (["", "a"], None)
    assert dived(lambda word: False, backtracks=3) == (([], None), [""])


def test_the_first_dead_end_undoes_one_step():
    assert dived(lambda word: word != "aaa", backtracks=1, depth=4)[0] == (["", "a", "aa", "aab", "aaba"], "aaba")


def test_further_dead_ends_reach_an_early_fault():
    (path, leaf), tried = dived(lambda word: len(word) < 8 or word[1] == "b", backtracks=3)
    assert [word for word in tried if len(word) == 8] == ["aaaaaaaa", "aaaaaaab", "aaabaaaa", "abaaaaaa"]
    assert path == [leaf[:length] for length in range(9)]


def test_a_dive_ends_when_no_alternative_is_left_or_it_is_stopped():
    (_, leaf), tried = dived(lambda word: len(word) < 2, backtracks=99)
    assert leaf is None and len(tried) == len(set(tried)) < 8
    assert dived(lambda word: True, stop=lambda: True) == (([], None), [])


def test_a_step_takes_at_least_the_surest_candidate():
    candidates, confidence = np.array([10, 11, 12, 13]), np.array([0.2, 0.9, 0.1, 0.5])
    assert surest(candidates, confidence, 0.0).tolist() == [11]
    assert surest(candidates, confidence, 0.5).tolist() == [11, 13, 10]


def test_limited_discrepancy_tries_each_path_with_few_early_deviations_once():
    leaves = []

    def relax(word):
        return leaves.append(word) if len(word) == 5 else word

    assert dive("", relax, lambda word: (word + c for c in "abc"), lambda: False, discrepancies=2).leaf is None
    wanted = {"".join(w) + "aa" for w in itertools.product("abc", repeat=3) if sum(map("abc".index, w)) <= 2}
    assert leaves == sorted(wanted)
