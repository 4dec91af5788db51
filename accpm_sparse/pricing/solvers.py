"""The block solvers, in the order in which they are offered a block."""

from . import highs
from . import single_variable as lone
from .conflict import solver as conflicts
from .diagram import solver as diagram
from .knapsack import solver as knapsack
from .lot_sizing import solver as lot_sizing
from .lot_sizing import storage
from .paths import solver as paths
from .protocol import Recogniser
from .simplex import solver as simplex

# Those that know a shape. They take microseconds, less than a message to a worker.
SPECIAL: list[Recogniser] = [
    lone.recognise,
    knapsack.recognise,
    paths.recognise,
    storage.recognise,
    lot_sizing.recognise,
    diagram.recognise_small,
    conflicts.recognise,
    diagram.recognise,
]
# Those that take any block. The last one passes none on.
GENERAL: list[Recogniser] = [
    simplex.recognise,
    highs.recognise,
]
RECOGNISERS = [*SPECIAL, *GENERAL]
