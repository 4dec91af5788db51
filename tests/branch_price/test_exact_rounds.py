from accpm_sparse.branch_price.exact_rounds import ExactRounds


def test_a_dear_round_waits_until_the_quick_ones_have_had_as_much_work():
    rounds = ExactRounds(heavy=False)
    assert not rounds.defer(0.125, rising=True)
    rounds.ran(1.0, 0.125)
    assert [rounds.defer(0.25, rising=True) for _ in range(4)] == [True, True, True, False]
    rounds.ran(1.0, 0.5)
    assert not rounds.defer(0.125, rising=True)


def test_heavy_blocks_are_priced_exactly_once_the_bound_stops_rising():
    rounds = ExactRounds(heavy=True)
    assert all(rounds.defer(1.0, rising=True) for _ in range(50))
    assert [rounds.defer(1.0, rising=False) for _ in range(11)] == [True] * 10 + [False]
