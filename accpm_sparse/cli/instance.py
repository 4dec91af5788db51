"""Reading the instance that a command names."""

from argparse import Namespace

from ..problems.base import Problem
from ..problems.storage import read


def instance(given: Namespace) -> Problem:
    return read(given.file, index=given.index, maximize=given.maximize, dec=given.dec, tables=given.table)
