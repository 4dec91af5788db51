"""Small two-stage programs, with extensive forms that are written out independently."""

import numpy as np
import scipy.linalg

from accpm_sparse import Model, TwoStage


def farmer():
    """Birge and Louveaux's farmer, whose best expected profit is 108,390."""
    first = Model([150, 230, 260], [[1, 1, 1]], [500], names=["wheat", "corn", "beets"], row_names=["land"])
    T = [np.diag([2.5, 3, 20]) * weather for weather in (1.2, 1, 0.8)]
    W = [[1, 0, -1, 0, 0, 0], [0, 1, 0, -1, 0, 0], [0, 0, 0, 0, -1, -1]]
    names = ["buy_wheat", "buy_corn", "sell_wheat", "sell_corn", "sell_beets", "dump_beets"]
    upper = [np.inf] * 4 + [6000, np.inf]
    return TwoStage(
        first, [238, 210, -170, -150, -36, -10], T, W, np.inf, row_lower=[200, 240, 0], upper=upper, names=names
    )


def random_program(seed):
    """Any of its arrays may vary. Also the extensive form as a Model, and a point that is feasible in it."""
    random = np.random.default_rng(seed)
    count, n1, m1, n2, m2 = random.integers(1, 5, 5)

    def draw(shape, low, high):
        table = random.integers(low, high, (count, *shape)) * (random.random((count, *shape)) < 0.7)
        return np.where((random.random(shape) < 0.5) & (random.random() < 0.6), table, table[0]).astype(float)

    def given(table):
        return table[0] if (table == table[0]).all() else table

    T, W, q = draw((m2, n1), -3, 4), draw((m2, n2), -3, 4), draw((n2,), -5, 6)
    x, y = random.integers(0, 3, n1), draw((n2,), 0, 3)
    activity = T @ x + np.einsum("sij,sj->si", W, y)
    low, high = activity - draw((m2,), 0, 3), np.where(draw((m2,), 0, 3) == 2, np.inf, activity + 0.5)
    lower, upper, integer = y - draw((n2,), 0, 3), y + draw((n2,), 0, 3), random.random(n1 + n2) < 0.3 * (seed % 3)
    A, c, p = random.integers(-2, 3, (m1, n1)), random.integers(-5, 6, n1), random.dirichlet(np.ones(count))
    sense = {"maximize": bool(seed % 2), "offset": 7.0}
    first = Model(c, A, A @ x + 1, upper=4, integer=integer[:n1], **sense)
    limits = {"row_lower": given(low), "lower": given(lower), "upper": given(upper)}
    program = TwoStage(first, *map(given, (q, T, W, high)), probability=p, integer=integer[n1:], **limits)
    whole = Model(
        np.append(c, p[:, None] * q),
        np.block([[A, np.zeros((m1, count * n2))], [np.vstack(T), scipy.linalg.block_diag(*W)]]),
        np.append(A @ x + 1, high),
        row_lower=np.append(np.full(m1, -np.inf), low),
        lower=np.append(np.zeros(n1), lower),
        upper=np.append(np.full(n1, 4), upper),
        integer=np.append(integer[:n1], np.tile(integer[n1:], count)),
        **sense,
    )
    return program, whole, (x.astype(float), y)


def assert_same_numbers(ours, theirs):
    """Of two `Linear`s."""
    for key in ("cost", "row_lower", "row_upper", "lower", "upper", "integer", "maximize", "offset"):
        np.testing.assert_allclose(getattr(ours, key), getattr(theirs, key), rtol=1e-12, err_msg=key)
    assert ours.matrix.shape == theirs.matrix.shape
    assert np.abs((ours.matrix - theirs.matrix).data).max(initial=0) < 1e-12
