"""PyPSA's tables, read by the meanings and defaults of PyPSA 1.4.

A table is taken for PyPSA's if it has ``p_nom``, and either ``p_min_pu``, ``p_max_pu``,
``committable`` or no limits in MW. Whatever is refused below can be left out with
``--ignore-column``, by the name of its attribute or table.

Generators::

    p_min_pu, p_max_pu                  p_min and p_max, as shares of p_nom
    ramp_limit_up, ramp_limit_down      ramp_up and ramp_down, likewise
    marginal_cost, ..._quadratic        the linear and the quadratic cost
    sign                                the MW in a unit of its output, such as 0.001 for kW
    p_init                              initial_output; without it, nothing limits the first period
    active                              an inactive generator is left out
    committable                         if false, the unit must run, and the rest does not apply
    stand_by_cost, start_up_cost        no_load_cost and startup_cost
    ramp_limit_start_up, ..._shut_down  startup_limit and shutdown_limit, as shares of p_nom
    min_up_time, min_down_time          min_up and min_down
    up_time_before, down_time_before    the initial state; by default, on for one snapshot

Costs of investment, ``efficiency`` and power-flow settings are skipped. These are refused:
``p_nom_extendable``, ``p_nom_mod``, ``shut_down_cost``, ``p_set`` unless it is 0 throughout,
``e_sum_min``, ``e_sum_max``, ``maintainable``, a negative ``sign`` or ``p_min_pu``, and an input
that varies, such as a ``generators-p_max_pu.csv`` beside the table.

Storage units, which are read with the generators unless other stores are given::

    p_min_pu, p_max_pu                  max_charge and max_discharge, as shares of p_nom
    max_hours                           max_level, in hours at p_nom
    efficiency_store, ..._dispatch      charge_efficiency and discharge_efficiency
    standing_loss                       loss; as in PyPSA, the first period has none
    state_of_charge_initial             initial_level
    marginal_cost                       discharge_cost

These are refused: ``cyclic_state_of_charge``, ``inflow``, ``p_nom_extendable``,
``marginal_cost_quadratic``, ``marginal_cost_storage``, ``sign``, set points, and an input that
varies.

The rest of an export:

- All generators feed one bus. So ``lines``, ``transformers``, ``links``, ``processes``, ``stores``,
  ``global_constraints`` and ``scenarios`` are refused if they have an active row, and ``buses`` is
  refused if several are in use and nothing joins them.
- With ``investment_periods``, a component that stands in none of them is left out. One that stands
  in only some is refused.
- Minimum times and ramps count in ``snapshots``, whose length is told from their times, or else
  from their weightings. Uneven snapshots are refused. Without that table, a snapshot is an hour.
- Each period counts by its length alone. So ``weightings`` are refused, unless those of snapshots
  are their length in hours and those of investment periods are 1.

Two rules of PyPSA have no counterpart:

- Its row for ramping up also forces an output of at least ``ramp_limit_start_up - ramp_limit_up``
  before a stop, where a missing limit counts as 1. Likewise a start must reach
  ``ramp_limit_shut_down - ramp_limit_down``. There is a warning for each generator for which either
  exceeds ``p_min_pu``, since its costs may be lower here.
- Without ``p_init``, a generator whose shut-down limit is below its minimum may stop in the first
  snapshot and never again. It gets another initial state that leaves it the same choices. If there
  is none, it is refused, and needs a ``p_init``.
"""

from ucbench.formats.fleet.pypsa.components import is_pypsa
from ucbench.formats.fleet.pypsa.generators import pypsa_fleet
from ucbench.formats.fleet.pypsa.storage import pypsa_stores

__all__ = ["is_pypsa", "pypsa_fleet", "pypsa_stores"]
