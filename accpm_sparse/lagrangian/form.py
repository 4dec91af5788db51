"""Bringing a model into the form that the compiled tree takes, where it has that form."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from ..linalg.rows import sparse_rows
from ..pricing.knapsack.recognition import find_knapsacks
from ..pricing.knapsack.workspace import TABLE_WEIGHT
from ..pricing.protocol import Layout
from ..reformulation.structure import Structure
from ..support.arrays import Floats, Ints, Mask
from ..support.divisors import common_divisor, whole_units
from .data import FREE, ON, Quota, Sacks

_RANGE = 1e6  # of a linking row's entries; with more, the tree's tolerances could hide a violation


@dataclass(frozen=True)
class Form:
    """The structure's x is base + spread·t, and costs `offset` more than t does."""

    sacks: Sacks
    state: np.ndarray  # at the root
    base: Floats
    spread: scipy.sparse.csr_array
    offset: float
    row_scale: Floats  # our multiplier is this times the structure's

    def point(self, t: Floats) -> Floats:
        return np.asarray(self.base + self.spread @ t)

    def share(self, x: Floats) -> Floats:
        length = self.spread.power(2).sum(axis=0)
        return np.where(length > 0, (self.spread.T @ (x - self.base)) / np.maximum(length, 1e-300), 1.0)


def form_of(structure: Structure, layout: Layout) -> Form | None:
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
    places = np.append(switches, items), np.append(home[switches], blocks + np.arange(len(items)))
    spread = scipy.sparse.csr_array((step, places), shape=(len(block), blocks + len(items)))
    link, rhs = scipy.sparse.csr_array(structure.link @ spread), structure.rhs - structure.link @ base
    sizes, row = np.abs(link.data), np.repeat(np.arange(len(rhs)), np.diff(link.indptr))
    row_scale = np.zeros(len(rhs))
    np.maximum.at(row_scale, row, sizes)
    if (_RANGE * sizes < row_scale[row]).any():
        return None
    row_scale[row_scale == 0.0] = 1.0
    link.data /= row_scale[row]
    state = np.full(link.shape[1], FREE, np.int8)
    state[:blocks][~np.append(switched[kept], False)] = ON
    sacks = Sacks(
        start=blocks + np.searchsorted(home[items], np.arange(blocks + 1)),
        capacity=np.append(capacity[kept], 0.0),
        whole=np.append(shape.integer[kept], False),
        tabular=np.append(shape.tabular[kept], False),
        block=np.append(np.arange(blocks), home[items]),
        cost=spread.T @ structure.whole.cost,
        weight=np.append(np.zeros(blocks), (np.abs(weight) * span)[items]),
        binary=np.append(np.ones(blocks, np.bool_), layout.integer[items]),
        link=sparse_rows(link.T.tocsr()),
        rhs=rhs / row_scale,
        sense=structure.sense,
        priced=np.ones(len(rhs), np.bool_),
        single=np.zeros(len(rhs), np.bool_),
        quota=Quota(np.zeros(blocks), -np.inf, np.inf, True, True),
    )
    sacks = sacks._replace(single=_single(sacks, link, row), quota=_quota(sacks, link, row))
    return Form(sacks, state, base, spread, structure.whole.offset + float(structure.whole.cost @ base), row_scale)


def _single(sacks: Sacks, link: scipy.sparse.csr_array, row: Ints) -> Mask:
    sign, column = np.where(sacks.rhs < 0.0, -1.0, 1.0), link.indices
    odd = (np.abs(sign[row] * link.data - 1.0) > 1e-9) | ~sacks.binary[column] | (column < len(sacks.capacity))
    single = np.bincount(row, odd, len(sign)) == 0
    places = np.sort((row * len(sacks.capacity) + sacks.block[column])[single[row]])
    single[places[1:][places[1:] == places[:-1]] // len(sacks.capacity)] = False  # two in one block
    return np.asarray(single & (np.abs(sacks.rhs) < 1.9) & (sign * sacks.sense <= 0))


def _quota(sacks: Sacks, link: scipy.sparse.csr_array, row: Ints) -> Quota:
    """The longest row over switches alone; or else that the open capacity must suffice for what is asked."""
    blocks, length = len(sacks.capacity), np.diff(link.indptr)
    positive, on_items = (
        np.bincount(row, link.data > 0, len(length)),
        np.bincount(row, link.indices >= blocks, len(length)),
    )
    alike = ((positive == length) | (positive == 0)) & (length > 0)
    sign = np.where(positive > 0, 1.0, -1.0)
    if len(stated := np.flatnonzero(alike & (on_items == 0) & (length > 2))):
        i = stated[np.argmax(length[stated])]
        side, sense = sign[i] * sacks.rhs[i], sign[i] * sacks.sense[i]
        quota = _in_units(
            np.abs(link[[i]].toarray()[0, :blocks]), side if sense >= 0 else -np.inf, side if sense <= 0 else np.inf
        )
        sacks.priced[i] = sense == 0 and not quota.counts
        return quota
    asking = alike & (on_items == length) & (sign * sacks.sense >= 0) & (sign * sacks.rhs > 0)
    entry = np.flatnonzero(asking[row])
    if not len(entry) or np.bincount(link.indices[entry]).max() > 1:
        return sacks.quota
    rate = np.where(asking, np.inf, 0.0)
    np.minimum.at(rate, row[entry], sacks.weight[link.indices[entry]] / np.abs(link.data[entry]))
    return _in_units(sacks.capacity, float(rate @ np.abs(sacks.rhs)), np.inf)


def _in_units(weight: Floats, low: float, high: float) -> Quota:
    if unit := common_divisor(weight):
        weight, low, high = np.rint(weight / unit), -whole_units(-low / unit), whole_units(high / unit)
    else:
        low, high = low - 1e-9 * abs(low), high + 1e-9 * abs(high)
    counts = bool(unit and weight.max() <= 1.0)
    high = high if counts or low == -np.inf else np.inf
    return Quota(weight, low, high, counts, bool(unit and weight.max() <= TABLE_WEIGHT))
