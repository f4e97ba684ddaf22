"""`core-fixing`, led by three small networks that serve any fleet.

- Column generation starts from predicted prices, and so needs few iterations.
- On a grid, the flow rows that are predicted to bind are active from the start.
- The search opens with an anneal from the predicted commitment, repaired where it falls short.

A wrong prediction costs time, but no bound or schedule rests on one. Set `prices`, `cells` or
`rows` to a folder from ``ucbench train`` to use your own guide, or to ``off`` to go without.
"""

from collections.abc import Iterator

import ucbench
from ucbench import search
from ucbench.baselines import core_fixing

PACE = core_fixing.PaceParams(early_gap=1e-4)  # the bound is near at once, but the columns are few
guides: dict[str, "ucbench.learn.Guide"] = {}


def setup(suite: object, prices: str = "prices", cells: str = "cells", rows: str = "rows") -> None:
    """Load the guides, off the clock. By default they are the shipped ones."""
    guides.clear()
    for target, source in (("prices", prices), ("cells", cells), ("rows", rows)):
        if source != "off":
            guides[target] = guide = ucbench.learn.load_guide(source)
            if (found := guide.description.target) != target:
                raise ucbench.InputError(f"{source} is a guide for {found}, not for {target}")


def start_prices(instance: ucbench.Instance) -> list[ucbench.Prices]:
    """The prediction. On a fleet that the guide never saw, the merit order competes with it.

    If such a fleet has lines, the harness's own start is better, since it prices them.
    """
    rows = guides["rows"].rows(instance) if "rows" in guides else ucbench.FlowPrices()
    guesses = [guides["prices"].prices(instance)] if "prices" in guides else []
    if not guesses or not guides["prices"].knows(instance):
        if instance.grid and instance.grid.n_lines and not len(rows):
            return []
        guesses.append(ucbench.learn.merit_order_prices(instance))
    return [ucbench.Prices(x.energy, x.reserve, rows) for x in guesses]


def predicted(searching: search.Search, n_sweeps: int) -> None:
    """A move: anneal from the predicted commitment."""
    obs, guide = searching.obs, guides.get("cells")
    # Where each mistake is mended by a dispatch, a poor start costs many.
    if guide and (search.is_plain(obs.instance) or guide.knows(obs.instance)):
        probability = guide.cells(obs.instance, obs.prices)
        rounded = search.round_commitment(obs.instance, probability)
        searching.anneal(search.repair(obs.instance, rounded, -probability), n_sweeps)


def heuristic(obs: ucbench.Observation, pace: core_fixing.PaceParams = PACE) -> Iterator[None]:
    """Run `core-fixing`, and open its search with the predicted commitment."""
    opening = [(predicted, core_fixing.first_sweeps(obs.instance, pace))]
    return core_fixing.heuristic(obs, pace, opening=opening)
