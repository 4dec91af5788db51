import threading
from dataclasses import replace

import numpy as np
from pricing.block_pool import disguised, layout_from
from pricing.special_blocks import solved, windows

from accpm_sparse.pricing import diagram


def test_identical_blocks_share_a_diagram_and_shuffling_keeps_its_size():
    random = np.random.default_rng(5)
    block = windows(random)
    scaled = replace(
        block, matrix=-0.3 * block.matrix, row_lower=-0.3 * block.row_upper, row_upper=-0.3 * block.row_lower
    )
    pools = [block], [block, scaled, block], [disguised(block, random)]
    assert len({len(solved(diagram.recognise, blocks)[0].diagrams.children) for blocks in pools}) == 1


def test_a_stopped_run_does_not_wait_for_the_diagrams(monkeypatch):
    release, layout = threading.Event(), layout_from([windows(np.random.default_rng(0))])
    monkeypatch.setattr(diagram.solver, "_build_all", lambda *arguments: release.wait(20))
    assert diagram.recognise_small(layout, np.ones(1, bool), stop=lambda: True) is None
    release.set()
