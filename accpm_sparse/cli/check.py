"""accpm check"""

from argparse import Namespace

from ..problems.storage import read, read_solution


def run(given: Namespace) -> int:
    problem = read(given.file, index=given.index, maximize=given.maximize, dec=given.dec)
    verdict = problem.check(read_solution(given.solution, problem))
    if verdict.feasible:
        print(f"feasible, objective {verdict.objective:.12g}")
        return 0
    print("infeasible", *verdict.violations, sep="\n  ")
    return 1
