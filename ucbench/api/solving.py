"""`solve` and `bound`: one instance, outside any ranking."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from ucbench.api.finishing import OPTIMAL_GAP, BestSoFar, finish_with_milp, patience, seconds_needed
from ucbench.display.notebook import notebook_bar
from ucbench.display.table import Table, number, percent
from ucbench.display.views import Page, Shown
from ucbench.episode.observation import Observation
from ucbench.episode.protocol import relative_gap
from ucbench.episode.solving import Attempt, solve_in_process
from ucbench.episode.warmup import prepare
from ucbench.errors import InfeasibleError, InputError
from ucbench.files import PathLike
from ucbench.harness.backends.local import suite_info
from ucbench.harness.heuristic.source import DEFAULT_HEURISTIC, find_source
from ucbench.harness.run.referee import Referee
from ucbench.harness.run.scorecard import Job
from ucbench.problem import Instance, Prices, Schedule, store_levels
from ucbench.results.claims import best_known_cost, without_refuted_claims
from ucbench.results.tracks import make_protocol
from ucbench.solvers.column_generation import DEFAULT_TOLERANCE, ColumnGeneration
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.milp.unit_pricing import MilpPricer
from ucbench.solvers.pricing.price import branched_bound, price_at
from ucbench.suites import load_instance

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_TIGHTEST = 1e-9
_UNFINISHED = ("time_limit", "exhausted", "no_schedule", "rejected")
_CAUSES = {"time_limit": "The time ran out", "exhausted": "The search had nothing left to try"}
_OPTIMAL = "The schedule is optimal, by HiGHS's branch and bound."
_DUALITY_GAP = (
    "the duality gap: a bound from prices lets units be partly on, so it can lie below the optimum."
)

Progress = Callable[[int, float | None, float | None], object]


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Shown, Attempt):
    """The best that a solve found. What was not found is None.

    Attributes
    ----------
    instance
        The problem.
    status, message
        As for a run of `evaluate`. ``"solved"`` means that `gap` is within the tolerance.
    schedule, cost
        The cheapest schedule, which has passed the checker, and its expected cost.
    prices, lower_bound, certified
        The prices prove the bound if it is `certified`. Otherwise it is the heuristic's own claim.
    seconds, iterations
        The time without start-up and compiling, and the iterations of column generation.
    optimal
        Whether no schedule is cheaper by more than one part in a million. That may rest on
        `milp_bound`, and then `gap` can still be wide.
    milp_bound
        HiGHS's bound, if the solve finished with the MILP. It has no certificate.
    explanation
        Why `gap` is above the tolerance, in words. Empty if it is not.
    files
        Those that the heuristic read in its worker: its code, and any model or table.
    """

    certified: bool = True
    message: str = ""
    optimal: bool = False
    milp_bound: float | None = None
    explanation: str = ""
    files: tuple[Path, ...] = ()

    def to_pandas(self) -> "DataFrame":
        """The schedule, in columns ``unit``, ``period`` (from 1), ``commitment`` and ``power``.

        ``pivot(index="unit", columns="period", values="power")`` makes a row of each unit. With
        scenarios, a column ``scenario`` (from 1) comes first.
        """
        schedule = self._found()
        series = {"commitment": schedule.commitment.astype(int), "power": schedule.power}
        return self._frame("unit", self.instance.fleet.names, series)

    def stores_to_pandas(self) -> "DataFrame":
        """As `to_pandas`, with ``store``, ``charge``, ``discharge`` in MW and ``level`` in MWh."""
        schedule = self._found()
        given = {"charge": schedule.charge, "discharge": schedule.discharge}
        series = {name: np.zeros(()) if x is None else x for name, x in given.items()}
        series["level"] = store_levels(self.instance, schedule)
        return self._frame("store", self.instance.stores.names, series)

    def _frame(self, kind: str, names: Sequence[str], series: dict[str, Any]) -> "DataFrame":
        import pandas

        shape = self.instance.n_scenarios, len(names), self.instance.n_periods
        scenario, row, period = np.indices(shape).reshape(3, -1)
        columns = {"scenario": scenario + 1} if self.instance.n_scenarios > 1 else {}
        columns |= {kind: np.array(names, str)[row], "period": period + 1}
        columns |= {name: np.broadcast_to(x, shape).flatten() for name, x in series.items()}
        return pandas.DataFrame(columns)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The picture of the schedule, as `ucbench.plot` draws it, and saves it to any `path`."""
        from ucbench.api.plots import plot

        claimed = None if self.certified else self.lower_bound
        return plot(self.instance, self._found(), path, prices=self.prices, lower_bound=claimed)

    def _found(self) -> Schedule:
        if self.schedule is None:
            raise InputError(f"the solution has no schedule: its status is {self.status}")
        return self.schedule

    def _view(self) -> Page:
        fields = {
            "status": self.status,
            "cost": number(self.cost),
            "lower bound" if self.certified else "uncertified bound": number(self.lower_bound),
            "gap": percent(self.gap),
            "seconds": number(self.seconds),
            "iterations": self.iterations,
        }
        if self.instance.n_scenarios > 1 and self.verdict:
            fields["spread of the cost"] = number(self.verdict.spread)
            fields["expected shed load"] = f"{number(self.verdict.shed)} MWh"
        notes = [*self.explanation.splitlines(), *self.message.splitlines()[-3:]]
        return Page(f"Solution of {self.instance.name}", [Table.of_fields(fields, notes)])


@dataclass(frozen=True, eq=False, repr=False)
class Bound(Shown):
    """A lower bound and the prices that prove it.

    Attributes
    ----------
    lower_bound, prices
        The bound, which is valid whether or not it has converged, and its certificate.
    iterations
        Of column generation.
    seconds, pricing_seconds
        The whole time, and the part spent on the units' own problems. Both leave out compiling.
    converged
        Whether it is proven that column generation cannot raise the bound by the tolerance. It is
        false at given prices, at the time limit, and after a stall. With scenarios, it says that
        the bound has reached the value of the tight LP relaxation.
    stalled
        Whether the bound stopped rising without that proof.
    """

    lower_bound: float
    prices: Prices
    iterations: int
    seconds: float
    pricing_seconds: float
    converged: bool = False
    stalled: bool = False

    def _view(self) -> Page:
        fields = {
            "lower bound": number(self.lower_bound),
            "converged": "yes" if self.converged else "no, it stalled" if self.stalled else "no",
            "seconds": number(self.seconds),
            "iterations": self.iterations,
        }
        return Page("Bound", [Table.of_fields(fields)])


@contextmanager
def _or_a_bar(progress: Progress | None) -> Iterator[Progress | None]:
    """`progress`, or in a notebook a bar if there is none."""
    with notebook_bar() as bar:
        if progress or not bar:
            yield progress
        else:
            yield lambda iteration, cost, lower: bar.show(
                f"iteration {iteration:,}, bound {number(lower)}, cost {number(cost)}"
            )


def solve(
    instance: PathLike | Instance,
    heuristic: PathLike | Callable[[Observation], Any] = DEFAULT_HEURISTIC,
    *,
    tolerance: float = 0.001,
    time_limit: float = 60.0,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    finish: bool | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Solve one instance until the gap is proven to be within `tolerance`, or the time is up.

    Parameters
    ----------
    instance
        An instance, its name or its file.
    heuristic
        A file or a baseline runs in a worker, under the referee. A function runs in this process,
        for debugging: its errors are raised here, and nothing stops it at the limit.
    tolerance, time_limit
        The gap to prove, as a share of the cost, and the seconds allowed.
    params, seed
        The heuristic's options, and the seed of its random numbers.
    finish
        Whether a small instance goes to the MILP once the heuristic and the prices get no further.
        By default it does only with the default heuristic, so that another's result is its own.
    progress
        Called now and then with the iteration, the cost and the lower bound, or None for either.
        It is not called while a function is the heuristic.

    Raises
    ------
    InfeasibleError
        If the instance is proven to have no schedule.
    """
    protocol = make_protocol("tolerance", (tolerance,), time_limit=time_limit)
    if seed < 0:
        raise InputError(f"the seed must not be negative, but is {seed}")
    if finish is None:
        finish = heuristic == DEFAULT_HEURISTIC
    if callable(heuristic):
        given = partial(heuristic, **params or {})
        run = solve_in_process(
            instance, given, tolerance=tolerance, time_limit=time_limit, seed=seed
        )
        found = Solution(**vars(run))
    else:
        source = find_source(heuristic, params)
        with _or_a_bar(progress) as report, Referee(source, progress=report) as referee:
            referee.start()
            instance = load_instance(instance)
            idle = patience(instance) if finish else math.inf
            job = Job(instance, protocol, seed, patience=idle, calibrated=False)
            found = replace(_solve_in_worker(referee, job), files=tuple(source.files()))
    has_time = time_limit - found.seconds > seconds_needed(found.instance)
    if finish and has_time and found.status in _UNFINISHED:
        with _or_a_bar(progress) as report:
            found = _finished(found, tolerance, time_limit, report)
    return _judged(found, tolerance)


def _finished(
    found: Solution, tolerance: float, time_limit: float, progress: Progress | None
) -> Solution:
    """`found`, after the MILP has had the rest of the time."""
    began = time.perf_counter()
    standing = BestSoFar(
        found.schedule,
        math.inf if found.cost is None else found.cost,
        -math.inf if found.lower_bound is None else found.lower_bound,
    )

    def report() -> None:
        if progress:
            cost = standing.cost if standing.schedule else None
            progress(found.iterations, cost, found.lower_bound)

    ended = finish_with_milp(
        found.instance, standing, tolerance, time_limit - found.seconds, report
    )
    status = "exhausted" if ended else "time_limit"
    if relative_gap(standing.cost, standing.lower_bound) <= tolerance:
        status = "solved"
    return replace(
        found,
        status=status,
        message="",
        schedule=standing.schedule,
        cost=standing.cost if standing.schedule else None,
        milp_bound=standing.milp_bound if math.isfinite(standing.milp_bound) else None,
        seconds=found.seconds + time.perf_counter() - began,
    )


def _judged(found: Solution, tolerance: float) -> Solution:
    """`found`, with `optimal` and `explanation` filled in."""
    if found.cost is None:
        return found
    gap = math.inf if found.gap is None else found.gap
    milp_gap = math.inf if found.milp_bound is None else relative_gap(found.cost, found.milp_bound)
    optimal = min(gap, milp_gap) <= OPTIMAL_GAP
    if gap <= tolerance:
        words = ""
    elif milp_gap <= OPTIMAL_GAP and gap <= DEFAULT_TOLERANCE:
        words = f"{_OPTIMAL} The bound from prices converges only to {DEFAULT_TOLERANCE:.3%}."
    elif milp_gap <= OPTIMAL_GAP:
        words = f"{_OPTIMAL} The gap is {_DUALITY_GAP}"
    elif milp_gap < gap:
        words = (
            f"HiGHS's branch and bound puts the schedule within {milp_gap:.3%} of the optimum. "
            f"The rest of the gap is {_DUALITY_GAP}"
        )
    else:
        cause = _CAUSES.get(found.status, "The heuristic failed")
        words = (
            f"{cause} before the tolerance was proven. A cheaper schedule or a higher bound may "
            f"exist, and a part of the gap may be {_DUALITY_GAP}"
        )
    return replace(found, optimal=optimal, explanation=words)


def _solve_in_worker(referee: Referee, job: Job) -> Solution:
    instance = job.instance
    run, schedule = referee.run(job, suite_info(instance))
    if run.status == "infeasible_instance":
        raise InfeasibleError(run.message)
    if not run.certified:
        run = without_refuted_claims(run, best_known_cost(instance, [run]))
    reasons = [f"{x.count} rejected, such as: {x.example}" for x in run.rejections.values()]
    return Solution(
        instance,
        run.status,
        schedule,
        run.cost,
        run.prices.to_prices() if run.prices else None,
        run.lower_bound,
        run.seconds,
        run.iterations,
        run.certified,
        run.message or ("" if schedule else "\n".join(reasons)),
    )


def bound(
    instance: PathLike | Instance,
    prices: Prices | None = None,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    pricing: str = "dp",
    tighten: bool = True,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Bound:
    """The Dantzig-Wolfe bound, to a relative `tolerance`; or the bound at the given `prices`.

    Parameters
    ----------
    instance
        An instance, its name or its file.
    prices
        If given, the bound is only evaluated at these. Any branches are priced by ``"dp"``.
    tolerance
        The share of the bound by which it may fall short of the highest.
    pricing
        ``"dp"`` for dynamic programming, or ``"milp"`` for one MILP a unit.
    tighten
        On a grid, whether flow rows are tightened with units' commitments, which raises the bound.
        With scenarios they never are.
    time_limit
        No iteration starts after so many seconds. The bound is then valid, but not converged.
    progress
        Called after each iteration with its number, None in place of a cost, and the bound.
    """
    if pricing not in ("dp", "milp"):
        raise InputError(f"pricing must be 'dp' or 'milp', not {pricing!r}")
    if not _TIGHTEST <= tolerance < 1:
        raise InputError(f"the tolerance must lie between {_TIGHTEST:g} and 1, not {tolerance}")
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit}")
    instance = load_instance(instance)
    prepare(instance)
    pricer = MilpPricer(instance) if pricing == "milp" else price_at
    with threadpool_limits(1), _or_a_bar(progress) as report:
        began = time.perf_counter()
        if prices is not None:
            coupling = Coupling.of(instance, prices)
            value = pricer(coupling, coupling.vector(prices)).lower_bound
            value = max(value, branched_bound(instance, prices))
            seconds = time.perf_counter() - began
            return Bound(value, prices, 1, seconds, seconds)
        solver = ColumnGeneration(instance, tolerance=tolerance, pricer=pricer, tighten=tighten)
        solver.finish(
            lambda: report and report(solver.iteration, None, solver.lower_bound),
            began + (time_limit or math.inf),
        )
        best, seconds = solver.best, time.perf_counter() - began
    figures = solver.iteration, seconds, solver.pricing_seconds
    return Bound(best.lower_bound, best.prices, *figures, solver.converged, solver.stalled)
