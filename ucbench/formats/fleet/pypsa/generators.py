"""PyPSA's table of generators."""

import math
from dataclasses import replace
from typing import Any

from ucbench.errors import InputError
from ucbench.formats.fleet.periods import ROUNDING
from ucbench.formats.fleet.plain import Component
from ucbench.formats.fleet.pypsa.components import Kind, read_components, share
from ucbench.formats.fleet.pypsa.network import unmodelled_tables
from ucbench.formats.fleet.pypsa.snapshots import snapshot_hours
from ucbench.formats.fleet.sources import FleetOptions, TableSource
from ucbench.formats.fleet.units import build_units
from ucbench.formats.table.cells import listed
from ucbench.formats.table.problems import read_each
from ucbench.formats.text import brief, naming
from ucbench.problem import Fleet, Unit

_RAMPS = {"ramp_limit_up": "ramp_up", "ramp_limit_down": "ramp_down"}
_LIMITS = {"ramp_limit_start_up": "startup_limit", "ramp_limit_shut_down": "shutdown_limit"}

_GENERATORS = Kind(
    defaults={
        **{"p_nom": 0.0, "p_min_pu": 0.0, "p_max_pu": 1.0, "p_init": None, "p_set": None},
        **{"marginal_cost": 0.0, "marginal_cost_quadratic": 0.0, "stand_by_cost": 0.0},
        **{"start_up_cost": 0.0, "shut_down_cost": 0.0, "min_up_time": 0, "min_down_time": 0},
        **{"up_time_before": 1, "down_time_before": 0, "sign": 1.0, "p_nom_mod": 0.0},
        **{"e_sum_min": -math.inf, "e_sum_max": math.inf, "build_year": 0, "lifetime": math.inf},
        **dict.fromkeys(_RAMPS | _LIMITS, math.inf),
        **{"active": True, "committable": False, "p_nom_extendable": False, "maintainable": False},
    },
    not_modelled={
        "p_nom_extendable": "a capacity that is still to be chosen",
        "p_nom_mod": "a generator made of modules",
        "shut_down_cost": "a shut-down cost",
        "p_set": "a fixed output",
        "e_sum_min": "a limit on total energy",
        "e_sum_max": "a limit on total energy",
        "maintainable": "the scheduling of maintenance",
    },
    series=(
        *("p_min_pu", "p_max_pu", "p_set", "marginal_cost", "marginal_cost_quadratic"),
        *("stand_by_cost", "start_up_cost", "shut_down_cost", *_RAMPS, "marginal_cost-pw"),
    ),
    for_committables=(
        *("stand_by_cost", "start_up_cost", "shut_down_cost", "min_up_time", "min_down_time"),
        *("up_time_before", "down_time_before", *_LIMITS, "p_nom_mod"),
    ),
)


def pypsa_fleet(source: TableSource, options: FleetOptions) -> Fleet:
    """The active generators in a table. Warns of all in which the result differs from PyPSA's."""
    generators = read_components(source, _GENERATORS, options, unmodelled_tables(source, options))
    hours = snapshot_hours(source, "objective", options)
    if hours != 1:
        source.warn(
            f"a snapshot lasts {hours:g} hours by {source.title_of('snapshots')}, so times and "
            "ramps are converted from that length. To take each as an hour, give "
            "--ignore-column snapshots"
        )
    units = build_units(source, generators, lambda x: _in_mw_and_hours(x, hours), options)
    fleet = Fleet(read_each(units, _free_to_stop_at_once))
    if looser := [x.name for x in generators if _pypsa_forces_an_output(x.values)]:
        source.warn(
            "PyPSA 1.4's ramp rows also force a least output before a stop or at a start on "
            f"{listed(looser)}, as a ramp limit is below the start-up or shut-down limit, which "
            "is 1 unless given. ucbench does not, so its costs may be lower"
        )
    return fleet


def _in_mw_and_hours(generator: Component, hours: float) -> Component:
    """PyPSA's limits are shares, and its times and ramps count in snapshots of `hours`."""
    name, row, given = generator
    with naming(f"line {row.line}: unit {brief(name)}"):
        if given["p_min_pu"] < 0:
            raise InputError("p_min_pu is negative, but consumption cannot be modelled")
        if (sign := given["sign"]) <= 0:  # the MW in a unit of its output, such as 0.001 for kW
            raise InputError("sign is not positive, but consumption cannot be modelled")
    p_nom = sign * given["p_nom"]
    fields = {
        "p_min": share(given["p_min_pu"], p_nom),
        "p_max": share(given["p_max_pu"], p_nom),
        "marginal_cost": given["marginal_cost"] / sign,
        "quadratic_cost": given["marginal_cost_quadratic"] / sign / sign,
        "no_load_cost": given["stand_by_cost"],
        "startup_cost": given["start_up_cost"],
        "min_up": given["min_up_time"] * hours,
        "min_down": given["min_down_time"] * hours,
        "initial_output": given["p_init"] and sign * given["p_init"],
    }
    for attribute, field in (_RAMPS | _LIMITS).items():
        if given[attribute] != math.inf:
            fields[field] = share(given[attribute] / (hours if attribute in _RAMPS else 1), p_nom)
    if not given["committable"]:
        fields["must_run"] = True
    elif given["down_time_before"] > 0:
        fields |= {"initially_on": False, "initial_periods": given["down_time_before"] * hours}
    elif given["up_time_before"] > 0:
        fields["initial_periods"] = given["up_time_before"] * hours
    else:
        fields["initially_on"] = False
    if not fields.get("initially_on", True):
        fields["initial_output"] = None
    return Component(name, row, fields)


def _free_to_stop_at_once(unit: Unit) -> Unit:
    """Without ``p_init``, PyPSA limits nothing into the first snapshot, not even a stop.

    A `Unit` without an initial output is as free, unless its shut-down limit is below `p_min`,
    so that it can never stop. It then gets another initial state that leaves the same choices.
    """
    is_held = not unit.initially_on or unit.must_run or unit.initial_periods < unit.min_up
    if is_held or unit.initial_output is not None or unit.shutdown_limit >= unit.p_min:
        return unit
    if unit.shutdown_limit + unit.ramp_up >= unit.p_max:  # from there it can reach any output
        return replace(unit, initial_output=unit.shutdown_limit)
    if unit.min_down == 1 and unit.startup_limit == unit.p_max:  # to stay on is a free start
        starts = ((1, 0.0), (2, unit.startup_costs[0][1]))
        return replace(unit, initially_on=False, initial_periods=1, startup_costs=starts)
    raise InputError(
        f"unit {brief(unit.name)}: ramp_limit_shut_down is below p_min_pu and there is no p_init, "
        "so PyPSA lets it stop in the first snapshot and never again. With its other limits that "
        "cannot be modelled: give it a p_init, or raise its ramp_limit_shut_down"
    )


def _pypsa_forces_an_output(given: dict[str, Any]) -> bool:
    """PyPSA's row for ramping up also holds at a stop, and that for ramping down at a start.

    There each asks for an output of at least the start-up or shut-down limit less the ramp limit.
    """
    least = (
        (1.0 if given[limit] == math.inf else given[limit]) - given[ramp]
        for ramp, limit in zip(_RAMPS, _LIMITS, strict=True)
    )
    return given["committable"] and max(least) > given["p_min_pu"] + ROUNDING
