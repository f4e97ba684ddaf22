"""The panels of a schedule's picture. All have the periods along their x-axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ucbench.display.pictures import line_style
from ucbench.problem import Instance, Schedule, store_levels
from ucbench.problem.arrays import Floats, Ints
from ucbench.problem.flows import injections
from ucbench.problem.shapes import by_scenario
from ucbench.problem.store_checks import rates

_THIRDS = ("cheapest third of units", "middle third", "dearest third")
_COLOURS = {  # of the dispatch's bands, in the order in which they leave the axis
    **dict(zip(_THIRDS, ("#08519c", "#4292c6", "#9ecae1"), strict=True)),
    "renewables": "#74c476",
    "priced injections": "#c7e9c0",
    "stores discharging": "#807dba",
    "shed load": "#cb181d",
    "stores charging": "#bcbddc",
    "flexible load": "#bdbdbd",
    "surplus": "#fc9272",
}
_CAPACITY = "#d95f02"
_LEGEND: dict[str, Any] = {"loc": "upper center", "frameon": False, "fontsize": "small"}
_LEGEND_ROW = 0.09  # the share of a tall panel that a row of its legend takes
_LINES, _STORES = 5, 8  # how many are drawn
_NAME = 14  # characters of a line's or a store's name
_NOTICEABLE = 1e-3  # MW


def shortened(name: str, width: int = 70) -> str:
    """The end of a name, which may be a long path, without what no font can draw."""
    shown = "".join(x if x.isprintable() else "?" for x in name)
    return shown if len(shown) <= width else f"...{shown[3 - width :]}"


def draw_fan(axes: Axes, instance: Instance, schedule: Schedule) -> None:
    """What the committed units can give, against what each scenario needs of them."""
    edges, fleet = _edges(instance.n_periods), instance.fleet
    net = np.array([each.demand - _renewables(each) for each in instance.scenarios])
    low, high = _quantiles(net, instance.weights, (0.1, 0.9))
    for label, top, bottom, colour in (
        ("net load, all scenarios", net.max(axis=0), net.min(axis=0), "#d9d9d9"),
        ("middle 80%", high, low, "#a8a8a8"),
    ):
        axes.stairs(top, edges, baseline=bottom, fill=True, color=colour, label=label)
    _curve(axes, instance.weights @ net, color="black", label="mean")
    most, least = fleet.p_max @ schedule.commitment, fleet.p_min @ schedule.commitment
    _curve(axes, most, color=_CAPACITY, lw=2, label="committed capacity")
    _curve(axes, least, color=_CAPACITY, ls=":", label="its least output")
    shed = [_supply(*each).get("shed load", 0 * most) for each in by_scenario(instance, schedule)]
    short = np.flatnonzero(np.max(shed, axis=0) > _NOTICEABLE)
    if len(short):
        marks: dict[str, Any] = {"color": _COLOURS["shed load"], "label": "a scenario sheds load"}
        axes.plot(short + 1, net.max(axis=0)[short], "v", markersize=5, **marks)
    axes.set(ylabel="demand less renewables, MW")
    _legend_above(axes, min(net.min(), 0.0), max(net.max(), most.max()))


def draw_dispatch(axes: Axes, instance: Instance, schedule: Schedule) -> None:
    """Who supplies the demand, stacked upwards. What takes power besides is stacked downwards."""
    edges = _edges(instance.n_periods)
    each = [_supply(*part) for part in by_scenario(instance, schedule)]
    mean = {name: instance.weights @ [x[name] for x in each] for name in each[0]}
    top = bottom = np.zeros(instance.n_periods)
    for name in _COLOURS:
        if name not in mean or (name not in _THIRDS and np.abs(mean[name]).max() <= _NOTICEABLE):
            continue
        if mean[name].sum() < 0:
            base, end = bottom, (bottom := bottom + mean[name])
        else:
            base, end = top, (top := top + mean[name])
        axes.stairs(end, edges, baseline=base, fill=True, color=_COLOURS[name], label=name)
    _curve(axes, instance.demand, color="black", label="demand")
    others = top - sum(mean[name] for name in (*_THIRDS, "shed load") if name in mean)
    running = instance.fleet.p_max @ schedule.commitment + others
    _curve(axes, running, color=_CAPACITY, ls="--", label="running capacity")
    axes.set(ylabel="MW" if instance.n_scenarios == 1 else "mean of the scenarios, MW")
    _legend_above(axes, 1.1 * bottom.min(), max(running.max(), top.max(), instance.demand.max()))


def draw_levels(axes: Axes, instance: Instance, schedule: Schedule) -> None:
    """The largest stores. With scenarios, a line is the mean, and its band is their range."""
    stores, edges = instance.stores, _edges(instance.n_periods)
    after = store_levels(instance, schedule).reshape(instance.n_scenarios, len(stores), -1)
    before = np.array([each.stores.initial_level for each in instance.scenarios])
    levels = np.concatenate([before[..., None], after], axis=-1)
    shown = np.argsort(-stores.max_level.max(axis=1), kind="stable")[:_STORES]
    curves = []
    for place, k in enumerate(shown):
        level, colour = levels[:, k], line_style(place)["color"]
        curves += axes.plot(edges, instance.weights @ level, color=colour, lw=1.5)
        if instance.n_scenarios > 1:
            low, high = level.min(axis=0), level.max(axis=0)
            axes.fill_between(edges, low, high, color=colour, alpha=0.15, lw=0)
    which = "stores' levels" if len(shown) == len(stores) else f"the {_STORES} largest stores"
    peak = max(levels[:, shown].max(), 1.0)
    axes.set(ylabel=f"{which}, MWh", ylim=(-0.02 * peak, 1.4 * peak))
    _name(axes, curves, [stores.names[k] for k in shown], _STORES // 2)


def draw_commitment(axes: Axes, instance: Instance, schedule: Schedule) -> None:
    on = schedule.commitment[_cheapest_first(instance)]
    extent = (0.5, instance.n_periods + 0.5, len(on) + 0.5, 0.5)
    axes.imshow(
        on, "Blues", vmin=0, vmax=1.2, aspect="auto", extent=extent, interpolation="nearest"
    )
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(ylabel="units, cheapest first (dark: running)")


def draw_lines(axes: Axes, names: Sequence[str], loading: Floats) -> None:
    """The lines with the highest peak loading. Of those at their limit, the busiest on average."""
    order = np.lexsort((-loading.mean(axis=1), -loading.max(axis=1).round(3)))
    shown = [line for line in order[:_LINES] if loading[line].any()]
    curves = [_curve(axes, 100 * loading[line], lw=1.5) for line in shown]
    axes.axhline(100, color="black", ls=":", lw=1)
    low, high = 100 * min(loading[shown].min(), 0.9), 100 * max(loading.max(), 1.0)
    axes.set(
        ylabel="most loaded lines\n(% of limit, worst case)",
        ylim=(max(low - 2, 0), high + 0.3 * (high - low)),
    )
    _name(axes, curves, [names[line] for line in shown], _LINES)


def draw_prices(axes: Axes, paid: Floats) -> None:
    edges = _edges(paid.shape[1])
    lowest, low, median, high, highest = np.percentile(paid, [0, 10, 50, 90, 100], axis=0)
    axes.stairs(highest, edges, baseline=lowest, fill=True, color="#dadaeb", label="all buses")
    axes.stairs(high, edges, baseline=low, fill=True, color="#9e9ac8", label="middle 80%")
    _curve(axes, median, color="#3f007d", label="median")
    usual = max(float(np.abs(median).max()), 1.0)
    if np.abs(paid).max() > 10 * usual:  # prices near a penalty would flatten all others
        axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(usual)))
        axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.use_sticky_edges = False
    axes.margins(x=0, y=0.25)
    axes.set(ylabel="bus prices, a MWh")
    axes.legend(ncols=3, **_LEGEND)


def _renewables(scenario: Instance) -> Floats:
    """The most that renewables can give. On a grid, they are the injections that cost nothing."""
    if scenario.grid is None:
        return scenario.renewable_max
    flexible = scenario.grid.flexible
    return (flexible.high.clip(min=0) * (flexible.price <= 0))[flexible.declared].sum(axis=0)


def _supply(scenario: Instance, schedule: Schedule) -> dict[str, Floats]:
    """The MW of each band in one scenario. Those that take power are negative."""
    thirds = np.array_split(_cheapest_first(scenario), len(_THIRDS))
    bands = {name: schedule.power[x].sum(axis=0) for name, x in zip(_THIRDS, thirds, strict=True)}
    charge, discharge = rates(scenario.stores, schedule)
    bands |= {"stores discharging": discharge.sum(axis=0), "stores charging": -charge.sum(axis=0)}
    if scenario.grid is None:
        rest = scenario.demand - sum(bands.values())
        return bands | {"renewables": rest.clip(scenario.renewable_min, scenario.renewable_max)}
    flexible, injection = scenario.grid.flexible, injections(scenario.grid, schedule)
    declared, free = injection[flexible.declared], flexible.price[flexible.declared] <= 0
    return bands | {
        "renewables": (declared.clip(min=0) * free).sum(axis=0),
        "priced injections": (declared.clip(min=0) * ~free).sum(axis=0),
        "flexible load": declared.clip(max=0).sum(axis=0),
        "shed load": injection[flexible.sheds].sum(axis=0),
        "surplus": injection[flexible.spills].sum(axis=0),
    }


def _quantiles(values: Floats, weights: Floats, shares: Sequence[float]) -> list[Floats]:
    """In each period, the least of the scenarios' values at or below which lies each share."""
    order = np.argsort(values, axis=0)
    ranked, below = np.take_along_axis(values, order, axis=0), weights[order].cumsum(axis=0)
    periods = np.arange(values.shape[1])
    return [ranked[(below < share - 1e-9).sum(axis=0), periods] for share in shares]


def _cheapest_first(instance: Instance) -> Ints:
    return np.argsort(instance.fleet.full_load_cost, kind="stable")


def _edges(n_periods: int) -> Floats:
    return np.arange(n_periods + 1, dtype=np.float64) + 0.5


def _curve(axes: Axes, values: Floats, **style: Any) -> Artist:
    return axes.stairs(values, _edges(len(values)), baseline=None, **style)


def _legend_above(axes: Axes, low: float, high: float) -> None:
    """Show the values from `low` to `high`, with room above them for the legend."""
    count = len(axes.get_legend_handles_labels()[0])
    ncols = 3 if count <= 6 else 4
    room = _LEGEND_ROW * (-(-count // ncols) + 0.5)
    axes.set(ylim=(low, low + max(high - low, 1.0) / (1 - room)))
    axes.legend(ncols=ncols, **_LEGEND)


def _name(axes: Axes, curves: Sequence[Artist], names: Sequence[str], ncols: int) -> None:
    """A legend of users' names, which are never read as mathematics, or hidden for a ``_``."""
    legend = axes.legend(curves, ["x"] * len(names), ncols=ncols, **_LEGEND)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=shortened(name, _NAME), parse_math=False)
