"""`minimize`: a convex function that need not be smooth, in SciPy's conventions."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..api import solve
from ..arrays import Floats
from ..core.events import Progress
from ..core.status import Status
from ..fields import numbers
from ..models.convex import Convex
from ..models.region import region_of

_ENDINGS = {
    Status.CONVERGED: (0, "the cuts prove that no point is better by more than the tolerance"),
    Status.ITERATION_LIMIT: (1, "the limit on iterations was reached"),
    Status.TIME_LIMIT: (1, "the time limit was reached"),
    Status.INFEASIBLE: (2, "the constraints cannot all be met"),
    Status.STALLED: (3, "no more progress: the function may have no minimum, or the tolerance is below rounding"),
    Status.INTERRUPTED: (99, "stopped by the callback or by Ctrl-C"),
}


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
    maxiter: int | None = None,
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
        As in SciPy. Nonlinear constraints must be convex and have `jac`; equalities must be linear.
    tol
        On the value, relative to max(1, |value|). The default is 1e-7.
    callback
        Called with the best point after each iteration. Raise StopIteration to stop.
    **options
        Those of `solve`, such as `time_limit`, `linear_solver` and `trace`. `hess` and `hessp` are ignored.

    Returns
    -------
    OptimizeResult
        With `x`, `fun`, `success`, `status`, `message`, `nit`, `nfev`, and the `lower_bound` that was certified.

    Examples
    --------
    >>> import numpy as np
    >>> from accpm_sparse import minimize
    >>> found = minimize(lambda x: (np.abs(x - 3).sum(), np.sign(x - 3)), [0, 0], bounds=[(0, 2), (0, 5)])
    >>> found.x.round(4).tolist(), round(found.fun, 5)
    ([2.0, 3.0], 1.0)
    """
    start, args = numbers(np.atleast_1d(x0), "x0", (None,)), args if isinstance(args, tuple) else (args,)
    region = region_of(start, bounds, constraints)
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
        if callback is None or progress.oracle_calls == reported:
            return False
        reported = progress.oracle_calls
        try:
            if "intermediate_result" in inspect.signature(callback).parameters:
                callback(intermediate_result=OptimizeResult(x=best.copy(), fun=least))
            else:
                callback(best.copy())
        except StopIteration:
            return True
        return False

    problem = Convex(evaluate, start, region)
    options = {"gap": 1e-7 if tol is None else tol, "iteration_limit": maxiter, "verbose": disp, **options}
    result = solve(problem, callback=report, **options)
    code, message = _ENDINGS[result.status]
    return OptimizeResult(
        x=best,
        fun=least,
        success=code == 0,
        status=code,
        message=f"{result.status}: {message}",
        nit=result.oracle_calls,
        nfev=evaluations,
        lower_bound=problem.lower_bound,
    )
