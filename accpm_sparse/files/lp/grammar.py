"""The grammar of an LP file's sums, rows and bounds, as a recursive-descent parser over arrays of tokens.

    sum    = term {sign term}                       term = {sign} (number | [number ["*"]] variable)
    row    = [label] [variable "=" number "->"] [limit sense] sum [sense limit]
    bound  = [limit sense] variable [sense limit] | variable "free"

A row or bound has at least one limit. Each kernel starts at the token `at`, and returns where it stopped and a fault.
It marks the tokens that are variables in `row`, and multiplies their `value` by their coefficients.
"""

import numpy as np

from ...support.arrays import Floats
from ...support.fields import LARGEST_NUMBER
from ...support.jit import kernel
from ..milp.spans import Bytes, Indices
from .scanner import (
    ARROW,
    AT_LEAST,
    AT_MOST,
    EQUAL,
    FINISH,
    FREE,
    INFINITY,
    KEYWORD,
    LABEL,
    MINUS,
    NAME,
    NUMBER,
    PLUS,
    SET,
    TIMES,
)

NO_VARIABLE, IN_OBJECTIVE, IN_LOGIC, DECLARED = range(-1, -5, -1)  # in place of a row; the last is for bounds and types
NO_FAULT, NEEDS_VARIABLE, NEEDS_NUMBER, NEEDS_SENSE, NEEDS_BOUND, NEEDS_END, TOO_LARGE, TWO_LIMITS = range(8)
LOWER, UPPER, CONSTANT = range(3)  # the columns of `limits`
_NO_SENSE = -1


@kernel
def parse_sum(kind: Bytes, value: Floats, row: Indices, at: int, number: int) -> tuple[int, int, float]:
    """The terms of the row with that number. Also returns their constant."""
    constant = 0.0
    while True:
        at, factor = _signs(kind, at)
        has_variable = True
        if kind[at] == NUMBER:
            if value[at] > LARGEST_NUMBER:
                return at, TOO_LARGE, constant
            factor *= value[at]
            at += 1
            has_variable = kind[at] == TIMES or kind[at] == NAME or kind[at] == FREE
            at += int(kind[at] == TIMES)
        if not has_variable:
            constant += factor
        elif kind[at] != NAME and kind[at] != FREE:
            return at, NEEDS_VARIABLE, constant
        elif value[at] > LARGEST_NUMBER:
            return at, TOO_LARGE, constant
        else:
            row[at] = number
            value[at] *= factor
            at += 1
        if kind[at] != PLUS and kind[at] != MINUS:
            return at, NO_FAULT, constant


@kernel
def parse_rows(
    kind: Bytes, value: Floats, row: Indices, line: Indices, at: int, count: int, first: Indices, limits: Floats
) -> tuple[int, int, int]:
    """Up to a keyword or a set. Each row adds its first token and its limits; the new `count` is returned."""
    while kind[at] != KEYWORD and kind[at] != SET and kind[at] != FINISH:
        first[count] = at
        at += int(kind[at] == LABEL)
        if (kind[at] == NAME or kind[at] == FREE) and kind[at + 1] == EQUAL and kind[at + 2] == NUMBER:
            if kind[at + 3] == ARROW:
                row[at] = IN_LOGIC
                at += 4
        at, left = _left_limit(kind, value, line, at, limits[count])
        limits[count, CONSTANT] = 0.0
        if left != _NO_SENSE or not AT_LEAST <= kind[at] <= AT_MOST:
            at, fault, limits[count, CONSTANT] = parse_sum(kind, value, row, at, count)
            if fault:
                return at, fault, count
        at, fault = _right_limit(kind, value, at, left, limits[count])
        if fault:
            return at, fault, count
        if line[at] == line[at - 1] and kind[at] != LABEL and kind[at] != KEYWORD and kind[at] != SET:
            return at, NEEDS_END, count
        count += 1
    return at, NO_FAULT, count


@kernel
def parse_bounds(
    kind: Bytes, value: Floats, row: Indices, line: Indices, at: int, count: int, variable: Indices, limits: Floats
) -> tuple[int, int, int]:
    """Up to a keyword. Each bound adds its variable's token and its limits; the new `count` is returned."""
    while kind[at] != KEYWORD and kind[at] != FINISH:
        at, left = _left_limit(kind, value, line, at, limits[count])
        if kind[at] != NAME and kind[at] != FREE:
            return at, NEEDS_VARIABLE, count
        row[at], variable[count] = DECLARED, at
        if left == _NO_SENSE and kind[at + 1] == FREE:
            limits[count, LOWER], limits[count, UPPER] = -np.inf, np.inf
            at += 2
        else:
            at, fault = _right_limit(kind, value, at + 1, left, limits[count])
            if fault:
                return at, NEEDS_BOUND if fault == NEEDS_SENSE else fault, count
        count += 1
    return at, NO_FAULT, count


@kernel
def _signs(kind: Bytes, at: int) -> tuple[int, float]:
    sign = 1.0
    while kind[at] == PLUS or kind[at] == MINUS:
        sign = sign if kind[at] == PLUS else -sign
        at += 1
    return at, sign


@kernel
def _left_limit(kind: Bytes, value: Floats, line: Indices, at: int, limits: Floats) -> tuple[int, int]:
    """Clear the limits, and take `limit sense` if that comes next. Returns the kind of the sense, or _NO_SENSE."""
    limits[LOWER] = limits[UPPER] = np.nan
    number, sign = _signs(kind, at)
    sense = int(kind[number + 1])
    if (kind[number] != NUMBER and kind[number] != INFINITY) or not AT_LEAST <= sense <= AT_MOST:
        return at, _NO_SENSE
    following = _signs(kind, number + 2)[0]
    if kind[following] == NUMBER and line[following + 1] > line[following]:  # `0 >= 3`, a row without variables
        return at, _NO_SENSE
    _set_limit(limits, AT_LEAST + AT_MOST - sense, sign * value[number])  # the sense, seen from the terms
    return number + 2, sense


@kernel
def _right_limit(kind: Bytes, value: Floats, at: int, left: int, limits: Floats) -> tuple[int, int]:
    """Take `sense limit`, which may be missing after a `left` one."""
    sense = int(kind[at])
    if not AT_LEAST <= sense <= AT_MOST:
        return at, NEEDS_SENSE if left == _NO_SENSE else NO_FAULT
    if left != _NO_SENSE and (sense != left or sense == EQUAL):
        return at, TWO_LIMITS
    at, sign = _signs(kind, at + 1)
    if kind[at] != NUMBER and kind[at] != INFINITY:
        return at, NEEDS_NUMBER
    _set_limit(limits, sense, sign * value[at])
    return at + 1, NO_FAULT


@kernel
def _set_limit(limits: Floats, sense: int, limit: float) -> None:
    if sense != AT_MOST:
        limits[LOWER] = limit
    if sense != AT_LEAST:
        limits[UPPER] = limit
