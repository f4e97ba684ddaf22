"""Named suites of instances, and a user's own."""

from ucbench.suites.registry import list_suites, load_instance, load_suite, suite_of
from ucbench.suites.suite import DEFAULT_TOLERANCES, Origin, Suite

__all__ = [
    "DEFAULT_TOLERANCES",
    "Origin",
    "Suite",
    "list_suites",
    "load_instance",
    "load_suite",
    "suite_of",
]
