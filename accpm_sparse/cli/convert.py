"""accpm convert"""

import warnings
from argparse import Namespace

from ..api import strengthened, write
from ..files.storage import writable_kind
from ..support.errors import InputError
from .instance import instance, tell


def run(given: Namespace) -> int:
    if given.output.resolve() == given.file.resolve():
        raise InputError(f"{given.output}: this file is the input")
    writable_kind(given.output, given.force)
    problem = instance(given)
    tell(problem.notes)
    if given.strengthen:
        stronger, result = strengthened(problem, given.time_limit)
        tell((*result.notices, f"the LP relaxation now has the bound {result.bound:.10g}"))
        problem = stronger
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        write(problem, given.output, overwrite=given.force)
    tell(str(warning.message) for warning in caught)
    print(f"{given.output}: {problem}")
    return 0
