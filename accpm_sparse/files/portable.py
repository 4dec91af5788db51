"""Names that other solvers' readers take. A name that needs it is changed as little as will do."""

import re
from collections.abc import Sequence

from .dec import KEYWORDS as DEC_KEYWORDS
from .draft import unused
from .lp_tokens import KEYWORDS as LP_KEYWORDS

_LONGEST = 240  # CPLEX and Gurobi stop at 255, and a row may get an ending
_RESERVED = {
    ".mps": {"name", "objsense", "objname", "qsection", "qcmatrix", "csection", "'marker'"},
    ".lp": {"free", "subject", "such", "lazy", "user", *LP_KEYWORDS},
}
_BAD_LETTER = {".mps": re.compile(r"[\s\\]"), ".lp": re.compile(r"[^\w.,;#()!%&?@{}~|$]")}
_BAD_START = {".mps": re.compile(r"[$*]"), ".lp": re.compile(r"[0-9.,;(]|e[0-9]|inf|nan", re.I)}
_ROUND = str.maketrans("[]", "()")


def portable(names: Sequence[str], kind: str, rows: bool) -> list[str]:
    """Distinct names for a file of that kind, .mps or .lp. Those of rows must also suit a .dec."""
    reserved = _RESERVED[kind] | (DEC_KEYWORDS if rows else set())
    bad_letter, bad_start = _BAD_LETTER[kind], _BAD_START[kind]
    found, taken = list(names), set(names)
    for k, name in enumerate(names):
        if name.isidentifier() and len(name) <= _LONGEST and name.lower() not in reserved and not bad_start.match(name):
            continue
        plain = bad_letter.sub("_", (name.translate(_ROUND) if kind == ".lp" else name)[:_LONGEST])
        if kind == ".lp" and plain.count("(") != plain.count(")"):
            plain = re.sub("[()]", "_", plain)
        if not plain or plain.lower() in reserved or bad_start.match(plain):
            plain = "_" + plain
        if plain != name:
            found[k] = unused(plain if plain not in taken else f"{plain}_{k}", taken)
            taken.add(found[k])
    return found
