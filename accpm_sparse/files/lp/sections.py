"""Where the sections of an LP file begin. No keyword is reserved, so what surrounds a word says whether it is one."""

from typing import NamedTuple

import numpy as np

from .keywords import KEYWORDS, LISTS, OBJECTIVES
from .scanner import ARROW, AT_LEAST, AT_MOST, EQUAL, FINISH, FREE, INFINITY, LABEL, MINUS, NUMBER, PLUS, TIMES
from .tokens import Tokens

_SENSES, _SIGNS = (AT_LEAST, EQUAL, AT_MOST), (PLUS, MINUS)


class Section(NamedTuple):
    name: str
    heading: int  # its first token
    body: int  # the token after its heading


def sections_of(tokens: Tokens) -> list[Section]:
    """From the objective on, up to End if there is one."""
    sense = KEYWORDS.get(tokens.text(0).lower())
    if sense not in OBJECTIVES:
        raise tokens.expected(0, "Minimize or Maximize")
    sections, variables = [Section(sense, 0, 1)], set[str]()
    for at in tokens.possible_keywords.tolist():
        if at < sections[-1].body:
            continue
        found = _heading(tokens, at, sections[-1].name in LISTS, tokens.text(at) in variables)
        if found is None or _variable_is_due(tokens, found, sections[-1]):
            variables.add(tokens.text(at))
            continue
        sections.append(found)
        if found.name == "end":
            break
    return sections


def _heading(tokens: Tokens, at: int, listing: bool, known: bool) -> Section | None:
    """None if what follows shows the word to be a name. `known` says that a variable above is spelt so."""
    word, following = tokens.text(at).lower(), tokens.text(at + 1).lower()
    after, same_line = tokens.kind[at + 1], tokens.line[at + 1] == tokens.line[at]
    if same_line and f"{word} {following}" in KEYWORDS:
        return Section(KEYWORDS[f"{word} {following}"], at, at + 2)
    if word not in KEYWORDS:
        return None
    if word == "semi" and after == MINUS and tokens.text(at + 2).lower() == "continuous":
        return Section(KEYWORDS[word], at, at + 3)
    if word == "end":
        is_name = after != FINISH and (same_line or known)
    elif same_line and (after in _SENSES or after == FREE):
        is_name = True
    elif same_line and after in _SIGNS:
        is_name = known or (tokens.line[at] > tokens.line[at - 1] and not tokens.is_unindented(at))
    else:  # in a list of names, only a word that stands out to the left is a heading
        stands_out = tokens.is_unindented(at) and not tokens.is_unindented(at - 1)
        is_name = known and (after in _SENSES or (listing and not stands_out))
    return None if is_name else Section(KEYWORDS[word], at, at + 1)


def _variable_is_due(tokens: Tokens, found: Section, within: Section) -> bool:
    """Whether what comes before the word shows it to be a name."""
    at, kind = found.heading, tokens.kind
    before, same_line = kind[at - 1], tokens.line[at - 1] == tokens.line[at]
    if before in (*_SIGNS, *_SENSES, TIMES, ARROW):
        return True
    if before == LABEL:
        return bool(same_line or (within.name == "rows" and at > within.body))
    if before != NUMBER or within.name not in (*OBJECTIVES, "rows") or not same_line or found.body > at + 1:
        return False
    if not tokens.after_sense(np.array(at - 1)):
        return True
    sense = at - 2 - (kind[at - 2] in _SIGNS)  # the number ends a row, unless this is `1 <= 2 bin + ...`
    return kind[sense - 1] in (NUMBER, INFINITY) and kind[at + 1] in (*_SIGNS, *_SENSES)
