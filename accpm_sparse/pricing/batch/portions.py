"""Keeps a solver whose blocks take a known time responsive to `stop`, which a kernel cannot call."""

from collections.abc import Iterator

import numpy as np

from ...support.arrays import Floats, Ints
from ..protocol import Reply, Stop

PORTION = 0.05  # counted seconds between looks at `stop`: a tenth of what the protocol allows


def portions(blocks: Ints, seconds: Floats, reply: Reply, stop: Stop) -> Iterator[Ints]:
    """The blocks, a few at a time. `seconds` is per block of the layout. Those left at `stop` are marked unknown."""
    total, done = np.cumsum(seconds[blocks]), 0
    while done < len(blocks):
        if done and stop():
            rest = blocks[done:]
            reply.least[rest], reply.found[rest], reply.work[rest] = -np.inf, False, 0.0
            return
        end = int(np.searchsorted(total, total[done] + PORTION, side="right"))
        yield blocks[done:end]
        done = end
