"""What `check` and `solve` say of a verdict, beyond its cost."""

from typing import TYPE_CHECKING, Any

from ucbench.cli.common.terminal import number

if TYPE_CHECKING:
    from ucbench.problem import Instance, Verdict

_AMOUNTS = {
    "shed": "shed load",
    "overflow": "overflow",
    "reserve_shortfall": "missing reserve",
    "surplus": "surplus",
}


def cost_title(instance: "Instance") -> str:
    return "expected cost" if instance.n_scenarios > 1 else "cost"


def figures(instance: "Instance", verdict: "Verdict | None") -> dict[str, Any]:
    """The JSON keys that apply to this kind of instance. They are null if there is no cost."""
    uncertain = instance.n_scenarios > 1
    keys = list(_AMOUNTS) if instance.grid is not None or uncertain else []
    keys += ["spread", "scenario_costs"] if uncertain else []
    known = verdict is not None and verdict.cost is not None
    return {key: getattr(verdict, key) if known else None for key in keys}


def spread(verdict: "Verdict") -> dict[str, str]:
    """How the cost varies between the scenarios."""
    costs = verdict.scenario_costs
    return {
        "standard deviation": number(verdict.spread),
        "scenario costs": f"{number(min(costs))} to {number(max(costs))}",
    }


def amounts(instance: "Instance", verdict: "Verdict") -> dict[str, str]:
    """What is allowed at a penalty, in words. The rarer kinds are named only if they occur."""
    found = figures(instance, verdict)
    usual = ("shed", "overflow") if instance.grid and instance.grid.n_lines else ("shed",)
    prefix = "expected " if instance.n_scenarios > 1 else ""
    return {
        prefix + title: f"{number(found[key])} MWh"
        for key, title in _AMOUNTS.items()
        if found.get(key) is not None and (found[key] or key in usual)
    }
