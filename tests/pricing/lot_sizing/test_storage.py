from dataclasses import replace

import numpy as np
from pricing.block_pool import disguised, optimum
from pricing.block_shapes import INF
from pricing.special_blocks import battery, solved

from accpm_sparse.pricing import lot_sizing


def test_a_huge_store_is_priced_rightly_or_passed_on():
    random = np.random.default_rng(8)
    blocks = [disguised(battery(random, size=INF), random) for _ in range(60)]
    huge = [replace(block, upper=np.minimum(block.upper, 1e15)) for block in blocks]
    least = solved(lot_sizing.recognise_storage, huge)[2].least
    assert (np.isnan(least) | np.isclose(least, [optimum(block) for block in blocks])).all()
