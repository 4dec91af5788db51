"""Recognising a decomposed model whose blocks are all knapsacks, and writing it as the compiled tree's problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from ..linalg.rows import sparse_rows
from ..pricing.knapsack.recognition import find_knapsacks
from ..pricing.knapsack.workspace import TABLE_WEIGHT
from ..pricing.protocol import Layout
from ..reformulation.structure import Structure
from ..support.arrays import Floats, Ints, Mask
from ..support.divisors import common_divisor, whole_units
from .problem import FREE, ON, Domain, KnapsackProblem, Point, Quota, domain_of

_RANGE = 1e6  # of a linking row's entries; with more, the tree's tolerances could hide a violation


@dataclass(frozen=True)
class KnapsackForm:
    """The structure's x is base + spread·t, where t are the problem's variables."""

    problem: KnapsackProblem
    switch: Any  # per block, ON or FREE
    base: Floats
    spread: scipy.sparse.csr_array
    row_scale: Floats  # the problem's multiplier is this times the structure's

    def root(self, u: Floats) -> Domain:
        """With these multipliers of the structure."""
        return domain_of(np.arange(len(self.problem.block)), self.switch, u * self.row_scale * self.problem.priced)

    def x_of(self, point: Point) -> Floats:
        t = np.bincount(point.variables, point.values, self.spread.shape[1])
        return np.asarray(self.base + self.spread @ t)

    def t_of(self, x: Floats) -> Floats:
        length = self.spread.power(2).sum(axis=0)  # 0 for a switch that the structure does not have
        return np.where(length > 0, (self.spread.T @ (x - self.base)) / np.maximum(length, 1e-300), 1.0)


def knapsack_form(structure: Structure, layout: Layout) -> KnapsackForm | None:
    """None if some block has another shape, or an integer has more than two values."""
    shape, block, first = (
        find_knapsacks(layout, np.ones(len(structure.representative), np.bool_)),
        structure.block,
        layout.start[:-1],
    )
    if not shape.member.all() or not len(structure.rhs):
        return None
    every, switched, weight = np.arange(len(block)), shape.switch >= 0, shape.weight
    is_switch = np.isin(every, shape.switch)
    light = np.where(weight >= 0.0, shape.low, shape.high)
    room = shape.capacity - np.add.reduceat(weight * light, first, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        fitting = np.where(weight != 0.0, np.maximum(room, 0.0)[:, block] / np.abs(weight), np.inf)
    span = np.minimum(shape.high - shape.low, np.where(layout.integer, np.floor(fitting), fitting))
    shut = np.maximum.reduceat(np.abs(span), first, axis=1) == 0.0
    on = (switched & shut[0]).astype(np.int64)
    base, span, capacity = light[(on ^ switched)[block], every], span[on[block], every], room[on, np.arange(len(on))]
    rests = (base == light[on[block], every]) | is_switch
    if not (shut.any(axis=0)[switched].all() and rests.all() and (room >= 0.0).all() and (span >= 0.0).all()):
        return None
    if (span[layout.integer] > 1.0).any():
        return None

    # Blocks without rows join in one, at the end.
    loose = np.diff(layout.row_start) == 0
    kept, blocks = np.flatnonzero(~loose), np.count_nonzero(~loose) + 1
    home = np.where(loose, blocks - 1, np.cumsum(~loose) - 1)[block]
    items = np.flatnonzero(~is_switch & (span > 0.0))
    items, switches = items[np.argsort(home[items], kind="stable")], shape.switch[switched]
    step = np.append(2.0 * on[switched] - 1.0, np.where(weight >= 0.0, span, -span)[items])
    places = np.append(switches, items), np.append(len(items) + home[switches], np.arange(len(items)))
    spread = scipy.sparse.csr_array((step, places), shape=(len(block), blocks + len(items)))
    link, rhs = scipy.sparse.csr_array(structure.link @ spread), structure.rhs - structure.link @ base
    sizes, row = np.abs(link.data), np.repeat(np.arange(len(rhs)), np.diff(link.indptr))
    row_scale = np.zeros(len(rhs))
    np.maximum.at(row_scale, row, sizes)
    if (_RANGE * sizes < row_scale[row]).any():
        return None
    row_scale[row_scale == 0.0] = 1.0
    link.data /= row_scale[row]
    problem = KnapsackProblem(
        start=np.searchsorted(home[items], np.arange(blocks + 1)),
        capacity=np.append(capacity[kept], 0.0),
        integer=np.append(shape.integer[kept], False),
        tabular=np.append(shape.tabular[kept], False),
        quota_weight=np.zeros(blocks),
        block=home[items],
        weight=(np.abs(weight) * span)[items],
        binary=layout.integer[items],
        cost=spread.T @ structure.whole.cost,
        link=sparse_rows(link.T.tocsr()),
        rhs=rhs / row_scale,
        sense=structure.sense.astype(np.int64),
        priced=np.ones(len(rhs), np.bool_),
        exclusive=np.zeros(len(rhs), np.bool_),
        quota=Quota(),
        offset=float(structure.whole.offset + structure.whole.cost @ base),
    )
    problem = _with_quota(problem._replace(exclusive=_exclusive_rows(problem, link, row)), link, row)
    return KnapsackForm(problem, np.where(np.append(switched[kept], False), FREE, ON), base, spread, row_scale)


def _exclusive_rows(problem: KnapsackProblem, link: scipy.sparse.csr_array, row: Ints) -> Mask:
    blocks, sign, column = len(problem.capacity), np.where(problem.rhs < 0.0, -1.0, 1.0), link.indices
    binary_item = np.append(problem.binary, np.zeros(blocks, np.bool_))
    exclusive = np.bincount(row, (np.abs(sign[row] * link.data - 1.0) > 1e-9) | ~binary_item[column], len(sign)) == 0
    places = np.sort(row[exclusive[row]] * blocks + problem.block[column[exclusive[row]]])
    exclusive[places[1:][places[1:] == places[:-1]] // blocks] = False  # two in one block
    return np.asarray(exclusive & (np.abs(problem.rhs) < 1.9) & (sign * problem.sense <= 0))


def _with_quota(problem: KnapsackProblem, link: scipy.sparse.csr_array, row: Ints) -> KnapsackProblem:
    """The quota is the longest row over switches alone; or else that the open capacity suffice for what is asked."""
    items, length = len(problem.block), np.diff(link.indptr)
    positive = np.bincount(row, link.data > 0, len(length))
    on_items = np.bincount(row, link.indices < items, len(length))
    alike, sign = ((positive == length) | (positive == 0)) & (length > 0), np.where(positive > 0, 1.0, -1.0)
    if len(stated := np.flatnonzero(alike & (on_items == 0) & (length > 2))):
        i = stated[np.argmax(length[stated])]
        side, sense = sign[i] * problem.rhs[i], sign[i] * problem.sense[i]
        low, high = side if sense >= 0 else -np.inf, side if sense <= 0 else np.inf
        weight, quota = _in_units(np.abs(link[[i]].toarray()[0, items:]), low, high)
        priced = problem.priced.copy()
        priced[i] = sense == 0 and quota.high == np.inf  # the quota enforces only one side of it
        return problem._replace(quota_weight=weight, quota=quota, priced=priced)
    asking = alike & (on_items == length) & (sign * problem.sense >= 0) & (sign * problem.rhs > 0)
    entry = np.flatnonzero(asking[row])
    if not len(entry) or np.bincount(link.indices[entry]).max() > 1:
        return problem
    rate = np.where(asking, np.inf, 0.0)
    np.minimum.at(rate, row[entry], problem.weight[link.indices[entry]] / np.abs(link.data[entry]))
    weight, quota = _in_units(problem.capacity, float(rate @ np.abs(problem.rhs)), np.inf)
    return problem._replace(quota_weight=weight, quota=quota)


def _in_units(weight: Floats, low: float, high: float) -> tuple[Floats, Quota]:
    if unit := common_divisor(weight):
        weight, low, high = np.rint(weight / unit), -whole_units(-low / unit), whole_units(high / unit)
    else:
        low, high = low - 1e-9 * abs(low), high + 1e-9 * abs(high)
    counts = unit and weight.max() <= 1.0
    high = high if counts or low == -np.inf else np.inf
    return weight, Quota(float(low), float(high), bool(unit and weight.max() <= TABLE_WEIGHT))
