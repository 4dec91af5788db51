"""The tree on a Dask cluster. A thread here serves each of the workers' threads, and the heuristics stay here."""

import pickle
import queue
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from ...core.options import MOST_THREADS
from ...pricing.batch.cluster import Cluster, cluster_for
from ...pricing.knapsack.workspace import knapsack_workspace
from ...search.worker import Expansion, Node, Worker
from ...support.cores import available
from ...support.errors import InputError
from .explore import explore
from .searcher import Searcher
from .worker import PLUNGE, GapSearch, GapWorker

_JOURNEY = 25 * PLUNGE  # work that is worth a message, for a full parcel ...
_FULL = 16  # ... of this many nodes; with fewer, other workers may be waiting for their children
_remote = threading.local()  # on a worker: the searcher of the latest run


@contextmanager
def couriers_for(shared: GapSearch) -> Iterator[Sequence[Worker]]:
    """Couriers to the cluster that the options ask for; none if there is no such cluster."""
    run = shared.run
    with ExitStack() as stack:
        try:
            cluster = stack.enter_context(cluster_for(run.options, run.clock, run.record.notify))
        except InputError as error:
            run.record.notify(f"warning: the tree stays in this process: {error}")
            cluster = None
        if cluster is None or not (slots := min(len(cluster.slots()), MOST_THREADS)):
            yield []
            return
        post = _Post(shared, cluster, min(slots, available()))
        yield [GapCourier(post, slot) for slot in range(slots)]


class _Post:
    """What the couriers have in common: the instance on the cluster, and a few workers here for the heuristics."""

    def __init__(self, shared: GapSearch, cluster: Cluster, cores: int) -> None:
        self.shared, self.cluster, self.name = shared, cluster, uuid.uuid4().hex
        self.idle = queue.SimpleQueue[GapWorker]()
        for number in range(cores):
            self.idle.put(GapWorker(shared, number))
        self._sent: tuple[int, Any] = -1, None
        self._lock = threading.Lock()

    def instance(self, client: Any) -> Any:
        """It is the result of a task, so the scheduler restores it if the workers that hold it die."""
        with self._lock:
            if self._sent[0] != self.cluster.generation:
                self._sent = self.cluster.generation, client.submit(_held, _Parcel(self.shared.pairs), pure=False)
            return self._sent[1]


class GapCourier:
    def __init__(self, post: _Post, slot: int) -> None:
        self._post, self._slot = post, slot

    def expand(self, node: Node, limit: float) -> Expansion:
        return self.expand_all([node], limit)

    def expand_all(self, nodes: Sequence[Node], limit: float) -> Expansion:
        post = self._post
        parcel = _Parcel((post.name, nodes, post.shared.goal(limit), _JOURNEY * min(len(nodes), _FULL) // _FULL))

        def submit(client: Any) -> list[Any]:
            slots = post.cluster.slots()
            placed = {"workers": [slots[self._slot % len(slots)]], "allow_other_workers": True} if slots else {}
            return [client.submit(_explore, post.instance(client), parcel, pure=False, **placed)]

        replies = post.cluster.results(submit)
        return post.shared.expansion(nodes, replies[0].content) if replies else Expansion(nodes, 0, 0.0)

    def improve(self) -> float:
        worker = self._post.idle.get()
        try:
            return 0.0 if self._post.shared.run.clock.stopped() else worker.improve()
        finally:
            self._post.idle.put(worker)


class _Parcel:
    """Keeps Dask from searching its content for tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Any, ...]:
        # As plain bytes: arrays that Dask sends on their own arrive read-only, and the kernels would compile anew.
        return _unpickled, (pickle.dumps(self.content, 4),)


def _unpickled(data: bytes) -> _Parcel:
    return _Parcel(pickle.loads(data))


def _held(instance: _Parcel) -> _Parcel:
    return instance


def _explore(instance: _Parcel, parcel: _Parcel) -> _Parcel:
    pairs, (name, *errand) = instance.content, parcel.content
    if getattr(_remote, "name", None) != name:
        _remote.name, _remote.searcher = name, Searcher(pairs, knapsack_workspace(pairs.tasks))
    return _Parcel(explore(_remote.searcher, *errand))
