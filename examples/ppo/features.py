"""What the agents of operation see. Each function takes one flat observation, or a batch.

`env` is an unwrapped environment of operation. Amounts are shares of the fleet's capacity.
"""

import numpy as np

PERSISTENCE = 0.88  # the share of a forecast's error that is taken to last another hour
HOURS_AHEAD = (3, 6, 12, 24)


def net_load(env, observation: np.ndarray) -> np.ndarray:
    """The demand less all renewables in the coming hours. The first is the truth."""
    part = {name: observation[..., place] for name, place in env.parts.items()}
    forecast = part["demand_forecast"] - part["wind_forecast"] - part["other_renewables"]
    error = part["demand"][..., 1:2] - part["wind"][..., 1:2]
    return forecast + error * PERSISTENCE ** np.arange(forecast.shape[-1], dtype=np.float32)


def ordered(env, observation: np.ndarray) -> list[np.ndarray]:
    """The units' statuses in each hour of the longest notice, if no new order is given."""
    statuses, settled = [observation[..., env.parts["on"]]], observation[..., env.parts["settled"]]
    for hour in np.split(settled, settled.shape[-1] // len(env.fleet), axis=-1):
        statuses.append(np.where(hour == 0.5, statuses[-1], hour))
    return statuses[1:]


def summary(env, observation: np.ndarray) -> np.ndarray:
    """About twenty numbers on the whole system, each scaled to vary by about 1."""
    fleet, need, statuses = env.fleet, net_load(env, observation), ordered(env, observation)
    wind, time = observation[..., env.parts["wind"]], observation[..., env.parts["time"]][..., 0]
    size, ramp = fleet.p_max / fleet.capacity, fleet.ramp_up / fleet.capacity
    output = size * observation[..., env.parts["output"]]
    reach = np.minimum(output + 2 * ramp, size) * statuses[:2][-1]
    loads = [need[..., 0], *(need[..., 1 : hours + 1].max(axis=-1) for hours in HOURS_AHEAD)]
    loads += [need[..., 1 : hours + 1].min(axis=-1) for hours in HOURS_AHEAD[1:3]]
    spare = [reach.sum(axis=-1) - need[..., 1]]
    spare += [status @ size - need[..., k + 1] for k, status in enumerate(statuses)]
    columns = [
        *(8 * (load - 0.4) for load in loads),
        *(np.tanh(10 * (amount - 0.1)) * 2 for amount in spare),
        40 * (need[..., 1] - need[..., 0]),
        15 * (need[..., 3] - need[..., 0]),
        10 * (statuses[-1] @ (size * (fleet.min_up <= 2))),  # of the quick units
        12 * (wind[..., 0] - 0.12),
        15 * wind[..., 1],
        40 * (wind[..., 1] - wind[..., 2]),
        2 * np.maximum(4 * time - 3, 0),  # the week's end is near
    ]
    return np.stack(columns, axis=-1, dtype=np.float32)
