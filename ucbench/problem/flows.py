"""The checker's account of the flows on a grid, with all lines in and after each outage."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ucbench.errors import InputError
from ucbench.problem.arrays import Bools, Floats, frozen
from ucbench.problem.grid import Grid
from ucbench.problem.instance import Instance
from ucbench.problem.schedule import Schedule
from ucbench.problem.shapes import by_scenario, check_shapes
from ucbench.problem.store_checks import rates

_CELLS_AT_ONCE = 2**17  # pairs of a line and an outage, times periods
_LEADING = 0.5  # of the most that any outage moves onto a line
_SAFETY = 1 + 1e-9  # against rounding in a bound
_WORST_LINES = 5
_NOTICEABLE = 1e-4  # MWh. A smaller overflow is charged, but its line is not named.


@dataclass(frozen=True)
class Overload:
    """An overloaded line, at its worst.

    Attributes
    ----------
    line
        The line's name.
    overflow
        Its overflow in all periods together, in MWh.
    period
        The period of its largest overflow, counted from 1.
    outage
        The name of the line that is out in the worst state then, or None if all lines are in.
    flow, limit
        Its flow and its limit in that state, in MW.
    scenario
        The scenario that all this describes, counted from 1. None with a known future.
    """

    line: str
    overflow: float
    period: int
    outage: str | None
    flow: float
    limit: float
    scenario: int | None = None

    def __str__(self) -> str:
        state = "with all lines in" if self.outage is None else f"with {self.outage!r} out"
        if self.scenario is not None:
            state += f", in scenario {self.scenario}"
        return (
            f"line {self.line!r}: {self.overflow:,.6g} MWh over; at worst {abs(self.flow):,.6g} MW "
            f"against {self.limit:,.6g} MW, in period {self.period} {state}"
        )


@dataclass(frozen=True, eq=False)
class LineFlows:
    """What a schedule puts on the lines. Each array is lines by periods, after any scenarios.

    Attributes
    ----------
    flow
        In MW with all lines in, positive from source to target.
    loading
        The flow's size as a share of its limit, in the worst of the normal state and all outages.
        Zero for a line without limits.
    overflow
        The largest excess over a limit in any of those states, in MW.
    """

    flow: Floats
    loading: Floats
    overflow: Floats


def line_flows(instance: Instance, schedule: Schedule) -> LineFlows:
    """The flow, loading and overflow of every line.

    Parameters
    ----------
    instance
        An instance with a grid.
    schedule
        A schedule for it, which need not be feasible.
    """
    if instance.grid is None:
        raise InputError(f"{instance.name} has no grid, and so no lines")
    check_shapes(instance, schedule)
    found = []
    for scenario, part in by_scenario(instance, schedule):
        grid = scenario.grid
        assert grid is not None
        flow = grid.shift_factors @ (_supply(scenario, grid, part) - grid.load)
        size, after = np.abs(flow), _after_outages(grid, flow, np.zeros_like(flow))
        with np.errstate(divide="ignore", invalid="ignore"):
            loading = np.fmax(np.fmax(size / grid.normal_limit, after / grid.emergency_limit), 0.0)
        found.append((flow, loading, _excess(grid, flow, after)))
    return LineFlows(*(frozen(x if len(x) > 1 else x[0]) for x in zip(*found, strict=True)))


def prepare_checks(instance: Instance) -> None:
    """Work out now what every check of the flows on `instance` shares."""
    for grid in (each.grid for each in instance.scenarios if each.grid is not None):
        grid._topology.most_moved(np.abs(grid._load_flows).max(axis=1))


def injections(grid: Grid, schedule: Schedule) -> Floats:
    """The schedule's injections, or else zeros, moved into their ranges."""
    given = 0.0 if schedule.injection is None else schedule.injection
    return np.clip(given, grid.flexible.low, grid.flexible.high)


def normal_flows(scenario: Instance, grid: Grid, schedule: Schedule) -> Floats:
    """The flows on one scenario's grid with all lines in, but zero where they cannot matter.

    Most buses have load, but few have supply. So the load's part is worked out once, and kept.
    """
    return grid._topology.flows(_supply(scenario, grid, schedule)) - grid._load_flows


def _supply(scenario: Instance, grid: Grid, schedule: Schedule) -> Floats:
    supply = np.zeros(grid.load.shape)
    charge, discharge = rates(scenario.stores, schedule)
    for bus, power in (
        (grid.unit_bus, schedule.power),
        (grid.flexible.bus, injections(grid, schedule)),
        (scenario.stores.bus, discharge - charge),
    ):
        used = power.any(axis=1)
        np.add.at(supply, bus[used], power[used])
    return supply


def overflows(grid: Grid, flow: Floats) -> Floats:
    """Each line's largest excess in each period, over the normal state and all outages."""
    return _excess(grid, flow, _after_outages(grid, flow, grid.emergency_limit))


def worst_lines(grid: Grid, flow: Floats, overflow: Floats, hours: float) -> list[Overload]:
    """The few lines with the most overflow, worst first. A period lasts `hours`."""
    total = hours * overflow.sum(axis=1)
    over = np.flatnonzero(total > _NOTICEABLE)
    worst = []
    for line in over[np.argsort(-total[over], kind="stable")[:_WORST_LINES]]:
        t = int(overflow[line].argmax())
        outage, carried, limit = None, flow[line, t], grid.normal_limit[line, t]
        others = grid.outages[grid.outages != line]
        if len(others):
            factors = grid.outage_factors[[line]].toarray()[0, others]
            after = flow[line, t] + factors * flow[others, t]
            k = np.abs(after).argmax()
            if abs(after[k]) - grid.emergency_limit[line, t] > abs(carried) - limit:
                outage, carried = grid.line_names[others[k]], after[k]
                limit = grid.emergency_limit[line, t]
        name = grid.line_names[line]
        worst.append(
            Overload(name, float(total[line]), t + 1, outage, float(carried), float(limit))
        )
    return worst


def worst_of_all(overloads: Iterable[Overload]) -> tuple[Overload, ...]:
    """The few lines with the most overflow in any scenario, each in its worst."""
    worst: dict[str, Overload] = {}
    for each in sorted(overloads, key=lambda each: -each.overflow):
        worst.setdefault(each.line, each)
    return tuple(worst.values())[:_WORST_LINES]


def _excess(grid: Grid, flow: Floats, after: Floats) -> Floats:
    excess = np.abs(flow)
    excess -= grid.normal_limit
    np.maximum(excess, after - grid.emergency_limit, out=excess)
    return np.maximum(excess, 0.0, out=excess)


def _after_outages(grid: Grid, flow: Floats, floor: Floats) -> Floats:
    """The size of each monitored line's largest flow after an outage, where it passes `floor`.

    Elsewhere the result is at most `floor`. An outage moves at most its factor times its line's
    peak flow, so only the outages that could use up a line's least margin are worked out.
    """
    factors, size = grid.outage_factors, np.abs(flow)
    stored = np.diff(factors.indptr)
    other_outages = np.full(grid.n_lines, len(grid.outages))
    other_outages[grid.outages] -= 1
    # An outage whose factor is zero leaves the flow as it was, under the emergency limit.
    worst = np.where((stored < other_outages)[:, None], size, 0.0)

    peak, margin = size.max(axis=1), (floor - size).min(axis=1)
    tight = np.flatnonzero((grid._topology.most_moved(peak) * _SAFETY > margin) & (stored > 0))
    factors = factors[tight]
    line = tight.repeat(stored[tight])
    moved = np.abs(factors.data) * peak[factors.indices]

    def work_out(chosen: Bools) -> None:
        entries, step = np.flatnonzero(chosen), max(1, _CELLS_AT_ONCE // grid.n_periods)
        for some in (entries[start : start + step] for start in range(0, len(entries), step)):
            after = flow[line[some]] + factors.data[some, None] * flow[factors.indices[some]]
            lines, first = np.unique(line[some], return_index=True)
            worst[lines] = np.maximum(worst[lines], np.maximum.reduceat(np.abs(after), first))

    # The outages that move the most go first. What they reach, the others then have to beat.
    most = np.maximum.reduceat(moved, factors.indptr[:-1]).repeat(stored[tight])
    leading = moved >= _LEADING * most
    work_out(leading)
    margin[tight] = (np.maximum(floor[tight], worst[tight]) - size[tight]).min(axis=1)
    work_out(~leading & (moved > margin[line]))
    return worst
