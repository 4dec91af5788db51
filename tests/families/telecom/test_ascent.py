import accpm_generators
import pytest

from accpm_sparse import solve
from accpm_sparse.families.telecom import ascent
from accpm_sparse.families.telecom import solve as solving


def test_the_ascent_shows_its_bound_before_the_first_plan_but_is_no_round(capsys):
    heard = []
    solve(
        accpm_generators.telecom(300), verbose=True, callback=lambda progress: heard.append(progress.objective) or True
    )
    first = next(line for line in capsys.readouterr().err.splitlines() if " s  bound" in line).split()
    assert first[5] == "-" and 0 < float(first[3]) < heard[0]


def test_threads_take_the_steps_of_the_compiled_ascent(monkeypatch):
    monkeypatch.setattr(solving, "_MANY_PAIRS", 0)
    problem = accpm_generators.telecom(2500, seed=2)
    compiled = solve(problem, gap=0.01)
    monkeypatch.setattr(ascent, "_WORTH_THREADS", 0)
    one, two = (solve(problem, gap=0.01, threads=threads) for threads in (1, 2))
    assert one.status == two.status == "gap_limit" and (one.multipliers == two.multipliers).all()
    assert one.bound == pytest.approx(compiled.bound, rel=2e-4)  # sums are rounded in another order
