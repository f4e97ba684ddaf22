"""`core-fixing`, led by small networks that serve any fleet.

- Column generation starts from predicted prices, and so needs few iterations.
- On a grid, the flow rows that are predicted to bind are active from the start.
- The search opens with an anneal from the predicted commitment, repaired where it falls short.
- With scenarios, that commitment is predicted before there are any prices, and is annealed
  without waiting for column generation.

A wrong prediction costs time, but no bound or schedule rests on one. Set `prices`, `cells`, `rows`
or `hedge` to a folder from ``ucbench train`` to use your own guide, or to ``off`` to go without.
"""

import math
from collections.abc import Iterator

import ucbench
from ucbench import search
from ucbench.baselines import core_fixing

PACE = search.PaceParams(early_gap=1e-4)  # the bound is near at once, but the columns are few
LIKELY = 0.3  # a hedged cell is on beyond this probability, as a shortage costs more than a start
HEDGE_HEAT, REANNEALS = 0.3, 3
guides: dict[str, "ucbench.learn.Guide"] = {}


def setup(
    suite: object,
    prices: str = "prices",
    cells: str = "cells",
    rows: str = "rows",
    hedge: str = "hedge",
) -> None:
    """Load the guides, off the clock. By default they are the shipped ones."""
    guides.clear()
    for target, source in {"prices": prices, "cells": cells, "rows": rows, "hedge": hedge}.items():
        if source != "off":
            guides[target] = guide = ucbench.learn.load_guide(source)
            if (found := guide.description.target) != target:
                raise ucbench.InputError(f"{source} is a guide for {found}, not for {target}")
    if prices == "prices":
        guides["uncertain"] = ucbench.learn.load_guide("uncertain-prices")


def start_prices(instance: ucbench.Instance) -> list[ucbench.Prices]:
    """The prediction. On a fleet that the guide never saw, the merit order competes with it.

    If such a fleet has lines, the harness's own start is better, since it prices them.
    """
    rows = guides["rows"].rows(instance) if "rows" in guides else ucbench.FlowPrices()
    guide = prices_guide(instance)
    guesses = [guide.prices(instance)] if guide else []
    if not (guide and guide.knows(instance)):
        if instance.grid and instance.grid.n_lines and not len(rows):
            return []
        guesses.append(ucbench.learn.merit_order_prices(instance))
    return [ucbench.Prices(x.energy, x.reserve, rows) for x in guesses]


def prices_guide(instance: ucbench.Instance) -> "ucbench.learn.Guide | None":
    """Prices under uncertainty hold a premium for scarce scenarios, and have their own guide."""
    return (guides.get("uncertain") if instance.n_scenarios > 1 else None) or guides.get("prices")


def predicted(searching: search.Search, n_sweeps: int) -> None:
    """A move: anneal from the predicted commitment."""
    obs, guide = searching.obs, guides.get("cells")
    # Where each mistake is mended by a dispatch, a poor start costs many.
    if guide and (search.is_plain(obs.instance) or guide.knows(obs.instance)):
        probability = guide.cells(obs.instance, obs.prices)
        rounded = search.round_commitment(obs.instance, probability)
        searching.anneal(search.repair(obs.instance, rounded, -probability), n_sweeps)


def hedged(obs: ucbench.Observation, pace: search.PaceParams) -> Iterator[None]:
    """Submit the predicted commitment, and anneal from it, before `core-fixing` goes on."""
    instance = obs.instance
    probability = guides["hedge"].hedge(instance)
    start = search.repair(instance, probability > LIKELY, -probability)
    if not obs.tolerance:  # a proof could not come so soon
        obs.submit(start)
    searching, n_sweeps = search.Search(obs), core_fixing.first_sweeps(instance, pace)
    searching.anneal(start, n_sweeps, heat=HEDGE_HEAT)
    if not obs.tolerance:
        core_fixing.make(searching, [("reanneal", 2 * n_sweeps)] * REANNEALS, math.inf)
    yield from core_fixing.heuristic(obs, pace)


def heuristic(obs: ucbench.Observation, pace: search.PaceParams = PACE) -> Iterator[None]:
    """Run `core-fixing`, and open its search with the predicted commitment."""
    if obs.instance.n_scenarios > 1 and "hedge" in guides and guides["hedge"].knows(obs.instance):
        return hedged(obs, pace)
    opening = [(predicted, core_fixing.first_sweeps(obs.instance, pace))]
    return core_fixing.heuristic(obs, pace, opening=opening)
