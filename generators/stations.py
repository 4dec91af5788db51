"""Telecom instances."""

import math

import numpy as np
from scipy.spatial import KDTree

from accpm_sparse.models.power_control import Radio, least_levels
from accpm_sparse.models.telecom import Telecom
from accpm_sparse.models.telecom_coverage import MOST_CELLS
from accpm_sparse.support.arrays import Floats, Ints
from accpm_sparse.support.errors import InputError

from .parameters import recorded, whole, within_limit

_CELLS_PER_STATION = 6.25
_REACH = 48
_POWER_COST, _GAIN = 80.0, 0.25
_UNIT_COST = 0.02  # of the power that serves a cell at distance 1
_NO_LOAD = 1e-13  # interference is never left out of the model; at this load it is below rounding


def telecom(
    cells: int,
    *,
    stations: int | None = None,
    reach: int | None = None,
    clusters: int = 0,
    path_loss: float = 2.0,
    load: float = 0.12,
    seed: int = 0,
) -> Telecom:
    """Cells on a unit grid, or drawn towards `clusters` towns, and one candidate station in each small district.

    A station reaches its `reach` nearest cells and its own district, so building all of them is a (dear) plan.
    Gain falls as distance to the power `path_loss`. Interference raises powers by about load / (1 - load).
    With fewer stations than the default of one per 6.25 cells, reach and capacities grow in proportion.

    >>> print(telecom(400, seed=1))
    telecom with 64 stations and 400 cells, 3,072 pairs in reach
    """
    whole(1, cells=cells)
    within_limit(cells, "cells", MOST_CELLS)
    count = max(1, round(cells / _CELLS_PER_STATION)) if stations is None else stations
    whole(1, stations=count)
    sparseness = max(1.0, cells / count / _CELLS_PER_STATION)
    nearest = min(cells, round(_REACH * sparseness) if reach is None else reach)
    whole(1, reach=nearest)
    whole(0, clusters=clusters, seed=seed)
    if not (0 <= load < 1 and 0 <= path_loss <= 6):
        raise InputError("load must be at least 0 and below 1, and path loss from 0 to 6")
    within_limit(count * nearest + cells)
    random = np.random.default_rng(seed)
    cell_xy = _places(cells, clusters, random)
    home, station_xy = _districts(cell_xy, count, random)
    near = np.asarray(KDTree(cell_xy).query(station_xy, nearest)[1]).reshape(count, nearest)
    keys = np.sort(
        np.concatenate(((near + cells * np.arange(count)[:, None]).ravel(), home * cells + np.arange(cells)))
    )
    station, cell = np.divmod(keys[np.diff(keys, prepend=-1) > 0], cells)
    del near, keys
    distance = np.hypot(*(station_xy[station] - cell_xy[cell]).T)
    gain = _GAIN * np.maximum(distance, 0.1) ** -path_loss
    district = np.bincount(home, minlength=count)
    capacity = np.maximum(np.round(random.integers(12, 30, count) * sparseness), district)
    cost = 10 + capacity * random.uniform(0.8, 1.6, count)
    rate, quality = random.uniform(7.8, 8.2, cells), random.uniform(0.57, 0.63, cells)

    demand, crowd = rate * quality, district[station].sum() / cells  # how many cells a cell hears
    bandwidth = demand.mean() * max(crowd / max(load, _NO_LOAD) - 1, 0.1)
    while (level := least_levels(Radio(station, cell, demand / (bandwidth + demand), count), home)) is None:
        bandwidth *= 1.1  # a crowded spot cannot bear the average load
    share = demand / (bandwidth + demand)
    noise = _UNIT_COST * _GAIN / (_POWER_COST * bandwidth * share.mean())
    weakest = np.full(cells, np.inf)
    np.minimum.at(weakest, cell, gain)
    plan = Telecom(
        station_cost=cost, station_capacity=capacity, station=station, cell=cell, pair_gain=gain,
        max_power=3 * level * noise * bandwidth * share / weakest, min_rate=rate, min_quality=quality,
        bandwidth=bandwidth, noise=noise, power_cost=_POWER_COST, station_xy=station_xy, cell_xy=cell_xy,
    )  # fmt: skip
    given = {"cells": cells, "stations": stations, "reach": reach, "clusters": clusters, "path_loss": path_loss}
    return recorded(plan, f"telecom-{cells}-{seed}", family="telecom", **given, load=load, seed=seed)


def _places(cells: int, clusters: int, random: np.random.Generator) -> Floats:
    side = math.isqrt(cells - 1) + 1
    if not clusters:
        return np.stack(np.divmod(np.arange(cells), side), axis=1) + 0.5
    towns = random.uniform(0.1 * side, 0.9 * side, (clusters, 2))
    urban = towns[random.integers(clusters, size=cells)] + random.normal(0, 0.12 * side / clusters**0.5, (cells, 2))
    return np.where(random.random((cells, 1)) < 0.6, urban, random.uniform(0, side, (cells, 2)))


def _districts(cell_xy: Floats, count: int, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Cut the cells into strips, and those into equal districts. Returns each cell's, and a site in each."""
    cells, groups = len(cell_xy), min(count, len(cell_xy))
    strips = max(1, round(groups**0.5))
    strip_of_group = np.arange(groups) * strips // groups
    group_at = np.arange(cells) * groups // cells
    by_x = np.argsort(cell_xy[:, 0] + 1e-3 * random.random(cells))
    home = np.empty(cells, np.int64)
    home[by_x[np.lexsort((cell_xy[by_x, 1], strip_of_group[group_at]))]] = group_at
    centre = np.stack([np.bincount(home, axis) for axis in cell_xy.T], axis=1) / np.bincount(home)[:, None]
    spread = (
        np.stack([np.bincount(home, axis**2) for axis in (cell_xy - centre[home]).T], 1) / np.bincount(home)[:, None]
    )
    site = np.arange(count) % groups
    return home, centre[site] + np.sqrt(3 * spread[site] + 0.25) * random.uniform(-1, 1, (count, 2))
