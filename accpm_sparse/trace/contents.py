"""What a trace holds, once it is read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from ..support.arrays import Floats

Table = dict[str, np.ndarray]


@dataclass(frozen=True, repr=False)
class Recorded:
    about: dict[str, Any]  # instance, fingerprint, sense, options, versions, machine
    result: dict[str, Any] | None  # None if the run is still going or was killed
    rounds: Table
    nodes: Table
    incumbents: Table
    cuts: Table  # block, cost, entered, and left (-1 for a cut that stayed)
    cut_rows: scipy.sparse.csr_array  # cuts by multipliers
    dual: dict[str, Any]  # rhs, copies, constant, lower and upper, if there are few multipliers
    queries: Floats | None  # rounds by multipliers
    multipliers: Floats | None  # the best ones
    solution: dict[str, Any] | None
    bound: float | None  # the best that was proven

    @property
    def time(self) -> Table:
        """Where the time went: `activity`, `solver` (for pricing), `seconds` and `share`."""
        split = self.about.get("time_split") or self._split_from_rounds()
        parts = [("master", "", split["master"])]
        parts += [("pricing", "" if name == "oracle" else name, spent) for name, spent in split["pricing"].items()]
        parts += [(name, "", spent) for name, spent in split.items() if name not in ("master", "pricing")]
        parts.append(("other", "", max(self.seconds - sum(part[2] for part in parts), 0.0)))
        activity, solver, seconds = map(np.array, zip(*parts, strict=True))
        return {"activity": activity, "solver": solver, "seconds": seconds, "share": seconds / (seconds.sum() or 1.0)}

    @property
    def seconds(self) -> float:
        """Of the whole run, so far."""
        last = max(table["seconds"].max(initial=0.0) for table in (self.rounds, self.nodes, self.incumbents))
        return float((self.result or {}).get("seconds", last))

    def _split_from_rounds(self) -> dict[str, Any]:
        """A trace without `time_split` still times its rounds, and the search is what follows them."""
        split = {"master": self.rounds["master_seconds"].sum(), "pricing": {"": self.rounds["oracle_seconds"].sum()}}
        searched = self.nodes["seconds"].max(initial=0.0) - self.rounds["seconds"].max(initial=0.0)
        return split | {"tree and heuristics": max(searched, 0.0)}
