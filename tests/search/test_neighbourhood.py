"""The driver of adaptive neighbourhood search."""

import json

import numpy as np

from accpm_sparse.search.neighbourhood import Fit, NeighbourhoodSearch, Sizes, Trial


def fresh():
    return NeighbourhoodSearch(3, Sizes(first=50, least=10, most=400), usual_work=1.0)


def trial(kind, size):
    """The first kind can afford 100 and is the only one to gain, the second nothing, and the third anything."""
    return Trial(1.0, kind == 0, Fit.SMALL if size < (100, 0, np.inf)[kind] else Fit.TOO_LARGE)


def kinds_drawn(search, seed, steps):
    random, kinds = np.random.default_rng(seed), []
    for _ in range(steps):
        search.step(lambda kind, size: kinds.append(kind) or trial(kind, size), random)
    return kinds


def test_sizes_settle_at_what_can_be_afforded_and_success_is_preferred():
    search = fresh()
    assert kinds_drawn(search, 0, 600).count(0) > 450
    assert 70 < search.size[0] < 121 and search.size[1:].tolist() == [10, 400]


def test_failures_are_counted_since_the_last_success():
    search, random, counts = fresh(), np.random.default_rng(0), []
    for kind in (1, 2, 0, 1):
        search.step(trial, random, kind)
        counts.append(search.failures)
    assert counts == [1, 2, 0, 1]


def test_a_kind_that_is_expected_to_be_dear_is_drawn_less():
    search = fresh()
    search.expect(1, 100.0)
    assert kinds_drawn(search, 0, 10).count(1) < kinds_drawn(fresh(), 0, 10).count(1)


def test_a_restored_search_goes_on_as_the_original_does():
    original, restored = fresh(), fresh()
    kinds_drawn(original, 0, 30)
    restored.restore(json.loads(json.dumps(original.state())))
    assert kinds_drawn(original, 1, 30) == kinds_drawn(restored, 1, 30) and original.state() == restored.state()
