"""The scanner of the LP format: names, numbers, labels and operators."""

import numpy as np

from ...support.jit import kernel
from ..milp.spans import BLANK, NEWLINE, Bytes, Indices

# Kinds of token. GLUED is a number with letters straight after it. A LABEL is the text before a colon.
NAME, GLUED, NUMBER, LABEL, COLON, AT_LEAST, EQUAL, AT_MOST, PLUS, MINUS, TIMES, ARROW, OTHER, FINISH = range(14)
# Kinds that the reader gives afterwards. FREE is the name `free`, and UNBALANCED one whose parentheses do not match.
FREE, INFINITY, UNBALANCED, KEYWORD, SET = range(14, 19)
LOOK_AHEAD = 8  # tokens of the kind FINISH at the end

_BACKSLASH, _COLON, _PLUS, _MINUS, _STAR, _LESS, _EQUALS, _GREATER, _POINT = b"\\:+-*<=>."
_OPEN, _CLOSE, _OPEN_SQUARE, _CLOSE_SQUARE, _SMALL_E, _CAPITAL_E = b"()[]eE"
_ALL = np.arange(256)
_IS_DIGIT = np.isin(_ALL, list(b"0123456789"))
_IS_LETTER = np.array([byte > 127 or chr(byte).isalpha() or chr(byte) == "_" for byte in range(256)])
_IN_NAME = (_ALL > BLANK) & ~np.isin(_ALL, list(b"\\+-*^<>=:[]"))
_BEGINS_NAME = _IN_NAME & ~np.isin(_ALL, list(b",./"))
_IN_PARENTHESES = (_ALL > BLANK) & ~np.isin(_ALL, list(b"\\()<>="))
_BYTES_A_TOKEN = 4  # few files have less, so the arrays seldom grow


def scan(data: Bytes) -> tuple[Bytes, Indices, Indices, Indices]:
    """The kind, start, end and line of each token."""
    room = len(data) // _BYTES_A_TOKEN + LOOK_AHEAD + 1
    kind, start, end, line = np.empty(room, np.uint8), *(np.empty(room, np.int32) for _ in range(3))
    at, count, number = 0, 0, 1
    while True:
        at, count, number = _scan(data, at, count, number, kind, start, end, line)
        if at == len(data):
            break
        kind = np.pad(kind, (0, len(kind)))
        start, end, line = (np.pad(part, (0, len(part))) for part in (start, end, line))
    tail = slice(count, count + LOOK_AHEAD)
    kind[tail], start[tail], end[tail], line[tail] = FINISH, at, at, line[count - 1] if count else 1
    return kind[: tail.stop], start[: tail.stop], end[: tail.stop], line[: tail.stop]


@kernel
def _scan(
    data: Bytes, at: int, count: int, number: int, kind: Bytes, start: Indices, end: Indices, line: Indices
) -> tuple[int, int, int]:
    """Go on at that byte, token and line, until the text ends or the arrays are full."""
    while at < len(data) and count < len(kind) - LOOK_AHEAD:
        byte = data[at]
        if byte <= BLANK:
            number += int(byte == NEWLINE)
            at += 1
            continue
        if byte == _BACKSLASH:
            while data[at] != NEWLINE:
                at += 1
            continue
        label = _label_start(count, kind, start, end) if byte == _COLON else count
        if label < count:
            kind[label], end[label] = LABEL, end[count - 1]
            at, count = at + 1, label + 1
            continue
        start[count], line[count] = at, number
        if _IS_DIGIT[byte] or (byte == _POINT and _IS_DIGIT[data[at + 1]]):
            at = numeral_end(data, at)
            kind[count] = GLUED if _IS_LETTER[data[at]] else NUMBER
            if kind[count] == GLUED:
                at = _name_end(data, at)
        elif _BEGINS_NAME[byte]:
            kind[count] = NAME
            at = _name_end(data, at + 1)
        else:
            kind[count], at = _operator(data, at)
        end[count] = at
        count += 1
    return at, count, number


@kernel
def numeral_end(data: Bytes, at: int) -> int:
    while _IS_DIGIT[data[at]]:
        at += 1
    if data[at] == _POINT:
        at += 1
        while _IS_DIGIT[data[at]]:
            at += 1
    if data[at] == _SMALL_E or data[at] == _CAPITAL_E:
        digit = at + 2 if data[at + 1] == _PLUS or data[at + 1] == _MINUS else at + 1
        while _IS_DIGIT[data[digit]]:
            digit += 1
            at = digit
    return at


@kernel
def _name_end(data: Bytes, at: int) -> int:
    """Operators within brackets belong to the name: x[a-b,1] is one, as is x(-1)."""
    while True:
        inside = at + 1
        if data[at] == _OPEN:
            while _IN_PARENTHESES[data[inside]]:
                inside += 1
            at = inside + 1 if data[inside] == _CLOSE else at + 1
        elif data[at] == _OPEN_SQUARE:
            depth = 1
            while 0 < depth <= 2 and data[inside] > BLANK and data[inside] != _BACKSLASH:
                depth += int(data[inside] == _OPEN_SQUARE) - int(data[inside] == _CLOSE_SQUARE)
                inside += 1
            if depth:
                return at
            at = inside
        elif _IN_NAME[data[at]]:
            at += 1
        else:
            return at


@kernel
def _operator(data: Bytes, at: int) -> tuple[int, int]:
    """Its kind and end. The arrows are ->, --> and <->."""
    byte, following = data[at], data[at + 1]
    if byte == _MINUS or (byte == _LESS and following == _MINUS):
        tip = at + 1 if byte == _MINUS else at + 2
        tip += int(data[tip] == _MINUS)
        if data[tip] == _GREATER:
            return ARROW if byte == _MINUS else OTHER, tip + 1
    if byte == _LESS or byte == _GREATER:
        return AT_MOST if byte == _LESS else AT_LEAST, at + 1 + int(following == _EQUALS)
    if byte == _EQUALS:
        if following == _LESS or following == _GREATER:
            return AT_MOST if following == _LESS else AT_LEAST, at + 2
        return EQUAL, at + 1 + int(following == _EQUALS)
    if byte == _PLUS or byte == _MINUS:
        return PLUS if byte == _PLUS else MINUS, at + 1
    return TIMES if byte == _STAR else COLON if byte == _COLON else OTHER, at + 1


@kernel
def _label_start(count: int, kind: Bytes, start: Indices, end: Indices) -> int:
    """The first of the tokens that a colon makes a label of, or `count`. Some writers leave a minus in a label."""
    label, token = count, count - 1
    while token >= 0 and not LABEL <= kind[token] <= AT_MOST and (token == count - 1 or end[token] == start[token + 1]):
        if kind[token] <= NUMBER:
            label = token
        token -= 1
    return label
