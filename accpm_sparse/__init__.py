"""Lagrangian and Dantzig-Wolfe decomposition by the analytic-centre cutting-plane method.

`solve(read(path))` is the whole job. Names are imported on first use, so that the command starts fast.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "Gap": "problems.gap.model",
    "InputError": "errors",
    "Progress": "core.events",
    "Result": "result",
    "Status": "core.status",
    "load_trace": "trace.reader",
    "read": "problems.storage",
    "solve": "api",
    "write": "problems.storage",
}
__all__ = ["Gap", "InputError", "Progress", "Result", "Status", "load_trace", "read", "solve", "write"]

if TYPE_CHECKING:
    from .api import solve
    from .core.events import Progress
    from .core.status import Status
    from .errors import InputError
    from .problems.gap.model import Gap
    from .problems.storage import read, write
    from .result import Result
    from .trace.reader import load_trace
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
