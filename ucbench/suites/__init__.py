"""Named suites of instances, and a user's own."""

from typing import TYPE_CHECKING

import lazy_loader

from ucbench.suites.registry import list_suites, load_holdout, load_instance, load_suite, suite_of
from ucbench.suites.suite import DEFAULT_TOLERANCES, Origin, Suite

if TYPE_CHECKING:
    from ucbench.suites.create import create_suite

__all__ = [
    "DEFAULT_TOLERANCES",
    "Origin",
    "Suite",
    "create_suite",
    "list_suites",
    "load_holdout",
    "load_instance",
    "load_suite",
    "suite_of",
]

# `create_suite` is loaded on first use, as it needs pydantic.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"create": ["create_suite"]})[0]
