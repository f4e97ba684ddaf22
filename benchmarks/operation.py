"""The speed of an operation's steps, and of the planner."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import gymnasium
import numpy as np

import ucbench
from benchmarks.figure import Figure, duration, speed_up, timed
from ucbench.baselines import rolling_scenarios
from ucbench.operation.course import Course
from ucbench.operation.operator import Operator

SUITE = "rts-operation"
WEEKS = [f"{SUITE}/validation/{k}" for k in range(7)]  # these are real weeks
_BATCH, _REPEATS, _WEEK = 256, 5, 168
_SAMPLED = 84  # the period of each week whose window HiGHS solves
_SAMPLED_WITH_SCENARIOS, _SOLVE_LIMIT = (20, 40), 10.0
_STAMPING = """
import time

import numpy as np

stamps = []


def policy(obs, path):
    stamps.append(time.perf_counter())
    if obs.periods_left == 1:
        np.save(path, stamps)
    return obs.state.plant.on
"""


def _times(what: str, ours: float, theirs: float, most: float) -> Figure:
    measured, ratio = f"{_short(ours)} against {_short(theirs)}", ours / theirs
    return Figure(what, measured, f"{ratio:.2f} times as long", f"at most {most:g}", ratio <= most)


def _short(seconds: float) -> str:
    return f"{1e6 * seconds:.3g} µs" if seconds < 1e-3 else duration(seconds)


def _step_seconds(env: gymnasium.Env | gymnasium.vector.VectorEnv, n_steps: int) -> float:
    """The mean time of a step with random actions. Resets are not counted."""
    env.action_space.seed(0)
    actions, spent = [env.action_space.sample() for _ in range(n_steps)], 0.0
    env.reset(seed=0)
    for action in actions:
        began = time.perf_counter()
        ended = env.step(action)[2]
        spent += time.perf_counter() - began
        if np.any(ended):
            env.reset()
    return spent / n_steps


def environment() -> Iterator[Figure]:
    options = {"suite": SUITE, "split": "validation"}
    envs = (
        gymnasium.make("CartPole-v1"),
        gymnasium.make("ucbench/Operation-v0", **options),
        gymnasium.make_vec("ucbench/Operation-v0", _BATCH, **options),
    )
    turns = [[_step_seconds(env, 2 * _WEEK) for env in envs] for _ in range(_REPEATS)]
    cart, single, batch = np.min(turns, axis=0)
    yield _times(f"a step of Operation-v0 on {SUITE}, against CartPole-v1", single, cart, 15)
    yield _times(
        f"a step of one of {_BATCH} batched environments, likewise", batch / _BATCH, cart, 1
    )


def _enlarged(week: ucbench.Operation, fleets: int, weeks: int) -> ucbench.Operation:
    units = [replace(x, name=f"{x.name}/{k}") for k in range(fleets) for x in week.fleet]
    series = {"demand": week.demand, "reserve": week.reserve, "wind": week.actual.wind}
    series |= {"wind_forecast": week.forecast.wind, "other_renewables": week.other_renewables}
    scaled = {name: fleets * np.tile(values, weeks) for name, values in series.items()}
    return ucbench.Operation(ucbench.Fleet(units), **scaled, ramping=week.ramping)


def _run(operation: ucbench.Operation) -> None:
    """All that a run does but the policy's own work: observations, answers and steps."""
    course, operator, rng = Course(operation), Operator(operation), np.random.default_rng(0)
    while not course.ended:
        course.take(operator.answer(lambda _: rng.random(operation.n_units) < 0.6, course.view()))


def growth() -> Iterator[Figure]:
    week = ucbench.load_instance(WEEKS[0])
    usual, large = (timed(partial(_run, _enlarged(week, k, 1)), _REPEATS)[0] for k in (1, 10))
    yield _times("a step with 730 units, against 73", large / _WEEK, usual / _WEEK, 12)
    long = timed(partial(_run, _enlarged(week, 1, 10)), _REPEATS)[0]
    yield _times("a run of ten weeks, against one", long, usual, 12)


def referee(folder: Path) -> Iterator[Figure]:
    """What a step costs beside the policy: the time from one call of it to the next."""
    stamps, file = folder / "stamps.npy", folder / "stamping.py"
    file.write_text(_STAMPING)
    options = {"suite": SUITE, "split": "validation", "first": 1, "control": False}
    ucbench.evaluate(file, params={"path": str(stamps)}, **options)
    planning = ucbench.evaluate("rolling-reserve", **options).runs[0].seconds / _WEEK
    added = float(np.diff(np.load(stamps)).mean())
    measured, share = f"{_short(added)} against {_short(planning)}", added / planning
    what = "what the referee adds to a step, against a plan of rolling-reserve"
    yield Figure(what, measured, f"{share:.1%}", "under 5%", share < 0.05)


def _with_the_truth(name: str) -> tuple[float, float, ucbench.Instance]:
    """The cost of a week whose wind the planner knows, its time for a plan, and one window."""
    week, planner, times, windows = ucbench.load_instance(name), ucbench.Planner(), [], []

    def policy(obs: ucbench.PolicyObservation) -> ucbench.Schedule:
        windows.append(obs.window(*(series[obs.period :] for series in week.actual)))
        seconds, plan = timed(partial(planner.plan, windows[-1]))
        times.append(seconds)
        return plan

    return ucbench.operate(policy, week).cost, float(np.mean(times)), windows[_SAMPLED]


def planner() -> Iterator[Figure]:
    ucbench.Planner(0).plan(ucbench.load_instance(WEEKS[0]).window(0, 2))  # to load it
    costs, seconds, windows = zip(*map(_with_the_truth, WEEKS), strict=True)
    regret = sum(costs) / sum(ucbench.bound(name).lower_bound for name in WEEKS) - 1
    what = "the planner's regret when it is given the true wind"
    yield Figure(what, f"{len(WEEKS)} weeks", f"{regret:.2%}", "at most 1%", regret <= 0.01)
    frees = [(x, np.full(x.shape, ucbench.FREE)) for x in windows]
    highs = [timed(partial(ucbench.complete, *free, gap=0.01))[0] for free in frees]
    what = "its time for a plan, against HiGHS to a gap of 1%"
    yield speed_up(what, float(np.mean(seconds)), float(np.mean(highs)), 100)


def _with_scenarios(name: str) -> Iterator[tuple[float, ucbench.Instance, float]]:
    """At some periods of `rolling-scenarios`: the time of its plan, its window, and its cost."""
    week, rule = ucbench.load_instance(name), rolling_scenarios.Policy()
    course, operator, planner = Course(week), Operator(week), ucbench.Planner(rule.effort)
    for period in range(_SAMPLED_WITH_SCENARIOS[-1] + 1):
        window = rule.window(operator.observe(course.view()))
        seconds, plan = timed(partial(planner.plan, window))
        course.take(plan)
        if period in _SAMPLED_WITH_SCENARIOS:
            yield seconds, window, ucbench.check(window, plan).cost


def _solved(window: ucbench.Instance, cost: float) -> ucbench.Attempt:
    """A new solve, which is stopped once it is as cheap. If it never is, its limit counts."""
    return ucbench.solve_in_process(
        window, tolerance=1e-6, time_limit=_SOLVE_LIMIT, stop=lambda x: x.cost <= cost
    )


def scenarios() -> Iterator[Figure]:
    """The median counts, since a few solves take many times as long as the others."""
    seconds, windows, costs = zip(*chain(*map(_with_scenarios, WEEKS)), strict=True)
    solved = list(map(_solved, windows, costs))
    ours, theirs = np.array(seconds), np.array([x.seconds for x in solved])
    what = f"a plan with {windows[0].n_scenarios} scenarios, against a new solve to the same cost"
    yield speed_up(what, float(np.median(ours)), float(np.median(theirs)), 15)
    closest = int(np.argmin(theirs / ours))
    yield speed_up(f"the closest of those {len(ours)} windows", ours[closest], theirs[closest])
    excess = np.median(
        [cost / (x.cost or np.inf) - 1 for cost, x in zip(costs, solved, strict=True)]
    )
    what = "a plan's cost, above that of the schedule at which the solve stopped"
    yield Figure(what, "the median", f"{excess:.1%}")
