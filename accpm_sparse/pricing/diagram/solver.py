"""Small all-integer blocks of any shape, each compiled once to a decision diagram and priced as a shortest path."""

import numpy as np

from ...linalg.rows import Rows, take, transpose
from ...support.arrays import Floats, Ints, Mask
from ...support.jit import kernel
from ...support.threads import unless_stopped
from ..batch.portions import portions
from ..integer_rows import IntegerRows, all_integer, integer_rows
from ..protocol import Layout, Query, Reply, Stop
from .builder import TERMINAL, Nodes, Workspace, build, in_layers, mix, ordered_block, workspace_for
from .ordering import variable_order
from .shortest_path import Diagrams, penalise_paths, price_paths

WIDEST_RANGE, MOST_VARIABLES = (
    1000,
    2000,
)  # a variable's range, and a block's variables: the order takes time quadratic in them
# Efforts are counted in updates of a row, which take about 10 ns.
SMALL_EFFORT = 400_000  # the diagram then has at most 15,000 nodes, and no search beats a pass over it
LARGE_EFFORT = 20_000_000  # a failure costs a fifth of a second
TOTAL_EFFORT = 200_000_000  # for all blocks together
FIRST_EFFORT = 10_000  # most blocks are done with this, and its tables are quickly cleared
GROWTH = 40  # of the effort from one attempt to the next, so that little is done twice
LEAST_EFFORT = 100  # per entry: what a block is allowed however many smaller ones have failed before it
SECONDS_PER_ARC = 1e-9


class DecisionDiagrams:
    name = "decision diagram"

    def __init__(self, layout: Layout, member: Mask, diagrams: Diagrams, arcs: Ints) -> None:
        self.layout, self.member, self.diagrams = layout, member, diagrams
        self._nodes = TERMINAL + 1 + int(arcs.max())
        self._seconds = SECONDS_PER_ARC * (arcs + 20.0 * np.diff(layout.start))

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        to_end = np.empty(self._nodes)
        for some in portions(blocks, self._seconds, reply, stop):
            price_paths(self.layout, self.diagrams, some, query, reply, to_end)
            reply.work[some] = self._seconds[some]

    def penalise(self, blocks: Ints, query: Query, reply: Reply, down: Floats, up: Floats) -> None:
        solved, distances = blocks[reply.found[blocks]], np.empty((2, self._nodes))
        penalise_paths(self.layout, self.diagrams, solved, query, reply.x, distances, (down, up))


def recognise_small(layout: Layout, marked: Mask, stop: Stop = lambda: False) -> DecisionDiagrams | None:
    """Only the blocks whose diagrams are so small that no other method can be faster."""
    return _compile(layout, marked, SMALL_EFFORT, stop)


def recognise(layout: Layout, marked: Mask, stop: Stop = lambda: False) -> DecisionDiagrams | None:
    """Building can take seconds. If `stop` comes first, no block is taken."""
    return None if stop() else _compile(layout, marked, LARGE_EFFORT, stop)


def _compile(layout: Layout, marked: Mask, effort: int, stop: Stop) -> DecisionDiagrams | None:
    candidate = all_integer(layout, marked, WIDEST_RANGE, MOST_VARIABLES)
    return compiled(layout, integer_rows(layout, candidate), candidate, effort, stop) if candidate.any() else None


def compiled(layout: Layout, integral: IntegerRows, marked: Mask, effort: int, stop: Stop) -> DecisionDiagrams | None:
    """The diagrams of these rows, for the marked blocks that take no more than `effort` each."""
    blocks = np.flatnonzero(marked)
    _, first, kind = np.unique(_hashes(layout, integral, blocks), return_index=True, return_inverse=True)
    choices = np.add.reduceat(np.log1p(np.minimum(layout.upper - layout.lower, WIDEST_RANGE)), layout.start[:-1])
    by_size = np.argsort(choices[blocks[first]], kind="stable")
    distinct, workspace = blocks[first[by_size]], workspace_for(effort)
    if (built := unless_stopped(lambda: _build_all(layout, integral, distinct, workspace, effort), stop)) is None:
        return None
    diagrams, arcs = built
    representative = np.arange(len(marked))
    representative[blocks] = blocks[first[kind]]
    member = arcs[representative] >= 0
    shared = diagrams._replace(
        first_layer=diagrams.first_layer[representative], first_arc=diagrams.first_arc[representative]
    )
    return DecisionDiagrams(layout, member, shared, arcs[representative]) if member.any() else None


@kernel
def _hashes(layout: Layout, integral: IntegerRows, blocks: Ints) -> Ints:
    """Equal for blocks whose variables have the same ranges and rows, whatever the order and scale of the rows."""
    rows, keys = layout.rows, np.zeros(len(blocks), np.int64)
    for at, k in enumerate(blocks):
        left = layout.start[k]
        for j in range(left, layout.start[k + 1]):
            keys[at] = mix(keys[at], int(layout.upper[j] - layout.lower[j]))
        for i in range(layout.row_start[k], layout.row_start[k + 1]):
            sign = -1 if rows.start[i] < rows.start[i + 1] and integral.value[rows.start[i]] < 0 else 1
            key = mix(integral.low[i], integral.high[i]) if sign > 0 else mix(-integral.high[i], -integral.low[i])
            for p in range(rows.start[i], rows.start[i + 1]):
                key = mix(mix(key, rows.column[p] - left), sign * integral.value[p])
            keys[at] += key
    return keys


@kernel
def _build_all(
    layout: Layout, integral: IntegerRows, blocks: Ints, workspace: Workspace, effort: int
) -> tuple[Diagrams, Ints]:
    """The diagrams, and for each block of the layout its number of arcs, or -1 if it has no diagram."""
    count, size = len(layout.start) - 1, len(layout.lower)
    first_arc, arcs = np.zeros(count, np.int64), np.full(count, -1)
    variable, width, children = np.zeros(size, np.int64), np.zeros(size, np.int64), np.empty(0, np.int32)
    left, failures, used = TOTAL_EFFORT, 0, 0
    for done, k in enumerate(blocks):
        entries = layout.rows.start[layout.row_start[k + 1]] - layout.rows.start[layout.row_start[k]]
        hope = max(effort // (1 + failures * failures), LEAST_EFFORT * entries)  # failures in a row cost a bounded sum
        allowed = min(effort, hope, 2 * left // (len(blocks) - done + 1))  # blocks differ, so twice an even share
        order, sizes, own, spent = _build_one(layout, integral, k, workspace, allowed)
        left, failures = left - spent, 0 if len(sizes) else failures + 1
        if len(sizes):
            first, last = layout.start[k], layout.start[k + 1]
            variable[first:last], width[first:last] = order, sizes
            if used + len(own) > len(children):
                children = np.concatenate((children[:used], np.empty(used + 2 * len(own), np.int32)))
            children[used : used + len(own)] = own
            first_arc[k], arcs[k], used = used, len(own), used + len(own)
    return Diagrams(layout.start, first_arc, variable, width, children[:used]), arcs


@kernel
def rows_of(layout: Layout, integral: IntegerRows, k: int) -> Rows:
    """Block k's whole entries, with its variables counted from its first."""
    top, bottom = layout.row_start[k], layout.row_start[k + 1]
    offset, entries = layout.rows.start[top], layout.rows.start[bottom] - layout.rows.start[top]
    rows = Rows(np.empty(bottom - top + 1, np.int64), np.empty(entries, np.int64), np.empty(entries))
    for p in range(entries):
        rows.column[p], rows.value[p] = layout.rows.column[offset + p] - layout.start[k], integral.value[offset + p]
    for i in range(bottom - top + 1):
        rows.start[i] = layout.rows.start[top + i] - offset
    return rows


@kernel
def _build_one(
    layout: Layout, integral: IntegerRows, k: int, workspace: Workspace, allowed: int
) -> tuple[Ints, Ints, Nodes, int]:
    """The variables' order, the layers' sizes (none on giving up), the children, and the effort spent."""
    left, size = layout.start[k], layout.start[k + 1] - layout.start[k]
    top, bottom = layout.row_start[k], layout.row_start[k + 1]
    rows, spent, possible = rows_of(layout, integral, k), size * size // 4, True
    for i in range(bottom - top):
        in_row = rows.start[i + 1] - rows.start[i]
        spent += in_row * in_row // 4
        possible = possible and integral.low[top + i] <= integral.high[top + i]
    span, none = np.empty(size, np.int64), np.zeros(0, np.int64)
    if spent >= allowed or not possible:
        return none, none, np.empty(0, np.int32), 0
    columns = transpose(rows, size)
    order = variable_order(rows, columns)
    for depth in range(size):
        span[depth] = int(layout.upper[left + order[depth]] - layout.lower[left + order[depth]])
    columns, sides = take(columns, order), (integral.low[top:bottom], integral.high[top:bottom])
    attempt = min(FIRST_EFFORT, allowed)
    while True:
        root, nodes, effort = build(ordered_block(columns, sides, span), workspace, attempt)
        spent += effort
        if root >= 0:
            sizes, children = in_layers(workspace, nodes, span)
            return order, sizes, children, spent
        if attempt == allowed:
            return none, none, np.empty(0, np.int32), spent
        attempt = GROWTH * attempt if 4 * GROWTH * attempt < allowed else allowed
