"""accpm inspect"""

import json
from argparse import Namespace

from ..core.options import Options
from ..files.output import claim
from ..inspection.report import as_text
from ..inspection.survey import survey
from ..support.errors import InputError
from .instance import instance


def run(given: Namespace) -> int:
    Options(time_limit=given.time_limit)
    if given.plot:
        if given.plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"{given.plot}: the name must end in .png, .svg or .pdf")
        claim(given.plot, given.force)
    problem = instance(given)
    findings, shapes = survey(problem, given.time_limit)
    if given.plot:
        from ..inspection.plot import block_figure
        from ..trace.plots import save

        save(block_figure(shapes, problem.name), given.plot)
    print(json.dumps(findings) if given.json else as_text(findings))
    return 0
