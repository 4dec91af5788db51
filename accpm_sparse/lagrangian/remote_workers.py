"""The tree on a Dask cluster. A thread here serves each of the workers' threads, and the heuristics stay here."""

import pickle
import queue
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from ..core.options import MOST_THREADS
from ..pricing.batch.cluster import Cluster, cluster_for
from ..search.worker import Expansion, Node, Worker
from ..support.cores import available
from ..support.errors import InputError
from .tree import Tree
from .worker import SLICE, Heuristics, TreeWorker

_TASK = 25 * SLICE  # work that is worth a message, for a full batch ...
_FULL = 16  # ... of this many nodes; with fewer, other workers may be waiting for their children
_remote = threading.local()  # on a worker: the tree of the latest run


@contextmanager
def remote_workers(heuristics: Heuristics) -> Iterator[Sequence[Worker]]:
    """Workers on the cluster that the options ask for; none if there is no such cluster."""
    run = heuristics.context.run
    with ExitStack() as stack:
        try:
            cluster = stack.enter_context(cluster_for(run.options, run.clock, run.record.notify))
        except InputError as error:
            run.record.notify(f"warning: the tree stays in this process: {error}")
            cluster = None
        if cluster is None or not (slots := min(len(cluster.slots()), MOST_THREADS)):
            yield []
            return
        shared = _Shared(heuristics, cluster, min(slots, available()))
        yield [RemoteTreeWorker(shared, slot) for slot in range(slots)]


class _Shared:
    """What the remote workers have in common: the problem on the cluster, and a few workers here for the heuristics."""

    def __init__(self, heuristics: Heuristics, cluster: Cluster, cores: int) -> None:
        self.context, self.cluster, self.name = heuristics.context, cluster, uuid.uuid4().hex
        self.idle = queue.SimpleQueue[TreeWorker]()
        for number in range(cores):
            self.idle.put(TreeWorker(heuristics, number))
        self._sent: tuple[int, Any] = -1, None
        self._lock = threading.Lock()

    def problem(self, client: Any) -> Any:
        """It is the result of a task, so the scheduler restores it if the workers that hold it die."""
        with self._lock:
            if self._sent[0] != self.cluster.generation:
                problem = _Opaque((self.context.problem, self.context.tuning))
                self._sent = self.cluster.generation, client.submit(_held, problem, pure=False)
            return self._sent[1]


class RemoteTreeWorker:
    def __init__(self, shared: _Shared, slot: int) -> None:
        self._shared, self._slot = shared, slot

    def expand(self, node: Node, limit: float) -> Expansion:
        return self.expand_all([node], limit)

    def expand_all(self, nodes: Sequence[Node], limit: float) -> Expansion:
        shared, context = self._shared, self._shared.context
        goal = context.proof(limit)
        task = _Opaque((shared.name, nodes, goal, _TASK * min(len(nodes), _FULL) // _FULL))

        def submit(client: Any) -> list[Any]:
            slots = shared.cluster.slots()
            placed = {"workers": [slots[self._slot % len(slots)]], "allow_other_workers": True} if slots else {}
            return [client.submit(_explore, shared.problem(client), task, pure=False, **placed)]

        if not (replies := shared.cluster.results(submit)):
            return Expansion(nodes, 0, 0.0)
        return context.expansion(goal, replies[0].content)

    def improve(self) -> float:
        worker = self._shared.idle.get()
        try:
            return 0.0 if self._shared.context.run.clock.stopped() else worker.improve()
        finally:
            self._shared.idle.put(worker)


class _Opaque:
    """Keeps Dask from searching its content for tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Any, ...]:
        # As plain bytes: arrays that Dask sends on their own arrive read-only, and the kernels would compile anew.
        return _unpickled, (pickle.dumps(self.content, 4),)


def _unpickled(data: bytes) -> _Opaque:
    return _Opaque(pickle.loads(data))


def _held(problem: _Opaque) -> _Opaque:
    return problem


def _explore(problem: _Opaque, task: _Opaque) -> _Opaque:
    name, *arguments = task.content
    if getattr(_remote, "name", None) != name:
        _remote.name, _remote.tree = name, Tree(*problem.content)
    return _Opaque(_remote.tree.explore(*arguments))
