"""Calling many blocks: in turn, on threads, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..core.options import Options
from ..errors import InputError
from .threads import side_by_side

Block = Callable[[Any, Any], Any]  # from what all blocks share, and its own request, to its reply
_CONNECT_SECONDS = 10


@contextmanager
def cluster_client(options: Options) -> Iterator[Any]:
    """A Dask client if the options ask for one, and otherwise None without importing Dask."""
    if not options.workers and not options.scheduler:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError("workers and scheduler need Dask: pip install 'accpm-sparse[cluster]'") from None
    if options.scheduler:
        try:
            client = distributed.Client(options.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(f"no cluster with workers answers at {options.scheduler}: {error}") from None
    else:
        local = {"n_workers": options.workers, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        client = distributed.Client(
            **local, scheduler_kwargs={"dashboard": False}, set_as_default=False, silence_logs=40
        )
    with client:
        yield client


class Spread:
    """`make(k)` builds block k when it is first needed; after that only multipliers and replies move.

    On a cluster the blocks are results of tasks, so the scheduler rebuilds those of a worker that dies.
    """

    def __init__(self, make: Callable[[int], Block], threads: int = 1, client: Any = None) -> None:
        self._make, self._threads, self._client = make, threads, client
        self._blocks: dict[int, Block] = {}
        self._remote: list[tuple[list[int], Any]] = []  # the blocks of each share, and its future
        self._sent: set[int] = set()

    def __call__(self, u: Any, requests: dict[int, Any]) -> dict[int, Any]:
        if not requests:
            return {}
        if self._client is not None:
            parts = self._on_cluster(u, requests)
        else:
            self._blocks |= {k: self._make(k) for k in requests if k not in self._blocks}
            items, count = list(requests.items()), min(self._threads, len(requests))
            parts = side_by_side(lambda share: _answer(self._blocks, u, dict(items[share::count])), count)
        return dict(sorted(item for part in parts for item in part.items()))

    def _on_cluster(self, u: Any, requests: dict[int, Any]) -> list[dict[int, Any]]:
        import cloudpickle

        client = self._client
        if new := [k for k in requests if k not in self._sent]:
            self._sent.update(new)
            slots = [worker for worker, threads in sorted(client.nthreads().items()) for _ in range(threads)] or [None]
            for share in range(min(len(slots), len(new))):
                members = new[share :: len(slots)]
                packed = cloudpickle.dumps({k: self._make(k) for k in members})
                home = slots[len(self._remote) % len(slots)]
                placed = {"workers": [home], "allow_other_workers": True} if home else {}
                self._remote.append((members, client.submit(_Share, packed, pure=False, **placed)))
        asked = ((share, {k: requests[k] for k in members if k in requests}) for members, share in self._remote)
        return list(
            client.gather([client.submit(_Share.answer, share, u, own, pure=False) for share, own in asked if own])
        )


class _Share:
    """Some blocks on a worker. It claims a great size, so that tasks come to it and it is not copied to them."""

    def __init__(self, packed: bytes) -> None:
        import cloudpickle

        self._blocks, self._size = cloudpickle.loads(packed), len(packed)

    def __sizeof__(self) -> int:
        return self._size + (20 << 20)

    def answer(self, u: Any, requests: dict[int, Any]) -> dict[int, Any]:
        return _answer(self._blocks, u, requests)


def _answer(blocks: dict[int, Block], u: Any, requests: dict[int, Any]) -> dict[int, Any]:
    return {k: blocks[k](u, request) for k, request in requests.items()}
