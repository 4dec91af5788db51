"""Reading the instance that a command names."""

from argparse import Namespace

from ..files.storage import read
from ..models.base import Problem


def instance(given: Namespace) -> Problem:
    return read(given.file, index=given.index, maximize=given.maximize, dec=given.dec, tables=given.table)
