"""Seeded trials with large numbers, judged in exact arithmetic.

A tiny problem is solved by enumeration, and then restated with large numbers in ways whose effect on the optimum is
known: shifted ranges, huge bounds, and constants that may cancel. Every solution is mapped back and checked exactly.
"""

import functools
import itertools
import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from helpers import random_telecom, telecom_optimum

from accpm_sparse import Gap, Model, Telecom, solve

WAYS = 12  # trials on each instance: four restatements under three engines
ENGINES = ("auto", "decomposition", "highs")
SECONDS = 3.0
GRID = 12  # a lone continuous variable with entries up to 4 has its vertices at multiples of one part in so many


class Exact(NamedTuple):
    """Minimise cost·x + offset with low ≤ matrix·x ≤ high. Its numbers are Python's integers, or infinite."""

    cost: Any
    matrix: Any
    low: Any
    high: Any
    lower: Any
    upper: Any
    integer: Any
    row_block: Any
    optimum: Fraction | None
    offset: int = 0


class Case(NamedTuple):
    kind: str
    problem: Any
    optimum: Fraction | None  # in the problem's own sense
    near: float  # by how much a claim may miss it: a millionth of what can vary, and a float's rounding
    value_of: Any  # a solution's exact value, or None if it is infeasible
    spent: int = 0  # a large cost that every solution has, though not as a constant; the relative gap applies to it


def whole(values):
    return np.array([v if abs(v) == math.inf else int(v) for v in np.ravel(values)], object).reshape(np.shape(values))


def tiny(random, open_ended):
    """If `open_ended`, the costs keep the optimum within the upper bounds, so that those may go."""
    shape = random.choice(["integer", "mixed", "lp"], p=[0.6, 0.25, 0.15])
    size = int(random.integers(2, {"integer": 7, "mixed": 6, "lp": 4}[shape]))
    integer = (np.arange(size) < size - (shape == "mixed")) & (shape != "lp")
    upper = np.full(size, 5) if open_ended else random.integers(1, 7, size)
    cost = random.integers(3, 9, size) if open_ended else random.integers(-9, 10, size)
    most, half = int(random.choice([4, 9, 30])), size // 2
    linking, own = int(random.integers(1, 3)), int(random.integers(0, 2)) * (size > 3)
    row_block = np.repeat([-1, 0, 1], [linking, own, own])
    matrix = random.integers(-most, most + 1, (len(row_block), size))
    matrix[row_block == 0, half:] = matrix[row_block == 1, :half] = 0
    if shape == "mixed":
        matrix[:, -1] = np.clip(matrix[:, -1], -4, 4)
    point = random.integers(0, 2, size) if open_ended else random.integers(0, upper + 1)
    level = matrix @ point + random.integers(-2, 3, len(matrix)) * (random.random() < 0.2)
    sense = random.choice(4, len(matrix), p=[0.4, 0.25, 0.25, 0.1])
    low = np.where(sense == 1, -np.inf, level - (sense > 0) * random.integers(0, 5, len(level)))
    high = np.where(sense == 2, np.inf, level + (sense > 0) * random.integers(0, 5, len(level)))
    optimum = (by_vertices if shape == "lp" else by_points)(cost, matrix, low, high, upper, integer)
    if open_ended and (optimum is None or optimum > 5 * cost.min()):
        return tiny(random, open_ended)
    return Exact(*map(whole, (cost, matrix, low, high, 0 * upper, upper)), integer, row_block, optimum)


def with_large_entries(random):
    """Entries of 1e4 to 1e9, which may be nearly equal, in rows that a planted point meets exactly."""
    size, large = int(random.integers(3, 7)), 10 ** int(random.integers(4, 10))
    cost, upper, integer = random.integers(-9, 10, size), random.integers(1, 5, size), np.ones(size, bool)
    alike = random.integers(1, 4, (2, size)) * large + random.integers(-30, 30, (2, size))
    matrix = alike if random.random() < 0.5 else random.integers(-large, large, (2, size))
    high = matrix @ random.integers(0, upper + 1)
    low = np.where(random.random(2) < 0.5, high, -np.inf)
    optimum = by_points(cost, matrix, low, high, upper, integer)
    return Exact(*map(whole, (cost, matrix, low, high, 0 * upper, upper)), integer, np.array([0, -1]), optimum)


def by_points(cost, matrix, low, high, upper, integer):
    steps = np.where(integer, GRID, 1)
    points = np.indices(upper * GRID // steps + 1).reshape(len(cost), -1).T * steps
    activity = points @ matrix.T
    values = points[((activity >= GRID * low) & (activity <= GRID * high)).all(axis=1)] @ cost
    return Fraction(int(values.min()), GRID) if len(values) else None


def by_vertices(cost, matrix, low, high, upper, integer):
    """Cramer's rule on every choice of faces. The determinants are small whole numbers."""
    eye, values = np.eye(len(cost), dtype=int), []
    rows, sides = np.vstack((matrix, -matrix, eye, -eye)), np.concatenate((high, -low, upper, 0 * upper))
    rows, sides = rows[np.isfinite(sides)], sides[np.isfinite(sides)].astype(int)
    for faces in map(list, itertools.combinations(range(len(rows)), len(cost))):
        if size := abs(round(np.linalg.det(rows[faces]))):
            x = np.rint(size * np.linalg.solve(rows[faces], sides[faces])).astype(int)
            values += [Fraction(int(cost @ x), size)] * bool((rows @ x <= size * sides).all())
    return min(values, default=None)


def shifted(exact, shift):
    moved, gain = exact.matrix @ shift, exact.cost @ shift
    sides = {"low": exact.low + moved, "high": exact.high + moved}
    optimum = None if exact.optimum is None else exact.optimum + gain
    return exact._replace(**sides, lower=exact.lower + shift, upper=exact.upper + shift, optimum=optimum)


def mirrored(exact, which):
    sign = whole(np.where(which, -1, 1))
    lower, upper = np.where(which, -exact.upper, exact.lower), np.where(which, -exact.lower, exact.upper)
    return exact._replace(cost=exact.cost * sign, matrix=exact.matrix * sign, lower=lower, upper=upper)


def with_bounds_as_rows(exact, random):
    """In new variables y, with x = U y for a unimodular U, so that no single row need bound any of them."""
    size = len(exact.cost)
    basis, alike = whole(np.eye(size)), np.flatnonzero(exact.integer == exact.integer[0])
    for _ in range(random.integers(0, 5) * (len(alike) > 1)):
        i, j = random.choice(alike, 2, replace=False)
        basis[:, i] += int(random.choice([-1, 1])) * basis[:, j]
    return exact._replace(
        cost=exact.cost @ basis,
        matrix=np.vstack((exact.matrix @ basis, basis)),
        low=np.append(exact.low, exact.lower),
        high=np.append(exact.high, exact.upper),
        lower=whole(np.full(size, -np.inf)),
        upper=whole(np.full(size, np.inf)),
        row_block=np.append(exact.row_block, np.full(size, random.choice([-1, 2]))),
    )


def with_huge(exact, random, *keys, least=9):
    """Infinite limits become powers of ten, up to 1e15."""
    huge = 10 ** int(random.integers(least, 16))
    return exact._replace(
        **{
            key: whole([v if abs(v) < math.inf else huge if v > 0 else -huge for v in getattr(exact, key)])
            for key in keys
        }
    )


def with_constant(exact, constant):
    optimum = None if exact.optimum is None else exact.optimum + constant
    return exact._replace(offset=exact.offset + constant, optimum=optimum)


def with_fleet(exact, random, price):
    """Two further variables at that price must add up to 5, by their bounds or only by a row."""
    fixed = random.random() < 0.4
    more = {"cost": [price] * 2, "low": [5], "high": [np.inf], "lower": [2 * fixed, 3 * fixed], "upper": [4, 4]}
    return exact._replace(
        **{key: np.append(getattr(exact, key), whole(values)) for key, values in more.items()},
        matrix=whole(scipy.linalg.block_diag(exact.matrix.astype(int), [[1, 1]])),
        integer=np.append(exact.integer, [exact.integer[0]] * 2),
        row_block=np.append(exact.row_block, -1),
        optimum=None if exact.optimum is None else exact.optimum + 5 * price,
    )


def far(random, size):
    """Shifts of 1e6 to 1e9: all alike, or each its own, of either sign or none."""
    if random.random() < 0.5:
        return whole(np.full(size, 10 ** random.integers(6, 10)))
    return whole(10 ** random.uniform(6, 9, size) * random.choice([1, 1, 1, -1, 0], size))


def restated(kind, small, random):
    size = len(small.cost)
    if kind == "large entries":
        return small
    if kind == "constants":
        price = 10 ** int(random.integers(7, 13))
        exact = with_fleet(small, random, price) if random.random() < 0.7 else small
        return with_constant(exact, price * int(random.choice([-5, -5, -5, 0, 1000])))
    if kind == "huge bounds":
        exact = small._replace(upper=whole(np.full(size, np.inf)))
        exact = with_bounds_as_rows(exact, random) if random.random() < 0.25 else exact
        return with_huge(exact, random, "lower", "upper", *["low", "high"] * (random.random() < 0.3))
    if kind == "huge bounds that bind":
        huge, which = 10 ** int(random.integers(9, 14)), random.random(size) < 0.6
        return shifted(mirrored(small._replace(upper=whole(np.full(size, huge))), which), whole(which) * huge)
    exact = shifted(with_bounds_as_rows(small, random) if kind == "shifted by rows" else small, far(random, size))
    if kind == "shifted by rows" and random.random() < 0.3:
        exact = with_huge(exact, random, "lower", "upper", least=10)
    cancels = exact.optimum is not None and random.random() < 0.4
    return with_constant(exact, int(small.optimum - exact.optimum)) if cancels else exact


def model_case(kind, small, random):
    exact, sign = restated(kind, small, random), int(random.choice([1, 1, -1]))
    tenths = [10 if kind.startswith("shifted") and random.random() < 0.2 else 1 for _ in range(2)]  # decimal data
    rows = {key: (getattr(exact, key) / tenths[0]).astype(float) for key in ("matrix", "low", "high")}
    blocks = [np.flatnonzero(exact.row_block == k) for k in range(3) if (exact.row_block == k).any()]
    model = Model(
        (sign * exact.cost / tenths[1]).astype(float),
        rows["matrix"],
        rows["high"],
        row_lower=rows["low"],
        lower=exact.lower.astype(float),
        upper=exact.upper.astype(float),
        integer=exact.integer,
        blocks=blocks if blocks and random.random() < 0.7 else None,
        maximize=sign < 0,
        offset=sign * exact.offset / tenths[1],
    )
    limits = np.abs(np.concatenate((exact.lower, exact.upper)).astype(float))
    reach = {"constants": 0.0, "large entries": 0.0, "huge bounds": 0.0, "huge bounds that bind": limits.max()}.get(
        kind, 1e9
    )
    spacing = 2.0**-51 * reach * (not exact.integer.all() or tenths[1] > 1)  # of the floats that hold a solution

    def value_of(solution):
        x = np.array([Fraction(v) for v in solution["values"].values()], object)
        slack = 1e-6 * tenths[0] + 2 * spacing * (abs(exact.matrix) @ ~exact.integer)
        activity = exact.matrix @ x
        met = (exact.low - activity <= slack).all() and (activity - exact.high <= slack).all()
        within = (exact.lower - x <= 1e-6).all() and (x - exact.upper <= 1e-6).all()
        integral = all(v.denominator == 1 for v in x[exact.integer])
        return sign * (exact.cost @ x + exact.offset) / tenths[1] if met and within and integral else None

    optimum = None if exact.optimum is None else sign * exact.optimum / tenths[1]
    near = 2e-6 * max(abs(small.optimum or 0), 9 * 6) + spacing * float(abs(exact.cost).sum())
    spent = 5 * max(exact.cost) * (kind == "constants")
    if kind == "shifted by rows" and not exact.integer.all():  # up to 1e7 this may be a matter of units
        spent = abs(optimum or 0) * (abs(optimum or 0) < 1e7 * abs(exact.cost).sum())
    return Case(kind, model, optimum, near + 2.0**-51 * abs(optimum or 0), value_of, spent)


def gap_case(random):
    """Each task has a large cost with every agent. As a model, a constant may cancel them or add to them."""
    agents, tasks, sign = int(random.integers(2, 4)), int(random.integers(3, 8)), int(random.choice([1, -1]))
    weight, shift = (
        random.integers(1, 20, (agents, tasks)),
        far(random, tasks).astype(int) * random.choice([0, 1, 1000]),
    )
    cost, capacity = random.integers(0, 30, weight.shape) + shift, weight.sum(1) * random.uniform(0.8, 1.5) // agents
    choices = np.indices([agents] * tasks).reshape(tasks, -1).T
    loads = ((choices[:, None] == np.arange(agents)[:, None]) * weight).sum(2)
    values = cost[choices[(loads <= capacity).all(1)], np.arange(tasks)].sum(1)
    problem, offset = Gap(sign * cost, weight, capacity, maximize=sign < 0), 0
    if as_model := random.random() < 0.5:
        linear, offset = problem._linear(), int(random.choice([-shift.sum(), 10**12]))
        given = {"row_lower": linear.row_lower, "upper": 1, "integer": True, "maximize": sign < 0}
        problem = Model(linear.cost, linear.matrix, linear.row_upper, **given, offset=sign * offset)

    def value_of(solution):
        given = solution.get("assignment")
        x = np.reshape([*solution["values"].values()], weight.shape) if as_model else np.eye(agents)[given].T
        met = np.isin(x, (0, 1)).all() and (x.sum(0) == 1).all() and ((x * weight).sum(1) <= capacity).all()
        return sign * Fraction(int((x.astype(int) * cost).sum()) + offset) if met else None

    optimum = sign * Fraction(int(values.min()) + offset) if len(values) else None
    return Case("GAP", problem, optimum, 1e-3 + 2.0**-51 * abs(optimum or 0), value_of, abs(shift.sum()) * as_model)


def telecom_case(seed, random):
    """A station that exists already has a cost of 1e6 to 1e12."""
    plan, constant = random_telecom(seed), 10 ** int(random.integers(6, 13))
    gain, first = np.zeros((plan.stations, plan.cells)), np.arange(plan.stations) == 0
    gain[plan.station, plan.cell] = plan.gain
    keys = "station_capacity max_power min_rate min_quality bandwidth noise power_cost".split()
    given = {key: getattr(plan, key) for key in keys} | {
        "covers": gain > 0,
        "gain": gain + (gain == 0),
        "existing": [0],
    }
    small, large = (Telecom(station_cost=np.where(first, cost, plan.station_cost), **given) for cost in (0, constant))

    def value_of(solution):
        verdict = small.check(solution)
        return Fraction(verdict.objective) + constant if verdict.feasible else None

    value = telecom_optimum(small)
    near = 2e-6 * max(value or 0, 1) + 2e-14 * constant
    return Case("telecom", large, None if value is None else Fraction(value) + constant, near, value_of)


@functools.lru_cache(1)
def instances(seed):
    random = np.random.default_rng([seed, 2])
    closed, open_ended = tiny(random, False), tiny(random, True)
    cases = [model_case(kind, closed, random) for kind in ("shifted", "shifted by rows")]
    cases.append(model_case("huge bounds" if seed % 3 else "huge bounds that bind", open_ended, random))
    if seed % 4 == 0:
        return [*cases, gap_case(random) if seed % 8 else telecom_case(seed, random)]
    if seed % 4 == 1:
        return [*cases, model_case("large entries", with_large_entries(random), random)]
    return [*cases, model_case("constants", closed, random)]


def faults(case, options, claims, result):
    _, problem, optimum, near, value_of, spent = case
    allowed = near + 1e-6 * min(spent, abs(optimum or 0))
    maximize = problem.linear.maximize if isinstance(problem, Model) else getattr(problem, "maximize", False)
    sign, status, gap = -1 if maximize else 1, result.status, options.get("gap", 1e-6)
    value = None if result.solution is None else value_of(result.solution)
    found = {
        "status": status == "unbounded" or (status == "infeasible" and optimum is not None),
        "solution": result.solution is not None and (value is None or abs(value - Fraction(result.objective)) > near),
        "value": status == "optimal" and (value is None or optimum is None or sign * (value - optimum) > allowed),
        "gap": status in ("optimal", "gap_limit") and result.gap > (1e-6 if status == "optimal" else gap),
        "cutoff": status == "cutoff" and optimum is not None and sign * (options["cutoff"] - float(optimum)) >= 0,
    }
    for claim in (*claims, result):
        if claim.bound is not None and optimum is not None and sign * (Fraction(claim.bound) - optimum) > near:
            found["bound"] = True
        if claim.objective is not None and (optimum is None or sign * (optimum - Fraction(claim.objective)) > near):
            found["too good"] = True
    return [name for name, wrong in found.items() if wrong]


def trial(number):
    """Its verdict, and for any but a plain success what happened."""
    case, random, claims = instances(number // WAYS)[number % WAYS // 3], np.random.default_rng([number, 3]), []
    options = {"engine": ENGINES[number % 3], "seed": number % WAYS}
    if case.optimum is not None and random.random() < 0.3:
        options["cutoff"] = float(case.optimum) + float(random.choice([-1, -0.05, 0, 0.05, 1]))
    elif random.random() < 0.15:
        options["gap"] = float(random.choice([0, 1e-4, 0.01, 0.3]))
    if options["engine"] == "decomposition" and isinstance(case.problem, Model) and random.random() < 0.5:
        options["decompose"] = "variables"
    try:
        result = solve(case.problem, callback=claims.append, time_limit=SECONDS, **options)
    except Exception as error:
        return "WRONG", f"{number}: {case.kind}, {options}: {error!r}"
    wrong, got = faults(case, options, claims, result), (result.status.value, result.objective, result.bound)
    said = f"{number}: {case.kind}, {options}: {wrong or ''} {got}, not {case.optimum and float(case.optimum)}"
    if wrong:
        return "WRONG", said
    return ("unfinished", said) if result.status in ("time_limit", "stalled") else (case.kind, "")
