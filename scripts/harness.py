"""Runs one measurement in a process of its own, with caps on time and memory, and prints tables."""

import importlib
import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from accpm_sparse.studies.process import GRACE, hand_back, supervised

Record = dict[str, Any]


def isolated(job: str, cap: float, megabytes: float = 12_000, grace: float = GRACE, **arguments: Any) -> Record:
    """Call `module.function(**arguments)` in a new process. A failure is a record too.

    Adds `megabytes`, the process's peak resident memory.
    """
    return supervised([__file__, job, json.dumps(arguments)], cap + grace, megabytes, arguments.get("threads", 1))


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs)) if logs else math.nan


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    from accpm_sparse.studies.tables import markdown  # not in the measured process, whose memory it would add to

    return markdown(header, rows)


if __name__ == "__main__":
    module, function = sys.argv[1].split(".")
    record = getattr(importlib.import_module(module), function)(**json.loads(sys.argv[2]))
    hand_back(record)
