"""Lists the kernels that have no compiled code in the cache. After `accpm warm` there should be none."""

import importlib
import sys
from pathlib import Path
from typing import Any

from numba.extending import is_jitted

import accpm_sparse

root, missing = Path(accpm_sparse.__path__[0]), list[str]()
for path in sorted(root.rglob("*.py")):
    if "kernel\ndef " in path.read_text():
        module = importlib.import_module(".".join(path.relative_to(root.parent).with_suffix("").parts))
        kernels: list[Any] = [each for each in vars(module).values() if is_jitted(each)]
        for kernel in kernels:
            stored = Path(kernel.stats.cache_path).glob(f"{path.stem}.{kernel.__name__}-*.nbc")
            if kernel.__module__ == module.__name__ and not any(stored):
                missing.append(f"{module.__name__}.{kernel.__name__}")
sys.exit(f"`accpm warm` does not reach {', '.join(missing)}" if missing else 0)
