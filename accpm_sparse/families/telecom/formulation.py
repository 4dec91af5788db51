"""From a `Telecom` instance to a `Network` and its root node, and between their solutions."""

import numpy as np

from ...models.telecom import TOLERANCE, Telecom
from ...models.telecom_side_constraints import UNSERVED
from ...support.arrays import Floats, Ints, Solution
from .network import Network, grouped
from .node import CLOSED, FREE, OPEN, NodeStack, node_at, stack_for

_SIGNAL_ROUNDS = 40  # each leaves valid bounds
_FLOOR_ROUNDS = 30  # likewise
_SMALL = 300_000  # cells² × stations, up to which it pays to find who hears a cell whoever serves it
_MOSTLY = 0.7  # a cell that is sure to hear this share of what it might is priced by that alone


def network_of(problem: Telecom) -> tuple[Network, NodeStack, float]:
    """The network, a stack that holds its root node, and the cost that all plans have."""
    side, station, cell = problem._side_constraints, problem.station, problem.cell
    power_cost, phi = problem.power_cost * problem._quiet_power, problem._radio.share[cell]
    max_level = problem._headroom()
    fixed_cost, required, constant = side.station_costs(problem.station_cost)
    state = np.where(required, OPEN, np.where(side.ruled_out, CLOSED, FREE))
    serving_cost = side.cell_costs(station, cell) if side.given else np.zeros(len(cell))
    capacity = np.minimum(problem.station_capacity, np.bincount(station, minlength=problem.stations)).astype(np.int64)
    if len(optional := np.flatnonzero(np.isfinite(side.unserved_cost))):
        # The cells that are nearest to one station share a dummy station, which keeps it local.
        nearest, order = np.full(problem.cells, -1), np.argsort(-power_cost, kind="stable")
        nearest[cell[order]] = station[order]
        optional = optional[np.argsort(nearest[optional], kind="stable")]
        _, group, size = np.unique(nearest[optional], return_inverse=True, return_counts=True)
        station, cell = np.append(station, problem.stations + group), np.append(cell, optional)
        serving_cost = np.append(serving_cost, side.cell_costs(np.full(len(optional), UNSERVED), optional))
        power_cost, phi = np.pad(power_cost, (0, len(optional))), np.pad(phi, (0, len(optional)))
        max_level = np.pad(max_level, (0, len(optional)), constant_values=np.inf)
        fixed_cost, capacity = np.pad(fixed_cost, (0, len(size))), np.append(capacity, size)
        state = np.pad(state, (0, len(size)), constant_values=OPEN)
    start = np.searchsorted(station, np.arange(len(state) + 1))
    max_level = np.minimum(max_level * (1 + TOLERANCE), 1e100)
    cell_start, by_cell = grouped(cell, problem.cells)
    noise, level_floor = np.ones(problem.cells), np.zeros(problem.cells)
    network = Network(
        start,
        station,
        cell,
        power_cost,
        serving_cost,
        phi,
        max_level,
        cell_start,
        by_cell,
        fixed_cost,
        np.zeros(len(state)),  # `max_signal`, which is filled next
        noise,
        level_floor,
    )
    _bound_signals(network, capacity * (state != CLOSED))
    if problem.cells**2 * len(state) <= _SMALL:
        level_floor[:] = _level_floors(network)
    stack = stack_for(network, 1)
    node = node_at(stack, 0)
    node.state[:], node.max_cells[:], node.usual_cells[:], node.allowed[:] = state, capacity, capacity, max_level >= 1
    return network, stack, constant


def solution_of(problem: Telecom, network: Network, pair: Ints) -> Solution:
    station = network.station[pair]
    return {"station": np.where(station < problem.stations, station, UNSERVED)}


def pairs_of(problem: Telecom, network: Network, solution: Solution) -> Ints:
    pair = problem._pairs(np.asarray(solution["station"], dtype=np.float64))
    return np.where(pair >= 0, pair, network.by_cell[network.cell_start[1:] - 1])


def _bound_signals(network: Network, capacity: Ints) -> None:
    """Fill `max_signal`, by a fixed-point iteration on the highest level that each pair can meet."""
    level, reaching = network.max_level, np.flatnonzero(np.diff(network.start))
    for _ in range(_SIGNAL_ROUNDS * bool(len(reaching))):
        strongest = np.maximum.reduceat(network.phi * level, network.start[reaching])
        converged = np.allclose(strongest, network.max_signal[reaching], 0.01, 0.0)
        network.max_signal[reaching] = strongest
        if converged:
            break
        heard = np.bincount(network.cell, (network.max_signal * capacity)[network.station])
        level = np.minimum(level, 1.0 + heard[network.cell])


def _level_floors(network: Network) -> Floats:
    """Where stations reach nearly the same cells, who serves whom hardly changes what is heard."""
    reach, phi = np.zeros((len(network.fixed_cost), len(network.noise))), np.full(len(network.noise), np.inf)
    reach[network.station, network.cell] = 1.0
    np.minimum.at(phi, network.cell, network.phi)
    phi[np.isinf(phi)] = 0.0
    always, ever, level = (1.0 - reach).T @ reach == 0.0, reach.T @ reach > 0.0, network.noise
    for _ in range(_FLOOR_ROUNDS):
        level = np.minimum(1.0 + always @ (phi * level), 1e50)
    return np.where((always @ phi >= _MOSTLY * (ever @ phi)) & (level > 1.0), level, 0.0)
