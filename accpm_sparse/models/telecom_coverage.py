"""Coverage: which station reaches which cell, as one list of pairs from any of its input forms."""

from itertools import chain
from typing import Any

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.errors import InputError
from ..support.fields import indices, numbers, one_or_each, refuse

MOST_CELLS = 50_000_000


def reach_of(
    stations: int, cells: int | None, covers: Any, lists: Any, station: Any, cell: Any, gain: Any, pair_gain: Any
) -> tuple[Ints, Ints, Floats, int]:
    """Station, cell and gain of each pair, ordered by station and cell; and the number of cells."""
    if sum(form is not None for form in (covers, lists, cell)) != 1:
        raise InputError("give exactly one of 'covers', 'covered_cells', or 'station' with 'cell'")
    if (gain is None) == (pair_gain is None):
        raise InputError("the key 'gain' is missing" if gain is None else "give 'gain' or 'pair_gain', not both")
    shaped = hasattr(gain, "tocsr") or (_is_list(gain) and len(gain) > 0 and _is_list(gain[0]))
    if covers is not None:
        station, cell, cells = _from_matrix(covers, stations, cells)
        if shaped:
            table = gain.tocsr() if hasattr(gain, "tocsr") else numbers(gain, "gain", (stations, cells))
            pair_gain = np.asarray(table[station, cell]).ravel()
    elif lists is not None:
        lengths = _lengths(lists, "covered_cells", stations)
        station, cell = np.repeat(np.arange(stations), lengths), _flat(lists, "covered_cells", cells or MOST_CELLS)
        if shaped:
            if len(wrong := np.flatnonzero(_lengths(gain, "gain", stations) != lengths)):
                raise InputError(f"gain[{wrong[0]}] is not as long as covered_cells[{wrong[0]}]")
            pair_gain = _flat(gain, "gain", None)
    if cells is None and pair_gain is None and _is_list(gain):
        cells = len(gain)
    station = indices(station, "station", None, stations)
    cell = indices(cell, "cell", len(station), MOST_CELLS if cells is None else cells)
    cells = int(cell.max(initial=-1)) + 1 if cells is None else cells
    if pair_gain is None:
        pair_gain = one_or_each(gain, "gain", cells)[cell]
    pair_gain = numbers(pair_gain, "gain", (len(cell),))
    if len(dead := np.flatnonzero(pair_gain <= 0)):
        raise InputError(f"the gain of station {station[dead[0]]} and cell {cell[dead[0]]} is not positive")
    key = station * cells + cell
    if (np.diff(key) <= 0).any():
        order = np.argsort(key, kind="stable")
        station, cell, pair_gain = station[order], cell[order], pair_gain[order]
        if len(twice := np.flatnonzero(np.diff(key[order]) == 0)):
            raise InputError(f"station {station[twice[0]]} lists cell {cell[twice[0]]} twice")
    return station, cell, pair_gain, cells


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _from_matrix(covers: Any, stations: int, cells: int | None) -> tuple[Ints, Ints, int]:
    if hasattr(covers, "tocsr"):
        if covers.shape != (stations, cells or covers.shape[1]):
            raise InputError(f"covers is {covers.shape[0]} by {covers.shape[1]}; it should be stations by cells")
    else:
        covers = numbers(covers, "covers", (stations, cells))
        refuse((covers != 0) & (covers != 1), covers, "covers", "neither 0 nor 1")
    station, cell = covers.nonzero()
    return station, cell, covers.shape[1]


def _lengths(lists: Any, name: str, stations: int) -> Ints:
    if not _is_list(lists) or len(lists) != stations or not all(map(_is_list, lists)):
        raise InputError(f"{name} should hold {stations} lists, one for each station")
    return np.fromiter(map(len, lists), np.int64, stations)


def _flat(lists: Any, name: str, count: int | None) -> Any:
    """The lists end to end: positions among `count` things, or any numbers."""

    def checked(values: Any, called: str) -> Any:
        return numbers(values, called, (None,)) if count is None else indices(values, called, None, count)

    try:
        return checked(list(chain.from_iterable(lists)), name)
    except InputError:
        for i, values in enumerate(lists):  # again, to name the list
            checked(values, f"{name}[{i}]")
        raise
