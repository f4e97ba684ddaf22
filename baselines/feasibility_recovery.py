"""Commit the cheapest available units into the priced commitment, then dispatch.

The paper's feasibility recovery local search, after Guan, Luh, Yan and Amalfi (1992). A unit is
cheap if it adds little cost for each MWh of shortage that it covers. Three additions:

- Where the balance is exact and minimum outputs exceed demand, the dearest runs are dropped first.
- If ramps leave no dispatch, it tries again with a margin on the demand, and counts no more
  reserve from a unit than it can ramp. On a grid load is shed instead, so there the margin grows
  for as long as the cost falls.
- Column generation here ends, while the paper's goes on. So after convergence it goes on with
  commitments priced at slightly disturbed prices.

With scenarios it covers each period's worst one. It counts on no store.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import label

import ucbench

MARGINS = (0.0, 0.001, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16)
DISTURBANCE = (0.0005, 0.02)  # the least and most, as a share of the prices


def output_range(instance: ucbench.Instance) -> tuple[np.ndarray, np.ndarray]:
    """The output that some scenario needs in each period, and the most that all can take."""
    least, most = zip(*((x.min_thermal, x.max_thermal) for x in instance.scenarios), strict=True)
    return np.max(least, axis=0), np.min(most, axis=0)


def shed(instance: ucbench.Instance, on: np.ndarray) -> np.ndarray:
    """Drop runs, dearest unit first, until the minimum outputs fit under the demand."""
    on, low = on.copy(), ucbench.envelope(instance, on).low
    most = output_range(instance)[1]
    for g in np.argsort(-instance.fleet.full_load_cost):
        over = low.sum(axis=0) > most
        if not over.any():
            break
        runs, _ = label(on[g])
        less = ucbench.envelope(instance, [on[g] * ~np.isin(runs, runs[over])], [g])
        on[g], low[g] = less.commitment[0], less.low[0]
    return on


def offers(now: ucbench.Envelope, ramp: np.ndarray) -> np.ndarray:
    """The most that each unit can give: of output, of output plus reserve, and of reserve."""
    return np.array([now.high, now.reach, np.minimum(now.reach - now.low, ramp[:, None])])


def recover(instance: ucbench.Instance, on: np.ndarray, margin: float) -> np.ndarray:
    """Mend the period that is shortest of capacity, until none is short or no unit can help."""
    fleet, on = instance.fleet, shed(instance, on)
    least, most = output_range(instance)
    output = least + margin * instance.demand
    reserve = np.max([each.reserve for each in instance.scenarios], axis=0)
    need = np.array([output, output.clip(0) + reserve, reserve])
    ramp = fleet.ramp_up if margin and instance.ramping != "paper" else fleet.p_max
    lead = 0  # periods by which a start is brought forward, to leave time for ramping
    while lead < instance.n_periods:
        now = ucbench.envelope(instance, on)
        given = offers(now, ramp)
        short = (need - given.sum(axis=1)).clip(0)
        kind, t = divmod(int(short.argmax()), instance.n_periods)
        if short[kind, t] < 1e-6:
            break
        window = slice(max(t - lead, 0), t + lead + 1)
        units = np.flatnonzero(~on[:, window].all(axis=1))
        wanted = on[units]
        wanted[:, window] = 1
        new = ucbench.envelope(instance, wanted, units)
        gain = offers(new, ramp[units]) - given[:, units]
        room = (most - now.low.sum(axis=0)).clip(0)
        useful = (gain[kind, :, t] > 0) & (new.low - now.low[units] <= room).all(axis=1)
        if not useful.any():
            lead += 1
            continue
        cost = (new.commitment - on[units]).sum(axis=1) * fleet.curve_cost[units, 0]
        cost += (n_starts(new.commitment) - n_starts(on[units])) * fleet.startup_cost[units, 0]
        covered = np.minimum(gain, short[:, None]).max(axis=0).sum(axis=1)
        order = np.flatnonzero(useful)[np.argsort(cost[useful] / covered[useful])]
        chosen = order[: max(np.searchsorted(gain[kind, order, t].cumsum(), short[kind, t] / 2), 1)]
        on[units[chosen]], lead = new.commitment[chosen], 0
    return on


def n_starts(on: np.ndarray) -> np.ndarray:
    return (np.diff(on) > 0).sum(axis=1)


def heuristic(obs: ucbench.Observation) -> Iterator[np.ndarray | None]:
    priced = obs.priced
    if obs.converged:
        spread = np.exp(obs.rng.uniform(*np.log(DISTURBANCE)))
        energy, reserve = obs.rng.lognormal(0, spread, (2, obs.instance.n_periods))
        reserve = np.minimum(reserve * obs.prices.reserve, obs.instance.reserve_penalty)
        prices = ucbench.Prices(energy * obs.prices.energy, reserve, obs.prices.flows)
        priced = ucbench.price(obs.instance, prices)
    cheapest = np.inf
    for margin in MARGINS:
        yield recover(obs.instance, priced.commitment, margin)
        if obs.last is None or obs.last.status == "infeasible":
            continue
        if obs.instance.grid is None or (obs.last.cost or cheapest) > cheapest:
            break
        cheapest = obs.last.cost or cheapest
    if not obs.converged:
        yield None  # on to the next iteration
