"""Plan for each period's worst scenario, as if the future were known.

The worst scenario of a period is the one in which the units must hold the most: load and reserve,
less all renewables. Those periods are put together as one ordinary instance, which is solved by
`core-fixing` to ever smaller gaps. Each commitment is then dispatched in the true scenarios.

The plan is safe and simple, but it pays for calm hours that never all come on one day. With a known
future there is nothing to choose, and the instance itself is solved.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import ucbench
from ucbench.baselines import core_fixing

GAPS = (0.02, 0.005, 0.001)  # of the plan, in turn
SHARE = 0.4  # of the time left, for one plan
FINEST = 0.25  # of the run's tolerance: no plan is asked for a smaller gap


def plan(
    obs: ucbench.Observation,
    instance: ucbench.Instance,
    gap: float,
    seconds: float,
    start: np.ndarray | None = None,
) -> np.ndarray | None:
    """A commitment for another `instance`, within `gap` of its bound if `seconds` are enough."""
    if seconds <= 0:
        return None
    gap, seed = max(gap, FINEST * (obs.tolerance or 0)), int(obs.rng.integers(2**31))
    try:
        found = ucbench.solve_in_process(
            instance,
            core_fixing.heuristic,
            start=start,
            tolerance=gap,
            time_limit=seconds,
            seed=seed,
        )
    except ucbench.InfeasibleError:  # which proves nothing of the true instance
        return None
    return found.schedule.commitment if found.schedule else None


def worst_case(instance: ucbench.Instance) -> ucbench.Instance:
    """The ordinary instance that has each period from its worst scenario."""
    scenarios, mean, grid = instance.scenarios, instance.mean, instance.grid
    worst = np.argmax([each.min_thermal + each.reserve for each in scenarios], axis=0)

    def spliced(parts: Sequence[Any], field: str) -> Any:
        return np.stack([getattr(parts[s], field)[..., t] for t, s in enumerate(worst)], axis=-1)

    if grid is None:
        series = ("demand", "reserve", "renewable_min", "renewable_max")
        return replace(mean, **{field: spliced(scenarios, field) for field in series})
    bus, flexible, grids = grid.buses, grid.flexible, [x.grid for x in scenarios if x.grid]
    low, high, price = (
        spliced([each.flexible for each in grids], x) for x in ("low", "high", "price")
    )
    of_lines = ("susceptance", "normal_limit", "emergency_limit", "overflow_penalty")
    settings = ("shed_penalty", "surplus_penalty", "reserve_penalty", "holds_reserve")
    worst_grid = ucbench.Grid(
        load=dict(zip(bus, spliced(grids, "load"), strict=True)),
        unit_bus=[bus[b] for b in grid.unit_bus],
        lines=[
            ucbench.Line(
                name,
                bus[grid.source[k]],
                bus[grid.target[k]],
                **{field: getattr(grid, field)[k] for field in of_lines},
            )
            for k, name in enumerate(grid.line_names)
        ],
        injections=[
            ucbench.Injection(flexible.names[k], bus[b], low=low[k], high=high[k], price=price[k])
            for k, b in enumerate(flexible.bus[flexible.declared])
        ],
        outages=[grid.line_names[k] for k in grid.outages],
        **{field: getattr(grid, field) for field in (*settings, "isf_cutoff", "lodf_cutoff")},
    )
    derived: dict[str, Any] = dict.fromkeys(("demand", "renewable_min", "renewable_max"))
    return replace(mean, grid=worst_grid, reserve=spliced(scenarios, "reserve"), **derived)


def heuristic(obs: ucbench.Observation) -> Iterator[np.ndarray | None]:
    instance = obs.instance if obs.instance.n_scenarios == 1 else worst_case(obs.instance)
    on = None
    for gap in GAPS:
        if (on := plan(obs, instance, gap, SHARE * obs.time_left, on)) is None:
            break
        yield on
    while True:  # it has no other plan
        yield None
