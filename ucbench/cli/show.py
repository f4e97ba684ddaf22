"""``ucbench show``."""

from collections.abc import Iterator, Sequence
from typing import Any

from ucbench.cli.common.options import Ignore, InstanceArgument, Json
from ucbench.cli.common.terminal import print_fields, print_json
from ucbench.display.table import counted

_FORECASTS = "miss demand by {demand:,.0f} MW and wind by {wind:,.0f} MW on average"
_LEVELS = (
    "{n_stores:,}, with room for {max_level:,.0f} MWh, and {initial_level:,.0f} MWh at the start"
)
_RATES = "up to {max_charge:,.0f} MW in, and {max_discharge:,.0f} MW out"
_LINES = "{n_lines:,}, of which {n_limited_lines:,} have limits and {n_outages:,} may fail"


def show(instance: InstanceArgument, ignore: Ignore = None, as_json: Json = False) -> None:
    """Describe an instance."""
    import ucbench

    facts = ucbench.show(ucbench.load_instance(instance, ignore=ignore))
    if as_json:
        print_json(facts)
    else:
        print_fields(dict(_fields(facts)))


def _fields(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The title and the text of each line. A part that the instance lacks has none."""

    def span(series: str) -> str:
        return f"{_range([round(mw) for mw in facts[series]])} MW"

    size = f"{counted(facts['n_units'], 'unit')}, {counted(facts['n_periods'], 'period')}"
    if facts["period_hours"] != 1:
        size += f" of {60 * facts['period_hours']:g} minutes"
    yield "instance", facts["instance"]
    yield "size", size
    if facts["scenarios"]:
        yield from _scenario_fields(facts["scenarios"])
    yield "capacity", f"{facts['capacity']:,.0f} MW"
    yield "demand", f"{span('demand')}, {facts['total_demand']:,.0f} MWh in all"
    yield "reserve", span("reserve") if any(facts["reserve"]) else "none"
    renewables = f"{span('renewable_max')}, {facts['total_renewables']:,.0f} MWh at most"
    yield "renewables", renewables if any(facts["renewable_max"]) else "none"
    if facts["forecast_errors"]:
        yield "forecasts", _FORECASTS.format_map(facts["forecast_errors"])
    if facts["stores"]:
        yield "stores", _LEVELS.format_map(facts["stores"])
        yield "their rates", _RATES.format_map(facts["stores"])
    if facts["n_fixed_on"] or facts["n_fixed_off"]:
        yield (
            "fixed",
            f"{counted(facts['n_fixed_on'], 'cell')} on, and {facts['n_fixed_off']:,} off",
        )
    if facts["grid"]:
        yield from _grid_fields(facts["grid"])
    yield "rules", f"balance {facts['balance']}, ramping {facts['ramping']}"
    yield "fingerprint", facts["fingerprint"]


def _scenario_fields(scenarios: dict[str, Any]) -> Iterator[tuple[str, str]]:
    weights, low, high = (scenarios[x] for x in ("weights", "net_load_min", "net_load_max"))
    likely = "equally likely"
    if max(weights) > min(weights):
        likely = f"of weight {min(weights):.3g} to {max(weights):.3g}"
    widest = max(most - least for least, most in zip(low, high, strict=True))
    yield "scenarios", f"{len(weights):,}, {likely}; the series below are their mean"
    yield "uncertainty", f"their net loads differ by up to {widest:,.0f} MW in a period"


def _grid_fields(grid: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if grid["n_lines"]:
        injections = counted(grid["n_injections"], "flexible injection")
        yield "grid", f"{grid['n_buses']:,} buses, {injections}"
        yield "lines", _LINES.format_map(grid)
    penalties = [f"shed load {_range(grid['shed_penalty'])} a MW"]
    if grid["surplus_penalty"]:
        penalties.append(f"surplus {_range(grid['surplus_penalty'])}")
    if grid["reserve_penalty"] is None:
        penalties.append("reserve must be met")
    else:
        penalties.append(f"missing reserve {_range([grid['reserve_penalty']])}")
    yield "penalties", "; ".join(penalties)


def _range(values: Sequence[float]) -> str:
    low, high = min(values), max(values)
    return f"{low:,.12g}" if low == high else f"{low:,.12g} to {high:,.12g}"
