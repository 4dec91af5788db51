"""`minimize`: a convex function that need not be smooth, in SciPy's conventions."""

import inspect
import math
import warnings
from collections.abc import Callable
from dataclasses import fields
from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from ..api import solve
from ..core.events import Progress
from ..core.options import Options
from ..core.status import Status
from ..models.convex import Convex
from ..models.feasible_region import region_of
from ..support.arrays import Floats
from ..support.errors import InputError
from ..support.fields import numbers

_ENDINGS = {
    Status.CONVERGED: (0, "the cuts prove that no point is better by more than the tolerance"),
    Status.ITERATION_LIMIT: (1, "the limit on iterations was reached"),
    Status.TIME_LIMIT: (1, "the time limit was reached"),
    Status.INFEASIBLE: (2, "the constraints cannot all be met"),
    Status.STALLED: (3, "no more progress: the function may have no minimum, or the tolerance is below rounding"),
    Status.INTERRUPTED: (99, "stopped by the callback or by Ctrl-C"),
}
_ESTIMATED = "a constraint's slopes were estimated, so nothing is proven; give it `jac`"
_NOT_CONVEX = "a constraint is not convex, or its `jac` is wrong, so a better point may have been cut off"
# What SciPy's methods call the tolerance on the value, and the limit on calls.
_TOLERANCES, _CALL_LIMITS = ("ftol", "fatol"), ("maxiter", "maxfev", "maxfun")
_SCIPY_METHODS = (
    "nelder-mead powell cg bfgs newton-cg l-bfgs-b tnc cobyla cobyqa slsqp trust-constr dogleg trust-ncg trust-exact "
    "trust-krylov"
).split()


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    jac: Callable[..., Any] | bool | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    maxiter: float | None = None,
    disp: bool = False,
    hess: Any = None,
    hessp: Any = None,
    **options: Any,
) -> OptimizeResult:
    """Minimise a convex function. This also works as `method=` of `scipy.optimize.minimize`.

    Parameters
    ----------
    fun
        Returns the value and a subgradient; or, for a sum, an array of values and a row of subgradient for
        each, which converges in fewer calls. With a callable `jac` it returns only the values. It is called
        only at feasible points.
    bounds, constraints
        As in SciPy. Constraints must be convex, and equalities linear. The slopes of a nonlinear constraint without
        `jac` are estimated, and then no `lower_bound` is certified.
    tol
        On the value, relative to max(1, |value|). The default is 1e-7.
    callback
        Called with the best point after each iteration. Raise StopIteration to stop.
    **options
        Those of `solve`, such as `time_limit`, `linear_solver` and `trace`; and SciPy's `ftol` and `fatol`, for
        `tol`, and `maxfev` and `maxfun`. As in SciPy, they may come in a dictionary, `options={...}`. Any other gives
        an `OptimizeWarning`, as does the name of one of SciPy's methods. `hess` and `hessp` are ignored.

    Returns
    -------
    OptimizeResult
        With `x`, `fun`, `success`, `status`, `message`, `nit`, `nfev`, `njev`, and a certified `lower_bound`.

    Examples
    --------
    >>> import numpy as np
    >>> from accpm_sparse import minimize
    >>> found = minimize(lambda x: (np.abs(x - 3).sum(), np.sign(x - 3)), [0, 0], bounds=[(0, 2), (0, 5)])
    >>> found.x.round(4).tolist(), round(found.fun, 5)
    ([2.0, 3.0], 1.0)
    """
    start, args = numbers(np.atleast_1d(x0), "x0", (None,)), args if isinstance(args, tuple) else (args,)
    nested = options.pop("options", None) or {}
    options = _options(tol, {"maxiter": maxiter, "disp": disp, **options, **nested})
    # Reading a constraint calls it, and without any time nothing may be called.
    region = region_of(start, bounds, () if options.get("time_limit") == 0 else constraints)
    tell = None if callback is None else _listener(callback)
    best, least, reported, evaluations = start, np.inf, 0, 0

    def evaluate(x: Floats) -> Any:
        nonlocal best, least, evaluations
        evaluations += 1
        reply = (fun(x.copy(), *args), jac(x.copy(), *args)) if callable(jac) else fun(x.copy(), *args)
        if isinstance(reply, tuple | list) and reply and np.asarray(reply[0]).dtype.kind in "fiu":
            if np.sum(reply[0]) < least:
                best, least = x, float(np.sum(reply[0]))
        return reply

    def report(progress: Progress) -> bool:
        nonlocal reported
        if tell is None or progress.oracle_calls == reported:
            return False
        reported = progress.oracle_calls
        try:
            return tell(OptimizeResult(x=best.copy(), fun=least, nit=reported, nfev=evaluations))
        except StopIteration:
            return True

    problem = Convex(evaluate, start, region)
    result = solve(problem, callback=report, **options)
    (code, message), lower_bound = _ENDINGS[result.status], problem.lower_bound
    if problem.contradicted:
        code, message, lower_bound = code if code in (1, 99) else 4, _NOT_CONVEX, -np.inf
    elif any(constraint.estimated for constraint in region.constraints):
        message, lower_bound = _ESTIMATED if code == 0 else f"{message}; {_ESTIMATED}", -np.inf
    return OptimizeResult(
        x=best,
        fun=least,
        success=code == 0,
        status=code,
        message=f"{Status.STALLED if code == 4 else result.status}: {message}",
        nit=result.oracle_calls,
        nfev=evaluations,
        njev=evaluations,
        lower_bound=lower_bound,
    )


def _options(tol: float | None, given: dict[str, Any]) -> dict[str, Any]:
    """Those of `solve`, from SciPy's. As there, a method's own tolerance goes before `tol`."""
    tolerances = [_amount(name, given[name]) for name in _TOLERANCES if given.get(name) is not None]
    gap = min(tolerances, default=1e-7 if tol is None else _amount("tol", tol))
    limits = {name: given.get(name) for name in _CALL_LIMITS}
    calls = min((_amount(name, limit) for name, limit in limits.items() if limit is not None), default=math.inf)
    ours = {option.name for option in fields(Options)} | inspect.signature(solve).parameters.keys()
    if str(given.get("method")).lower() in _SCIPY_METHODS:
        warnings.warn(f"SciPy's method {given.pop('method')} is ignored", OptimizeWarning, stacklevel=3)
    if unknown := given.keys() - ours - {*_TOLERANCES, *_CALL_LIMITS, "disp"}:
        warnings.warn(f"Unknown solver options: {', '.join(sorted(unknown))}", OptimizeWarning, stacklevel=3)
    passed = {name: value for name, value in given.items() if name in ours and value is not None}
    limit = None if calls == math.inf else int(calls)
    return {"gap": min(gap, 1.0), "iteration_limit": limit, "verbose": bool(given.get("disp")), **passed}


def _amount(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not float(value) >= 0:
        raise InputError(f"{name} must be a number of at least 0, not {value!r}")
    return float(value)


def _listener(callback: Callable[..., Any]) -> Callable[[OptimizeResult], bool]:
    """Each of SciPy's three forms of callback. Only that of trust-constr stops a run by what it returns."""
    try:
        parameters = dict(inspect.signature(callback).parameters)
    except ValueError:  # many built-ins have no signature
        parameters = {}
    needed = [p for p in parameters.values() if p.default is p.empty and p.kind < p.VAR_POSITIONAL]

    def tell(state: OptimizeResult) -> bool:
        if len(needed) == 2:
            return bool(callback(state.x, state))
        if "intermediate_result" in parameters:
            callback(intermediate_result=state)
        else:
            callback(state.x)
        return False

    return tell
