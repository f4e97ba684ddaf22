"""PyPSA's table of storage units."""

import math

from ucbench.errors import InputError
from ucbench.formats.fleet.periods import store_for_periods
from ucbench.formats.fleet.plain import Component
from ucbench.formats.fleet.pypsa.components import Kind, read_components, share
from ucbench.formats.fleet.pypsa.snapshots import snapshot_hours
from ucbench.formats.fleet.sources import FleetOptions, TableSource
from ucbench.formats.table.problems import read_each
from ucbench.formats.text import brief
from ucbench.problem import Store

_SET_POINTS = ("p_set", "p_dispatch_set", "p_store_set", "state_of_charge_set")
_CYCLIC = ("cyclic_state_of_charge", "cyclic_state_of_charge_per_period")
_COSTS = ("marginal_cost", "marginal_cost_quadratic", "marginal_cost_storage")

_STORAGE_UNITS = Kind(
    defaults={
        **{"p_nom": 0.0, "p_min_pu": -1.0, "p_max_pu": 1.0, "max_hours": 1.0, "inflow": 0.0},
        **{"efficiency_store": 1.0, "efficiency_dispatch": 1.0, "standing_loss": 0.0},
        **{"state_of_charge_initial": 0.0, "sign": 1.0, "p_nom_mod": 0.0},
        **{"active": True, "p_nom_extendable": False, "cyclic_state_of_charge": False},
        **{"build_year": 0, "lifetime": math.inf, "cyclic_state_of_charge_per_period": False},
        **dict.fromkeys(_COSTS, 0.0),
        **dict.fromkeys(_SET_POINTS),
    },
    not_modelled={
        "p_nom_extendable": "a capacity that is still to be chosen",
        **dict.fromkeys(_CYCLIC, "an initial level that is chosen to equal the last"),
        "inflow": "an inflow",
        "marginal_cost_quadratic": "a store's quadratic cost",
        "marginal_cost_storage": "a cost of holding energy",
        "sign": "a store that is reversed, or is in another measure",
        **dict.fromkeys(_SET_POINTS, "a set point"),
    },
    series=(
        *("p_min_pu", "p_max_pu", "efficiency_store", "efficiency_dispatch", "standing_loss"),
        *("inflow", *_COSTS, *_SET_POINTS, "marginal_cost-pw"),
        *("soc_set", "eff_dispatch"),  # as sheets' names are shortened
    ),
)


def pypsa_stores(source: TableSource, options: FleetOptions) -> list[Store]:
    """The active storage units in a table."""
    units = read_components(source, _STORAGE_UNITS, options)
    if units:  # their figures are for an hour, but a weighting would stretch that
        snapshot_hours(source, "stores", options)
    return read_each(units, lambda x: _store(x, options))


def _store(component: Component, options: FleetOptions) -> Store:
    name, row, given = component
    if given["p_min_pu"] > 0 or given["p_max_pu"] < 0:
        raise InputError(
            f"line {row.line}: store {brief(name)}: p_min_pu must be at most 0, and p_max_pu at "
            "least 0, since a store that may not idle cannot be modelled"
        )
    p_nom, loss = given["p_nom"], given["standing_loss"]
    hourly = Store(
        name,
        max_level=share(given["max_hours"], p_nom),
        max_charge=share(abs(given["p_min_pu"]), p_nom),
        max_discharge=share(given["p_max_pu"], p_nom),
        initial_level=given["state_of_charge_initial"],
        charge_efficiency=given["efficiency_store"],
        discharge_efficiency=given["efficiency_dispatch"],
        loss=[0.0] + [loss] * (options.n_periods - 1),  # PyPSA takes none from the initial level
        discharge_cost=given["marginal_cost"],
    )
    return store_for_periods(hourly, options.per_hour, options.n_periods)
