"""accpm check"""

from argparse import Namespace

from ..files.storage import read_solution
from .instance import instance, tell


def run(given: Namespace) -> int:
    problem = instance(given)
    tell(problem.notes)
    verdict = problem.check(read_solution(given.solution, problem))
    if verdict.feasible:
        print(f"feasible, objective {verdict.objective:.12g}")
        return 0
    print("infeasible", *verdict.violations, sep="\n  ")
    return 1
