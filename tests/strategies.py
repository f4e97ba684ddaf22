"""Hypothesis strategies for small instances that are full of corner cases.

Outputs are multiples of half a MW, so a limit is either kept or broken by far more than any
solver's tolerance, and ties are common.
"""

from functools import cache
from itertools import accumulate

import numpy as np
from hypothesis import note
from hypothesis import strategies as st

from tests.brute_force import keeps_minimum_times
from ucbench.problem import FREE, Fleet, Instance, Prices, Schedule, Unit


@cache  # a new strategy costs Hypothesis more than a draw does
def halves(low, high):
    return st.integers(round(2 * low), round(2 * high)).map(lambda n: n / 2)


@cache
def one_in(n):
    return st.sampled_from([False] * (n - 1) + [True])


@st.composite
def cost_curves(draw, p_min, p_max):
    outputs = sorted({p_min, p_max, *draw(st.lists(halves(p_min, p_max), max_size=3))})
    slope, cost = draw(st.integers(-3, 30)), draw(st.integers(-10, 40)) * (p_min + 5)
    curve = [(p_min, cost)]
    for output in outputs[1:]:
        cost += slope * (output - curve[-1][0])
        slope += draw(st.integers(0, 12))
        curve.append((output, cost))
    return curve


@st.composite
def startup_costs(draw):
    steps = st.tuples(st.integers(1, 3), st.sampled_from([0, 5, 30, 100, 400]))
    lags, costs = zip(*draw(st.lists(steps, min_size=1, max_size=4)), strict=True)
    return list(zip(accumulate(lags), accumulate(costs), strict=True))


@st.composite
def units(draw, name="a", n_periods=4):
    p_min = draw(st.sampled_from([10, 0, 4, 25]))
    span = draw(st.sampled_from([20, 0, 7, 12, 40]))
    p_max = p_min + span
    ramp = st.one_of(halves(0, span / 3), halves(0, p_max), st.sampled_from([np.inf, span, 0]))
    limit = st.one_of(halves(p_min, p_max), st.sampled_from([np.inf, p_min]))
    if draw(one_in(6)):
        limit |= halves(0, p_min)
    duration = st.sampled_from([1, 1, 1, 2, 2, 3, 4, 7, n_periods + 2])
    initially_on = draw(st.booleans())
    output = st.one_of(st.none(), halves(p_min, p_max), st.just(p_max))
    if draw(one_in(6)):
        output = st.one_of(halves(0, p_min), halves(p_max, p_max + 10))
    return Unit(
        name,
        p_min,
        p_max,
        cost_curve=draw(cost_curves(p_min, p_max)),
        startup_costs=draw(startup_costs()),
        ramp_up=draw(ramp),
        ramp_down=draw(ramp),
        startup_limit=draw(limit),
        shutdown_limit=draw(limit),
        min_up=draw(duration),
        min_down=draw(duration),
        initially_on=initially_on,
        initial_periods=draw(st.sampled_from([1000, 1, 2, 3, 5])),
        initial_output=draw(output) if initially_on else None,
        must_run=draw(one_in(10)),
    )


@st.composite
def _unit_schedules(draw, unit, n_periods, ramping):
    """A random walk that keeps the unit's limits, unless they leave it no way."""
    on, power, before = [], [], unit.initial_output
    first, last = unit.startup_limit, unit.shutdown_limit
    if ramping != "paper":
        first, last = min(first, unit.p_min + unit.ramp_up), min(last, unit.p_min + unit.ramp_down)
    opening = first
    if ramping == "ucjl":
        first, opening = max(first, unit.p_min), max(unit.startup_limit, unit.p_min)
    for _ in range(n_periods):
        was_on = on[-1] if on else unit.initially_on
        now = draw(st.sampled_from([True, True, False]))
        if not keeps_minimum_times(unit, [*on, now]):
            now = not now
        if was_on and (unit.p_min if before is None else before) > last:
            now = True
        low, high = unit.p_min, unit.p_max if was_on else first if on else opening
        if was_on and before is not None:
            low, high = max(low, before - unit.ramp_down), min(high, before + unit.ramp_up)
        now = now and low <= high
        before = draw(st.one_of(halves(low, high), st.sampled_from([low, high]))) if now else 0.0
        on.append(now)
        power.append(before)
    return on, power


@st.composite
def cases(draw, max_units=3, max_periods=4, max_cells=9, min_units=1, min_periods=1):
    """An instance, and the schedule that its demand was built around. Most are feasible."""
    n_units = draw(st.sampled_from(range(max_units, min_units - 1, -1)))
    longest = min(max_periods, max_cells // n_units)
    n_periods = draw(st.sampled_from([longest, *range(longest, min_periods - 1, -1)]))
    fleet = Fleet([draw(units(f"u{g}", n_periods)) for g in range(n_units)])
    ramping = draw(st.sampled_from(["pglib", "paper", "ucjl"]))
    balance = draw(st.sampled_from(["exact", "at_least"]))
    walks = [draw(_unit_schedules(unit, n_periods, ramping)) for unit in fleet]
    schedule = Schedule(*zip(*walks, strict=True))

    def series(values):
        return np.array(draw(st.lists(values, min_size=n_periods, max_size=n_periods)))

    low = spread = np.zeros(n_periods)
    if draw(st.booleans()):
        low, spread = series(halves(0, 4)), series(halves(0, 15))
    output = schedule.power.sum(axis=0)
    demand = output + low + np.floor(spread * series(st.sampled_from([0.5, 0, 1])))
    if draw(one_in(6)):
        demand = np.clip(demand + series(halves(-10, 10)), 0, fleet.capacity + low + spread)
    headroom = fleet.p_max @ schedule.commitment - output
    share = draw(st.sampled_from([0.1, 0, 0.3, 1]))
    reserve = np.floor(2 * headroom * share * series(st.sampled_from([1, 0.5, 0]))) / 2
    system = {
        "demand": demand.tolist(),
        "reserve": reserve.tolist(),
        "renewable_min": low.tolist(),
        "renewable_max": (low + spread).tolist(),
        "balance": balance,
        "ramping": ramping,
    }
    note(f"Instance(Fleet({list(fleet)}), **{system})")  # shown on failure, ready to paste
    return Instance(fleet, **system), schedule


def instances(**sizes):
    """Small enough for brute force by default. See `cases` for the sizes."""
    return cases(**sizes).map(lambda case: case[0])


@st.composite
def disturbed(draw, instance, schedule):
    """The schedule with up to two cells switched or moved. It may still be feasible."""
    on, power = schedule.commitment.copy(), schedule.power.copy()
    for _ in range(draw(st.integers(0, 2))):
        g, t = (draw(st.integers(0, n - 1)) for n in instance.shape)
        unit = instance.fleet[g]
        if draw(st.booleans()):
            on[g, t] = 1 - on[g, t]
            power[g, t] = on[g, t] * draw(halves(unit.p_min, unit.p_max))
        else:
            power[g, t] += draw(halves(-6, 6))
    return Schedule(on, power)


@st.composite
def fixings(draw, schedule):
    """The schedule's commitment with none, some or all cells freed, and now and then one wrong."""
    shape, size = schedule.commitment.shape, schedule.commitment.size
    kinds = draw(st.sampled_from([[True, False], [True, True, False], [False], [True]]))
    free = draw(st.lists(st.sampled_from(kinds), min_size=size, max_size=size))
    fixing = np.where(np.reshape(free, shape), FREE, schedule.commitment)
    if draw(one_in(4)):
        cell = tuple(draw(st.integers(0, n - 1)) for n in shape)
        fixing[cell] = 1 - schedule.commitment[cell]
    return fixing


@st.composite
def prices(draw, instance):
    """Spells of high and low prices, around the units' costs, so that units start and stop."""
    lowest = -30 if instance.balance == "exact" else 0
    level = st.one_of(st.integers(lowest, 90), st.sampled_from([lowest, 0, 25, 70]))
    noise = np.random.default_rng(draw(st.integers(0, 2**32))).random((2, instance.n_periods))
    energy = []
    while len(energy) < instance.n_periods:
        energy += [draw(level)] * draw(st.integers(1, 4))
    energy = energy[: instance.n_periods] + noise[0] * draw(st.sampled_from([10, 0]))
    reserve = np.maximum(noise[1] - 0.4, 0) * draw(st.sampled_from([10, 0, 100]))
    return Prices(energy, reserve)
