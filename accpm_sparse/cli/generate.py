"""accpm generate"""

import inspect
from argparse import Namespace

import accpm_generators

from ..api import write
from ..files.storage import writable_kind


def run(given: Namespace) -> int:
    writable_kind(given.output, given.force)
    generator = getattr(accpm_generators, given.family.replace("-", "_"))
    chosen = {name: getattr(given, name) for name in inspect.signature(generator).parameters}
    problem = generator(**{name: value for name, value in chosen.items() if value is not None})
    write(problem, given.output, overwrite=given.force)
    print(f"{given.output}: {problem}")
    return 0
