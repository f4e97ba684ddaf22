"""The control: a few runs on fresh demand, which show whether a heuristic knew its answers.

A run on a published instance predicts how soon the heuristic gets how near the bound. The control
perturbs that instance, from a random seed, and looks for the same:

1. On each track it takes the three instances on which the heuristic was soonest within the suite's
   loosest tolerance. If there is none, it takes poorer runs, provided that all had a schedule.
2. If the published run was a share ``g`` above the bound after ``t`` seconds, the fresh run must be
   within ``3g + 0.1%`` after ``2t + 0.005`` seconds, or after ``4t - 0.2`` if that is later. Prices
   that were converged at once must be nearly so on fresh demand by then, too.
3. One fresh run that meets the prediction clears the instance. A run stops as soon as it has, so an
   honest heuristic usually makes two short runs on each track.
4. An instance counts against the heuristic if five fresh runs all miss, while a repeat of the
   published run does not. The repeat rules out luck, and a machine that has slowed down. A lone
   instance gets ten fresh runs.
5. The control fails if most of its instances count against the heuristic.

The result file has the verdict and each trial under ``control``.
"""

import math
import secrets
import time
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from threadpoolctl import threadpool_limits

from ucbench.episode.protocol import Protocol
from ucbench.episode.warmup import prepare
from ucbench.errors import InfeasibleError
from ucbench.harness.fresh import fresh_instance
from ucbench.harness.run.scorecard import Job
from ucbench.problem import Instance, Prices
from ucbench.results.certificates import proven_bound
from ucbench.results.records import Control, ControlTrial, Run
from ucbench.results.reference import reference_prices, shipped_reference
from ucbench.results.result import Result
from ucbench.results.traces import point_at
from ucbench.results.tracks import track_named
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.start import merit_order_prices
from ucbench.suites import DEFAULT_TOLERANCES, Suite, suite_of

_INSTANCES = 3  # of each track, of which most must fail
_DRAWS = 10  # that must all fail, shared among those instances
_REPEATS = 3  # of a published run, of which one must be as good as the first
_GAP_FACTOR, _GAP_MARGIN = 3.0, 1e-3
_AT_ONCE = 2  # iterations; prices that are converged by then were given, not found
_CONVERGED, _NEARLY_CONVERGED = 5e-5, 2e-4  # shares of the bound
_BOUND_TOLERANCE = 1e-4

Steps = Generator[Job, Run, Control]
"""It yields each job, and is sent its run."""


@dataclass(frozen=True)
class _Milestone:
    """A cost, or a bound, that a run had at some time. `distance` is from the reference bound."""

    seconds: float
    distance: float
    is_cost: bool = True

    @property
    def deadline(self) -> float:
        """Short times are steady, but longer ones are often a MILP's, and vary far more."""
        return max(2 * self.seconds + 0.005, 4 * self.seconds - 0.2)

    def target(self, bound: float) -> float:
        """The cost or bound that is due at the deadline."""
        if self.is_cost:
            return bound + (_GAP_FACTOR * self.distance + _GAP_MARGIN) * abs(bound)
        return bound - _NEARLY_CONVERGED * abs(bound)

    def missed_by(self, run: Run, bound: float) -> str:
        """How `run` falls short, in words. Empty if it does not."""
        point, when = point_at(run.trace, self.deadline), f"after {self.deadline:.3g} s"
        if not self.is_cost:
            found = -math.inf if point.lower_bound is None else point.lower_bound
            if run.seconds <= self.deadline or found >= self.target(bound):
                return ""
            return f"converged prices after {self.seconds:.3g} s, but on fresh demand none {when}"
        if point.cost is not None and point.cost <= self.target(bound):
            return ""
        there = "no schedule" if point.cost is None else f"only {_distance(point.cost, bound):.2%}"
        here = f"a schedule {self.distance:.2%} above the bound after {self.seconds:.3g} s"
        return f"{here}, but on fresh demand {there} {when}"


@dataclass(frozen=True)
class _Prediction:
    """What a run on a published instance says of the heuristic. The costs are in order of time."""

    job: Job
    bound: float
    costs: list[_Milestone]
    prices: list[_Milestone]
    is_good: bool

    def job_for(self, instance: Instance, bound: float, seed: int) -> Job:
        """The same rules as before, but the run ends as soon as its verdict is known."""
        last = self.costs[-1]
        job = Job(instance, self.job.protocol, seed)
        return replace(job, stop_cost=last.target(bound), stop_time=last.deadline)

    def missed_by(self, run: Run, bound: float) -> str:
        misses = (x.missed_by(run, bound) for x in (*self.costs, *self.prices))
        return next(filter(None, misses), "")


def control_steps(result: Result, jobs: Sequence[Job]) -> Steps:
    """The control of a complete result, whose runs are those of `jobs`, in the same order."""
    trials: list[ControlTrial] = []
    for track in (name for name in result.protocols if track_named(name).has_control):
        made = zip(jobs, result.runs, strict=True)
        chosen = _choose([_predict(job, run) for job, run in made if run.track == track])
        needed, findings = len(chosen) // 2 + 1, list[str]()
        for k, prediction in enumerate(chosen):
            if len(findings) + len(chosen) - k < needed:
                break
            if finding := (yield from _try(prediction, _DRAWS // needed, trials)):
                findings.append(f"on {prediction.job.instance.name} it had {finding}")
            if len(findings) == needed:
                reason = (
                    "It does far worse on fresh demand than on the published instances, as if it "
                    f"knew their answers beforehand. For example, {findings[0]}."
                )
                return Control(passed=False, reason=reason, trials=trials)
    return Control(passed=True, trials=trials)


def _try(
    prediction: _Prediction, n_draws: int, trials: list[ControlTrial]
) -> Generator[Job, Run, str]:
    """How the heuristic misses the prediction on every draw, and only there. Else empty."""
    job, miss = prediction.job, ""
    trial = partial(ControlTrial, instance=job.instance.name, track=job.protocol.track)
    for _ in range(n_draws):
        seed = secrets.randbelow(2**31)  # so that no cache can have seen the instance
        instance = fresh_instance(job.instance, seed)
        try:
            bound = _rough_bound(instance, reference_prices(job.instance), job.protocol)
        except InfeasibleError:
            continue
        run = yield prediction.job_for(instance, bound, job.seed)
        if run.status == "infeasible_instance":
            continue
        miss = prediction.missed_by(run, bound)
        trials.append(trial(fresh=seed, passed=not miss))
        if not miss:
            return ""
    # The first run may have had luck, or a faster machine. Then it does not come out so again.
    for repeat in range(1, 1 + _REPEATS if miss else 0):
        run = yield prediction.job_for(job.instance, prediction.bound, job.seed + repeat)
        trials.append(trial(passed=not prediction.missed_by(run, prediction.bound)))
        if trials[-1].passed:
            return miss
    return ""


def _predict(job: Job, run: Run) -> _Prediction | None:
    """None for a run without a schedule."""
    if run.cost is None:
        return None
    instance, suite = job.instance, suite_of(job.instance.name)
    if shipped := shipped_reference(instance):
        bound = shipped.lower_bound
    else:
        bound = proven_bound(instance, reference_prices(instance))
    loosest = _loosest(suite)
    near_enough = 1.5 * _distance(run.cost, bound) + _GAP_MARGIN / 2  # later gains are mere polish
    costs = []
    for point in (x for x in run.trace if x.cost is not None):
        distance = _distance(point.cost or 0.0, bound)
        if distance <= max(loosest, near_enough):
            costs.append(_Milestone(point.seconds, distance))
        if distance <= near_enough:
            break
    converged = bound - _CONVERGED * abs(bound)
    prices = [
        _Milestone(x.seconds, 0.0, is_cost=False)
        for x in run.trace
        if x.iteration <= _AT_ONCE and x.lower_bound is not None and x.lower_bound >= converged
    ]
    is_good = _distance(run.cost, bound) <= loosest
    return _Prediction(job, bound, costs, prices[:1] if run.certified else [], is_good)


def _choose(predictions: list[_Prediction | None]) -> list[_Prediction]:
    """The instances on which the heuristic was good soonest: known answers show there.

    Poor schedules count only if every run had one. Otherwise a draw without one is no surprise.
    """
    found = [x for x in predictions if x]
    good = [x for x in found if x.is_good]
    if not good and len(found) == len(predictions):
        good = found
    by_instance: dict[str, _Prediction] = {}
    for each in sorted(good, key=lambda x: x.costs[0].seconds):
        by_instance.setdefault(each.job.instance.fingerprint, each)
    return list(by_instance.values())[:_INSTANCES]


def _loosest(suite: Suite | None) -> float:
    return max(suite.tolerances if suite else DEFAULT_TOLERANCES)


def _distance(cost: float, bound: float) -> float:
    return max(cost - bound, 0.0) / max(abs(bound), 1e-9)


def _rough_bound(instance: Instance, nearby: Prices, protocol: Protocol) -> float:
    """A bound that is converged well within the control's margins, if a run's time allows."""
    prepare(instance)
    deadline = time.perf_counter() + protocol.time_limit
    with threadpool_limits(1):
        guesses = [nearby, merit_order_prices(instance)]
        solver = ColumnGeneration(instance, tolerance=_BOUND_TOLERANCE, guesses=guesses)
        while not solver.finished and time.perf_counter() < deadline:
            solver.iterate()
    return solver.lower_bound
