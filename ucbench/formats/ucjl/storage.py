"""Storage units, whose model is that of `Store`."""

import numpy as np

from ucbench.formats.ucjl.entry import REQUIRED, JsonObject
from ucbench.problem import Store

_SERIES = {  # the fields of Store, with their keys and defaults
    "min_level": ("Minimum level (MWh)", 0.0),
    "max_level": ("Maximum level (MWh)", REQUIRED),
    "min_charge": ("Minimum charge rate (MW)", 0.0),
    "max_charge": ("Maximum charge rate (MW)", REQUIRED),
    "min_discharge": ("Minimum discharge rate (MW)", 0.0),
    "max_discharge": ("Maximum discharge rate (MW)", REQUIRED),
    "charge_efficiency": ("Charge efficiency", 1.0),
    "discharge_efficiency": ("Discharge efficiency", 1.0),
    "loss": ("Loss factor", 0.0),
    "charge_cost": ("Charge cost ($/MW)", REQUIRED),
    "discharge_cost": ("Discharge cost ($/MW)", REQUIRED),
}


def store(name: str, bus: str, entry: JsonObject) -> Store:
    """The store that `entry` describes."""
    both = entry.flags("Allow simultaneous charging and discharging")
    series = {field: entry.series(*spelling) for field, spelling in _SERIES.items()}
    for least, most in (("min_charge", "max_charge"), ("min_discharge", "max_discharge")):
        # No rate lies between limits that cross, so the store idles in that direction.
        idles = np.greater(series[least], series[most]) & np.greater_equal(series[most], 0)
        series |= {field: np.where(idles, 0.0, series[field]) for field in (least, most)}
    return Store(
        name,
        bus,
        initial_level=entry.number("Initial level (MWh)", 0.0),
        last_min_level=entry.number("Last period minimum level (MWh)", None),
        last_max_level=entry.number("Last period maximum level (MWh)", None),
        simultaneous=[allowed is not False for allowed in both],
        **series,
    )
