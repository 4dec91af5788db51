"""What a kernel's cached code depends on.

A kernel holds copies of the kernels and constants that it uses, so it is stamped with its own file and with every
file of the package that this imports, directly or not. Of this folder, only the files that shape the code count.
The hash is the one by which Python checks bytecode against its source; `hashlib` would load OpenSSL.
"""

import functools
import os
import re
from importlib.util import source_hash

# Parsing every file would slow each start. An import inside a function is out of a kernel's reach.
_IMPORT = re.compile(rb"\nfrom (\.+)([\w.]*) import (\([^)]*|.*)")
_HERE = os.path.dirname(__file__)
_RECIPE = [
    os.path.join(_HERE, name)
    for name in ("bits.py", "compiler.py", "elf.py", "image.py", "inference.py", "lowering.py", "pipelines.py")
]


@functools.cache
def stamp(path: str) -> bytes:
    digests = [_source(file)[0] for file in (*_RECIPE, *reachable(path))]
    return source_hash(b"".join(sorted(digests)))


def reachable(path: str) -> set[str]:
    """A source file, and all that it reaches by relative imports."""
    found, new = set[str](), {path}
    while new:
        found |= new
        new = {imported for file in new for imported in _source(file)[1]} - found
    return found


@functools.cache
def _source(path: str) -> tuple[bytes, list[str]]:
    """A file's digest, and the files that it imports."""
    with open(path, "rb") as file:
        text = file.read()
    found = []
    for dots, module, names in _IMPORT.findall(b"\n" + text):
        base = os.sep.join([path.rsplit(os.sep, len(dots))[0], *filter(None, module.decode().split("."))])
        file_of_base = _file(base)
        if base != _HERE:
            found.append(file_of_base)
            if file_of_base != base + ".py":
                found += [_file(os.path.join(base, name)) for name in re.findall(r"\w+", names.decode())]
    return source_hash(text), list(filter(None, found))


@functools.cache
def _file(module: str) -> str | None:
    return next(filter(os.path.isfile, (f"{module}{os.sep}__init__.py", module + ".py")), None)
