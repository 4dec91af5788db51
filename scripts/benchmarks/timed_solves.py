"""Solves each job of standard input, a line of JSON, and prints its result as one.

It uses public names only, so that it runs on whichever release PYTHONPATH leads to.
"""

import json
import sys
import time

import accpm_sparse as accpm

_SHORT, _REPEATS = 0.5, 5  # seconds; a shorter run is repeated and keeps its best time, as one stall would decide it

for line in sys.stdin:
    path, options = json.loads(line)
    problem = accpm.read(path)
    accpm.solve(problem, **options | {"time_limit": _SHORT})  # loads the kernels
    times = list[float]()
    while not times or (times[0] < _SHORT and len(times) < _REPEATS):
        began = time.process_time()
        result = accpm.solve(problem, **options)
        times.append(time.process_time() - began)
    print(json.dumps(result.summary() | {"seconds": min(times)}), flush=True)
