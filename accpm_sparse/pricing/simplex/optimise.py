"""The solve of one LP from its current basis: primal and dual phases, and a proof of the bound."""

import numpy as np

from ...support.jit import hot_kernel, inner_kernel
from .basis import refresh_duals, refresh_values
from .dual import dual_simplex
from .lp import AGAIN, CUT_OFF, DOUBTFUL, INFEASIBLE, OPTIMAL, Lp
from .lu import factorise
from .primal import primal_simplex

_PHASES = 30  # two or three are usual; more mean that rounding errors are being chased
_ROUNDING = 4e-16  # of a sum, relative to its terms
_OWN_NOISE, _SHARED_NOISE = 1e-13, 1e-14  # in a reduced cost, relative to its own terms and to the largest dual
_CLEAR = 1e-9  # a smaller contradiction, relative to its terms, may come from rounding in the data


@inner_kernel
def significant_reduced_cost(variable: np.record, dual_size: float) -> float:
    """Its reduced cost, or 0 if that cannot be told from 0."""
    noise = _OWN_NOISE * variable.terms + _SHARED_NOISE * dual_size
    return variable.reduced if abs(variable.reduced) > noise else 0.0


@inner_kernel
def prove_bound(lp: Lp) -> float:
    """The least of reducedᵀx within the bounds. As A x = 0, that bounds the cost whatever the duals are."""
    state, bound, terms = lp.factor.state[0], 0.0, 0.0
    state.work += 50 + 2 * len(lp.variables)
    for j in range(len(lp.variables)):
        v = lp.variables[j]
        reduced = significant_reduced_cost(v, state.dual_size)
        x = v.lower if reduced > 0.0 else v.upper if reduced < 0.0 else v.x
        if abs(x) == np.inf:
            state.bound, state.bound_terms = -np.inf, 0.0
            return -np.inf
        bound += v.reduced * x
        terms += v.terms * abs(x)
    state.bound, state.bound_terms = bound - _ROUNDING * terms, terms
    return state.bound


@hot_kernel
def optimise(lp: Lp, cutoff: float, flip: bool) -> int:
    """With `flip`, the dual method is preferred. After OPTIMAL and CUT_OFF, the state's bound is proven.

    A basis that is still optimal costs one solve each way and no pivot.
    """
    state, outcome = lp.factor.state[0], AGAIN
    for _ in range(_PHASES):
        if not state.factored:
            state.weighted &= factorise(lp)
            state.priced = False
            if not state.factored:
                break
        if not state.priced:
            refresh_duals(lp)
        if outcome == CUT_OFF:
            if prove_bound(lp) >= cutoff:
                return CUT_OFF
            cutoff = np.inf
        primal, dual = refresh_values(lp, flip)
        if primal and dual and not flip:
            flip, outcome = True, AGAIN
            continue
        flip = False
        if primal:
            outcome = dual_simplex(lp, cutoff)
        elif dual:
            outcome = primal_simplex(lp)
        else:
            prove_bound(lp)
            return OPTIMAL
        if outcome == INFEASIBLE:
            if prove_bound(lp) > _CLEAR * state.bound_terms:
                return INFEASIBLE
            if state.updates == 0:
                break
            state.factored = False
        elif outcome != AGAIN and outcome != CUT_OFF:
            return outcome
    return DOUBTFUL
