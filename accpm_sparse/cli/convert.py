"""accpm convert"""

import sys
from argparse import Namespace

from ..api import write
from ..errors import InputError
from ..files.storage import writable_kind
from .instance import instance


def run(given: Namespace) -> int:
    if given.output.resolve() == given.file.resolve():
        raise InputError(f"{given.output}: this file is the input")
    writable_kind(given.output, given.force)
    problem = instance(given)
    for note in problem.notes:
        print(note, file=sys.stderr)
    write(problem, given.output, overwrite=given.force)
    print(f"{given.output}: {problem}")
    return 0
