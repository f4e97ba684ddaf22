"""PyPSA's tables, read by the meanings and defaults of PyPSA 1.4."""

from ucbench.formats.fleet.pypsa.components import is_pypsa
from ucbench.formats.fleet.pypsa.generators import pypsa_fleet
from ucbench.formats.fleet.pypsa.storage import pypsa_stores

__all__ = ["is_pypsa", "pypsa_fleet", "pypsa_stores"]
