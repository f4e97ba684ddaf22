"""`show`: an instance's main figures."""

from typing import Any

import numpy as np

from ucbench.files import PathLike
from ucbench.problem import Grid, Instance, Stores
from ucbench.problem.operation import Operation
from ucbench.suites import load_instance


def show(instance: PathLike | Instance) -> dict[str, Any]:
    """The size, rules and series of `instance`, as plain values.

    `grid`, `stores`, `scenarios` and `forecast_errors` are None where it has none. With scenarios,
    all else is of their weighted mean. Series are in MW, and totals in MWh. `total_renewables` is
    the most that renewables can give, `n_fixed_on` and `n_fixed_off` count the fixed statuses, and
    `forecast_errors` are mean absolute errors. This is also what ``ucbench show --json`` prints.
    """
    instance = load_instance(instance)
    series = ("demand", "reserve", "renewable_min", "renewable_max")
    return {
        "instance": instance.name,
        "fingerprint": instance.fingerprint,
        "n_units": instance.n_units,
        "n_periods": instance.n_periods,
        "n_scenarios": instance.n_scenarios,
        "period_hours": instance.period_hours,
        "capacity": instance.fleet.capacity,
        "balance": instance.balance,
        "ramping": instance.ramping,
        "total_demand": instance.period_hours * float(instance.demand.sum()),
        "total_renewables": instance.period_hours * float(instance.renewable_max.sum()),
        "n_fixed_on": int((instance.fixed == 1).sum()),
        "n_fixed_off": int((instance.fixed == 0).sum()),
        "grid": None if instance.grid is None else _grid_facts(instance.grid),
        "stores": _store_facts(instance.stores) if instance.stores else None,
        "scenarios": _scenario_facts(instance) if instance.n_scenarios > 1 else None,
        "forecast_errors": _forecast_errors(instance) if isinstance(instance, Operation) else None,
    } | {name: getattr(instance, name).tolist() for name in series}


def _grid_facts(grid: Grid) -> dict[str, Any]:
    limited = np.isfinite(np.minimum(grid.normal_limit, grid.emergency_limit)).any(axis=1)
    return {
        "n_buses": grid.n_buses,
        "n_lines": grid.n_lines,
        "n_limited_lines": int(limited.sum()),
        "n_outages": len(grid.outages),
        "n_injections": int(grid.flexible.declared.sum()),
        "shed_penalty": grid.shed_penalty.tolist(),
        "surplus_penalty": grid.surplus_penalty.tolist() if grid.flexible.spills.any() else None,
        "reserve_penalty": grid.reserve_penalty if np.isfinite(grid.reserve_penalty) else None,
        "isf_cutoff": grid.isf_cutoff,
        "lodf_cutoff": grid.lodf_cutoff,
    }


def _store_facts(stores: Stores) -> dict[str, Any]:
    """Each figure is the sum of the stores, and each limit is that sum at its highest."""
    limits = ("max_level", "max_charge", "max_discharge")
    return {"n_stores": len(stores), "initial_level": float(stores.initial_level.sum())} | {
        name: float(getattr(stores, name).sum(axis=0).max()) for name in limits
    }


def _forecast_errors(operation: Operation) -> dict[str, float]:
    """The mean absolute errors, in MW."""
    demand, wind = np.abs(np.subtract(operation.actual, operation.forecast)).mean(axis=1).tolist()
    return {"demand": demand, "wind": wind}


def _scenario_facts(instance: Instance) -> dict[str, Any]:
    net_load = np.array([each.min_thermal for each in instance.scenarios])
    return {
        "weights": instance.weights.tolist(),
        "net_load_min": net_load.min(axis=0).tolist(),
        "net_load_max": net_load.max(axis=0).tolist(),
    }
