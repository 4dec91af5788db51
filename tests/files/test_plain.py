"""The array readers of plain LP and MPS text give what the full grammars give, also on damaged files."""

import math
import os
import random
import re
from collections import Counter

import pytest
from file_helpers import read_or_fault

from accpm_sparse.files import lp_plain, mps, mps_records, words
from accpm_sparse.files.lp import read_lp
from accpm_sparse.files.mps import read_mps

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 400))
NAMES = ["x", "y_1", "z(1,2)", "w[3]", "e1", "größe", "a.b", *(f"v{k}" for k in range(12))]
NUMBERS = ["1", "2.5", "0", "1e3", ".5", "7.", "0.1234567890123456"]
JUNK = [
    *"+ - -3 4 x -x q 2x <= >= = < inf -inf nan 1e30 1e200 1_0 1D2 -0 free st bin End :".split(),
    *"c: r1 S1:: -> \\ * *c $ 'MARKER' 'INTORG' N E UP MI BV obj RHS BOUNDS other".split(),
    *("", "\n", "\n\n", "\n* a $ b\n", "\n\\ <=\n", "\nBounds\n", "\nCOLUMNS\n", "\t", "\u00a0", "\f", "\x01"),
]


def lp_text(chance):
    pick, gap = chance.choice, chance.choice([[" "], [" ", " ", " ", "\n ", "\t"]])

    def term(signs):
        return pick(gap) + pick(signs) + pick(["", pick(NUMBERS) + pick(gap)]) + pick(NAMES)

    def total(most):
        return term(["", "+", "- "]) + "".join(term(["+ ", "- ", "+", "-"]) for _ in range(chance.randrange(most)))

    def limit():
        return pick(["", "", "", "+", "-"]) + pick(NUMBERS)

    rows = [f" r{pick([k, k, k, 0])}:{total(4)} {pick(['<=', '>=', '='])}{pick(gap)}{limit()}" for k in range(6)]
    shapes = "L <= X <= L", "-inf <= X <= +inf", "L <= X", "X <= L", "X >= L", "X = L", "X free"
    bounds = [" " + re.sub("L", lambda _: limit(), pick(shapes)).replace("X", pick(NAMES)) for _ in range(8)]
    lists = [" " + pick(gap).join(chance.choices(NAMES, k=5)) for _ in range(2)]
    parts = "Maximize", f" obj:{total(12)}", "Subject To", *rows, "Bounds", *bounds
    return "\n".join((*parts, "Generals", lists[0], "Binaries", lists[1], "End\n"))


def mps_text(chance):
    pick, rows, columns = chance.choice, [f"r{k}" for k in range(5)], chance.sample(NAMES, 6)

    def entries(name, among):
        found = [f"{row} {pick(['', '-'])}{pick(NUMBERS)}" for row in chance.sample(among, chance.randint(1, 4))]
        step = pick([1, 2])
        return [f" {name} " + "  ".join(found[k : k + step]) for k in range(0, len(found), step)]

    lines = ["NAME m", "ROWS", " N obj", *(f" {pick('LGE')} {row}" for row in rows), "COLUMNS"]
    for column in columns:
        lines += [f" m 'MARKER' {pick(list(('INTORG', 'INTEND')))!r}"] * pick([0, 1]) + entries(column, [*rows, "obj"])
    lines += ["RHS", *entries("b", [*rows, "obj"]), "RANGES", *entries("b", rows), "BOUNDS"]
    for column in chance.sample(columns, 4):
        for kind in pick(["UP", "LO UP", "MI UP", "FX", "FR", "BV", "LI UI", "PL"]).split():
            valued = kind in "UP LO FX LI UI" or pick([0, 0, 1])
            lines.append(f" {kind} b {column}" + f" {pick(['', '', '-'])}{pick(NUMBERS)}" * valued)
    return "\n".join(lines) + "\nENDATA" + pick(["", "\n"])


def damaged(text, chance):
    for _ in range(chance.choice([0, 1, 1, 2])):
        parts = re.split(r"(\s)", text) if chance.random() < 0.7 else text.splitlines(keepends=True)
        at, other = chance.randrange(len(parts)), chance.choice([chance.choice(JUNK), chance.choice(parts)])
        parts[at] = chance.choice([other, other, f"{other} {parts[at]}", parts[at] + other])
        text = "".join(parts)
    return text


def counting(monkeypatch, owner, names, counts):
    def counted(name, plain):
        def call(*arguments):
            taken = plain(*arguments)
            counts[name] += taken is None or bool(taken)
            return taken

        return call

    for name in names:
        monkeypatch.setattr(owner, name, counted(name, getattr(owner, name)))


def test_plain_lp_runs_agree_with_the_grammar(monkeypatch):
    chance, taken, runs = random.Random(0), Counter(), ("terms", "rows", "bounds", "names")
    counting(monkeypatch, lp_plain.PlainRuns, runs, taken)
    for _ in range(ROUNDS):
        text = damaged(lp_text(chance), chance)
        monkeypatch.setattr(lp_plain, "_SHORTEST", 1)
        found = read_or_fault(read_lp, text)
        monkeypatch.setattr(lp_plain, "_SHORTEST", math.inf)
        assert found == read_or_fault(read_lp, text), text
    assert all(taken[run] > ROUNDS / 2 for run in runs)


def test_plain_mps_sections_agree_with_reading_by_line(monkeypatch):
    chance, taken, sections = (
        random.Random(0),
        Counter(),
        ("plain_rows", "plain_columns", "plain_sides", "plain_bounds"),
    )
    counting(monkeypatch, mps, sections, taken)
    for _ in range(ROUNDS):
        text = damaged(mps_text(chance), chance)
        with monkeypatch.context() as patch:
            patch.setattr(mps_records.Records, "take_whole", lambda self, read: None)
            truth = read_or_fault(read_mps, text)
        assert read_or_fault(read_mps, text) == truth, text
    assert all(taken[section] > ROUNDS / 3 for section in sections)


@pytest.mark.parametrize("compiled", [False, True])
def test_words_are_those_of_split_with_their_lines_and_places(compiled, monkeypatch):
    monkeypatch.setattr(words, "VERY_LONG", -1)
    monkeypatch.setattr(words, "_LONG", -1 if compiled else math.inf)
    monkeypatch.setattr(words, "_PIECE", 30)
    chance = random.Random(1)
    for size in [0, 1, 5000, *range(0, 300, 7)]:
        text = "".join(chance.choices("aab1é😀\x01  \n\t\f\u2003", k=size))
        found, matches = words.words_of(text), list(re.finditer(r"\S+", text))
        assert found.spelt(found.word) == text.split() and len(found.spellings) == len(set(text.split()))
        assert words.word_ends(text).tolist() == [match.end() for match in matches]
        assert found.lines(range(len(matches))).tolist() == [text.count("\n", 0, m.start()) + 1 for m in matches]


def test_spellings_with_the_same_half_of_a_hash_stay_apart(monkeypatch):
    """Among this many, about twenty pairs share one."""
    monkeypatch.setattr(words, "VERY_LONG", 0)
    chance = random.Random(2)
    spelt = [f"{chance.getrandbits(64):016x}" for _ in range(300_000)]
    found = words.words_of("\n".join(2 * spelt))
    assert found.spellings.tolist() == spelt and found.word.tolist() == 2 * list(range(len(spelt)))
