import collections
import math
import signal

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

from accpm_sparse import Column, InputError, Lagrangian, OracleError, load_trace, minimize, solve


def largest(*pieces):
    return lambda x: max((piece(x) for piece in pieces), key=lambda reply: reply[0])


def maxquad():
    index, pieces = np.arange(1, 11), []
    for k in range(1, 6):
        upper = np.triu(np.exp(index[:, None] / index) * np.cos(index[:, None] * index) * np.sin(k), 1)
        matrix = upper + upper.T
        matrix += np.diag(index / 10 * abs(np.sin(k)) + np.abs(matrix).sum(axis=1))
        vector = np.exp(index / k) * np.sin(index * k)
        pieces.append(lambda x, A=matrix, b=vector: (x @ A @ x - b @ x, 2 * A @ x - b))
    return largest(*pieces)


def bowl(x):
    return (2 - x) @ (2 - x), 2 * x - 4


def slope(x):
    return 2 * np.exp(x[1] - x[0]), 2 * np.exp(x[1] - x[0]) * np.array([-1, 1])


def absolute(x):
    return np.abs(x - 3).sum(), np.sign(x - 3)


HILBERT = 1 / (np.arange(1, 51)[:, None] + np.arange(50))
# Starting points and optima as collected by Lukšan and Vlček (2000).
STANDARD = {
    "MAXQUAD": (maxquad(), np.ones(10), -0.8414083),
    "CB2": (largest(lambda x: (x[0] ** 2 + x[1] ** 4, [2 * x[0], 4 * x[1] ** 3]), bowl, slope), [1, -0.1], 1.9522245),
    "CB3": (largest(lambda x: (x[0] ** 4 + x[1] ** 2, [4 * x[0] ** 3, 2 * x[1]]), bowl, slope), [2, 2], 2),
    "LQ": (
        largest(lambda x: (-x.sum(), [-1, -1]), lambda x: (x @ x - x.sum() - 1, 2 * x - 1)),
        [-0.5, -0.5],
        -(2**0.5),
    ),
    "Mifflin 1": (
        largest(lambda x: (-x[0], [-1, 0]), lambda x: (20 * (x @ x - 1) - x[0], 40 * x - [1, 0])),
        [0.8, 0.6],
        -1,
    ),
    "Goffin": (lambda x: (50 * x.max() - x.sum(), 50 * np.eye(50)[x.argmax()] - 1), np.arange(50) - 24.5, 0),
    "L1HILB": (lambda x: (np.abs(HILBERT @ x), np.sign(HILBERT @ x)[:, None] * HILBERT), np.ones(50), 0),
}


@pytest.mark.parametrize("name", STANDARD)
def test_published_optima(name):
    fun, x0, optimum = STANDARD[name]
    found = minimize(fun, x0)
    assert found.success and found.fun == pytest.approx(optimum, abs=1e-6)
    assert found.lower_bound <= optimum + 1e-6 and np.sum(fun(found.x)[0]) == found.fun


@pytest.mark.parametrize(
    "limits, optimum",
    [
        ({"bounds": [(None, 1), (2, 2), (4, None)]}, 4),
        ({"constraints": LinearConstraint([[1, 1, 1]], -np.inf, -3)}, 12),
        ({"constraints": [LinearConstraint([[1, -1, 0]], 2, 2)], "bounds": scipy.optimize.Bounds(0, 2.5)}, 3.5),
        ({"constraints": NonlinearConstraint(lambda x: x @ x, -np.inf, 3, jac=lambda x: 2 * x)}, 6),
        (
            {"constraints": {"type": "ineq", "fun": lambda x: 1 - (x + 9) @ (x + 9), "jac": lambda x: -2 * (x + 9)}},
            36 - 3**0.5,
        ),
        ({"constraints": LinearConstraint(np.eye(3), 1, 1)}, 6),
    ],
)
def test_as_a_method_of_scipy_with_constraints(limits, optimum):
    found = scipy.optimize.minimize(absolute, np.zeros(3), jac=True, method=minimize, **limits)
    assert found.success and found.fun == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize(
    "constraints, optimum, certified",
    [
        ({"type": "ineq", "fun": lambda x: 2 - x.sum()}, 7, True),
        ({"type": "INEQ", "fun": lambda x, top: top - x, "args": ([1, 2, 4],)}, 3, True),
        ([{"type": "eq", "fun": lambda x: x[0] - x[1] - 2}, {"type": "ineq", "fun": lambda x: 1 - x[2]}], 4, True),
        ({"type": "ineq", "fun": lambda x: 3 - x @ x}, 6, False),
        ({"type": "ineq", "fun": lambda x: 1 - x.max()}, 6, False),
        (NonlinearConstraint(lambda x: np.exp(x).sum(), -np.inf, 3), 9, False),
    ],
)
def test_a_constraint_without_jac_is_certified_only_if_its_slopes_are_exact(constraints, optimum, certified):
    found = scipy.optimize.minimize(absolute, np.zeros(3), jac=True, method=minimize, constraints=constraints)
    assert found.success and found.fun == pytest.approx(optimum, rel=1e-5)
    assert found.lower_bound == (pytest.approx(optimum, rel=1e-6) if certified else -np.inf)


def test_differences_stay_within_the_bounds():
    roots = {"type": "ineq", "fun": lambda x: math.sqrt(x[0]) + math.sqrt(x[1]) - 4}
    found = minimize(lambda x: (x.sum(), [1, 1]), [0, 0], bounds=[(0, None)] * 2, constraints=roots)
    assert found.success and found.fun == pytest.approx(8, rel=1e-5)


@pytest.mark.parametrize("jac", [None, lambda x: 2 * (x - 3)])
def test_a_constraint_that_is_not_convex_certifies_nothing(jac):
    outside = {"type": "ineq", "fun": lambda x: (x - 3) @ (x - 3) - 1, "jac": jac}
    found = minimize(absolute, [2.5, 2.5], constraints=outside)
    assert (found.success, found.status, found.lower_bound) == (False, 4, -np.inf)


@pytest.mark.parametrize("fun", [lambda x: x @ x - 1, lambda x: x[0] * x[1] - 1, lambda x: np.abs(x).sum() - 1])
def test_an_equality_without_jac_must_be_linear(fun):
    with pytest.raises(InputError, match="must be linear"):
        minimize(lambda x: (abs(x[0] - 3), [np.sign(x[0] - 3), 0]), [1, 1], constraints={"type": "eq", "fun": fun})


def test_scipys_options():
    def run(**options):
        return scipy.optimize.minimize(maxquad(), np.ones(10), jac=True, method=minimize, options=options)

    assert run(ftol=1e-2).nit == run(fatol=1e-2, tol=1e-9).nit < run(maxiter=1e3).nit == run(maxiter=np.inf).nit
    assert [run(maxiter=5.0).nit, run(maxfev=5).nfev, run(maxfun=5, maxiter=9).nfev] == [5, 5, 5]
    with pytest.warns(scipy.optimize.OptimizeWarning, match="eps, gtol"):
        assert run(gtol=1e-5, eps=1e-8).success
    with pytest.raises(InputError, match="maxiter"):
        run(maxiter="many")


def test_scipys_callbacks():
    points, values = collections.deque(), []
    for callback in (points.append, max, lambda intermediate_result: values.append(intermediate_result.fun)):
        found = scipy.optimize.minimize(absolute, [0, 0], jac=True, method=minimize, callback=callback)
        assert found.success
    assert len(points) == len(values) == found.nit and absolute(points[-1])[0] == values[-1] == found.fun
    stopped = minimize(absolute, [0, 0], callback=lambda x, state: state.nit == 2)
    assert (stopped.status, stopped.nit) == (99, 2)


def test_without_time_no_function_is_called():
    def never(x):
        raise AssertionError

    constraints = [{"type": kind, "fun": never} for kind in ("eq", "ineq")]
    assert minimize(never, [0, 0], constraints=constraints, callback=never, time_limit=0).status == 1
    assert solve(Lagrangian([never], [1]), time_limit=0).status == "time_limit"


def test_ctrl_c_does_not_wait_for_the_rest_of_a_round():
    calls = []

    def block(u):
        calls.append(u)
        if len(calls) == 25:
            signal.raise_signal(signal.SIGINT)
        return choose(OPTIONS)(u)

    result = solve(Lagrangian([block] * 10, [5, 4], ">="))
    assert (result.status, len(calls), result.oracle_calls) == ("interrupted", 25, 2) and result.bound <= 12.5


def test_no_minimum_is_never_a_success():
    walls = LinearConstraint([[1, 1], [1, 1]], [3, -np.inf], [np.inf, 2])
    assert minimize(absolute, [0, 0], constraints=walls).status == 2
    assert not minimize(lambda x: (x[0], [1.0]), [0]).success
    assert minimize(maxquad(), np.ones(10), maxiter=3).status == 1
    with pytest.raises(InputError, match="must be linear"):
        minimize(absolute, [1, 1], constraints=NonlinearConstraint(lambda x: x @ x, 1, 1, jac=lambda x: 2 * x))


@pytest.mark.parametrize(
    "fun, message",
    [
        (lambda x: (x @ x, np.ones(3)), "shape"),
        (lambda x: (np.nan, x), "NaN"),
        (lambda x: x @ x, "must return"),
        (lambda x: (x @ x, -2 * x), "not convex, or its subgradient is wrong"),
        (lambda x: (-x @ x, -2 * x), "not convex"),
    ],
)
def test_a_faulty_function_is_named(fun, message):
    with pytest.raises(OracleError, match=message):
        minimize(fun, [1.0, 2.0])


def test_the_users_exception_comes_through_and_the_trace_stays_whole(tmp_path):
    calls = iter(range(5))

    def fun(x):
        return 1 / (4 - next(calls)) * 0 + absolute(x)[0], absolute(x)[1]

    with pytest.raises(ZeroDivisionError) as caught:
        minimize(fun, [0.0, 0.0], trace=tmp_path / "run.h5")
    assert caught.traceback[-1].name == "fun"
    assert len(load_trace(tmp_path / "run.h5").rounds["rho"]) == 4


def choose(options, sign=1, **more):
    return lambda u: Column(*min(options, key=lambda option: option[0] - sign * u @ option[1]), **more)


OPTIONS = [(0, [0, 0]), (3, [2, 0]), (4, [1, 2]), (9, [3, 3])]


def test_own_blocks_give_the_bound_and_its_columns():
    result = solve(Lagrangian([choose(OPTIONS)], [5, 4], ">=", copies=4))
    truth = scipy.optimize.linprog([0, 3, 4, 9], -np.array([o[1] for o in OPTIONS]).T, [-5, -4], [[1] * 4], [4])
    assert (result.status, result.bound) == ("converged", pytest.approx(truth.fun, rel=2e-6))
    assert sum(weight * column.usage for _, weight, column in result.columns) == pytest.approx([5, 4], abs=1e-3)


def test_rays_inexact_bounds_and_infeasibility_in_own_blocks():
    def unlimited(u):
        return [Column(0, [0]), Column(2, [1], ray=True)]

    assert solve(Lagrangian([unlimited], [7], start=5)).bound == pytest.approx(14, rel=2e-6)
    assert solve(Lagrangian([choose(OPTIONS, bound=-1e3)], [1, 1]), iteration_limit=5).bound < -900
    assert solve(Lagrangian([choose(OPTIONS)], [5, 4], cost_limit=10)).status == "infeasible"
    with pytest.raises(OracleError, match="block 0 did not minimise"):
        solve(Lagrangian([choose(OPTIONS, sign=-1)], [2, 2], start=-3))


def test_scipys_dictionary_of_options_is_heeded_and_its_method_ignored():
    def run(method, options):
        value, slope, box = lambda x: np.abs(x - 3).sum(), lambda x: np.sign(x - 3), [(0, 2), (0, 5)]
        return minimize(value, [0, 0], method=method, jac=slope, bounds=box, options=options)

    assert run(None, {"maxiter": 2}).nit == 2
    with pytest.warns(UserWarning, match="SLSQP is ignored"):
        assert run("SLSQP", {"maxiter": 200, "disp": False}).fun == pytest.approx(1, abs=1e-5)
