"""accpm inspect"""

import json
from argparse import Namespace

from ..core.options import Options
from ..files.output import claim
from ..inspection.survey import survey
from ..inspection.words import in_words
from ..support.errors import InputError
from .instance import instance


def run(given: Namespace) -> int:
    Options(time_limit=given.time_limit)
    if given.plot:
        if given.plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"{given.plot}: the name must end in .png, .svg or .pdf")
        claim(given.plot, given.force)
    problem = instance(given)
    findings, shape = survey(problem, given.time_limit)
    if given.plot:
        from ..inspection.picture import block_picture
        from ..trace.plots import save

        save(block_picture(shape, problem.name), given.plot)
    print(json.dumps(findings) if given.json else in_words(findings))
    return 0
