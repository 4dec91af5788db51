"""Starting Python in a child process."""

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

_INSTALLED_IN = Path(__file__).resolve().parents[2]


def start_python(arguments: Sequence[str], environment: Mapping[str, str] | None = None, **popen: Any) -> Any:
    """A child that finds modules where this process does, except in the current folder.

    `multiprocessing` is of no use here: it forks a process with threads, or runs the user's script once more.
    """
    folders = [folder for folder in map(Path, sys.path) if _is_safe(folder)]
    settings = {**os.environ, **(environment or {}), "PYTHONPATH": os.pathsep.join(map(os.path.abspath, folders))}
    return subprocess.Popen([sys.executable, "-P", *arguments], env=settings, **popen)


def _is_safe(folder: Path) -> bool:
    """A checkout that is not installed can only be found where it lies."""
    return folder.is_dir() and (folder.samefile(_INSTALLED_IN) or (folder.is_absolute() and not folder.samefile(".")))
