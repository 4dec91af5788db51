"""Depth-first compilation of an all-integer block to a reduced ordered decision diagram.

The variables are set in a fixed order, depth first. A state is what the choices so far demand of the rest: the range
left for each row's remaining terms, cut to what they can reach, and for a row with one term left, that variable's
bounds instead. States are known by a 64-bit hash, which a choice updates through its own rows alone. On the way
back, nodes with the same children become one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...linalg.rows import Rows
from ...support.arrays import Ints
from ...support.jit import hot_kernel, kernel
from ..records import Records, record

Nodes = NDArray[np.int32]

DEAD_END, TERMINAL = 0, 1  # the false and the true terminal
STATE_EFFORT = 20  # the cost of looking a state up, in units of one row's update

# A variable's entry in a row: the least and most of the terms after it and, if there is just one, which that is.
TERM = record(row="i8", value="i8", least="i8", most="i8", last="i8", last_value="i8")
# A row's or a variable's range, and its share of the hash. In the trail, `at` says whose it was.
RANGE = record(low="i8", high="i8", key="i8", at="i8")
# At one depth: the next value to try, the state's hash and its place in the table, and the trail's length.
FRAME = record(value="i8", key="i8", place="i8", trail="i8")


class OrderedBlock(NamedTuple):
    """A block with its variables in order, each from 0 to its span."""

    start: Ints  # of each variable's terms
    terms: Records
    ranges: Records  # the variables', then the rows'
    span: Ints


class Workspace(NamedTuple):
    """Arrays for diagrams that take up to a given effort. The tables' length is a power of two."""

    states: Ints  # pairs of a hash and a node
    nodes: Nodes  # by the hash of their children
    depth: Nodes  # per node
    first: Nodes  # of its children
    children: Nodes


def workspace_for(effort: int) -> Workspace:
    most = effort // STATE_EFFORT + 4
    size = 1 << int(1.5 * most).bit_length()
    depth, first = np.empty((2, most), np.int32)
    return Workspace(np.empty(2 * size, np.int64), np.empty(size, np.int32), depth, first, np.empty(effort, np.int32))


@hot_kernel
def mix(key: int, value: int) -> int:
    """SplitMix64's finaliser."""
    out = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(value) + np.uint64(0x632BE59BD9B4E019)
    out = (out ^ (out >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    out = (out ^ (out >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(out ^ (out >> np.uint64(31)))  # type: ignore[return-value]


@kernel
def ordered_block(columns: Rows, sides: tuple[Ints, Ints], span: Ints) -> OrderedBlock:
    size, height = len(span), len(sides[0])
    terms, ranges = np.empty(len(columns.column), TERM), np.empty(size + height, RANGE)
    after, count = np.empty(height, TERM), np.zeros(height, np.int64)
    for at in range(size + height):
        own, i = ranges[at], at - size
        own.low, own.high, own.key = 0 if i < 0 else sides[0][i], span[at] if i < 0 else sides[1][i], 0
        if i < 0:
            own.key = mix(mix(at, 0), span[at])
        else:
            after[i].least, after[i].most = 0, 0
    for j in range(size - 1, -1, -1):
        for p in range(columns.start[j], columns.start[j + 1]):
            i, value = columns.column[p], int(columns.value[p])
            term, rest = terms[p], after[i]
            term.row, term.value, term.least, term.most = size + i, value, rest.least, rest.most
            term.last, term.last_value = rest.last if count[i] == 1 else -1, rest.last_value
            rest.least, rest.most = rest.least + min(value, 0) * span[j], rest.most + max(value, 0) * span[j]
            if value:
                rest.last, rest.last_value, count[i] = j, value, count[i] + 1
    return OrderedBlock(columns.start, terms, ranges, span)


@hot_kernel
def _narrow(ranges: Records, at: int, ends: tuple[int, int], key: int, saved: Records) -> int:
    """Sets a range, and keeps the old one in the record `saved`. Returns the change of the hash."""
    own, old = ranges[at], saved[0]
    old.low, old.high, old.key, old.at = own.low, own.high, own.key, at
    own.low, own.high, own.key = ends[0], ends[1], key
    return key ^ old.key


@hot_kernel
def _choose(block: OrderedBlock, j: int, value: int, trail: Records, used: int) -> tuple[bool, int, int]:
    """Sets variable j. Returns whether a point may remain, the change of the hash, and the trail's new length."""
    ranges, change = block.ranges, block.ranges[j].key
    for p in range(block.start[j], block.start[j + 1]):
        term = block.terms[p]
        row = ranges[term.row]
        if row.low > row.high:  # it has become bounds on its last variable
            continue
        low, high = max(row.low - term.value * value, term.least), min(row.high - term.value * value, term.most)
        if low > high:
            return False, 0, used
        key = 0
        if term.last >= 0:
            if low > term.least or high < term.most:
                last, step = ranges[term.last], term.last_value
                low, high = (low, high) if step > 0 else (high, low)
                low, high = max(last.low, -(-low // step)), min(last.high, high // step)
                if low > high:
                    return False, 0, used
                change ^= _narrow(ranges, term.last, (low, high), mix(mix(term.last, low), high), trail[used:])
                used += 1
            low, high = 1, 0
        elif low > term.least or high < term.most:
            key = mix(mix(term.row, low), high)
        change ^= _narrow(ranges, term.row, (low, high), key, trail[used:])
        used += 1
    return True, change, used


@kernel
def build(block: OrderedBlock, workspace: Workspace, allowed: int) -> tuple[int, int, int]:
    """Returns the root, or -1 on giving up, the number of nodes, and the effort spent."""
    size, ranges, mask = len(block.span), block.ranges, 1
    while mask < 1.5 * (allowed // STATE_EFFORT + 4):
        mask = 2 * mask + 1
    mask = min(mask, len(workspace.nodes) - 1)
    for at in range(mask + 1):
        workspace.states[2 * at + 1], workspace.nodes[at] = -1, DEAD_END
    frames, trail = np.empty(size + 1, FRAME), np.empty(2 * len(block.terms) + 1, RANGE)
    slot = np.zeros(size + 1, np.int64)
    for j in range(size):
        slot[j + 1] = slot[j] + block.span[j] + 1
    found = np.zeros(slot[size], np.int32)  # the children of the nodes on the path
    frames[0].value, frames[0].key, frames[0].trail, workspace.first[TERMINAL + 1] = 0, 0, 0, 0
    j, used, count, effort = 0, 0, TERMINAL + 1, slot[1] + STATE_EFFORT
    while effort < allowed:
        frame = frames[j]
        while used > frame.trail:
            used -= 1
            old = trail[used]
            own = ranges[old.at]
            own.low, own.high, own.key = old.low, old.high, old.key
        if frame.value > ranges[j].high:
            node = _node_for(workspace, mask, j, found[slot[j] : slot[j + 1]], count)
            count += node == count
            if j == 0:
                return node, count, effort
            workspace.states[2 * frame.place + 1], j = node, j - 1
            found[slot[j] + frames[j].value - 1] = node
            continue
        value, frame.value = frame.value, frame.value + 1
        alive, change, used = _choose(block, j, value, trail, used)
        effort += 4 + block.start[j + 1] - block.start[j]
        if alive and j + 1 == size:
            found[slot[j] + value] = TERMINAL
        elif alive:
            key = frame.key ^ change
            name = mix(j, key)
            place = name & mask
            while workspace.states[2 * place + 1] >= 0 and workspace.states[2 * place] != name:
                place = (place + 1) & mask
            if workspace.states[2 * place + 1] >= 0:
                found[slot[j] + value] = workspace.states[2 * place + 1]
                continue
            workspace.states[2 * place], workspace.states[2 * place + 1], j = name, DEAD_END, j + 1
            frame = frames[j]
            frame.value, frame.key, frame.place, frame.trail = ranges[j].low, key, place, used
            effort += STATE_EFFORT + block.span[j] + 1
            for at in range(slot[j], slot[j + 1]):
                found[at] = DEAD_END
    return -1, count, effort


@hot_kernel
def _node_for(workspace: Workspace, mask: int, depth: int, children: Nodes, count: int) -> int:
    """The node with these children, which is number `count` if it is new."""
    key, alive = depth, False
    for child in children:
        key, alive = mix(key, np.int64(child)), alive or child != DEAD_END  # type: ignore[arg-type]
    if not alive:
        return DEAD_END
    place = key & mask
    while workspace.nodes[place] != DEAD_END:
        node = workspace.nodes[place]
        same = workspace.depth[node] == depth
        for value in range(len(children)):
            same = same and workspace.children[workspace.first[node] + value] == children[value]
        if same:
            return node
        place = (place + 1) & mask
    workspace.nodes[place], workspace.depth[count] = count, depth
    workspace.first[count + 1] = workspace.first[count] + len(children)
    for value in range(len(children)):
        workspace.children[workspace.first[count] + value] = children[value]
    return count


@kernel
def in_layers(workspace: Workspace, count: int, span: Ints) -> tuple[Ints, Nodes]:
    """Renumbers the nodes from the last layer to the first. Returns each layer's size, and the children.

    A layer's children are those of all its nodes for the value 0, then for 1, and so on.
    """
    size = len(span)
    width, number = np.zeros(size, np.int64), np.empty(count, np.int32)
    first_node, first_arc = np.empty(size, np.int64), np.empty(size, np.int64)
    number[DEAD_END], number[TERMINAL] = DEAD_END, TERMINAL
    for node in range(TERMINAL + 1, count):
        number[node] = width[workspace.depth[node]]
        width[workspace.depth[node]] += 1
    nodes, arcs = TERMINAL + 1, 0
    for j in range(size - 1, -1, -1):
        first_node[j], first_arc[j] = nodes, arcs
        nodes, arcs = nodes + width[j], arcs + width[j] * (span[j] + 1)
    children = np.empty(arcs, np.int32)
    for node in range(TERMINAL + 1, count):  # children come before their parents
        j = workspace.depth[node]
        for value in range(span[j] + 1):
            children[first_arc[j] + value * width[j] + number[node]] = number[
                workspace.children[workspace.first[node] + value]
            ]
        number[node] += first_node[j]
    return width, children
