"""An interpreted kernel does what the compiled one does, or nothing."""

import copy

import accpm_generators as made
import numpy as np
import pytest

from accpm_sparse import solve
from accpm_sparse.jit import dispatch, interpreter, kernel

RECORD = np.dtype([("count", "u4"), ("value", "f8"), ("seen", "?")], align=True)


@pytest.fixture(autouse=True)
def full_allowance(monkeypatch):
    monkeypatch.setattr(interpreter, "steps", 0)


@kernel
def awkward(flags, small, records, x):
    """Where Python or NumPy's scalars would differ."""
    both, square, below = flags[0] + flags[1], small[0] * small[0], records[0].count - 1
    mixed = np.uint64(small[1]) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(7)
    records[1].value += 1.0 / x
    records[1].seen = ~flags[0]
    return both, square, below, np.int64(mixed), 1 << (63 + small[2]), (x > -1.0) + (np.floor(x) < 1.0), small[1] // 2


@kernel
def scribble(numbers, records, turns):
    view = numbers[1:]
    view += 1.0
    numbers[:2] *= 3.0
    records[0] = records[1]
    for k in range(turns):
        numbers[k % 3] += 1.0
        records[1].count = k


@kernel
def sort_in_place(numbers):
    numbers[0] = 9.0
    numbers.sort()


def test_arithmetic_is_that_of_compiled_code():
    given = np.ones(2, np.bool_), np.array([100, -3, 0], np.int8), np.zeros(2, RECORD), 0.0
    again = copy.deepcopy(given)
    assert interpreter.attempt(awkward.function, given) == (awkward(*again),)
    assert given[2].tolist() == again[2].tolist() == [(0, 0.0, False), (0, np.inf, False)]


def test_a_call_that_takes_too_long_is_undone(monkeypatch):
    monkeypatch.setattr(interpreter, "_ONE_CALL", 100)
    numbers, records = np.arange(3.0), np.array([(1, 2.0, True), (3, 4.0, False)], RECORD)
    assert interpreter.attempt(scribble.function, (numbers, records, 1000)) is None
    assert numbers.tolist() == [0, 1, 2] and records.tolist() == [(1, 2.0, True), (3, 4.0, False)]
    assert interpreter.attempt(scribble.function, (numbers, records, 3)) == (None,)
    assert numbers.tolist() == [1, 7, 4] and records.tolist() == [(3, 4.0, False), (2, 4.0, False)]


def test_a_call_on_large_arrays_is_left_to_the_compiler():
    numbers, records = np.arange(5000.0), np.zeros(5000, RECORD)
    assert interpreter.attempt(scribble.function, (numbers, records, 3)) is None and not interpreter.steps
    assert interpreter.attempt(scribble.function, (numbers[:3], records, 3)) == (None,)


def test_a_call_that_could_not_be_undone_is_refused():
    numbers = np.array([3.0, 2.0, 1.0])
    assert interpreter.attempt(sort_in_place.function, (numbers,)) is None and numbers.tolist() == [3, 2, 1]


@pytest.mark.parametrize(
    "make",
    [
        lambda: made.gap(3, 12),
        lambda: made.telecom(12, stations=4, reach=8),
        lambda: made.unit_commitment(2, 3),
        lambda: made.multicommodity(2, 2),
        lambda: made.lot_sizing(3, 4),
        lambda: made.storage(2, 6),
        lambda: made.colouring(6),
        lambda: made.bin_packing(2),
        lambda: made.facility_location(8, 3, single=True),
        lambda: made.network_design(4, 8, 3),
    ],
    ids="gap telecom commitment multicommodity lots storage colouring bins sites design".split(),
)
def test_an_interpreted_solve_agrees_with_highs(make, monkeypatch):
    def interpreted(self, *arguments):
        outcome = interpreter.attempt(self.function, arguments)
        assert outcome, f"{self.__name__} was not interpreted"
        return outcome[0]

    problem = make()
    truth = solve(problem, engine="highs")
    monkeypatch.setattr(interpreter, "_ONE_CALL", interpreter._IN_ALL)
    monkeypatch.setattr(dispatch.Kernel, "__call__", interpreted)
    result = solve(problem, engine="decomposition")
    assert interpreter.steps and (result.status, truth.status) == ("optimal", "optimal")
    assert result.objective == pytest.approx(truth.objective, rel=3e-6)
