"""Small files, and HiGHS as a second reader."""

import highspy
import numpy as np
import scipy.sparse
from helpers import ROOT

from accpm_sparse.support.linear import Linear

CASES = ROOT / "tests" / "cases"
GAP = "2 3\n1 2 3\n3 1 1\n2 2 2\n2 2 2\n4 2\n"
LP = "Minimize\n obj: x + 2 y + z\nSubject To\n link: x + y + z >= 2\n a: x <= 1\n b: y + z <= 3\nEnd\n"
PAIRS = "agent,task,cost,resource,capacity\nAnn,wash,1.5,2,4\nAnn,dry,2,2,4\nBo,wash,3,2,2\nBo,dry,1,2,2\n"


def saved(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def read_by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    lp = highs.getLp()
    stored = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    matrix = scipy.sparse.csc_array(stored, shape=(lp.num_row_, lp.num_col_), dtype=float).tocsr()
    limits = map(np.array, (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_))
    integer = np.array([kind.value for kind in lp.integrality_] or np.zeros(lp.num_col_), bool)
    maximize = lp.sense_ == highspy.ObjSense.kMaximize
    names = {"names": tuple(lp.col_names_), "row_names": tuple(lp.row_names_)}
    return Linear(np.array(lp.col_cost_), matrix, *limits, integer, maximize, lp.offset_, **names)


def assert_same(one, other):
    for part in ("cost", "row_lower", "row_upper", "lower", "upper", "integer", "maximize", "offset"):
        np.testing.assert_array_equal(getattr(one, part), getattr(other, part), part)
    assert one.matrix.shape == other.matrix.shape and (one.matrix != other.matrix).nnz == 0
