import os

import pytest

os.environ["ACCPM_COMPILE"] = "1"  # the tests are of compiled code, even where the cache is empty


@pytest.fixture
def no_fall_back(monkeypatch):
    """Fails the test if CG runs out of steps, where a run would go on with a direct solver."""
    monkeypatch.setattr("accpm_sparse.linalg.choice._can_factor", lambda system: pytest.fail("CG did not converge"))
