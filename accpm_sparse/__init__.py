"""Lagrangian and Dantzig-Wolfe decomposition by the analytic-centre cutting-plane method.

`solve(read(path))` is the whole job. Names are imported on first use, so that the command starts fast.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "Column": "problems.custom.lagrangian",
    "Gap": "problems.gap.model",
    "InputError": "errors",
    "Lagrangian": "problems.custom.lagrangian",
    "Model": "problems.blocks.model",
    "OracleError": "errors",
    "Progress": "core.events",
    "Result": "result",
    "Status": "core.status",
    "Telecom": "problems.telecom.model",
    "load_trace": "trace.reader",
    "method_of_centres": "classic.centres",
    "minimize": "minimization",
    "read": "problems.storage",
    "solve": "api",
    "write": "problems.storage",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from .api import solve as solve
    from .classic.centres import method_of_centres as method_of_centres
    from .core.events import Progress as Progress
    from .core.status import Status as Status
    from .errors import InputError as InputError
    from .errors import OracleError as OracleError
    from .minimization import minimize as minimize
    from .problems.blocks.model import Model as Model
    from .problems.custom.lagrangian import Column as Column
    from .problems.custom.lagrangian import Lagrangian as Lagrangian
    from .problems.gap.model import Gap as Gap
    from .problems.storage import read as read
    from .problems.storage import write as write
    from .problems.telecom.model import Telecom as Telecom
    from .result import Result as Result
    from .trace.reader import load_trace as load_trace
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
