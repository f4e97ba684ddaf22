"""The rule that keeps the answers to evaluated instances out of a heuristic's process.

It guards against slips, such as training on every split of a dataset, and not against malice.
"""

import os

from ucbench.errors import InputError

WORKER_VARIABLE = "UCBENCH_WORKER"  # set for a worker, and so for all that it starts
POLICY_VARIABLE = "UCBENCH_POLICY"  # set besides for one that operates
EVALUATED_SPLITS = ("test", "mini", "shift")
REASON = (
    "a heuristic's process gets no answers to test, mini or shift instances, because it is scored "
    "on them. Learn from train, and tune on validation"
)
_FORETELLING = ("rts", "rts-storage", "rts-wind")  # they span the year of rts-operation


def in_worker() -> bool:
    """Whether this is a heuristic's process, or one that a heuristic has started."""
    return bool(os.environ.get(WORKER_VARIABLE))


def is_withheld(split: str | None) -> bool:
    """Whether this process may not have the answers of `split`."""
    return split in EVALUATED_SPLITS and in_worker()


def withheld(what: str) -> InputError:
    """The error for asking for `what`."""
    return InputError(f"{what} is withheld: {REASON}")


def require_no_foresight(suite: str) -> None:
    """Refuse a policy's process every split of a suite that has the hours of its test weeks."""
    if suite in _FORETELLING and os.environ.get(POLICY_VARIABLE):
        raise InputError(
            f"{suite} is withheld from a policy's process, because it holds the weather of the "
            "test weeks of rts-operation. Learn from the train split of an operation suite"
        )


def require_open(split: str | None) -> None:
    """Refuse a split whose answers this process may not have."""
    if is_withheld(split):
        raise withheld(f"the split {split}")
