"""Named suites of instances, and a user's own."""

from typing import TYPE_CHECKING, Any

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


def __getattr__(name: str) -> Any:
    if name == "create_suite":  # loaded on first use, as it needs pydantic
        from ucbench.suites.create import create_suite

        return create_suite
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
