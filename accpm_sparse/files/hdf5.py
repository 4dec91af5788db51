"""Reading and writing HDF5. A file may be hostile, so no array is loaded before its size has been checked."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..support.errors import InputError
from ..support.fields import MOST_ENTRIES
from .output import replacing

_FREE_BYTES = 1 << 27  # an array may be this large whatever the file's size ...
_MOST_INFLATION = 200  # ... and beyond that, this many times the file


def is_hdf5(path: Path) -> bool:
    try:
        return bool(h5py.is_hdf5(path))
    except OSError:
        return False


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Open for reading, also a file that is open elsewhere, is being written, or whose writer was killed."""
    if not is_hdf5(path):
        raise InputError(f"{path}: {'this is not an HDF5 file' if path.exists() else 'No such file or directory'}")
    refusals: list[OSError] = []
    try:
        with ExitStack() as stack:
            yield stack.enter_context(_open(path, stack, refusals))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, KeyError, RuntimeError, ValueError, TypeError) as error:
        if any(isinstance(each, BlockingIOError) or "already open for write" in str(each) for each in refusals):
            raise InputError(f"{path}: another program has the HDF5 file open for writing; close it there") from None
        raise InputError(f"{path}: the HDF5 file is damaged: {str(error).splitlines()[0]}") from None


def _open(path: Path, stack: ExitStack, refusals: list[OSError]) -> Any:
    """HDF5 refuses a file that another process has locked, or that this one has open with other settings.

    A trace that is being written needs SWMR. A Python file object is subject to no lock, but may miss recent writes.
    """
    for settings in ({"swmr": True}, {}, {"swmr": True, "locking": False}, {"locking": False}):
        try:
            return h5py.File(path, "r", **settings)
        except OSError as error:
            refusals.append(error)
    return h5py.File(stack.enter_context(path.open("rb")), "r")


def contents(group: Any) -> dict[str, Any]:
    """A group's attributes and datasets by name. Links to other files are not followed."""
    found = {key: _plain(value) for key, value in group.attrs.items()}
    allowed = _FREE_BYTES + _MOST_INFLATION * group.file.id.get_filesize()
    for key in group:
        if not isinstance(group.get(key, getlink=True), h5py.HardLink):
            raise InputError(f"{key!r} is a link, which is not followed")
        if isinstance(data := group[key], h5py.Dataset):
            if data.external or data.is_virtual:
                raise InputError(f"{key!r} is stored in another file, which is not followed")
            allowed -= data.nbytes
            if allowed < 0 or (data.size or 0) > MOST_ENTRIES:
                raise InputError(f"{key!r} claims {data.size:,} entries, more than the limit for a file of this size")
            found[key] = _plain(data.asstr()[()] if h5py.check_string_dtype(data.dtype) else data[()])
    return found


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def write_fields(path: Path, fields: dict[str, Any]) -> None:
    """Arrays and lists of names become datasets, and the rest attributes."""
    with replacing(path) as temporary, h5py.File(temporary, "w") as file:
        for key, value in fields.items():
            if isinstance(value, np.ndarray):
                packed = {"compression": "gzip", "compression_opts": 1, "shuffle": True} if value.size else {}
                file.create_dataset(key, data=value, track_times=False, **packed)
            elif isinstance(value, tuple):
                file.create_dataset(key, data=list(value), dtype=h5py.string_dtype(), track_times=False)
            else:
                file.attrs[key] = value
