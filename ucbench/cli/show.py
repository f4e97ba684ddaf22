"""``ucbench show``."""

from collections.abc import Sequence
from typing import Any

from ucbench.cli.common.options import Ignore, InstanceArgument, Json
from ucbench.cli.common.terminal import print_fields, print_json
from ucbench.display.table import counted


def show(instance: InstanceArgument, ignore: Ignore = None, as_json: Json = False) -> None:
    """Describe an instance."""
    import ucbench

    facts = ucbench.show(ucbench.load_instance(instance, ignore=ignore))
    if as_json:
        print_json(facts)
        return

    def span(series: str) -> str:
        return f"{_range([round(mw) for mw in facts[series]])} MW"

    size = f"{counted(facts['n_units'], 'unit')}, {counted(facts['n_periods'], 'period')}"
    if facts["period_hours"] != 1:
        size += f" of {60 * facts['period_hours']:g} minutes"
    renewables = f"{span('renewable_max')}, {facts['total_renewables']:,.0f} MWh at most"
    print_fields(
        {
            "instance": facts["instance"],
            "size": size,
            **_scenario_fields(facts["scenarios"]),
            "capacity": f"{facts['capacity']:,.0f} MW",
            "demand": f"{span('demand')}, {facts['total_demand']:,.0f} MWh in all",
            "reserve": span("reserve") if any(facts["reserve"]) else "none",
            "renewables": renewables if any(facts["renewable_max"]) else "none",
            **_forecast_fields(facts["forecast_errors"]),
            **_store_fields(facts["stores"]),
            **_fixed_fields(facts["n_fixed_on"], facts["n_fixed_off"]),
            **_grid_fields(facts["grid"]),
            "rules": f"balance {facts['balance']}, ramping {facts['ramping']}",
            "fingerprint": facts["fingerprint"],
        }
    )


def _scenario_fields(scenarios: dict[str, Any] | None) -> dict[str, str]:
    if scenarios is None:
        return {}
    weights, low, high = (scenarios[x] for x in ("weights", "net_load_min", "net_load_max"))
    likely = "equally likely"
    if max(weights) > min(weights):
        likely = f"of weight {min(weights):.3g} to {max(weights):.3g}"
    widest = max(most - least for least, most in zip(low, high, strict=True))
    return {
        "scenarios": f"{len(weights):,}, {likely}; the series below are their mean",
        "uncertainty": f"their net loads differ by up to {widest:,.0f} MW in a period",
    }


def _forecast_fields(errors: dict[str, float] | None) -> dict[str, str]:
    if errors is None:
        return {}
    return {
        "forecasts": "miss demand by {demand:,.0f} MW and wind by {wind:,.0f} MW on average".format(
            **errors
        )
    }


def _store_fields(stores: dict[str, Any] | None) -> dict[str, str]:
    if stores is None:
        return {}
    return {
        "stores": f"{stores['n_stores']:,}, with room for {stores['max_level']:,.0f} MWh, "
        f"and {stores['initial_level']:,.0f} MWh at the start",
        "their rates": f"up to {stores['max_charge']:,.0f} MW in, "
        f"and {stores['max_discharge']:,.0f} MW out",
    }


def _fixed_fields(on: int, off: int) -> dict[str, str]:
    return {"fixed": f"{counted(on, 'cell')} on, and {off:,} off"} if on or off else {}


def _grid_fields(grid: dict[str, Any] | None) -> dict[str, str]:
    if grid is None:
        return {}
    fields = {}
    if grid["n_lines"]:
        injections = counted(grid["n_injections"], "flexible injection")
        fields["grid"] = f"{grid['n_buses']:,} buses, {injections}"
        fields["lines"] = (
            f"{grid['n_lines']:,}, of which {grid['n_limited_lines']:,} have limits "
            f"and {grid['n_outages']:,} may fail"
        )
    penalties = [f"shed load {_range(grid['shed_penalty'])} a MW"]
    if grid["surplus_penalty"]:
        penalties.append(f"surplus {_range(grid['surplus_penalty'])}")
    if grid["reserve_penalty"] is None:
        penalties.append("reserve must be met")
    else:
        penalties.append(f"missing reserve {_range([grid['reserve_penalty']])}")
    return fields | {"penalties": "; ".join(penalties)}


def _range(values: Sequence[float]) -> str:
    low, high = min(values), max(values)
    return f"{low:,.12g}" if low == high else f"{low:,.12g} to {high:,.12g}"
